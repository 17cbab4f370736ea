"""The work on one set of orders with plain costs: tune the prices, narrow the windows, and search."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from celadon.exact.bounded import tuning
from celadon.exact.bounded.branching import doubt_in, halves, most_doubtful
from celadon.exact.bounded.forward import ForwardSearch, Pass
from celadon.exact.bounded.prices.aim import Aim
from celadon.exact.bounded.prices.choices import choices_for
from celadon.exact.bounded.prices.judge import PriceJudge
from celadon.exact.bounded.prices.precedence import closure, precedence
from celadon.exact.bounded.prices.table import BYTES_PER_POINT, PricedTable, Prices
from celadon.exact.bounded.prices.tolls import Tolls
from celadon.exact.bounded.prices.windows import Windows
from celadon.exact.bounded.tree import LAST_GAP, Means, closing_share
from celadon.heuristics.local_search.any_objective import improve
from celadon.model.answer.certificate import Branch, Step, shortened
from celadon.model.numbers.arrays import Cells, Floats, Indices
from celadon.runtime.run import Run
from celadon.timing.costing import Costing

PROOF = "bounded search: a priced look-ahead, and a subset DP over what it leaves open"

_FIRST_STEPS = 2_000_000  # of a table: cells times grid points
_FEWEST_POINTS, _MOST_POINTS = 64, 16384
_TUNING_POINTS = 128  # half as many do where the look-ahead has no corners
_BLUR = 1.2  # by how much the gap on the tuning's grid may exceed that of the table
_NARROWING = 0.98  # a table has narrowed the windows if it leaves this share of the cells
_HELP = 0.7  # a round has helped if it leaves this share of the gap, or of the cells


@dataclass(frozen=True)
class PricedNode:
    """The orders within some cells, and what the parent has learnt about them."""

    bound: float
    cells: Cells
    windows: Windows
    costing: Costing
    prices: Prices | None = None
    depth: int = 0
    branch: Branch | None = None

    @property
    def size_in_bytes(self) -> int:
        return self.cells.nbytes + 2 * self.windows.earliest.nbytes + 1000


class _Priced(NamedTuple):
    bound: float
    prices: Prices


class FoundAnOrder(Exception):
    """Ends a search that began without a feasible order, and so had to find one first."""


class PricedExplorer:
    proof = PROOF

    def __init__(self, costing: Costing, guide: Indices) -> None:
        """`guide` stands in for the best order while the run has none."""
        costing.bring_due_dates_near()
        self.costing, self.guide, self.precedes = costing, guide, precedence(costing)

    def root(self, run: Run) -> PricedNode:
        positions = np.arange(self.costing.size)[:, None]
        cells = (positions >= self.precedes.sum(axis=0)) & (positions[::-1] >= self.precedes.sum(axis=1))
        windows = Windows.widest(self.costing).within(cells)
        return PricedNode(run.lower, cells, windows, self.costing, branch=run.hints)

    def explore(self, run: Run, node: PricedNode, means: Means) -> tuple[float, list[PricedNode]]:
        return _Exploration(self, run, node, means).outcome()


def _improve(run: Run, costing: Costing) -> None:
    if run.problem.is_basic:
        improve(run, costing, run.order)
    else:
        from celadon.heuristics.local_search.general import improve_in_general

        improve_in_general(run, run.order)


class _Exploration:
    """Rounds of growing effort.

    `least` bounds the cost of the protected order, if that is below the cutoff.
    """

    def __init__(self, explorer: PricedExplorer, run: Run, node: PricedNode, means: Means) -> None:
        self.costing, self.precedes, self.guide = node.costing, explorer.precedes, explorer.guide
        self.run, self.node, self.means = run, node, means
        self.gap = closing_share(run)
        self.windows, self.least = node.windows, -math.inf
        if node.prices is None and len(run.order):
            self.costing = self.costing.fitted_to(run, run.order, self.windows.finishes)
        self.aim = self._aim_below(math.inf)
        self.prices = node.prices or self._first_prices()
        self.occupancy: Floats | None = None
        self.best_table = _Priced(-math.inf, self.prices)
        self.has_seen_all = False
        self.steps: list[Step] = []  # the tables for a certificate
        self.narrowing: list[Step] = []  # those of them that later ones rest on

    def outcome(self) -> tuple[float, list[PricedNode]]:
        """A round that helps is followed by a finer table, and one that does not by more states."""
        level, effort, tuning_effort = 0, 1.0, 0.0
        if self.node.prices is None:
            self._search(level, effort)
        self.gap = max(self.gap, LAST_GAP)
        while not self._is_closed:
            self.aim = self._aim_below(self.aim.cutoff)
            cells_before, gap_before, best_before = self._open_cells, self._open_gap, self.run.upper
            if effort > tuning_effort:
                self._tune(effort)
                tuning_effort = 2 * effort
            self._search(level, effort)
            has_helped = self._open_gap < _HELP * gap_before or self._open_cells < _HELP * cells_before
            if has_helped or self.run.upper < best_before:
                tuning_effort = 0.0
            elif (
                self._cap(level) == self._cap(level + 1)
                and not self._is_closed
                and (children := self._halves())
            ):
                return self.costing.bound(self.aim.cutoff), children
            if has_helped and self._points(3 * effort) > self._points(effort):
                effort *= 3
            else:
                level, effort = level + 1, 1.5 * effort
        return self._bound, []

    def _first_prices(self) -> Prices:
        required, aim = closure(self.costing.problem), self.aim
        return Prices(aim.marginal_costs, Tolls.free(required, aim.packed.start, aim.times.finishes))

    def _aim_below(self, cutoff: float) -> Aim:
        order = self.run.order if len(self.run.order) else self.guide
        return Aim(self.costing, order, self.costing.cutoff(self.run, self.gap, cutoff))

    @property
    def _bound(self) -> float:
        return max(self.node.bound, self.costing.bound(min(self.least, self.aim.cutoff)))

    @property
    def _open_cells(self) -> int:
        return int(self.windows.allowed.sum())

    @property
    def _open_gap(self) -> float:
        return self.aim.cutoff - self.least

    @property
    def _is_closed(self) -> bool:
        return self.has_seen_all or self.least >= self.aim.cutoff or self.node.bound >= self.run.upper

    def _raise_to(self, least: float) -> None:
        self.least = max(self.least, math.inf if self.windows.holds_no_order else least)
        if self.node.branch is not None:
            self.node.branch.note(self.costing.bound(min(self.least, self.aim.cutoff)), self.steps)
        if self.node.depth == 0:
            self.run.prove(min(self._bound, self.run.upper), PROOF)

    def _cap(self, level: int) -> int:
        return self.means.cap(self.costing.size, level)

    def _points(self, effort: float) -> int:
        if not self.means.looks_ahead:
            return 2
        size = self.costing.size
        wanted = max(effort * _FIRST_STEPS / self._open_cells, _FEWEST_POINTS)
        fitting = 0.2 * self.means.memory / BYTES_PER_POINT / size
        return max(int(min(wanted, fitting, _MOST_POINTS, effort * 20 * size)), 2)

    def _search(self, level: int, effort: float) -> None:
        """A table and a pass over the states; and again as long as only the curves' loss keeps a gap open."""
        run, best_before = self.run, self.run.upper
        while (found := self._pass(level, effort)) is not None:
            if run.upper < best_before:
                self._take_better_order(is_first=best_before == math.inf)
                return
            if found.least_dropped < min(found.least_complete, self.aim.cutoff):
                return
            if found.least_complete >= self.aim.cutoff or not self._corrects(found):
                self.has_seen_all = True
                return

    def _take_better_order(self, is_first: bool) -> None:
        if is_first:
            raise FoundAnOrder
        _improve(self.run, self.costing)
        self.costing = self.costing.fitted_to(self.run, self.run.order, self.windows.finishes)
        self.aim, self.best_table = self._aim_below(self.aim.cutoff), _Priced(-math.inf, self.prices)

    def _corrects(self, found: Pass) -> bool:
        """Fit the curves to an order that only seemed better. False if rounding made it seem so."""
        order = np.array(found.cheapest)
        fitted = self.costing.fitted_to(self.run, order, self.windows.finishes, is_finer=True)
        if fitted is self.costing:
            return False
        finishes = fitted.finishes_along(order)
        before, after = (math.fsum(each.costs(order, finishes).tolist()) for each in (self.costing, fitted))
        self.costing = fitted
        self.aim = self._aim_below(self.aim.cutoff)
        return after > before

    def _pass(self, level: int, effort: float) -> Pass | None:
        """None if the table closes the node."""
        run = self.run
        self._raise_to(-math.inf)
        if self._is_closed:
            return None
        table = PricedTable(run, self.aim, self.windows, self.prices, points := self._points(effort))
        cells_before = self._open_cells
        if table.bound < self.aim.cutoff:
            self.windows, reduced_costs = table.narrowed()
        self._record(table, points, has_narrowed=self._open_cells < _NARROWING * cells_before)
        self._raise_to(table.bound)
        if table.bound > self.best_table.bound:
            self.best_table = _Priced(table.bound, self.prices)
        self.prices = self.best_table.prices  # tuning on a coarse grid can do harm
        if self._is_closed:
            return None
        judge = PriceJudge(table, self.windows, reduced_costs, self.node.cells, self.precedes)
        found = ForwardSearch(run, judge, self._cap(level), self.means.threads).search()
        self._raise_to(found.least)
        return found

    def _record(self, table: PricedTable, points: int, has_narrowed: bool) -> None:
        """A table that has hardly narrowed the windows is needed only until the next one."""
        accuracy = 1e-4 * min(abs(self.aim.cutoff - table.bound), abs(self.aim.cutoff)) / self.costing.size
        step = {
            "kind": "sum",
            "prices": shortened(self.prices.by_job, accuracy),
            "points": max(points, _FEWEST_POINTS),
        }
        if self.costing.objective.is_maximum:
            step["charged"] = int(self.aim.is_charged.argmax())
        if self.prices.tolls.slopes.any():
            step["tolls"] = self.prices.tolls.to_dict()
        self.steps = [*self.narrowing, step]
        self.narrowing = self.steps if has_narrowed else self.narrowing

    def _tune(self, effort: float) -> None:
        """On the coarsest grid that is about as good as the last table, if the effort allows it."""
        if self.windows.holds_no_order or not self.means.looks_ahead:
            return
        target, smoothed = self.aim.cutoff - math.fsum(self.prices.by_job.tolist()), None
        points = _TUNING_POINTS // (2 if self.costing.is_concave else 1)
        # The tuning softens deadlines, so with them it falls short of the table on any grid.
        most_points = points if self.costing.objective.is_lateness else _MOST_POINTS // 8
        if self.costing.instance.deadlines is not None:
            most_points = min(most_points, 2 * points)
        while tuning.fits(self.windows.allowed, points, self.means.memory / 4):
            choices, crossings = choices_for(self.run, self.aim, self.windows, self.prices, points)
            smoothed = tuning.SmoothedLookahead(self.run, choices, bars_repeats=True)
            is_fine = target - smoothed.untuned_bound(target) < _BLUR * (
                self.aim.cutoff - self.best_table.bound
            )
            points *= 2
            if is_fine or points * self._open_cells > effort * _FIRST_STEPS or points > most_points:
                break
        if smoothed is not None and len(self.prices.tolls.pairs):
            from celadon.exact.bounded.prices.toll_tuning import tuned_with_tolls

            self.prices = tuned_with_tolls(smoothed, crossings, self.aim, self.prices)
            self.occupancy = smoothed.occupancy
        elif smoothed is not None:
            smoothed.anneal(target, None)
            if np.isfinite(smoothed.shifts).all():
                self.prices = self.prices._replace(by_job=self.prices.by_job + smoothed.shifts)
                self.occupancy = smoothed.occupancy

    def _halves(self) -> list[PricedNode]:
        """Rule 9. There are none if one order is left."""
        allowed = self.windows.allowed
        occupancy = allowed / allowed.sum(axis=0) if self.occupancy is None else self.occupancy
        if (split := most_doubtful(allowed, doubt_in(occupancy))) is None:
            return []
        node, parts = self.node, halves(self.node.cells, split, self.precedes)
        branches = [None] * 2 if node.branch is None else node.branch.divide(parts.words, self.steps)
        return [
            PricedNode(
                self._bound,
                cells,
                self.windows.within(cells),
                self.costing,
                self.prices,
                node.depth + 1,
                branch,
            )
            for cells, branch in zip(parts.cells, branches, strict=True)
        ]
