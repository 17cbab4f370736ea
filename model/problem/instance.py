"""The instance: the jobs and their numbers, the operator's learning, and the objective."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self, SupportsFloat

import numpy as np

from celadon.model.errors import InputError, quote, suggest, warn
from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.numbers.columns import (
    BASIC_TIME,
    DUE_DATE,
    RATE,
    RELEASE_DATE,
    START,
    WEIGHT,
    Column,
    constant_column,
)
from celadon.model.numbers.numerals import checked_count, decimal_of, fraction_of, shifted
from celadon.model.numbers.strict_json import dumps
from celadon.model.problem.arguments import (
    checked_learning,
    checked_lists,
    parameter_columns,
    require_lists,
    warn_of_unused,
)
from celadon.model.problem.law import DEFAULT_LAW, JOB_NAMES, Law, checked_law, checked_parameters
from celadon.model.problem.learning import LARGEST_BARE_RATE
from celadon.model.problem.objective import OBJECTIVES, Objective, objective_named

Number = SupportsFloat | str

LABELS = ("name", "jobs", "family", "seed")
KEYS = (
    *("objective", "law", "parameters", "learning_index", "learning_rate", "p0", "basic_times", "rates"),
    *("weights", "due_dates", "release_dates", "start", *LABELS),
)
# `is_plain`, in words.
PLAIN = "the makespan under the default law from time 0, with basic times above 0 and no release dates"
_OPTIONAL_COLUMNS = (WEIGHT, DUE_DATE, RELEASE_DATE)
_JOBS_TRIED_FOR_AGEING = 100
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
        "sumwC" or "Lmax".
    law
        Another duration, as a formula in the job's p, rate, w and d; its start t and position r; a, n, done
        (the basic times before it, summed), total, and the parameters. See docs/laws.md.
    parameters
        The law's further names, each with a number or one per job: ``{"limit": 0.7}``.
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
    `due_dates` and `release_dates` are None unless they were given.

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
    start: float
    name: str | None
    family: str | None
    seed: int | None
    _columns: dict[str, Column] = field(repr=False)  # by key: each list of numbers that it has
    _names: tuple[str, ...] | None = field(repr=False)
    _law: Law | None = field(repr=False)
    _parameters: dict[str, float | Column] = field(repr=False)
    _rate_was_typed: bool = field(repr=False)
    _index_was_typed: bool = field(repr=False)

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
        jobs: Iterable[str | int] | None = None,
        name: str | None = None,
        family: str | None = None,
        seed: int | None = None,
    ) -> None:
        if p0 is not None and basic_times is not None:
            raise InputError("Both p0 and basic_times are given. Keep p0 for a common time, or the list.")
        if rates is None and basic_times is None:
            raise InputError('The key "rates" is missing. Give the rate of each job, or its basic time.')
        lists = {
            RATE: rates,
            BASIC_TIME: basic_times,
            WEIGHT: weights,
            DUE_DATE: due_dates,
            RELEASE_DATE: release_dates,
        }
        columns, names = checked_lists(lists, jobs)
        size = len(next(iter(columns.values())).values)
        if rates is None:
            columns["rates"] = constant_column(0.0, size)
        if basic_times is None:
            common: float | None = BASIC_TIME.checked(1.0 if p0 is None else p0, "p0")
            columns["basic_times"] = constant_column(common or 0.0, size)
        else:
            common = columns["basic_times"].common_value()
        values = checked_parameters(parameters)
        formula = checked_law(law, values)
        columns |= parameter_columns(values, size)
        index, rate = checked_learning(learning_index, learning_rate, formula)
        aim = objective_named(objective)
        require_lists(f"The objective {aim.name}", aim.needs, columns)
        require_lists("The law", () if formula is None else formula.needs, columns)
        for key, label in (("name", name), ("family", family)):
            if label is not None and not isinstance(label, str):
                raise InputError(f"The {key} is {quote(label)}. Give it as text, in quotes.")
        self.__dict__.update(
            {
                quantity.key: columns[quantity.key].values if quantity.key in columns else None
                for quantity in lists
            },
            p0=common,
            learning_index=index,
            learning_rate=rate,
            objective=aim.name,
            law=DEFAULT_LAW if formula is None else formula.text,
            parameters=MappingProxyType(
                {name: each.values if isinstance(each, Column) else each for name, each in values.items()}
            ),
            start=0.0 if start is None else START.checked(start, "The start"),
            name=name,
            family=family,
            seed=None if seed is None else checked_count(seed, "The seed", least=0),
            _columns=columns,
            _names=names,
            _law=formula,
            _parameters=values,
            _rate_was_typed=learning_rate is not None,
            _index_was_typed=learning_index is not None,
        )
        if rates is None and formula is not None and formula.uses("rate"):
            warn(f"The law {formula.text} uses the rates, but none are given, so each is 0.")
        if not _is_from_record.get():
            warn_of_doubts(self)

    @cached_property
    def jobs(self) -> tuple[str, ...]:
        """The names of the jobs."""
        return self._names or tuple(map(str, range(1, len(self) + 1)))

    @cached_property
    def _has_releases(self) -> bool:
        dates = self.release_dates
        if dates is not None and dates.max() == self.start > 0:  # rounding may have made two decimals equal
            return max(exact_column(self, "release_dates")) > fraction_of(self.start)
        return dates is not None and bool(dates.max() > self.start)

    @cached_property
    def _has_plain_timing(self) -> bool:
        never_waits = self.start == 0 and not self._has_releases
        return self._law is None and never_waits and bool(self.basic_times.min() > 0)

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
        record: dict[str, Any] = {"name": self.name}
        if not objective_of(self).is_makespan:
            record["objective"] = self.objective
        if self._law is not None:
            values = self._parameters.items()
            typed = {name: each.typed() if isinstance(each, Column) else each for name, each in values}
            record |= {"law": self.law, "parameters": typed or None}
        if not self._rate_was_typed:
            record["learning_index"] = self.learning_index if self._index_was_typed else None
        elif decimal_of(self.learning_rate) <= LARGEST_BARE_RATE:
            record["learning_rate"] = self.learning_rate
        else:
            record["learning_rate"] = f"{decimal_of(shifted(self.learning_rate, 2))}%"
        record["p0"] = self.p0
        listed = ["basic_times"] * (self.p0 is None) + ["rates", *(each.key for each in _OPTIONAL_COLUMNS)]
        record |= {key: self._columns[key].typed() for key in listed if key in self._columns}
        record |= {
            "start": self.start or None,
            "jobs": None if self._names is None else list(self._names),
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


def warn_of_doubts(instance: Instance) -> None:
    """Warn of numbers that do not suit a typed law. It is for input as a user gives it, not for copies."""
    if (law := instance._law) is not None:
        has_times, has_rates = instance.p0 not in (0, 1), bool(instance.rates.any())
        warn_of_unused(law, learning=states_learning(instance), basic_times=has_times, rates=has_rates)
        warn_of_ageing(instance)


def warn_of_ageing(instance: Instance) -> bool:
    """Warn if the law turns a learning rate below 100% into ageing, and return whether it does."""
    if instance._law is None or not instance._rate_was_typed or instance.learning_index >= 0:
        return False
    columns = law_numbers(instance) | {"p": instance._columns["basic_times"]}
    own = {name: column.values[:_JOBS_TRIED_FOR_AGEING] for name, column in columns.items()}
    shared = {"a": instance.learning_index, "n": len(instance), "total": sum(instance.basic_times.tolist())}
    ages = instance._law.ages_by_index(own | shared, instance.start)
    if ages:
        warn(
            f"The learning rate {100 * instance.learning_rate:g}% makes a = {instance.learning_index:.4g}, "
            f"and under the law {instance.law} later jobs then take longer (ageing). "
            "For learning, reverse the sign of a in the law."
        )
    return ages


def objective_of(instance: Instance) -> Objective:
    return OBJECTIVES[instance.objective]


def typed_law(instance: Instance) -> Law | None:
    """None for the default law."""
    return instance._law


def law_numbers(instance: Instance) -> dict[str, Column]:
    """By name: each job's own numbers that a typed law uses, and its parameters."""
    law, size = instance._law, len(instance)
    own = {name: instance._columns[key] for name, key in JOB_NAMES.items() if law and law.uses(name)}
    return own | {
        name: each if isinstance(each, Column) else constant_column(each, size)
        for name, each in instance._parameters.items()
    }


