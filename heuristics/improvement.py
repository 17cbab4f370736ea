"""Local search by swaps and insertions, started from the rules."""

import math
from contextlib import suppress

import numpy as np

from celadon.heuristics import descent, move_kernel
from celadon.heuristics.move_kernel import Jobs, Positions, Stretch
from celadon.heuristics.problem import Costing
from celadon.heuristics.rules import lgr, offer_rules
from celadon.model.fields import Indices
from celadon.model.instance import Instance, is_plain, typed_law
from celadon.model.limits import MAX_TYPED_JOBS
from celadon.model.objective import MAKESPAN
from celadon.model.scores import fits_doubles
from celadon.model.times import earlier_shares, log_finishes, log_learning, term_shares
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run, Stop, checked_time_limit

KERNELS = move_kernel.__name__

_MOVES_PER_SWEEP = 20_000_000  # above about 4,500 jobs, a move spans only as far as this allows
_MOVES_PER_CALL = 4_000_000
_MANY_STARTS_JOBS = 300  # above this, only the best start is improved
_MAX_SWEEPS = 200
_REPRICINGS = 12


def local_search(instance: Instance, time_limit: float | None = None) -> Indices:
    """Improve the rules' orders by swaps and insertions, and return the best order found.

    For any objective but the plain makespan, it also restarts from shaken copies of the best order.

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
    starts = starting_orders(run)
    if not is_plain(run.instance):
        _search_with_restarts(run, starts)
        return
    for order in starts if len(run.instance) <= _MANY_STARTS_JOBS else starts[:1]:
        descend(run, order)


def _search_with_restarts(run: Run, starts: list[Indices]) -> None:
    run.check("local search")
    is_past_tables = typed_law(run.instance) and len(run.instance) > MAX_TYPED_JOBS
    is_past_doubles = run.objective is MAKESPAN and not fits_doubles(run.instance)
    if is_past_tables or is_past_doubles:  # the rules' orders stand
        return
    costing, size = Costing(run.instance), len(run.instance)
    for order in starts[1:] if size <= _MANY_STARTS_JOBS else ():
        descent.improve(run, costing, order)
    descent.improve(run, costing, run.order, descent.restarts_for(size))


def starting_orders(run: Run) -> list[Indices]:
    """Offer the rules' orders and a repriced one to the run. Returns them, best first."""
    starts = offer_rules(run)
    if is_plain(run.instance) and run.instance.p0 is not None:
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


def descend(run: Run, order: Indices) -> None:
    """For the plain makespan: sweep until a sweep gains nothing, offering each order to the run."""
    value = run.offer(order)
    load_kernels(KERNELS, run)
    instance, order, size = run.instance, order.copy(), len(order)
    reach = min(size, max(_MOVES_PER_SWEEP // size, 16))
    stride = _MOVES_PER_CALL // reach
    unit = instance.basic_times.max()
    jobs = Jobs(rates=instance.rates.copy(), basic_times=instance.basic_times / unit)
    for _ in range(_MAX_SWEEPS):
        positions, start = _positions_of(instance, order, unit), 0.0
        for begin in range(0, size, stride):
            run.check("local search")
            stretch = Stretch(begin=begin, end=min(begin + stride, size), reach=reach)
            start = move_kernel.sweep(order, jobs, positions, stretch, start)
        before, value = value, run.offer(order)
        if not value < before - 1e-13:
            return


def _positions_of(instance: Instance, order: Indices, unit: float) -> Positions:
    """With the order's own finishes as the reference."""
    finishes, effects = log_finishes(instance, order), log_learning(instance)
    log_carry = np.concatenate(([-np.inf], -np.diff(finishes)))
    with np.errstate(over="ignore"):  # an overflow spoils a move's estimate, and `offer` then rejects it
        return Positions(
            carry=np.exp(log_carry),
            growth=np.exp(log_carry + effects),
            work=np.exp(effects + math.log(unit) - finishes),
            influence=np.cumsum(term_shares(instance, order)),
        )
