"""The objective of an order, in doubles. Where a finish is too near a due date for them, balls decide.

A typed objective and the constraints are always judged in balls.
"""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from celadon.model.answer.times import log_makespan, plain_times, rounding_margin, time_error
from celadon.model.errors import TooLargeError, quote
from celadon.model.numbers.arrays import EPSILON, Floats, Indices
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import Traits, traits_of

if TYPE_CHECKING:
    from celadon.model.problem.decided import Decided

_TIED = 1e-9  # a lateness that is relatively this near to the largest is as late
_CANCELLATION = 1e3  # a lateness that is this much smaller than its finish has lost too many digits
_CAREFUL_JOBS = 2000  # with more, a job's lost digits matter only if they show in its sign or in the total


def beyond_doubles(instance: Instance) -> TooLargeError:
    """The error for an instance whose times or costs a double may not hold."""
    return TooLargeError(
        f"The times of this instance could leave the range from 1e-290 to 1e290, and {instance.objective} "
        "is computed in doubles here. Use fewer jobs, smaller rates or another unit of time."
    )


def lateness(instance: Instance, order: Indices, due_dates: Floats) -> Floats:
    """By position: the finish less the due date.

    Its sign is right, and a date that is met exactly gives 0.
    """
    finishes = plain_times(instance, order).finishes
    late: Floats = finishes - due_dates[order]
    if np.isfinite(finishes[-1]) and _loses_digits(instance, order, late, finishes):
        from celadon.model.problem.decided import decided_lateness

        return np.array(decided_lateness(instance, order.tolist()))
    return late


def _loses_digits(instance: Instance, order: Indices, late: Floats, finishes: Floats) -> bool:
    if len(order) <= _CAREFUL_JOBS:
        return bool((np.abs(late) < finishes / _CANCELLATION).any())
    errors = 2 * time_error(instance) * finishes
    if problem_of(instance).objective.is_maximum:
        may_be_latest = late + errors >= (late - errors).max()
        size, times = _lateness_scale(instance, late, finishes), finishes[may_be_latest].max()
    else:
        tardy_weights = problem_of(instance).weights.values[order] * (late > 0)
        with np.errstate(over="ignore"):
            size, times = float(tardy_weights @ late), tardy_weights @ finishes
    return bool(size < times / _CANCELLATION or (np.abs(late) < errors).any())


@lru_cache(maxsize=8)
def _outcome(traits: Traits, order: bytes) -> "Decided":
    """Balls are slow, and one order is asked about several times."""
    from celadon.model.problem.decided import decided_outcome

    return decided_outcome(traits.instance, np.frombuffer(order, dtype=np.intp).tolist())


def violations(instance: Instance, order: Indices) -> tuple[str, ...]:
    """In words: the first precedence and deadline that an order breaks, and each other constraint."""
    problem, broken = problem_of(instance), []
    if problem.precedences:
        first, second = np.argsort(order)[np.array(problem.precedences)].T
        for at in np.flatnonzero(first > second)[:1]:
            names = instance.precedences[at]
            broken.append(f"job {quote(names[0])} must go before job {quote(names[1])}")
    if problem.constraints or "deadlines" in problem.columns:
        broken += _outcome(traits_of(instance), order.astype(np.intp).tobytes()).broken
    return tuple(broken)


def score(instance: Instance, order: Indices) -> float:
    """The log makespan, or the value of any other objective. The order need not be feasible."""
    problem = problem_of(instance)
    objective = problem.objective
    if objective.is_makespan:
        return log_makespan(instance, order)
    if objective.is_typed:
        return _outcome(traits_of(instance), order.astype(np.intp).tobytes()).value
    late, weights = lateness(instance, order, problem.due_dates.values), problem.weights.values[order]
    with np.errstate(over="ignore", invalid="ignore"):
        value = float(objective.combine.reduce(objective.costs(late, weights)))
    underflows = objective.sums_times and value < 1e-300 and (weights[late > 0] > 0).any()
    if underflows or not (math.isfinite(value) and np.isfinite(late).all()):
        raise beyond_doubles(instance)
    return value + 0.0


def gap_scale(instance: Instance, order: Indices, score: float) -> float:
    """The difference of scores that makes a gap of 1, for small gaps. The order has this score."""
    objective = problem_of(instance).objective
    if objective.is_makespan:
        return 1.0
    if not objective.is_maximum:
        return abs(score)
    late = lateness(instance, order, problem_of(instance).due_dates.values)
    return _lateness_scale(instance, late, plain_times(instance, order).finishes)


def _lateness_scale(instance: Instance, late: Floats, finishes: Floats) -> float:
    """A largest lateness may be 0, so a time stands in for it: one that the jobs after it cannot enlarge."""
    largest = float(late.max())
    first_latest = np.argmax(late >= largest - _TIED * abs(largest))
    all_work = instance.start + instance.basic_times.sum()
    return max(abs(largest), float(min(finishes[first_latest], all_work)))


def score_error(instance: Instance, order: Indices, score: float) -> float:
    """The most by which rounding can have changed this score of the order."""
    objective = problem_of(instance).objective
    if objective.is_makespan:
        return rounding_margin(instance, score)
    if objective.is_typed:
        return 2 * EPSILON * abs(score)
    if objective.counts_jobs:
        return 4 * EPSILON * math.log2(2 * len(instance)) * score
    size = gap_scale(instance, order, score) * (_CANCELLATION if objective.uses_due_dates else 1)
    if objective.is_maximum:
        size = min(size, max(abs(score), float(plain_times(instance, order).finishes[-1])))
    return 2 * time_error(instance) * size
