"""Lemma 12: for each set of jobs, lines under what the other jobs add to the carried numbers.

A first pass finds each set's *box*, which holds what all its orders carry. A second one goes backwards. It
bounds each *goal* by a line on each box: under the least, over the next job, of that job's term and the
line of the next set.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from celadon.model.formulas.intervals import Doubles, Interval
from celadon.model.formulas.tree import Node, Op, applied, named
from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.problem.law_tables import entries
from celadon.model.problem.step import Rule
from celadon.model.problem.survey import LESS, MORE
from celadon.runtime.run import Run, Stop, spare_memory
from celadon.verify.results.rounding import down, up
from celadon.verify.results.stepping import Flags, Moves, Sets, Stepper, as_length, at
from celadon.verify.results.tangents import Tangent, constant, coordinate, tangent_of

_MOST_MOVES = 8_000_000  # into one position: those of 22 jobs that may go in any order
_NARROW = 1e-10  # a number whose boxes are all relatively narrower than this gets no slopes


class TooManySets(Exception):
    """The jobs have more sets than the checker visits."""


class _Goal(NamedTuple):
    """Something to bound from below: a term with a sign, under a rule."""

    place: int | None  # of a carried number; None for the most by which a guard is missed
    sign: int
    rule: Rule
    term: Node


class _Lines(NamedTuple):
    """``base + sum(slopes[k] * (x[k] - lowest[k]))``. A base is infinite if no order can go on from there."""

    base: Floats
    slopes: dict[int, Floats]


class _Layer(NamedTuple):
    """The sets of one size, rising."""

    sets: Sets
    boxes: Interval  # by set and carried number

    def find(self, sets: Sets) -> tuple[Indices, Flags]:
        """The rows of some sets, and whether each is here at all."""
        rows = np.searchsorted(self.sets, sets).clip(max=len(self.sets) - 1)
        return rows, self.sets[rows] == sets


class Prospects:
    """`directions` go by carried number, of a whole order. They say from which side a bound is of use."""

    def __init__(self, stepper: Stepper, directions: Indices, run: Run) -> None:
        self.stepper, self.run, self.memory = stepper, run, spare_memory(run)
        self.goals, self.nbytes = list(_goals(stepper, directions)), 0
        self.layers = [_Layer(np.zeros(1, dtype=np.int64), stepper.first)]
        while len(self.layers) <= stepper.size and len(self.layers[-1].sets):
            self.layers.append(self._next_layer())
        self.is_hopeless = not len(self.layers[-1].sets)
        if self.is_hopeless:
            return
        self.coordinates = [place for place in range(len(stepper.step.state)) if self._is_wide(place)]
        self.lines = {stepper.size: list(map(self._last_line, self.goals))}  # by the size of the sets
        for position in reversed(range(stepper.size)):
            self.lines[position] = self._lines_before(position)

    def finals(self, size: int, sets: Sets, carried: Interval, directions: Indices) -> tuple[Interval, Flags]:
        """What any completion of these labels carries in the end, and whether there may be one.

        A label may stand for orders that are worse than itself in the `directions`.
        """
        layer = self.layers[size]
        rows, is_open = layer.find(sets)
        boxes = at(layer.boxes, rows)
        low, high = Interval(
            np.where(directions & LESS, carried.low, boxes.low),
            np.where(directions & MORE, carried.high, boxes.high),
        )
        offsets = {place: _offsets(low, high, boxes.low, place) for place in self.coordinates}
        finals = Interval._make(np.repeat(end, len(sets), axis=0) for end in self.layers[-1].boxes)
        for (place, sign, rule, _), lines in zip(self.goals, self.lines[size], strict=True):
            least = lines.base[rows]
            is_open &= least != np.inf
            for each, slopes in lines.slopes.items():
                least = down(least + _least_product(slopes[rows], offsets[each]))
            least[~np.isfinite(least)] = -np.inf  # so that an overflow proves nothing
            if place is None:
                is_open &= ~(least > 0)
                continue
            so_far = low[:, place] if sign > 0 else -high[:, place]
            if rule is not Rule.REPLACE:
                least = down(so_far + least) if rule is Rule.ADD else np.fmax(so_far, least)
            end = finals.low if sign > 0 else finals.high
            end[:, place] = sign * np.fmax(sign * end[:, place], least)
        return finals, is_open & ~(finals.low > finals.high).any(axis=1)

    def _hold(self, nbytes: int) -> None:
        self.nbytes += nbytes
        if self.nbytes > self.memory:
            raise Stop("memory_limit")

    def _next_layer(self) -> _Layer:
        stepper, position, (sets, boxes) = self.stepper, len(self.layers) - 1, self.layers[-1]
        reached, count = [], 0
        for rows, jobs in stepper.moves(sets):
            self.run.check("sets of jobs", position / stepper.size)
            reached.append(sets[rows] | 1 << jobs)
            if (count := count + len(jobs)) > _MOST_MOVES:
                raise TooManySets
        self._hold(24 * count)  # while they are joined and sorted
        following = np.sort(np.concatenate(reached))
        following = following[np.append(True, following[1:] != following[:-1])]
        self._hold(len(following) * (8 + 16 * len(stepper.names)) - 24 * count)
        low, high = (np.full((len(following), len(stepper.names)), end) for end in (np.inf, -np.inf))
        is_reached = np.zeros(len(following), dtype=np.bool_)
        for moves in stepper.moves(sets):
            self.run.check("sets of jobs", position / stepper.size)
            carried, may_hold, _ = stepper.advance(position, boxes, moves)
            rows = np.searchsorted(following, (sets[moves.rows] | 1 << moves.jobs)[may_hold])
            is_reached[rows] = True
            for place in range(len(stepper.names)):  # a NaN stays
                np.minimum.at(low[:, place], rows, carried.low[may_hold, place])
                np.maximum.at(high[:, place], rows, carried.high[may_hold, place])
        return _Layer(following[is_reached], Interval(low[is_reached], high[is_reached]))

    def _is_wide(self, place: int) -> bool:
        ends = (at(layer.boxes, (slice(None), place)) for layer in self.layers)
        return any((high - low > _NARROW * np.abs(high)).any() for low, high in ends)

    def _last_line(self, goal: _Goal) -> _Lines:
        """A sum has no more to add, and a maximum no more terms. Any other number is final."""
        if goal.rule is not Rule.REPLACE:
            return _Lines(np.full(1, 0.0 if goal.rule is Rule.ADD else -np.inf), {})
        assert goal.place is not None
        return _under(self._state(self.layers[-1], np.zeros(1, dtype=np.intp))[goal.place], goal.sign, 1)

    def _state(self, layer: _Layer, rows: Indices) -> list[Tangent]:
        boxes = [at(layer.boxes, (rows, place)) for place in range(len(self.stepper.step.state))]
        return [
            coordinate(place, box) if place in self.coordinates else constant(box)
            for place, box in enumerate(boxes)
        ]

    def _lines_before(self, position: int) -> list[_Lines]:
        layer, count = self.layers[position], len(self.layers[position].sets)
        self._hold(8 * count * len(self.goals) * (1 + len(self.coordinates)))
        found = [_Lines(np.empty(count), {}) for _ in self.goals]
        for moves in self.stepper.moves(layer.sets):
            self.run.check("bounds by set", 1 - position / self.stepper.size)
            is_first = np.append(True, moves.rows[1:] != moves.rows[:-1])
            rows = moves.rows[is_first]
            widths = up(layer.boxes.high[moves.rows] - layer.boxes.low[moves.rows])
            for lines, by_move in zip(found, self._by_move(position, moves), strict=True):
                lines.base[rows], slopes = _under_all(by_move, is_first, widths)
                for place, slope in slopes.items():
                    if place not in lines.slopes:
                        lines.slopes[place] = np.zeros(count)
                    lines.slopes[place][rows] = slope
        return found

    def _by_move(self, position: int, moves: Moves) -> Iterator[_Lines]:
        """For each goal: a line under it, if this move comes next."""
        stepper, layer, following = self.stepper, self.layers[position], self.layers[position + 1]
        names = dict(zip(stepper.names, self._state(layer, moves.rows), strict=False))

        def tangent(tree: Node) -> Tangent:
            for name in tree.names - names.keys():
                names[name] = constant(entries(stepper.tables.tables[name], position, moves.jobs))
            return tangent_of(tree, names)

        for name, tree, noun in stepper.definitions:
            names[name] = _as_length(tangent(tree)) if noun else tangent(tree)
        rows, is_open = following.find(layer.sets[moves.rows] | 1 << moves.jobs)
        for guard in stepper.guards:
            is_open &= tangent(guard).range.high != 0
        offsets = {}  # of the next state from the lowest corner of its box
        for place in self.coordinates:
            name, rule, _ = stepper.step.state[place]
            names["lowest"] = constant(Interval(*[following.boxes.low[rows, place]] * 2))
            offsets[place] = tangent(_offset_tree(name, rule, stepper.terms[place]))
        for goal, later in zip(self.goals, self.lines[position + 1], strict=True):
            lines = _through(later, rows, offsets)
            if goal.rule is not Rule.REPLACE:
                own = _under(tangent(goal.term), goal.sign, len(rows))
                lines = _sum(own, lines) if goal.rule is Rule.ADD else _higher(own, lines)
            yield _settled(lines, is_open & (later.base[rows] != np.inf))


def _goals(stepper: Stepper, directions: Indices) -> Iterator[_Goal]:
    """The last box alone bounds a maximum from above."""
    read = stepper.objective.names.union(*(limit.names for limit in stepper.limits))
    for place, each in enumerate(stepper.step.carried):
        if each.name not in read:
            continue
        if directions[place] & LESS:
            yield _Goal(place, 1, each.rule, stepper.terms[place])
        if directions[place] & MORE and each.rule is not Rule.MAX:
            yield _Goal(place, -1, each.rule, stepper.terms[place])
    for guard in stepper.guards:
        if guard.op in (Op.LESS, Op.AT_MOST):
            yield _Goal(None, 1, Rule.MAX, applied(Op.SUBTRACT, *guard.parts))


def _offset_tree(name: str, rule: Rule, term: Node) -> Node:
    after = applied(Op.ADD, named(name), term) if rule is Rule.ADD else term
    return applied(Op.SUBTRACT, after, named("lowest"))


def _as_length(time: Tangent) -> Tangent:
    if not time.slopes:
        return constant(as_length(time.range))
    return time.unless(time.is_unknown, lambda: as_length(time.range))


def _offsets(low: Floats, high: Floats, lowest: Floats, place: int) -> Interval:
    return Interval(down(low[:, place] - lowest[:, place]), up(high[:, place] - lowest[:, place]))


def _least_product(factors: Floats, values: Interval) -> Doubles:
    return down(np.minimum(factors * values.low, factors * values.high))


def _under(tangent: Tangent, sign: int, count: int) -> _Lines:
    """Of the tangent or of its negative. No point of a box is below its lowest corner."""

    def least(ends: Interval) -> Floats:
        return np.broadcast_to(ends.low if sign > 0 else -ends.high, count)

    return _Lines(least(tangent.corner), {place: least(slope) for place, slope in tangent.slopes.items()})


def _through(later: _Lines, rows: Indices, offsets: dict[int, Tangent]) -> _Lines:
    """The next sets' lines, in terms of the state before the move."""
    lines = _Lines(later.base[rows], {})
    for place, slopes in later.slopes.items():
        factors, offset = slopes[rows], offsets[place]
        passed_on = {each: _least_product(factors, slope) for each, slope in offset.slopes.items()}
        lines = _sum(lines, _Lines(_least_product(factors, offset.corner), passed_on))
    return lines


