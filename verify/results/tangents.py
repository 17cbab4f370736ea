"""A formula on a box of carried numbers, as a line from the box's lowest corner. Lemma 12 rests on it.

At every point x of the box the formula is ``corner + sum(slope[k] * (x[k] - lowest[k]))``, for some numbers
from those intervals. A smooth operation passes slopes on by the mean value theorem. One that may jump has no
slopes, and its corner is its whole range. So ``t + jump(t)`` keeps its slope of 1.
"""

from collections.abc import Callable, Mapping
from functools import cached_property, reduce

import numpy as np

from celadon.model.formulas import intervals
from celadon.model.formulas.intervals import OPERATIONS, Doubles, Interval
from celadon.model.formulas.tree import Node, Op

Slopes = dict[int, Interval]  # by the place of a carried number. One that is left out is 0

_ZERO, _ONE, _MINUS_ONE = (Interval(np.float64(each), np.float64(each)) for each in (0, 1, -1))
_JUMPS = (Op.LESS, Op.AT_MOST, Op.EQUAL, Op.FLOOR, Op.CEIL)


class Tangent:
    """The arrays have an entry for each of many boxes."""

    def __init__(self, corner: Interval, slopes: Slopes, enclose: Callable[[], Interval]) -> None:
        self.corner, self.slopes, self._enclose = corner, slopes, enclose

    @cached_property
    def range(self) -> Interval:
        """Holds the values and the corner. A linear formula never needs it."""
        return self._enclose()

    def unless(self, is_flat: Doubles, flat: Callable[[], Interval]) -> "Tangent":
        """The same, but for the boxes in which it is to be a range without slopes."""
        if not np.any(is_flat):
            return self
        values = flat()
        slopes = {place: _where(is_flat, _ZERO, slope) for place, slope in self.slopes.items()}
        return Tangent(
            _where(is_flat, values, self.corner), slopes, lambda: _where(is_flat, values, self.range)
        )

    @property
    def is_unknown(self) -> Doubles:
        return ~reduce(np.logical_and, (each.is_known for each in self.slopes.values()), self.corner.is_known)


def constant(values: Interval) -> Tangent:
    """Of a number that is somewhere in these intervals."""
    return Tangent(values, {}, lambda: values)


def coordinate(place: int, values: Interval) -> Tangent:
    """Of a carried number itself."""
    return Tangent(Interval(values.low, values.low), {place: _ONE}, lambda: values)


def tangent_of(tree: Node, names: Mapping[str, Tangent]) -> Tangent:
    """Of a tree that has names in place of numbers."""
    if tree.op is Op.NAME:
        return names[tree.name]
    return _applied(tree.op, [tangent_of(part, names) for part in tree.parts])


def _applied(op: Op, parts: list[Tangent]) -> Tangent:
    def enclose() -> Interval:
        return OPERATIONS[op](*(part.range for part in parts))

    if op in _JUMPS or not any(part.slopes for part in parts):
        return constant(enclose())
    if op is Op.IF:
        return _chosen(parts, enclose)
    slopes: Slopes = {}
    for number, part in enumerate(parts):
        if part.slopes:
            derivative = _derivative(op, number, parts)
            for place, slope in part.slopes.items():
                passed_on = _times(derivative, slope)
                slopes[place] = intervals.add(slopes[place], passed_on) if place in slopes else passed_on
    tangent = Tangent(OPERATIONS[op](*(part.corner for part in parts)), slopes, enclose)
    return tangent.unless(tangent.is_unknown, enclose)  # as for a root, whose slope at 0 is infinite


def _chosen(parts: list[Tangent], enclose: Callable[[], Interval]) -> Tangent:
    condition, if_so, if_not = parts
    is_true, is_false = condition.range.low == 1, condition.range.high == 0
    slopes = {
        place: _where(is_true, if_so.slopes.get(place, _ZERO), if_not.slopes.get(place, _ZERO))
        for place in if_so.slopes | if_not.slopes
    }
    branch = Tangent(_where(is_true, if_so.corner, if_not.corner), slopes, enclose)
    return branch.unless(~(is_true | is_false), enclose)


def _derivative(op: Op, number: int, parts: list[Tangent]) -> Interval:
    """Of an operation in the part with this number, over the ranges of all its parts."""
    own, other = parts[number], parts[number - 1]
    match op, number:
        case (Op.ADD, _) | (Op.SUBTRACT, 0):
            return _ONE
        case Op.SUBTRACT, 1:
            return _MINUS_ONE
        case Op.MULTIPLY, _:
            return other.range
        case Op.DIVIDE, 0:
            return intervals.divide(_ONE, other.range)
        case Op.DIVIDE, 1:
            return intervals.divide(_negated(intervals.divide(other.range, own.range)), own.range)
        case Op.POWER, 0:
            lowered = intervals.power(own.range, intervals.subtract(other.range, _ONE))
            return intervals.multiply(other.range, lowered)
        case Op.POWER, 1:
            return intervals.multiply(intervals.power(other.range, own.range), intervals.log(other.range))
        case Op.MAX, _:
            return intervals.less(other.range, own.range)
        case Op.MIN, _:
            return intervals.less(own.range, other.range)
        case Op.ABS, _:
            return Interval(np.where(own.range.low >= 0, 1.0, -1.0), np.where(own.range.high < 0, -1.0, 1.0))
        case Op.EXP, _:
            return intervals.exp(own.range)
        case Op.LOG, _:
            return intervals.divide(_ONE, own.range)
    assert op is Op.SQRT
    root = intervals.sqrt(own.range)
    return intervals.divide(_ONE, intervals.add(root, root))


def _times(x: Interval, y: Interval) -> Interval:
    return y if x is _ONE else x if y is _ONE else intervals.multiply(x, y)


def _negated(x: Interval) -> Interval:
    return Interval(-x.high, -x.low)


def _where(condition: Doubles, x: Interval, y: Interval) -> Interval:
    return Interval(np.where(condition, x.low, y.low), np.where(condition, x.high, y.high))
