"""The compiled sweep of local search for the makespan."""

from typing import NamedTuple

from celadon.model.numbers.arrays import Floats, Indices
from celadon.runtime.compiler import inlined, kernel

SWAP, LATER, EARLIER = 0, 1, 2  # of positions i < j: they swap, i moves to j, or j moves to i
NO_MOVE = -1
LEAST_GAIN = 1e-13  # above rounding, so that ties cannot make the search cycle


class Jobs(NamedTuple):
    rates: Floats
    basic_times: Floats  # in units of the largest


class Positions(NamedTuple):
    """A time at position k is in units of a reference finish there, so nothing overflows.

    A job that starts at t ends at ``t * (carry[k] + rate * growth[k]) + basic_time * work[k]``.
    """

    carry: Floats
    growth: Floats
    work: Floats
    influence: Floats  # by what share the makespan falls, for each share by which this finish falls


class Stretch(NamedTuple):
    """The moves to try: from each position in ``range(begin, end)``, to at most `reach` positions later."""

    begin: int
    end: int
    reach: int


@inlined
def _factor(jobs: Jobs, positions: Positions, job: int, position: int) -> float:
    return float(positions.carry[position] + jobs.rates[job] * positions.growth[position])


@inlined
def _finish(jobs: Jobs, positions: Positions, job: int, position: int, start: float) -> float:
    work = jobs.basic_times[job] * positions.work[position]
    return float(start * _factor(jobs, positions, job, position) + work)


@inlined
def make_move(order: Indices, move: int, i: int, j: int) -> None:
    """Apply a move between two positions, in place."""
    if move == SWAP:
        order[i], order[j] = order[j], order[i]
    elif move == LATER:
        for k in range(i, j):
            order[k], order[k + 1] = order[k + 1], order[k]
    elif move == EARLIER:
        for k in range(j, i, -1):
            order[k], order[k - 1] = order[k - 1], order[k]


@inlined
def _best_move(
    order: Indices, jobs: Jobs, positions: Positions, i: int, reach: int, start: float
) -> tuple[int, int]:
    """A move between i and j helps exactly if it lowers the finish of j.

    As j grows, the jobs between are carried as a map ``t -> slope * t + offset``, so each move costs O(1).
    """
    first = order[i]
    first_finish = _finish(jobs, positions, first, i, start)
    finish = first_finish  # of position j - 1, as the order stands
    slope = 1.0  # of the jobs between i and j, where they stand
    pulled = start  # the finish of those jobs, each one position earlier
    pushed_slope, pushed_offset = 1.0, 0.0  # of jobs i..j-1, each one position later
    best_gain, best_move, best_j = LEAST_GAIN, NO_MOVE, i
    for j in range(i + 1, min(i + reach + 1, len(order))):
        last = order[j]
        last_in_front = _finish(jobs, positions, last, i, start)
        swapped = _finish(jobs, positions, first, j, finish + (last_in_front - first_finish) * slope)

        pulled = _finish(jobs, positions, last, j - 1, pulled)
        later = _finish(jobs, positions, first, j, pulled)

        pushed_slope *= _factor(jobs, positions, order[j - 1], j)
        pushed_offset = _finish(jobs, positions, order[j - 1], j, pushed_offset)
        earlier = pushed_slope * last_in_front + pushed_offset

        slope *= _factor(jobs, positions, last, j)
        finish = _finish(jobs, positions, last, j, finish)
        least = min(swapped, later, earlier)
        if (finish - least) * positions.influence[j] > best_gain * finish:
            best_gain, best_j = (finish - least) * positions.influence[j] / finish, j
            best_move = SWAP if least == swapped else LATER if least == later else EARLIER
    return best_move, best_j


@kernel
def sweep(order: Indices, jobs: Jobs, positions: Positions, stretch: Stretch, start: float) -> float:
    """Make each position's best move. Takes the finish before the stretch, and returns the one after it."""
    for i in range(stretch.begin, stretch.end):
        move, j = _best_move(order, jobs, positions, i, stretch.reach, start)
        make_move(order, move, i, j)
        start = _finish(jobs, positions, order[i], i, start)
    return start
