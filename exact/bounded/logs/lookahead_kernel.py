"""The compiled step of rule 4's recurrence: from one position's table to that of the position before.

A time is a ratio to the centre of its position's grid, and a value is in its table's own unit.
"""

import math
from typing import NamedTuple

import numpy as np

from celadon.model.numbers.arrays import Floats
from celadon.runtime.compiler import kernel


class Choices(NamedTuple):
    """The jobs that the position allows. One that starts at t ends at ``factor * t + work``."""

    factor: Floats
    work: Floats
    discount: Floats  # exp(-v), times the change of unit between the two tables


class Later(NamedTuple):
    """Lower bounds on the concave function F at the position's finish."""

    finishes: Floats  # ascending
    values: Floats
    slopes: Floats  # of the chord from each point to the next, which lies under F
    log_floor: float  # outside the grid, F is at least exp(log_floor) * finish**share (rule 3)
    share: float


@kernel
def step_back(choices: Choices, later: Later, starts: Floats, values: Floats) -> None:
    """Set ``values[g]`` to a lower bound on the least ``discount * F(finish)`` from ``starts[g]``."""
    finishes = later.finishes
    for point in range(len(starts)):
        values[point] = np.inf
    for job in range(len(choices.factor)):
        factor, work, discount = choices.factor[job], choices.work[job], choices.discount[job]
        cell = 0  # starts ascend, and so do their finishes
        for point in range(len(starts)):
            finish = factor * starts[point] + work
            if finishes[0] <= finish < finishes[-1]:
                while finishes[cell + 1] <= finish:
                    cell += 1
                value = later.values[cell] + later.slopes[cell] * (finish - finishes[cell])
            else:
                value = math.exp(later.log_floor + later.share * math.log(finish))
            values[point] = min(values[point], discount * value)
