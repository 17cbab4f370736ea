"""Exploring sets of orders, least bound first, on as many threads as the run allows."""

import heapq
import itertools
import math
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

from celadon.exact.bounded.forward import bytes_per_state
from celadon.exact.convex.bound import closing_gap
from celadon.model.answer.result import OPTIMAL_GAP
from celadon.runtime.machine import core_count
from celadon.runtime.run import Run, Stop

LAST_GAP = 0.95 * OPTIMAL_GAP  # a hard search does not chase gains that `optimal` does not ask for

_FIRST_CAP, _LAST_CAP = 1000, 1_000_000
_LONE_NODES = 8  # an easy instance is done by then, and so gives the same answer on any number of threads


@dataclass(frozen=True)
class Means:
    """What the work on one node may use. `state_cap` and `looks_ahead` let tests force branching."""

    memory: float  # bytes
    threads: int = 1
    state_cap: int | None = None
    looks_ahead: bool = True

    def cap(self, jobs: int, level: int, first: int = _FIRST_CAP) -> int:
        """The most states that a search keeps at a position: four times more at each level, if they fit."""
        fitting = max(int(self.memory / 2 / bytes_per_state(jobs)), 1)
        return min(first << 2 * level, fitting, self.state_cap or _LAST_CAP)


def closing_share(run: Run) -> float:
    """The gap that ends the search, as a share of the cost. `closing_gap` is a difference of logarithms."""
    return -math.expm1(-closing_gap(run))


class AnyNode(Protocol):
    @property
    def bound(self) -> float: ...
    @property
    def depth(self) -> int: ...
    @property
    def size_in_bytes(self) -> int: ...


Node = TypeVar("Node", bound=AnyNode)


class Explorer(Protocol[Node]):
    proof: str

    def root(self, run: Run) -> Node:
        """The node that holds every order."""

    def explore(self, run: Run, node: Node, means: Means) -> tuple[float, list[Node]]:
        """Returns a bound on the protected order if it is in the node but not in its children, and those."""


class Tree(Generic[Node]):
    """The nodes that wait may fill a quarter of the memory."""

    def __init__(self, run: Run, explorer: Explorer[Node], means: Means) -> None:
        self.run, self.explorer = run, explorer
        self.means = replace(means, memory=0.75 * means.memory, threads=run.workers or core_count())
        self.spare_memory = 0.25 * means.memory
        self._numbers = itertools.count()
        self.waiting: list[tuple[float, int, Node]] = []
        self.set_aside = math.inf  # the least bound of whatever is in no node that waits or is being explored
        self._push(explorer.root(run))

    @property
    def is_done(self) -> bool:
        return not self.waiting or (self.run.proved and self.waiting[0][2].depth > 0)

    def search(self, most_nodes: float = math.inf) -> None:
        """Explore nodes until none is open, or so many are done."""
        for explored in itertools.count():
            if self.is_done or explored >= most_nodes:
                return
            if self.means.threads > 1 and explored >= _LONE_NODES and most_nodes == math.inf:
                self._search_on_threads()
            elif (node := self._next()) is not None:
                self._record(*self.explorer.explore(self.run, node, self.means))
            self._prove([])

    def _push(self, node: Node) -> None:
        heapq.heappush(self.waiting, (node.bound, next(self._numbers), node))
        self.spare_memory -= node.size_in_bytes

    def _next(self) -> Node | None:
        """None if the least bound needs no more work."""
        node = heapq.heappop(self.waiting)[2]
        self.spare_memory += node.size_in_bytes
        if node.bound < self.run.upper - closing_share(self.run) * self.run.scale:
            return node
        self.set_aside = min(self.set_aside, node.bound)
        return None

    def _record(self, bound: float, children: list[Node]) -> None:
        self.set_aside = min(self.set_aside, bound)
        for child in children:
            self._push(child)

    def _prove(self, in_hand: list[Node]) -> None:
        bounds = [
            self.set_aside,
            *(node.bound for node in in_hand),
            *(entry[0] for entry in self.waiting[:1]),
        ]
        self.run.prove(min(*bounds, self.run.upper), self.explorer.proof)
        if self.spare_memory < 0 and not self.is_done:
            raise Stop("memory_limit")

    def _search_on_threads(self) -> None:
        """Each node gets a copy of the run, so that only this thread changes the run itself."""
        threads = self.means.threads
        means = replace(self.means, memory=self.means.memory / threads, threads=1)
        busy: dict[Future[tuple[float, list[Node]]], tuple[Node, Run]] = {}
        with ThreadPoolExecutor(threads) as pool:
            try:
                while busy or not self.is_done:
                    while len(busy) < threads and not self.is_done:
                        if (node := self._next()) is not None:
                            own_run = replace(self.run, progress=None, time_limit=math.inf)
                            busy[pool.submit(self.explorer.explore, own_run, node, means)] = node, own_run
                    for task in wait(busy, timeout=0.05, return_when=FIRST_COMPLETED).done:
                        self._take_order(busy.pop(task)[1])
                        self._record(*task.result())
                    self._prove([node for node, _ in busy.values()])
                    if self.run.proved:
                        return
                    self.run.check("bounded search")
            finally:
                for _, own_run in busy.values():
                    own_run.time_limit = 0.0
                    self._take_order(own_run)

    def _take_order(self, own_run: Run) -> None:
        if own_run.upper < self.run.upper:
            self.run.offer(own_run.order)
