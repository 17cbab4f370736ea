"""Better job duals for the look-ahead.

The assignment's duals are best for the convex bound, not for the look-ahead, whose cheapest run may
use some jobs twice and others never. Its bound is concave in the duals. Smoothed by a temperature, its
gradient is one minus each job's expected count and its Hessian is the counts' covariance, so Newton
steps find the top while the temperature falls. Any duals give a valid bound, so nothing here is exact.
"""

from typing import NamedTuple

import numpy as np

from celadon.exact.bounded import tuning_kernel
from celadon.exact.bounded.lookahead import Lookahead
from celadon.exact.bounded.tuning_kernel import Choices, Moments, Step
from celadon.exact.convex.bound import Cells, Relaxation, Terms
from celadon.model.fields import Floats, Indices
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run

KERNELS = tuning_kernel.__name__

POINTS = 128

_MAX_JOBS = 500  # a Newton step is cubic
_STRETCH = 2.5  # how much closer the grid points lie at the centre
_STEPS = 6  # at one temperature
_HOTTEST, _COLDEST, _COOLING = 0.1, 0.003, 3.0  # temperatures are shares of the gap that is left
_SAMPLES = 10


class Tuned(NamedTuple):
    duals: Floats
    occupancy: Floats  # the chance of each cell under them
    orders: list[Indices]  # promising ones


class _Softened(NamedTuple):
    """The smoothed look-ahead under some duals."""

    bound: float
    steps: list[Step]  # by position


def fits(allowed: Cells, memory: float) -> bool:
    return len(allowed) <= _MAX_JOBS and 12 * POINTS * int(allowed.sum()) < memory


def tune(
    run: Run, terms: Terms, relaxation: Relaxation, allowed: Cells, ahead: Lookahead, hint: Floats | None
) -> Tuned:
    """`hint` may hold duals that were tuned for a larger set of cells."""
    load_kernels(KERNELS, run)
    duals = relaxation.assignment.job_duals
    smoothed = _SmoothedLookahead(run, _choices(run, terms, relaxation, allowed, ahead))
    smoothed.anneal(run.upper - relaxation.log_bound, None if hint is None else hint - duals)
    # A run may repeat jobs. It becomes an order by giving the jobs out by rank of rate.
    ranks = terms.kinds[smoothed.sampled_runs(_SAMPLES)].argsort(axis=1, kind="stable").argsort(axis=1)
    return Tuned(duals + smoothed.shifts, smoothed.occupancy, list(np.unique(terms.ascending[ranks], axis=0)))


def _choices(
    run: Run, terms: Terms, relaxation: Relaxation, allowed: Cells, ahead: Lookahead
) -> list[Choices]:
    """By position. A choice costs what it adds to the convex bound, under the assignment's duals."""
    duals, shape = relaxation.assignment.job_duals, np.sinh(np.linspace(-_STRETCH, _STRETCH, POINTS))
    log_starts = np.full(1, -np.inf)
    bounds_before = np.full(1, relaxation.log_bound - terms.log_unit - duals.sum())
    by_position = []
    for position, (centre, width) in enumerate(zip(ahead.centres, ahead.widths / shape[-1], strict=True)):
        run.check("tuning the look-ahead")
        jobs, share = np.flatnonzero(allowed[position]), ahead.shares[position]
        floor = ahead.floors[position] + share * centre
        grown = np.outer(np.exp(log_starts - centre), np.exp(terms.growth[position, jobs]))
        offsets = np.log(grown + np.exp(terms.log_times[jobs] + terms.log_effects[position] - centre))
        landing = (np.arcsinh(offsets / width) / _STRETCH + 1) * (POINTS - 1) / 2
        cost = share * offsets + (floor - bounds_before)[:, None] - duals[jobs]
        by_position.append(Choices(jobs, cost, landing.clip(0, POINTS - 1.001).astype(np.float32)))
        log_starts, bounds_before = centre + width * shape, floor + share * width * shape
    return by_position


