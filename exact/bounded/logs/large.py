"""The convex bound without its n x n matrix, for instances too large to hold one.

A position's cost is concave in the rate. If the job duals are piecewise linear in the rate, the least
of cost minus dual is therefore at a knot, and a few hundred knots stand in for all the jobs.
"""

import math

import numpy as np

from celadon.heuristics.local_search.balancing import balanced_orders
from celadon.heuristics.local_search.makespan import descend
from celadon.model.answer.times import earlier_shares, term_shares
from celadon.model.numbers.arrays import EPSILON, Floats, Indices
from celadon.model.numbers.compensated import running_sum
from celadon.model.problem.factors import log_growth, log_learning
from celadon.model.problem.instance import Instance
from celadon.runtime.run import Run

PROOF = "the convex bound, with the duals interpolated between rates"

_CELLS = 100_000_000
_FEWEST_KNOTS, _FIRST_KNOTS, _MOST_KNOTS = 16, 1024, 20_000
_LOCAL_SEARCH_JOBS = 200_000


def bound_without_matrix(run: Run, start: Indices, ascends_from: int | None = None) -> None:
    """Improve the order, and bound it. Some optimum may be known to ascend from a position, from 1."""
    prove_at_best_order(run, ascends_from)
    for order in balanced_orders(run) if run.instance.p0 is not None and not run.proved else ():
        prove_at_best_order(run, ascends_from, _MOST_KNOTS)
        start = order
    if len(start) <= _LOCAL_SEARCH_JOBS and not run.proved:
        descend(run, start)
        prove_at_best_order(run, ascends_from, _MOST_KNOTS)


def _position_duals(run: Run, earlier: Floats, knots: Floats, knot_duals: Floats, free: int) -> Floats:
    """The least cost less dual, over the knots on either side of any rate that the position can hold.

    After the `free` positions, position i holds a rate whose rank is from i - free to i - 1, counting from 0.
    """
    rates, effects = np.sort(run.instance.rates), log_learning(run.instance)
    lowest = np.searchsorted(rates, np.append(-1.0, knots[:-1]))
    highest = np.searchsorted(rates, np.append(knots[1:], np.inf), side="right")
    duals = np.full(len(rates), np.inf)
    for knot, dual, low, high in zip(knots, knot_duals, lowest.tolist(), highest.tolist(), strict=True):
        run.check("bound")
        for part in (slice(free), slice(max(low + 1, free), high + free)):
            np.minimum(duals[part], earlier[part] * log_growth(knot, effects[part]) - dual, out=duals[part])
    return duals


def prove_at_best_order(run: Run, ascends_from: int | None = None, most_knots: int = _FIRST_KNOTS) -> None:
    """Prove the convex bound with the shares of the run's best order."""
    instance, size = run.instance, len(run.instance)
    shares = np.maximum(term_shares(instance, run.order), 1e-200)
    earlier, effects = earlier_shares(shares), log_learning(instance)
    free = size if ascends_from is None else ascends_from - 1
    count = min(max(_CELLS // min(2 * free, size), _FEWEST_KNOTS), most_knots)
    knots, knot_duals = _duals_at_knots(instance, run.order, earlier, count)
    position_duals = _position_duals(run, earlier, knots, knot_duals, free)
    # The basic times' part is least when large shares meet small times.
    times = np.sort(shares)[::-1] * np.log(np.sort(instance.basic_times))
    parts = (
        position_duals,
        np.interp(instance.rates, knots, knot_duals),
        shares * (effects - np.log(shares)),
        times,
    )
    magnitude = sum(float(np.abs(part).sum()) for part in parts) + abs(run.upper) + 1
    bound = math.fsum(float(part.sum()) for part in parts)
    bound -= (66 + 2 * abs(effects[-1])) * EPSILON * magnitude
    if math.isfinite(bound):
        run.prove(bound, PROOF)


def _duals_at_knots(instance: Instance, order: Indices, earlier: Floats, count: int) -> tuple[Floats, Floats]:
    """Duals under which the order is as nearly cheapest as can be: they rise as each job's own cost does."""
    places = np.argsort(instance.rates[order], kind="stable")
    rates, effects = instance.rates[order[places]], log_learning(instance)[places]
    rises = [
        earlier[places[side]] * (log_growth(rates[1:], effects[side]) - log_growth(rates[:-1], effects[side]))
        for side in (slice(1, None), slice(None, -1))
    ]
    duals = np.append(0.0, running_sum(rises[0] + rises[1]) / 2)
    # Half the knots are spread by rank and half by size, so that neither crowds nor outliers are missed.
    by_rank = np.linspace(0, len(rates) - 1, count // 2).round().astype(np.intp)
    sizes = np.log1p(rates)
    by_size = np.searchsorted(sizes, np.linspace(sizes[0], sizes[-1], count // 2)).clip(max=len(rates) - 1)
    knots = np.unique(rates[np.concatenate((by_rank, by_size))])
    return knots, duals[np.searchsorted(rates, knots)]
