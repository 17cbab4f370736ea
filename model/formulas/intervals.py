"""A formula in doubles, as an interval that surely holds its value.

Each operation rounds outwards, unless its numbers are whole and it is exact. Both ends are NaN where the
value may be undefined, or beyond a double. The operations have no branches, so that the same lines serve
for NumPy's arrays and, compiled, for single numbers.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from celadon.model.formulas.tree import Node, Op

Doubles = Any  # an array, or a NumPy scalar

_ROUNDING = 2.0**-52  # twice the error of + - * / and sqrt, so that the widening's own rounding is covered
_LIBRARY = 2.0**-49  # 8 units in the last place, for pow, exp and log. NumPy's are within 4
_UNDERFLOW = 1e-305
_WHOLE = 2.0**53


class Interval(NamedTuple):
    low: Doubles
    high: Doubles

    @property
    def is_known(self) -> Doubles:
        return self.low <= self.high


def around(values: Doubles, error: float = _ROUNDING, is_exact: Doubles | None = None) -> Interval:
    """The decimals for which doubles stand. By default a whole number stands for itself."""
    values = np.float64(values)
    return _widened(values, error, _is_whole(values) if is_exact is None else is_exact)


def of_fraction(number: Fraction) -> Interval:
    """The interval of an exact number."""
    return around(float(number), is_exact=np.bool_(float(number) == number))


def _is_whole(x: Doubles) -> Doubles:
    return (x == np.floor(x)) & (np.abs(x) < _WHOLE)


def _widened(x: Doubles, error: float, is_exact: Doubles) -> Interval:
    slack = (np.abs(x) * error + _UNDERFLOW) * np.logical_not(is_exact)
    return Interval(x - slack, x + slack)


def _checked(low: Doubles, high: Doubles, is_defined: Doubles) -> Interval:
    """0 / 0 and 0 * infinity are NaN, which spoils both ends."""
    spoilt = 0.0 * (low + high) / is_defined
    return Interval(low + spoilt, high + spoilt)


def hull(x: Interval, y: Interval) -> Interval:
    """The least interval that holds both."""
    return Interval(np.minimum(x.low, y.low), np.maximum(x.high, y.high))


def _hull_of_corners(a: Interval, b: Interval, c: Interval, d: Interval, is_defined: Doubles) -> Interval:
    low, high = hull(hull(a, b), hull(c, d))
    return _checked(low, high, is_defined)


def _sum(x: Doubles, y: Doubles) -> Interval:
    """A sum is exact if each term can be had back from it. One of the two tests is itself exact."""
    total = x + y
    return _widened(total, _ROUNDING, (total - x == y) & (total - y == x))


def add(x: Interval, y: Interval) -> Interval:
    """Encloses x + y."""
    return _checked(_sum(x.low, y.low).low, _sum(x.high, y.high).high, 1.0)


def subtract(x: Interval, y: Interval) -> Interval:
    """Encloses x - y."""
    return add(x, Interval(-y.high, -y.low))


def _product(x: Doubles, y: Doubles) -> Interval:
    is_plain = (x == 0) | (y == 0) | (np.abs(x) == 1) | (np.abs(y) == 1)
    return _widened(x * y, _ROUNDING, is_plain | (_is_whole(x) & _is_whole(y) & _is_whole(x * y)))


def multiply(x: Interval, y: Interval) -> Interval:
    """Encloses x * y."""
    return _hull_of_corners(
        _product(x.low, y.low),
        _product(x.low, y.high),
        _product(x.high, y.low),
        _product(x.high, y.high),
        1.0,
    )


def _quotient(x: Doubles, y: Doubles) -> Interval:
    value = x / y
    divides = _is_whole(x) & _is_whole(y) & _is_whole(value) & (value * y == x)
    return _widened(value, _ROUNDING, divides | (x == 0) | (x == y))


def divide(x: Interval, y: Interval) -> Interval:
    """Encloses x / y. It is undefined if y may be 0."""
    return _hull_of_corners(
        _quotient(x.low, y.low),
        _quotient(x.low, y.high),
        _quotient(x.high, y.low),
        _quotient(x.high, y.high),
        (y.low > 0) | (y.high < 0),
    )


def _power(x: Doubles, y: Doubles) -> Interval:
    value = np.power(x, y)
    # A small whole power of a whole number is the whole number nearest to what the library gives.
    is_whole = _is_whole(x) & _is_whole(y) & (y >= 0) & (np.abs(value) < 2.0**45)
    value = value + (np.floor(value + 0.5) - value) * is_whole
    low, high = _widened(value, _LIBRARY, is_whole | (x == 0) | (x == 1) | (y == 0))
    return Interval(low - np.minimum(low, 0.0) * (x >= 0), high)


def power(x: Interval, y: Interval) -> Interval:
    """Encloses x**y. A base that may be negative needs a whole exponent. 0 to the power of 0 is 1."""
    has_whole_exponent = (y.low == y.high) & _is_whole(y.low)
    holds_zero = (x.low <= 0) & (x.high >= 0)
    is_defined = ((x.low >= 0) | has_whole_exponent) & np.logical_not(holds_zero & (y.low < 0))
    low, high = _hull_of_corners(
        _power(x.low, y.low),
        _power(x.low, y.high),
        _power(x.high, y.low),
        _power(x.high, y.high),
        is_defined & (x.low <= x.high) & (y.low <= y.high),
    )
    return Interval(low - np.maximum(low, 0.0) * (holds_zero & (y.high > 0)), high)


def minimum(x: Interval, y: Interval) -> Interval:
    """Encloses the smaller of the two."""
    return Interval(np.minimum(x.low, y.low), np.minimum(x.high, y.high))


def maximum(x: Interval, y: Interval) -> Interval:
    """Encloses the larger of the two."""
    return Interval(np.maximum(x.low, y.low), np.maximum(x.high, y.high))


def _verdict(surely: Doubles, perhaps: Doubles, x: Interval, y: Interval) -> Interval:
    return _checked(1.0 * surely, 1.0 * perhaps, (x.low <= x.high) & (y.low <= y.high))


def less(x: Interval, y: Interval) -> Interval:
    """Encloses the truth of x < y, as 1 or 0."""
    return _verdict(x.high < y.low, x.low < y.high, x, y)


def at_most(x: Interval, y: Interval) -> Interval:
    """Encloses the truth of x <= y, as 1 or 0."""
    return _verdict(x.high <= y.low, x.low <= y.high, x, y)


def equal(x: Interval, y: Interval) -> Interval:
    """Encloses the truth of x == y, as 1 or 0."""
    return minimum(at_most(x, y), at_most(y, x))


def absolute(x: Interval) -> Interval:
    """Encloses |x|."""
    return Interval(np.maximum(np.maximum(x.low, -x.high), 0.0), np.maximum(-x.low, x.high))


def exp(x: Interval) -> Interval:
    """Encloses e**x."""
    low = _widened(np.exp(x.low), _LIBRARY, x.low == 0).low
    return _checked(np.maximum(low, 0.0), _widened(np.exp(x.high), _LIBRARY, x.high == 0).high, 1.0)


def log(x: Interval) -> Interval:
    """Encloses the natural logarithm."""
    low = _widened(np.log(x.low), _LIBRARY, x.low == 1).low
    return _checked(low, _widened(np.log(x.high), _LIBRARY, x.high == 1).high, 1.0)


def _root(x: Doubles) -> Interval:
    value = np.sqrt(x)
    return _widened(value, _ROUNDING, _is_whole(x) & _is_whole(value) & (value * value == x))


def sqrt(x: Interval) -> Interval:
    """Encloses the square root."""
    return _checked(_root(x.low).low, _root(x.high).high, 1.0)


def floor(x: Interval) -> Interval:
    """Encloses x, rounded down."""
    return Interval(np.floor(x.low), np.floor(x.high))


def ceil(x: Interval) -> Interval:
    """Encloses x, rounded up."""
    return Interval(np.ceil(x.low), np.ceil(x.high))


def chosen(condition: Interval, if_so: Interval, if_not: Interval) -> Interval:
    """Encloses a choice, for arrays alone. A branch that is surely not taken may be undefined."""
    either = _checked(*hull(if_so, if_not), condition.is_known)
    return Interval._make(
        np.where(condition.low == 1, so, np.where(condition.high == 0, other, both))
        for so, other, both in zip(if_so, if_not, either, strict=True)
    )


OPERATIONS: dict[Op, Callable[..., Interval]] = {
    Op.IF: chosen,
    Op.ADD: add,
    Op.SUBTRACT: subtract,
    Op.MULTIPLY: multiply,
    Op.DIVIDE: divide,
    Op.POWER: power,
    Op.MIN: minimum,
    Op.MAX: maximum,
    Op.LESS: less,
    Op.AT_MOST: at_most,
    Op.EQUAL: equal,
    Op.ABS: absolute,
    Op.EXP: exp,
    Op.LOG: log,
    Op.SQRT: sqrt,
    Op.FLOOR: floor,
    Op.CEIL: ceil,
}


def enclosure_of(tree: Node, values: Mapping[str, Interval]) -> Interval:
    """An interval that holds the formula's value. The values' arrays broadcast."""

    def enclosed(node: Node) -> Interval:
        if node.op is Op.NAME:
            return values[node.name]
        if node.op is Op.NUMBER:
            return of_fraction(node.number)
        return OPERATIONS[node.op](*map(enclosed, node.parts))

    with np.errstate(all="ignore"):
        return enclosed(tree)
