"""The compiled step of the forward search, with the logarithm as the terminal cost.

Times are logarithms, in units of the least basic time, and every cost is 0: a set keeps its earliest state.
The rules' numbers and the letters are those of docs/bounded.md.
"""

import math
from typing import NamedTuple

import numpy as np

from celadon.exact.bounded.forward_kernel import (
    Child,
    Children,
    Jobs,
    Slopes,
    States,
    admit,
    batch_end,
    contains,
    may_follow,
)
from celadon.model.numbers.arrays import Floats, Indices
from celadon.runtime.compiler import Matrix, inlined, kernel


class Timing(NamedTuple):
    """What each job does to the time in one position."""

    log_growth: Floats  # L = log(1 + rate e)
    log_work: Floats  # log(p e)


class Position(NamedTuple):
    """The position that is being filled."""

    is_first: bool
    choices: Indices  # the jobs that its allowed cells hold (rules 1 and 9)
    timing: Timing
    timing_before: Timing  # of the position before, for rule 5
    cost: Floats  # by job: its reduced cost r here
    cost_later: Floats  # by job: its least reduced cost in any later position
    waiting: Indices  # the jobs that may still come, and whose `cost_later` is above 0


class Tangent(NamedTuple):
    """Rule 3 without its sums over the jobs: ``floor + share * log C``."""

    floor: float
    share: float


class Table(NamedTuple):
    """Rule 4's table: ``F(exp(log_centre) * grid[g]) >= exp(log_scale) * values[g]``. It may be empty."""

    log_centre: float
    log_scale: float
    grid: Floats
    values: Floats


class Bounds(NamedTuple):
    """What a state of this position is judged by."""

    before: Tangent  # at the finish of the position before
    after: Tangent  # at the finish of this one
    table: Table  # likewise
    margin: float  # the most by which rounding can have moved a log time


@inlined
def _log_finish(timing: Timing, job: int, log_start: float) -> float:
    grown, added = log_start + timing.log_growth[job], timing.log_work[job]
    return float(max(grown, added) + math.log1p(math.exp(-abs(grown - added))))


@inlined
def _owed(parents: States, parent: int, position: Position) -> float:
    """Rule 3's last sum: the reduced costs that the remaining jobs must pay in later positions."""
    owed = 0.0
    for job in position.waiting:
        owed += position.cost_later[job] * (1 - contains(parents.done, parent, job))
    return owed


@inlined
def _log_lookahead(table: Table, log_finish: float) -> float:
    """Rule 4: log F, by the chord between two grid points. Outside them the table says nothing."""
    grid, values, ratio = table.grid, table.values, math.exp(log_finish - table.log_centre)
    low, high = 0, len(grid) - 1
    if high < 0 or not grid[low] <= ratio < grid[high]:
        return -np.inf
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if grid[middle] <= ratio else (low, middle)
    chord = values[low] + (values[high] - values[low]) * (ratio - grid[low]) / (grid[high] - grid[low])
    return table.log_scale + math.log(chord)


@inlined
def _log_finish_if_swapped(parents: States, parent: int, position: Position, job: int) -> float:
    """Rule 5: with `job` in front of the parent's last job."""
    log_middle = _log_finish(position.timing_before, job, parents.free[parent])
    return _log_finish(position.timing, parents.job[parent], log_middle)


@kernel
def expand(
    position: Position,
    jobs: Jobs,
    bounds: Bounds,
    parents: States,
    begin: int,
    children: Children,
    count: int,
    cutoff: float,
) -> tuple[int, int]:
    """Extend the parents by each choice, as a `Stage` asks."""
    end = batch_end(parents, begin, len(position.waiting) + 8 * len(position.choices) + 1)
    for parent in range(begin, end):
        if count + len(position.choices) > len(children.states.key):
            return parent, count
        log_start, owed = parents.finish[parent], _owed(parents, parent, position)
        parent_bound = parents.credit[parent] + owed + bounds.before.floor
        if not position.is_first:
            parent_bound += bounds.before.share * log_start
        for job in position.choices:
            # Rule 3 on the parent, now that this job's reduced cost is known. It needs no logarithm.
            if parent_bound + position.cost[job] - position.cost_later[job] >= cutoff:
                continue
            if not may_follow(parents, parent, job, jobs, children):
                continue
            log_finish = _log_finish(position.timing, job, log_start)
            credit = parents.credit[parent] - jobs.price[job]
            # Rule 3 on the child.
            log_bound = credit + owed - position.cost_later[job] + bounds.after.floor
            log_bound += bounds.after.share * log_finish
            if log_bound >= cutoff:
                continue
            # Rule 4.
            log_bound = max(log_bound, credit + _log_lookahead(bounds.table, log_finish))
            if log_bound >= cutoff:
                continue
            # Rule 5: the same set ends earlier, by more than rounding, with its last two jobs swapped.
            if not position.is_first:
                log_swapped = _log_finish_if_swapped(parents, parent, position, job)
                if log_swapped < log_finish - bounds.margin:
                    continue
            child = Child(
                parent=parent,
                job=job,
                finish=log_finish,
                cost=0.0,
                overdue=0.0,
                credit=credit,
                bound=log_bound,
            )
            count = admit(children, count, parents, child, jobs, Slopes(steepest=np.inf, margin=0.0))
    return end, count


class Ascent(NamedTuple):
    """What rule 7 needs to know of the instance."""

    ascending: Indices  # the jobs by rate
    rates: Floats  # by job
    effects: Floats  # e, by position
    turning_times: Floats  # tau, by position, raised by more than rounding
    log_growth: Matrix  # L, by position and job


@inlined
def _must_ascend(states: States, state: int, position: int, ascent: Ascent) -> bool:
    """Whether every later position starts at its turning time or after, in any order of the remaining jobs.

    None starts before ``grown + added``, where `grown` takes the smallest rates in ascending order
    (Lemma 6), and `added` leaves the later basic times without growth.
    """
    last = len(ascent.ascending) - 1
    grown, added = math.exp(min(states.finish[state], 600.0)), 0.0
    for job in ascent.ascending:
        if position >= last or grown + added < ascent.turning_times[position]:
            break
        if not contains(states.done, state, job):
            grown = min(grown * (1 + ascent.rates[job] * ascent.effects[position]), 1e300)
            added += ascent.effects[position]
            position += 1
    return position >= last


@inlined
def _log_ascending_makespan(states: States, state: int, position: int, ascent: Ascent) -> float:
    # The makespan is exp(log_product) * scaled, and `inverse` is exp(-log_product).
    log_product = states.finish[state]
    scaled, inverse = 1.0, math.exp(-log_product)
    for job in ascent.ascending:
        if not contains(states.done, state, job):
            log_product += ascent.log_growth[position, job]
            inverse /= 1 + ascent.rates[job] * ascent.effects[position]
            scaled += ascent.effects[position] * inverse
            position += 1
    return float(log_product + math.log(scaled))


@kernel
def finish_ascending(states: States, position: int, ascent: Ascent, log_makespans: Floats) -> None:
    """Rule 7: set the log makespan of each state whose best completion from `position` on is ascending."""
    for state in range(len(log_makespans)):
        if _must_ascend(states, state, position, ascent):
            log_makespans[state] = _log_ascending_makespan(states, state, position, ascent)
