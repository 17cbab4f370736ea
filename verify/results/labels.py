"""The forward search of one region: a DP over sets of jobs, which drops what a lemma rules out.

A *label* has two sides. Its low finish and cost are at most those of every partial order that it stands for.
Its high ones are at least those of one real partial order, the one that its links trace.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from celadon.model.formulas.intervals import Interval, add
from celadon.model.numbers.arrays import Cells, Floats, Indices, rows_of
from celadon.runtime.run import Run, Stop, spare_memory
from celadon.verify.results.cuts import ConvexBound
from celadon.verify.results.region import Region
from celadon.verify.results.rounding import around_sum, down, up
from celadon.verify.results.tables import Lookahead, Partial

_CELLS_AT_ONCE = 600_000
_COPIES = 4  # of the labels, while they are joined and sorted


class Labels(NamedTuple):
    """Of one length. Each array has a row for each label."""

    sets: NDArray[np.uint8]  # a bit for each job, in whole words of 64
    parent: Indices
    job: Indices
    finish: Floats
    cost: Floats  # of a maximum: the lateness in the charged position, once that is passed
    finish_high: Floats
    cost_high: Floats  # of a maximum: the largest lateness
    done: Floats  # the basic times so far, summed
    credit: Floats  # from below: the prices of the other jobs; or the product of its own jobs' factors
    overdue: Floats  # Lemma 8: what each unit of delay costs a completion at least
    steepest: Floats  # and at most


class _Batch(NamedTuple):
    """Each candidate is a parent and a job. The jobs that its parent leaves are in its row of `remaining`."""

    remaining: Cells
    rows: Indices
    parent: Indices
    job: Indices


def _traced(links: list[tuple[NDArray[np.int32], NDArray[np.int16]]], label: int) -> list[int]:
    backwards = []
    for parents, jobs in reversed(links):
        backwards.append(int(jobs[label]))
        label = parents[label]
    return backwards[::-1]


class Search:
    def __init__(self, region: Region, ahead: Lookahead | None, convex: ConvexBound | None, run: Run) -> None:
        self.convex = convex
        self.region, self.problem, self.ahead, self.run = region, region.problem, ahead, run
        problem, size = self.problem, self.problem.size
        self.is_maximum = problem.objective.is_maximum
        self.last_calls = np.maximum.accumulate(region.closes[::-1])[::-1]  # here or later
        if problem.exponents.any():
            self.last_calls = np.where(self.last_calls < 0, -1.0, np.inf)
        self.has_later_cell = np.vstack(
            (np.logical_or.accumulate(region.allowed[:0:-1])[::-1], np.zeros(size, bool))
        )
        self.trades = problem.objective.sums_times and problem.is_linear
        self.trades = self.trades and bool(problem.factors.min() >= 1)
        self.growths = np.ones(size + 1)  # by the number of jobs done: the most by which a delay grows
        for position in reversed(range(size if self.trades else 0)):
            largest = problem.factors[position, region.allowed[position]].max()
            self.growths[position] = up(largest * self.growths[position + 1])
        self.late_from = region.late_from()
        self.memory = spare_memory(run)

    def order_below_cutoff(self) -> list[int] | None:
        """An order that may be below the cutoff. None proves that the protected order is not here."""
        before = labels = self._empty_order()
        links: list[tuple[NDArray[np.int32], NDArray[np.int16]]] = []
        for position in range(self.problem.size):
            held = sum(6 * len(jobs) for _, jobs in links)
            before, labels = labels, self._children(position, before, labels, held)
            if not len(labels.job):
                return None
            links.append((labels.parent.astype(np.int32), labels.job.astype(np.int16)))
        return _traced(links, int(labels.cost_high.argmin()))

    def _empty_order(self) -> Labels:
        start, ahead, zero = self.problem.start, self.ahead, np.zeros(1)
        return Labels(
            sets=np.zeros((1, -(-self.problem.size // 64) * 8), dtype=np.uint8),
            parent=np.zeros(1, dtype=np.intp),
            job=np.full(1, -1),
            finish=start.low,
            cost=zero,
            finish_high=start.high,
            cost_high=np.full(1, self.problem.objective.least_score),
            done=zero,
            credit=zero + (0.0 if ahead is None else ahead.credit),
            overdue=zero,
            steepest=zero,
        )

    def _children(self, position: int, grandparents: Labels, parents: Labels, held: int) -> Labels:
        parts: list[Labels] = []
        held += sum(column.nbytes for column in (*grandparents, *parents))
        for batch in self._candidates(position, parents):
            self.run.check("search", position / self.problem.size)
            children = self._extended(position, parents, batch)
            if position:
                children = rows_of(children, ~self._lose_to_a_swap(position, grandparents, parents, children))
            parts.append(children)
            if (held := held + _COPIES * sum(column.nbytes for column in children)) > self.memory:
                raise Stop("memory_limit")
        children = Labels._make(map(np.concatenate, zip(*parts, strict=True)))
        return self._unbeaten(children) if len(children.job) else children

    def _candidates(self, position: int, parents: Labels) -> Iterator[_Batch]:
        """At least one batch, and none so large that a matrix by candidate and job would matter."""
        stride = _CELLS_AT_ONCE // self.problem.size + 1
        for begin in range(0, len(parents.job), stride):
            remaining, free = (
                self._remaining(parents.sets[begin : begin + stride]),
                parents.finish[begin : begin + stride],
            )
            rows, jobs = self._may_come(position, remaining, free)
            if self.convex is not None:
                times = self.problem.finishes(position, jobs, Interval(free[rows], free[rows])).low
                is_open = ~self.convex.rules_out(position + 1, remaining, rows, jobs, times)
                rows, jobs = rows[is_open], jobs[is_open]
            for first in range(0, len(rows) + 1, stride):
                some = slice(first, first + stride)
                low = rows[some].min(initial=len(remaining))
                used = remaining[low : rows[some].max(initial=0) + 1]
                yield _Batch(used, rows[some] - low, rows[some] + begin, jobs[some])

    def _remaining(self, sets: NDArray[np.uint8]) -> Cells:
        return np.unpackbits(~sets, axis=1, count=self.problem.size, bitorder="little").view(np.bool_)

    def _may_come(self, position: int, remaining: Cells, free: Floats) -> tuple[Indices, Indices]:
        """Pairs of a row and a job."""
        jobs = np.flatnonzero(self.region.allowed[position])
        may_come = remaining[:, jobs] & (free[:, None] <= self.region.closes[position, jobs])
        # Each job that remains must still find a cell.
        may_come &= ~(remaining & (free[:, None] > self.last_calls[position])).any(axis=1, keepdims=True)
        must_come = remaining & ~self.has_later_cell[position]
        may_come &= must_come.sum(axis=1, keepdims=True) == must_come[:, jobs]
        if position < self.problem.size - 1 and (is_late := free > self.late_from[position]).any():  # Lemma 9
            ranks = self.problem.ranks
            may_come[is_late] &= (
                ranks[jobs] == np.where(remaining[is_late], ranks, len(ranks)).min(axis=1)[:, None]
            )
        precedes = self.problem.precedes[:, jobs]
        if len(leaders := np.flatnonzero(precedes.any(axis=1))):
            may_come &= remaining[:, leaders].astype(np.float32) @ precedes[leaders].astype(np.float32) == 0
        rows, columns = np.nonzero(may_come)
        return rows, jobs[columns]

    def _joined(self, cost: Floats, own: Floats, side: int) -> Floats:
        """A sum's low side 0 or high side 1, which is exact where it can be."""
        if self.problem.objective.counts_jobs or self.problem.objective.is_typed:
            total = add(Interval(cost, cost), Interval(own, own))[side]  # it is NaN beyond a double
            return np.fmin(total, np.inf) if side else np.fmax(total, cost)
        return np.where(own == 0, cost, up(cost + own) if side else down(cost + own))

    def _extended(self, position: int, parents: Labels, batch: _Batch) -> Labels:
        problem, ahead, (remaining, rows, parent, job) = self.problem, self.ahead, batch
        free = Interval(parents.finish[parent], parents.finish_high[parent])
        finish = problem.finishes(position, job, free, parents.done[parent])
        own, cost, credit = problem.costs(job, finish), parents.cost[parent], parents.credit[parent]
        if ahead.is_charged(position) if ahead else not self.is_maximum:
            cost = self._joined(cost, own.low, side=0)
        is_alive = ~(finish.low > self.region.deadlines[position, job])  # a NaN must never drop a label
        if ahead is not None:  # Lemma 6
            credit, bounds = ahead.judge(
                position + 1, Partial(job, finish.low, cost, credit), remaining, rows
            )
            is_alive &= ~(bounds >= self.region.cutoff)
        if not self.is_maximum:
            is_alive &= ~(cost >= self.region.cutoff)
        parent, job, finish_low = parent[is_alive], job[is_alive], finish.low[is_alive]
        sets = parents.sets[parent]
        sets[np.arange(len(job)), job >> 3] |= (1 << (job & 7)).astype(np.uint8)
        children = Labels(
            sets,
            parent,
            job,
            finish_low,
            cost[is_alive],
            finish.high[is_alive],
            self._high_cost(parents.cost_high[parent], own.high[is_alive]),
            parents.done[parent] + problem.instance.basic_times[job],
            credit[is_alive],
            *self._slopes(position + 1, sets, finish_low),
        )
        if ahead is not None or self.is_maximum:
            return children
        return rows_of(children, ~(self._least_totals(children) >= self.region.cutoff))

    def _high_cost(self, cost: Floats, own: Floats) -> Floats:
        return np.maximum(cost, own) if self.is_maximum else self._joined(cost, own, side=1)

    def _least_totals(self, labels: Labels) -> Floats:
        """No job that remains ends before the label does."""
        times = labels.finish[:, None]
        costs = self.problem.costs(np.arange(self.problem.size), Interval(times, times[:1])).low
        later = around_sum((costs * self._remaining(labels.sets)).sum(axis=1), self.problem.size)
        totals: Floats = down(labels.cost + later.low)
        return totals

    def _slopes(self, length: int, sets: NDArray[np.uint8], times: Floats) -> tuple[Floats, Floats]:
        """The first holds from these times on."""
        problem = self.problem
        if not self.trades:
            return np.zeros(len(times)), np.full(len(times), np.inf)
        remaining = self._remaining(sets)
        is_overdue = remaining & (problem.due_dates <= times[:, None]) & ~problem.releases.low.any()
        overdue = around_sum(is_overdue @ problem.weights, problem.size).low
        if problem.instance.deadlines is not None:  # a delay may miss one
            return overdue, np.full(len(times), np.inf)
        return overdue, up(around_sum(remaining @ problem.weights, problem.size).high * self.growths[length])

    def _is_beaten(self, labels: Labels, finish: Floats, cost: Floats, overdue: Floats) -> NDArray[np.bool_]:
        """Lemma 8: whether a real order of the same set, with at most this finish and cost, is better."""
        if self.is_maximum:
            is_in_time = cost < (np.inf if self.problem.objective.is_makespan else self.region.cutoff)
            return (finish < labels.finish) & is_in_time
        delay = finish - labels.finish
        is_better = (delay <= 0) & (cost <= labels.cost) & ((delay < 0) | (cost < labels.cost))
        charge = up(up(delay) * np.where(delay > 0, labels.steepest, overdue))
        return is_better | (self.trades & (up(cost + charge) < labels.cost))  # type: ignore[no-any-return]

    def _lose_to_a_swap(
        self, position: int, grandparents: Labels, parents: Labels, children: Labels
    ) -> NDArray[np.bool_]:
        problem, last = self.problem, parents.job[children.parent]
        origin = parents.parent[children.parent]
        finish, cost, done = (
            grandparents.finish_high[origin],
            grandparents.cost_high[origin],
            grandparents.done[origin],
        )
        for place, job in ((position - 1, children.job), (position, last)):
            ends = problem.finishes(place, job, Interval(finish, finish), done)
            finish, done = ends.high, done + problem.instance.basic_times[job]
            cost = self._high_cost(cost, problem.costs(job, ends).high)
        overdue = (
            self._slopes(position + 1, children.sets, finish)[0]
            if problem.objective.uses_due_dates
            else children.overdue
        )
        return self._is_beaten(children, finish, cost, overdue) & ~problem.precedes[last, children.job]

    def _unbeaten(self, labels: Labels) -> Labels:
        """Lemma 1, and then Lemma 8 between neighbours in time."""
        words = labels.sets.view(np.uint64)
        order = np.lexsort((labels.cost, labels.finish, *words.T))
        is_new_set = np.append(True, (words[order[1:]] != words[order[:-1]]).any(axis=1))
        # Each set's ranks lie below those of the sets before it, so one running minimum serves them all.
        ranks = np.unique(labels.cost[order], return_inverse=True)[1] - is_new_set.cumsum() * len(order)
        is_kept = np.append(True, ranks[1:] < np.minimum.accumulate(ranks)[:-1])
        labels, has_sibling = rows_of(labels, order[is_kept]), ~is_new_set[is_kept][1:]
        while self.trades and has_sibling.any():
            earlier, later = (rows_of(labels, np.flatnonzero(has_sibling) + shift) for shift in (0, 1))
            is_beaten = np.zeros(len(labels.job), dtype=np.bool_)
            is_beaten[:-1][has_sibling] = self._is_beaten(
                earlier, later.finish_high, later.cost_high, later.overdue
            )
            is_beaten[1:][has_sibling] |= self._is_beaten(
                later, earlier.finish_high, earlier.cost_high, earlier.overdue
            )
            if is_beaten.mean() < 0.01:
                break
            labels = rows_of(labels, ~is_beaten)
            has_sibling = (labels.sets.view(np.uint64)[1:] == labels.sets.view(np.uint64)[:-1]).all(axis=1)
        return labels
