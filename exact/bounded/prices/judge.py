"""What plain costs bring to the forward search."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from celadon.exact.bounded.forward import Stage, jobs_with
from celadon.exact.bounded.forward_kernel import States
from celadon.exact.bounded.prices import judge_kernel
from celadon.exact.bounded.prices.judge_kernel import Place, Position, Trade
from celadon.exact.bounded.prices.table import PricedTable
from celadon.exact.bounded.prices.table_kernel import Survivors
from celadon.exact.bounded.prices.windows import Windows
from celadon.model.numbers.arrays import EPSILON, Cells, Floats
from celadon.runtime.compiler import load_kernels


class PriceJudge:
    """`cells` are those that the node's branchings allow, and `windows` what the table leaves of them."""

    def __init__(
        self, table: PricedTable, windows: Windows, reduced_costs: Floats, cells: Cells, precedes: Cells
    ) -> None:
        load_kernels(judge_kernel.__name__, table.run)
        if not table.aim.costing.clock.is_linear:
            # A state may be earlier than any order of its set, so only what is safe for that is used.
            windows = replace(windows, earliest=np.where(windows.allowed, 0.0, np.inf))
            reduced_costs = np.where(reduced_costs < np.inf, 0.0, np.inf)
        self.table, self.windows, self.reduced_costs, self.cells = table, windows, reduced_costs, cells
        self.packed, self.size = table.aim.packed, len(cells)
        self.start, self.cutoff = self.packed.start, table.aim.cutoff
        # Among jobs that are on time either way, the later due date goes last.
        rank = np.lexsort((precedes.sum(axis=0), self.packed.due_dates)).argsort()
        self.jobs = jobs_with(table.prices.by_job, precedes, rank)
        self.costs_later = np.vstack(
            (np.minimum.accumulate(reduced_costs[:0:-1])[::-1], np.full(self.size, np.inf))
        )
        self.last_calls = np.maximum.accumulate(windows.latest[::-1])[::-1].copy()

    def stage(self, index: int) -> Stage:
        must_come = self.costs_later[index] == np.inf
        position = Position(
            here=self._place(index),
            before=self._place(max(index - 1, 0)),
            choices=np.flatnonzero(self.reduced_costs[index] < np.inf),
            windows=Survivors(
                self.windows.earliest[index], self.windows.latest[index], self.reduced_costs[index]
            ),
            cost_later=np.where(must_come, 0.0, self.costs_later[index]),
            last_call=self.last_calls[index],
            must_come=must_come,
            lines=self.table.lines[index],
            later=self.table.lines[index + 1],
            trade=self._trade(index),
            curves=self.table.aim.costing.curves,
            tariff=self.table.prices.tolls.tariff,
        )
        expand = partial(judge_kernel.expand, self.packed, position, self.jobs)
        return Stage(len(position.choices), expand)

    def _place(self, index: int) -> Place:
        offers = self.table.aim.offers(
            index, np.arange(self.size), self.table.prices.by_job, self.windows.latest[index]
        )
        return Place(index, offers, self.cells[index])

    def _trade(self, index: int) -> Trade:
        costing, packed = self.table.aim.costing, self.packed
        # A delay that may miss a deadline has no price.
        has_price = costing.objective.sums_times and costing.instance.deadlines is None
        growth = costing.clock.growth_after(index) if has_price else math.inf
        # In an order below the cutoff, the weighted finishes of the tardy jobs add up to at most this.
        due_dates = np.abs(packed.due_dates) * (packed.due_dates < self.windows.last_finish)
        weighted_times = abs(self.cutoff) + packed.weights @ due_dates
        cost_margin = 4 * (costing.error + 2 * EPSILON) * (self.size + 2) * weighted_times
        return Trade(costing.delays_pass_on, growth, float(cost_margin), self.table.margin)

    def known_completions(self, states: States, length: int) -> Floats:
        return states.cost if length == self.size else np.full(len(states.cost), np.inf)

    def complete(self, beginning: list[int]) -> None:
        self.table.run.offer(np.array(beginning))
