"""The convex bound without its n x n matrix, for instances too large to hold one.

A position's cost is concave in the rate. If the job duals are piecewise linear in the rate, the least
of cost minus dual is therefore at a knot, and a few hundred knots stand in for all the jobs.
"""

import math

import numpy as np

from celadon.heuristics.improvement import descend
from celadon.model.compensated import running_sum
from celadon.model.fields import Floats, Indices
from celadon.model.instance import Instance
from celadon.model.times import EPSILON, earlier_shares, log_growth, log_learning, term_shares
from celadon.runtime.run import Run

PROOF = "the convex bound, with the duals interpolated between rates"

_CELLS = 100_000_000
_MOST_KNOTS = 1024
_LOCAL_SEARCH_JOBS = 200_000


def bound_without_matrix(run: Run, start: Indices) -> None:
    prove_at_best_order(run)
    if len(start) <= _LOCAL_SEARCH_JOBS and not run.proved:
        descend(run, start)
        prove_at_best_order(run)


def prove_at_best_order(run: Run) -> None:
    instance, size = run.instance, len(run.instance)
    shares = np.maximum(term_shares(instance, run.order), 1e-200)
    earlier, effects = earlier_shares(shares), log_learning(instance)
    knots, knot_duals = _duals_at_knots(
        instance, run.order, earlier, min(max(_CELLS // size, 16), _MOST_KNOTS)
    )
    position_duals = np.full(size, np.inf)
    for knot, dual in zip(knots, knot_duals, strict=True):
        run.check("bound")
        np.minimum(position_duals, earlier * log_growth(knot, effects) - dual, out=position_duals)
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
