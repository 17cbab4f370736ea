"""The work on one set of orders: bound it, and search what the bound leaves open."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from celadon.exact.bounded import tuning
from celadon.exact.bounded.branching import Halves
from celadon.exact.bounded.forward import ForwardSearch
from celadon.exact.bounded.logs import duals
from celadon.exact.bounded.logs.hints import cut_step, table_step
from celadon.exact.bounded.logs.judge import LogJudge
from celadon.exact.bounded.logs.lookahead import BYTES_PER_POINT, Lookahead, look_ahead
from celadon.exact.bounded.logs.splitting import occupancy_of, split_by_job, split_by_rate
from celadon.exact.bounded.tree import LAST_GAP, Means
from celadon.exact.convex.assignment import WarmAssigner
from celadon.exact.convex.bound import CLOSED_GAP, Relaxation, Terms, closing_gap, frank_wolfe
from celadon.exact.convex.witness import relax_whole
from celadon.heuristics.local_search.makespan import descend
from celadon.model.answer.certificate import Branch
from celadon.model.numbers.arrays import Cells, Floats, Indices
from celadon.runtime.run import Run

PROOF = "bounded search: the convex bound, and a subset DP over what it leaves open"

_SECOND_CAP = 10_000  # states per position, at the lowest level of a second search
_FIRST_STEPS, _SECOND_STEPS = 3_000_000, 20_000_000  # of a look-ahead: cells times grid points
_FEWEST_POINTS, _MOST_POINTS = 256, 4096
_LOOSE_GAP = 1e-2  # of the convex bound
_CLOSE_GAP = 1e-7  # with less than this left, more states do more good than more branching


@dataclass(frozen=True)
class Node:
    """The orders within some cells, and what the parent has learnt about them."""

    bound: float
    packed_cells: NDArray[np.uint8]
    orders: list[Indices]
    branch: Branch | None = None
    shares: Floats | None = None
    duals: Floats | None = None
    tuned_duals: Floats | None = None
    depth: int = 0
    tuning_depth: int = 0  # the depth at which to tune the duals again

    @property
    def size_in_bytes(self) -> int:
        return self.packed_cells.nbytes + (len(self.orders) + 3) * (8 * len(self.packed_cells) + 120) + 500


def _note(
    node: Node,
    run: Run,
    bound: float,
    relaxation: Relaxation,
    table: tuple[Relaxation, Lookahead] | None = None,
) -> None:
    if node.branch is not None and bound > node.branch.bound:
        tables = [] if table is None else [table_step(run, *table)]
        node.branch.note(bound, [cut_step(run, relaxation), *tables])


class LogExplorer:
    proof = PROOF

    def __init__(self, run: Run) -> None:
        self.terms, self.second_searches = Terms(run.instance), itertools.count(1)

    def root(self, run: Run) -> Node:
        return Node(run.lower, np.packbits(self.terms.open_cells(), axis=1), orders=[], branch=run.hints)

    def explore(self, run: Run, node: Node, means: Means) -> tuple[float, list[Node]]:
        return _Exploration(run, self.terms, means, self.second_searches).outcome(node)


@dataclass(frozen=True)
class _Exploration:
    run: Run
    terms: Terms
    means: Means
    second_searches: Iterator[int]  # counts them over all nodes

    def outcome(self, node: Node) -> tuple[float, list[Node]]:
        run, terms = self.run, self.terms
        allowed = np.unpackbits(node.packed_cells, axis=1, count=len(node.packed_cells)).view(np.bool_)
        best_before = run.upper
        if node.depth == 0:
            node, relaxation = self._relax_root(node, allowed)
        elif (within := self._relax(node, allowed)) is not None:
            relaxation = within
        else:
            return np.inf, []
        if run.upper < best_before:
            descend(run, run.order)
        cutoff = run.upper - closing_gap(run)
        _note(node, run, relaxation.log_bound, relaxation)
        if relaxation.log_bound + relaxation.margin >= cutoff:
            return relaxation.log_bound, []

        # Rule 1: an order through a cell is at least the bound plus the cell's reduced cost.
        allowed &= relaxation.reduced_costs() < cutoff - relaxation.log_bound
        set_aside = cutoff - relaxation.margin
        if not (allowed.any(axis=0).all() and allowed.any(axis=1).all()):
            return set_aside, []
        ahead = self._look_ahead(relaxation, allowed, _FIRST_STEPS)
        bound, is_done = self._search(relaxation, allowed, ahead, self.means.cap(len(allowed), 0), CLOSED_GAP)
        _note(node, run, bound, relaxation, (relaxation, ahead))
        node, occupancy = replace(node, bound=max(node.bound, relaxation.log_bound, bound)), None
        if not node.depth:
            run.prove(min(node.bound, set_aside), PROOF)
        is_close = run.upper - node.bound < _CLOSE_GAP
        is_done = is_done or node.bound >= run.upper - closing_gap(run)
        if not is_done and (is_close or node.depth >= node.tuning_depth):
            node, is_done, occupancy = self._search_again(node, relaxation, allowed, ahead)
        parts = None if is_done else self._split(node, relaxation, allowed, occupancy)
        if not parts:
            return min(set_aside, node.bound), []
        branches = (
            [None] * 2
            if node.branch is None
            else node.branch.divide(parts.words, [cut_step(run, relaxation)])
        )
        node = replace(
            node, shares=relaxation.cut.shares, duals=relaxation.assignment.job_duals, depth=node.depth + 1
        )
        return set_aside, [
            replace(
                node,
                packed_cells=np.packbits(cells, axis=1),
                orders=[order for order in relaxation.orders if cells[terms.positions, order].all()],
                branch=branch,
            )
            for cells, branch in zip(parts.cells, branches, strict=True)
        ]

    def _split(
        self, node: Node, relaxation: Relaxation, allowed: Cells, occupancy: Floats | None
    ) -> Halves | None:
        terms, shares = self.terms, relaxation.cut.shares
        occupancy = occupancy_of(terms, relaxation) if occupancy is None else occupancy
        has_near_ties = terms.instance.p0 is not None and self.run.upper - node.bound < _CLOSE_GAP
        parts = split_by_rate(terms, shares, allowed, occupancy) if has_near_ties else None
        return parts or split_by_job(terms, shares, allowed, occupancy)

    def _relax_root(self, node: Node, allowed: Cells) -> tuple[Node, Relaxation]:
        """The first cut is tight at the best order, so its duals suit a look-ahead, which splits no job.

        Where a few large jobs make the convex bound loose, they suit it far better than that bound's own. A
        large instance is bounded with them at once, as its assignments take most of a second each.
        """

        def look_ahead_from(first: Relaxation) -> None:
            nonlocal node
            if len(allowed) > tuning.MAX_JOBS and self._is_lumpy(first):
                ahead = self._look_ahead(first, allowed, _FIRST_STEPS)
                bound, _ = self._search(first, allowed, ahead, self.means.cap(len(allowed), 0), CLOSED_GAP)
                _note(node, self.run, bound, first, (first, ahead))
                node = replace(node, bound=max(node.bound, bound))
                self.run.prove(bound, PROOF)

        relaxation = relax_whole(self.run, self.terms, look_ahead_from)
        return node, relaxation

    def _is_lumpy(self, relaxation: Relaxation) -> bool:
        """Whether the bound is loose for want of whole large jobs.

        Branching cures that, and tuning does not.
        """
        return self.terms.instance.p0 is not None and self.run.upper - relaxation.log_bound > _LOOSE_GAP

    def _relax(self, node: Node, allowed: Cells) -> Relaxation | None:
        """None if the cells hold no order."""
        oracle = WarmAssigner(self.run, self.terms, allowed, node.duals)
        return frank_wolfe(self.run, self.terms, oracle, node.orders, node.shares)

    def _look_ahead(self, relaxation: Relaxation, allowed: Cells, steps: int) -> Lookahead:
        points = min(max(steps // int(allowed.sum()), _FEWEST_POINTS), _MOST_POINTS, 20 * len(allowed))
        points = min(points, int(self.means.memory / 4 / BYTES_PER_POINT / len(allowed)) - 100)
        return look_ahead(self.run, self.terms, relaxation, allowed, points if self.means.looks_ahead else 0)

    def _search(
        self, relaxation: Relaxation, allowed: Cells, ahead: Lookahead, cap: int, gap: float
    ) -> tuple[float, bool]:
        """Returns the bound that a forward search proves, and whether it saw everything."""
        run, best_before = self.run, self.run.upper
        judge = LogJudge(run, self.terms, relaxation, allowed, ahead, gap)
        found = ForwardSearch(run, judge, cap, self.means.threads).search()
        bound = judge.log_bound(found.least)
        if run.upper < best_before:
            descend(run, run.order)
        return bound, found.least_dropped >= judge.cutoff

    def _search_again(
        self, node: Node, relaxation: Relaxation, allowed: Cells, ahead: Lookahead
    ) -> tuple[Node, bool, Floats | None]:
        """Search with tuned duals, a finer look-ahead and more states."""
        run, terms, occupancy, untuned = self.run, self.terms, None, relaxation
        if (
            ahead.grid.size
            and tuning.fits(allowed, duals.POINTS, self.means.memory / 2)
            and node.depth >= node.tuning_depth
            and not self._is_lumpy(relaxation)
        ):
            tuned, occupancy, orders = duals.tune(run, terms, relaxation, allowed, ahead, node.tuned_duals)
            node = replace(node, tuned_duals=tuned)
            for order in orders:
                descend(run, order)
        if node.tuned_duals is not None:
            relaxation = relaxation.with_job_duals(terms, allowed, node.tuned_duals, run.upper)
        if relaxation.log_bound >= run.upper - closing_gap(run):  # a better schedule has closed it
            _note(node, run, relaxation.log_bound, untuned, (relaxation, ahead))
            return replace(node, bound=max(node.bound, relaxation.log_bound)), True, None
        ahead = self._look_ahead(relaxation, allowed, _SECOND_STEPS)
        # Nobody knows which cap will do. Every 4th search gets 4 times the states, every 16th 16 times.
        number = next(self.second_searches)
        fours = ((number & -number).bit_length() - 1) // 2
        cap = self.means.cap(len(allowed), fours, _SECOND_CAP)
        bound, is_done = self._search(relaxation, allowed, ahead, cap, LAST_GAP)
        _note(node, run, bound, untuned, (relaxation, ahead))
        paid = run.upper - bound < (run.upper - node.bound) / 2
        if not paid and node.depth >= node.tuning_depth:
            node = replace(node, tuning_depth=2 * node.depth + 4)
        return replace(node, bound=max(node.bound, bound)), is_done, occupancy
