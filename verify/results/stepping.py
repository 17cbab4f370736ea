"""A problem's step in intervals, for many partial orders at once. NaN stands for an unknown number."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from celadon.model.formulas.intervals import Interval, add, maximum
from celadon.model.limits import MAX_TYPED_TIME
from celadon.model.numbers.arrays import Indices
from celadon.model.problem.step import Rule
from celadon.model.problem.traits import Traits

MOST_JOBS = 62  # a set is the bits of one number

Sets = NDArray[np.int64]
Flags = NDArray[np.bool_]

_MOVES_AT_ONCE = 12_000  # so that the arrays stay in the processor's cache


class Moves(NamedTuple):
    """Each is a row of some sets and a job that may come next there. The rows never fall."""

    rows: Indices
    jobs: Indices


class Moved(NamedTuple):
    carried: Interval  # by move and carried number
    may_hold: Flags  # by move: whether its guards may all hold
    surely_holds: Flags


def at(intervals: Interval, which: object) -> Interval:
    """Index both ends."""
    return Interval(intervals.low[which], intervals.high[which])


def as_length(time: Interval) -> Interval:
    """An order has a value only if each length of time is in this range. One that is not stays unknown."""
    is_out = (time.high < 0) | (time.low > MAX_TYPED_TIME)
    return Interval(
        np.where(is_out, np.nan, np.fmax(time.low, 0.0)),
        np.where(is_out, np.nan, np.fmin(time.high, 2 * MAX_TYPED_TIME)),
    )


class Stepper:
    """The trees here are the step's, with their fixed parts in `tables`. Call it inside `np.errstate`."""

    def __init__(self, traits: Traits) -> None:
        self.size, self.step, self.tables = traits.problem.size, traits.step, traits.tables
        step, reduced = self.step, self.tables.reduced
        self.names = [each.name for each in step.carried]
        self.definitions = [each._replace(tree=reduced(each.tree)) for each in step.definitions]
        self.terms = [reduced(each.term) for each in step.carried]
        self.guards = [reduced(each.tree) for each in step.guards]
        self.limits = [reduced(each.tree) for each in step.limits]
        self.objective = reduced(step.objective)
        self.first = Interval(*np.zeros((2, 1, len(self.names))))  # what the empty order carries
        self.first.low[0, 0], self.first.high[0, 0] = self.tables.start
        self._bits, self._ahead = 1 << np.arange(self.size), _jobs_ahead(traits)

    def moves(self, sets: Sets) -> Iterator[Moves]:
        """All that follow these sets, in batches. No row is split between two."""
        stride = 2 * _MOVES_AT_ONCE // self.size
        for begin in range(0, len(sets), stride):
            done = sets[begin : begin + stride, None]
            rows, jobs = np.nonzero(done & (self._bits | self._ahead) == self._ahead)
            yield Moves(rows + begin, jobs)

    def advance(self, position: int, carried: Interval, moves: Moves) -> Moved:
        """Take the step. `carried` goes by row and carried number."""
        values = {name: at(carried, (moves.rows, place)) for place, name in enumerate(self.names)}
        for name, tree, noun in self.definitions:
            value = self.tables.enclosure(tree, moves.jobs, position, values)
            values[name] = as_length(value) if noun else value
        after = Interval(*np.empty((2, len(moves.jobs), len(self.names))))
        for place, (name, rule, _) in enumerate(self.step.carried):
            value = self.tables.enclosure(self.terms[place], moves.jobs, position, values)
            if position and rule is not Rule.REPLACE:
                value = (add if rule is Rule.ADD else maximum)(values[name], value)
            after.low[:, place], after.high[:, place] = value
        verdicts = [self.tables.enclosure(guard, moves.jobs, position, values) for guard in self.guards]
        return Moved(after, *_all_of(verdicts, len(moves.jobs)))

    def at_the_end(self, carried: Interval) -> tuple[Interval, Flags]:
        """By row: the objective of whole orders that carry this, and whether their limits may all hold."""
        values = {name: at(carried, (slice(None), place)) for place, name in enumerate(self.names)}
        value, *verdicts = (
            self.tables.enclosure(tree, 0, 0, values) for tree in (self.objective, *self.limits)
        )
        count = len(carried.low)
        return Interval._make(np.broadcast_to(end, count) for end in value), _all_of(verdicts, count)[0]


def _all_of(verdicts: list[Interval], count: int) -> tuple[Flags, Flags]:
    """Whether they may all be true, and whether they surely are."""
    perhaps, surely = np.ones((2, count), dtype=np.bool_)
    for verdict in verdicts:
        perhaps &= verdict.high != 0
        surely &= verdict.low == 1
    return perhaps, surely


def _jobs_ahead(traits: Traits) -> Sets:
    """By job: the set that must come before it. Twins go by index, since a swap of two changes nothing."""
    ahead = np.zeros(traits.problem.size, dtype=np.int64)
    for first, second in traits.problem.precedences:
        ahead[second] |= 1 << first
    kinds = traits.problem.kinds
    for job, kind in enumerate(kinds):
        ahead[job] |= (1 << np.flatnonzero(kinds[:job] == kind)).sum()
    return ahead
