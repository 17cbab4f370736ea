"""The compiled descent of local search for any problem. Faults count first, and then the objective."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from celadon.heuristics.local_search.any_objective_kernel import Effort, job_after
from celadon.heuristics.local_search.makespan_kernel import EARLIER, LATER, SWAP, make_move
from celadon.model.numbers.arrays import Floats, Indices
from celadon.runtime.compiler import Matrix, inlined, kernel
from celadon.timing.carried_kernel import Stepper, advance, at_the_end, copy_row

_LEAST_GAIN = 1e-12  # relative, and above rounding, so that ties cannot make the search cycle

Precedes = Annotated[NDArray[np.bool_], 2]  # [i, j]: job i must go before job j


class Walk(NamedTuple):
    """An order, and what it carries after each number of jobs from 0 to n."""

    order: Indices
    rows: Matrix  # and one more, as room for a trial
    faults: Floats  # of the guards, summed so far
    worth: Floats  # of the whole order: all its faults, and its objective


@inlined
def _worth(stepper: Stepper, row: Floats, faults: float) -> tuple[float, float]:
    """An order that may have no value counts as the worst."""
    objective, fault = at_the_end(stepper, row)
    if math.isnan(objective + fault + faults + row[0]):
        return math.inf, math.inf
    return faults + fault, objective


@kernel
def time_walk(stepper: Stepper, walk: Walk, begin: int) -> None:
    """Set all that follows from the walk's order, from a position on."""
    size = len(walk.order)
    copy_row(stepper.first, walk.rows[0])
    for position in range(begin, size):
        fault = advance(stepper, walk.rows[position], walk.order[position], position, walk.rows[position + 1])
        walk.faults[position + 1] = walk.faults[position] + fault
    walk.worth[0], walk.worth[1] = _worth(stepper, walk.rows[size], walk.faults[size])


@inlined
def _is_allowed(precedes: Precedes, order: Indices, move: int, i: int, j: int) -> bool:
    for between in range(i, j + 1):
        if move != EARLIER and precedes[order[i], order[between]]:
            return False
        if move != LATER and precedes[order[between], order[j]]:
            return False
    return True


@inlined
def _helps(stepper: Stepper, walk: Walk, move: int, i: int, j: int) -> bool:
    row, faults = walk.rows[-1], walk.faults[i]
    copy_row(walk.rows[i], row)
    for position in range(i, len(walk.order)):
        job = job_after(move, walk.order, i, j, position) if position <= j else walk.order[position]
        faults += advance(stepper, row, job, position, row)
        if faults > walk.worth[0]:
            return False
    faults, objective = _worth(stepper, row, faults)
    if faults < walk.worth[0] * (1 - _LEAST_GAIN):
        return True
    return bool(faults <= walk.worth[0] and objective < walk.worth[1] - _LEAST_GAIN * abs(walk.worth[1]))


@kernel
def go_round(
    stepper: Stepper, precedes: Precedes, walk: Walk, begin: int, fruitless: int, effort: Effort
) -> tuple[int, int]:
    """As `go_round` of any_objective_kernel. The order must meet the precedences, and goes on doing so."""
    size, i, steps = len(walk.order), begin, 0
    while fruitless < size and steps < effort.steps:
        fruitless += 1
        for j in range(i + 1, min(i + effort.reach + 1, size)):
            steps += size - i
            for move in (SWAP, LATER, EARLIER):
                is_new = move == SWAP or j > i + 1
                if (
                    is_new
                    and _is_allowed(precedes, walk.order, move, i, j)
                    and _helps(stepper, walk, move, i, j)
                ):
                    make_move(walk.order, move, i, j)
                    time_walk(stepper, walk, i)
                    fruitless = 0
        i = (i + 1) % size
    return i, fruitless
