"""Doubles that are surely on one side of a real number. The same lines serve arrays and compiled code.

``down(a + b)`` is at most the exact sum, and likewise for any one of + - * /. The rounded result is within
half a unit in the last place, and `down` moves it by at least a whole one.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from flint import arb

from celadon.model.formulas.intervals import Interval
from celadon.model.numbers.arrays import Floats
from celadon.model.numbers.balls import PRECISIONS, Real, precision

Doubles = Any  # an array or a number

_LESS, _MORE = 1 - 2.0**-52, 1 + 2.0**-52
_TINY = 2.0**-1000  # more than any underflow loses
_STEPS = 1024


def down(x: Doubles) -> Doubles:
    """A double that is at most the exact result of the one operation that gave x."""
    return np.minimum(x * _LESS, x * _MORE) - _TINY


def up(x: Doubles) -> Doubles:
    """A double that is at least that."""
    return np.maximum(x * _LESS, x * _MORE) + _TINY


def at_least_0(x: Doubles) -> Doubles:
    """`down`, for a result that is known to be 0 or more. An overflow becomes a large double."""
    return np.clip(down(x), 0.0, 1e308)


def around_sum(total: Doubles, terms: int) -> Interval:
    """A sum of products of numbers of 0 or more, in which no term took more than `terms` roundings."""
    share = (terms + 2) * 2.0**-52
    return Interval(np.clip(total * (1 - share) - _TINY, 0.0, 1e308), total * (1 + share) + _TINY)


@cache
def _known_logarithms() -> Floats:
    """From below, of 0, 1/1024, 2/1024 and so on up to 1."""
    with precision(PRECISIONS[0]):
        return np.array([-np.inf, *(below((arb(step) / _STEPS).log()) for step in range(1, _STEPS + 1))])


def log_below(x: Floats) -> Floats:
    """Natural logarithms, from below.

    For numbers of 0 or more. With x = 2**e * known * (1 + s) / (1 - s), the last factor has the logarithm
    2 (s + s**3/3 + ...), in which no term is negative.
    """
    fraction, exponent = np.frexp(x)
    steps = (fraction * _STEPS).astype(np.intp)
    s = at_least_0((fraction - steps / _STEPS) / up(fraction + steps / _STEPS))  # the difference is exact
    series = around_sum(2 * s + 0.6666666666 * s * s * s, 5).low
    powers = down(exponent * np.where(exponent > 0, LOG_2.low, LOG_2.high))
    logarithms: Floats = down(powers + down(_known_logarithms()[steps] + series))
    return logarithms


def sum_below(values: Floats) -> float:
    """The sum, from below."""
    return float(down(math.fsum(values.tolist())))


def below(value: Real) -> float:
    """A double that is at most a fraction or a ball. A double stays as it is."""
    nearest = float(arb(value).lower())
    return nearest if arb(nearest) <= value else math.nextafter(nearest, -math.inf)


def above(value: Real) -> float:
    """A double that is at least a fraction or a ball."""
    return 0.0 - below(-value)


with precision(PRECISIONS[0]):
    LOG_2 = Interval(below(arb.const_log2()), above(arb.const_log2()))


def enclosed(values: list[Real]) -> Interval:
    """Doubles on either side of each fraction or ball."""
    return Interval(
        np.array([below(value) for value in values]), np.array([above(value) for value in values])
    )
