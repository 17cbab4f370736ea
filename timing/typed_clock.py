"""The clock of a typed law: two tables if it is linear in t, and else a program."""

import math
from itertools import pairwise

import numpy as np

from celadon.model.errors import TooLargeError
from celadon.model.formulas.intervals import Interval, add, around, maximum
from celadon.model.limits import MAX_TYPED_JOBS, NEGLIGIBLE
from celadon.model.numbers.arrays import EPSILON, Floats, Indices
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.law_tables import decimals_of
from celadon.model.problem.shape import Ranges, Shape
from celadon.timing.clock import NO_FORMULA, NO_LINES, Clock, Jobs
from celadon.timing.formula_kernel import Formula
from celadon.timing.programs import program_of
from celadon.timing.step_kernel import FORMULA, TABLES, Lines, Timing, on_line

_MOST_ORDERED_JOBS = 300  # finding who gains by an exchange is cubic


def _least_from_here_on(by_position: Floats) -> Floats:
    least: Floats = np.minimum.accumulate(by_position[::-1])[::-1].copy()
    return least


def _ranges_or_all(shape: Shape, size: int) -> Ranges:
    everything = np.full((size, size), np.inf)
    return shape.ranges or Ranges(np.zeros(size + 1), np.inf, everything, np.zeros((size, size)), -np.inf)


class TypedClock(Clock):
    error = 4 * EPSILON

    def __init__(self, instance: Instance, shape: Shape) -> None:
        size = len(instance)
        if shape.tables is None:
            raise TooLargeError(
                f"A search takes at most {MAX_TYPED_JOBS:,} jobs under a typed law, and there are {size:,}."
            )
        self.tables, self.ranges = shape.tables, _ranges_or_all(shape, size)
        self.start = float(self.tables.start.low)
        self.releases = decimals_of(problem_of(instance).release_dates)
        self.is_linear = shape.is_tabular
        self.keeps_delays = shape.is_monotone and self.ranges.least_slope >= 0
        lines, formula = NO_LINES, NO_FORMULA
        least_lines = Lines(np.ones((size, size)), _least_from_here_on(self.ranges.shortest))
        if self.is_linear and shape.lines is not None:
            factors = add(around(1), shape.lines.slopes).low
            lines = Lines._make(
                np.where(each > NEGLIGIBLE, each, 0.0) for each in (factors, shape.lines.works.low)
            )
            self.keeps_delays = bool(lines.factors.min() >= 1)
            if self.keeps_delays:
                least_lines = Lines._make(map(_least_from_here_on, lines))
        else:
            uses_time = self.tables.law.uses("t")
            program = program_of(self.tables, ("t", "done"), [self.tables.law.tree])
            formula = Formula(program, self.ranges.earliest, self.ranges.latest, uses_time)
        self.timing = Timing(
            kind=TABLES if self.is_linear else FORMULA,
            basic_times=instance.basic_times.copy(),
            rates=np.empty(0),
            release_dates=self.releases.low,
            effects=np.empty(0),
            least_effects=np.empty(0),
            lines=lines,
            least_lines=least_lines,
            formula=formula,
            shrink=1 - self.error,
        )

    def _on_lines(self, lines: Lines, jobs: Jobs, position: int, free: Floats) -> Floats:
        finishes: Floats = on_line(lines, jobs, position, np.maximum(free, self.releases.low[jobs]))
        return finishes * self.timing.shrink

    def _ends(self, jobs: Jobs, position: int, starts: Interval, done: Floats) -> Interval:
        """A duration that may be undefined is taken to be anything from 0 up."""
        with np.errstate(all="ignore"):
            low, high = self.tables.durations(jobs, position, starts, self.tables.sum_of_times(done))
            earliest = add(Interval(starts.low, starts.low), Interval(*[np.fmax(low, 0.0)] * 2)).low
            latest = add(Interval(starts.high, starts.high), Interval(high, high)).high
        return Interval(earliest, np.where(latest >= earliest, latest, np.inf))

    def finishes_between(self, jobs: Jobs, position: int, free: Floats) -> Interval:
        """For a monotone law. No true start lies outside its range, so a start is first moved into that."""
        earliest, latest = self.ranges.earliest, self.ranges.latest[position, jobs]
        low, high = (np.maximum(free, end[jobs]).clip(min=earliest[position]) for end in self.releases)
        if position == 0:  # the first start is itself known only as a range
            high = np.full_like(high, np.inf)
        ends = self._ends(
            jobs, position, Interval(np.minimum(low, latest), np.minimum(high, latest)), np.zeros(1)
        )
        return Interval(np.maximum(ends.low, earliest[position + 1]), ends.high)

    def finishes(self, jobs: Jobs, position: int, free: Floats) -> Floats:
        if self.is_linear:
            return self._on_lines(self.timing.lines, jobs, position, free)
        return np.asarray(self.finishes_between(jobs, position, free).low)

    def enclosed(self, jobs: Jobs, position: int, free: Interval, done: Floats) -> Interval:
        return self._ends(
            jobs, position, maximum(free, Interval._make(end[jobs] for end in self.releases)), done
        )

    def soonest(self, jobs: Jobs, position: int, free: Floats) -> Floats:
        return self._on_lines(self.timing.least_lines, jobs, position, free)

    def line(self, jobs: Indices, position: Indices | int) -> Lines:
        if not self.is_linear:
            return Lines(np.ones(len(jobs)), np.zeros(len(jobs)))
        return Lines._make(table[position, jobs] for table in self.timing.lines)

    def earliest_times(self) -> Floats:
        return self.ranges.earliest

    def latest_times(self) -> tuple[Floats, float]:
        return self.ranges.latest, self.ranges.last_finish

    def growth_after(self, position: int) -> float:
        if not self.is_linear:
            return math.inf
        return math.prod(self.timing.lines.factors[position + 1 :].max(axis=1, initial=1.0).tolist()) * (
            1 + 1e-11
        )

    def gains_by_exchange(self) -> np.ndarray | None:
        """Their factors are equal, and j's lead in work is 0 or more and never grows with the position.

        This is decided on the tables, which are what the search minimises.
        """
        factors, works = self.timing.lines
        if not (self.is_linear and self.keeps_delays) or len(works) > _MOST_ORDERED_JOBS:
            return None
        kinds = np.unique(factors, axis=1, return_inverse=True)[1].ravel()
        gains: np.ndarray = (kinds[:, None] == kinds) & (works[-1, :, None] <= works[-1])
        for earlier, later in pairwise(works):
            # Rounding keeps the order of differences, but may make unequal ones equal.
            shrinks = later - later[:, None] < earlier - earlier[:, None]
            is_unchanged = (earlier == later)[:, None] & (earlier == later)
            are_equal = (earlier[:, None] == earlier) & (later[:, None] == later)
            gains &= shrinks | is_unchanged | are_equal
        return gains