def _sum(one: _Lines, other: _Lines) -> _Lines:
    shared = {
        place: down(one.slopes[place] + other.slopes[place]) for place in one.slopes.keys() & other.slopes
    }
    return _Lines(down(one.base + other.base), one.slopes | other.slopes | shared)


def _higher(one: _Lines, other: _Lines) -> _Lines:
    """Either lies under the maximum of the two."""
    is_one = one.base > other.base
    slopes = {
        place: np.where(is_one, one.slopes.get(place, 0.0), other.slopes.get(place, 0.0))
        for place in one.slopes | other.slopes
    }
    return _Lines(np.where(is_one, one.base, other.base), slopes)


def _settled(lines: _Lines, is_open: Flags) -> _Lines:
    """Flat where a move is closed, at infinity; and where a line is not known, at minus infinity."""
    is_line = reduce(np.logical_and, map(np.isfinite, (lines.base, *lines.slopes.values())), is_open)
    base = np.where(is_line, lines.base, np.where(is_open, -np.inf, np.inf))
    return _Lines(base, {place: np.where(is_line, slope, 0.0) for place, slope in lines.slopes.items()})


def _under_all(lines: _Lines, is_first: Flags, widths: Floats) -> _Lines:
    """For each set, a line under those of all its moves. In one coordinate it is the chord of their least.

    A line that starts above the lowest may lose that lead across the box, in equal shares by coordinate.
    """
    firsts = np.flatnonzero(is_first)
    base = np.minimum.reduceat(lines.base, firsts)
    share = np.maximum(down(down(lines.base - base[is_first.cumsum() - 1]) / max(len(lines.slopes), 1)), 0.0)
    slopes = {}
    for place, slope in lines.slopes.items():
        allowed = down(slope + np.fmax(down(np.minimum(share / widths[:, place], 1e300)), 0.0))
        slopes[place] = np.where(np.isfinite(base), np.minimum.reduceat(allowed, firsts), 0.0)
    return _Lines(base, slopes)
