"""The compiled descent of local search for any objective. Of two equal costs, the earlier end wins."""

from typing import NamedTuple

from celadon.heuristics.local_search.makespan_kernel import EARLIER, LATER, SWAP, make_move
from celadon.model.numbers.arrays import Floats, Indices
from celadon.runtime.compiler import inlined, kernel
from celadon.timing.step_kernel import Packed, charged, finish_of

_LEAST_GAIN = 1e-12  # relative, and above rounding, so that ties cannot make the search cycle


class Walk(NamedTuple):
    """An order, and its label after each number of jobs from 0 to n."""

    order: Indices
    finish: Floats
    cost: Floats
    done: Floats  # the sum of the basic times


class Effort(NamedTuple):
    reach: int  # the most positions that a move spans
    steps: int  # return after timing about this many jobs


@inlined
def _time_from(packed: Packed, walk: Walk, begin: int) -> None:
    for position in range(begin, len(walk.order)):
        job = walk.order[position]
        walk.finish[position + 1] = finish_of(
            packed.timing, job, position, walk.finish[position], walk.done[position]
        )
        walk.done[position + 1] = walk.done[position] + packed.timing.basic_times[job]
        walk.cost[position + 1] = charged(packed, walk.cost[position], job, walk.finish[position + 1])


@kernel
def time_walk(packed: Packed, walk: Walk) -> None:
    """Set the labels of the walk's order."""
    walk.finish[0], walk.cost[0], walk.done[0] = packed.start, packed.no_cost, 0.0
    _time_from(packed, walk, 0)


@inlined
def job_after(move: int, order: Indices, i: int, j: int, position: int) -> int:
    """The job that a move puts in a position from i to j."""
    if position == i and move != LATER:
        return int(order[j])
    if position == j and move != EARLIER:
        return int(order[i])
    return int(order[position + (move == LATER) - (move == EARLIER)])


@inlined
def _helps(packed: Packed, walk: Walk, move: int, i: int, j: int) -> bool:
    size = len(walk.order)
    finish, cost, done, total = walk.finish[i], walk.cost[i], walk.done[i], walk.cost[size]
    for position in range(i, size):
        job = job_after(move, walk.order, i, j, position) if position <= j else walk.order[position]
        finish = finish_of(packed.timing, job, position, finish, done)
        cost, done = charged(packed, cost, job, finish), done + packed.timing.basic_times[job]
        is_no_earlier = finish >= walk.finish[position + 1] * (1 - _LEAST_GAIN)
        if cost > total or (position >= j and is_no_earlier and cost >= walk.cost[position + 1]):
            return False
    is_cheaper = cost < total - _LEAST_GAIN * abs(total)
    return bool(is_cheaper or finish < walk.finish[size] * (1 - _LEAST_GAIN))


@kernel
def go_round(packed: Packed, walk: Walk, begin: int, fruitless: int, effort: Effort) -> tuple[int, int]:
    """Go round the positions from `begin`, making each move that helps, until a whole round finds none.

    `fruitless` counts the positions since the last gain. Returns where to go on, and that count: n at the
    end.
    """
    size, i, steps = len(walk.order), begin, 0
    while fruitless < size and steps < effort.steps:
        fruitless += 1
        for j in range(i + 1, min(i + effort.reach + 1, size)):
            steps += size - i
            for move in (SWAP, LATER, EARLIER):
                if (move == SWAP or j > i + 1) and _helps(packed, walk, move, i, j):
                    make_move(walk.order, move, i, j)
                    _time_from(packed, walk, i)
                    fruitless = 0
        i = (i + 1) % size
    return i, fruitless
