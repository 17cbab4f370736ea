"""Lemma 10, for a law that need not be monotone: what the jobs outside a set add at least."""

import numpy as np

from celadon.model.formulas.intervals import Interval, add, maximum
from celadon.model.numbers.arrays import Floats, Indices
from celadon.runtime.run import Run
from celadon.verify.results.problem import RoundedProblem
from celadon.verify.results.rounding import around_sum, at_least_0, down, up

MOST_JOBS = 18


class Outlook:
    """From time t, the jobs outside a set cost at least ``weight * t + rest``. A set is given by its bits."""

    def __init__(self, problem: RoundedProblem, run: Run) -> None:
        self.is_maximum, sets = problem.objective.is_maximum, np.arange(1 << problem.size)
        remains = sets[:, None] >> np.arange(problem.size) & 1 == 0
        layers = [sets[np.bitwise_count(sets) == size] for size in range(problem.size)]
        shortest = _least_durations(problem, remains, layers, run)
        weights = around_sum(remains @ problem.weights, problem.size).low
        self.weight = np.ones(len(sets)) if self.is_maximum else weights
        self.rest = np.append(np.full(len(sets) - 1, np.inf), problem.objective.least_score)
        for layer in reversed(layers):
            run.check("outlook")
            for job, due_date in enumerate(problem.due_dates):
                before = layer[remains[layer, job]]
                later, duration = self.rest[before | 1 << job], shortest[before, job]
                if self.is_maximum:
                    total = down(duration + np.maximum(-due_date, later))
                else:
                    own = down(at_least_0(duration * weights[before]) - up(problem.weights[job] * due_date))
                    total = down(own + later)
                self.rest[before] = np.minimum(self.rest[before], total)

    def least_values(self, sets: Indices, finishes: Floats, costs: Floats) -> Floats:
        """Bounds on the value of any completion of these partial orders."""
        later = down(at_least_0(self.weight[sets] * finishes) + self.rest[sets])
        values: Floats = later if self.is_maximum else down(costs + later)
        return values


def _least_durations(problem: RoundedProblem, remains: np.ndarray, layers: list[Indices], run: Run) -> Floats:
    """By set and next job, from an interval that holds the finish of every order of the set."""
    assert problem.shape is not None
    tables, ranges = problem.shape.tables, problem.shape.ranges
    assert tables is not None
    earliest, latest = np.full(len(remains), np.inf), np.full(len(remains), -np.inf)
    earliest[:1], latest[:1] = problem.start
    done, shortest = ~remains @ problem.instance.basic_times, np.zeros(remains.shape)
    for position, layer in enumerate(layers):
        run.check("outlook")
        rows, jobs = np.nonzero(remains[layer])
        before, releases = layer[rows], Interval._make(end[jobs] for end in problem.releases)
        starts = maximum(Interval(earliest[before], latest[before]), releases)
        durations = tables.durations(jobs, position, starts, tables.sum_of_times(done[before]))
        shortest[before, jobs] = np.fmax(
            durations.low, 0.0 if ranges is None else ranges.shortest[position, jobs]
        )
        low, high = add(starts, durations)  # both are NaN where the duration may be undefined
        np.minimum.at(earliest, before | 1 << jobs, np.fmax(low, starts.low))
        np.maximum.at(latest, before | 1 << jobs, np.fmin(high, np.inf))
    return shortest
