"""Rule 4: a bound on the rest of a schedule that sees what the convex bound misses: jobs are not divisible.

Let the later positions take any allowed jobs, even the same one twice, and credit each job with its
dual v. For a time C at which position k ends, let

    F_k(C) = min over such runs of (their finish from C) * exp(-sum of their duals).

The jobs that really remain are one such run, so ``log Cmax >= log F_k(C) + sum of their duals``. Each
run's finish is linear in C, so F_k is concave, and chords through a grid of times lie under it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from celadon.exact.bounded.logs import lookahead_kernel
from celadon.exact.bounded.logs.lookahead_kernel import Choices, Later
from celadon.exact.convex.bound import Relaxation, Terms
from celadon.model.numbers.arrays import Cells, Floats
from celadon.model.numbers.compensated import running_sum
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run

BYTES_PER_POINT = 48  # per position: the tables of two look-aheads, and what is needed to build one

_TAME = 100.0  # the tables hold plain ratios, so no logarithm that enters them may pass this
_REACH = 30.0  # no grid point is further than this from its centre, in logarithms


@dataclass(frozen=True)
class Lookahead:
    """Row k describes the moment at which position k ends; times are in units of the least basic time.

    The convex bound says ``log F_k(C) >= floors[k] + shares[k] log C``. Where a table was built,
    ``F_k(exp(centres[k]) * grid[k, g]) >= exp(scales[k]) * values[k, g]``; if not, it has no columns.
    """

    shares: Floats
    floors: Floats
    centres: Floats
    widths: Floats
    scales: Floats
    grid: Floats
    values: Floats


def look_ahead(run: Run, terms: Terms, relaxation: Relaxation, allowed: Cells, points: int) -> Lookahead:
    """The look-ahead, with tables of about `points` columns unless the numbers are too wild for that."""
    ahead = _without_tables(run, terms, relaxation)
    duals = relaxation.assignment.job_duals
    spreads = terms.growth.max(), terms.log_times.max(), np.ptp(duals), np.ptp(terms.log_effects)
    if points < 2 or max(spreads) > _TAME:
        return ahead
    load_kernels(lookahead_kernel.__name__, run)
    offsets = np.outer(ahead.widths, _shape(points))
    offsets /= 1 + np.abs(offsets) / _REACH
    grid, values, centres = np.exp(offsets), np.empty_like(offsets), ahead.centres
    # Values are kept as multiples of the convex bound at the centre, so they stay near 1.
    log_floors = ahead.floors + ahead.shares * centres
    scales = np.append(log_floors[:-1], centres[-1])
    values[-1] = grid[-1]
    for position in range(len(allowed) - 1, 0, -1):
        run.check("look-ahead")
        jobs, before = np.flatnonzero(allowed[position]), position - 1
        choices = Choices(
            factor=np.exp(terms.growth[position, jobs] + (centres[before] - centres[position])),
            work=np.exp(terms.log_times[jobs] + (terms.log_effects[position] - centres[position])),
            discount=np.exp((scales[position] - scales[before]) - duals[jobs]),
        )
        later = Later(
            finishes=grid[position],
            values=values[position],
            slopes=np.diff(values[position]) / np.diff(grid[position]),
            log_floor=log_floors[position] - scales[position],
            share=ahead.shares[position],
        )
        lookahead_kernel.step_back(choices, later, grid[before], values[before])
        convex_bound = np.exp(ahead.shares[before] * offsets[before])
        np.clip(values[before], convex_bound, math.exp(_TAME), out=values[before])
    return replace(ahead, scales=scales, grid=grid, values=values)


def _without_tables(run: Run, terms: Terms, relaxation: Relaxation) -> Lookahead:
    """Rule 3's constants, and where a table's grid should lie."""
    own_shares, size = relaxation.cut.shares, len(terms.positions)
    shares = np.minimum(running_sum(own_shares), 1.0)
    own = own_shares * (terms.log_effects - np.log(own_shares)) + relaxation.assignment.position_duals
    gap = run.upper - relaxation.log_bound
    return Lookahead(
        shares=shares,
        floors=np.append(running_sum(own[:0:-1])[::-1], 0.0) - shares * np.log(shares),
        centres=_relaxed_finishes(terms, relaxation),
        # Straying from the centre by this much costs the whole gap in a single step.
        widths=np.clip(np.sqrt(2 * gap / np.append(own_shares[1:], 1.0)), 1e-5, 3.0),
        scales=np.zeros(size),
        grid=np.empty((size, 0)),
        values=np.empty((size, 0)),
    )


def _relaxed_finishes(terms: Terms, relaxation: Relaxation) -> Floats:
    """The log finish of each position in the relaxed schedule."""
    orders = np.array(relaxation.orders)
    grown = np.cumsum(relaxation.mixture @ terms.growth[terms.positions, orders])
    works = relaxation.mixture @ terms.log_times[orders] + terms.log_effects
    finishes: Floats = grown + np.logaddexp.accumulate(works - grown)
    return finishes


def _shape(points: int) -> Floats:
    """Offsets in widths: `points` within one width, closest near 0, and then fewer and fewer out to 1000."""
    near = np.sinh(np.linspace(0, 3, points // 2 + 1)[1:]) / math.sinh(3)
    side = np.concatenate((near, np.exp(math.log(1000) * np.linspace(0, 1, 41)[1:] ** 1.5)))
    return np.concatenate((-side[::-1], [0.0], side))
