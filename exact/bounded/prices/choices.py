"""The priced look-ahead as the tuning takes it: on a coarse grid, and with penalties in place of bans."""

import itertools

import numpy as np

from celadon.exact.bounded.prices import toll_kernel
from celadon.exact.bounded.prices.aim import Aim
from celadon.exact.bounded.prices.table import Prices
from celadon.exact.bounded.prices.toll_kernel import Crossings
from celadon.exact.bounded.prices.windows import Windows
from celadon.exact.bounded.tuning_kernel import Choices
from celadon.model.numbers.arrays import Floats
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run

_PENALTY = 4.0  # a time beyond a deadline costs this many times what a delay does


def choices_for(
    run: Run, aim: Aim, windows: Windows, prices: Prices, points: int
) -> tuple[list[Choices], list[Crossings]]:
    """Each position's choices for the tuning; and if there are tolls, where the choices meet those.

    Windows are left out: prices that lean on an edge fail in the table, which blurs it.
    """
    slopes, tolls, by_position, crossings = _cost_of_delay(aim), prices.tolls, [], []
    has_deadlines = aim.costing.instance.deadlines is not None
    # A stated deadline binds even where a delay costs nothing, as it does before jobs without weight.
    penalties = _PENALTY * (slopes.clip(min=slopes.mean()) if has_deadlines else slopes)
    for position, (grid, later) in enumerate(itertools.pairwise(windows.grids(aim, points))):
        run.check("tuning the look-ahead")
        offers, starts = windows.offers(aim, position, prices.by_job), grid if position else grid[:1]
        finishes = aim.finishes(offers, position, starts[:, None])
        cost = slopes[position] * (finishes - later[-1]).clip(min=0) - offers.price
        if aim.is_charged[position]:
            cost += aim.costing.costs(offers.job, finishes)
        if has_deadlines or not aim.is_charged[position]:
            cost += penalties[position] * (finishes - offers.deadline).clip(min=0)
        if len(tolls.pairs):
            load_kernels(toll_kernel.__name__, run)
            ends = _places(finishes, tolls.times).astype(np.float32)
            crossings.append(Crossings(cost.copy(), _places(starts, tolls.times), ends))
            toll_kernel.charge_tolls(crossings[-1], tolls.tariff, offers.job, cost)
        by_position.append(Choices(offers.job, cost, _places(finishes, later).astype(np.float32)))
    return by_position, crossings


def _places(times: Floats, grid: Floats) -> Floats:
    """As indices into the grid, with a fraction."""
    return np.interp(times, grid, np.arange(len(grid))).clip(0, len(grid) - 1.001)


def _cost_of_delay(aim: Aim) -> Floats:
    """By position: about what one more unit of time there costs the rest of the best order."""
    grown = np.cumprod(aim.costing.clock.line(aim.order, np.arange(len(aim.order))).factors.clip(min=1))
    if aim.costing.objective.is_maximum:
        return np.asarray(grown[-1] / grown)
    weighted = aim.costing.delay_costs(aim.order, aim.times.finishes) * grown
    return np.asarray((np.cumsum(weighted[::-1])[::-1] - weighted) / grown)
