"""Which way each carried number of a step is better, by proof on the instance's ranges.

One partial schedule *dominates* another of the same jobs if each of its numbers is no worse, and equal where
neither way is better. Any completion then meets the constraints as well, and costs no more. The proof runs
backwards from the objective and the limits: a number inherits the direction of each one that it raises,
and the opposite direction of each one that it lowers.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from celadon.model.formulas.intervals import Interval, enclosure_of
from celadon.model.formulas.slopes import change_of, slope_product, slope_sum
from celadon.model.formulas.tree import Node, named
from celadon.model.limits import MAX_SURVEYED_JOBS
from celadon.model.numbers.arrays import Indices
from celadon.model.problem.law_tables import LawTables
from celadon.model.problem.ranges import in_pieces, ranges_of
from celadon.model.problem.step import DURATION, FREE, START, Rule, Step, is_moving

# As bits: with LESS a larger number may do harm, and with MORE a smaller one. IDLE ones do neither.
IDLE, LESS, MORE, NEITHER = range(4)

_OPPOSITE = np.array([IDLE, MORE, LESS, NEITHER])
_PIECES = (16, 256)  # of the range of times, tried in turn
_FLAT = Interval(np.float64(0), np.float64(0))
_UNIT = Interval(np.float64(1), np.float64(1))


class Survey(NamedTuple):
    """Carried numbers go by their places in `Step.carried`. Slopes and directions hold on the ranges."""

    ranges: Interval  # by the number of jobs done, and by carried number: it lies there in every order
    directions: Indices  # likewise
    is_by_set: NDArray[np.bool_]  # by carried number: whether all orders of a set give it one value
    terms: Interval  # by carried number, position and job
    slopes: Interval  # of each term and then of each guard, by number of the state, position and job


def surveyed_step(step: Step, tables: LawTables, has_constant_times: bool) -> Survey | None:
    """None unless every formula is shown to be defined in every order. `Traits.survey` remembers it."""
    if len(tables.instance) > MAX_SURVEYED_JOBS:
        return None
    with np.errstate(all="ignore"):
        for pieces in _PIECES:
            ranges = ranges_of(step, tables, pieces)
            last = None if ranges is None else _last_directions(step, tables, ranges.carried)
            if ranges is not None and last is not None:
                slopes = _slopes(step, tables, ranges.carried, pieces)
                directions = _directions(step, slopes, last)
                return Survey(
                    ranges.carried, directions, _by_set(step, has_constant_times), ranges.terms, slopes
                )
    return None


def inherited(slope: Interval, direction: Indices | int) -> Indices:
    """The direction of a number that changes another at this slope, as far as that one goes."""
    by_raising = np.where(slope.high <= 0, IDLE, direction)
    by_lowering = np.where(slope.low >= 0, IDLE, _OPPOSITE[direction])
    return np.asarray(by_raising | by_lowering, dtype=np.intp)


def _slope(tree: Node, name: str, values: Mapping[str, Interval]) -> Interval:
    value, slope = change_of(tree, name, values)
    is_known = value.is_known & slope.is_known
    return Interval(np.where(is_known, slope.low, -np.inf), np.where(is_known, slope.high, np.inf))


def _last_directions(step: Step, tables: LawTables, ranges: Interval) -> Indices | None:
    """Of a whole schedule. None if the objective or a limit may be undefined."""
    carried = {
        each.name: Interval(ranges.low[-1, at], ranges.high[-1, at]) for at, each in enumerate(step.carried)
    }
    directions = np.full(len(carried), IDLE)
    for tree, direction in [(step.objective, LESS), *((limit.tree, MORE) for limit in step.limits)]:
        if not np.all(tables.enclosure(tables.reduced(tree), 0, 0, carried).is_known):
            return None
        for at, name in enumerate(carried):
            if name in tree.names:
                by_job = inherited(_slope(tree, name, tables.numbers | carried), direction)
                directions[at] |= np.bitwise_or.reduce(by_job, axis=None)
    return directions


def _slopes(step: Step, tables: LawTables, ranges: Interval, pieces: int) -> Interval:
    """By the chain rule, through the start and the finish.

    The lengths of time are written out, since a finish can rise with its start while the duration falls.
    """
    size, names = len(tables.instance), [each.name for each in step.state]
    values = tables.numbers | {
        name: Interval(ranges.low[:-1, at, None], ranges.high[:-1, at, None]) for at, name in enumerate(names)
    }
    values[FREE] = in_pieces(values[FREE], pieces)
    lengths: dict[str, Node] = {}
    known = {name: [_UNIT if other == name else None for other in names] for name in names}
    for name, tree, noun in step.definitions:
        if noun:
            lengths[name] = tree.substituted(lengths)
        else:
            known[name] = _chained(tree.substituted(lengths), values, known)
            values[name] = enclosure_of(tree.substituted(lengths), values)
    trees = [*(each.term for each in step.carried), *(each.tree for each in step.guards)]
    slopes = Interval(*np.empty((2, len(trees), len(names), size, size)))
    for row, tree in enumerate(trees):
        for column, slope in enumerate(_chained(tree.substituted(lengths), values, known)):
            low, high = (np.broadcast_to(end, (pieces, size, size)) for end in slope or _FLAT)
            slopes.low[row, column], slopes.high[row, column] = low.min(axis=0), high.max(axis=0)
    return slopes


def _chained(
    tree: Node, values: Mapping[str, Interval], known: Mapping[str, Sequence[Interval | None]]
) -> list[Interval | None]:
    """A tree's slope in each number of the state, given those of its names. None is a slope of 0."""
    slopes: list[Interval | None] = [None] * len(known[FREE])
    for name in sorted(tree.names & known.keys()):
        outer = _slope(tree, name, values)
        for at, inner in enumerate(known[name]):
            if inner is not None:
                part, others = outer if inner is _UNIT else slope_product(outer, inner), slopes[at]
                slopes[at] = part if others is None else slope_sum(others, part)
    return slopes


def _directions(step: Step, slopes: Interval, last: Indices) -> Indices:
    size = slopes.low.shape[-1]
    is_kept = np.array([each.rule is not Rule.REPLACE for each in step.carried])
    directions = np.tile(last, (size + 1, 1))
    for position in reversed(range(size)):
        later = np.append(directions[position + 1], np.full(len(step.guards), MORE))
        here = Interval(slopes.low[:, :, position], slopes.high[:, :, position])
        passed_on = np.bitwise_or.reduce(inherited(here, later[:, None, None]), axis=(0, 2))
        directions[position] = np.where(is_kept, directions[position + 1], IDLE)
        directions[position, : len(passed_on)] |= passed_on
    return directions


def _by_set(step: Step, has_constant_times: bool) -> NDArray[np.bool_]:
    """A sum or a maximum of terms that depend on the job alone; and the time, if it is such a sum."""
    lengths = {each.name: each.tree for each in step.definitions if each.noun}
    if has_constant_times:
        lengths[DURATION] = named("p")

    def is_of_job(tree: Node) -> bool:
        tree = tree.substituted(lengths)
        return not is_moving(tree) and "r" not in tree.names

    start = next(each.tree for each in step.definitions if each.name == START)
    never_waits = has_constant_times or start.names <= {FREE, *lengths}
    others = [each.rule is not Rule.REPLACE and is_of_job(each.term) for each in step.carried[1:]]
    return np.array([never_waits and all(map(is_of_job, lengths.values())), *others])
