"""What is shown of a typed law on one instance. That decides which methods are sound for it.

Position by position, interval arithmetic encloses every time at which each job can start there in any
order. On that range it then encloses the duration, and its slope in t.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from celadon.model.errors import quote
from celadon.model.formulas.algebra import as_line
from celadon.model.formulas.intervals import Interval, add, around, multiply
from celadon.model.formulas.slopes import Change, change_of
from celadon.model.limits import MAX_TYPED_JOBS, MAX_TYPED_TIME
from celadon.model.numbers.arrays import EPSILON, Floats
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.law_tables import LawTables, decimals_of, entries

_MOST_CURVED_JOBS = 300  # their analysis takes about a second, which no time limit cuts short
_PIECES = (1, 16, 256)  # of a range of times, tried in turn


class Lines(NamedTuple):
    """By position and job: the duration from t is ``work + slope * t``."""

    works: Interval
    slopes: Interval


class Ranges(NamedTuple):
    """Of every order. Each duration is shown to be defined, and 0 or more."""

    earliest: Floats  # by the number of jobs done: when the machine can be free
    last_finish: float
    latest: Floats  # by position and job: its latest start
    shortest: Floats  # likewise: its least duration
    least_slope: float  # of any duration


@dataclass(frozen=True)
class Shape:
    """`doubt` says in words where the law is not shown to be monotone, and is else empty."""

    tables: LawTables | None  # None if there are too many jobs
    lines: Lines | None  # if it is linear in t, and does not use `done`
    ranges: Ranges | None
    doubt: str

    @property
    def is_monotone(self) -> bool:
        """Whether no job ends earlier for starting later."""
        return not self.doubt

    @cached_property
    def is_tabular(self) -> bool:
        """Whether each finish is ``factor * t + work``, with both of 0 or more."""
        lines = self.lines
        return (
            lines is not None
            and self.is_monotone
            and lines.works.low.min() >= 0
            and lines.slopes.low.min() >= -1
        )

    @property
    def log_growth(self) -> float:
        """The logarithm of the most by which the tables can multiply a delay."""
        if self.lines is None or not self.is_tabular:
            return 0.0
        return float(np.log1p(self.lines.slopes.high.max(axis=1).clip(min=0)).sum())

    @property
    def words(self) -> str:
        if self.doubt:
            return f"not shown to be monotone, as {self.doubt}"
        kind = "linear in t and monotone" if self.lines is not None else "monotone in t"
        return f"shown to be {kind} on all of this instance's times"


def surveyed_shape(instance: Instance) -> Shape:
    """What can be shown of the instance's typed law. `Traits.shape` remembers it."""
    if not problem_of(instance).times_by_start:
        return Shape(None, None, None, "a finish depends on more than its start")
    if len(instance) > MAX_TYPED_JOBS:
        return Shape(None, None, None, f"a law is analysed for at most {MAX_TYPED_JOBS:,} jobs")
    tables, lines = LawTables(instance), None
    if not tables.law.uses("done") and (line := as_line(tables.law.tree, "t")) is not None:
        square = (len(instance),) * 2
        lines = Lines._make(
            Interval._make(np.broadcast_to(end, square) for end in tables.table(part)) for part in line
        )
    elif len(instance) > _MOST_CURVED_JOBS:
        doubt = f"a law that is not linear in t is analysed for at most {_MOST_CURVED_JOBS} jobs"
        return Shape(tables, None, None, doubt)
    with np.errstate(all="ignore"):
        survey = _Survey(tables, lines)
        ranges = survey.ranges()
    return Shape(tables, lines, ranges, survey.doubt)


def _largest_sums(values: Floats, count: int) -> Floats:
    """For each entry: the largest sum of `count` of the others."""
    falling = np.append(np.sort(values)[::-1], 0.0)
    # The largest count + 1, less the entry itself or else the least of them. The factor covers all rounding.
    sums: Floats = falling[: count + 1].sum() * (1 + EPSILON * (count + 2)) - np.maximum(
        values, falling[count]
    )
    return sums if count else np.zeros(len(values))


