"""The compiled step of the forward search, with plain costs. Its rules are those of docs/bounded.md."""

from typing import NamedTuple

import numpy as np

from celadon.exact.bounded.forward_kernel import (
    NONE,
    Child,
    Children,
    Jobs,
    Slopes,
    States,
    admit,
    batch_end,
    beats,
    contains,
    may_follow,
)
from celadon.exact.bounded.prices.table_kernel import Lines, Offers, Survivors, own_cost, value_in
from celadon.exact.bounded.prices.toll_kernel import Tariff, toll_at
from celadon.model.numbers.arrays import Floats, Indices
from celadon.runtime.compiler import Flags, inlined, kernel, scratch
from celadon.timing.curve_kernel import Curves, cost_on
from celadon.timing.step_kernel import FORMULA, Packed, finish_of


class Place(NamedTuple):
    """A position, as far as a swap with its neighbour needs it."""

    number: int  # from 0
    offers: Offers  # of every job
    is_open: Flags  # by job: whether the node's branchings let it stand here


class Trade(NamedTuple):
    """What bounds the cost of a delay."""

    delays_pass_on: bool
    growth: float  # the most by which a delay grows until the end; infinite if no slope bounds the cost
    cost_margin: float  # for rounding in a comparison of two states
    bound_margin: float  # and in a bound


class Position(NamedTuple):
    """The position that is being filled."""

    here: Place
    before: Place
    choices: Indices  # the jobs that rule 1 has left
    windows: Survivors  # by job
    cost_later: Floats  # by job: its least reduced cost in any later position, or 0 if there is none
    last_call: Floats  # by job: the latest time at which it can still be chosen, here or later
    must_come: Flags  # by job: whether no later position allows it
    lines: Lines  # the look-ahead from this position's start
    later: Lines  # and from its finish
    trade: Trade
    curves: Curves
    tariff: Tariff


class _Outlook(NamedTuple):
    """Of the jobs that remain after a parent."""

    owed: float  # rule 3: the reduced costs that they must pay in later positions
    weight: float
    overdue: float  # the weight of those whose due date has passed
    forced: int  # the one that must come now, or NONE
    is_hopeless: bool


@inlined
def _outlook(packed: Packed, position: Position, parents: States, parent: int) -> _Outlook:
    free = parents.finish[parent]
    owed, weight, overdue, forced, is_hopeless = 0.0, 0.0, 0.0, NONE, False
    for job in range(len(packed.weights)):
        if not contains(parents.done, parent, job):
            owed += position.cost_later[job]
            weight += packed.weights[job]
            overdue += packed.weights[job] * (packed.due_dates[job] <= free)
            if free > position.last_call[job] or (position.must_come[job] and forced != NONE):
                is_hopeless = True
                break
            if position.must_come[job]:
                forced = job
    return _Outlook(owed, weight, overdue, forced, is_hopeless)


@inlined
def _cost(position: Position, place: Place, job: int, finish: float) -> float:
    if len(position.curves.knots):
        return cost_on(position.curves, job, finish)
    return own_cost(place.offers, job, finish)


@inlined
def _sum_open_tolls(tariff: Tariff, parents: States, parent: int, tolls: Floats) -> None:
    """Of the precedences whose first job is done, and whose second job remains. The others' cancel."""
    for time in range(len(tariff.times)):
        tolls[time] = 0.0
    for job in range(len(tariff.paid)):
        if not contains(parents.done, parent, job):
            for time in range(len(tariff.times)):
                tolls[time] += tariff.repaid[job, time] - tariff.paid[job, time]


@inlined
def _open_after(tariff: Tariff, tolls: Floats, job: int, finish: float) -> float:
    """What the open precedences are repaid at least, after one more job."""
    times = tariff.times
    own = toll_at(times, tariff.paid[job], finish) - toll_at(times, tariff.repaid[job], finish)
    return toll_at(times, tolls, finish) + own


@inlined
def _lookahead(lines: Lines, job_before: int, time: float) -> float:
    """Rule 4. No good order ends the position outside the grid."""
    low, high = 0, len(lines.best)
    if not lines.grid[low] <= time <= lines.grid[high]:
        return np.inf
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if lines.grid[middle] <= time else (low, middle)
    return value_in(lines, low, job_before, time)


