"""The numbers of the direct formulation, which has a finish time for each position."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from celadon.model.errors import InputError, TooLargeError
from celadon.model.numbers.arrays import EPSILON, Floats, log_or_minus_infinity
from celadon.model.numbers.numerals import format_log
from celadon.model.problem.factors import learning_effects, log_growth, log_learning
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of

if TYPE_CHECKING:
    from celadon.model.problem.shape import Shape

MAX_JOBS = 200
_LEAST_TIME, _LARGEST_TIME, _LARGEST_SPAN = 1e-3, 1e9, 1e7
_LEAST_COEFFICIENT = 1e-8  # solvers drop what is not well above 1e-9
_LARGEST_BIG_M = 1e4  # a position's latest finish over its earliest
_USE_CUTS = (
    "Use the cut model, which works in logarithms: solve with --method milp or cpsat, and no --formulation."
)


@dataclass(frozen=True)
class DirectData:
    """Job j in position i, started at t, takes ``works[i, j] + slopes[i, j] * t``. Positions count from 0.

    In every order, the first k jobs end, and the next one starts, between `earliest[k]` and `latest[k]`.
    The objective is `offset` plus the costs against `due_dates`, which lie within the times. Those costs
    come to between 0 and `most_cost`.
    """

    works: Floats
    slopes: Floats
    earliest: Floats
    latest: Floats
    release_dates: Floats
    weights: Floats
    due_dates: Floats
    offset: float
    most_cost: float


def direct_data(instance: Instance) -> DirectData:
    """Work out the numbers. Raises `TooLargeError` if they would overflow, or drown in tolerances."""
    problem, traits = problem_of(instance), traits_of(instance)
    if not problem.is_basic:
        raise InputError(
            "The model cannot hold setups, constraints, a typed objective, or a law that reads other jobs, "
            "so it would be that of another problem. Leave those out, or solve with --method auto."
        )
    try:
        if len(instance) > MAX_JOBS:
            raise _Unfit(f"takes at most {MAX_JOBS} jobs, and there are {len(instance):,}")
        shape = traits.shape
        works, slopes, log_earliest, log_latest = _of_typed_law(shape) if shape else _of_default_law(instance)
        earliest, latest = _range_of_times(log_earliest, log_latest)
        _check_coefficients(np.abs(np.append(works, slopes)))
    except _Unfit as reason:
        way_out = _USE_CUTS if traits.is_plain_makespan else "Use --method auto."
        raise TooLargeError(f"The direct formulation {reason}. {way_out}") from None
    objective, weights, due_dates = problem.objective, problem.weights.values, problem.due_dates.values
    if objective.is_maximum:
        offset = -float(due_dates.min()) - 4 * EPSILON * abs(due_dates.min())
        with np.errstate(over="ignore"):  # they are clipped below
            due_dates, most_cost = due_dates - due_dates.min(), latest[-1]
    elif objective.sums_times:
        offset, most_cost = float(weights @ np.maximum(-due_dates, 0)), weights.sum() * latest[-1]
    else:  # a job that is due before time 0 is tardy in any order
        offset, most_cost = float(weights[due_dates < 0].sum()), weights.sum()
        due_dates = np.where(due_dates < 0, np.inf, due_dates)
    return DirectData(
        works=works,
        slopes=slopes,
        earliest=earliest * traits.has_plain_timing,
        latest=latest,
        release_dates=problem.release_dates.values,
        weights=weights,
        due_dates=due_dates.clip(0, latest[-1]),
        offset=0.0 if objective.is_makespan else offset,
        most_cost=float(most_cost) or 1.0,
    )


class _Unfit(Exception):
    """Its text completes the sentence "The direct formulation ..."."""


class _Times(NamedTuple):
    """The logarithms are of finishes after 0 to n jobs. Unless the timing is plain, both are the latest."""

    works: Floats
    slopes: Floats
    log_earliest: Floats
    log_latest: Floats


def _of_default_law(instance: Instance) -> _Times:
    rates, times = np.sort(instance.rates), instance.basic_times
    last_release = max(instance.start, problem_of(instance).release_dates.values.max())
    log_latest = _extreme_finishes(
        instance, rates[::-1], times.max() if times.any() or last_release else 1.0, last_release
    )
    with np.errstate(over="ignore", invalid="ignore"):  # such times are refused
        works, slopes = (np.outer(learning_effects(instance), each) for each in (times, instance.rates))
    if not traits_of(instance).has_plain_timing:
        return _Times(works, slopes, log_latest, log_latest)
    slopes[0] = 0.0  # the first job starts at 0
    return _Times(works, slopes, _extreme_finishes(instance, rates, times.min(), 0.0), log_latest)


def _of_typed_law(shape: "Shape") -> _Times:
    """The tables are rounded down."""
    if (
        shape.lines is None
        or shape.ranges is None
        or not shape.is_monotone
        or shape.lines.slopes.low.min() < -1
    ):
        raise InputError(
            "The direct formulation needs a law that is linear in t, does not use done, "
            "and ends no job earlier for starting later. Use --method auto."
        )
    latest = np.maximum.accumulate(np.append(shape.ranges.latest.max(axis=1), shape.ranges.last_finish))
    latest[1:] = latest[1:].clip(min=1e-3 * latest[-1] or 1.0)  # each is a unit of time too
    log_latest = log_or_minus_infinity(latest)
    return _Times(shape.lines.works.low.copy(), shape.lines.slopes.low.copy(), log_latest, log_latest)


def _range_of_times(log_earliest: Floats, log_latest: Floats) -> tuple[Floats, Floats]:
    low, high = log_earliest[1], log_latest[-1]
    if low < math.log(_LEAST_TIME) or high > math.log(_LARGEST_TIME) or high - low > math.log(_LARGEST_SPAN):
        raise _Unfit(
            f"would have times from {format_log(low, 3)} to {format_log(high, 3)}. "
            f"A solver's tolerances need them within {_LEAST_TIME:g} to {_LARGEST_TIME:g}, "
            f"and at most {_LARGEST_SPAN:g} apart"
        )
    if (spread := (log_latest[1:] - log_earliest[1:]).max()) > math.log(_LARGEST_BIG_M):
        raise _Unfit(
            f"would need a big M of {format_log(spread, 3)}, "
            f"and a solver's tolerances allow {_LARGEST_BIG_M:g}"
        )
    return np.exp(log_earliest) * (1 - 1e-9), np.exp(log_latest) * (1 + 1e-9)


def _extreme_finishes(instance: Instance, rates: Floats, basic_time: float, start: float) -> Floats:
    """Log finishes after 0 to n jobs. Each term is bounded on its own, with the first of `rates`."""
    effects, way = log_learning(instance), -1 if instance.learning_index > 0 else 1
    log_terms = np.append(log_or_minus_infinity(start), log_or_minus_infinity(basic_time) + effects)
    finishes = np.empty(len(rates) + 1)
    for done in range(len(finishes)):
        products = [log_growth(rates[: done - k], effects[k:done][::way]).sum() for k in range(done + 1)]
        finishes[done] = np.logaddexp.reduce(log_terms[: done + 1] + products)
    return finishes


def _check_coefficients(sizes: Floats) -> None:
    if (least := sizes[sizes > 0].min(initial=1.0)) < _LEAST_COEFFICIENT:
        raise _Unfit(f"would hold the coefficient {least:.3g}, which solvers take for 0")