class _Survey:
    def __init__(self, tables: LawTables, lines: Lines | None) -> None:
        self.tables, self.lines, self.instance, self.doubt = tables, lines, tables.instance, ""
        self.jobs = np.arange(len(self.instance))
        self.releases = decimals_of(problem_of(self.instance).release_dates)

    def ranges(self) -> Ranges | None:
        size, (low, high) = len(self.jobs), self.tables.start
        earliest, latest, shortest = [low], np.empty((size, size)), np.empty((size, size))
        longest, least_slope = np.zeros(size), np.inf
        last_release = max(high, self.releases.high.max())
        for position in range(size):
            # A job starts by the last release, plus the longest durations that other jobs have had so far.
            by_sum = add(around(last_release, 0.0), around(_largest_sums(longest, position), 0.0)).high
            latest[position] = np.maximum(np.fmin(high, by_sum), self.releases.high)
            starts = Interval(np.maximum(low, self.releases.low), latest[position])
            if (found := self._at(position, starts)) is None:
                return None
            (shortest[position], own_longest), slope, finishes = found
            longest, least_slope = np.maximum(longest, own_longest), min(least_slope, slope)
            low, high = finishes.low.min(), finishes.high.max()
            earliest.append(low)
        return Ranges(np.array(earliest), float(high), latest, shortest, float(least_slope))

    def _at(self, position: int, starts: Interval) -> tuple[Interval, float, Interval] | None:
        """By job its durations; the least slope of any; and by job its finishes."""
        for pieces in _PIECES:
            edges = np.linspace(starts.low, starts.high, pieces + 1).clip(starts.low, starts.high)
            # The first and the last row are the two ends alone.
            times = Interval(np.vstack((starts.low, edges)), np.vstack((edges, starts.high)))
            value, slope = self._change(position, times)
            durations = Interval(*(np.broadcast_to(end, times.low.shape) for end in value))
            slopes = np.broadcast_to(slope.low, times.low.shape)[1:-1].min(axis=0)
            is_defined = ((durations.low >= 0) & (durations.high <= MAX_TYPED_TIME)).all(axis=0)
            is_monotone = (slopes >= -1) | (starts.low == starts.high)
            if is_defined.all() and (is_monotone.all() or (self.doubt and pieces > 1)):
                break
        if not is_defined.all():
            self.doubt = (
                f"the duration of {self._place(position, is_defined)} may be negative, infinite or NaN"
            )
            return None
        if not self.doubt and not is_monotone.all():
            self.doubt = f"{self._place(position, is_monotone)} may end earlier for starting later"
        ends = add(times, durations)
        finishes = Interval(
            np.where(is_monotone, ends.low[0], ends.low.min(axis=0)),
            np.where(is_monotone, ends.high[-1], ends.high.max(axis=0)),
        )
        least_slope = slopes.min(where=starts.low < starts.high, initial=np.inf)
        return Interval(durations.low.min(axis=0), durations.high.max(axis=0)), least_slope, finishes

    def _change(self, position: int, times: Interval) -> Change:
        if self.lines is not None:
            works, slopes = (entries(table, position, self.jobs) for table in self.lines)
            return Change(add(works, multiply(slopes, times)), slopes)
        tables, basic_times = self.tables, self.instance.basic_times
        numbers = {name: entries(table, position, self.jobs) for name, table in tables.numbers.items()}
        done = Interval(
            tables.sum_of_times(np.sort(basic_times)[:position].sum()).low,
            tables.sum_of_times(_largest_sums(basic_times, position)).high,
        )
        return change_of(tables.law.tree, "t", numbers | {"t": times, "done": done})

    def _place(self, position: int, is_fine: Floats) -> str:
        return f"job {quote(self.instance.jobs[int(is_fine.argmin())])} in position {position + 1}"