@inlined
def _swap_is_better(
    packed: Packed, position: Position, jobs: Jobs, parents: States, child: Child, slopes: Slopes
) -> bool:
    """Rule 5: whether the node holds the order with the last two jobs swapped, and that beats the child."""
    job, last = child.job, parents.job[child.parent]
    if last == NONE or packed.timing.kind == FORMULA or contains(jobs.before, job, last):
        return False
    if not (position.before.is_open[job] and position.here.is_open[last]):
        return False
    middle = finish_of(packed.timing, job, position.before.number, parents.free[child.parent], 0.0)
    finish = finish_of(packed.timing, last, position.here.number, middle, 0.0)
    if middle > position.here.offers.deadline[job] or finish > position.here.offers.deadline[last]:
        return False
    cost = parents.cost_before[child.parent] + _cost(position, position.before, job, middle)
    cost += _cost(position, position.here, last, finish)
    overdue = child.overdue if finish >= parents.finish[child.parent] else 0.0
    return beats(finish - child.finish, child.cost - cost, jobs.rank[last] > jobs.rank[job], overdue, slopes)


@kernel
def expand(
    packed: Packed,
    position: Position,
    jobs: Jobs,
    parents: States,
    begin: int,
    children: Children,
    count: int,
    cutoff: float,
) -> tuple[int, int]:
    """Extend the parents by each choice, as a `Stage` asks."""
    offers, windows, trade = position.here.offers, position.windows, position.trade
    tariff, has_tolls, open_tolls = position.tariff, len(position.tariff.times) > 0, scratch()
    steps_per_choice = 8 + 4 * len(packed.timing.formula.program.code)
    end = batch_end(parents, begin, len(packed.weights) + steps_per_choice * len(position.choices))
    for parent in range(begin, end):
        if count + len(position.choices) > len(children.states.key):
            return parent, count
        outlook, free = _outlook(packed, position, parents, parent), parents.finish[parent]
        if outlook.is_hopeless:
            continue
        paid = parents.cost[parent] + parents.credit[parent] + outlook.owed - trade.bound_margin
        parent_bound = paid + _lookahead(position.lines, parents.job[parent], free)
        if has_tolls:
            _sum_open_tolls(tariff, parents, parent, open_tolls)
            parent_bound += toll_at(tariff.times, open_tolls, free)
        for job in position.choices:
            # Rule 1, and rule 3 on the parent, now that this job's least reduced cost is known.
            if not windows.earliest[job] <= free <= windows.latest[job] or outlook.forced not in (NONE, job):
                continue
            if parent_bound + windows.reduced_cost[job] - position.cost_later[job] >= cutoff:
                continue
            if not may_follow(parents, parent, job, jobs, children):
                continue
            finish = finish_of(packed.timing, job, position.here.number, free, 0.0)
            if finish > offers.deadline[job]:
                continue
            # Rules 3 and 4.
            cost = _cost(position, position.here, job, finish)
            bound = (
                paid
                + cost
                - jobs.price[job]
                - position.cost_later[job]
                + _lookahead(position.later, job, finish)
            )
            if has_tolls:
                bound += _open_after(tariff, open_tolls, job, finish)
            if bound >= cutoff:
                continue
            own_overdue = packed.weights[job] * (packed.due_dates[job] <= free)
            child = Child(
                parent=parent,
                job=job,
                finish=finish,
                cost=parents.cost[parent] + cost,
                overdue=max(outlook.overdue * (1 - 1e-11) - own_overdue, 0.0) * trade.delays_pass_on,
                credit=parents.credit[parent] - jobs.price[job],
                bound=bound,
            )
            weight = outlook.weight * (1 + 1e-11) - packed.weights[job]
            slopes = Slopes(
                steepest=trade.growth * weight if weight > 0 else np.inf, margin=trade.cost_margin
            )
            if not _swap_is_better(packed, position, jobs, parents, child, slopes):
                count = admit(children, count, parents, child, jobs, slopes)
    return end, count
