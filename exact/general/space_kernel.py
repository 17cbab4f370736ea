"""The partial schedules of a problem, as the kernels of the general search see them."""

from typing import NamedTuple

from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.problem.survey import LESS, MORE, NEITHER
from celadon.runtime.compiler import IndexMatrix, Matrix, inlined
from celadon.timing.carried_kernel import Stepper


class Space(NamedTuple):
    """A set of jobs is the bits of a number. The matrices have a row for each number of jobs done."""

    stepper: Stepper
    needs: Indices  # by job: the set that must go before it
    ranges: Matrix  # two ends for each carried number, which are infinite if nothing is shown
    directions: IndexMatrix
    compared: IndexMatrix  # the same, but IDLE for a number on which all orders of a set agree


@inlined
def may_follow(space: Space, subset: int, job: int) -> bool:
    """Whether the job is not in the set, and all that must go before it are."""
    return bool(not subset >> job & 1 and space.needs[job] & ~subset == 0)


@inlined
def size_of(subset: int) -> int:
    """How many jobs a set has."""
    size = 0
    while subset:
        subset, size = subset & (subset - 1), size + 1
    return size


@inlined
def clamp(space: Space, row: Floats, done: int, count: int) -> None:
    """Move the first `count` intervals of a row into their ranges. One that is NaN becomes its range."""
    for at in range(count):
        low, high = space.ranges[done, 2 * at], space.ranges[done, 2 * at + 1]
        row[2 * at] = min(row[2 * at], high) if row[2 * at] >= low else low
        row[2 * at + 1] = max(row[2 * at + 1], low) if row[2 * at + 1] <= high else high


@inlined
def collapse(space: Space, row: Floats, done: int, count: int) -> None:
    """Keep only the better end of each of the first `count` intervals, where it has one."""
    for at in range(count):
        direction = space.directions[done, at]
        if direction == MORE:
            row[2 * at] = row[2 * at + 1]
        elif direction != NEITHER:
            row[2 * at + 1] = row[2 * at]


@inlined
def widen(directions: Indices, row: Floats, other: Floats, count: int) -> None:
    """Make the first `count` intervals of a row as good as another row's, in each way that counts."""
    for at in range(count):
        if directions[at] & LESS:
            row[2 * at] = min(row[2 * at], other[2 * at])
        if directions[at] & MORE:
            row[2 * at + 1] = max(row[2 * at + 1], other[2 * at + 1])
