"""`Instance`: a problem as users build, read and store it."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self, SupportsFloat

from celadon.model.errors import InputError, quote, suggest
from celadon.model.numbers.arrays import Floats
from celadon.model.numbers.columns import QUANTITIES, Column
from celadon.model.numbers.numerals import checked_count, fraction_of
from celadon.model.numbers.strict_json import dumps
from celadon.model.problem.arguments import checked_problem, default_names
from celadon.model.problem.doubts import warn_of_doubts
from celadon.model.problem.record import Problem

Number = SupportsFloat | str

LABELS = ("name", "jobs", "family", "seed")
KEYS = (
    *("objective", "law", "parameters", "learning_index", "learning_rate", "p0", "basic_times", "rates"),
    *("weights", "due_dates", "release_dates", "start", "setup", "subject_to", "deadlines", "precedences"),
    *LABELS,
)
# Copies and stored instances come through `from_dict`, and their warnings were given when they were typed.
_is_from_record = ContextVar("is_from_record", default=False)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """Jobs for one machine. Job j, in position r and started at t, takes ``(p + rate*t) * r**a``.

    Parameters
    ----------
    rates
        The growth rate of each job, 0 or more: a list, a tuple, a NumPy array or a pandas column. If
        `basic_times` is given they may be left out, and are then 0.
    learning_index, learning_rate
        Exactly one of them: the exponent ``a``, or ``2**a`` written as 0.8, 80 or "80%". A law that does
        not use ``a`` needs neither.
    p0, basic_times
        At most one of them: a basic time for all jobs (1 by default), or one per job. 0 or more.
    objective
        "makespan" (the default), "total-completion", "weighted-completion", "max-lateness",
        "total-tardiness", "weighted-tardiness", "tardy-jobs" or "weighted-tardy-jobs"; or a symbol such as
        "sumwC" or "Lmax"; or a formula in ``sum(x)`` and ``max(x)`` over the jobs, such as "sum(w * C**2)".
    law
        Another duration, as a formula in the job's p, rate, w and d; its start t and position r; a, n, done
        (the basic times before it, summed), total, and the parameters. ``before(x)`` sums x over the earlier
        jobs, and ``previous(x)`` is that of the last one. See docs/laws.md and docs/problems.md.
    setup
        A formula for the time before each job. It begins once the machine is free, which is its t.
    subject_to
        Comparisons that a schedule must meet, such as ``["sum(other * C) <= 300"]``.
    deadlines
        One per job. No job may end after its own.
    precedences
        Pairs of job names. The first of each goes before the second.
    parameters
        The formulas' further names, each with a number or one per job: ``{"limit": 0.7}``.
    weights, due_dates, release_dates
        One per job. A job starts as soon as the machine is free and the job is released.
    start
        When the machine is first free; 0 by default.
    jobs
        Distinct names, "1", "2", ... by default.
    name, family, seed
        Labels that travel with the instance. They change no result.

    Raises
    ------
    InputError
        If a value is out of range, the arguments do not fit together, or the objective lacks its numbers.

    Notes
    -----
    An instance is immutable. A number means the decimal that was typed, so 0.1 is one tenth wherever
    rigour is claimed; pass text or a `Decimal` to keep more than 15 digits. The attribute
    `basic_times` is always an array, and `p0` is None only when the basic times differ. `weights`,
    `due_dates`, `release_dates`, `deadlines` and `setup` are None unless they were given.

    Examples
    --------
    >>> kiln = Instance(rates=[0.42, 0.15, 0.9], learning_rate="80%")
    >>> len(kiln), round(kiln.learning_index, 4), kiln.jobs
    (3, -0.3219, ('1', '2', '3'))
    >>> Instance(basic_times=[12, 7], due_dates=[15, 9], learning_index=0, objective="Lmax").objective
    'max-lateness'
    >>> Instance(basic_times=[12, 7], law="p * max(r**-0.3, limit)", parameters={"limit": 0.7}).law
    'p * max(r**-0.3, limit)'
    """

    rates: Floats
    basic_times: Floats
    p0: float | None
    learning_index: float
    learning_rate: float
    objective: str
    law: str
    parameters: Mapping[str, float | Floats]
    weights: Floats | None
    due_dates: Floats | None
    release_dates: Floats | None
    deadlines: Floats | None
    setup: str | None
    subject_to: tuple[str, ...]
    start: float
    name: str | None
    family: str | None
    seed: int | None
    _problem: Problem

    def __init__(
        self,
        rates: Iterable[Number] | None = None,
        *,
        learning_index: Number | None = None,
        learning_rate: Number | None = None,
        p0: Number | None = None,
        basic_times: Iterable[Number] | None = None,
        objective: str | None = None,
        law: str | None = None,
        parameters: Mapping[str, Number | Iterable[Number]] | None = None,
        weights: Iterable[Number] | None = None,
        due_dates: Iterable[Number] | None = None,
        release_dates: Iterable[Number] | None = None,
        start: Number | None = None,
        setup: Number | None = None,
        subject_to: Iterable[str] | None = None,
        deadlines: Iterable[Number] | None = None,
        precedences: Iterable[Iterable[str | int]] | None = None,
        jobs: Iterable[str | int] | None = None,
        name: str | None = None,
        family: str | None = None,
        seed: int | None = None,
    ) -> None:
        problem = checked_problem(locals())
        for key, label in (("name", name), ("family", family)):
            if label is not None and not isinstance(label, str):
                raise InputError(f"The {key} is {quote(label)}. Give it as text, in quotes.")
        lists = dict.fromkeys(each.key for each in QUANTITIES)
        parameters = {
            name: each.values if isinstance(each, Column) else each
            for name, each in problem.parameters.items()
        }
        self.__dict__.update(
            lists | {key: column.values for key, column in problem.columns.items()},
            p0=problem.basic_times.common_value(),
            learning_index=problem.learning.index,
            learning_rate=problem.learning.rate,
            objective=problem.objective.name,
            law=problem.law.text,
            parameters=MappingProxyType(parameters),
            setup=None if problem.setup is None else problem.setup.text,
            subject_to=tuple(each.text for each in problem.constraints),
            start=problem.start,
            name=name,
            family=family,
            seed=None if seed is None else checked_count(seed, "The seed", least=0),
            _problem=problem,
        )
        if not _is_from_record.get():
            warn_of_doubts(problem)

    @cached_property
    def jobs(self) -> tuple[str, ...]:
        """The names of the jobs."""
        return self._problem.names or default_names(len(self))

    @cached_property
    def precedences(self) -> tuple[tuple[str, str], ...]:
        """Pairs of job names. The first of each goes before the second."""
        return tuple((self.jobs[first], self.jobs[second]) for first, second in self._problem.precedences)

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> Self:
        """Build an instance from the object that its JSON form holds."""
        if not isinstance(record, Mapping):
            raise InputError(
                f'An instance is an object such as {{"rates": [0.4, 0.1], "learning_rate": 0.8}}, '
                f"not {quote(record)}."
            )
        for key in record:
            if key not in KEYS:
                raise InputError(f"The key {quote(key)} is unknown. {suggest(key, KEYS)}")
        before = _is_from_record.set(True)
        try:
            return cls(**record)
        finally:
            _is_from_record.reset(before)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, without what goes by default. The learning is as it was given."""
        problem = self._problem
        parameters = {
            name: each.typed() if isinstance(each, Column) else each
            for name, each in problem.parameters.items()
        }
        listed = ["basic_times"] * (self.p0 is None) + [
            "rates",
            "weights",
            "due_dates",
            "release_dates",
            "deadlines",
        ]
        record = {
            "name": self.name,
            "objective": None if problem.objective.is_makespan else self.objective,
            "law": None if problem.law.is_default else self.law,
            "setup": self.setup,
            "subject_to": list(self.subject_to) or None,
            "parameters": parameters or None,
            **problem.learning.to_dict(),
            "p0": self.p0,
            **{key: problem.columns[key].typed() for key in listed if key in problem.columns},
            "start": self.start or None,
            "precedences": [list(pair) for pair in self.precedences] or None,
            "jobs": None if problem.names is None else list(problem.names),
            "family": self.family,
            "seed": self.seed,
        }
        return {key: value for key, value in record.items() if value is not None}

    def to_json(self) -> str:
        """One line of JSON that keeps every typed digit."""
        return dumps(self.to_dict())

    def __len__(self) -> int:
        return len(self.rates)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and fingerprint(self) == fingerprint(other)

    def __hash__(self) -> int:
        return hash(fingerprint(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return Instance.from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        def short(value: object) -> str:
            if isinstance(value, dict):
                return "{" + ", ".join(f"{key!r}: {short(entry)}" for key, entry in value.items()) + "}"
            if isinstance(value, list) and len(value) > 12:
                return f"{value[:6]!r}"[:-1] + f", ... {len(value)} in all]"
            return repr(value)

        return f"Instance({', '.join(f'{key}={short(value)}' for key, value in self.to_dict().items())})"


def problem_of(instance: Instance) -> Problem:
    """The record behind an instance. It is no attribute, since it is not public."""
    return instance._problem


def with_jobs(instance: Instance, jobs: Sequence[int]) -> Instance:
    """The instance of only these jobs, in this order and without labels. Precedences among them stay."""

    def chosen(record: dict[str, Any]) -> dict[str, Any]:
        lists = {key: value for key, value in record.items() if isinstance(value, list)}
        return record | {key: [value[job] for job in jobs] for key, value in lists.items()}

    rebuilt = (*LABELS, "subject_to", "precedences")
    record = {key: value for key, value in instance.to_dict().items() if key not in rebuilt}
    names = {job: str(place) for place, job in enumerate(jobs, start=1)}
    pairs = [
        [names[job] for job in pair] for pair in problem_of(instance).precedences if names.keys() >= set(pair)
    ]
    others = {"subject_to": instance.subject_to, "precedences": pairs}
    return Instance.from_dict(chosen(record) | {"parameters": chosen(record.get("parameters", {}))} | others)


def fingerprint(instance: Instance) -> str:
    """A digest of everything in the instance, labels included. Certificates store it: it must not change."""

    def canonical(value: object) -> object:
        if isinstance(value, dict):
            return {key: canonical(entry) for key, entry in value.items()}
        if isinstance(value, list):
            return [canonical(entry) for entry in value]
        if isinstance(value, float):
            return repr(value) if type(value) is float else str(fraction_of(value))
        return value

    return hashlib.sha256(dumps(canonical(instance.to_dict())).encode()).hexdigest()
