"""The direct formulation, with a finish time per position: its numbers, and solving it to a proof."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from celadon.exact.backends.rounds import Outcome, infeasible
from celadon.exact.backends.watch import Watch
from celadon.exact.convex.bound import Terms
from celadon.heuristics.bounds import quick_bound
from celadon.heuristics.improvement import search_locally
from celadon.model.errors import SolverError, TooLargeError
from celadon.model.fields import Floats, Indices
from celadon.model.instance import Instance
from celadon.model.numerals import format_log
from celadon.model.schedule import log_growth, log_learning, rounding_margin
from celadon.runtime.run import Run, Stop

MAX_JOBS = 200
_LEAST_TIME, _LARGEST_TIME, _LARGEST_SPAN = 1e-3, 1e9, 1e7
_LEAST_COEFFICIENT = 1e-8  # solvers drop what is not well above 1e-9
_LARGEST_BIG_M = 1e4  # a position's latest finish over its earliest
_MAX_ROUNDS = 100
_WAY_OUT = (
    "Use the cut model, which works in logarithms: solve with --method milp or cpsat, and no --formulation."
)


@dataclass(frozen=True)
class DirectData:
    """Job j in position i, started at t, takes ``works[i, j] + slopes[i, j] * t``. Positions count from 0.

    In every order, position i ends between `earliest[i]` and `latest[i]`.
    """

    works: Floats
    slopes: Floats
    earliest: Floats
    latest: Floats


def direct_data(instance: Instance) -> DirectData:
    """Raises `TooLargeError` where the numbers would overflow a solver, or drown in its tolerances."""
    if len(instance) > MAX_JOBS:
        raise TooLargeError(
            f"The direct formulation takes at most {MAX_JOBS} jobs, and there are {len(instance):,}. "
            f"{_WAY_OUT}"
        )
    effects, rates = log_learning(instance), np.sort(instance.rates)
    log_earliest = _extreme_finishes(rates, effects, instance.basic_times.min(), instance.learning_index > 0)
    log_latest = _extreme_finishes(
        rates[::-1], effects, instance.basic_times.max(), instance.learning_index > 0
    )
    low, high = log_earliest[0], log_latest[-1]
    if low < math.log(_LEAST_TIME) or high > math.log(_LARGEST_TIME) or high - low > math.log(_LARGEST_SPAN):
        raise TooLargeError(
            f"The direct formulation's times would run from {format_log(low, 3)} to {format_log(high, 3)}. "
            f"A solver's tolerances need them within {_LEAST_TIME:g} to {_LARGEST_TIME:g}, "
            f"and at most {_LARGEST_SPAN:g} apart. {_WAY_OUT}"
        )
    if (spread := (log_latest - log_earliest).max()) > math.log(_LARGEST_BIG_M):
        raise TooLargeError(
            f"The direct formulation would need a big M of {format_log(spread, 3)}, "
            f"and a solver's tolerances allow {_LARGEST_BIG_M:g}. {_WAY_OUT}"
        )
    works, slopes = np.outer(np.exp(effects), instance.basic_times), np.outer(np.exp(effects), instance.rates)
    slopes[0] = 0.0
    if (least := min(works.min(), slopes[slopes > 0].min(initial=1.0))) < _LEAST_COEFFICIENT:
        raise TooLargeError(
            f"The direct formulation would hold the coefficient {least:.3g}, which solvers take for 0. "
            f"{_WAY_OUT}"
        )
    return DirectData(works, slopes, np.exp(log_earliest) * (1 - 1e-9), np.exp(log_latest) * (1 + 1e-9))


def _extreme_finishes(rates: Floats, effects: Floats, basic_time: float, is_ageing: bool) -> Floats:
    """Bound each term of each finish on its own, with the first of `rates` in the most extreme pairing."""
    finishes, way = np.empty(len(rates)), -1 if is_ageing else 1
    for last in range(len(rates)):
        products = [
            log_growth(rates[: last - k], effects[k + 1 : last + 1][::way]).sum() for k in range(last + 1)
        ]
        finishes[last] = np.logaddexp.reduce(effects[: last + 1] + products)
    return finishes + math.log(basic_time)


def order_from(values: Floats) -> Indices:
    """The order in a solver's values of x, by position and job."""
    order: Indices = values.argmax(axis=1)
    if len(set(order.tolist())) < len(order) or not (values.max(axis=1) > 0.5).all():
        raise SolverError("The model holds no schedule. Solve it first, and check that the solver found one.")
    return order


# Takes the order to start from, if any, and the cells of each order to rule out, of which the last is new.
Round = Callable[[Watch, Indices | None, list[list[tuple[int, int]]]], Outcome]


def solve_directly(run: Run, solver_name: str, solve: Round) -> None:
    """A bound here is good to about 1e-5, not 1e-9. So each order that close is timed, and ruled out."""
    run.prove(*quick_bound(run.instance))
    search_locally(run)
    terms = Terms(run.instance)
    start: Indices | None = terms.fitted(run.order)
    excluded: list[list[tuple[int, int]]] = []
    for _ in range(_MAX_ROUNDS):
        with Watch(run, solver_name) as watch:
            outcome = solve(watch, start, excluded)
            if outcome.log_bound == math.inf and not excluded:
                raise infeasible(solver_name)
            outcome.offer_orders(run)
            known = run.log_makespan - rounding_margin(run.instance, run.log_makespan)
            outcome.prove_bound(run, known, f"{solver_name} on the direct formulation")
        if run.proved:
            return
        run.check(solver_name)
        if not outcome.is_final or not outcome.orders:
            raise Stop("time_limit")
        twins = terms.kinds[outcome.orders[-1], None] == terms.kinds
        start = None
        excluded.append([(position, job) for position, job in np.argwhere(twins).tolist()])