class _SmoothedLookahead:
    """Bounds are excesses over the convex bound, and `shifts` are changes to the assignment's job duals."""

    def __init__(self, run: Run, choices: list[Choices]) -> None:
        self.run, self.choices, self.size = run, choices, len(choices)
        self.shifts, self.temperature = np.zeros(self.size), 1.0
        self.occupancy = np.zeros((self.size, self.size))  # the chance of each cell

    def anneal(self, gap: float, hint: Floats | None) -> None:
        """Climb until the bound has closed the gap, or the temperature is small beside what is left."""
        frozen = 1e-9 * gap
        reached = self._softened(self.shifts, frozen).bound
        if hint is not None and (hinted := self._softened(hint, frozen).bound) > reached:
            reached, self.shifts = hinted, hint
        first = max(gap - reached, 0.01 * gap)
        self.temperature, damping = first * _HOTTEST * _COOLING, 1e-2
        # The coarse grid flatters the bound a little, so climb somewhat past the gap.
        while self.temperature > _COLDEST * max(gap - reached, 0.03 * first) and reached < gap + 0.3 * first:
            self.temperature /= _COOLING
            damping = self._climb(damping)
            reached = self._softened(self.shifts, frozen).bound

    def _climb(self, damping: float) -> float:
        """Newton steps at one temperature, damped as Levenberg and Marquardt's are. Returns the damping."""
        here = self._softened(self.shifts, self.temperature)
        for _ in range(_STEPS):
            gradient, covariance = self._derivatives(here.steps)
            for _ in range(10):
                move = self.temperature * np.linalg.solve(covariance + damping * np.eye(self.size), gradient)
                trial, promised = self._softened(self.shifts + move, self.temperature), gradient @ move
                if trial.bound - here.bound > 0.1 * promised > 0:
                    self.shifts, here, damping = self.shifts + move, trial, max(damping / 5, 1e-7)
                    break
                damping *= 6
            else:
                return 1e-2
            if promised < self.temperature:
                break
        return damping

    def _softened(self, shifts: Floats, temperature: float) -> _Softened:
        self.run.check("tuning the look-ahead")
        values, scratch = np.zeros((self.size + 1, POINTS)), np.empty(self.size)
        steps = [
            Step(choices, shifts[choices.jobs], values[position], values[position + 1], temperature)
            for position, choices in enumerate(self.choices)
        ]
        for step in reversed(steps):
            tuning_kernel.soften(step, scratch)
        return _Softened(float(values[0, 0] + shifts.sum()), steps)

    def _derivatives(self, steps: list[Step]) -> tuple[Floats, Floats]:
        """The gradient, and the covariance of the jobs' counts."""
        flows = np.zeros((self.size + 1, POINTS))
        flows[0, 0] = 1.0
        self.occupancy.fill(0.0)
        for position, step in enumerate(steps):
            tuning_kernel.flow_on(step, flows[position], flows[position + 1], self.occupancy[position])
        later_counts, counts = np.zeros((2, POINTS, self.size))
        pairs, from_rounding = np.zeros((2, self.size, self.size))
        for position in reversed(range(self.size)):
            self.run.check("tuning the look-ahead")
            variance = np.zeros(POINTS - 1)
            moments = Moments(
                counts=counts, later_counts=later_counts, pairs=pairs, rounding_variance=variance
            )
            tuning_kernel.count_back(steps[position], flows[position], moments)
            cells = np.flatnonzero(variance > 1e-5)
            differences = (later_counts[cells + 1] - later_counts[cells]) * np.sqrt(variance[cells, None])
            from_rounding += differences.T @ differences
            later_counts, counts = counts, later_counts
        expected = self.occupancy.sum(axis=0)
        covariance = pairs + pairs.T + np.diag(expected) - np.outer(expected, expected)
        return 1 - expected, covariance - from_rounding

    def sampled_runs(self, count: int) -> Indices:
        """A row of jobs for each of some cheap runs."""
        rng, points, jobs_by_position = np.random.default_rng(0), np.zeros(count, dtype=np.intp), []
        for step in self._softened(self.shifts, self.temperature).steps:
            jobs, cost, landing = step.choices
            later = np.interp(landing[points], np.arange(POINTS), step.later_values)
            noise = self.temperature * rng.gumbel(size=later.shape)
            taken = (cost[points] - step.credit + later - noise).argmin(axis=1)
            points = landing[points, taken].round().astype(np.intp)
            jobs_by_position.append(jobs[taken])
        return np.array(jobs_by_position).T
