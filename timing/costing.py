"""An instance of any objective as the kernels take it, and what their optimistic costs prove."""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from celadon.model.answer.scores import beyond_doubles, fits_doubles
from celadon.model.numbers.arrays import EPSILON, Floats, Indices
from celadon.model.numbers.numerals import fraction_of
from celadon.model.problem.instance import (
    Instance,
    effective,
    exact_column,
    has_no_learning,
    has_releases,
    objective_of,
    typed_law,
)
from celadon.runtime.run import Run
from celadon.timing import step_kernel
from celadon.timing.clock import Clock, DefaultClock
from celadon.timing.step_kernel import Packed, job_cost


class Costing:
    """A cost is the objective's plain value: for the makespan, not its logarithm.

    Raises `TooLargeError` if some order's times could be beyond a double.
    """

    def __init__(self, instance: Instance) -> None:
        if not fits_doubles(instance):
            raise beyond_doubles(instance)
        self.instance, self.objective, self.size = instance, objective_of(instance), len(instance)
        self.clock = _clock_of(instance)
        self.error = self.clock.error  # of one job's finish
        due_dates = effective(instance, "due_dates")
        self.packed = Packed(
            charge=step_kernel.charge_of(self.objective),
            timing=self.clock.timing,
            weights=effective(instance, "weights").copy(),
            due_dates=due_dates + np.abs(due_dates) * (EPSILON if self.error else 0.0),
            start=self.clock.start,
            no_cost=self.objective.least_score,
        )

    @property
    def time_tolerance(self) -> float:
        """Two finishes of one set that are equal in truth differ by at most this share."""
        return 2 * self.error * (self.size + 1)

    @property
    def delays_pass_on(self) -> bool:
        """Whether a later start costs each overdue job's weight for each unit of time, or more."""
        is_tardiness = self.objective.sums_times
        return is_tardiness and self.clock.keeps_delays and not has_releases(self.instance)

    @property
    def is_concave(self) -> bool:
        """Whether the cost of any fixed completion is linear in its start, so that the least is concave."""
        return self.clock.is_linear and not self.objective.uses_due_dates and not has_releases(self.instance)

    @cached_property
    def step(self) -> Fraction:
        """Every schedule's cost is a whole multiple of this; 0 if no such number is known."""
        weight_step = _common_step(exact_column(self.instance, "weights"))
        if self.objective.counts_jobs:
            return weight_step
        is_whole = has_no_learning(self.instance) and not any(
            rate % 1 for rate in exact_column(self.instance, "rates")
        )
        if typed_law(self.instance) or not is_whole:
            return Fraction(0)
        keys = ("basic_times", "release_dates", "due_dates")
        times = [each for key in keys for each in exact_column(self.instance, key)]
        return weight_step * _common_step([fraction_of(self.instance.start), *times])

    def bring_due_dates_near(self) -> None:
        """Move each due date that is too far off to decide a maximum in to where it still cannot.

        No order's value changes. But a bound's margin for rounding grows with the due dates in it.
        """
        dates = self.packed.due_dates
        if self.objective.is_maximum:
            horizon = dates.min() + self.clock.latest_times()[1]
            np.minimum(dates, np.nextafter(horizon, np.inf), out=dates)

    def costs(self, jobs: Indices | int, finishes: Floats) -> Floats:
        """What each job costs if it ends then, as the kernels charge it."""
        packed = self.packed
        costs: Floats = job_cost(packed.charge, packed.weights[jobs], finishes - packed.due_dates[jobs])
        return costs

    def cost_of(self, score: float) -> float:
        """The plain value that a score stands for."""
        return math.exp(score) if self.objective.is_makespan else score

    def cutoff(self, run: Run, gap: float, earlier: float = math.inf) -> float:
        """A label whose bound reaches this cannot beat the run's best by more than the relative gap.

        A better order may have a smaller scale, and so a higher cutoff. But what a search has dropped
        stays dropped, so it passes its `earlier` cutoff, which is then never exceeded.
        """
        best = self.cost_of(run.upper)
        cutoff = best - gap * (best if self.objective.is_makespan else run.scale)
        return min(cutoff, best - 0.999 * float(self.step), earlier)

    def bound(self, cost: float) -> float:
        """The score that no schedule beats, if no optimistic cost is below `cost`."""
        if not math.isfinite(cost):
            return cost
        cost -= abs(cost) * EPSILON * (self.size + 4)
        if self.step:
            cost = float(math.ceil(Fraction(cost) / self.step) * self.step)
        if not self.objective.is_makespan:
            return cost
        return math.log(cost) - EPSILON * abs(math.log(cost)) if cost > 0 else -math.inf


def _common_step(numbers: list[Fraction]) -> Fraction:
    denominator = math.lcm(*(number.denominator for number in numbers))
    return Fraction(math.gcd(*(int(number * denominator) for number in numbers)), denominator)


def _clock_of(instance: Instance) -> Clock:
    if typed_law(instance) is None:
        return DefaultClock(instance)
    from celadon.timing.typed_clock import TypedClock

    return TypedClock(instance)
