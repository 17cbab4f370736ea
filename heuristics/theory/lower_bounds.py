"""Lower bounds that need no search.

Term k of the makespan is ``p k**a`` times the factors of positions k+1..n. Lemma 7 makes each such
product least on its own: it takes the n - k smallest rates, and pairs small rates with large
``r**a`` (Lemma 6).
"""

import math

import numpy as np

from celadon.model.answer.times import rounding_margin, time_error
from celadon.model.errors import InputError, TooLargeError
from celadon.model.numbers.arrays import EPSILON, Floats, Indices, log_or_minus_infinity, log_sum_exp
from celadon.model.problem.factors import learning_effects, log_growth, log_learning
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.objective import Objective
from celadon.model.problem.traits import traits_of

FULL_BOUND_JOBS = 2000  # Lemma 7 is quadratic; above this size only some products are computed
_LEMMA7_JOBS = 100_000
_CHECKPOINTS = 16
_BY_TERMS = "a bound on each term of the makespan"
_BY_EARLIEST = "the earliest that each job and each position can end"
_BY_RANGES = "intervals that hold each job's part of the formulas"


def log_lemma7_bound(instance: Instance) -> float:
    """The natural logarithm of Lemma 7's lower bound on the makespan, in O(n^2) time.

    Raises
    ------
    InputError
        Outside the paper's model.
    TooLargeError
        Above 100,000 jobs. `solve` attaches a cheaper bound at every size.

    Examples
    --------
    >>> round(float(np.exp(log_lemma7_bound(Instance([3, 2, 1], learning_index=-1)))), 6)
    3.5
    """
    if not traits_of(instance).is_papers_problem:
        raise InputError(
            "Lemma 7 needs the paper's model: the makespan from time 0, a common basic time, "
            "rates above 0 and a learning index below 0."
        )
    if len(instance) > _LEMMA7_JOBS:
        raise TooLargeError(
            f"Lemma 7 is quadratic, and {len(instance):,} jobs are past its limit of {_LEMMA7_JOBS:,}. "
            "Use the lower bound of a result from solve."
        )
    return _termwise_bound(instance, np.arange(1, len(instance) + 1))


def quick_bound(instance: Instance) -> tuple[float, str]:
    """A lower bound on the score of any instance, safe against rounding, and its name."""
    traits = traits_of(instance)
    if not traits.problem.is_basic and traits.fits_doubles:
        from celadon.heuristics.theory.term_bounds import least_value

        return score_from_below(traits.objective, least_value(traits)), _BY_RANGES
    if traits.shape is not None:
        ranges = traits.shape.ranges
        return _bound_by_least_durations(instance, 0.0 if ranges is None else ranges.shortest.min(axis=0))
    if not traits.objective.is_makespan:
        effects = learning_effects(instance)
        by_job = (instance.basic_times + instance.rates * _earliest_starts(instance)) * effects.min()
        by_position = np.sort(instance.basic_times) * np.minimum(effects, 1)
        return _bound_by_earliest_finishes(instance, by_job, by_position), _BY_EARLIEST
    if traits.is_plain_makespan:
        return _quick_termwise_bound(instance)
    # The first job cannot start earlier than this, and every later one multiplies its start.
    log_start = log_or_minus_infinity(_earliest_starts(instance).min())
    log_grown = log_start + log_growth(np.sort(instance.rates), np.sort(log_learning(instance))[::-1]).sum()
    log_last_release = log_or_minus_infinity(traits.problem.release_dates.values.max())
    bound = float(max(np.logaddexp(log_grown, _quick_termwise_bound(instance)[0]), log_last_release))
    return bound - rounding_margin(instance, bound), _BY_TERMS


def score_from_below(objective: Objective, value: float) -> float:
    """Not above the score of a plain value, which may be infinite."""
    if not objective.is_makespan or value == math.inf:
        return value
    return math.log(value) - 2 * EPSILON * abs(math.log(value)) if value > 0 else -math.inf


def _bound_by_least_durations(instance: Instance, durations: Floats | float) -> tuple[float, str]:
    """For any law, given each job's least duration."""
    durations = np.broadcast_to(durations, len(instance))
    bound = _bound_by_earliest_finishes(instance, durations, np.sort(durations))
    if problem_of(instance).objective.is_makespan:
        bound = float(log_or_minus_infinity(max(bound, 0.0)))
        bound -= rounding_margin(instance, bound)
    return bound, _BY_EARLIEST


def _earliest_starts(instance: Instance) -> Floats:
    return np.maximum(instance.start, problem_of(instance).release_dates.values)


def _bound_by_earliest_finishes(instance: Instance, own_durations: Floats, in_turn: Floats) -> float:
    """No job ends before it would on its own, and no position before the durations `in_turn` are over."""
    problem = problem_of(instance)
    objective, weights = problem.objective, problem.weights.values
    due_dates = np.nextafter(problem.due_dates.values, np.inf)
    starts, lenience = _earliest_starts(instance), 1 - time_error(instance) - 2 * EPSILON
    by_job, by_position = (starts + own_durations) * lenience, (starts.min() + np.cumsum(in_turn)) * lenience
    bounds = [objective.combine.reduce(objective.costs(by_job - due_dates, weights))]
    if not objective.counts_jobs:
        # Early positions best take early due dates, or, without any, large weights.
        paired = np.full_like(weights, weights.min()) if objective.uses_due_dates else -np.sort(-weights)
        bounds.append(objective.combine.reduce(objective.costs(by_position - np.sort(due_dates), paired)))
    return float(max(bounds) - abs(max(bounds)) * EPSILON * (len(instance) + 4))


def _quick_termwise_bound(instance: Instance) -> tuple[float, str]:
    size = len(instance)
    if size <= FULL_BOUND_JOBS:
        positions = np.arange(1, size + 1)
        proof = "the bound of Lemma 7" if traits_of(instance).is_papers_problem else _BY_TERMS
    else:
        positions = np.unique(np.geomspace(1, size, _CHECKPOINTS).round().astype(np.intp))
        proof = _BY_TERMS
    bound = _termwise_bound(instance, positions)
    return bound - rounding_margin(instance, bound), proof


def _termwise_bound(instance: Instance, positions: Indices) -> float:
    """Compute the least product after each given position, the last being n.

    Every factor is at least 1, so a product also bounds those of all earlier positions.
    """
    size, rates, effects = len(instance), np.sort(instance.rates), log_learning(instance)
    way = -1 if instance.learning_index > 0 else 1
    products = np.array([log_growth(rates[: size - k], effects[k:][::way]).sum() for k in positions])
    log_factors = effects + np.repeat(products, np.diff(positions, prepend=0))
    if instance.p0 is None:  # a sum of products is least when the two lists run against each other
        return log_sum_exp(np.sort(log_factors)[::-1] + log_or_minus_infinity(np.sort(instance.basic_times)))
    return log_sum_exp(log_factors) + float(log_or_minus_infinity(instance.p0))
