"""An instance of any objective as the kernels take it, and what their optimistic costs prove."""

import math
from fractions import Fraction
from typing import Self

import numpy as np

from celadon.model.answer.scores import beyond_doubles
from celadon.model.formulas.intervals import Interval
from celadon.model.numbers.arrays import EPSILON, Cells, Floats, Indices
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.record import Problem
from celadon.model.problem.traits import Traits, traits_of
from celadon.runtime.run import Run
from celadon.timing import step_kernel
from celadon.timing.clock import Clock, DefaultClock
from celadon.timing.curve_kernel import NO_CURVES
from celadon.timing.step_kernel import Packed, job_cost


class Costing:
    """A cost is the objective's plain value: for the makespan, not its logarithm.

    `problem` may give the instance another objective.
    Raises `TooLargeError` if some order's times could be beyond a double.
    """

    curves = NO_CURVES  # in place of the weights and due dates, if the objective is typed

    def __init__(self, instance: Instance, problem: Problem | None = None) -> None:
        problem = problem or problem_of(instance)
        self.traits, self.problem = traits_of(instance), problem
        if not self.traits.fits_doubles:
            raise beyond_doubles(instance)
        self.instance, self.objective, self.size = instance, problem.objective, problem.size
        self.clock = _clock_of(self.traits)
        self.error = self.clock.error  # of one job's finish
        due_dates = problem.due_dates.values
        self.packed = Packed(
            charge=step_kernel.charge_of(self.objective),
            timing=self.clock.timing,
            weights=problem.weights.values.copy(),
            due_dates=due_dates + np.abs(due_dates) * (EPSILON if self.error else 0.0),
            start=self.clock.start,
            no_cost=self.objective.least_score,
        )
        # An optimistic finish is a double. So if it meets a deadline, it meets the double nearest to that.
        self.deadlines = (
            np.full(self.size, np.inf) if instance.deadlines is None else instance.deadlines.copy()
        )

    @property
    def time_tolerance(self) -> float:
        """Two finishes of one set that are equal in truth differ by at most this share."""
        return 2 * self.error * (self.size + 1)

    @property
    def delays_pass_on(self) -> bool:
        """Whether a later start costs each overdue job's weight for each unit of time, or more."""
        return self.objective.sums_times and self.clock.keeps_delays and not self.traits.can_wait

    @property
    def is_concave(self) -> bool:
        """Whether the cost of any fixed completion is linear in its start, so that the least is concave."""
        has_corners = self.objective.is_typed or self.objective.uses_due_dates or self.traits.can_wait
        return self.clock.is_linear and not has_corners and self.instance.deadlines is None

    def costs(self, jobs: Indices | int, finishes: Floats) -> Floats:
        """What each job costs if it ends then, as the kernels charge it."""
        packed = self.packed
        costs: Floats = job_cost(packed.charge, packed.weights[jobs], finishes - packed.due_dates[jobs])
        return costs

    def finishes_along(self, order: Indices) -> Floats:
        """By position: when an order's jobs end, as the kernels time them. The law must not use `done`."""
        finishes, free = np.empty(self.size), np.array([self.packed.start])
        for position in range(self.size):
            free = self.clock.finishes(order[position : position + 1], position, free)
            finishes[position] = free[0]
        return finishes

    def delay_costs(self, order: Indices, finishes: Floats) -> Floats:
        """By position: roughly what a unit of delay costs the job there, in a sum."""
        weights: Floats = self.packed.weights[order]
        return weights / (finishes[-1] or 1.0) if self.objective.counts_jobs else weights

    def rises_faster(self) -> Cells:
        """``[i, j]``: the cost of job i less that of job j never falls with time."""
        weights, dates = self.problem.weights.sort_keys, self.problem.due_dates.sort_keys
        is_faster: Cells = (weights[:, None] >= weights) & (dates[:, None] <= dates)
        return is_faster & (dates[:, None] >= dates) if self.objective.counts_jobs else is_faster

    def fitted_to(self, run: Run, order: Indices, finishes: Interval, is_finer: bool = False) -> Self:
        """A costing that loses only rounding along this order. That of a named objective does so anywhere."""
        return self

    def bring_due_dates_near(self) -> None:
        """Move each due date that is too far off to decide a maximum in to where it still cannot.

        No order's value changes. But a bound's margin for rounding grows with the due dates in it.
        """
        dates = self.packed.due_dates
        if self.objective.is_maximum:
            horizon = dates.min() + self.clock.latest_times()[1]
            np.minimum(dates, np.nextafter(horizon, np.inf), out=dates)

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
        return min(cutoff, best - 0.999 * float(self.traits.value_step), earlier)

    def bound(self, cost: float) -> float:
        """The score that no schedule beats, if no optimistic cost is below `cost`."""
        if not math.isfinite(cost):
            return cost
        cost -= abs(cost) * EPSILON * (self.size + 4)
        if step := self.traits.value_step:
            cost = float(math.ceil(Fraction(cost) / step) * step)
        if not self.objective.is_makespan:
            return cost
        return math.log(cost) - EPSILON * abs(math.log(cost)) if cost > 0 else -math.inf


def _clock_of(traits: Traits) -> Clock:
    if traits.shape is None:
        return DefaultClock(traits.instance)
    from celadon.timing.typed_clock import TypedClock

    return TypedClock(traits.instance, traits.shape)
