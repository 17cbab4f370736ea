"""The compiled DP over labels. docs/objectives.md derives its rules.

The invariant: if the optimum is below the cutoff, then at each set size some label's cost, plus the true
least cost of completing its set from its finish, is at most the optimum. A label is dropped only if its own
such sum reaches the cutoff, or another label of its set has one that is no larger.
"""

from typing import NamedTuple

from celadon.model.numbers.arrays import Floats, Indices
from celadon.runtime.compiler import inlined, kernel
from celadon.timing.formula_kernel import least_duration
from celadon.timing.step_kernel import FORMULA, LATENESS, Packed, Timing, charged, finish_of, soonest_finish

JOB_BITS = 6
_SURELY = 1 - 1e-12  # makes a comparison of a few rounded numbers err on the side of keeping a label
_STEPS_PER_CALL = 3_000_000


class Labels(NamedTuple):
    """Those of one set stand together, by rising finish and falling cost."""

    finish: Floats
    cost: Floats
    origin: Indices  # the label that it extends, shifted up by JOB_BITS, and the job that it adds


class Table(NamedTuple):
    labels: Labels
    first: Indices  # by set: where its labels begin. They end where those of the next set do


class Pruning(NamedTuple):
    cutoff: float
    time_tolerance: float
    delays_pass_on: bool
    is_concave: bool


@inlined
def _put(labels: Labels, at: int, finish: float, cost: float, origin: int) -> None:
    labels.finish[at], labels.cost[at], labels.origin[at] = finish, cost, origin


@inlined
def _append(
    labels: Labels, begin: int, end: int, finish: float, cost: float, origin: int, tolerance: float
) -> int:
    """Add a label that is no earlier than any in ``begin..end``, unless it is dominated.

    Returns the new end.
    """
    if end > begin:
        if cost >= labels.cost[end - 1]:
            return end
        if finish <= labels.finish[end - 1] * (
            1 + tolerance
        ):  # one label serves for both: the better of each
            _put(labels, end - 1, labels.finish[end - 1], cost, origin)
            return end
    _put(labels, end, finish, cost, origin)
    return end + 1


@inlined
def _done(timing: Timing, subset: int) -> float:
    """Only a formula can ask for it."""
    done = 0.0
    for job in range(len(timing.basic_times) if timing.kind == FORMULA else 0):
        done += timing.basic_times[job] * (subset >> job & 1)
    return done


@inlined
def _merge(
    packed: Packed, table: Table, subset: int, job: int, size: int, begin: int, end: int, pruning: Pruning
) -> int:
    """Merge the ways to end with `job` into the set's labels at ``begin..end``. Returns their new end."""
    labels, before, tolerance = table.labels, subset ^ 1 << job, pruning.time_tolerance
    waiting = table.first[before + 1] - table.first[before]
    if not waiting:
        return end
    timing, done = packed.timing, _done(packed.timing, before)
    is_steady = timing.kind == FORMULA and not timing.formula.uses_time  # one duration then serves all labels
    duration = least_duration(timing.formula, job, size - 1, 0.0, done) if is_steady else 0.0
    for old in range(end - 1, begin - 1, -1):  # out of the way of the merged labels
        _put(labels, old + waiting, labels.finish[old], labels.cost[old], labels.origin[old])
    old, old_end, end = begin + waiting, end + waiting, begin
    for parent in range(table.first[before], table.first[before + 1]):
        if is_steady:
            finish = (max(labels.finish[parent], timing.release_dates[job]) + duration) * timing.shrink
        else:
            finish = finish_of(timing, job, size - 1, labels.finish[parent], done)
        cost = charged(packed, labels.cost[parent], job, finish)
        if cost >= pruning.cutoff:
            continue
        while old < old_end and labels.finish[old] <= finish:
            end = _append(
                labels, begin, end, labels.finish[old], labels.cost[old], labels.origin[old], tolerance
            )
            old += 1
        end = _append(labels, begin, end, finish, cost, parent << JOB_BITS | job, tolerance)
    for rest in range(old, old_end):
        end = _append(
            labels, begin, end, labels.finish[rest], labels.cost[rest], labels.origin[rest], tolerance
        )
    return end


@inlined
def _outlook(packed: Packed, subset: int, size: int, finish: float, cost: float) -> tuple[float, float]:
    """A bound on any completion, in which every other job comes next; and the weight of the overdue ones."""
    overdue = 0.0
    for job in range(len(packed.weights)):
        if not subset >> job & 1:
            cost = charged(packed, cost, job, soonest_finish(packed.timing, job, size, finish))
            overdue += packed.weights[job] * (packed.due_dates[job] <= finish)
    return cost, overdue


@inlined
def _is_above_chord(labels: Labels, middle: int, finish: float, cost: float) -> bool:
    """Whether a label lies on or above the line from the one before it to this finish and cost."""
    left = middle - 1
    share_of_saving = (labels.cost[left] - labels.cost[middle]) / (labels.cost[left] - cost)
    share_of_delay = (labels.finish[middle] - labels.finish[left]) / (finish - labels.finish[left])
    return bool(share_of_saving <= share_of_delay * _SURELY)


@inlined
def _thin_out(
    packed: Packed, labels: Labels, subset: int, size: int, begin: int, end: int, pruning: Pruning
) -> int:
    """Drop those of a set's labels that cannot lead to a better schedule. Returns their new end."""
    kept, overdue = begin, 0.0
    for label in range(begin, end):
        finish, cost = labels.finish[label], labels.cost[label]
        if kept > begin and pruning.delays_pass_on:
            saving, delay = labels.cost[kept - 1] - cost, finish - labels.finish[kept - 1]
            if saving <= overdue * delay * _SURELY:
                continue
        bound, own_overdue = _outlook(packed, subset, size, finish, cost)
        if bound >= pruning.cutoff:
            continue
        if packed.charge == LATENESS:
            cost = bound  # what is sure to come may as well be charged now, which makes more labels alike
        elif pruning.is_concave:
            while kept > begin + 1 and _is_above_chord(labels, kept - 1, finish, cost):
                kept -= 1
        kept, overdue = _append(labels, begin, kept, finish, cost, labels.origin[label], 0.0), own_overdue
    return kept


@kernel
def fill(packed: Packed, table: Table, begin: int, pruning: Pruning) -> tuple[int, int]:
    """Set the labels of the sets from `begin` on, for a short while or until the arrays are full.

    Returns the set at which to go on, and how many labels the arrays must hold for that.
    """
    steps = 0
    for subset in range(begin, len(table.first) - 1):
        first = end = needed = table.first[subset]
        size = 0
        for job in range(len(packed.weights)):
            if subset >> job & 1:
                size += 1
                needed += table.first[(subset ^ 1 << job) + 1] - table.first[subset ^ 1 << job]
        steps += (2 + needed - first) * (1 + len(packed.timing.formula.program.code))
        if needed > len(table.labels.cost) or (steps > _STEPS_PER_CALL and subset > begin):
            return subset, needed
        if needed > first:
            for job in range(len(packed.weights)):
                if subset >> job & 1:
                    end = _merge(packed, table, subset, job, size, first, end, pruning)
            end = _thin_out(packed, table.labels, subset, size, first, end, pruning)
        table.first[subset + 1] = end
    return len(table.first) - 1, 0
