"""How fast a formula can change with one name, by proof over a range and never by sampling.

A *slope* is an interval that holds (f(y) - f(x)) / (y - x) for all x < y in the range. Its upper end is
infinite where f may jump up, and its lower end where f may jump down.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from celadon.model.formulas import intervals
from celadon.model.formulas.algebra import as_line, expanded
from celadon.model.formulas.intervals import Doubles, Interval, chosen, enclosure_of, hull, of_fraction
from celadon.model.formulas.periods import PERIOD, PHASE, Periodic, periodic_forms
from celadon.model.formulas.tree import ONE, ZERO, Node, Op, applied

_FLAT, _UNIT = of_fraction(ZERO.number), of_fraction(ONE.number)
_UPWARDS = Interval(np.float64(0), np.float64(np.inf))


class Change(NamedTuple):
    """The slope means nothing where the value is not known."""

    value: Interval
    slope: Interval


def change_of(tree: Node, name: str, values: Mapping[str, Interval]) -> Change:
    """Enclose a formula's value, and its slope in one name, over the ranges of all its names."""
    with np.errstate(all="ignore"):
        change = _part_by_part(tree, name, values)
        for form in periodic_forms(tree, name):
            other = _period_by_period(form, values)
            is_known = change.value.is_known & other.value.is_known
            change = Change._make(_narrowed(*pair, is_known) for pair in zip(change, other, strict=True))
    return change


def _narrowed(x: Interval, y: Interval, is_known: Doubles) -> Interval:
    """What both enclose. Two slopes may have nothing in common where the range is one point."""
    low, high = np.fmax(x.low, y.low), np.fmin(x.high, y.high)
    return chosen(_flag(is_known & (low <= high)), Interval(low, high), x)


def _period_by_period(form: Periodic, values: Mapping[str, Interval]) -> Change:
    """Any difference of two values is made up of changes within periods, and of jumps at their edges."""
    inverse = intervals.divide(_UNIT, enclosure_of(form.rise, values))  # unknown if the line may be flat
    length = _narrowed(inverse, enclosure_of(form.length, values), inverse.is_known)
    ranges = {**values, PERIOD: intervals.floor(enclosure_of(form.line, values)), PHASE: hull(_FLAT, length)}
    value, slope = _part_by_part(form.within, PHASE, ranges)
    for jump in form.jumps:
        forwards = slope_product(enclosure_of(jump, ranges), length)
        slope = slope_sum(slope, slope_product(forwards, _UPWARDS))
    return Change(
        chosen(_flag(length.is_known), hull(value, enclosure_of(form.at_edge, ranges)), length), slope
    )


def _part_by_part(tree: Node, name: str, values: Mapping[str, Interval]) -> Change:
    def changed(node: Node) -> Change:
        if name not in node.names:
            return Change(enclosure_of(node, values), _FLAT)
        if node.op is Op.NAME:
            return Change(values[name], _UNIT)
        parts = [changed(part) for part in node.parts]
        value = intervals.OPERATIONS[node.op](*(part.value for part in parts))
        if node.op is Op.IF:
            jump = _jump_of(node, name)
            slope = _of_choice(None if jump is None else enclosure_of(jump, values), *parts)
        else:
            slope = _slope(node.op, value, *parts)
        return Change(value, chosen(_flag(value.low == value.high), _FLAT, slope))

    return changed(tree)


def _flag(truth: Doubles) -> Interval:
    return Interval(1.0 * truth, 1.0 * truth)


def _open(x: Interval) -> Interval:
    """An end that is not known is infinite."""
    return Interval(np.where(np.isnan(x.low), -np.inf, x.low), np.where(np.isnan(x.high), np.inf, x.high))


def _finite_part(x: Interval) -> Interval:
    """With each infinite end moved in to the other end, or to 0."""
    high = np.where(np.isinf(x.high), np.where(np.isinf(x.low), 0.0, x.low), x.high)
    return Interval(np.where(np.isinf(x.low), high, x.low), high)


def _unbounded(x: Interval, downwards: Doubles, upwards: Doubles) -> Interval:
    return _open(Interval(np.where(downwards, -np.inf, x.low), np.where(upwards, np.inf, x.high)))


def slope_sum(x: Interval, y: Interval) -> Interval:
    """Encloses x + y, where ends may be infinite."""
    total = intervals.add(_finite_part(x), _finite_part(y))
    return _unbounded(total, np.isinf(x.low) | np.isinf(y.low), np.isinf(x.high) | np.isinf(y.high))


