"""The operator's learning, as an index or as a rate."""

import math

from celadon.model.errors import InputError, quote
from celadon.model.limits import MAX_LEARNING_INDEX
from celadon.model.numbers.numerals import checked_number, decimal_of, fraction_of, shifted

# A bare learning rate above this is a percentage: 80 is 80%, and 1.1 is 110%.
LARGEST_BARE_RATE = 2


def checked_learning_index(value: object) -> float:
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
    remedy = "Give a number above 0, such as 0.8 or 80%."
    rate = checked_number(value, "The learning rate", remedy)
    if rate <= 0:
        hint = " A negative number is a learning index: give it as one." if rate < 0 else ""
        raise InputError(f"The learning rate is {quote(value)}. {remedy}{hint}")
    if decimal_of(rate) > LARGEST_BARE_RATE and not (isinstance(value, str) and "%" in value):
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
