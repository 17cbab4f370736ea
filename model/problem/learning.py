"""The operator's learning, as an index or as a rate."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from celadon.model.errors import InputError, quote, warn
from celadon.model.limits import MAX_LEARNING_INDEX
from celadon.model.numbers.numerals import checked_number, decimal_of, fraction_of, shifted
from celadon.model.problem.law import Law

# A bare learning rate above this is a percentage: 80 is 80%, and 1.1 is 110%.
_LARGEST_BARE_RATE = 2


@dataclass(frozen=True)
class Learning:
    """The index a and the rate 2**a. The one that was `given`, if any, is exact, and the other is rounded."""

    index: float = 0.0
    rate: float = 1.0
    given: Literal["index", "rate"] | None = None

    @property
    def exact_index(self) -> Fraction | None:
        """None where it is irrational."""
        if self.given != "rate":
            return fraction_of(self.index)
        nearest = round(self.index)
        return Fraction(nearest) if fraction_of(self.rate) == Fraction(2) ** nearest else None

    @property
    def exact_rate(self) -> Fraction | None:
        """None where it is irrational."""
        if self.given == "rate":
            return fraction_of(self.rate)
        index = fraction_of(self.index)
        return Fraction(2) ** index.numerator if index.denominator == 1 else None

    def to_dict(self) -> dict[str, float | str]:
        """Its part of an instance's JSON form, as it was given."""
        if self.given != "rate":
            return {"learning_index": self.index} if self.given else {}
        is_bare = decimal_of(self.rate) <= _LARGEST_BARE_RATE
        return {"learning_rate": self.rate if is_bare else f"{decimal_of(shifted(self.rate, 2))}%"}


def checked_learning(learning_index: object, learning_rate: object, law: Law, is_needed: bool) -> Learning:
    """The learning from exactly one of the two, or from neither if no formula needs it."""
    if learning_index is not None and learning_rate is not None:
        raise InputError(
            f"Both a learning index ({quote(learning_index)}) and a learning rate ({quote(learning_rate)}) "
            "are given. Keep one: the rate is 2 to the power of the index."
        )
    if learning_rate is not None:
        rate = checked_learning_rate(learning_rate)
        return Learning(index_of_rate(rate), rate, "rate")
    if learning_index is None and not is_needed:
        return Learning()
    if learning_index is None:
        raise InputError(
            "The learning is not given. Give a learning index (learning_index or --learning-index, such as "
            "-0.32) or a learning rate (learning_rate or --learning-rate, such as 80%)."
        )
    index = checked_learning_index(learning_index)
    if index > 0 and law.is_default:
        warn(
            f"The learning index {index:g} is positive, so later jobs take longer (ageing). "
            "Did you mean a learning rate? An index of -0.32 is a rate of 80%."
        )
    return Learning(index, 2.0**index, "index")


def checked_learning_index(value: object) -> float:
    """A learning index in range, or else `InputError`."""
    remedy = f"Give a number between -{MAX_LEARNING_INDEX} and {MAX_LEARNING_INDEX}, such as -0.32."
    if isinstance(value, str) and "%" in value:
        raise InputError(
            f"The learning index is {quote(value)}. A percentage is a learning rate: give it as one."
        )
    index = checked_number(value, "The learning index", remedy)
    if abs(index) > MAX_LEARNING_INDEX:
        raise InputError(f"The learning index is {quote(value)}. {remedy}")
    return index


def checked_learning_rate(value: object) -> float:
    """A learning rate in range, as a share, or else `InputError`."""
    remedy = "Give a number above 0, such as 0.8 or 80%."
    rate = checked_number(value, "The learning rate", remedy)
    if rate <= 0:
        hint = " A negative number is a learning index: give it as one." if rate < 0 else ""
        raise InputError(f"The learning rate is {quote(value)}. {remedy}{hint}")
    if decimal_of(rate) > _LARGEST_BARE_RATE and not (isinstance(value, str) and "%" in value):
        rate = shifted(rate, -2)
    if abs(math.log2(rate)) > MAX_LEARNING_INDEX:
        raise InputError(
            f"The learning rate is {quote(value)}. "
            f"It must lie between 2^-{MAX_LEARNING_INDEX} and 2^{MAX_LEARNING_INDEX}, such as 0.8 or 80%."
        )
    return rate


def index_of_rate(rate: float) -> float:
    """log2 of a learning rate, to full precision even where the rate is close to 1."""
    return math.log1p(fraction_of(rate) - 1) / math.log(2) if 0.75 < rate < 1.25 else math.log2(rate)
