"""Better prices for a look-ahead, with either terminal cost.

Its cheapest run may use some jobs twice and others never. Its bound is concave in the prices. Smoothed by a
temperature, its gradient is one minus each job's expected count and its Hessian is the counts' covariance, so
Newton steps find the top while the temperature falls. Any prices give a valid bound, so nothing here is
exact.
"""

from typing import NamedTuple

import numpy as np

from celadon.exact.bounded import tuning_kernel
from celadon.exact.bounded.tuning_kernel import Choices, Moments, Step, Values
from celadon.model.numbers.arrays import Cells, Floats, Indices
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run

MAX_JOBS = 500  # a Newton step is cubic
_STEPS = 6  # at one temperature
_HOTTEST, _COLDEST, _COOLING = 0.1, 0.003, 3.0  # temperatures are shares of the gap that is left


class Softened(NamedTuple):
    """The smoothed look-ahead under some duals."""

    bound: float
    steps: list[Step]  # by position


def fits(allowed: Cells, points: int, memory: float) -> bool:
    """Whether the tuning can hold these cells on a grid of so many points."""
    return len(allowed) <= MAX_JOBS and 12 * points * int(allowed.sum()) < memory


def _frozen(gap: float) -> float:
    """A temperature that smooths nothing."""
    return 1e-9 * abs(gap) + 1e-300


class SmoothedLookahead:
    """`shifts` are changes to the prices in the choices' costs. Bounds leave out the sum of those prices."""

    def __init__(self, run: Run, choices: list[Choices], bars_repeats: bool) -> None:
        load_kernels(tuning_kernel.__name__, run)
        self.run, self.choices, self.bars_repeats, self.size = run, choices, bars_repeats, len(choices)
        self.points = max(2, *(len(each.cost) for each in choices))
        self.shifts, self.temperature = np.zeros(self.size), 1.0
        self.occupancy = np.zeros((self.size, self.size))  # the chance of each cell

    def untuned_bound(self, gap: float) -> float:
        """The bound under the prices as they are."""
        return self.softened(np.zeros(self.size), _frozen(gap)).bound

    def anneal(self, gap: float, hint: Floats | None) -> None:
        """Climb until the bound has closed the gap, or the temperature is small beside what is left."""
        frozen = _frozen(gap)
        reached = self.softened(self.shifts, frozen).bound
        if hint is not None and (hinted := self.softened(hint, frozen).bound) > reached:
            reached, self.shifts = hinted, hint
        # With plain costs `gap` is offset by the sum of the prices, so a share of it would mean nothing.
        first = (
            max(abs(gap - reached), frozen) if self.bars_repeats else max(gap - reached, 0.01 * gap, frozen)
        )
        self.temperature, damping = first * _HOTTEST * _COOLING, 1e-2
        # The coarse grid flatters the bound a little, so climb somewhat past the gap.
        while self.temperature > _COLDEST * max(gap - reached, 0.03 * first) and reached < gap + 0.3 * first:
            self.temperature /= _COOLING
            damping = self._climb(damping)
            reached = self.softened(self.shifts, frozen).bound

    def _climb(self, damping: float) -> float:
        """Newton steps at one temperature, damped as Levenberg and Marquardt's are. Returns the damping."""
        here = self.softened(self.shifts, self.temperature)
        for _ in range(_STEPS):
            gradient, covariance = self._derivatives(here.steps)
            for _ in range(10):
                move = self.temperature * np.linalg.solve(covariance + damping * np.eye(self.size), gradient)
                trial, promised = self.softened(self.shifts + move, self.temperature), gradient @ move
                if trial.bound - here.bound > 0.1 * promised > 0:
                    self.shifts, here, damping = self.shifts + move, trial, max(damping / 5, 1e-7)
                    break
                damping *= 6
            else:
                return 1e-2
            if promised < self.temperature:
                break
        return damping

    def softened(self, shifts: Floats, temperature: float) -> Softened:
        """The look-ahead under these changes to the prices."""
        self.run.check("tuning the look-ahead")
        by_spot, best = np.zeros((self.size + 1, 2 * self.points)), np.full((self.size + 1, self.points), -1)
        values, scratch = list(map(Values, by_spot, best)), np.empty(self.size)
        steps = [
            Step(
                choices,
                shifts[choices.jobs],
                values[position],
                values[position + 1],
                temperature,
                self.bars_repeats,
            )
            for position, choices in enumerate(self.choices)
        ]
        for step in reversed(steps):
            tuning_kernel.soften(step, scratch)
        return Softened(float(by_spot[0, 0] + shifts.sum()), steps)

    def flows(self, steps: list[Step]) -> Floats:
        """By position: the chance of being at each spot. It sets the `occupancy` too."""
        flows = np.zeros((self.size + 1, 2 * self.points))
        flows[0, 0] = 1.0
        self.occupancy.fill(0.0)
        for position, step in enumerate(steps):
            tuning_kernel.flow_on(step, flows[position], flows[position + 1], self.occupancy[position])
        return flows

    def _derivatives(self, steps: list[Step]) -> tuple[Floats, Floats]:
        """The gradient, and the covariance of the jobs' counts."""
        flows = self.flows(steps)
        later_counts, counts = np.zeros((2, 2 * self.points, self.size))
        pairs, from_rounding = np.zeros((2, self.size, self.size))
        for position in reversed(range(self.size)):
            self.run.check("tuning the look-ahead")
            variance = np.zeros(2 * self.points)
            moments = Moments(
                counts=counts, later_counts=later_counts, pairs=pairs, rounding_variance=variance
            )
            tuning_kernel.count_back(steps[position], flows[position], moments)
            cells = np.flatnonzero(variance > 1e-5)
            differences = (later_counts[cells + 2] - later_counts[cells]) * np.sqrt(variance[cells, None])
            from_rounding += differences.T @ differences
            later_counts, counts = counts, later_counts
        expected = self.occupancy.sum(axis=0)
        covariance = pairs + pairs.T + np.diag(expected) - np.outer(expected, expected)
        return 1 - expected, covariance - from_rounding

    def sampled_runs(self, count: int) -> Indices:
        """A row of jobs for each of some cheap runs."""
        rng, points, jobs_by_position = np.random.default_rng(0), np.zeros(count, dtype=np.intp), []
        for step in self.softened(self.shifts, self.temperature).steps:
            jobs, cost, landing = step.choices
            later = np.interp(landing[points], np.arange(self.points), step.later.by_spot[::2])
            noise = self.temperature * rng.gumbel(size=later.shape)
            taken = (cost[points] - step.credit + later - noise).argmin(axis=1)
            points = landing[points, taken].round().astype(np.intp)
            jobs_by_position.append(jobs[taken])
        return np.array(jobs_by_position).T
