"""The claim that sorting by a key is optimal: reading it, and stating it."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from celadon.model.errors import InputError, quote, suggest
from celadon.model.formulas.tree import is_condition
from celadon.model.problem.law import DEFAULT_LAW
from celadon.model.problem.names import JOB_NAMES, OWN_NAMES
from celadon.model.problem.objective import OBJECTIVES, Objective, objective_from
from celadon.verify.proofs.formula import SEARCH_INSTEAD, Formula, job_formula, law_formula

Texts = str | Iterable[str]

_MOST_FORMULAS = 30
_E_AS_A_PARAMETER = re.compile(r"\be\b(?!\s*(\*\*|\^))")


def _listed(texts: object, what: str) -> list[str]:
    listed = [texts] if isinstance(texts, str) or not isinstance(texts, Iterable) else list(texts)
    if len(listed) > _MOST_FORMULAS:
        raise InputError(f"There are {len(listed)} {what}, and the limit is {_MOST_FORMULAS}.")
    return listed  # type: ignore[return-value]


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


@dataclass(frozen=True)
class Conjecture:
    """Of every instance that meets the conditions: each order in which no key falls is optimal."""

    law: Formula
    objective: Objective
    keys: tuple[Formula, ...]
    conditions: tuple[Formula, ...]
    job_parameters: tuple[str, ...]
    shared_parameters: tuple[str, ...]
    guessed_parameters: tuple[str, ...]  # per job only because a key names them, which is the stronger claim

    @classmethod
    def checked(
        cls,
        sort_by: str,
        law: str | None,
        objective: str | None,
        agreeable: Texts,
        where: Texts,
        per_job: Texts,
        shared: Texts,
        constants: Mapping[str, float],
    ) -> Self:
        """Read the arguments of `prove`. `constants` give further names to the conditions."""
        key_texts, where = [sort_by, *_listed(agreeable, "keys")], _listed(where, "conditions")
        per_job, shared = _names(per_job), _names(shared)
        bounded_e = ["e" for text in (*key_texts, *where) if _E_AS_A_PARAMETER.search(str(text))]
        duration = law_formula(DEFAULT_LAW.text if law is None else law, {*per_job, *shared, *bounded_e})
        parameters = sorted(duration.tree.names - set(OWN_NAMES))
        if "start" in parameters:
            raise InputError('The law uses "start". A job starts at t; a parameter needs another name.')
        _require_parameters(parameters, per_job, shared)

        known = [*JOB_NAMES, *(duration.tree.names & {"a"}), "n", "total", "start", *parameters]
        for name in constants.keys() & {*known, *OWN_NAMES}:
            raise InputError(f"{quote(name)} is a name of the law. Give the threshold a name of its own.")
        keys = [job_formula(text, "The key", known) for text in key_texts]
        conditions = [job_formula(text, "The condition", [*known, *constants]) for text in where]
        for each in conditions:
            if not is_condition(each.tree):
                raise InputError(f"The condition {quote(each.text)} compares nothing. Write it as in a <= 0.")
        for name in constants.keys() - {name for each in conditions for name in each.tree.names}:
            raise InputError(f'No condition uses {name}. Add one, such as --where "a <= {name}".')

        marked = {*per_job, *_subscripted([duration, *keys, *conditions])}
        own = marked.union(*(key.tree.names for key in keys)) - set(shared)
        return cls(
            law=duration,
            objective=_named(objective),
            keys=tuple(keys),
            conditions=tuple(each.standing_alone(constants) for each in conditions),
            job_parameters=tuple(name for name in parameters if name in own),
            shared_parameters=tuple(name for name in parameters if name not in own),
            guessed_parameters=tuple(name for name in parameters if name in own - marked),
        )

    @cached_property
    def names(self) -> frozenset[str]:
        return self.law.tree.names.union(*(each.tree.names for each in (*self.keys, *self.conditions)))

    @cached_property
    def job_names(self) -> list[str]:
        """The numbers of which each job has its own."""
        used = self.names | ({"p"} if self.names & {"done", "total"} else set())
        own = [name for name, key in JOB_NAMES.items() if name in used or key in self.objective.needs]
        return [*own, *self.job_parameters]

    @property
    def shared_names(self) -> list[str]:
        return [*(self.names & {"a"}), *self.shared_parameters, "start"]

    def limits(self, *names: str) -> bool:
        """Whether a condition speaks of one of these names."""
        return any(not each.tree.names.isdisjoint(names) for each in self.conditions)

    @property
    def statement(self) -> str:
        keys = [key.bracketed_for("and", "or", "if") for key in self.keys]
        if len(keys) == 1:
            rule = f"any order of non-decreasing {keys[0]}"
        else:
            every = "both" if len(keys) == 2 else "all"
            rule = f"any order in which {_joined(keys)} are {every} non-decreasing"
        given = " and ".join(each.bracketed_for("or", "if") for each in self.conditions)
        setting = f"Under the law {self.law.text}{f', with {given}' if given else ''}"
        return f"{setting}, {rule} minimises the {self.objective.label}."

    @property
    def ownership(self) -> list[str]:
        """Whose each parameter is, in sentences."""
        own = [f"Each job has its own {name}." for name in self.job_parameters]
        return own + [f"All jobs share {name}." for name in self.shared_parameters]

    @property
    def scope(self) -> list[str]:
        """What goes without saying in the statement."""
        jobs = "Within these conditions, the jobs" if self.limits("n", "total", "start") else "The jobs"
        remarks = [f"{jobs} are any in number, have no release dates, and start from any time of 0 or more."]
        if signed := [name for name in self.job_names if name in ("p", "rate", "w")]:
            remarks.append(f"{_joined(signed)} {'are' if len(signed) > 1 else 'is'} 0 or more.")
        return [*remarks, *self.ownership, "The law gives a duration of 0 or more in every order."]


def _named(text: str | None) -> Objective:
    if (objective := objective_from(text)).is_typed:
        raise InputError(
            f"The objective {quote(text)} is a formula, which prove cannot take yet. "
            f"It takes: {', '.join(OBJECTIVES)}. {SEARCH_INSTEAD}"
        )
    return objective


def _names(given: Texts) -> list[str]:
    return [unicodedata.normalize("NFC", str(name)) for name in _listed(given, "names")]


def _subscripted(formulas: list[Formula]) -> set[str]:
    """The names that are typed with the subscript j, which makes a parameter each job's own."""
    meanings: dict[str, str] = {}
    for typed, name in (pair for formula in formulas for pair in formula.subscripted.items()):
        if meanings.setdefault(typed, name) != name:
            raise InputError(
                f"{typed} would mean {meanings[typed]} in one formula and {name} in another. Write these."
            )
    return set(meanings.values())


def _require_parameters(parameters: list[str], per_job: list[str], shared: list[str]) -> None:
    for name in (*per_job, *shared):
        if name in OWN_NAMES:
            raise InputError(
                f"{quote(name)} has one meaning in every law, and is no parameter. "
                f"Give the parameter another name, such as {'a_j' if name == 'a' else 'b'}."
            )
        if name not in parameters:
            advice = suggest(name, parameters) if parameters else "It has none."
            raise InputError(f"{quote(name)} is no parameter of the law. {advice}")
        if name in per_job and name in shared:
            raise InputError(f"The parameter {name} is both shared and per job. Keep one.")
