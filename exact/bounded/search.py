"""The bounded search: bound a set of orders, search what the bound leaves, and branch if that is too much."""

import heapq
import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from celadon.exact.bounded.assignment import WarmAssigner
from celadon.exact.bounded.branching import split
from celadon.exact.bounded.forward import ForwardSearch, bytes_per_state
from celadon.exact.bounded.lookahead import look_ahead
from celadon.exact.convex import MAX_MATRIX_JOBS, Cells, Relaxation, Terms, closing_gap, frank_wolfe
from celadon.heuristics.bounds import quick_bound
from celadon.heuristics.improvement import descend, starting_orders
from celadon.model.fields import Floats, Indices
from celadon.model.run import GIB, Run, Stop, free_memory

DEFAULT_MEMORY = 2 * GIB
PROOF = "bounded search: the convex bound, and a subset DP over what it leaves open"

FIRST_CAP = 2000
POINTS = 512
ACCURACY = 0.005
_BYTES_PER_CELL = 80  # the n x n matrices that are alive at once
_UNCHECKED_MEMORY = 64 * 2**20


@dataclass(order=True)
class _Node:
    """The orders within some cells, with what its parent learnt about them."""

    log_bound: float
    number: int
    packed_cells: NDArray[np.uint8] = field(compare=False)
    orders: list[Indices] = field(compare=False)
    cap: int = field(compare=False)
    weights: Floats | None = field(default=None, compare=False)
    duals: Floats | None = field(default=None, compare=False)

    @property
    def size_in_bytes(self) -> int:
        return self.packed_cells.nbytes + (len(self.orders) + 2) * (8 * len(self.packed_cells) + 120) + 500


def solve_by_bounded_search(run: Run, state_cap: int | None = None, look: bool = True) -> None:
    """`state_cap` fixes how many states a position may have, and `look` switches the look-ahead."""
    size = len(run.instance)
    start = starting_orders(run)[0]
    memory = run.memory_limit or DEFAULT_MEMORY
    if size > 40:
        memory = min(memory, 0.9 * free_memory())
    memory -= _BYTES_PER_CELL * size**2 + 40 * (POINTS + 100) * size
    if size > MAX_MATRIX_JOBS or memory < 0:
        from celadon.exact.bounded.large import bound_without_matrix

        bound_without_matrix(run, start)
        run.check("bound")
        raise Stop("memory_limit")
    run.prove(*quick_bound(run.instance))
    descend(run, start)
    _Tree(run, memory, state_cap, look).search()
    if not run.proved:
        run.check("bounded search")


class _Tree:
    def __init__(self, run: Run, memory: float, state_cap: int | None, look: bool) -> None:
        self.run, self.terms, self.look = run, Terms(run.instance), look
        self.node_memory = memory / 2
        self.largest_cap = state_cap or max(int(memory / 2 / bytes_per_state(len(run.instance))), 1)
        self.numbers = itertools.count()
        self.open: list[_Node] = []
        self.closed_bound = math.inf  # the least bound of anything that was set aside

    def search(self) -> None:
        run, terms = self.run, self.terms
        self._add(run.log_bound, terms.open_cells(), [terms.fitted(run.order)], FIRST_CAP, None)
        while self.open:
            node = heapq.heappop(self.open)
            self.node_memory += node.size_in_bytes
            if not self._closes(node.log_bound):
                self._visit(node)
            run.prove(min([self.closed_bound, run.log_makespan, *(top.log_bound for top in self.open[:1])]), PROOF)
            if self.node_memory < 0:
                raise Stop("memory_limit")

    def _closes(self, log_bound: float, margin: float = 0.0) -> bool:
        if closes := log_bound + margin >= self.run.log_makespan - closing_gap(self.run):
            self.closed_bound = min(self.closed_bound, log_bound)
        return closes

    def _add(self, log_bound: float, cells: Cells, orders: list[Indices], cap: int, parent: Relaxation | None) -> None:
        orders = [order for order in orders if cells[self.terms.positions, order].all()]
        node = _Node(log_bound, next(self.numbers), np.packbits(cells, axis=1), orders, cap)
        if parent is not None:
            node.weights, node.duals = parent.cut.weights, parent.assignment.job_duals
        self.node_memory -= node.size_in_bytes
        heapq.heappush(self.open, node)

    def _visit(self, node: _Node) -> None:
        run, terms = self.run, self.terms
        allowed = np.unpackbits(node.packed_cells, axis=1, count=len(node.packed_cells)).view(np.bool_)
        best_before = run.log_makespan
        oracle = WarmAssigner(run, terms, allowed, node.duals)
        relaxation = frank_wolfe(run, terms, oracle, node.orders, node.weights, is_whole_problem=not node.number, accuracy=ACCURACY)
        if relaxation is None or self._closes(relaxation.log_bound, relaxation.margin):
            return
        if run.log_makespan < best_before:
            descend(run, run.order)

        # An order through a cell is at least the bound plus the cell's reduced cost.
        cutoff = run.log_makespan - closing_gap(run)
        allowed &= relaxation.reduced_costs() < cutoff - relaxation.log_bound
        self.closed_bound = min(self.closed_bound, cutoff - relaxation.margin)
        if not (allowed.any(axis=0).all() and allowed.any(axis=1).all()):
            return

        ahead = look_ahead(run, terms, relaxation, allowed, POINTS if self.look else 0)
        forward = ForwardSearch(run, terms, relaxation, allowed, ahead)
        best_before = run.log_makespan
        cap = min(node.cap, self.largest_cap)
        bound = max(node.log_bound, relaxation.log_bound, forward.search(cap))
        if run.log_makespan < best_before:
            descend(run, run.order)
        if DEBUG: print(node.number, 'cap',cap,'parent %.2g convex %.2g left %.2g'%(run.log_makespan-node.log_bound, run.log_makespan-relaxation.log_bound, run.log_makespan-bound), 'cells',allowed.sum(), 'states',sum(map(len,forward.history)), forward.overflowed, 't %.2f'%run.seconds, 'U %.10f'%run.log_makespan)
        halves = split(terms, relaxation, allowed) if forward.overflowed else []
        if not halves:
            self.closed_bound = min(self.closed_bound, bound)
        # Where branching has not halved the gap, a wider search is the better bet.
        stalled = run.log_makespan - bound > (run.log_makespan - node.log_bound) / 2
        for cells in halves:
            self._add(bound, cells, relaxation.orders, int(cap * GROW) if stalled else cap, relaxation)
DEBUG=False
GROW=2
