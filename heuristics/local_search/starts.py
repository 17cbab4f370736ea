"""Local search by swaps and insertions, started from the rules."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from celadon.heuristics.constructive.catalogue import offer_rules
from celadon.heuristics.constructive.paper import lgr
from celadon.heuristics.local_search import any_objective
from celadon.heuristics.local_search.makespan import descend
from celadon.model.answer.times import earlier_shares, term_shares
from celadon.model.limits import MAX_TYPED_JOBS
from celadon.model.numbers.arrays import Indices
from celadon.model.problem.factors import log_learning
from celadon.model.problem.instance import Instance
from celadon.runtime.run import Run, Stop, checked_time_limit
from celadon.timing.costing import Costing

_MANY_STARTS_JOBS = 300  # above this, only the best start is improved
_REPRICINGS = 12


def local_search(instance: Instance, time_limit: float | None = None) -> Indices:
    """Improve the rules' orders by swaps and insertions, and return the best order found.

    For any objective but the plain makespan, it also restarts from shaken copies of the best order.
    Under constraints the order is empty if no feasible one is found.

    Parameters
    ----------
    time_limit
        Seconds. Without it, or if it is not reached, the answer is the same on every run.

    Examples
    --------
    >>> local_search(Instance([10, 8, 5, 3, 0.1, 0.01], learning_index=-0.3)).tolist()
    [0, 1, 5, 2, 4, 3]
    """
    run = Run(instance, checked_time_limit(time_limit))
    with suppress(Stop):
        search_locally(run)
    return run.order


def search_locally(run: Run) -> None:
    """`local_search`, which offers its orders to a run."""
    starts = starting_orders(run)
    if not run.traits.is_plain_makespan:
        _search_with_restarts(run, starts)
        return
    for order in starts if len(run.instance) <= _MANY_STARTS_JOBS else starts[:1]:
        descend(run, order)


def _search_with_restarts(run: Run, starts: list[Indices]) -> None:
    run.check("local search")
    problem, size = run.problem, len(run.instance)
    is_past_tables = not (problem.is_basic and problem.law.is_default) and size > MAX_TYPED_JOBS
    is_past_doubles = run.objective.is_makespan and not run.traits.fits_doubles
    if is_past_tables or is_past_doubles:  # the rules' orders stand
        return
    improve: Callable[[Indices, int], None]
    if problem.is_basic:
        improve, restarts = (
            partial(any_objective.improve, run, Costing(run.instance)),
            any_objective.restarts_for(size),
        )
    else:
        from celadon.heuristics.local_search import general

        improve, restarts = partial(general.improve_in_general, run), general.restarts_for(size)
    for order in starts[1:] if size <= _MANY_STARTS_JOBS and restarts else ():
        improve(order, 0)
    improve(run.order if len(run.order) else starts[0], restarts)


def starting_orders(run: Run) -> list[Indices]:
    """Offer the rules' orders and a repriced one to the run. Returns them, best first."""
    starts = offer_rules(run)
    if run.traits.is_common_time_makespan:
        starts.append(_repriced(run))
    return [order for _, order in sorted(starts, key=lambda start: start[0])]


def _repriced(run: Run) -> tuple[float, Indices]:
    """Give large rates to the positions where a rate costs least, average the costs, and repeat.

    One sort moves any number of jobs, which single moves cannot afford on a large instance.
    """
    instance = run.instance
    descending, effects = lgr(instance), log_learning(instance)
    best = (run.upper, run.order)
    shares = term_shares(instance, run.order)
    for step in range(_REPRICINGS):
        run.check("local search")
        order = np.empty_like(descending)
        with np.errstate(divide="ignore"):
            order[np.argsort(np.log(earlier_shares(shares)) + effects, kind="stable")] = descending
        value = run.offer(order)
        if step == 0 or value < best[0]:
            best = (value, order)
        shares += (term_shares(instance, order) - shares) * 2 / (step + 3)
    return best
