"""Tuning the convex bound's job duals for the look-ahead, which they do not suit as they are."""

from typing import NamedTuple

import numpy as np

from celadon.exact.bounded.logs.lookahead import Lookahead
from celadon.exact.bounded.tuning import SmoothedLookahead
from celadon.exact.bounded.tuning_kernel import Choices
from celadon.exact.convex.bound import Relaxation, Terms
from celadon.model.numbers.arrays import Cells, Floats, Indices
from celadon.runtime.run import Run

POINTS = 128

_STRETCH = 2.5  # how much closer the grid points lie at the centre
_SAMPLES = 10


class Tuned(NamedTuple):
    duals: Floats
    occupancy: Floats  # the chance of each cell under them
    orders: list[Indices]  # promising ones


def tune(
    run: Run, terms: Terms, relaxation: Relaxation, allowed: Cells, ahead: Lookahead, hint: Floats | None
) -> Tuned:
    """Better job duals, with the chance of each cell and some good orders.

    `hint` may hold duals that were tuned for a larger set of cells.
    """
    duals = relaxation.assignment.job_duals
    smoothed = SmoothedLookahead(run, _choices(run, terms, relaxation, allowed, ahead), bars_repeats=False)
    smoothed.anneal(run.upper - relaxation.log_bound, None if hint is None else hint - duals)
    # A run may repeat jobs. It becomes an order by giving the jobs out by rank of rate.
    ranks = terms.kinds[smoothed.sampled_runs(_SAMPLES)].argsort(axis=1, kind="stable").argsort(axis=1)
    return Tuned(duals + smoothed.shifts, smoothed.occupancy, list(np.unique(terms.ascending[ranks], axis=0)))


def _choices(
    run: Run, terms: Terms, relaxation: Relaxation, allowed: Cells, ahead: Lookahead
) -> list[Choices]:
    """By position. A choice costs what it adds to the convex bound, under the assignment's duals."""
    duals, shape = relaxation.assignment.job_duals, np.sinh(np.linspace(-_STRETCH, _STRETCH, POINTS))
    log_starts = np.full(1, -np.inf)
    bounds_before = np.full(1, relaxation.log_bound - terms.log_unit - duals.sum())
    by_position = []
    for position, (centre, width) in enumerate(zip(ahead.centres, ahead.widths / shape[-1], strict=True)):
        run.check("tuning the look-ahead")
        jobs, share = np.flatnonzero(allowed[position]), ahead.shares[position]
        floor = ahead.floors[position] + share * centre
        grown = np.outer(np.exp(log_starts - centre), np.exp(terms.growth[position, jobs]))
        offsets = np.log(grown + np.exp(terms.log_times[jobs] + terms.log_effects[position] - centre))
        landing = (np.arcsinh(offsets / width) / _STRETCH + 1) * (POINTS - 1) / 2
        cost = share * offsets + (floor - bounds_before)[:, None] - duals[jobs]
        by_position.append(Choices(jobs, cost, landing.clip(0, POINTS - 1.001).astype(np.float32)))
        log_starts, bounds_before = centre + width * shape, floor + share * width * shape
    return by_position
