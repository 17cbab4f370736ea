"""From the partial schedules of one length to those of the next.

A *label* is a set of jobs, and a row of intervals for what is carried. Unless labels are merged with `HOPE`,
those hold the true numbers of one order. With it, a label may stand for several orders, and its row holds a
point that dominates them all.
"""

import math
from typing import NamedTuple

from celadon.exact.general.outlook_kernel import Outlook, least_objective
from celadon.exact.general.space_kernel import Space, clamp, collapse, may_follow, widen
from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.problem.step import Rule
from celadon.model.problem.survey import LESS, MORE, NEITHER
from celadon.runtime.compiler import Matrix, inlined, kernel
from celadon.timing.carried_kernel import advance, copy_row, surely_met_guards

# When a label gives way to another of its set: never, if it is surely dominated, or if it nearly is.
NEVER, SURE, HOPE = range(3)
JOB_BITS = 6

_ROUNDING = 1e-13
_OPERATIONS_PER_CALL = 10_000_000
# Where hardly any label dominates another, comparing them all would cost more than it saves. So each new
# label earns a few comparisons, and each that gives way earns many. No label uses more than the most.
_RIVALS_PER_LABEL, _RIVALS_PER_SUCCESS, _MOST_RIVALS = 16, 200, 2000
_MIXER = 0x2545F4914F6CDD1D


class Layer(NamedTuple):
    """Labels of one length."""

    subset: Indices
    origin: Indices  # the label that it extends, shifted up by JOB_BITS, and the job that it adds
    bound: Floats  # on the objective of any completion. It is infinite for a label that has given way
    rows: Matrix


class Buckets(NamedTuple):
    """A hash table of a layer. Labels that can be compared are in one chain. Each entry is a label plus 1."""

    first: Indices  # by bucket. Their number is a power of 2
    following: Indices  # by label
    earned: Indices  # one number: the comparisons that may still be made


class Stage(NamedTuple):
    done: int  # the number of jobs in each parent
    cutoff: float  # a label whose bound reaches this is dropped
    merging: int
    rows: Matrix  # room for two


@inlined
def _bucket(directions: Indices, subset: int, row: Floats, count: int) -> int:
    """Numbers that must be equal count with their first 30 bits, cut off where no round number lies."""
    key = subset * _MIXER
    for at in range(len(directions)):
        if directions[at] == NEITHER and math.isfinite(row[2 * at]):
            fraction, exponent = math.frexp(row[2 * at] * 1.1)
            key = (key + (key >> 29) + int(fraction * 2.0**30 + 0.37) + exponent) * _MIXER
    return int((key >> 30) & (count - 1))


@inlined
def _stands_for(directions: Indices, row: Floats, other: Floats, merging: int) -> bool:
    for at in range(len(directions)):
        low, high, other_low, other_high = row[2 * at], row[2 * at + 1], other[2 * at], other[2 * at + 1]
        if merging == HOPE:
            is_no_more = low <= other_low + _ROUNDING * abs(other_low)
            is_no_less = high >= other_high - _ROUNDING * abs(other_high)
        else:
            is_no_more, is_no_less = high <= other_low, low >= other_high
        if (directions[at] & LESS and not is_no_more) or (directions[at] & MORE and not is_no_less):
            return False
    return True


