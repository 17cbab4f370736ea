"""A lower bound for any problem at any size, from intervals that hold each term of its step.

Every carried number starts with an infinite range. The ranges give intervals for the terms, and the sums of
those give narrower ranges. Each job and each position counts once in a sum, which makes it an assignment.
"""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from celadon.model.formulas.intervals import Interval
from celadon.model.formulas.slopes import slope_sum
from celadon.model.formulas.unbounded import unbounded_enclosure
from celadon.model.numbers.arrays import EPSILON, Floats
from celadon.model.problem.ranges import common_part, range_of_free, sums_of_some
from celadon.model.problem.step import FREE, Rule, Step
from celadon.model.problem.traits import Traits

_MOST_JOBS_IN_A_MATRIX = 200
_ROUNDS = 2
_LENGTH, _ALLOWED = "length", "allowed"  # a job's setup plus its duration; and whether its guards all hold
_POSITIONS, _JOBS = 0, 1

Values = Mapping[str, Interval]


class _Terms(NamedTuple):
    """By the name of each carried number, and `_LENGTH` and `_ALLOWED`. Each is by position and job."""

    by_job: Values  # these may have one row for all positions
    by_position: Values  # and these one column for all jobs


@lru_cache(maxsize=1)  # a run asks when it starts, and again when it is stopped
def least_value(traits: Traits) -> float:
    """No feasible order has a smaller objective. It is infinite if no order is feasible."""
    step, size = traits.step, traits.problem.size
    with np.errstate(all="ignore"):
        ranges = _first_ranges(traits)
        for _ in range(_ROUNDS):
            terms = _terms(
                traits, {name: Interval(x.low[:-1, None], x.high[:-1, None]) for name, x in ranges.items()}
            )
            ranges = {
                name: _narrowed(traits, name, rule, ranges[name], terms) for name, rule, _ in step.carried
            }
        if not (_hull(terms.by_job[_ALLOWED], _POSITIONS).high > 0).all():
            return math.inf
        last = {name: Interval(x.low[-1], x.high[-1]) for name, x in ranges.items()}
        for name, rule, _ in step.totals:
            if rule is Rule.ADD and size <= _MOST_JOBS_IN_A_MATRIX:
                low, high = (np.broadcast_to(end, (size, size)) for end in terms.by_job[name])
                last[name] = common_part(
                    last[name], Interval(_least_assignment(low), -_least_assignment(-high))
                )
    values = {**traits.tables.numbers, **last}
    if any(unbounded_enclosure(limit.tree, values).high.max() == 0 for limit in step.limits):
        return math.inf
    return float(unbounded_enclosure(step.objective, values).low.min())


def _first_ranges(traits: Traits) -> dict[str, Interval]:
    """By name, and by the number of jobs done."""
    names, size = [each.name for each in traits.step.carried], traits.problem.size
    if (survey := traits.survey) is not None:
        return dict(zip(names, map(Interval, survey.ranges.low.T, survey.ranges.high.T), strict=True))
    unknown, start = np.full(size, np.inf), traits.tables.start
    ranges = dict.fromkeys(names, Interval(np.append(0.0, -unknown), np.append(0.0, unknown)))
    return ranges | {FREE: Interval(np.full(size + 1, start.low), np.append(start.high, unknown))}


def _hull(x: Interval, axis: int, keepdims: bool = False) -> Interval:
    low, high = np.atleast_2d(*x)
    return Interval(low.min(axis=axis, keepdims=keepdims), high.max(axis=axis, keepdims=keepdims))


def _terms(traits: Traits, before: Values) -> _Terms:
    values = {**traits.tables.numbers, **before}
    if traits.problem.size <= _MOST_JOBS_IN_A_MATRIX:
        return _Terms._make([_stepped(traits.step, values)] * 2)
    return _Terms._make(
        _stepped(traits.step, {name: _hull(x, axis, keepdims=True) for name, x in values.items()})
        for axis in (_POSITIONS, _JOBS)
    )


def _stepped(step: Step, before: Values) -> Values:
    values, length = dict(before), Interval(np.float64(0), np.float64(0))
    for name, tree, noun in step.definitions:
        values[name] = unbounded_enclosure(tree, values)
        if noun:  # an order with a negative length of time has no value
            values[name] = Interval._make(np.maximum(end, 0.0) for end in values[name])
            length = slope_sum(length, values[name])
    allowed = _all_of(unbounded_enclosure(guard.tree, values) for guard in step.guards)
    terms = {each.name: unbounded_enclosure(each.term, values) for each in step.carried}
    return terms | {_LENGTH: length, _ALLOWED: allowed}


def _all_of(verdicts: Iterable[Interval]) -> Interval:
    return Interval(np.float64(0), math.prod((each.high for each in verdicts), start=np.float64(1)))


def _running_sums(x: Interval) -> Interval:
    slack_below, slack_above = (EPSILON * (len(end) + 1) * np.abs(end).cumsum() for end in x)
    return Interval(x.low.cumsum() - slack_below, x.high.cumsum() + slack_above)


def _narrowed(traits: Traits, name: str, rule: Rule, old: Interval, terms: _Terms) -> Interval:
    """A carried number's ranges, by the number of jobs done."""
    size = traits.problem.size
    counts = np.arange(1, size + 1)

    def along(values: Values, name: str, axis: int) -> Interval:
        return Interval._make(np.broadcast_to(end, size) for end in _hull(values[name], axis))

    new, by_job = along(terms.by_position, name, _JOBS), along(terms.by_job, name, _POSITIONS)
    if rule is Rule.ADD:
        new = common_part(_running_sums(new), sums_of_some(by_job, counts))
    elif rule is Rule.MAX or name == FREE:
        new = Interval._make(map(np.maximum.accumulate, new))
        new = Interval(np.maximum(new.low, np.sort(by_job.low)), new.high)
    if name == FREE:
        lengths = along(terms.by_job, _LENGTH, _POSITIONS)
        new = common_part(new, range_of_free(traits.problem, traits.tables.start, lengths, counts))
    return common_part(old, Interval(np.append(old.low[0], new.low), np.append(old.high[0], new.high)))


def _least_assignment(costs: Floats) -> float:
    """Not above the least sum with one cost from each row and column. It holds for any prices."""
    if not np.abs(costs).max() < 1e300:
        return -math.inf
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(costs)
    prices = np.zeros(len(costs))
    for _ in rows:  # shortest paths, which give the best prices for the columns
        prices = (costs + (prices[columns] - costs[rows, columns])[:, None]).min(axis=0)
    parts = np.append(prices, (costs - prices).min(axis=1))
    return float(parts.sum() - EPSILON * len(parts) * np.abs(parts).sum())
