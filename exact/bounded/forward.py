"""The subset DP, run forwards over only those sets that the bounds cannot exclude."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from celadon.exact.bounded import forward_kernel
from celadon.exact.bounded.forward_kernel import (
    NONE,
    Ascent,
    Bounds,
    Children,
    Jobs,
    Position,
    States,
    Table,
    Tangent,
    Timing,
)
from celadon.exact.bounded.lookahead import Lookahead
from celadon.exact.convex.bound import Cells, Relaxation, Terms, closing_gap
from celadon.model.fields import Floats, Indices
from celadon.model.times import EPSILON, rounding_margin
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run

KERNELS = forward_kernel.__name__

_BEAM = 20  # once the cap is passed, one state in so many is kept: enough to find good schedules
_FINISHES_PER_CALL = 10_000_000


class _Links(NamedTuple):
    """What is kept of a position's states, to trace a schedule back."""

    parent: NDArray[np.int32]
    job: NDArray[np.int32]


def bytes_per_state(size: int) -> int:
    """Links back for every position, four copies of a set, and the buffers of the children."""
    return 8 * size + size // 2 + 400


@cache
def _hash_keys(size: int) -> Indices:
    return np.random.default_rng(0).integers(0, 2**62, size)


def _room_for(count: int, size: int) -> States:
    key, job, parent = np.empty((3, count), dtype=np.intp)
    log_start, log_finish, credit, log_bound = np.empty((4, count))
    done = np.empty((count, (size + 63) // 64), dtype=np.int64)
    return States(done, key, job, parent, log_start, log_finish, credit, log_bound)


def _chosen(states: States, which: slice | NDArray[Any]) -> States:
    return States._make(column[which] for column in states)


def _twins_before(terms: Terms) -> Indices:
    ascending = terms.ascending
    twin_before = np.full(len(ascending), NONE)
    twin_before[ascending[1:]] = np.where(np.diff(terms.kinds[ascending]) == 0, ascending[:-1], NONE)
    return twin_before


class ForwardSearch:
    """One pass over the positions, within the allowed cells. Times are in units of the least basic time."""

    def __init__(
        self, run: Run, terms: Terms, relaxation: Relaxation, allowed: Cells, ahead: Lookahead, gap: float
    ) -> None:
        self.run, self.terms, self.allowed, self.ahead = run, terms, allowed, ahead
        self.size = size = len(allowed)
        duals = relaxation.assignment.job_duals
        self.jobs = Jobs(dual=duals, twin_before=_twins_before(terms), key=_hash_keys(size))
        self.total_credit = math.fsum(duals.tolist())
        self.at_root = Tangent(floor=relaxation.log_bound - terms.log_unit - self.total_credit, share=0.0)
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
        self.history: list[_Links] = []
        self.least = math.inf  # among the schedules that were completed and the states that were dropped
        self.overflowed = False

    @property
    def cutoff(self) -> float:
        return self.run.upper - self.gap - self.terms.log_unit

    def search(self, cap: int) -> float:
        """Returns a lower bound on the log optimum, if an optimal order lies in the allowed cells."""
        load_kernels(KERNELS, self.run)
        states = self._empty_schedule()
        for position in range(self.size):
            states = self._children(states, position, cap)
            log_makespans = self._known_completions(states, position + 1)
            if (is_complete := np.isfinite(log_makespans)).any():
                self._complete(states, int(log_makespans.argmin()), float(log_makespans.min()))
                states = _chosen(states, ~is_complete)
            if not len(states.key):
                break
            self.history.append(_Links(states.parent.astype(np.int32), states.job.astype(np.int32)))
        return min(self.least, self.cutoff) - self.margin + self.terms.log_unit

    def _empty_schedule(self) -> States:
        root = _room_for(1, self.size)
        root.done[0] = root.key[0] = 0
        root.job[0] = root.parent[0] = NONE
        root.log_start[0] = root.log_finish[0] = root.log_bound[0] = -np.inf
        root.credit[0] = self.total_credit
        return root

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
        return Bounds(before, tangent(position), table, cutoff=self.cutoff, margin=self.margin)

    def _children(self, parents: States, index: int, cap: int) -> States:
        position, bounds = self._position(index), self._bounds(index)
        beam = math.ceil(cap / _BEAM)
        cap = beam if self.overflowed else cap
        room = min(2 * cap, len(parents.key) * len(position.choices)) + len(position.choices)
        children = Children(_room_for(room, self.size), slots=np.full(2 << room.bit_length(), NONE))
        begin = count = 0
        while begin < len(parents.key):
            self.run.check("bounded search")
            begin, count = forward_kernel.expand(parents, begin, children, count, position, self.jobs, bounds)
            if count > cap:
                bounds = bounds._replace(cutoff=self._keep_the_best(children, count, beam))
                count = cap = beam
        return _chosen(children.states, slice(count))

    def _keep_the_best(self, children: Children, count: int, kept: int) -> float:
        """Rule 8. Returns the least bound of the states that are dropped, which limits what is proved."""
        states = children.states
        ranked = np.argpartition(states.log_bound[:count], kept)
        least_dropped = float(states.log_bound[ranked[kept]])
        self.overflowed, self.least = True, min(self.least, least_dropped)
        for column in states:
            column[:kept] = column[ranked[:kept]]
        children.slots.fill(NONE)
        forward_kernel.rehash(children, kept)
        return least_dropped

    def _known_completions(self, states: States, position: int) -> Floats:
        """The log makespan of each state whose best completion is known (rule 7), and else infinity."""
        terms = self.terms
        if position == self.size:
            return states.log_finish
        log_makespans = np.full(len(states.key), np.inf)
        if states.log_finish.max(initial=-np.inf) < math.log(terms.turning_times[position]):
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
            forward_kernel.finish_ascending(_chosen(states, part), position, ascent, log_makespans[part])
        return log_makespans

    def _complete(self, states: States, state: int, log_makespan: float) -> None:
        """Offer the state's own jobs, followed by the others in ascending order."""
        self.least = min(self.least, log_makespan)
        if log_makespan + self.terms.log_unit < self.run.upper:
            backwards, parent = [states.job[state]], states.parent[state]
            for links in reversed(self.history):
                backwards.append(links.job[parent])
                parent = links.parent[parent]
            ascending = self.terms.ascending
            self.run.offer(np.concatenate((backwards[::-1], ascending[~np.isin(ascending, backwards)])))
