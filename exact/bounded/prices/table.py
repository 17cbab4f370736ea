"""Rule 4 with plain costs: the priced look-ahead, and rule 1: the windows that it leaves.

Let the later positions take any allowed jobs, even the same one twice, though not twice running, and pay
each its price v. The jobs that really remain are one such run. So a state with the set S, finish t and cost f
cannot be completed for less than ``f + H(t) + the prices of the jobs outside S``.
"""

import math
from typing import NamedTuple

import numpy as np

from celadon.exact.bounded.forward_kernel import NONE
from celadon.exact.bounded.prices import laying_kernel, table_kernel
from celadon.exact.bounded.prices.aim import Aim
from celadon.exact.bounded.prices.table_kernel import FREE, Lines, Offers, Ranking, Survivors
from celadon.exact.bounded.prices.tolls import Tolls
from celadon.exact.bounded.prices.windows import Windows
from celadon.model.numbers.arrays import EPSILON, Floats
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run

BYTES_PER_POINT = 56


class Prices(NamedTuple):
    by_job: Floats  # v
    tolls: Tolls


class PricedTable:
    """`bound` holds for every order within the windows. It and every other bound allow for `margin`."""

    def __init__(self, run: Run, aim: Aim, windows: Windows, prices: Prices, points: int) -> None:
        load_kernels(table_kernel.__name__, run)
        self.run, self.aim, self.windows, self.prices, size = run, aim, windows, prices, len(prices.by_job)
        corners = np.append(aim.packed.timing.release_dates, prices.tolls.times)
        grids = [_with_corners(grid, corners) for grid in windows.grids(aim, points)]
        self.offers = [windows.offers(aim, position, prices.by_job) for position in range(size)]
        self.lines = [_empty_lines(grid) for grid in grids]
        self.lines[-1].left.fill(0.0)
        for position in reversed(range(size)):
            run.check("look-ahead")
            lines = self.lines[position]
            right = Ranking(np.full(lines.left.shape, np.inf), np.full(len(lines.best), NONE))
            table_kernel.step_back(self._on_grid(position), self.lines[position + 1], lines, right)
        # Each position adds a few roundings, and may pass on those of the others as a fall in the table.
        due_dates = np.abs(aim.packed.due_dates).max() * aim.costing.objective.is_maximum
        magnitude = (
            size * np.abs(prices.by_job).max() + 16 * prices.tolls.magnitude + abs(aim.cutoff) + due_dates
        )
        self.margin = float(EPSILON * (size + 16) * size * magnitude)
        self.bound = float(self.lines[0].left[0, FREE]) + math.fsum(prices.by_job.tolist()) - self.margin

    def _on_grid(self, position: int) -> Offers:
        """The next position's table must be filled."""
        lines, curves, tariff = self.lines[position], self.aim.costing.curves, self.prices.tolls.tariff
        offers = self.aim.on_grid(self.offers[position], position, lines.grid)
        if len(curves.knots) or len(tariff.times):
            lefts, rises = np.empty((2, len(offers.job), len(lines.best)))
            offers = offers._replace(lefts=lefts, rises=rises)
            load_kernels(laying_kernel.__name__, self.run)
            laying_kernel.lay_lines(offers, curves, tariff, self.lines[position + 1], lines)
        return offers

    def narrowed(self) -> tuple[Windows, Floats]:
        """The windows that the table leaves, and the least reduced cost of each cell within them."""
        size, gap = len(self.offers), self.aim.cutoff - self.bound
        earliest, reduced_costs = np.full((2, size, size), np.inf)
        latest, excess = np.full((size, size), -np.inf), np.array([[0.0, np.inf]])
        for position, offers in enumerate(self.offers):
            self.run.check("look-ahead")
            lines, later = self.lines[position : position + 2]
            later_excess, jobs = np.full(later.left.shape, np.inf), offers.job
            found = Survivors(earliest[position, jobs], latest[position, jobs], reduced_costs[position, jobs])
            table_kernel.step_on(self._on_grid(position), lines, later, excess, later_excess, gap, found)
            earliest[position, jobs], reduced_costs[position, jobs] = found.earliest, found.reduced_cost
            latest[position, jobs] = found.latest
            excess = later_excess
        before = self.windows
        after = Windows(
            np.maximum(earliest, before.earliest), np.minimum(latest, before.latest), before.last_finish
        )
        return after.within(after.allowed), np.where(after.allowed, reduced_costs, np.inf)


def _with_corners(grid: Floats, corners: Floats) -> Floats:
    inside = corners[(grid[0] < corners) & (corners < grid[-1])]
    return np.sort(np.append(grid, inside)) if len(inside) else grid


def _empty_lines(grid: Floats) -> Lines:
    cells = len(grid) - 1
    return Lines(grid, np.full(cells, NONE - 1), left=np.full((cells, 2), np.inf), slope=np.zeros((cells, 2)))
