"""The opening bound of any problem: intervals for each job's terms in each position, whatever the order.

Ranges for the carried numbers give intervals for the terms, and those give narrower ranges. An end may be
infinite. They hold for every order that has a value, feasible or not.
"""

import math
from typing import NamedTuple

import numpy as np

from celadon.model.formulas.intervals import Interval
from celadon.model.formulas.slopes import slope_sum
from celadon.model.formulas.unbounded import unbounded_enclosure
from celadon.model.numbers.arrays import EPSILON, Floats
from celadon.model.problem.ranges import common_part, range_of_free, sums_of_some
from celadon.model.problem.step import FREE, Rule
from celadon.model.problem.traits import Traits
from celadon.runtime.run import Run
from celadon.verify.results.stepping import at

_ROUNDS = 3
_MOST_JOBS_CELL_BY_CELL = 200  # with more, all positions are taken as one, and then all jobs
_POSITIONS, _JOBS = 0, 1  # the axes

Named = dict[str, Interval]


class _Cells(NamedTuple):
    """Each array broadcasts to a row for each position and a column for each job."""

    terms: Named
    length: Interval  # the setup and the duration
    may_hold: Floats  # 0 where a guard surely fails


def bound_by_term_ranges(run: Run) -> float:
    """No feasible order has a lower value. It is infinite if none is feasible."""
    traits, size = run.traits, run.problem.size
    with np.errstate(all="ignore"):
        ranges = _widest(traits)
        for _ in range(_ROUNDS):
            run.check("opening bounds")
            before = traits.tables.numbers | {name: at(x, (slice(-1), None)) for name, x in ranges.items()}
            if size <= _MOST_JOBS_CELL_BY_CELL:
                by_job = by_position = _cells(traits, before)
            else:
                by_job = _cells(traits, {name: _merged(x, _POSITIONS) for name, x in before.items()})
                by_position = _cells(traits, {name: _merged(x, _JOBS) for name, x in before.items()})
            ranges = {
                name: common_part(ranges[name], _after(traits, name, rule, by_job, by_position))
                for name, rule, _ in traits.step.carried
            }
        if not np.atleast_2d(by_job.may_hold).any(axis=_POSITIONS).all():
            return math.inf
        final = traits.tables.numbers | {name: at(x, -1) for name, x in ranges.items()}
        for name, rule, _ in traits.step.totals:
            if rule is Rule.ADD and size <= _MOST_JOBS_CELL_BY_CELL:
                low, high = (np.broadcast_to(end, (size, size)) for end in by_job.terms[name])
                final[name] = common_part(final[name], Interval(_assigned(low), -_assigned(-high)))
    if any(np.all(unbounded_enclosure(each.tree, final).high == 0) for each in traits.step.limits):
        return math.inf
    return float(np.min(unbounded_enclosure(traits.step.objective, final).low))


def _widest(traits: Traits) -> Named:
    """By the number of jobs done."""
    size, carried = traits.problem.size, traits.step.carried
    if traits.survey is not None:
        return {each.name: at(traits.survey.ranges, (slice(None), k)) for k, each in enumerate(carried)}
    ranges = {each.name: Interval(np.full(size + 1, -np.inf), np.full(size + 1, np.inf)) for each in carried}
    for low, high in ranges.values():
        low[0] = high[0] = 0.0
    ranges[FREE].low[:], ranges[FREE].high[0] = traits.tables.start
    return ranges


def _merged(cells: Interval, axis: int) -> Interval:
    low, high = np.atleast_2d(*cells)
    return Interval(low.min(axis, keepdims=True), high.max(axis, keepdims=True))


def _cells(traits: Traits, before: Named) -> _Cells:
    values, length, may_hold = dict(before), Interval(np.float64(0), np.float64(0)), np.ones(1)
    for name, tree, noun in traits.step.definitions:
        low, high = values[name] = unbounded_enclosure(tree, values)
        if noun:
            values[name] = Interval(np.maximum(low, 0.0), np.maximum(high, 0.0))
            length = slope_sum(length, values[name])
    for guard in traits.step.guards:
        may_hold = may_hold * (unbounded_enclosure(guard.tree, values).high != 0)
    terms = {each.name: unbounded_enclosure(each.term, values) for each in traits.step.carried}
    return _Cells(terms, length, may_hold)


def _after(traits: Traits, name: str, rule: Rule, by_job: _Cells, by_position: _Cells) -> Interval:
    """A carried number's ranges after 0 jobs, 1 job and so on. The first is NaN, which says nothing."""
    size = traits.problem.size
    counts = np.arange(1, size + 1)

    def over(cells: Interval, axis: int) -> Interval:
        return Interval._make(np.broadcast_to(end.ravel(), size) for end in _merged(cells, axis))

    ranges, own = over(by_position.terms[name], _JOBS), over(by_job.terms[name], _POSITIONS)
    if rule is Rule.ADD:  # the first k positions hold k different jobs
        in_turn = Interval(_running_below(ranges.low), -_running_below(-ranges.high))
        ranges = common_part(in_turn, sums_of_some(own, counts))
    elif rule is Rule.MAX or name == FREE:  # the last finish is the largest
        low, high = (np.maximum.accumulate(end) for end in ranges)
        ranges = Interval(np.maximum(low, np.sort(own.low)), high)
    if name == FREE:
        lengths = over(by_job.length, _POSITIONS)
        ranges = common_part(ranges, range_of_free(traits.problem, traits.tables.start, lengths, counts))
    return Interval._make(np.append(np.nan, end) for end in ranges)


def _running_below(values: Floats) -> Floats:
    """A sum of k numbers is off by less than k - 1 half units of the sum of their sizes."""
    sums: Floats = values.cumsum() - EPSILON * np.arange(1, len(values) + 1) * np.abs(values).cumsum()
    return sums


def _assigned(costs: Floats) -> float:
    """From below: the least sum with one cost from each row and each column.

    Any prices for the columns give a bound, so only the last two lines need to be right.
    """
    if not np.abs(costs).max() < 1e300:
        return -math.inf
    from scipy.optimize import linear_sum_assignment

    chosen = linear_sum_assignment(costs)[1]
    detours = costs - np.take_along_axis(costs, chosen[:, None], axis=1)
    prices = np.zeros(len(costs))
    for _ in chosen:
        prices = np.min(prices[chosen, None] + detours, axis=0)
    parts = [*prices.tolist(), *np.min(costs - prices, axis=1).tolist()]
    return math.fsum(parts) - 2 * EPSILON * math.fsum(map(abs, parts))
