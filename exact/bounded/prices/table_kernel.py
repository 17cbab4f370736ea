"""The compiled passes over the priced look-ahead: backwards to build it, and forwards to narrow the windows.

H_k(t) is the least priced cost of the positions after k from time t. Each cell of a grid of times holds a
line that lies under it. Like H, the table never falls as t grows.
"""

from typing import NamedTuple

import numpy as np

from celadon.model.numbers.arrays import Floats, Indices
from celadon.runtime.compiler import Matrix, inlined, kernel
from celadon.timing.step_kernel import LATENESS, TARDINESS, job_cost

FREE, BARRED = 0, 1  # the columns of a table: for any next job, and for any but the cell's best
_STEEPEST = 1e300  # lowering a slope is always safe
_WIDER = 1 + 1e-14  # undoes the rounding down of a finish


class Lines(NamedTuple):
    """One position's table.

    Cell c runs from ``grid[c]`` to ``grid[c + 1]``, and later times are out of reach.
    """

    grid: Floats
    best: Indices  # by cell: the job that is cheapest at its left end. It may not follow itself
    left: Matrix  # by cell and column: the value at its left end, which is infinite if no job can come
    slope: Matrix


class Offers(NamedTuple):
    """The jobs that one position allows, by choice. One that starts at t ends at ``factor * t + work``."""

    charge: int
    job: Indices
    release_date: Floats
    closes: Floats  # the machine must be free by then
    factor: Floats  # this and the next are rounded down
    work: Floats
    earliest_ends: Matrix  # by choice and grid point, in place of those two; empty if the law is linear
    latest_ends: Matrix
    deadline: Floats
    weight: Floats  # 0 if this position is not charged, or curves give the costs
    due_date: Floats
    price: Floats
    lefts: Matrix  # by choice and cell, from `lay_lines`; empty if there are neither curves nor tolls
    rises: Matrix


class Ranking(NamedTuple):
    """The two least values at each cell's right end, and the job with the least."""

    values: Matrix
    best: Indices


class Survivors(NamedTuple):
    """By choice: from when it can be on a run below the cutoff, and its least reduced cost there."""

    earliest: Floats
    latest: Floats
    reduced_cost: Floats


@inlined
def own_cost(offers: Offers, choice: int, finish: float) -> float:
    """What a choice costs in this position."""
    return float(job_cost(offers.charge, offers.weight[choice], finish - offers.due_date[choice]))


@inlined
def value_in(lines: Lines, cell: int, job_before: int, time: float) -> float:
    """The table's value at a time within a cell, after this job."""
    column = BARRED if lines.best[cell] == job_before else FREE
    return float(lines.left[cell, column] + lines.slope[cell, column] * (time - lines.grid[cell]))


@inlined
def finish_from(offers: Offers, choice: int, free: float) -> float:
    """Under a linear law, if the machine is `free` from then on."""
    return float(max(free, offers.release_date[choice]) * offers.factor[choice] + offers.work[choice])


@inlined
def finish_from_left(offers: Offers, choice: int, lines: Lines, cell: int) -> float:
    """The earliest finish from a cell, under any law."""
    if len(offers.earliest_ends):
        return float(offers.earliest_ends[choice, cell])
    return finish_from(offers, choice, lines.grid[cell])


@inlined
def _latest_finish(offers: Offers, choice: int, lines: Lines, cell: int) -> float:
    if len(offers.latest_ends):
        return float(offers.latest_ends[choice, cell + 1])
    return finish_from(offers, choice, lines.grid[cell + 1]) * _WIDER


@inlined
def cell_from(lines: Lines, cell: int, time: float) -> int:
    """The cell that holds a time, which is this one or a later one."""
    while cell + 1 < len(lines.best) and lines.grid[cell + 1] <= time:
        cell += 1
    return cell


@inlined
def priced_cost(offers: Offers, choice: int, later: Lines, cell: int, finish: float) -> float:
    """With all that follows. The finish lies in `cell` of the later table."""
    own = own_cost(offers, choice, finish) - offers.price[choice]
    return float(own + value_in(later, cell, offers.job[choice], finish))


@inlined
def is_flat(offers: Offers, choice: int, free: float) -> bool:
    """Whether it waits at first, or no more is known of its finish than that it does not fall."""
    return bool(free < offers.release_date[choice] or len(offers.earliest_ends) > 0)


