"""Intervals whose ends may be infinite. They hold a formula's value wherever it has one."""

from collections.abc import Mapping

import numpy as np

from celadon.model.formulas import intervals
from celadon.model.formulas.intervals import Doubles, Interval, hull, of_fraction
from celadon.model.formulas.slopes import slope_product, slope_sum
from celadon.model.formulas.tree import Node, Op

_ONE = Interval(np.float64(1), np.float64(1))
_ANYTHING = Interval(np.float64(-np.inf), np.float64(np.inf))


def unbounded_enclosure(tree: Node, values: Mapping[str, Interval]) -> Interval:
    """As `enclosure_of`, but an end is infinite where that would be NaN."""

    def enclosed(node: Node) -> Interval:
        if not node.parts:
            return values[node.name] if node.name else of_fraction(node.number)
        parts = list(map(enclosed, node.parts))
        found = intervals.OPERATIONS[node.op](*parts)
        return found if np.all(found.is_known) else _where(found.is_known, found, _applied(node.op, *parts))

    with np.errstate(all="ignore"):
        return enclosed(tree)


def _where(condition: Doubles, x: Interval, y: Interval) -> Interval:
    return Interval(np.where(condition, x.low, y.low), np.where(condition, x.high, y.high))


def _negated(x: Interval) -> Interval:
    return Interval(-x.high, -x.low)


def _rising(op: Op, x: Interval) -> Interval:
    """Of exp, log or sqrt."""
    low, high = (intervals.OPERATIONS[op](Interval(end, end)) for end in x)
    return Interval(np.fmax(low.low, -np.inf if op is Op.LOG else 0.0), np.fmin(high.high, np.inf))


def _reciprocal(x: Interval) -> Interval:
    least, most = (intervals.divide(_ONE, Interval(end, end)) for end in reversed(intervals.absolute(x)))
    size = Interval(np.fmax(least.low, 0.0), np.fmin(most.high, np.inf))
    return _where(x.low >= 0, size, _where(x.high <= 0, _negated(size), _ANYTHING))


def _applied(op: Op, x: Interval, *others: Interval) -> Interval:
    match op, others:
        case Op.ADD, [y]:
            return slope_sum(x, y)
        case Op.SUBTRACT, [y]:
            return slope_sum(x, _negated(y))
        case Op.MULTIPLY, [y]:
            return slope_product(x, y)
        case Op.DIVIDE, [y]:
            return slope_product(x, _reciprocal(y))
        case Op.POWER, [y]:
            size = _rising(Op.EXP, slope_product(y, _rising(Op.LOG, intervals.absolute(x))))
            is_even = (y.low == y.high) & (y.low % 2 == 0)
            return _where((x.low >= 0) | is_even, size, hull(size, _negated(size)))
        case Op.IF, [if_so, if_not]:
            return _where(x.low == 1, if_so, _where(x.high == 0, if_not, hull(if_so, if_not)))
        case Op.EXP | Op.LOG | Op.SQRT, _:
            return _rising(op, x)
    return _ANYTHING
