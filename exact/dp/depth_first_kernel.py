"""The compiled walk through all orders.

Each time is an interval, and no partial schedule stands for another.
"""

from typing import NamedTuple

import numpy as np

from celadon.model.formulas.intervals import Interval, add
from celadon.model.numbers.arrays import Floats, Indices
from celadon.runtime.compiler import inlined, kernel
from celadon.timing.formula_kernel import Program, duration_of
from celadon.timing.step_kernel import LATENESS, TARDINESS, Packed, charged

PAUSED, DOUBTFUL, PROMISING, FINISHED = range(4)  # why the walk returns

_STEPS_PER_CALL = 1_000_000
_LOOSE = 1e-11  # a time that is relatively wider is computed again, in balls
_SURELY = 1e-13  # covers the rounding of a bound's few terms


class Jobs(NamedTuple):
    program: Program
    latest_releases: Floats  # by job. The problem holds the same, rounded down
    after: Indices  # by job: the set of its earlier twins
    choices: Indices  # the jobs, in the order in which they are tried


class Outlook(NamedTuple):
    """By set: what the other jobs add. Both are empty if nothing may be pruned."""

    rest: Floats  # a completion from time t costs at least ``weight * t + rest``
    weight: Floats


class Path(NamedTuple):
    """The partial order in hand. All but the first are by its length, from 0."""

    order: Indices
    tried: Indices  # how many of the choices
    subset: Indices
    earliest: Floats
    latest: Floats
    cost: Floats
    done: Floats


@inlined
def _bound(packed: Packed, outlook: Outlook, subset: int, time: float, cost: float) -> float:
    as_if_next = cost
    for job in range(len(packed.weights)):
        if not subset >> job & 1:
            as_if_next = charged(packed, as_if_next, job, time)
    moving, rest = outlook.weight[subset] * time, outlook.rest[subset]
    later = moving + rest - _SURELY * (moving + abs(rest))
    if packed.charge == LATENESS:
        return float(max(as_if_next, later))
    return float(max(as_if_next, cost + later)) if packed.charge == TARDINESS else as_if_next


@inlined
def _extend(packed: Packed, jobs: Jobs, path: Path, length: int, job: int) -> bool:
    """Returns whether the new finish is tight, and its duration surely 0 or more."""
    starts = Interval(
        np.float64(max(path.earliest[length], packed.timing.release_dates[job])),
        np.float64(max(path.latest[length], jobs.latest_releases[job])),
    )
    least, most = duration_of(jobs.program, job, length, starts.low, starts.high, path.done[length])
    low, high = add(starts, Interval(np.float64(least), np.float64(most)))
    path.order[length], path.subset[length + 1] = job, path.subset[length] | 1 << job
    path.earliest[length + 1], path.latest[length + 1] = low, high
    path.done[length + 1] = path.done[length] + packed.timing.basic_times[job]
    return bool(least >= 0 and high - low <= _LOOSE * low and most < 1e290)


@kernel
def walk(
    packed: Packed, jobs: Jobs, outlook: Outlook, path: Path, length: int, is_new: bool, cutoff: float
) -> tuple[int, int]:
    """Go on from a path of this length, whose last job `is_new` if it is not yet charged.

    Returns why it stops, and the length. After DOUBTFUL the caller must set the last finish.
    """
    size = len(packed.weights)
    for _ in range(_STEPS_PER_CALL):
        if is_new:
            time, is_new = path.earliest[length], False
            cost = path.cost[length] = charged(packed, path.cost[length - 1], path.order[length - 1], time)
            path.tried[length] = 0
            if length == size:
                path.tried[length] = size
                if cost < cutoff:
                    return PROMISING, length
            elif len(outlook.rest) and _bound(packed, outlook, path.subset[length], time, cost) >= cutoff:
                path.tried[length] = size
        if path.tried[length] == size:
            if length == 0:
                return FINISHED, 0
            length -= 1
            continue
        job, subset = jobs.choices[path.tried[length]], path.subset[length]
        path.tried[length] += 1
        if not subset >> job & 1 and jobs.after[job] & ~subset == 0:
            if not _extend(packed, jobs, path, length, job):
                return DOUBTFUL, length + 1
            length, is_new = length + 1, True
    if is_new:  # try that job again next time
        length -= 1
        path.tried[length] -= 1
    return PAUSED, length
