"""What the logarithm brings to the forward search: rules 3, 4, 5 and 7."""

import math
from functools import partial

import numpy as np

from celadon.exact.bounded.forward import Stage, jobs_with
from celadon.exact.bounded.forward_kernel import States
from celadon.exact.bounded.logs import judge_kernel
from celadon.exact.bounded.logs.judge_kernel import Ascent, Bounds, Position, Table, Tangent, Timing
from celadon.exact.bounded.logs.lookahead import Lookahead
from celadon.exact.convex.bound import Relaxation, Terms, closing_gap
from celadon.model.answer.times import rounding_margin
from celadon.model.numbers.arrays import EPSILON, Cells, Floats, rows_of
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run

_FINISHES_PER_CALL = 10_000_000


class LogJudge:
    """For the allowed cells. Times and bounds are logarithms, in units of the least basic time."""

    start = -math.inf

    def __init__(
        self, run: Run, terms: Terms, relaxation: Relaxation, allowed: Cells, ahead: Lookahead, gap: float
    ) -> None:
        self.run, self.terms, self.allowed, self.ahead = run, terms, allowed, ahead
        load_kernels(judge_kernel.__name__, run)
        self.size = size = len(allowed)
        duals = relaxation.assignment.job_duals
        self.jobs = jobs_with(duals, terms.precedes, np.zeros(size, dtype=np.intp))
        self.at_root = Tangent(
            floor=relaxation.log_bound - terms.log_unit - math.fsum(duals.tolist()), share=0.0
        )
        # Lowering a reduced cost is always safe, and keeps infinities out of the sums.
        ceiling = 2 * (run.upper - relaxation.log_bound)
        self.costs = np.where(allowed, np.clip(relaxation.reduced_costs(), 0, ceiling), ceiling)
        self.costs_later = np.vstack((np.minimum.accumulate(self.costs[:0:-1])[::-1], np.zeros(size)))
        self.last_positions = size - 1 - allowed[::-1].argmax(axis=0)
        # A time, a sum of duals and a table entry each gather one rounding per position.
        sizes = np.abs(duals).sum() + np.abs(ahead.floors).max() + np.abs(ahead.centres).max() + ceiling + 8
        self.margin = relaxation.margin + 2 * rounding_margin(terms.instance, run.upper)
        self.margin += 4 * EPSILON * size * float(sizes)
        self.gap = max(gap - self.margin, closing_gap(run))

    @property
    def cutoff(self) -> float:
        return self.run.upper - self.gap - self.terms.log_unit

    def log_bound(self, least: float) -> float:
        """A bound on the optimum, if the protected order lies in the cells and none was below `least`."""
        return min(least, self.cutoff) - self.margin + self.terms.log_unit

    def stage(self, index: int) -> Stage:
        position = self._position(index)
        return Stage(
            len(position.choices), partial(judge_kernel.expand, position, self.jobs, self._bounds(index))
        )

    def _timing(self, position: int) -> Timing:
        terms = self.terms
        return Timing(terms.growth[position], log_work=terms.log_effects[position] + terms.log_times)

    def _position(self, position: int) -> Position:
        return Position(
            is_first=position == 0,
            choices=np.flatnonzero(self.allowed[position]),
            timing=self._timing(position),
            timing_before=self._timing(position - 1),
            cost=self.costs[position],
            cost_later=self.costs_later[position],
            waiting=np.flatnonzero((self.costs_later[position] > 0) & (self.last_positions >= position)),
        )

    def _bounds(self, position: int) -> Bounds:
        ahead = self.ahead

        def tangent(after: int) -> Tangent:
            return Tangent(floor=ahead.floors[after], share=ahead.shares[after])

        table = Table(
            log_centre=ahead.centres[position],
            log_scale=ahead.scales[position],
            grid=ahead.grid[position],
            values=ahead.values[position],
        )
        before = tangent(position - 1) if position else self.at_root
        return Bounds(before, tangent(position), table, margin=self.margin)

    def known_completions(self, states: States, length: int) -> Floats:
        """The log makespan of each state whose best completion is known (rule 7), and else infinity."""
        terms = self.terms
        if length == self.size:
            return states.finish
        log_makespans = np.full(len(states.key), np.inf)
        if states.finish.max(initial=-np.inf) < math.log(terms.turning_times[length]):
            return log_makespans
        ascent = Ascent(
            ascending=terms.ascending,
            rates=terms.instance.rates.copy(),
            effects=np.exp(terms.log_effects),
            turning_times=terms.turning_times * (1 + 1e-12 + self.margin),
            log_growth=terms.growth,
        )
        stride = _FINISHES_PER_CALL // self.size
        for begin in range(0, len(log_makespans), stride):
            self.run.check("bounded search")
            part = slice(begin, begin + stride)
            judge_kernel.finish_ascending(rows_of(states, part), length, ascent, log_makespans[part])
        return log_makespans

    def complete(self, beginning: list[int]) -> None:
        ascending = self.terms.ascending
        self.run.offer(np.concatenate((beginning, ascending[~np.isin(ascending, beginning)])))