def shared_parameters(instance: Instance) -> list[str]:
    """In words, those that are one number for all jobs."""
    return [
        f"{name} = {value:.12g}" for name, value in instance.parameters.items() if isinstance(value, float)
    ]


def states_learning(instance: Instance) -> bool:
    return instance._rate_was_typed or instance._index_was_typed


def has_names(instance: Instance) -> bool:
    """Whether the jobs are called anything but "1", "2", ..."""
    return instance._names is not None


def has_releases(instance: Instance) -> bool:
    """Whether the machine may have to wait for a job."""
    return instance._has_releases


def has_plain_timing(instance: Instance) -> bool:
    """Whether the law is the default, the machine starts at 0 and never waits, and no basic time is 0."""
    return instance._has_plain_timing


def is_plain(instance: Instance) -> bool:
    """The makespan under plain timing: the problem of the convex bound, and of Lemma 1."""
    return objective_of(instance).is_makespan and instance._has_plain_timing


def fits_format_1(instance: Instance) -> bool:
    return is_plain(instance) and len(instance._columns) == 2


def in_paper_model(instance: Instance) -> bool:
    """Whether the instance is in GL: plain, with a common basic time, rates above 0 and an index below 0."""
    is_common = is_plain(instance) and instance.p0 is not None
    return is_common and instance.learning_index < 0 and bool(instance.rates.min() > 0)


