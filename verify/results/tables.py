"""A look-ahead table, built from a hint's prices. Any prices and any grid give a valid one."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from celadon.model.formulas.intervals import Interval
from celadon.model.numbers.arrays import Cells, Floats, Indices
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run, Stop, spare_memory
from celadon.verify.results import table_kernel
from celadon.verify.results.hints import Table
from celadon.verify.results.region import Region
from celadon.verify.results.rounding import around_sum, at_least_0, down, sum_below, up
from celadon.verify.results.table_kernel import ANY, OTHER, Choices, Ends, Lines, Passed, Runs
from celadon.verify.results.tolls import Tolls

_BYTES_PER_POINT = 120
_POINTS_AT_ONCE = 30_000
_NOBODY = -2
_WIDEST_PRICE = 300.0  # as a logarithm
_NO_MATRIX = np.empty((0, 0))


class Partial(NamedTuple):
    """Partial orders of one length, from below. Each has its parent's credit."""

    job: Indices
    finish: Floats
    cost: Floats
    credit: Floats


class Lookahead(ABC):
    """For the orders of a region, of which `narrowed` holds all that are below its cutoff."""

    narrowed: Region
    credit: float  # of the empty order

    def __init__(self, region: Region, hint: Table, run: Run) -> None:
        self.region, self.problem, self.run, size = region, region.problem, run, region.problem.size
        if _BYTES_PER_POINT * size * (hint.points + size) > spare_memory(run):
            raise Stop("memory_limit")
        load_kernels(table_kernel.__name__, run)
        # A maximum is at least the lateness in any one position.
        self.charged = size - 1 if self.problem.objective.is_makespan else hint.charged
        self.lines = [_without_jobs(grid) for grid in self._grids(hint)]
        self.lines[-1].left.fill(0.0)
        self.lines[-1].floor.fill(0.0)

    def _grids(self, hint: Table) -> Iterator[Floats]:
        """Each ends at the latest time that matters, and is finest around its centre."""
        problem, (earliest, latest) = self.problem, self.region.times()
        log_units = problem.exponents[1:] * math.log(2)
        centres = (problem.log_finishes if hint.centres is None else hint.centres) - log_units
        steps = np.diff(problem.log_finishes, prepend=problem.log_finishes[0] - 1)
        nearby = np.convolve(
            np.pad(steps, 2, "edge"), np.full(5, 0.5), "valid"
        )  # a few jobs' share of the time
        widths = np.clip(nearby if hint.widths is None else hint.widths, 1e-9, 10)
        corners = np.append(problem.releases.low, [] if hint.tolls is None else hint.tolls.times)
        yield np.concatenate(problem.start)
        for low, high, centre, width in zip(earliest[1:-1], latest[1:-1], centres, widths, strict=False):
            ends = (
                np.log(np.clip([max(0.99 * low, 1e-6 * math.exp(min(centre, 600))), high], 1e-300, None))
                - centre
            )
            first, last = np.arcsinh(ends / width)
            inner = np.exp(centre + width * np.sinh(np.linspace(first, last, hint.points, endpoint=False)))
            inner = np.concatenate((inner, corners))
            yield np.concatenate(([0.0], np.unique(inner[(inner > 0) & (inner < high)]), [high]))
        yield np.array([0.0, latest[-1]])

    def is_charged(self, position: int) -> bool:
        """Whether this position's cost counts in the table."""
        return not self.problem.objective.is_maximum or position == self.charged

    @abstractmethod
    def judge(self, length: int, labels: Partial, remaining: Cells, rows: Indices) -> tuple[Floats, Floats]:
        """The labels' own credits, and bounds on their completions. Their parents leave `remaining[rows]`."""

    def _after(self, length: int, times: Floats) -> tuple[Floats, Indices]:
        """The table's two columns there, from below; and the intervals."""
        lines = self.lines[length]
        intervals = (np.searchsorted(lines.grid, times, side="right") - 1).clip(0, len(lines.best) - 1)
        rise = down(lines.slope[intervals] * at_least_0(times - lines.grid[intervals])[:, None])
        values = down(lines.left[intervals] + rise)
        values[times > lines.grid[-1]] = np.inf
        return values, intervals

    def _set_slopes(self, lines: Lines, right: Floats) -> None:
        """Lowering one is always safe, and keeps every product of a slope and a time finite."""
        slopes = down(down(right - lines.left) / up(np.diff(lines.grid))[:, None])
        lines.slope[:] = np.where((slopes > 0) & (slopes < 1e299 / max(lines.grid[-1], 1.0)), slopes, 0.0)


