"""When each job can stand in each position, and the grids of times that cover that."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from celadon.exact.bounded.prices.aim import Aim
from celadon.exact.bounded.prices.table_kernel import Offers
from celadon.model.formulas.intervals import Interval
from celadon.model.numbers.arrays import Cells, Floats
from celadon.timing.costing import Costing


@dataclass(frozen=True)
class Windows:
    """By position and job: when the machine can become free for it, in any order below the cutoff."""

    earliest: Floats  # infinite for a cell that no such order uses
    latest: Floats
    last_finish: float  # no order ends later

    @classmethod
    def widest(cls, costing: Costing) -> Self:
        """The windows that hold every order."""
        latest, last_finish = costing.clock.latest_times()
        return cls(np.zeros(latest.shape), latest, last_finish)

    @property
    def allowed(self) -> Cells:
        return self.earliest <= self.latest

    @property
    def holds_no_order(self) -> bool:
        return not (self.allowed.any(axis=0).all() and self.allowed.any(axis=1).all())

    @property
    def finishes(self) -> Interval:
        """By job: roughly when it can end."""
        next_starts = np.append(self.latest[1:].max(axis=1), self.last_finish)
        return Interval(
            self.earliest.min(axis=0), np.where(self.allowed, next_starts[:, None], 0.0).max(axis=0)
        )

    def within(self, cells: Cells) -> "Windows":
        """These windows, closed outside the cells."""
        return Windows(
            np.where(cells, self.earliest, np.inf), np.where(cells, self.latest, -np.inf), self.last_finish
        )

    def offers(self, aim: Aim, position: int, prices: Floats) -> Offers:
        """What the jobs that are open in a position would do there."""
        latest = self.latest[position]
        return aim.offers(position, np.flatnonzero(self.earliest[position] <= latest), prices, latest)

    def grids(self, aim: Aim, points: int) -> list[Floats]:
        """For the start of each position, and for the end. They are closest around the best order's times.

        Each begins where the quickest run can be, not where the windows do. Holding runs back would put a
        corner into the look-ahead, and a line under a corner loses much more than a chord under a curve.
        """
        lows = self._least_times(aim)
        highs = np.maximum(np.append(self.latest.max(axis=1), self.last_finish), lows)
        times = np.append(aim.packed.start, aim.times.finishes)
        nearby = np.convolve(np.pad(np.diff(times), (3, 2), "edge"), np.ones(5) / 2, "valid")
        centres, widths = times.clip(lows, highs), np.maximum(nearby, 1e-9 * (highs - lows)) + 1e-300
        steps = np.linspace(
            np.arcsinh((lows - centres) / widths), np.arcsinh((highs - centres) / widths), points
        )
        grids = np.maximum.accumulate((centres + widths * np.sinh(steps)).clip(lows, highs))
        grids[0], grids[-1] = lows, highs
        return [lows[[0, 0]], *np.ascontiguousarray(grids.T[1:-1]), grids[[0, -1], -1]]

    def _least_times(self, aim: Aim) -> Floats:
        clock = aim.costing.clock
        if not clock.is_linear:  # no state is earlier, as every finish is raised to these
            return clock.earliest_times()
        times, no_prices = [aim.packed.start], np.zeros(len(self.earliest))
        for position in range(len(no_prices)):
            offers = self.offers(aim, position, no_prices)
            times.append(aim.finishes(offers, position, np.array(times[-1])).min())
        return np.array(times)
