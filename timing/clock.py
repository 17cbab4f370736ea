"""What jobs do to the time, for arrays and for kernels.

Nothing here is above the truth, unless it says so.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from celadon.model.answer.times import step_error
from celadon.model.formulas.intervals import Interval
from celadon.model.numbers.arrays import EPSILON, Floats, Indices
from celadon.model.problem.factors import learning_effects
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of
from celadon.timing.formula_kernel import Formula, Program
from celadon.timing.step_kernel import DEFAULT, Lines, Timing, by_default_law

Jobs = Indices | int

_NO_VECTOR, _NO_MATRIX = np.empty(0), np.empty((0, 0))
NO_LINES = Lines(_NO_MATRIX, _NO_MATRIX)
NO_FORMULA = Formula(Program(np.empty((0, 4), dtype=np.intp), _NO_MATRIX, 0.0), _NO_VECTOR, _NO_MATRIX, False)


class Clock(ABC):
    """Positions count from 0. A job starts when the machine is `free`, or at its release if that is later."""

    timing: Timing
    start: float  # when the machine is first free
    error: float  # relative: what rounding can add to one job's finish
    is_linear = True  # whether `line` gives every finish
    keeps_delays = True  # whether a delay never shrinks as it passes through a job

    @abstractmethod
    def finishes(self, jobs: Jobs, position: int, free: Floats) -> Floats:
        """When the jobs end, as the kernels time them. The law must be monotone, and not use `done`."""

    @abstractmethod
    def enclosed(self, jobs: Jobs, position: int, free: Interval, done: Floats) -> Interval:
        """When the jobs end, from below and from above, for any law."""

    def along(self, orders: Indices) -> Iterator[tuple[Indices, Interval]]:
        """Time many orders at once. For each position, yield their jobs there and when those end."""
        ends = Interval(
            np.full(len(orders), self.start), np.full(len(orders), self.start * (1 + 3 * self.error))
        )
        done = np.zeros(len(orders))
        for position, jobs in enumerate(orders.T):
            ends = self.enclosed(jobs, position, ends, done)
            done += self.timing.basic_times[jobs]
            yield jobs, ends

    def finishes_between(self, jobs: Jobs, position: int, free: Floats) -> Interval:
        """`finishes`, and the same from above."""
        return self.enclosed(jobs, position, Interval(free, free), np.zeros(1))

    @abstractmethod
    def soonest(self, jobs: Jobs, position: int, free: Floats) -> Floats:
        """The earliest that the jobs can end, in this position or any later one."""

    @abstractmethod
    def line(self, jobs: Indices, position: Indices | int) -> Lines:
        """The jobs' factors and works, within `error` of the truth if the law is linear."""

    def earliest_times(self) -> Floats:
        """By the number of jobs done: the time from which on the law's shape is known."""
        return np.zeros(len(self.timing.basic_times) + 1)

    @abstractmethod
    def latest_times(self) -> tuple[Floats, float]:
        """When the machine is free at the latest, by position and job; and the latest last finish."""

    @abstractmethod
    def growth_after(self, position: int) -> float:
        """The most by which a delay grows in the later positions. It may be infinite."""

    @abstractmethod
    def gains_by_exchange(self) -> np.ndarray | None:
        """``[i, j]``: if job j stands before job i, exchanging them ends no position later."""


class DefaultClock(Clock):
    def __init__(self, instance: Instance) -> None:
        self.instance, self.problem, effects = instance, problem_of(instance), learning_effects(instance)
        self.error = 0.0 if traits_of(instance).has_whole_times else step_error(instance) + EPSILON
        self.start = instance.start * (1 - self.error)
        self.timing = Timing(
            kind=DEFAULT,
            basic_times=instance.basic_times.copy(),
            rates=instance.rates.copy(),
            release_dates=self.problem.release_dates.values.copy(),
            effects=effects,
            least_effects=np.minimum.accumulate(effects[::-1])[::-1].copy(),
            lines=NO_LINES,
            least_lines=NO_LINES,
            formula=NO_FORMULA,
            shrink=1 - self.error,
        )

    def _unrounded(self, jobs: Jobs, effect: float, free: Floats) -> Floats:
        starts = np.maximum(free, self.timing.release_dates[jobs])
        finishes: Floats = by_default_law(self.timing, jobs, effect, starts)
        return finishes

    def finishes(self, jobs: Jobs, position: int, free: Floats) -> Floats:
        return self._unrounded(jobs, self.timing.effects[position], free) * self.timing.shrink

    def enclosed(self, jobs: Jobs, position: int, free: Interval, done: Floats) -> Interval:
        latest = self._unrounded(jobs, self.timing.effects[position], free.high) * (1 + self.error)
        return Interval(self.finishes(jobs, position, free.low), latest)

    def soonest(self, jobs: Jobs, position: int, free: Floats) -> Floats:
        return self._unrounded(jobs, self.timing.least_effects[position], free) * self.timing.shrink

    def line(self, jobs: Indices, position: Indices | int) -> Lines:
        timing, effect = self.timing, self.timing.effects[position]
        return Lines(1 + timing.rates[jobs] * effect, timing.basic_times[jobs] * effect)

    def latest_times(self) -> tuple[Floats, float]:
        """No position ends later than it would with the longest jobs first, each at the largest rate."""
        timing, size = self.timing, len(self.instance)
        times, effects = np.sort(timing.basic_times)[::-1], timing.effects
        work = times * (effects if effects[-1] <= 1 else effects[-1])
        highs = [float(max(self.instance.start, timing.release_dates.max()))]
        ceiling = float((highs[0] + work.sum()) * np.prod(1 + np.sort(timing.rates) * np.sort(effects)))
        for growth, own in zip((1 + timing.rates.max() * effects).tolist(), work.tolist(), strict=True):
            highs.append(min(highs[-1] * growth + own, ceiling))
        padded = np.array(highs) * (1 + (1e-13 + 2 * self.error) * size)
        return np.tile(padded[:-1, None], size), float(padded[-1])

    @cached_property
    def _rising_rates(self) -> Floats:
        return np.sort(self.timing.rates)

    def growth_after(self, position: int) -> float:
        effects = np.sort(self.timing.effects[position + 1 :])
        return math.prod((1 + self._rising_rates[position + 1 :] * effects).tolist()) * (1 + 1e-11)

    def gains_by_exchange(self) -> np.ndarray | None:
        if self.instance.learning_index > 0:
            return None
        times, rates = self.problem.basic_times.sort_keys, self.problem.rates.sort_keys
        gains: np.ndarray = (times[:, None] <= times) & (rates[:, None] == rates)
        return gains
