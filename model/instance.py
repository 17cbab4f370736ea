"""The instance: jobs, their growth rates and basic times, and the operator's learning."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Self, SupportsFloat

import numpy as np

from celadon.model import fields
from celadon.model.errors import InputError, quote, suggest, warn
from celadon.model.fields import Column, Floats
from celadon.model.numerals import checked_count, decimal_of, fraction_of, shifted
from celadon.model.strict_json import dumps

Number = SupportsFloat | str

KEYS = ("name", "learning_index", "learning_rate", "p0", "basic_times", "rates", "jobs", "family", "seed")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """Jobs for one machine. Job j, in position r and started at t, takes ``(p_j + rate_j * t) * r**a``.

    Parameters
    ----------
    rates
        The growth rate of each job, 0 or more: a list, a tuple, a NumPy array or a pandas column.
    learning_index, learning_rate
        Exactly one of them: the exponent ``a``, or ``2**a`` written as 0.8, 80 or "80%".
    p0, basic_times
        At most one of them: a basic time for all jobs (1 by default), or one per job.
    jobs
        Distinct names, "1", "2", ... by default.
    name, family, seed
        Labels that travel with the instance. They change no result.

    Raises
    ------
    InputError
        If a value is out of range, or the arguments do not fit together.

    Notes
    -----
    An instance is immutable. A number means the decimal that was typed, so 0.1 is one tenth wherever
    rigour is claimed; pass text or a `Decimal` to keep more than 15 digits. The attribute
    `basic_times` is always an array, and `p0` is None only when the basic times differ.

    Examples
    --------
    >>> kiln = Instance(rates=[0.42, 0.15, 0.9], learning_rate="80%")
    >>> len(kiln), round(kiln.learning_index, 4), kiln.jobs
    (3, -0.3219, ('1', '2', '3'))
    """

    rates: Floats
    basic_times: Floats
    p0: float | None
    learning_index: float
    learning_rate: float
    name: str | None
    family: str | None
    seed: int | None
    _rates: Column = field(repr=False)
    _basic_times: Column = field(repr=False)
    _names: tuple[str, ...] | None = field(repr=False)
    _rate_was_typed: bool = field(repr=False)

    def __init__(
        self,
        rates: Iterable[Number],
        *,
        learning_index: Number | None = None,
        learning_rate: Number | None = None,
        p0: Number | None = None,
        basic_times: Iterable[Number] | None = None,
        jobs: Iterable[str | int] | None = None,
        name: str | None = None,
        family: str | None = None,
        seed: int | None = None,
    ) -> None:
        rate_column = fields.checked_column(rates, fields.RATE)
        size = len(rate_column.values)
        if size == 0:
            raise InputError("There are no jobs. Give at least one rate.")
        time_column, common = _basic_times(p0, basic_times, size)
        index, rate = _learning(learning_index, learning_rate)
        names = None if jobs is None else fields.checked_names(jobs)
        if names is not None:
            _same_length("job names", len(names), size)
            names = None if all(text == str(job) for job, text in enumerate(names, start=1)) else names
        for key, label in (("name", name), ("family", family)):
            if label is not None and not isinstance(label, str):
                raise InputError(f"The {key} is {quote(label)}. Give it as text, in quotes.")
        self.__dict__.update(
            rates=rate_column.values,
            basic_times=time_column.values,
            p0=common,
            learning_index=index,
            learning_rate=rate,
            name=name,
            family=family,
            seed=None if seed is None else checked_count(seed, "The seed", least=0),
            _rates=rate_column,
            _basic_times=time_column,
            _names=names,
            _rate_was_typed=learning_rate is not None,
        )

    @cached_property
    def jobs(self) -> tuple[str, ...]:
        """The names of the jobs."""
        return self._names or tuple(map(str, range(1, len(self) + 1)))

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
        if "rates" not in record:
            raise InputError('The key "rates" is missing. It lists the growth rate of each job.')
        return cls(**record)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, with the learning as it was given: as an index or as a rate."""
        record: dict[str, Any] = {"name": self.name}
        if not self._rate_was_typed:
            record["learning_index"] = self.learning_index
        elif decimal_of(self.learning_rate) <= fields.LARGEST_BARE_RATE:
            record["learning_rate"] = self.learning_rate
        else:
            record["learning_rate"] = f"{decimal_of(shifted(self.learning_rate, 2))}%"
        record |= {
            "p0": self.p0,
            "basic_times": self._basic_times.typed() if self.p0 is None else None,
            "rates": self._rates.typed(),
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
            if isinstance(value, list) and len(value) > 12:
                return f"{value[:6]!r}"[:-1] + f", ... {len(value)} in all]"
            return repr(value)

        return f"Instance({', '.join(f'{key}={short(value)}' for key, value in self.to_dict().items())})"


def _same_length(what: str, length: int, size: int) -> None:
    if length != size:
        raise InputError(f"There are {size} rates but {length} {what}. Give one of each per job.")


def _basic_times(p0: object, basic_times: object, size: int) -> tuple[Column, float | None]:
    if basic_times is None:
        common = fields.BASIC_TIME.checked(1.0 if p0 is None else p0, "p0")
        return Column(fields.frozen(np.full(size, float(common))), {}), common
    if p0 is not None:
        raise InputError("Both p0 and basic_times are given. Keep p0 for a common time, or the list.")
    column = fields.checked_column(basic_times, fields.BASIC_TIME)
    _same_length("basic times", len(column.values), size)
    equal = bool((column.values == column.values[0]).all())
    if equal and column.long:
        equal = len(set(map(decimal_of, column.typed()))) == 1
    return column, column.typed_at(0) if equal else None


def _learning(learning_index: object, learning_rate: object) -> tuple[float, float]:
    if learning_index is not None and learning_rate is not None:
        raise InputError(
            f"Both a learning index ({quote(learning_index)}) and a learning rate ({quote(learning_rate)}) "
            "are given. Keep one: the rate is 2 to the power of the index."
        )
    if learning_rate is not None:
        rate = fields.checked_learning_rate(learning_rate)
        return fields.index_of_rate(rate), rate
    if learning_index is None:
        raise InputError(
            "The learning is not given. Give a learning index (learning_index or --learning-index, such as "
            "-0.32) or a learning rate (learning_rate or --learning-rate, such as 80%)."
        )
    index = fields.checked_learning_index(learning_index)
    if index > 0:
        warn(
            f"The learning index {index:g} is positive, so later jobs take longer (ageing). "
            "Did you mean a learning rate? An index of -0.32 is a rate of 80%."
        )
    return index, 2.0**index


def has_names(instance: Instance) -> bool:
    """Whether the jobs are called anything but "1", "2", ..."""
    return instance._names is not None


def exact_rate(instance: Instance, job: int) -> Fraction:
    return fraction_of(instance._rates.typed_at(job))


def exact_basic_time(instance: Instance, job: int) -> Fraction:
    return fraction_of(instance.p0 or instance._basic_times.typed_at(job))


def exact_learning(instance: Instance) -> tuple[Fraction | None, Fraction | None]:
    """The learning index and the learning rate, each where it is rational and None where not."""
    if not instance._rate_was_typed:
        index = fraction_of(instance.learning_index)
        return index, Fraction(2) ** index.numerator if index.denominator == 1 else None
    rate, nearest = fraction_of(instance.learning_rate), round(instance.learning_index)
    return Fraction(nearest) if rate == Fraction(2) ** nearest else None, rate


def rate_keys(instance: Instance) -> Floats:
    """Numbers that sort and tie exactly as the typed rates do."""
    if not instance._rates.long or len(np.unique(instance.rates)) == len(instance):
        return instance.rates
    decimals = [decimal_of(rate) for rate in instance._rates.typed()]
    ranks = {decimal: rank for rank, decimal in enumerate(sorted(set(decimals)))}
    return np.array([ranks[decimal] for decimal in decimals], dtype=np.float64)


def in_paper_model(instance: Instance) -> bool:
    """Whether the instance is in GL: a common basic time, rates above 0 and an index below 0."""
    return instance.p0 is not None and instance.learning_index < 0 and bool(instance.rates.min() > 0)


def fingerprint(instance: Instance) -> str:
    """A digest of everything in the instance, labels included. Certificates store it: it must not change."""

    def canonical(value: object) -> object:
        if isinstance(value, list):
            return [canonical(entry) for entry in value]
        if isinstance(value, float):
            return repr(value) if type(value) is float else str(fraction_of(value))
        return value

    record = {key: canonical(value) for key, value in instance.to_dict().items()}
    return hashlib.sha256(dumps(record).encode()).hexdigest()
