"""Every permutation, timed straight from the definition. It is the oracle: it shares no code with `dp`."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import permutations

import numpy as np

from celadon.model.answer.times import rounding_margin, time_error
from celadon.model.numbers.arrays import EPSILON, Floats, Indices, log_or_minus_infinity
from celadon.model.problem.instance import Instance, problem_of
from celadon.runtime.run import Run

MAX_JOBS = 11
_TAIL = 8  # the last positions are permuted all at once, in arrays
_DOUBT = 2e-10  # an order whose score may be better by more than this share is timed exactly

Columns = list[int | Indices]  # by position: the job of every order in a batch, or each order's job


@cache
def _orders(size: int) -> Indices:
    return np.array(list(permutations(range(size))), dtype=np.intp).T.copy()


def _batches(run: Run) -> Iterator[Columns]:
    size = len(run.instance)
    head_size = max(size - _TAIL, 0)
    for done, head in enumerate(permutations(range(size), head_size)):
        run.check("enumerate", done / math.perm(size, head_size))
        yield [*head, *np.setdiff1d(np.arange(size), head)[_orders(size - head_size)]]


def _order(batch: Columns, index: int) -> Indices:
    return np.array([jobs if isinstance(jobs, int) else jobs[index] for jobs in batch], dtype=np.intp)


def _least_log_makespans(instance: Instance, batch: Columns) -> Floats:
    log_rates, log_times = log_or_minus_infinity(instance.rates), log_or_minus_infinity(instance.basic_times)
    log_releases = log_or_minus_infinity(problem_of(instance).release_dates.values)
    log_time = log_or_minus_infinity(instance.start)
    for position, jobs in enumerate(batch, start=1):
        log_time = np.maximum(log_time, log_releases[jobs])
        log_work = np.logaddexp(log_times[jobs], log_rates[jobs] + log_time)
        log_time = np.logaddexp(log_time, log_work + instance.learning_index * math.log(position))
    return log_time - rounding_margin(instance, float(log_time.min()))


def _least_values(instance: Instance, batch: Columns) -> Floats:
    problem, lenience = problem_of(instance), 1 - time_error(instance) - 2 * EPSILON
    objective, releases = problem.objective, problem.release_dates.values
    weights, due_dates = problem.weights.values, problem.due_dates.values
    time, value = np.array(float(instance.start)), np.array(objective.least_score)
    for position, jobs in enumerate(batch, start=1):
        time = np.maximum(time, releases[jobs])
        time = (
            time
            + (instance.basic_times[jobs] + instance.rates[jobs] * time)
            * float(position) ** instance.learning_index
        )
        lateness = time * lenience - np.nextafter(due_dates[jobs], np.inf)
        value = objective.combine(value, objective.costs(lateness, weights[jobs]))
    least: Floats = value - np.abs(value) * EPSILON * (len(batch) + 4)
    return least


def solve_by_enumeration(run: Run) -> None:
    """Time every order, and prove the least."""
    if not (run.problem.is_basic and run.problem.law.is_default):
        from celadon.exact.general.method import solve_by_every_order

        solve_by_every_order(run)
        return
    least_scores = _least_log_makespans if run.objective.is_makespan else _least_values
    least = math.inf
    for batch in _batches(run):
        scores = least_scores(run.instance, batch)
        if scores.min() < run.upper:
            run.offer(_order(batch, int(scores.argmin())))
        if not run.objective.is_makespan:
            _settle_doubts(run, batch, scores)
        least = min(least, float(scores.min()))
    run.prove(min(least, run.upper), f"enumeration of all {math.factorial(len(run.instance)):,} orders")


def _settle_doubts(run: Run, batch: Columns, scores: Floats) -> None:
    """Near a due date, a score from below may be far below. Those that matter are replaced by true ones."""
    doubtful = np.flatnonzero(scores < run.upper - _DOUBT * run.scale)
    for index in doubtful[scores[doubtful].argsort()].tolist():
        if scores[index] >= run.upper - _DOUBT * run.scale:
            return
        run.check("enumerate")
        scores[index] = run.offer(_order(batch, index))
