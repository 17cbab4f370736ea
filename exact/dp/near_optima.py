"""Every order that may be within a tolerance of the optimum, for any objective, as arrays of prefixes.

Each prefix has its finish and cost from below and from above. It is dropped only if it is surely beaten by
more than the tolerance, so the true near-optimal orders are all among those returned.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from celadon.model.errors import TooLargeError
from celadon.model.formulas.intervals import Interval
from celadon.model.numbers.arrays import EPSILON, Floats, Indices, rows_of
from celadon.runtime.run import Run
from celadon.timing.costing import Costing

MAX_PREFIXES = 2_000_000
MAX_JOBS = 62

_LOW, _HIGH = 0, 1


class Candidates(NamedTuple):
    """A row for each partial order. The two columns of `finish` and `cost` enclose the truth."""

    orders: NDArray[np.int8]
    subset: Indices
    finish: Floats
    cost: Floats


def near_optima(run: Run, costing: Costing, limit: float, slack: float) -> Candidates:
    """The orders that may cost at most `limit`, and at most `slack` more than the optimum."""
    packed, size = costing.packed, costing.size
    prefixes = Candidates(
        orders=np.empty((1, 0), dtype=np.int8),
        subset=np.zeros(1, dtype=np.intp),
        finish=np.array([[packed.start, costing.instance.start * (1 + costing.error)]]),
        cost=np.full((1, 2), packed.no_cost),
    )
    for position in range(size):
        run.check("all optimal schedules", position / size)
        if size > MAX_JOBS or len(prefixes.subset) * (size - position) > MAX_PREFIXES:
            raise TooLargeError(
                f"More than {MAX_PREFIXES:,} partial schedules tie or nearly tie, which is too many to list. "
                "Ask for one schedule: leave --all out, or call solve."
            )
        prefixes = _extended(costing, prefixes, position)
        prefixes = rows_of(prefixes, _least_completions(costing, prefixes) <= limit)
        has_dominance = costing.traits.is_monotone and not costing.objective.is_maximum
        if has_dominance and 0 < position < size - 1:
            prefixes = rows_of(prefixes, ~_is_beaten(costing, prefixes, slack))
    return rows_of(prefixes, prefixes.cost[:, _LOW] <= prefixes.cost[:, _HIGH].min() + slack)


def surely_near_lateness(
    costing: Costing, orders: NDArray[np.int8], best: float, tolerance: float
) -> NDArray[np.bool_]:
    """For each order: whether its gap to the least maximum lateness is surely within the tolerance.

    The divisor of that gap depends on which job is latest, so each job is held to its own.
    """
    all_work = costing.instance.start + costing.instance.basic_times.sum()
    is_near = np.ones(len(orders), dtype=np.bool_)
    for jobs, ends in costing.clock.along(orders.astype(np.intp)):
        lateness = _charged(costing, np.array(-np.inf), jobs, ends.high, _HIGH)
        is_near &= lateness <= best + tolerance * np.maximum(abs(best), np.minimum(ends.low, all_work))
    return is_near


def _charged(costing: Costing, cost: Floats, jobs: Indices | int, finish: Floats, side: int) -> Floats:
    if side == _HIGH:  # the due dates are rounded up
        finish = finish + np.abs(costing.packed.due_dates[jobs]) * costing.error
    with np.errstate(invalid="ignore"):  # a finish that is not known may meet a weight of 0
        total: Floats = costing.objective.combine(cost, costing.costs(jobs, finish))
    way = 1 if side == _HIGH else -1
    return np.where(np.isnan(total), np.inf, total + way * 4 * EPSILON * np.abs(total))


def _extended(costing: Costing, prefixes: Candidates, position: int) -> Candidates:
    parents, jobs = np.nonzero(~prefixes.subset[:, None] >> np.arange(costing.size) & 1)
    done = costing.instance.basic_times[prefixes.orders].sum(axis=1)[parents]
    ends = costing.clock.enclosed(jobs, position, Interval(*prefixes.finish[parents].T), done)
    finish, cost = np.column_stack(ends), np.empty((len(jobs), 2))
    for side in (_LOW, _HIGH):
        cost[:, side] = _charged(costing, prefixes.cost[parents, side], jobs, finish[:, side], side)
    orders = np.column_stack((prefixes.orders[parents], jobs.astype(np.int8)))
    return Candidates(orders, prefixes.subset[parents] | 1 << jobs, finish, cost)


def _least_completions(costing: Costing, prefixes: Candidates) -> Floats:
    """As if every other job came next, as quick as in any later position."""
    cost, length = prefixes.cost[:, _LOW].copy(), prefixes.orders.shape[1]
    if length < costing.size:
        for job in range(costing.size):
            remains = prefixes.subset >> job & 1 == 0
            finish = costing.clock.soonest(job, length, prefixes.finish[remains, _LOW])
            cost[remains] = _charged(costing, cost[remains], job, finish, _LOW)
    return cost


def _is_beaten(costing: Costing, prefixes: Candidates, slack: float) -> NDArray[np.bool_]:
    """Whether another order of the same set is surely no later, and surely cheaper by more than the slack."""
    count = len(prefixes.subset)
    # Each prefix appears twice, as a rival and as a candidate. Sorted by set and time, rivals come first.
    times = np.concatenate((prefixes.finish[:, _HIGH], prefixes.finish[:, _LOW]))
    if costing.traits.has_constant_times:
        times[:] = 0.0
    sets = np.tile(np.unique(prefixes.subset, return_inverse=True)[1], 2)
    events = np.lexsort((times, sets))
    costs, ranks = np.unique(np.append(prefixes.cost[:, _HIGH], np.full(count, np.inf)), return_inverse=True)
    offsets = sets[events] * len(costs)  # so that a running minimum starts afresh with each set
    cheapest_rival = np.empty(2 * count)
    cheapest_rival[events] = costs[np.minimum.accumulate(ranks[events] - offsets) + offsets]
    return cheapest_rival[count:] + slack < prefixes.cost[:, _LOW]
