"""A number for each job: its kinds, checking it, and keeping the decimals that were typed."""

from collections import Counter
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice

import numpy as np

from celadon.model.errors import InputError, quote
from celadon.model.limits import MAX_JOBS, MIN_TIME
from celadon.model.numbers.arrays import Floats
from celadon.model.numbers.numerals import (
    BadNumber,
    LongDecimal,
    decimal_of,
    fraction_of,
    is_whole,
    to_number,
)


@dataclass(frozen=True)
class Quantity:
    """A kind of number that every job has."""

    key: str
    noun: str
    remedy: str
    least_above_0: float = 0.0
    may_be_negative: bool = False

    def convert(self, value: object) -> float:
        """The value as a number in range. Raises `BadNumber`, with the remedy."""
        try:
            number = to_number(value)
        except BadNumber as fault:
            raise BadNumber(str(fault) or self.remedy) from None
        if number < 0 and not self.may_be_negative:
            raise BadNumber(self.remedy)
        if 0 < number < self.least_above_0:
            raise BadNumber(f"The least {self.noun} above 0 is {self.least_above_0:g}.")
        return number

    def admits(self, values: Floats) -> bool:
        sizes = np.abs(values) if self.may_be_negative else values
        return bool(((sizes == 0) | ((sizes >= self.least_above_0) & (sizes < np.inf))).all())

    def checked(self, value: object, what: str) -> float:
        """The value as a number in range, or an `InputError` that begins with `what`."""
        try:
            return self.convert(value)
        except BadNumber as fault:
            raise InputError(f"{what} is {quote(value)}. {fault}") from None


RATE = Quantity("rates", "rate", "Rates are finite numbers of 0 or more.")
BASIC_TIME = Quantity("basic_times", "basic time", "Basic times are finite numbers of 0 or more.", MIN_TIME)
WEIGHT = Quantity("weights", "weight", "Weights are finite numbers of 0 or more.")
DUE_DATE = Quantity("due_dates", "due date", "Due dates are finite numbers.", may_be_negative=True)
RELEASE_DATE = Quantity(
    "release_dates", "release date", "Release dates are finite numbers of 0 or more.", MIN_TIME
)
DEADLINE = Quantity("deadlines", "deadline", "Deadlines are finite numbers of 0 or more.", MIN_TIME)
QUANTITIES = (RATE, BASIC_TIME, WEIGHT, DUE_DATE, RELEASE_DATE, DEADLINE)
START = Quantity("start", "start", "Give a finite time of 0 or more.", MIN_TIME)


@dataclass(frozen=True, eq=False)
class Column:
    """A number per job: read-only doubles, and the few decimals that a double does not hold."""

    values: Floats
    long: Mapping[int, LongDecimal]

    def typed(self) -> list[float]:
        """The numbers, each with all the digits that it was given."""
        numbers: list[float] = self.values.tolist()
        for job, number in self.long.items():
            numbers[job] = number
        return numbers

    def typed_at(self, job: int) -> float:
        return self.long.get(job, float(self.values[job]))

    def fractions(self) -> list[Fraction]:
        """The decimals that were typed, exactly."""
        if (common := self.common_value()) is not None:
            return [fraction_of(common)] * len(self.values)
        return [fraction_of(number) for number in self.typed()]

    def fraction_at(self, job: int) -> Fraction:
        """One of the `fractions`."""
        return fraction_of(self.typed_at(job))

    @cached_property
    def sort_keys(self) -> Floats:
        """Numbers that sort and tie exactly as the typed ones do."""
        if not self.long or len(np.unique(self.values)) == len(self.values):
            return self.values
        decimals = [decimal_of(number) for number in self.typed()]
        ranks = {decimal: rank for rank, decimal in enumerate(sorted(set(decimals)))}
        return np.array([ranks[decimal] for decimal in decimals], dtype=np.float64)

    def common_value(self) -> float | None:
        """The number that all jobs have, or None unless all the decimals are equal."""
        equal = bool((self.values == self.values[0]).all())
        if equal and self.long:
            equal = len(set(map(decimal_of, self.typed()))) == 1
        return self.typed_at(0) if equal else None


def constant_column(number: float, size: int) -> Column:
    """The same number for every job."""
    long = dict.fromkeys(range(size), number) if isinstance(number, LongDecimal) else {}
    return Column(frozen(np.full(size, float(number))), long)


def frozen(values: Floats) -> Floats:
    """A copy on an immutable buffer, so that not even `setflags` can make it writeable."""
    return np.frombuffer(values.tobytes(), dtype=np.float64)


def checked_column(values: object, quantity: Quantity) -> Column:
    """A user's list as a column, or an `InputError` that names the job at fault."""
    array = _plain_doubles(values)
    if array is not None and len(array) <= MAX_JOBS and quantity.admits(array):
        return Column(frozen(array + 0.0), {})
    numbers = []
    for job, value in enumerate(_items(values, quantity.key), start=1):
        try:
            numbers.append(quantity.convert(value))
        except BadNumber as fault:
            raise InputError(f"The {quantity.noun} of job {job} is {quote(value)}. {fault}") from None
    long = {job: number for job, number in enumerate(numbers) if isinstance(number, LongDecimal)}
    return Column(frozen(np.array(numbers, dtype=np.float64)), long)


def _plain_doubles(values: object) -> Floats | None:
    """The values as an array, if that needs no look at each of them."""
    if isinstance(values, list | tuple):
        return np.array(values, dtype=np.float64) if set(map(type, values)) == {float} else None
    if hasattr(values, "__array__") and not isinstance(values, np.ma.MaskedArray):
        array = np.asarray(values)
        if array.ndim == 1 and array.dtype == np.float64:
            return array
    return None


def _items(values: object, key: str) -> list[object]:
    if hasattr(values, "__array__"):
        values = np.asanyarray(values)
        if values.ndim != 1:
            raise InputError(
                f"{key} has {values.ndim} dimensions. Give one flat list, with an entry per job."
            )
    if isinstance(values, str | bytes | Mapping | Set) or not isinstance(values, Iterable):
        raise InputError(f"{key} is {quote(values)}. Give a list, with an entry per job.")
    items = list(islice(values, MAX_JOBS + 1))
    if len(items) > MAX_JOBS:
        raise InputError(f"{key} lists more than {MAX_JOBS:,} jobs, which is the limit.")
    return items


def checked_names(values: object) -> tuple[str, ...]:
    """A user's job names as distinct texts, or else `InputError`."""
    items = _items(values, "jobs")
    for job, name in enumerate(items, start=1):
        if not (name.strip() if isinstance(name, str) else is_whole(name) and int(name).bit_length() < 600):
            raise InputError(f"The name of job {job} is {quote(name)}. A name is text or a whole number.")
    names = tuple(map(str, items))
    if len(set(names)) < len(names):
        repeated = next(name for name, count in Counter(names).items() if count > 1)
        first = names.index(repeated)
        raise InputError(
            f"Jobs {first + 1} and {names.index(repeated, first + 1) + 1} are both named {quote(repeated)}. "
            "Give each job a name of its own."
        )
    return names
