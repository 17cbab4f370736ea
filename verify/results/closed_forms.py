"""The optimum, where a theorem names it. Each condition is decided in fractions or balls.

docs/objectives.md and docs/theorems.md prove the theorems. Call `optimum_by_theorem` inside `precision`.
"""

import heapq
from collections.abc import Callable, Iterable
from itertools import accumulate

import numpy as np
from flint import arb, fmpq

from celadon.model.numbers.balls import Real
from celadon.model.problem.exact import Exact
from celadon.model.problem.traits import traits_of

Tick = Callable[[], None]

_JOBS_PER_TICK = 20_000


def optimum_by_theorem(exact: Exact, tick: Tick) -> tuple[Real, str] | None:
    """A ball that holds the optimum, and the theorem's name."""
    traits = traits_of(exact.instance)
    if not exact.law.is_default or traits.can_wait:
        return None
    if exact.objective.is_positional and traits.has_equal_rates:
        return _by_assignment(exact), "the assignment of jobs with equal rates"
    if exact.index == 0 and (order := _classical_order(exact)) is not None:
        return exact.value(order), "an interchange without learning"
    if not traits.is_common_time_makespan:
        return None
    ascending = np.argsort(exact.problem.rates.sort_keys, kind="stable").tolist()
    if exact.index > 0 or _lgr_is_early(exact, ascending, tick):
        return exact.value(ascending[::-1]), "Theorem C"
    if exact.index <= -1 or (exact.index < 0 and _third_position_is_late(exact, ascending[0])):
        return _best_candidate(exact, ascending, tick), "Theorem 2" if exact.index <= -1 else "Theorem R"
    return None


def _by_quotient(dividends: Iterable[Real], divisors: Iterable[Real]) -> list[int]:
    """A divisor of 0 goes last."""
    keys = [
        (divisor == 0, dividend / (divisor or 1))
        for dividend, divisor in zip(dividends, divisors, strict=True)
    ]
    return sorted(range(len(keys)), key=keys.__getitem__)


def _classical_order(exact: Exact) -> list[int] | None:
    objective, has_no_rates = exact.objective, not any(exact.rates)
    times, rates, weights, dates = exact.basic_times, exact.rates, exact.weights, exact.due_dates
    if objective.is_makespan:
        return _by_quotient(times, rates)
    if not has_no_rates and any(times):
        return None
    by_due_date = sorted(range(len(dates)), key=dates.__getitem__)
    if objective.sums_finishes:
        return _by_quotient(times if has_no_rates else (rate / (1 + rate) for rate in rates), weights)
    if objective.counts_jobs and not objective.uses_weights and has_no_rates:
        time, on_time = exact.start, list[tuple[Real, int]]()
        for job in by_due_date:  # Moore's rule
            heapq.heappush(on_time, (-exact.basic_times[job], job))
            time += exact.basic_times[job]
            time += heapq.heappop(on_time)[0] if time > exact.due_dates[job] else 0
        kept = {job for _, job in on_time}
        return sorted(by_due_date, key=lambda job: job not in kept)
    return by_due_date if objective.is_lateness else None


def _by_assignment(exact: Exact) -> Real:
    """The value is a constant, plus each position's factor times its basic time."""
    rate, sums = exact.rate(0), exact.objective.sums_finishes
    weight, factors = arb(0), []  # of the finish of the position in hand
    for number, effect in enumerate(reversed(exact.effects)):
        weight += sums or number == 0
        factors.append(weight * effect)
        weight *= 1 + rate * effect
    times = sorted(exact.basic_times, reverse=True)
    low, high = (
        sum(
            (factor * time for factor, time in zip(sorted(map(end, factors)), times, strict=True)),
            weight * exact.start,
        )
        for end in (arb.lower, arb.upper)
    )
    return low.union(high)


def _is_early(exact: Exact, time: Real, position: int) -> Real:
    """Positive if a position, from 1, that starts at this time is early; negative if it is strictly late."""
    return exact.basic_times[0] - time * (1 / exact.effect(position + 1) - 1 / exact.effect(position))


def _lgr_is_early(exact: Exact, ascending: list[int], tick: Tick) -> bool:
    time = arb(exact.basic_times[0])
    for position, job in enumerate(ascending[-2:0:-1], start=2):
        if position % _JOBS_PER_TICK == 0:
            tick()
        if not _is_early(exact, time, position) >= 0:
            return False
        time += (exact.basic_times[0] + exact.rate(job) * time) * exact.effect(position)
    return True


def _third_position_is_late(exact: Exact, smallest: int) -> bool:
    start = exact.basic_times[0] * (1 + (1 + exact.rate(smallest)) * exact.learning_rate)
    return bool(exact.index > -1 and _is_early(exact, start, 3) <= 0)


def _best_candidate(exact: Exact, ascending: list[int], tick: Tick) -> Real:
    """Of the orders with the largest rate first, any job second, and the rest ascending. Times are in p0."""
    rates, effects = [arb(exact.rate(job)) for job in ascending[:-1]], exact.effects

    def then(line: tuple[Real, Real], entry: tuple[Real, Real]) -> tuple[Real, Real]:
        """The map t -> A t + B that first takes one more job, of a rate and an effect."""
        return line[0] * (1 + entry[0] * entry[1]), line[0] * entry[1] + line[1]

    # The jobs after the second one's rank stay where they are, and those before it move one position on.
    staying = list(
        accumulate(zip(rates[:0:-1], effects[:1:-1], strict=True), then, initial=(fmpq(1), fmpq(0)))
    )
    best, factor, work = None, arb(1), arb(0)
    for rank, rate in enumerate(rates):
        if rank % _JOBS_PER_TICK == 0:
            tick()
        later_factor, later_work = staying[len(rates) - 1 - rank]
        value = later_factor * (factor * (1 + (1 + rate) * effects[1]) + work) + later_work
        best = value if best is None else best.min(value)
        if rank + 2 < len(effects):
            growth = 1 + rate * effects[rank + 2]
            factor, work = factor * growth, work * growth + effects[rank + 2]
    return exact.basic_times[0] * (1 if best is None else best)
