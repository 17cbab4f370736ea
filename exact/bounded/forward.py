"""The DP over subsets, run forwards over only those states that the bounds cannot exclude."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from celadon.exact.bounded import forward_kernel
from celadon.exact.bounded.forward_kernel import NONE, Children, Jobs, States
from celadon.model.numbers.arrays import Floats, Indices, rows_of
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run

_BEAM = 20  # once the cap is passed, one state in so many is kept: enough to find good schedules
_SHARED_PARENTS = 4000  # with fewer, threads cost more than they save


class Stage(NamedTuple):
    """One position. `expand` takes the parents, where to begin, the children, their count and the cutoff.

    It extends parents by each choice until the children's arrays are full or a short while has passed, and
    returns the parent at which to go on, and the new count.
    """

    choices: int
    expand: Callable[[States, int, Children, int, float], tuple[int, int]]


class Judge(Protocol):
    """What a terminal cost brings to the search. Times, bounds and the cutoff are in units of its own."""

    jobs: Jobs
    start: float

    @property
    def cutoff(self) -> float:
        """A state whose bound reaches this is dropped."""

    def stage(self, position: int) -> Stage: ...

    def known_completions(self, states: States, length: int) -> Floats:
        """The value of each state whose best completion is known, and infinity for the others."""

    def complete(self, beginning: list[int]) -> None:
        """Offer the run the known completion of these jobs."""


class Pass(NamedTuple):
    """What one pass found. Both numbers are infinite if there is nothing of their kind."""

    least_complete: float
    least_dropped: float  # of the bounds of the states that the cap left out
    cheapest: list[int]  # the first jobs of the order with the least complete value

    @property
    def least(self) -> float:
        return min(self.least_complete, self.least_dropped)


class _Links(NamedTuple):
    """What is kept of a position's states, to trace a schedule back."""

    parent: NDArray[np.int32]
    job: NDArray[np.int16]


def bytes_per_state(size: int) -> int:
    """The memory for a state: its links back, and five times its arrays, as parent, child and copies."""
    return 6 * size + 5 * (96 + size // 8) + 64


@cache
def _hash_keys(size: int) -> Indices:
    return np.random.default_rng(0).integers(0, 2**62, size)


def jobs_with(prices: Floats, precedes: NDArray[np.bool_], rank: Indices) -> Jobs:
    """The jobs as the forward search takes them.

    ``precedes[i, j]`` says that job i must come before job j.
    """
    size = len(prices)
    padded = np.zeros((size, -size % 64 + size), dtype=np.bool_)
    padded[:, :size] = precedes.T
    before = np.packbits(padded, axis=1, bitorder="little").view("<i8").astype(np.int64)
    return Jobs(price=prices, key=_hash_keys(size), before=before, rank=rank)


def _room_for(count: int, size: int) -> States:
    done = np.empty((count, (size + 63) // 64), dtype=np.int64)
    return States(done, *np.empty((4, count), dtype=np.intp), *np.empty((7, count)))


class ForwardSearch:
    """One pass over the positions, keeping at most `cap` states at each."""

    def __init__(self, run: Run, judge: Judge, cap: int, threads: int = 1) -> None:
        self.run, self.judge, self.size = run, judge, len(run.instance)
        self.cap, self.beam, self.threads = cap, math.ceil(cap / _BEAM), threads
        self.history: list[_Links] = []
        self.least_complete = math.inf
        self.cheapest: list[int] = []
        self.dropped: list[float] = []
        self._is_abandoned = False

    def search(self) -> Pass:
        """Make the pass, and return what it found."""
        load_kernels(forward_kernel.__name__, self.run)
        states = self._empty_schedule()
        for position in range(self.size):
            states = self._children(states, self.judge.stage(position))
            values = self.judge.known_completions(states, position + 1)
            if (is_complete := np.isfinite(values)).any():
                self._complete(states, int(values.argmin()), float(values.min()))
                states = rows_of(states, ~is_complete)
            if not len(states.key):
                break
            self.history.append(_Links(states.parent.astype(np.int32), states.job.astype(np.int16)))
        return Pass(self.least_complete, min(self.dropped, default=math.inf), self.cheapest)

    def _empty_schedule(self) -> States:
        root = _room_for(1, self.size)
        for column in root:
            column.fill(0)
        root.job[0], root.bound[0] = NONE, -np.inf
        root.finish[0], root.credit[0] = self.judge.start, math.fsum(self.judge.jobs.price.tolist())
        return root

    def _children(self, parents: States, stage: Stage) -> States:
        if self.threads == 1 or len(parents.key) < _SHARED_PARENTS:
            return self._shard(parents, stage, 1, 0)
        # Each thread takes the sets whose keys fall to it, so siblings always meet.
        share = partial(self._shard, parents, stage, self.threads)
        with ThreadPoolExecutor(self.threads - 1) as pool:
            try:
                others = [pool.submit(share, shard) for shard in range(1, self.threads)]
                parts = [share(0), *(other.result() for other in others)]
            except BaseException:
                self._is_abandoned = True
                raise
        return States._make(map(np.concatenate, zip(*parts, strict=True)))

    def _shard(self, parents: States, stage: Stage, shards: int, shard: int) -> States:
        beam, cutoff = math.ceil(self.beam / shards), self.judge.cutoff
        cap = beam if self.dropped else math.ceil(self.cap / shards)
        room = min(2 * cap, len(parents.key) * stage.choices) + stage.choices
        children = Children(_room_for(room, self.size), np.full(2 << room.bit_length(), NONE), shard, shards)
        begin = count = 0
        while begin < len(parents.key) and not self._is_abandoned:
            if shard == 0:
                self.run.check("bounded search")
            begin, count = stage.expand(parents, begin, children, count, cutoff)
            if count > cap:
                cutoff = min(cutoff, self._keep_the_best(children, count, beam))
                count = cap = beam
        states = rows_of(children.states, slice(count))
        is_alive = states.bound < np.inf
        return states if is_alive.all() else rows_of(states, is_alive)

    def _keep_the_best(self, children: Children, count: int, kept: int) -> float:
        """Rule 8. Returns the least bound of the states that are dropped, which limits what is proved."""
        states = children.states
        ranked = np.argpartition(states.bound[:count], kept)
        least_dropped = float(states.bound[ranked[kept]])
        self.dropped.append(least_dropped)
        for column in states:
            column[:kept] = column[ranked[:kept]]
        children.slots.fill(NONE)
        forward_kernel.rehash(children, kept)
        return least_dropped

    def _complete(self, states: States, state: int, value: float) -> None:
        if value < self.least_complete:
            self.least_complete = value
            backwards, parent = [int(states.job[state])], states.parent[state]
            for links in reversed(self.history):
                backwards.append(int(links.job[parent]))
                parent = links.parent[parent]
            self.cheapest = backwards[::-1]
            self.judge.complete(self.cheapest)
