"""The priced look-ahead as the tuning takes it: on a coarse grid, and with penalties in place of bans."""

import itertools

import numpy as np

from celadon.exact.bounded.prices.aim import Aim
from celadon.exact.bounded.prices.windows import Windows
from celadon.exact.bounded.tuning_kernel import Choices
from celadon.model.numbers.arrays import Floats
from celadon.runtime.run import Run

_PENALTY = 4.0  # a time beyond a deadline costs this many times what a delay does


def choices_for(run: Run, aim: Aim, windows: Windows, prices: Floats, points: int) -> list[Choices]:
    """Each position's choices for the tuning.

    By position. Windows are left out: prices that lean on an edge fail in the table, which blurs it.
    """
    slopes, by_position = _cost_of_delay(aim), []
    for position, (grid, later) in enumerate(itertools.pairwise(windows.grids(aim, points))):
        run.check("tuning the look-ahead")
        offers = windows.offers(aim, position, prices)
        finishes = aim.finishes(offers, position, grid[:, None] if position else grid[:1, None])
        cost = slopes[position] * (finishes - later[-1]).clip(min=0) - offers.price
        if aim.is_charged[position]:
            cost += aim.costing.costs(offers.job, finishes)
        else:
            cost += _PENALTY * slopes[position] * (finishes - offers.deadline).clip(min=0)
        landing = np.interp(finishes, later, np.arange(len(later))).clip(0, len(later) - 1.001)
        by_position.append(Choices(offers.job, cost, landing.astype(np.float32)))
    return by_position


def _cost_of_delay(aim: Aim) -> Floats:
    """By position: about what one more unit of time there costs the rest of the best order."""
    packed, objective = aim.packed, aim.costing.objective
    grown = np.cumprod(aim.costing.clock.line(aim.order, np.arange(len(aim.order))).factors.clip(min=1))
    if objective.is_maximum:
        return np.asarray(grown[-1] / grown)
    weighted = packed.weights[aim.order] * grown
    if objective.counts_jobs:
        weighted /= aim.times.finishes[-1] or 1.0
    return np.asarray((np.cumsum(weighted[::-1])[::-1] - weighted) / grown)
