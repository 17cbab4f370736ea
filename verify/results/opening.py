"""The bounds that need no search, in balls. docs/checker.md derives them. Call them inside `precision`."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from itertools import accumulate

import numpy as np
from flint import arb, fmpq

from celadon.model.numbers.balls import Real, larger, rational
from celadon.model.problem.exact import Exact
from celadon.model.problem.traits import traits_of
from celadon.verify.results.closed_forms import Tick

_EVERY_TERM_JOBS, _SOME_TERMS = 2000, 16  # a product for every term is quadratic


def opening_bounds(exact: Exact, tick: Tick) -> Iterator[tuple[Real, str]]:
    """Each ball's lower end bounds every order's value, and comes with its name. The quickest are first."""
    instance = exact.instance
    starts = [larger(exact.start, date) for date in exact.release_dates]
    own_durations, in_turn = _least_durations(exact, starts)
    ends = [start + duration for start, duration in zip(starts, own_durations, strict=True)]
    yield reduce(exact.combine, map(exact.cost, range(len(ends)), ends)), "the earliest that each job can end"
    if not exact.objective.counts_jobs:
        finishes = list(accumulate(in_turn, initial=arb(min(starts))))[1:]
        yield _by_position(exact, finishes), "the earliest that each position can end"
    if traits_of(instance).is_default_makespan:
        if traits_of(instance).is_common_time_makespan and exact.index < 0 and len(instance) > 2:
            yield _by_theorem_e(exact, tick), "Theorem E"
        yield _by_terms(exact, min(starts), tick), "a bound on each term of the makespan"


def _least_durations(exact: Exact, starts: list[Real]) -> tuple[list[Real], list[Real]]:
    """By job; and a list whose first k add up to no more than the durations of any first k jobs."""
    if (shape := traits_of(exact.instance).shape) is not None:
        ranges = shape.ranges
        least = [0.0] * len(starts) if ranges is None else ranges.shortest.min(axis=0).tolist()
        by_job = [rational(Fraction(duration)) for duration in least]
        return by_job, sorted(by_job)
    effects = [fmpq(1)] * len(starts) if exact.index > 0 else exact.effects
    works = zip(exact.basic_times, exact.rates, starts, strict=True)
    in_turn = [time * effect for time, effect in zip(sorted(exact.basic_times), effects, strict=True)]
    return [(time + rate * start) * effects[-1] for time, rate, start in works], in_turn


def _by_position(exact: Exact, finishes: list[Real]) -> Real:
    """Early positions best take early due dates or, where there are none, large weights."""
    late = [finish - date for finish, date in zip(finishes, sorted(exact.due_dates), strict=True)]
    if exact.objective.is_maximum:
        return reduce(larger, late)
    weights = sorted(exact.weights, reverse=True)
    weights = weights[-1:] * len(weights) if exact.objective.uses_due_dates else weights
    return sum(weight * each.max(0) for weight, each in zip(weights, late, strict=True))


def _by_terms(exact: Exact, first_start: Real, tick: Tick) -> Real:
    """The makespan is the first start and each position's work, grown by the factors of all later jobs."""
    size, rates = len(exact.instance), list(map(arb, sorted(exact.rates)))
    effects = list(map(arb, exact.effects))

    def least_growth(done: int) -> Real:
        """Of the positions after so many: the smallest rates, the smallest of them at the largest effect."""
        tick()
        falling = effects[done:][:: -1 if exact.index > 0 else 1]
        return math.prod((1 + rate * effect for rate, effect in zip(rates, falling, strict=False)), start=1)

    computed = np.arange(1, size + 1)
    if size > _EVERY_TERM_JOBS:  # no factor is below 1, so a later position's growth serves an earlier one
        computed = np.unique(np.geomspace(1, size, _SOME_TERMS).round().astype(np.intp))
    growths = [least_growth(done) for done in computed.tolist()]
    next_computed = np.searchsorted(computed, np.arange(1, size + 1)).tolist()
    factors = sorted((effect * growths[k]).lower() for effect, k in zip(effects, next_computed, strict=True))
    times = sorted(exact.basic_times, reverse=True)
    works = sum(factor * time for factor, time in zip(factors, times, strict=True))
    return works + (first_start * least_growth(0) if first_start else 0)


def _by_theorem_e(exact: Exact, tick: Tick) -> Real:
    """LGR's makespan, less what swaps can gain on it. The unit of the times here is the basic time."""
    size, effects = len(exact.instance), exact.effects
    descending = sorted(range(size), key=exact.rates.__getitem__, reverse=True)
    least, second = exact.rates[descending[-1]], exact.rates[descending[1]]
    latest, gains = arb(1), arb(0)
    for position in range(2, size):
        tick()
        here, following = 1 / effects[position - 1], 1 / effects[position]
        lead = (latest * (following - here) - 1).max(0)
        gains += (
            min(position - 1, size - position)
            * lead
            / ((latest * (here + least) + 1) * (following + least) + here)
        )
        latest += (1 + second * latest) / here
    return exact.makespan(descending) / ((second - least) * gains).exp()
