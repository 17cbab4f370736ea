"""Running sums and products whose error does not grow with their length, in plain doubles.

Each step's rounding error is itself a double, and can be recovered exactly. Adding those errors back
gives the same digits on every platform, which long doubles do not: Windows and Apple Silicon have none.
"""

import numpy as np

from celadon.model.numbers.arrays import Floats

_SPLITTER = 2.0**27 + 1  # cuts a double into two halves whose products are exact


def _lost_in_sum(left: Floats | float, right: Floats, total: Floats) -> Floats:
    """Exactly ``left + right - total``, where `total` is the rounded sum (Knuth)."""
    right_part = total - left
    return (left - (total - right_part)) + (right - right_part)


def _halves(values: Floats) -> tuple[Floats, Floats]:
    scaled = values * _SPLITTER
    high = scaled - (scaled - values)
    return high, values - high


def _share_lost_in_product(left: Floats, right: Floats) -> Floats:
    """The relative rounding error of ``left * right`` (Dekker). Mantissas suffice, and cannot overflow."""
    left, right = np.frexp(left)[0], np.frexp(right)[0]
    product = left * right
    left_high, left_low = _halves(left)
    right_high, right_low = _halves(right)
    lost = left_high * right_high - product + left_high * right_low + left_low * right_high
    return (lost + left_low * right_low) / product


def running_sum(values: Floats) -> Floats:
    """Cumulative sums of finite values, each right to about one unit in the last place."""
    sums = values.cumsum()
    sums[1:] += _lost_in_sum(sums[:-1], values[1:], sums[1:]).cumsum()
    return sums


def running_growth(gains: Floats) -> Floats:
    """Cumulative products of ``1 + gain``, for gains of 0 or more. Beyond a double they are not finite."""
    factors = 1 + gains
    products = factors.cumprod()
    shares_lost = _lost_in_sum(1.0, gains, factors) / factors
    shares_lost[1:] += _share_lost_in_product(products[:-1], factors[1:])
    products += products * shares_lost.cumsum()
    return products