def has_no_learning(instance: Instance) -> bool:
    return instance.learning_index == 0 and exact_learning(instance)[0] == 0


def is_classical(instance: Instance) -> bool:
    """Whether each job takes its basic time and none waits. A set's finish is then the same in any order."""
    is_steady = instance._law is None and has_no_learning(instance) and not instance.rates.any()
    return is_steady and not has_releases(instance)


def effective(instance: Instance, key: str) -> Floats:
    """The weights, due dates or release dates as they act: 1, 0 and 0 where none is given or used."""
    if _is_in_effect(instance, key):
        return instance._columns[key].values
    return np.full(len(instance), float(key == "weights"))


def column_of(instance: Instance, key: str) -> Column:
    """Zeros where there is none."""
    return instance._columns.get(key) or constant_column(0.0, len(instance))


def typed_column(instance: Instance, key: str) -> list[float]:
    return instance._columns[key].typed()


def exact_column(instance: Instance, key: str) -> list[Fraction]:
    """The decimals that were typed, for any list of numbers. One without effect is as in `effective`."""
    if _is_in_effect(instance, key):
        return [fraction_of(number) for number in typed_column(instance, key)]
    return [Fraction(key == "weights")] * len(instance)


def _is_in_effect(instance: Instance, key: str) -> bool:
    if key in ("weights", "due_dates"):
        return key in objective_of(instance).needs
    return key in instance._columns


def exact_entry(instance: Instance, key: str, job: int) -> Fraction:
    return fraction_of(instance._columns[key].typed_at(job))


def exact_learning(instance: Instance) -> tuple[Fraction | None, Fraction | None]:
    """The learning index and the learning rate, each where it is rational and None where not."""
    if not instance._rate_was_typed:
        index = fraction_of(instance.learning_index)
        return index, Fraction(2) ** index.numerator if index.denominator == 1 else None
    rate, nearest = fraction_of(instance.learning_rate), round(instance.learning_index)
    return Fraction(nearest) if rate == Fraction(2) ** nearest else None, rate


def sort_keys(instance: Instance, key: str) -> Floats:
    """Numbers that sort and tie exactly as the typed ones do."""
    column = instance._columns[key]
    if not column.long or len(np.unique(column.values)) == len(instance):
        return column.values
    decimals = [decimal_of(number) for number in column.typed()]
    ranks = {decimal: rank for rank, decimal in enumerate(sorted(set(decimals)))}
    return np.array([ranks[decimal] for decimal in decimals], dtype=np.float64)


def kinds_of(instance: Instance) -> Indices:
    """For each job, the first of its *twins*: the jobs whose typed numbers all equal its own."""
    numbers = np.column_stack([sort_keys(instance, key) for key in instance._columns])
    _, firsts, groups = np.unique(numbers, axis=0, return_index=True, return_inverse=True)
    return firsts[groups.ravel()]


def rate_keys(instance: Instance) -> Floats:
    return sort_keys(instance, "rates")


def with_jobs(instance: Instance, jobs: Sequence[int]) -> Instance:
    """The instance of only these jobs, in this order and without labels."""

    def chosen(record: dict[str, Any]) -> dict[str, Any]:
        lists = {key: value for key, value in record.items() if isinstance(value, list)}
        return record | {key: [value[job] for job in jobs] for key, value in lists.items()}

    record = {key: value for key, value in instance.to_dict().items() if key not in LABELS}
    return Instance.from_dict(chosen(record) | {"parameters": chosen(record.get("parameters", {}))})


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
