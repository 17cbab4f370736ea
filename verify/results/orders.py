"""The search that takes any problem: through the orders, a position at a time, by the problem's step.

A *label* is a partial order with intervals that hold what it carries. Lemma 12 drops those that cannot end
below the cutoff, and by Lemma 13 one may stand for others of its set. A first pass gives every doubt to the
orders that it keeps, so the order that it finds may not be a true one. A *careful* pass then settles each
doubt in exact arithmetic.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import arb
from numpy.typing import NDArray

from celadon.model.formulas.intervals import Interval
from celadon.model.numbers.arrays import Floats, rows_of
from celadon.model.numbers.balls import PRECISIONS, Real, precision
from celadon.model.problem.survey import IDLE, LESS, MORE, NEITHER
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run, Stop, spare_memory
from celadon.verify.results import dominance_kernel
from celadon.verify.results.judge import Judge
from celadon.verify.results.prospects import Prospects, TooManySets
from celadon.verify.results.rounding import above
from celadon.verify.results.stepping import MOST_JOBS, Flags, Moves, Sets, Stepper, at

ENUMERATED_JOBS = 7  # up to here it is quickest to try all orders, and that rests on the least

_FREE_JOBS = 22  # with more, only precedences, guards or twins can make the sets few enough
_BEAM = 300  # labels of each length, in a first look for an order that disproves a result at once
_COPIES = 4  # of the labels, while they are joined and sorted
_FEWEST_AT_ONCE, _UNMERGED_AT_ONCE = 20_000, 200_000
_WIDE = 1e-11  # an interval that is relatively wider has met a jump, or has lost its digits


class Labels(NamedTuple):
    """Of one length. Each array has a row for each label."""

    sets: Sets
    orders: NDArray[np.uint8]
    low: Floats  # by carried number
    high: Floats
    least: Floats  # no completion has a lower value

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in self)


def any_order_below(cutoff: Real, run: Run) -> list[int] | None:
    """A feasible order whose value is below the cutoff.

    None proves that there is none. The cutoff may be infinite. Raises `Stop` at a limit, `TooManySets`, and
    `TooLargeError` if no precision can judge an order.
    """
    problem = run.problem
    has_any_order = not problem.is_constrained and len(set(problem.kinds)) == problem.size
    if problem.size > (_FREE_JOBS if has_any_order else MOST_JOBS):
        raise TooManySets
    with np.errstate(all="ignore"):
        search = _Search(cutoff, run)
        if search.prospects is not None:
            if search.prospects.is_hopeless:
                return None
            if (found := next(search.orders(most_labels=_BEAM), None)) and search.judge.is_below(found):
                return found
        found = next(search.orders(), None)
        if found is None or search.judge.is_below(found):
            return found
        return next(filter(search.judge.is_below, search.orders(is_careful=True)), None)


class _Search:
    def __init__(self, cutoff: Real, run: Run) -> None:
        self.run, self.stepper, self.judge = run, Stepper(run.traits), Judge(cutoff, run)
        with precision(PRECISIONS[0]):
            self.cutoff = above(cutoff) if arb(cutoff).is_finite() else math.inf
        size, count = self.stepper.size, len(self.stepper.names)
        survey = run.traits.survey if size > ENUMERATED_JOBS else None
        self.merges = survey is not None
        self.directions = np.full((size + 1, count), NEITHER) if survey is None else survey.directions.copy()
        self.is_by_set = np.zeros(count, dtype=np.bool_) if survey is None else survey.is_by_set
        if self.cutoff == math.inf:  # any feasible order will do
            limited = set[str]().union(*(limit.names for limit in self.stepper.limits))
            for place in range(len(self.stepper.step.state), count):
                self.directions[:, place] *= self.stepper.names[place] in limited
        if self.merges:
            load_kernels(dominance_kernel.__name__, run)
        self.prospects = Prospects(self.stepper, self.directions[-1], run) if size > ENUMERATED_JOBS else None

    def orders(self, is_careful: bool = False, most_labels: int | None = None) -> Iterator[list[int]]:
        """Whole orders that may be feasible and below the cutoff. If any order is, then one of these is.

        With `most_labels` only the most promising of each length go on, and so nothing is proved.
        """
        empty = np.zeros((1, 0), dtype=np.uint8)
        waiting = [Labels(np.zeros(1, dtype=np.int64), empty, *self.stepper.first, np.full(1, -np.inf))]
        memory = spare_memory(self.run) - (0 if self.prospects is None else self.prospects.nbytes)
        while waiting:
            parents = waiting.pop()
            if parents.orders.shape[1] == self.stepper.size:
                yield from (parents.orders[row].tolist() for row in np.argsort(parents.least))
                continue
            room = memory - parents.nbytes - sum(each.nbytes for each in waiting)
            children, used = self._children(parents, room, is_careful)
            if used < len(parents.sets):  # they wait until these children have gone on to the end
                waiting.append(rows_of(parents, slice(used, None)))
            if most_labels is not None:
                children, waiting = rows_of(children, np.argsort(children.least)[:most_labels]), []
            if len(children.sets):
                waiting.append(children)

    def _children(self, parents: Labels, room: float, is_careful: bool) -> tuple[Labels, int]:
        """Those of as many parents as there is room for, and the number of those parents."""
        size = parents.orders.shape[1] + 1
        # Half of the room is left for the longer labels.
        most = room / (2 * _COPIES * (parents.nbytes / len(parents.sets) + 1))
        if most < min(_FEWEST_AT_ONCE, len(parents.sets) * self.stepper.size):
            raise Stop("memory_limit")
        merges = self.merges and size < self.stepper.size
        parts, count = [], 0
        for moves in self.stepper.moves(parents.sets):
            self.run.check("careful search" if is_careful else "search", size / self.stepper.size)
            parts.append(self._extended(parents, moves, is_careful))
            count += len(parts[-1].sets)
            if count > (most if merges else min(most, _UNMERGED_AT_ONCE)):
                break
        children = Labels._make(map(np.concatenate, zip(*parts, strict=True)))
        del parts
        return self._unbeaten(children, is_careful) if merges and count else children, moves.rows[-1] + 1

    def _extended(self, parents: Labels, moves: Moves, is_careful: bool) -> Labels:
        size = parents.orders.shape[1] + 1
        carried, may_hold, surely_holds = self.stepper.advance(
            size - 1, Interval(parents.low, parents.high), moves
        )
        sets = parents.sets[moves.rows] | 1 << moves.jobs
        least, may_end = self._least_values(size, sets, carried)
        alive = np.flatnonzero(may_hold & may_end & ~(least >= self.cutoff))
        orders = np.column_stack((parents.orders[moves.rows[alive]], moves.jobs[alive].astype(np.uint8)))
        children = Labels(sets[alive], orders, *at(carried, alive), least[alive])
        if is_careful and size < self.stepper.size:
            return self._settled(children, surely_holds[alive])
        return children

    def _least_values(self, size: int, sets: Sets, carried: Interval) -> tuple[Floats, Flags]:
        """By label: a bound on its completions' values, and whether any of them may be feasible."""
        is_open = np.ones(len(sets), dtype=np.bool_)
        if size < self.stepper.size:
            if self.prospects is None:
                return np.full(len(sets), -np.inf), is_open
            directions = np.where(self.is_by_set, NEITHER, self.directions[size])
            carried, is_open = self.prospects.finals(size, sets, carried, directions)
        value, may_hold = self.stepper.at_the_end(carried)
        return value.low, is_open & may_hold

    def _settled(self, labels: Labels, surely_holds: Flags) -> Labels:
        """The labels, with those that are in doubt worked out exactly."""
        is_narrow = (labels.high - labels.low <= _WIDE * np.abs(labels.high)).all(axis=1)
        is_alive = np.ones(len(labels.sets), dtype=np.bool_)
        for row in np.flatnonzero(~(surely_holds & is_narrow)):
            if (carried := self.judge.carried_by(labels.orders[row].tolist())) is None:
                is_alive[row] = False
            else:
                labels.low[row], labels.high[row] = carried
        return rows_of(labels, is_alive)

    def _unbeaten(self, labels: Labels, is_careful: bool) -> Labels:
        """Lemma 13. The labels come back in the order of their sets."""
        directions = np.where(self.is_by_set, IDLE, self.directions[labels.orders.shape[1]])
        less, more, neither = (directions == each for each in (LESS, MORE, NEITHER))
        best = np.column_stack((labels.low[:, less], -labels.high[:, more]))
        keys = [labels.sets, *labels.low[:, neither].T, *labels.high[:, neither].T]
        order = np.lexsort([*best.T[::-1], *keys[::-1]])
        is_first = np.append(True, np.logical_or.reduce([key[order[1:]] != key[order[:-1]] for key in keys]))
        offers = needs = np.ascontiguousarray(best[order])
        if is_careful:
            offers = np.ascontiguousarray(
                np.column_stack((labels.high[:, less], -labels.low[:, more]))[order]
            )
            # Equal intervals show equal numbers only if they are points.
            is_first |= (labels.low != labels.high)[:, neither].any(axis=1)[order]
        kept = np.empty(len(order), dtype=np.intp)
        count = dominance_kernel.unbeaten(is_first, offers, needs, kept)
        return rows_of(labels, order[kept[:count]])
