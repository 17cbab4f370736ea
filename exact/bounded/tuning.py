"""Better job duals for the look-ahead.

The assignment's duals are best for the convex bound, not for the look-ahead, whose cheapest run may
use some jobs twice and others never. Its bound is concave in the duals. Smoothed by a temperature, its
gradient is one minus each job's expected count and its Hessian is the counts' covariance, so Newton
steps find the top while the temperature falls. Any duals give a valid bound, so nothing here is exact.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from celadon.exact.bounded.lookahead import Lookahead
from celadon.exact.convex.bound import Cells, Relaxation, Terms
from celadon.model.fields import Floats, Indices
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run

if TYPE_CHECKING:
    from celadon.exact.bounded.tuning_kernel import Landings

KERNELS = "celadon.exact.bounded.tuning_kernel"

POINTS = 128

_MAX_JOBS = 500  # a Newton step is cubic
_STRETCH = 2.5  # how much closer the grid points lie at the centre
_STEPS = 6  # at one temperature
_HOTTEST, _COLDEST, _COOLING = 0.1, 0.003, 3.0  # temperatures are shares of the gap that is left
_SAMPLES = 10


class _Layer(NamedTuple):
    jobs: Indices
    steps: Floats
    landings: "Landings"


def fits(allowed: Cells, memory: float) -> bool:
    return len(allowed) <= _MAX_JOBS and 12 * POINTS * int(allowed.sum()) < memory


def tune(
    run: Run, terms: Terms, relaxation: Relaxation, allowed: Cells, ahead: Lookahead, hint: Floats | None
) -> tuple[Floats, Floats, list[Indices]]:
    """Returns the duals, the probability of each cell under them, and some promising orders."""
    smoothed, duals = (
        _SmoothedLookahead(run, terms, relaxation, allowed, ahead),
        relaxation.assignment.job_duals,
    )
    smoothed.anneal(run.log_makespan - relaxation.log_bound, None if hint is None else hint - duals)
    return duals + smoothed.shifts, smoothed.occupancy, smoothed.sampled_orders(_SAMPLES)


class _SmoothedLookahead:
    """Values are excesses over the convex bound, and `shifts` are changes to the assignment's job duals."""

    def __init__(
        self, run: Run, terms: Terms, relaxation: Relaxation, allowed: Cells, ahead: Lookahead
    ) -> None:
        load_kernels(KERNELS, run)
        from celadon.exact.bounded import tuning_kernel

        self.run, self.terms, self.kernels, self.size = run, terms, tuning_kernel, len(allowed)
        self.layers: list[_Layer] = []
        duals, shape = relaxation.assignment.job_duals, np.sinh(np.linspace(-_STRETCH, _STRETCH, POINTS))
        starts, before = np.full(1, -np.inf), np.full(1, relaxation.log_bound - terms.log_unit - duals.sum())
        for position, (centre, width) in enumerate(zip(ahead.centres, ahead.widths / shape[-1], strict=True)):
            run.check("tuning the look-ahead")
            jobs = np.flatnonzero(allowed[position])
            share, floor = ahead.shares[position], ahead.floors[position] + ahead.shares[position] * centre
            grown = np.outer(np.exp(starts - centre), np.exp(terms.growth[position, jobs]))
            offsets = np.log(grown + np.exp(terms.log_times[jobs] + terms.log_effects[position] - centre))
            landings = (np.arcsinh(offsets / width) / _STRETCH + 1) * (POINTS - 1) / 2
            steps = share * offsets + (floor - before)[:, None] - duals[jobs]
            self.layers.append(_Layer(jobs, steps, landings.clip(0, POINTS - 1.001).astype(np.float32)))
            starts, before = centre + width * shape, floor + share * width * shape
        self.shifts, self.temperature = np.zeros(self.size), 1.0
        self.occupancy = np.zeros(allowed.shape)  # the probability of each cell

    def anneal(self, gap: float, hint: Floats | None) -> None:
        """Climb until the bound has closed the gap, or the temperature is small beside what is left."""
        starts = [self.shifts] if hint is None else [self.shifts, hint]
        reached, self.shifts = max(
            ((self._value(start, 1e-9 * gap)[0], start) for start in starts), key=lambda pair: pair[0]
        )
        first = max(gap - reached, 0.01 * gap)
        self.temperature, damping = first * _HOTTEST * _COOLING, 1e-2
        # The coarse grid flatters the bound a little, so climb somewhat past the gap.
        while self.temperature > _COLDEST * max(gap - reached, 0.03 * first) and reached < gap + 0.3 * first:
            self.temperature /= _COOLING
            damping = self._climb(damping)
            reached = self._value(self.shifts, 1e-9 * gap)[0]

    def _climb(self, damping: float) -> float:
        """Newton steps at one temperature, damped as Levenberg and Marquardt's are."""
        value, values = self._value(self.shifts, self.temperature)
        for _ in range(_STEPS):
            gradient, covariance = self._derivatives(values)
            for _ in range(10):
                step = self.temperature * np.linalg.solve(covariance + damping * np.eye(self.size), gradient)
                trial, promised = self._value(self.shifts + step, self.temperature), gradient @ step
                if trial[0] - value > 0.1 * promised > 0:
                    self.shifts, (value, values), damping = self.shifts + step, trial, max(damping / 5, 1e-7)
                    break
                damping *= 6
            else:
                return 1e-2
            if promised < self.temperature:
                break
        return damping

    def _value(self, shifts: Floats, temperature: float) -> tuple[float, Floats]:
        self.run.check("tuning the look-ahead")
        values, totals = np.zeros((self.size + 1, POINTS)), np.empty(self.size)
        for position in reversed(range(self.size)):
            jobs, steps, landings = self.layers[position]
            self.kernels.soften(
                steps, landings, shifts[jobs], values[position + 1], temperature, totals, values[position]
            )
        return float(values[0, 0] + shifts.sum()), values

    def _derivatives(self, values: Floats) -> tuple[Floats, Floats]:
        arguments = [
            (steps, landings, self.shifts[jobs], values[position + 1], self.temperature, values[position])
            for position, (jobs, steps, landings) in enumerate(self.layers)
        ]
        flows = np.zeros_like(values)
        flows[0, 0] = 1.0
        for position, layer in enumerate(self.layers):
            taken = np.zeros(len(layer.jobs))
            self.kernels.flow_on(*arguments[position], flows[position], flows[position + 1], taken)
            self.occupancy[position, layer.jobs] = taken
        later_counts, counts = np.zeros((2, POINTS, self.size))
        pairs, blur = np.zeros((2, self.size, self.size))
        for position in reversed(range(self.size)):
            self.run.check("tuning the look-ahead")
            blurs, jobs = np.zeros(POINTS - 1), self.layers[position].jobs
            self.kernels.count_back(
                *arguments[position], flows[position], jobs, later_counts, counts, pairs, blurs
            )
            cells = np.flatnonzero(blurs > 1e-5)
            differences = (later_counts[cells + 1] - later_counts[cells]) * np.sqrt(blurs[cells, None])
            blur += differences.T @ differences
            later_counts, counts = counts, later_counts
        expected = self.occupancy.sum(axis=0)
        return 1 - expected, pairs + pairs.T + np.diag(expected) - np.outer(expected, expected) - blur

    def sampled_orders(self, count: int) -> list[Indices]:
        """Draw cheap runs, and turn each into an order by giving out the jobs by rank of rate."""
        rng, values = np.random.default_rng(0), self._value(self.shifts, self.temperature)[1]
        points, runs = np.zeros(count, dtype=np.intp), []
        for position, (jobs, steps, landings) in enumerate(self.layers):
            later = np.interp(landings[points], np.arange(POINTS), values[position + 1])
            noise = self.temperature * rng.gumbel(size=later.shape)
            choices = (steps[points] - self.shifts[jobs] + later - noise).argmin(axis=1)
            points = landings[points, choices].round().astype(np.intp)
            runs.append(jobs[choices])
        ranks = self.terms.kinds[np.array(runs).T].argsort(axis=1, kind="stable").argsort(axis=1)
        return list(np.unique(self.terms.ascending[ranks], axis=0))
