"""Intervals that hold each carried number of a step in every order, position by position."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from celadon.model.formulas.intervals import Interval, add, maximum
from celadon.model.limits import MAX_TYPED_TIME
from celadon.model.numbers.arrays import EPSILON, Floats, Indices
from celadon.model.problem.law_tables import LawTables, decimals_of
from celadon.model.problem.record import Problem
from celadon.model.problem.step import FREE, Rule, Step


class StepRanges(NamedTuple):
    carried: Interval  # by the number of jobs done, and by carried number
    terms: Interval  # by carried number, position and job


def in_pieces(times: Interval, count: int) -> Interval:
    """Closed pieces that cover each range, along a new first axis."""
    edges = np.linspace(times.low, times.high, count + 1).clip(times.low, times.high)
    edges[0], edges[-1] = times
    return Interval(edges[:-1], edges[1:])


def sums_of_some(values: Interval, counts: Indices | int) -> Interval:
    """Encloses the sum of any so many of the values. An end may be infinite."""

    def least(ends: Floats) -> Floats:
        rising = np.append(0.0, np.sort(ends))
        sizes = np.abs(rising).cumsum()
        is_exact = (sizes < 2**53) & np.logical_and.accumulate(rising == np.floor(rising))
        return np.asarray(rising.cumsum() - np.where(is_exact, 0, sizes * EPSILON * len(rising)))[counts]

    return Interval(least(values.low), -least(-values.high))


def range_of_free(problem: Problem, start: Interval, lengths: Interval, counts: Indices | int) -> Interval:
    """When the machine is free after so many jobs, given by job its setup plus its duration."""
    work, last_release = sums_of_some(lengths, counts), decimals_of(problem.release_dates).high.max()
    low, high = start.low + work.low, max(start.high, last_release) + work.high
    return Interval(low * (1 - 2 * EPSILON), high * (1 + 2 * EPSILON))


def ranges_of(step: Step, tables: LawTables, pieces: int) -> StepRanges | None:
    """None if a formula may be undefined for some job, or a length of time negative.

    The constraints are not used, so the ranges hold for infeasible orders too.
    """
    size, count = len(tables.instance), len(step.carried)
    carried, terms = Interval(*np.zeros((2, size + 1, count))), Interval(*np.empty((2, count, size, size)))
    carried.low[0, 0], carried.high[0, 0] = tables.start
    lengths = Interval(*np.empty((2, size, size)))
    formulas = _Formulas(step, tables)
    for position in range(size):
        before = {each.name: _at(carried, position, at) for at, each in enumerate(step.carried)}
        times = Interval._make(end[:, None] for end in in_pieces(before[FREE], pieces))
        if (found := formulas.by_job(position, before | {FREE: times})) is None:
            return None
        (terms.low[:, position], terms.high[:, position]), (lengths.low[position], lengths.high[position]) = (
            Interval(found.low[:-1], found.high[:-1]),
            _at(found, -1),
        )
        for at, each in enumerate(step.carried):
            after = _after(each.rule, before[each.name], _at(terms, at, slice(position + 1)))
            if each.name == FREE:
                so_far = _over_rows(_at(lengths, slice(position + 1)))
                after = common_part(after, range_of_free(tables.problem, tables.start, so_far, position + 1))
            carried.low[position + 1, at], carried.high[position + 1, at] = after
    return StepRanges(carried, terms) if np.isfinite(carried).all() else None


def _at(table: Interval, *index: int | slice) -> Interval:
    return Interval(table.low[index], table.high[index])


def _over_rows(table: Interval) -> Interval:
    return Interval(table.low.min(axis=0), table.high.max(axis=0))


def common_part(x: Interval, y: Interval) -> Interval:
    """Of two intervals that hold the same number. An end that is NaN says nothing."""
    return Interval(np.fmax(x.low, y.low), np.fmin(x.high, y.high))


def _after(rule: Rule, before: Interval, terms: Interval) -> Interval:
    """A carried number's range. The terms are by job, for each position up to this one."""
    term, count = _over_rows(_at(terms, -1)), len(terms.low)
    if rule is Rule.ADD:  # no job counts twice
        return common_part(add(before, term), sums_of_some(_over_rows(terms), count))
    return maximum(before, term) if rule is Rule.MAX and count > 1 else term


class _Formulas:
    """A step's trees, with their fixed parts in tables."""

    def __init__(self, step: Step, tables: LawTables) -> None:
        self.tables, self.jobs = tables, np.arange(len(tables.instance))
        self.definitions = [each._replace(tree=tables.reduced(each.tree)) for each in step.definitions]
        self.terms = [tables.reduced(each.term) for each in step.carried]
        self.guards = [tables.reduced(each.tree) for each in step.guards]

    def by_job(self, position: int, before: Mapping[str, Interval]) -> Interval | None:
        """A row for each term, and a last one for the sum of the lengths of time."""
        values, length = dict(before), Interval(np.float64(0), np.float64(0))
        for name, tree, noun in self.definitions:
            values[name] = self.tables.enclosure(tree, self.jobs, position, values)
            if noun:
                if not np.all((values[name].low >= 0) & (values[name].high <= MAX_TYPED_TIME)):
                    return None
                length = add(length, values[name])
        terms, guards = (
            [self.tables.enclosure(tree, self.jobs, position, values) for tree in trees]
            for trees in (self.terms, self.guards)
        )
        if not all(np.all(each.is_known) for each in (*terms, *guards)):
            return None
        shape = (len(before[FREE].low), len(self.jobs))
        low, high = (
            np.array([np.broadcast_to(each[end], shape) for each in (*terms, length)]) for end in (0, 1)
        )
        return Interval(low.min(axis=1), high.max(axis=1))
