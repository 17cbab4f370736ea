"""A set of orders: those below a cutoff whose jobs keep to some cells, and find the machine free in time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from celadon.model.errors import TooLargeError
from celadon.model.formulas.intervals import Interval
from celadon.model.numbers.arrays import Cells, Floats
from celadon.verify.results.hints import Split
from celadon.verify.results.problem import LARGEST, RoundedProblem
from celadon.verify.results.rounding import up


@dataclass(frozen=True)
class Region:
    """The arrays are by position and job."""

    problem: RoundedProblem
    cutoff: float  # rounded up, in the last position's unit
    deadlines: Floats  # of the finish
    closes: Floats  # the latest time at which the machine can be free for the job; negative for never

    @classmethod
    def whole(cls, problem: RoundedProblem, cutoff: float) -> Self:
        """The region of all orders below the cutoff."""
        if not abs(cutoff) < LARGEST:
            raise TooLargeError("The cutoff is so large that a cost could overflow.")
        size, exponents = problem.size, problem.exponents
        deadlines = np.tile(problem.deadlines, (size, 1))  # with these, every unit is 1
        if problem.objective.is_maximum:
            shifts = (exponents[-1] - exponents[1:, None]).clip(max=9999)
            deadlines = np.minimum(deadlines, np.ldexp(up(problem.due_dates + cutoff), shifts))
        positions, precedes = np.arange(size)[:, None], problem.precedes
        has_room = (positions >= precedes.sum(axis=0)) & (positions[::-1] >= precedes.sum(axis=1))
        closes = np.ldexp(deadlines, np.diff(exponents)[:, None])
        return cls(problem, cutoff, deadlines, np.where(has_room, closes, -1.0))

    @cached_property
    def allowed(self) -> Cells:
        return self.closes >= 0

    @property
    def is_empty(self) -> bool:
        return not (self.allowed.any(axis=0).all() and self.allowed.any(axis=1).all())

    def closing(self, closes: Floats) -> Self:
        """This region, with the cells closing no later than this."""
        return replace(self, closes=np.minimum(self.closes, closes))

    def within(self, cells: Cells) -> Self:
        """This region, with only these cells."""
        return self.closing(np.where(cells, np.inf, -1.0))

    def halves(self, split: Split) -> list[Self]:
        """The two sides of a split. Together they hold each order that obeys the precedences."""
        first, second = np.ones((2, *self.closes.shape), dtype=np.bool_)
        if split.job is None:
            second[split.position, split.jobs] = False
            first[split.position] = ~second[split.position]
        else:
            is_job, precedes = np.arange(self.problem.size) == split.job, self.problem.precedes
            first[split.position + 1 :, is_job | precedes[:, split.job]] = False
            second[: split.position + 1, is_job | precedes[split.job]] = False
        return [self.within(first), self.within(second)]

    def late_from(self) -> Floats:
        """Lemma 9, by position: from any later start, it and all after it start past their turning times."""
        problem, times = self.problem, np.zeros(self.problem.size)
        for position in reversed(range(problem.size - 1)):
            times[position] = problem.turning_times[position]
            if times[position] < np.inf:
                factor = problem.factors[position, self.allowed[position]].min()
                needed = up(up(times[position + 1] - problem.works[position, 0]) / factor)
                times[position] = max(times[position], needed) if factor > 0 else np.inf
        return times

    def times(self) -> Interval:
        """By the number of jobs done: when the machine can be free. The region must not be empty."""
        times = [Interval(*np.concatenate(self.problem.start))]
        for position, allowed in enumerate(self.allowed):
            jobs, (low, high) = np.flatnonzero(allowed), times[-1]
            closes = np.minimum(self.closes[position, jobs], high)
            times[-1] = Interval(low, closes.max())
            ends = self.problem.finishes(position, jobs, Interval(low, closes))
            times.append(
                Interval(ends.low.min(), np.minimum(ends.high, self.deadlines[position, jobs]).max())
            )
        return Interval(*np.array(times).T)
