"""The subset DP, run forwards over only those sets that the bounds cannot exclude."""

import math
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from celadon.exact.bounded.lookahead import Lookahead
from celadon.exact.convex.bound import Cells, Relaxation, Terms, closing_gap
from celadon.model.fields import Floats, Indices
from celadon.model.schedule import EPSILON, rounding_margin
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run

if TYPE_CHECKING:
    from celadon.exact.bounded.forward_kernel import Words

KERNELS = "celadon.exact.bounded.forward_kernel"

_BEAM = 20  # once the cap is passed, one state in so many is kept: enough to find good schedules
_FINISHES_PER_CALL = 10_000_000


def bytes_per_state(size: int) -> int:
    """Links back for every position, two copies of a set, and the buffers of the children."""
    return 8 * size + size // 4 + 400


@cache
def _hash_keys(size: int) -> "Words":
    return np.random.default_rng(0).integers(0, 2**62, size)


class ForwardSearch:
    """One pass over the positions, within the allowed cells. Times are in units of the least basic time."""

    def __init__(
        self, run: Run, terms: Terms, relaxation: Relaxation, allowed: Cells, ahead: Lookahead, gap: float
    ) -> None:
        self.run, self.terms, self.allowed, self.ahead = run, terms, allowed, ahead
        self.size = size = len(allowed)
        self.duals = relaxation.assignment.job_duals
        self.root_floor = relaxation.log_bound - terms.log_unit - math.fsum(self.duals.tolist())
        # Lowering a reduced cost is always safe, and keeps infinities out of the sums.
        ceiling = 2 * (run.log_makespan - relaxation.log_bound)
        self.costs = np.where(allowed, np.clip(relaxation.reduced_costs(), 0, ceiling), ceiling)
        self.costs_later = np.vstack((np.minimum.accumulate(self.costs[:0:-1])[::-1], np.zeros(size)))
        self.last_positions = size - 1 - allowed[::-1].argmax(axis=0)
        ascending = terms.ascending
        self.twin_before = np.full(size, -1)
        self.twin_before[ascending[1:]] = np.where(np.diff(terms.kinds[ascending]) == 0, ascending[:-1], -1)
        # A time, a sum of duals and a table entry each gather one rounding per position.
        sizes = (
            np.abs(self.duals).sum() + np.abs(ahead.floors).max() + np.abs(ahead.centres).max() + ceiling + 8
        )
        self.margin = relaxation.margin + 2 * rounding_margin(terms.instance, run.log_makespan)
        self.margin += 4 * EPSILON * size * float(sizes)
        self.gap = max(gap - self.margin, closing_gap(run))
        self.history: list[Indices] = []  # for each position, a row per state: its parent and its job
        self.least = math.inf  # among the schedules that were completed and the states that were dropped
        self.overflowed = False

    @property
    def cutoff(self) -> float:
        return self.run.log_makespan - self.gap - self.terms.log_unit

    def search(self, cap: int) -> float:
        """Returns a lower bound on the log optimum, if an optimal order lies in the allowed cells."""
        load_kernels(KERNELS, self.run)
        from celadon.exact.bounded import forward_kernel as kernels

        sets = np.zeros((1, (self.size + 63) // 64), dtype=np.int64)
        links = np.zeros((1, 3), dtype=np.int64)
        numbers = np.array([[-np.inf, -np.inf, math.fsum(self.duals.tolist()), -np.inf]])
        for position in range(self.size):
            numbers, links = self._children(position, sets, numbers, links, cap)
            sets, jobs = sets[links[:, kernels.PARENT]], links[:, kernels.JOB]
            sets[np.arange(len(sets)), jobs >> 6] |= 1 << (jobs & 63)
            self.history.append(links[:, : kernels.KEY].astype(np.int32))
            makespans = self._finishes(position + 1, sets, numbers)
            if (complete := np.isfinite(makespans)).any():
                self._complete(int(makespans.argmin()), float(makespans.min()))
                sets, numbers, links = sets[~complete], numbers[~complete], links[~complete]
                self.history[-1] = self.history[-1][~complete]
            if not len(sets):
                break
        return min(self.least, self.cutoff) - self.margin + self.terms.log_unit

    def _children(
        self, position: int, sets: "Words", numbers: Floats, links: "Words", cap: int
    ) -> tuple[Floats, "Words"]:
        from celadon.exact.bounded.forward_kernel import BOUND, KEY, expand, rehash

        terms, ahead, cutoff = self.terms, self.ahead, self.cutoff
        beam = -(-cap // _BEAM)
        cap = beam if self.overflowed else cap
        choices = np.flatnonzero(self.allowed[position])
        waiting = np.flatnonzero((self.costs_later[position] > 0) & (self.last_positions >= position))
        room = min(2 * cap, len(sets) * len(choices)) + len(choices)
        child_numbers, child_links = np.empty((room, 4)), np.empty((room, 3), dtype=np.int64)
        slots = np.full(2 << room.bit_length(), -1)
        before = (
            (ahead.shares[position - 1], ahead.floors[position - 1]) if position else (0.0, self.root_floor)
        )
        after = (
            ahead.shares[position],
            ahead.floors[position],
            ahead.centres[position],
            ahead.scales[position],
        )
        by_job = (
            self.twin_before,
            _hash_keys(self.size),
            terms.growth,
            terms.log_effects,
            terms.log_times,
            self.duals,
        )
        rows = self.costs[position], self.costs_later[position], ahead.grid[position], ahead.values[position]
        begin = count = 0
        while begin < len(sets):
            self.run.check("bounded search")
            states = sets, numbers, links, child_numbers, child_links, slots, count
            scalars = (cutoff, self.margin, *before, *after)
            begin, count = expand(position, begin, *states, choices, waiting, *by_job, *rows, scalars)
            if count > cap:
                # Too many. Keep the most promising; the least bound of the others limits what is proved.
                self.overflowed, cap = True, beam
                ranked = np.argpartition(child_numbers[:count, BOUND], cap)
                cutoff = float(child_numbers[ranked[cap], BOUND])
                self.least, count = min(self.least, cutoff), cap
                child_numbers[:cap], child_links[:cap] = (
                    child_numbers[ranked[:cap]],
                    child_links[ranked[:cap]],
                )
                slots.fill(-1)
                rehash(child_links[:cap, KEY].copy(), slots)
        return child_numbers[:count], child_links[:count]

    def _finishes(self, position: int, sets: "Words", numbers: Floats) -> Floats:
        """The log makespan of each state whose best completion is known, and infinity for the others."""
        from celadon.exact.bounded.forward_kernel import TIME, finish_ascending

        terms, times = self.terms, numbers[:, TIME]
        if position == self.size:
            return times
        makespans = np.full(len(sets), np.inf)
        if times.max(initial=-np.inf) >= math.log(terms.turning_times[position]):
            by_job = terms.ascending, terms.instance.rates.copy(), np.exp(terms.log_effects)
            turning_times = terms.turning_times * (1 + 1e-12 + self.margin)
            for begin in range(0, len(sets), stride := _FINISHES_PER_CALL // self.size):
                self.run.check("bounded search")
                part = slice(begin, begin + stride)
                finish_ascending(
                    position, sets[part], numbers[part], *by_job, turning_times, terms.growth, makespans[part]
                )
        return makespans

    def _complete(self, state: int, log_makespan: float) -> None:
        self.least = min(self.least, log_makespan)
        if log_makespan + self.terms.log_unit < self.run.log_makespan:
            backwards = []
            for layer in reversed(self.history):
                state, job = layer[state]
                backwards.append(job)
            ascending = self.terms.ascending
            self.run.offer(np.concatenate((backwards[::-1], ascending[~np.isin(ascending, backwards)])))
