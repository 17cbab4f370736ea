"""What a user says beside a file: how to read it, and what it leaves out."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from celadon.files.precedences import pairs_in
from celadon.files.records import at
from celadon.files.text import looks_like_split_decimals
from celadon.model.errors import InputError, quote
from celadon.model.limits import MAX_JOBS
from celadon.model.numbers.columns import BASIC_TIME, QUANTITIES, START, Column, checked_column
from celadon.model.numbers.numerals import checked_count
from celadon.model.problem.constraints import constraints_from
from celadon.model.problem.instance import Number
from celadon.model.problem.law import checked_parameters, law_from, setup_from
from celadon.model.problem.learning import checked_learning_index, checked_learning_rate
from celadon.model.problem.names import Parameters
from celadon.model.problem.objective import objective_from
from celadon.model.problem.statement import Statement

_CHECKS: dict[str, Callable[[object], object]] = {
    "learning_index": checked_learning_index,
    "learning_rate": checked_learning_rate,
    "p0": partial(BASIC_TIME.checked, what="p0"),
    "start": partial(START.checked, what="The start"),
}
SETTINGS = (*_CHECKS, "objective", "law", "setup")  # the options that give an instance one value
LISTS = {quantity.key: quantity for quantity in QUANTITIES}
ABOUT_TABLES = ("rate_column", "columns", "jobs_each")
ABOUT_FILES = (*ABOUT_TABLES, "sheet", "encoding", "pick")


@dataclass(frozen=True)
class ReadOptions:
    """Each is checked on its own at once, so that its fault is never blamed on the file."""

    learning_index: Number | None = None
    learning_rate: Number | None = None
    p0: Number | None = None
    rate_column: str | int | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    pick: str | int | None = None
    columns: str | Sequence[str] | None = None
    jobs_each: int | None = None
    objective: str | None = None
    law: str | None = None
    parameters: Mapping[str, Number | Iterable[Number]] | None = None
    start: Number | None = None
    setup: Number | None = None
    subject_to: Iterable[str] | None = None
    precedences: Iterable[Iterable[str | int]] | str | None = None
    lists: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by key: numbers per job, from options

    def __post_init__(self) -> None:
        for key, check in _CHECKS.items():
            if (value := getattr(self, key)) is not None:
                with at(flag_of(key)):
                    check(value)
        for key, numbers in self.lists.items():
            with at(flag_of(key)):
                checked_column(numbers, LISTS[key])
        with at("--set"):
            checked = checked_parameters(self.parameters)
        with at("--objective"):
            objective_from(self.objective, Parameters(tuple(checked), is_open=True))
        # An iterator can be read only once, and every instance of a set needs its entries.
        lists = {name: each.typed() for name, each in checked.items() if isinstance(each, Column)}
        object.__setattr__(self, "parameters", (checked | lists) or None)
        object.__setattr__(self, "subject_to", _kept(self.subject_to))
        with at("--precedences"):
            pairs = pairs_in(self.precedences) if isinstance(self.precedences, str) else self.precedences
        object.__setattr__(self, "precedences", _kept(pairs))
        if self.jobs_each is not None:
            checked_count(self.jobs_each, "--jobs-each")
        if self.jobs_each is not None and self.columns is None:
            raise InputError("--jobs-each needs --columns, to say what each list holds: --columns p,w,d.")

    @property
    def settings(self) -> dict[str, object]:
        """Those of `SETTINGS` that are given."""
        return {key: getattr(self, key) for key in SETTINGS if getattr(self, key) is not None}

    def statement(self, names: Iterable[str], is_open: bool = True) -> Statement:
        """The formulas of the options. The fault of each is blamed on its own option.

        The `names` that the file gives mean themselves, even if they are like b_j. Unless the names are
        open, there are no parameters but those and the ones that are set.
        """
        declared = tuple(sorted({*names, *(self.parameters or ())}))
        parameters = Parameters(declared, is_open=is_open)
        with at("--law"):
            law = law_from(self.law, None if is_open else declared, declared=declared)
        with at("--setup"):
            setup = setup_from(self.setup, parameters)
        with at("--objective"):
            objective = objective_from(self.objective, parameters)
        with at("--subject-to"):
            constraints = constraints_from(self.subject_to, parameters)
        return Statement(law, setup, objective, constraints)

    def refuse(self, names: Iterable[str], reason: str) -> None:
        """Raise an error if one of the named options is given."""
        for name in names:
            if getattr(self, name) is not None:
                raise InputError(f"{flag_of(name)} {reason}. Leave it out.")


def _kept(entries: object) -> object:
    return list(islice(entries, MAX_JOBS + 1)) if isinstance(entries, Iterator) else entries


def flag_of(key: str) -> str:
    """The option that gives this key."""
    return f"--{key.replace('_', '-')}"


def split_list(numbers: str, key: str) -> list[str]:
    """The numerals in the text of an option such as --rates."""
    listed = numbers.strip().removeprefix("[").removesuffix("]").strip(" ,;")
    if ";" in listed:
        return listed.split(";")
    if " " in listed and all(re.fullmatch(r"[^,.]+(,[^,.]+)?|[^,]+", word) for word in listed.split()):
        return listed.split()
    if re.fullmatch(r"[0-9]+,[0-9]+(, +[0-9]+(,[0-9]+)?)+", listed):
        return listed.split(", ")
    cells = re.split(r"\s*,\s*|\s+", listed) if listed else []
    # Times and dates are whole more often than not, so 0,4,0,7 is in doubt only as rates.
    if key == "rates" and looks_like_split_decimals(cells):
        raise InputError(
            f"--rates is {quote(numbers)}, where the commas could mark decimals or separate rates. "
            "Separate the rates with semicolons."
        )
    return cells