@inlined
def least_rise(
    offers: Offers, choice: int, later: Lines, cell: int, begin: float, free: float, until: float
) -> float:
    """By how much a line may rise from `free` to `until`, and still lie under the choice's priced cost.

    `begin` is the finish from `free`, and lies in `cell` of the later table.
    """
    if is_flat(offers, choice, free):
        return 0.0
    job, end = offers.job[choice], finish_from(offers, choice, until)
    stop = min(end, offers.deadline[choice], later.grid[-1])
    at_begin = value_in(later, cell, job, begin)
    slope = later.slope[cell, BARRED if later.best[cell] == job else FREE]
    while later.grid[cell + 1] < stop:  # between cells the table only jumps up, so their right ends decide
        cell += 1
        corner = min(later.grid[cell + 1], stop)
        slope = min(slope, (value_in(later, cell, job, corner) - at_begin) / (corner - begin))
    if offers.charge == LATENESS or (offers.charge == TARDINESS and begin >= offers.due_date[choice]):
        slope += offers.weight[choice]
    return float(max(slope, 0.0) * (end - begin))


@inlined
def _enter(least: Matrix, best: Indices, cell: int, job: int, value: float) -> None:
    if value < least[cell, 0]:
        least[cell, 0], least[cell, 1], best[cell] = value, least[cell, 0], job
    elif value < least[cell, 1]:
        least[cell, 1] = value


@kernel
def step_back(offers: Offers, later: Lines, lines: Lines, right: Ranking) -> None:
    """Fill `lines` from the next position's. `lines.left` and `right.values` must come in as infinity.

    The least of several lines is concave, so the chord between its two ends lies under it.
    """
    is_laid = len(offers.lefts) > 0
    for choice in range(len(offers.job)):
        job, landing = offers.job[choice], 0
        limit = min(offers.deadline[choice], later.grid[-1])
        for cell in range(len(lines.best)):
            free = lines.grid[cell]
            finish = finish_from_left(offers, choice, lines, cell)
            if free > offers.closes[choice] or finish > limit:
                break
            landing = cell_from(later, landing, finish)
            left = (
                offers.lefts[choice, cell] if is_laid else priced_cost(offers, choice, later, landing, finish)
            )
            if left < right.values[cell, 1]:  # or it matters at neither end
                if is_laid:
                    rise = offers.rises[choice, cell]
                else:
                    rise = least_rise(offers, choice, later, landing, finish, free, lines.grid[cell + 1])
                _enter(lines.left, lines.best, cell, job, left)
                _enter(right.values, right.best, cell, job, left + rise)
    for cell in range(len(lines.best)):
        width = lines.grid[cell + 1] - lines.grid[cell]
        for column in (FREE, BARRED):
            is_barred = column == BARRED and right.best[cell] == lines.best[cell]
            rise = right.values[cell, 1 if is_barred else 0] - lines.left[cell, column]
            lines.slope[cell, column] = (
                min(rise / width, _STEEPEST) if width > 0 and 0 < rise < np.inf else 0.0
            )


@kernel
def step_on(
    offers: Offers,
    lines: Lines,
    later: Lines,
    excess: Matrix,
    later_excess: Matrix,
    gap: float,
    survivors: Survivors,
) -> None:
    """Rule 1: pass on, by cell and column, the least sum of reduced costs with which a run can be there.

    A step's reduced cost is its priced cost with the table after it, less the table before it.
    """
    is_laid = len(offers.lefts) > 0
    for choice in range(len(offers.job)):
        job, landing = offers.job[choice], 0
        limit = min(offers.deadline[choice], later.grid[-1])
        for cell in range(len(lines.best)):
            free, until = lines.grid[cell], lines.grid[cell + 1]
            finish = finish_from_left(offers, choice, lines, cell)
            if free > offers.closes[choice] or finish > limit:
                break
            if min(excess[cell, FREE], excess[cell, BARRED]) >= gap:
                continue
            landing = cell_from(later, landing, finish)
            left = (
                offers.lefts[choice, cell] if is_laid else priced_cost(offers, choice, later, landing, finish)
            )
            if left == np.inf:
                continue
            if is_laid:
                rise = offers.rises[choice, cell]
            else:
                rise = least_rise(offers, choice, later, landing, finish, free, until)
            total = np.inf
            for column in range(1 if lines.best[cell] == job else 2):
                lead = min(rise - lines.slope[cell, column] * (until - free), 0.0)
                reduced = max(left - lines.left[cell, column] + lead, 0.0)
                if excess[cell, column] + reduced < gap and lines.left[cell, column] < np.inf:
                    total = min(total, excess[cell, column] + reduced)
                    survivors.reduced_cost[choice] = min(survivors.reduced_cost[choice], reduced)
            if total < gap:
                survivors.earliest[choice], survivors.latest[choice] = (
                    min(survivors.earliest[choice], free),
                    until,
                )
                last = cell_from(later, landing, _latest_finish(offers, choice, lines, cell))
                for reached in range(landing, last + 1):
                    column = BARRED if later.best[reached] == job else FREE
                    later_excess[reached, column] = min(later_excess[reached, column], total)
