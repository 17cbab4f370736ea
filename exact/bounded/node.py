"""The work on one set of orders: bound it, and search what the bound leaves open."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from celadon.exact.bounded import tuning
from celadon.exact.bounded.branching import split
from celadon.exact.bounded.forward import ForwardSearch, bytes_per_state
from celadon.exact.bounded.lookahead import BYTES_PER_POINT, Lookahead, look_ahead
from celadon.exact.convex.assignment import WarmAssigner
from celadon.exact.convex.bound import CLOSED_GAP, Cells, Relaxation, Terms, closing_gap, frank_wolfe
from celadon.exact.convex.witness import relax_whole
from celadon.heuristics.improvement import descend
from celadon.model.fields import Floats, Indices
from celadon.model.result import OPTIMAL_GAP
from celadon.runtime.run import Run

PROOF = "bounded search: the convex bound, and a subset DP over what it leaves open"

_FIRST_CAP, _SECOND_CAP = 1000, 10_000  # states per position
_FIRST_STEPS, _SECOND_STEPS = 3_000_000, 20_000_000  # of a look-ahead: cells times grid points
_FEWEST_POINTS, _MOST_POINTS = 256, 4096
_CLOSE_GAP = 1e-7  # with less than this left, more states do more good than more branching
_LAST_GAP = 0.95 * OPTIMAL_GAP  # a hard search does not chase gains that `optimal` does not ask for


@dataclass(frozen=True)
class Node:
    """The orders within some cells, and what the parent has learnt about them."""

    log_bound: float
    packed_cells: NDArray[np.uint8]
    orders: list[Indices]
    shares: Floats | None = None
    duals: Floats | None = None
    tuned_duals: Floats | None = None
    depth: int = 0
    tuning_depth: int = 0  # the depth at which to tune the duals again

    @property
    def size_in_bytes(self) -> int:
        return self.packed_cells.nbytes + (len(self.orders) + 3) * (8 * len(self.packed_cells) + 120) + 500


class Explorer:
    """`memory` is in bytes. `state_cap` and `looks_ahead` exist so that tests can force branching."""

    def __init__(self, run: Run, memory: float, state_cap: int | None, looks_ahead: bool) -> None:
        self.run, self.terms, self.memory, self.looks_ahead = run, Terms(run.instance), memory, looks_ahead
        self.largest_cap = state_cap or max(int(memory / 2 / bytes_per_state(len(run.instance))), 1)
        self.second_searches = 0

    def root(self) -> Node:
        cells = np.packbits(self.terms.open_cells(), axis=1)
        return Node(self.run.lower, cells, orders=[])

    def explore(self, node: Node) -> tuple[float, list[Node]]:
        """Returns children, and a bound that holds if an optimal order is in the node but not in them."""
        run, terms = self.run, self.terms
        allowed = np.unpackbits(node.packed_cells, axis=1, count=len(node.packed_cells)).view(np.bool_)
        best_before = run.upper
        relaxation = self._relax(node, allowed)
        if relaxation is None:
            return np.inf, []
        if run.upper < best_before:
            descend(run, run.order)
        cutoff = run.upper - closing_gap(run)
        if relaxation.log_bound + relaxation.margin >= cutoff:
            return relaxation.log_bound, []

        # Rule 1: an order through a cell is at least the bound plus the cell's reduced cost.
        allowed &= relaxation.reduced_costs() < cutoff - relaxation.log_bound
        set_aside = cutoff - relaxation.margin
        if not (allowed.any(axis=0).all() and allowed.any(axis=1).all()):
            return set_aside, []
        ahead = self._look_ahead(relaxation, allowed, _FIRST_STEPS)
        bound, is_done = self._search(relaxation, allowed, ahead, _FIRST_CAP, CLOSED_GAP)
        node, occupancy = replace(node, log_bound=max(node.log_bound, relaxation.log_bound, bound)), None
        if not node.depth:
            run.prove(min(node.log_bound, set_aside), PROOF)
        is_close = run.upper - node.log_bound < _CLOSE_GAP
        is_done = is_done or node.log_bound >= run.upper - closing_gap(run)
        if not is_done and (is_close or node.depth >= node.tuning_depth):
            node, is_done, occupancy = self._search_again(node, relaxation, allowed, ahead)
        halves = [] if is_done else split(terms, relaxation, allowed, occupancy)  # rule 9
        if not halves:
            return min(set_aside, node.log_bound), []
        node = replace(
            node, shares=relaxation.cut.shares, duals=relaxation.assignment.job_duals, depth=node.depth + 1
        )
        return set_aside, [
            replace(
                node,
                packed_cells=np.packbits(cells, axis=1),
                orders=[order for order in relaxation.orders if cells[terms.positions, order].all()],
            )
            for cells in halves
        ]

    def _relax(self, node: Node, allowed: Cells) -> Relaxation | None:
        """None if the cells hold no order."""
        if node.depth == 0:
            return relax_whole(self.run, self.terms)
        oracle = WarmAssigner(self.run, self.terms, allowed, node.duals)
        return frank_wolfe(self.run, self.terms, oracle, node.orders, node.shares)

    def _look_ahead(self, relaxation: Relaxation, allowed: Cells, steps: int) -> Lookahead:
        points = min(max(steps // int(allowed.sum()), _FEWEST_POINTS), _MOST_POINTS, 20 * len(allowed))
        points = min(points, int(self.memory / 4 / BYTES_PER_POINT / len(allowed)) - 100)
        return look_ahead(self.run, self.terms, relaxation, allowed, points if self.looks_ahead else 0)

    def _search(
        self, relaxation: Relaxation, allowed: Cells, ahead: Lookahead, cap: int, gap: float
    ) -> tuple[float, bool]:
        """Returns the bound that a forward search proves, and whether it saw everything."""
        run, best_before = self.run, self.run.upper
        forward = ForwardSearch(run, self.terms, relaxation, allowed, ahead, gap)
        bound = forward.search(min(cap, self.largest_cap))
        if run.upper < best_before:
            descend(run, run.order)
        return bound, not forward.overflowed or forward.least >= forward.cutoff

    def _search_again(
        self, node: Node, relaxation: Relaxation, allowed: Cells, ahead: Lookahead
    ) -> tuple[Node, bool, Floats | None]:
        """Search with tuned duals, a finer look-ahead and more states."""
        run, terms, occupancy = self.run, self.terms, None
        if ahead.grid.size and tuning.fits(allowed, self.memory / 2) and node.depth >= node.tuning_depth:
            duals, occupancy, orders = tuning.tune(run, terms, relaxation, allowed, ahead, node.tuned_duals)
            node = replace(node, tuned_duals=duals)
            for order in orders:
                descend(run, order)
        if node.tuned_duals is not None:
            relaxation = relaxation.with_job_duals(terms, allowed, node.tuned_duals, run.upper)
        if relaxation.log_bound >= run.upper - closing_gap(run):  # a better schedule has closed it
            return replace(node, log_bound=max(node.log_bound, relaxation.log_bound)), True, None
        ahead = self._look_ahead(relaxation, allowed, _SECOND_STEPS)
        # Nobody knows which cap will do. Every 4th search gets 4 times the states, every 16th 16 times.
        self.second_searches += 1
        fours = ((self.second_searches & -self.second_searches).bit_length() - 1) // 2
        bound, is_done = self._search(relaxation, allowed, ahead, _SECOND_CAP * 4**fours, _LAST_GAP)
        paid = run.upper - bound < (run.upper - node.log_bound) / 2
        if not paid and node.depth >= node.tuning_depth:
            node = replace(node, tuning_depth=2 * node.depth + 4)
        return replace(node, log_bound=max(node.log_bound, bound)), is_done, occupancy