class Product(Lookahead):
    """For the makespan from time 0. The least discounted makespan of a run is concave in its start."""

    def __init__(self, region: Region, hint: Table, order: Indices, run: Run) -> None:
        super().__init__(region, hint, run)
        weights = np.exp(-(hint.prices - np.median(hint.prices)).clip(-_WIDEST_PRICE, _WIDEST_PRICE))
        self.discounts = at_least_0(
            weights / weights[order, None]
        )  # over any order, they multiply to 1 at most
        self.lines[-1].slope.fill(1.0)
        beyond = 1.0  # the least slope of any run
        for position in reversed(range(self.problem.size)):
            run.check("look-ahead")
            lines, jobs = self.lines[position], np.flatnonzero(region.allowed[position])
            runs = Runs(*self.problem.line(position, jobs), self.discounts[position, jobs])
            values = np.full(len(lines.grid), 1e295)
            table_kernel.least_runs(runs, self.lines[position + 1], beyond, lines.grid, values)
            values = np.minimum.accumulate(values[::-1])[::-1]  # so that no chord falls
            lines.left[:] = values[:-1, None]
            self._set_slopes(lines, values[1:, None])
            beyond = float(at_least_0(at_least_0(runs.factors * runs.discounts) * beyond).min())
        self.credit, self.narrowed = (
            1.0,
            region.within(region.allowed & (self.lines[0].left[0, ANY] < region.cutoff)),
        )

    def judge(self, length: int, labels: Partial, remaining: Cells, rows: Indices) -> tuple[Floats, Floats]:
        credits = at_least_0(labels.credit * self.discounts[length - 1, labels.job])
        return credits, down(credits * self._after(length, labels.finish)[0][:, ANY])


class Sum(Lookahead):
    def __init__(self, region: Region, hint: Table, run: Run) -> None:
        super().__init__(region, hint, run)
        self.prices, self.credit, size = hint.prices, sum_below(hint.prices), self.problem.size
        self.tolls = None if hint.tolls is None else Tolls(self.problem, hint.tolls)
        self.fees = None if self.problem.rising is None else self.problem.fees
        if self.tolls is not None:
            self.credit = float(down(self.credit - self.tolls.allowance))
            self.fees = self.tolls.added_to(self.problem.fees)
        for position in reversed(range(size)):
            self._fill(position)
        gap = float(up(region.cutoff - down(self.lines[0].left[0, ANY] + self.credit)))
        assert not math.isnan(gap)
        closes, reduced = np.full((size, size), -1.0), np.full((size + 1, size), np.inf)
        excess = np.array([[0.0, np.inf]])
        for position in range(size if gap > 0 else 0):  # Lemma 7
            lines, later = self.lines[position : position + 2]
            passed = Passed(np.full(later.left.shape, np.inf), closes[position], reduced[position])
            for choices in self._choices(position):
                table_kernel.pass_on(choices, later, lines, excess, gap, passed)
            excess = passed.excess
        self.narrowed = region.closing(closes)
        self.owed = np.minimum.accumulate(reduced[::-1])[::-1].clip(max=max(gap, 0.0))

    def _choices(self, position: int) -> Iterator[Choices]:
        problem, region, grid = self.problem, self.region, self.lines[position].grid
        allowed = np.flatnonzero(region.allowed[position])
        for jobs in np.array_split(
            allowed, min(len(allowed) * len(grid) // _POINTS_AT_ONCE + 1, len(allowed))
        ):
            self.run.check("look-ahead")
            low, high = problem.finishes(position, jobs[:, None], Interval(grid, grid))
            fees, fee_slopes = np.empty((2, 0 if self.fees is None else len(jobs), len(grid) - 1))
            choices = Choices(
                jobs=jobs,
                low=low,
                high=high,
                straight_from=problem.releases.high[jobs] + (0.0 if problem.is_linear else np.inf),
                closes=region.closes[position, jobs],
                deadlines=region.deadlines[position, jobs],
                charge=table_kernel.charge_of(problem.objective),
                weights=problem.weights[jobs] * self.is_charged(position),
                due_dates=problem.due_dates[jobs],
                prices=self.prices[jobs],
                fees=fees,
                fee_slopes=fee_slopes,
                repaid=_NO_MATRIX if self.tolls is None else self.tolls.repaid(jobs, grid),
            )
            if self.fees is not None:
                table_kernel.set_fees(choices, self.fees)
            yield choices

    def _fill(self, position: int) -> None:
        lines = self.lines[position]
        right = Ends(np.full(lines.left.shape, np.inf), np.full(len(lines.best), _NOBODY - 1))
        for choices in self._choices(position):
            table_kernel.add_choices(choices, self.lines[position + 1], lines, right)
        right.values[:, OTHER] = np.where(right.best == lines.best, right.values[:, 1], right.values[:, 0])
        self._set_slopes(lines, right.values)
        lines.floor[:] = np.minimum.accumulate(lines.left[::-1, ANY])[::-1]

    def judge(self, length: int, labels: Partial, remaining: Cells, rows: Indices) -> tuple[Floats, Floats]:
        credits, lines, owed = (
            down(labels.credit - self.prices[labels.job]),
            self.lines[length],
            self.owed[length],
        )
        values, intervals = self._after(length, labels.finish)
        own = np.where(lines.best[intervals] == labels.job, values[:, OTHER], values[:, ANY])
        # The other jobs' reduced costs count from the table's value at a true finish, which may be later.
        least = np.minimum(np.minimum(*values.T), np.append(lines.floor[1:], np.inf)[intervals])
        later = down(around_sum(remaining @ owed, self.problem.size).low[rows] - owed[labels.job])
        bounds = down(down(labels.cost + credits) + np.maximum(own, down(least + later)))
        if self.tolls is not None:
            bounds = down(bounds + self.tolls.still_owed(remaining, rows, labels.job, labels.finish))
        return credits, bounds


def _without_jobs(grid: Floats) -> Lines:
    count = len(grid) - 1
    return Lines(
        grid, np.full(count, _NOBODY), np.full((count, 2), np.inf), np.zeros((count, 2)), np.empty(count)
    )