def slope_product(x: Interval, y: Interval) -> Interval:
    """Encloses x * y, where ends may be infinite. A factor of 0 gives 0."""
    x, y = _open(x), _open(y)
    downwards = upwards = np.False_
    for one, other in ((x, y), (y, x)):
        upwards = upwards | (np.isinf(one.high) & (other.high > 0)) | (np.isinf(one.low) & (other.low < 0))
        downwards = (
            downwards | (np.isinf(one.high) & (other.low < 0)) | (np.isinf(one.low) & (other.high > 0))
        )
    return _unbounded(intervals.multiply(_finite_part(x), _finite_part(y)), downwards, upwards)


def _negated(x: Interval) -> Interval:
    return Interval(-x.high, -x.low)


def _positive(x: Interval) -> Interval:
    """For a number that is known to be 0 or more."""
    return Interval(np.fmax(x.low, 0.0), _open(x).high)


def _slope(op: Op, value: Interval, x: Change, y: Change | None = None) -> Interval:
    """By the mean value theorem, where the operation is smooth."""
    if y is None:
        return slope_product(_derivative(op, value, x.value), x.slope)
    match op:
        case Op.ADD:
            return slope_sum(x.slope, y.slope)
        case Op.SUBTRACT:
            return slope_sum(x.slope, _negated(y.slope))
        case Op.MULTIPLY:
            return slope_sum(slope_product(y.value, x.slope), slope_product(x.value, y.slope))
        case Op.DIVIDE:
            change = slope_sum(x.slope, _negated(slope_product(value, y.slope)))
            return slope_product(change, intervals.divide(_UNIT, y.value))
        case Op.POWER:
            lowered = intervals.power(x.value, intervals.subtract(y.value, _UNIT))
            lowered = chosen(_flag(x.value.low >= 0), _positive(lowered), lowered)
            by_exponent = slope_product(value, intervals.log(x.value))
            return slope_sum(
                slope_product(slope_product(y.value, lowered), x.slope), slope_product(by_exponent, y.slope)
            )
        case Op.MIN | Op.MAX:
            smaller, larger = (x, y) if op is Op.MIN else (y, x)
            is_x, is_y = smaller.value.high <= larger.value.low, larger.value.high <= smaller.value.low
            return chosen(_flag(is_x), x.slope, chosen(_flag(is_y), y.slope, hull(x.slope, y.slope)))
        case Op.LESS | Op.AT_MOST:
            return slope_product(_UPWARDS, slope_sum(y.slope, _negated(x.slope)))
    return hull(_UPWARDS, _negated(_UPWARDS))


def _derivative(op: Op, value: Interval, x: Interval) -> Interval:
    match op:
        case Op.ABS:
            return Interval(np.where(x.low < 0, -1.0, 1.0), np.where((x.high > 0) | (x.low >= 0), 1.0, -1.0))
        case Op.EXP:
            return value
        case Op.LOG:
            return _positive(intervals.divide(_UNIT, x))
        case Op.SQRT:
            return _positive(intervals.divide(_UNIT, intervals.add(value, value)))
    return _UPWARDS


def _of_choice(jump: Interval | None, condition: Change, if_so: Change, if_not: Change) -> Interval:
    """Between the branches the value moves by their difference, each time that the condition turns true."""
    difference = intervals.subtract(if_so.value, if_not.value)
    if jump is not None:
        difference = chosen(_flag(jump.is_known), jump, difference)
    across = slope_sum(hull(if_so.slope, if_not.slope), slope_product(difference, condition.slope))
    is_true, is_false = _flag(condition.value.low == 1), _flag(condition.value.high == 0)
    return chosen(is_true, if_so.slope, chosen(is_false, if_not.slope, across))


@lru_cache(maxsize=1000)
def _jump_of(choice: Node, name: str) -> Node | None:
    """The difference of the branches at the one point where the condition turns, if there is such a point."""
    condition, if_so, if_not = choice.parts
    if condition.op not in (Op.LESS, Op.AT_MOST):
        return None
    if (line := as_line(applied(Op.SUBTRACT, *condition.parts), name)) is None:
        return None
    turn = applied(Op.DIVIDE, applied(Op.SUBTRACT, ZERO, line.intercept), line.slope)
    return expanded(applied(Op.SUBTRACT, if_so, if_not).substituted({name: turn}))
