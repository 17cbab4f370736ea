"""What the user says about a table, and so which of its columns the problem needs."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from celadon.files.tables.roles import (
    BASIC_TIMES,
    DEADLINES,
    DUE_DATES,
    RATES,
    RELEASE_DATES,
    ROLES,
    SKIP,
    Role,
    names_deadlines,
    parameter_role,
    role_of,
)
from celadon.files.tables.vocabulary import header_key, key_without_unit
from celadon.model.errors import InputError, quote, suggest
from celadon.model.problem.names import ANY_PARAMETERS, RELEASE, lists_for
from celadon.model.problem.statement import Statement, statement_from

_DEFAULT_STATEMENT = statement_from({}, ANY_PARAMETERS)


@dataclass(frozen=True)
class Choices:
    """The options that bear on how a table is read."""

    rate_column: str | None = None
    column_names: str | Iterable[str] | None = None
    jobs_each: int | None = None
    has_common_time: bool = False
    statement: Statement = _DEFAULT_STATEMENT
    set_parameters: frozenset[str] = frozenset()  # those that have a value already

    @cached_property
    def column_words(self) -> tuple[str, ...]:
        """The words of --columns."""
        names = () if self.column_names is None else self.column_names
        if not isinstance(names, Iterable):
            raise InputError(f"--columns is {quote(names)}. Give a name for each column, such as p,rate.")
        return tuple(str(word).strip() for word in (names.split(",") if isinstance(names, str) else names))

    @cached_property
    def columns(self) -> tuple[Role | None, ...] | None:
        """The roles that --columns names, in order, with None for a column to skip."""
        if self.column_names is None:
            return None
        roles: list[Role | None] = []
        for word, titled in zip(self.column_words, self.roles_of(self.column_words), strict=True):
            role = titled or (DEADLINES if names_deadlines(word) else None)
            if role is None and word != SKIP:
                advice = suggest(word, [known.word for known in self.roles])
                raise InputError(
                    f"--columns has the unknown name {quote(word)}. {advice} A - skips a column."
                )
            if role is not None and role in roles:
                raise InputError(f"--columns names {role.noun} twice. Put a - in place of one of them.")
            roles.append(role)
        if not self.make_a_table(filter(None, roles)):
            raise InputError(
                "--columns names neither rates nor basic times. Call a column rate or p; "
                "or give --p0, if the jobs differ only in other numbers that the problem uses."
            )
        return tuple(roles)

    @property
    def width(self) -> int:
        """The number of columns that --columns names, or 0 without it."""
        return len(self.columns or ())

    @property
    def parameters(self) -> list[str]:
        """Those that a column may supply. A formula's "release" is the release date."""
        return [name for name in self.statement.parameters if name != RELEASE]

    @property
    def roles(self) -> tuple[Role, ...]:
        return (*map(parameter_role, self.parameters), *ROLES, DEADLINES)

    @cached_property
    def typed_names(self) -> frozenset[str]:
        """The names that the formulas read, but for the default law, which can do without any."""
        return frozenset[str]().union(*(tree.names for tree in self.statement.typed_trees.values()))

    @property
    def uses_rates(self) -> bool:
        return "rate" in self.statement.names

    def role_of(self, title: str) -> Role | None:
        """What a header means: a parameter of a formula, or what it means in every table."""
        if title in self.parameters:
            return parameter_role(title)
        usual = role_of(title)
        if usual is not None and (self.uses_rates if usual is RATES else self.wants(usual)):
            return usual
        return self._parameter_like(title) or usual

    def roles_of(self, titles: Sequence[str]) -> list[Role | None]:
        """What headers mean side by side. A deadline is binding only where a due date stands beside it.

        On its own it is a due date, since tables say "deadline" for either.
        """
        roles = list(map(self.role_of, titles))
        says_deadline = list(map(names_deadlines, titles))
        pairs = list(zip(roles, says_deadline, strict=True))
        if (DUE_DATES, False) not in pairs:
            return roles
        return [DEADLINES if says and role in (DUE_DATES, None) else role for role, says in pairs]

    def _parameter_like(self, title: str) -> Role | None:
        """The parameter that a header names in another case, with a unit, or with a subscript."""
        key = key_without_unit(title)
        alike = [name for name in self.parameters if key_without_unit(name) == key != ""]
        if not alike and key.endswith(("j", "i")):
            lacking = [name for name in self.parameters if name not in self.set_parameters]
            alike = [name for name in lacking if key_without_unit(name) == key[:-1] != ""]
        if len(alike) > 1:
            alike = [name for name in alike if re.match(rf"\W*{re.escape(name)}", title)]
        return parameter_role(alike[0]) if len(alike) == 1 else None

    def needs(self, role: Role) -> bool:
        """Whether some formula cannot do without it."""
        return role.is_parameter or role.key in lists_for(self.typed_names)

    def wants(self, role: Role) -> bool:
        """Whether it bears on the problem."""
        return not role.is_extra or role in (RELEASE_DATES, DEADLINES) or self.needs(role)

    def make_a_table(self, roles: Iterable[Role]) -> bool:
        """Whether columns with these roles say how long each job takes, and tell the jobs apart."""
        numbers = [role for role in roles if role.quantity and self.wants(role)]
        lacks_times = not self.has_common_time and (self.uses_rates or self.needs(BASIC_TIMES))
        return any(role.is_essential or not lacks_times for role in numbers)

    @property
    def rate_title(self) -> str | None:
        """The rate column, if it is chosen by its header and not by its number."""
        return None if self.rate_column is None or self.rate_column.isdecimal() else self.rate_column

    def names_rates(self, title: str) -> bool:
        """Whether a header is that of the rates: the one that --rate-column gives, or else a usual one."""
        if self.rate_title is None:
            return RATES.is_named_by(title) and self.role_of(title) is RATES
        key = header_key(self.rate_title)
        return title == self.rate_title or (key != "" and header_key(title) == key)
