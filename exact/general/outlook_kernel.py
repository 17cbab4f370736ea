"""Bounds on what a partial schedule will carry in the end, and the two passes over the sets that find them.

A *target* is a carried number that the objective or a limit reads, with a sign: times that, less is better.
For each set and target there is a *tangent*: a linear function of the state that no completion gets below.
It is exact at the set's *anchor*, a corner of the box that holds the state of every order of the set.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from celadon.exact.general.space_kernel import Space, clamp, collapse, may_follow, size_of, widen
from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.problem.step import Rule
from celadon.runtime.compiler import Matrix, inlined, kernel
from celadon.timing.carried_kernel import advance, at_the_end, copy_row

_ROUNDING = 2.0**-51  # of a sum or a product, with room for the rounding of this allowance itself
_NO_MAXIMUM_YET = -1e308


class Outlook(NamedTuple):
    """`boxes` and `tangents` have a row for each set, or only for each number of jobs done."""

    is_by_set: bool
    places: Indices  # by target: its carried number
    signs: Floats
    # By the number of jobs done, and by number of the state: 1 if the anchor is the low end, -1 if it is the
    # high end, and 0 if tangents are flat in that number, and hold on its whole interval.
    sides: Matrix
    boxes: Matrix  # the state's intervals. A set that no order reaches begins with infinity
    tangents: Annotated[NDArray[np.float64], 3]  # by target: its value at the anchor, then its slopes


class Slopes(NamedTuple):
    """By position and job. The last axis is the number of the state that moves away from its anchor."""

    charged: Annotated[NDArray[np.float64], 4]  # by target: the least slope of its term
    least_passed: Annotated[NDArray[np.float64], 4]  # by number: of its distance from the next anchor
    most_passed: Annotated[NDArray[np.float64], 4]


@inlined
def _lowered_sum(x: float, y: float) -> float:
    """Not above the true sum, even if y is itself a rounded product."""
    return x + y - _ROUNDING * (abs(x) + abs(y)) if y != 0 and x != math.inf else x


@inlined
def _on_tangent(outlook: Outlook, index: int, done: int, target: int, row: Floats) -> float:
    """The least that the tangent is on the row's intervals. `index` is the tangent's row."""
    value = outlook.tangents[index, target, 0]
    for at in range(outlook.sides.shape[1]):
        side, slope = outlook.sides[done, at], outlook.tangents[index, target, 1 + at]
        if side * slope != 0:
            anchor = outlook.boxes[index, 2 * at + (side < 0)]
            value = _lowered_sum(value, side * slope * (row[2 * at + (side * slope < 0)] - anchor))
    return value if value > -math.inf else -math.inf


@inlined
def least_objective(
    space: Space, outlook: Outlook, subset: int, done: int, row: Floats, last: Floats
) -> float:
    """No feasible completion has a smaller objective. It leaves in `last` the best that one could carry."""
    stepper, size = space.stepper, len(space.needs)
    index = subset if outlook.is_by_set else done
    copy_row(row if done == size else space.ranges[size], last)
    for target in range(len(outlook.places) if done < size else 0):
        at, sign = outlook.places[target], outlook.signs[target]
        least = _on_tangent(outlook, index, done, target, row)
        if least == math.inf:
            return math.inf
        if stepper.rules[at] == Rule.ADD:
            least = _lowered_sum(sign * row[2 * at + (sign < 0)], least)
        elif stepper.rules[at] == Rule.MAX:
            least = max(least, row[2 * at])
        if least > sign * last[2 * at + (sign < 0)]:
            last[2 * at + (sign < 0)] = min(max(sign * least, last[2 * at]), last[2 * at + 1])
    collapse(space, last, size, len(stepper.rules))
    objective, fault = at_the_end(stepper, last)
    if fault > 0:
        return math.inf
    return objective if fault == 0 and objective > -math.inf else -math.inf


@inlined
def _start_from(space: Space, box: Floats, row: Floats) -> None:
    """The row of a set's state, with totals from which a step gives the terms alone."""
    for at in range(len(row)):
        if at < len(box):
            row[at] = box[at]
        else:
            row[at] = _NO_MAXIMUM_YET if space.stepper.rules[at // 2] == Rule.MAX else 0.0


@kernel
def enclose_sets(space: Space, outlook: Outlook, begin: int, end: int, rows: Matrix) -> None:
    """Pass the boxes of these sets on to the sets with one more job. `rows` is room for two."""
    before, after, count = rows[0], rows[1], outlook.sides.shape[1]
    for subset in range(begin, end):
        if outlook.boxes[subset, 0] == math.inf:
            continue
        done = size_of(subset)
        collapse(space, outlook.boxes[subset], done, count)
        _start_from(space, outlook.boxes[subset], before)
        for job in range(len(space.needs)):
            if may_follow(space, subset, job) and not advance(space.stepper, before, job, done, after) > 0:
                clamp(space, after, done + 1, count)
                box = outlook.boxes[subset | 1 << job]
                if box[0] == math.inf:
                    copy_row(after[: 2 * count], box)
                widen(space.directions[done + 1], box, after, count)


@inlined
def _passed_slope(slopes: Slopes, later: Floats, done: int, job: int, source: int) -> float:
    """The least slope of the next set's tangent, `later`, in one number of the state before the job."""
    slope = 0.0
    for at in range(len(later) - 1):
        if later[1 + at] != 0:
            passed = slopes.least_passed if later[1 + at] > 0 else slopes.most_passed
            slope = _lowered_sum(slope, later[1 + at] * passed[done, job, at, source])
    return slope


@inlined
def _lower_to_job(
    space: Space, outlook: Outlook, slopes: Slopes, subset: int, done: int, job: int, after: Floats
) -> None:
    """Lower the set's tangents to those of the completions that begin with this job."""
    following = subset | 1 << job
    for target in range(len(outlook.places)):
        at, sign = outlook.places[target], outlook.signs[target]
        rule, tangent = space.stepper.rules[at], outlook.tangents[subset, target]
        later = _on_tangent(outlook, following, done + 1, target, after)
        if later == math.inf:
            return
        term = sign * after[2 * at + (sign < 0)] if after[2 * at] <= after[2 * at + 1] else -math.inf
        # A maximum is at least either of its parts, so the one that is larger at the anchor is taken.
        has_term = rule == Rule.ADD or (rule == Rule.MAX and term > later)
        has_later = rule == Rule.ADD or not has_term
        tangent[0] = min(tangent[0], _lowered_sum(term if has_term else 0.0, later if has_later else 0.0))
        for source in range(len(tangent) - 1):
            slope = _passed_slope(slopes, outlook.tangents[following, target], done, job, source)
            own = slopes.charged[done, job, target, source] if has_term else 0.0
            tangent[1 + source] = min(tangent[1 + source], _lowered_sum(own, slope if has_later else 0.0))


@kernel
def fit_tangents(space: Space, outlook: Outlook, slopes: Slopes, begin: int, end: int, rows: Matrix) -> None:
    """Set the tangents of these sets, the last first. They start at infinity, which means no completion."""
    anchor, after = rows[0], rows[1]
    for subset in range(end - 1, begin - 1, -1):
        if outlook.boxes[subset, 0] == math.inf:
            continue
        done = size_of(subset)
        _start_from(space, outlook.boxes[subset], anchor)
        for at in range(outlook.sides.shape[1]):
            if outlook.sides[done, at]:
                anchor[2 * at] = anchor[2 * at + 1] = anchor[2 * at + (outlook.sides[done, at] < 0)]
        for job in range(len(space.needs)):
            if may_follow(space, subset, job) and not advance(space.stepper, anchor, job, done, after) > 0:
                _lower_to_job(space, outlook, slopes, subset, done, job, after)