@inlined
def _place_among_rivals(directions: Indices, layer: Layer, buckets: Buckets, new: int, merging: int) -> int:
    """Compare the label at `new` with those of its set. Returns where it belongs, or -1 if it gives way."""
    row = layer.rows[new]
    bucket = _bucket(directions, layer.subset[new], row, len(buckets.first))
    place, ahead, rival = new, -1, buckets.first[bucket] - 1
    buckets.earned[0] += _RIVALS_PER_LABEL
    for _ in range(min(buckets.earned[0], _MOST_RIVALS)):
        if rival < 0:
            break
        buckets.earned[0] -= 1
        following, is_beaten = buckets.following[rival] - 1, False
        if layer.subset[rival] == layer.subset[new]:
            if _stands_for(directions, layer.rows[rival], row, merging):
                widen(directions, layer.rows[rival], row, len(directions) if merging == HOPE else 0)
                layer.bound[rival] = min(layer.bound[rival], layer.bound[new])
                buckets.earned[0] += _RIVALS_PER_SUCCESS
                return -1
            is_beaten = _stands_for(directions, row, layer.rows[rival], merging)
        if is_beaten:
            widen(directions, row, layer.rows[rival], len(directions) if merging == HOPE else 0)
            layer.bound[new], layer.bound[rival] = min(layer.bound[new], layer.bound[rival]), math.inf
            if ahead < 0:
                buckets.first[bucket] = following + 1
            else:
                buckets.following[ahead] = following + 1
            buckets.earned[0] += _RIVALS_PER_SUCCESS
            place = rival
        else:
            ahead = rival
        rival = following
    buckets.following[place], buckets.first[bucket] = buckets.first[bucket], place + 1
    return place


@inlined
def _charge_what_is_sure(space: Space, row: Floats, last: Floats) -> None:
    """A maximum may as well be raised now to what it will reach anyway, which makes more labels alike."""
    for at in range(len(space.stepper.rules)):
        if space.stepper.rules[at] == Rule.MAX and space.directions[-1, at] == LESS:
            row[2 * at] = row[2 * at + 1] = max(row[2 * at], last[2 * at])


@inlined
def _bound_of(space: Space, outlook: Outlook, stage: Stage, subset: int, row: Floats) -> float:
    """Put a new label's row in its final form, and bound it."""
    done, count, last = stage.done + 1, len(space.stepper.rules), stage.rows[0]
    is_doubtful = math.isnan(row[0]) and space.ranges[done, 0] == -math.inf
    if is_doubtful or (done < len(space.needs) and not len(outlook.tangents)):
        return -math.inf
    clamp(space, row, done, count)
    if stage.merging == HOPE:
        collapse(space, row, done, count)
    bound = least_objective(space, outlook, subset, done, row, last)
    if stage.merging == HOPE and bound < math.inf:
        _charge_what_is_sure(space, row, last)
    return bound


@kernel
def extend(
    space: Space,
    outlook: Outlook,
    stage: Stage,
    parents: Layer,
    begin: int,
    children: Layer,
    count: int,
    buckets: Buckets,
) -> tuple[int, int]:
    """Add the children of the parents from `begin` on, for a short while or until there is no more room.

    Returns the parent at which to go on, and the number of children.
    """
    size, done = len(space.needs), stage.done
    most_parents = 1 + _OPERATIONS_PER_CALL // (
        size * (len(space.stepper.one_job.code) + _RIVALS_PER_SUCCESS)
    )
    end = min(begin + most_parents, len(parents.subset))
    for parent in range(begin, end):
        if count + size - done > len(children.subset):
            return parent, count
        for job in range(size if parents.bound[parent] < stage.cutoff else 0):
            if not may_follow(space, parents.subset[parent], job):
                continue
            subset, row = parents.subset[parent] | 1 << job, children.rows[count]
            if advance(space.stepper, parents.rows[parent], job, done, row) > 0:
                continue
            is_unsure = stage.merging == SURE and not surely_met_guards(space.stepper)
            bound = max(_bound_of(space, outlook, stage, subset, row), parents.bound[parent])
            if bound >= stage.cutoff:
                continue
            place, children.subset[count], children.bound[count] = count, subset, bound
            if is_unsure:  # it may be infeasible, so it must stand for no other until balls have judged it
                row[0] = math.nan
            elif stage.merging != NEVER:
                place = _place_among_rivals(space.compared[done + 1], children, buckets, count, stage.merging)
            if place >= 0:
                children.subset[place], children.bound[place] = subset, children.bound[count]
                children.origin[place] = parent << JOB_BITS | job
                copy_row(row, children.rows[place])
            count += place == count
    return end, count
