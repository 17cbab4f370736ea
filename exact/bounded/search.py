"""The bounded search: explore sets of orders, least bound first, until none is left open."""

import heapq
import itertools
import math

from celadon.exact.bounded import forward, lookahead, tuning
from celadon.exact.bounded.large import bound_without_matrix, prove_at_best_order
from celadon.exact.bounded.node import PROOF, Explorer, Node
from celadon.exact.convex import assignment
from celadon.exact.convex.bound import closing_gap
from celadon.heuristics import improvement
from celadon.heuristics.bounds import quick_bound
from celadon.heuristics.improvement import descend, starting_orders
from celadon.model.limits import MAX_MATRIX_JOBS
from celadon.runtime.machine import GIB
from celadon.runtime.run import Run, Stop, spare_memory

DEFAULT_MEMORY = 2 * GIB
KERNELS = tuple(module.KERNELS for module in (improvement, assignment, lookahead, forward, tuning))

_BYTES_PER_CELL = 80  # the n x n matrices that are alive at once
_SLOW_START_JOBS = 500  # above this the first assignment is seconds away, so prove a cheap bound first
_SMALL_JOBS = 24  # so few cannot fill a machine, and need not wait for its free memory to be looked up


def solve_by_bounded_search(
    run: Run, state_cap: int | None = None, looks_ahead: bool = True, most_nodes: float = math.inf
) -> None:
    size = len(run.instance)
    start = starting_orders(run)[0]
    run.prove(*quick_bound(run.instance))
    memory = run.memory_limit or DEFAULT_MEMORY
    if size > _SMALL_JOBS:
        memory = min(memory, spare_memory(run))
    memory -= _BYTES_PER_CELL * size**2
    if size > MAX_MATRIX_JOBS or memory < 0:
        bound_without_matrix(run, start)
        run.check("bound")
        raise Stop("memory_limit")
    if size > _SLOW_START_JOBS:
        prove_at_best_order(run)
    descend(run, start)
    _search_tree(run, Explorer(run, 0.75 * memory, state_cap, looks_ahead), 0.25 * memory, most_nodes)
    if not run.proved:
        run.check("bounded search")


def _search_tree(run: Run, explorer: Explorer, memory: float, most_nodes: float) -> None:
    numbers = itertools.count(1)
    root = explorer.root()
    waiting = [(root.log_bound, 0, root)]
    set_aside = math.inf  # the least bound of whatever is in no waiting node
    while waiting and most_nodes > 0 and not (run.proved and waiting[0][2].depth):
        most_nodes -= 1
        node = heapq.heappop(waiting)[2]
        if node.log_bound >= run.upper - closing_gap(run):
            bound, children = node.log_bound, list[Node]()
        else:
            bound, children = explorer.explore(node)
        set_aside = min(set_aside, bound)
        for child in children:
            heapq.heappush(waiting, (child.log_bound, next(numbers), child))
        run.prove(min(set_aside, waiting[0][0] if waiting else math.inf), PROOF)
        memory += node.size_in_bytes - sum(child.size_in_bytes for child in children)
        if memory < 0:
            raise Stop("memory_limit")
