"""What the priced search minimises where that is no named objective: a typed sum, or nothing at all."""

import copy
import math
from dataclasses import replace
from typing import Self

import numpy as np

from celadon.model.formulas.intervals import Interval, add
from celadon.model.numbers.arrays import Cells, Floats, Indices
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.objective import OBJECTIVES
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run
from celadon.timing import curve_kernel
from celadon.timing.costing import Costing
from celadon.timing.curves import Need, coarsest, pinned, tightened

_FIRST_ACCURACY, _FINER, _LAST_ACCURACY = 1e-5, 16, 1e-11  # of the curves, as shares of an order's cost
_COMPARED_PIECES, _MOST_COMPARED_JOBS = 256, 300
_LEAST_LATENESS = 1e-300


class CurvedCosting(Costing):
    """A sum of rising costs. Its cost is that of the curves, which count from the sum's base."""

    def __init__(self, run: Run) -> None:
        super().__init__(run.instance)
        load_kernels(curve_kernel.__name__, run)
        assert self.traits.rising_sum is not None
        self.rising, self.accuracy = self.traits.rising_sum, _FIRST_ACCURACY
        self.curves = coarsest(self.rising)
        self.packed = self.packed._replace(weights=np.zeros(self.size))

    def costs(self, jobs: Indices | int, finishes: Floats) -> Floats:
        jobs, finishes = np.broadcast_arrays(jobs, finishes)
        costs = np.empty(jobs.size)
        curve_kernel.look_up(self.curves, jobs.flatten(), finishes.flatten(), costs)
        return costs.reshape(jobs.shape)

    def cost_of(self, score: float) -> float:
        return score - self.rising.base

    def bound(self, cost: float) -> float:
        cost, base = np.float64(super().bound(max(cost, 0.0))), np.float64(self.rising.base)
        return float(add(Interval(cost, cost), Interval(base, base)).low if cost < np.inf else cost)

    def delay_costs(self, order: Indices, finishes: Floats) -> Floats:
        """The slope from a little before each finish to the end of the order."""
        before = finishes - (finishes[-1] / self.size or 1.0)
        return np.asarray(
            (self.costs(order, finishes[-1:]) - self.costs(order, before)) / (finishes[-1] - before)
        )

    def rises_faster(self) -> Cells:
        """Their costs are the same; or on each piece of a grid, i's least slope is at least j's largest."""
        rising = self.rising
        is_faster: Cells = rising.kinds[:, None] == rising.kinds
        if self.size <= _MOST_COMPARED_JOBS:
            soonest = max(rising.earliest.min(), 1e-6 * rising.latest, 1e-300)
            spread = np.geomspace(soonest, max(rising.latest, soonest), _COMPARED_PIECES)
            knots = np.unique(np.concatenate((spread, rising.earliest, [rising.latest])))
            low, high = rising.slopes(np.arange(self.size)[:, None], Interval(knots[:-1], knots[1:]))
            is_faster |= np.array([(row >= high).all(axis=1) for row in low])
        return is_faster

    def fitted_to(self, run: Run, order: Indices, finishes: Interval, is_finer: bool = False) -> Self:
        """With curves that are close to the costs within these finishes, and meet them along the order."""
        fitted, cost = copy.copy(self), self.cost_of(run.upper)
        fitted.accuracy = max(self.accuracy / _FINER, _LAST_ACCURACY) if is_finer else self.accuracy
        need = Need(finishes, cost, max(fitted.accuracy * cost / self.size, 1e-300))
        fitted.curves = tightened(run, self.rising, self.curves, need)
        by_job = self.finishes_along(order)[np.argsort(order)]
        # Under a law that is not linear, arrays and kernels may differ in the last digits.
        for share in (1.0,) if self.clock.is_linear else (1.0, 1 - 1e-13):
            fitted.curves = pinned(self.rising, fitted.curves, by_job * share)
        return fitted


class AnyOrderCosting(Costing):
    """To meet the deadlines at any cost: the maximum lateness against them, below a cutoff just above 0."""

    def __init__(self, instance: Instance) -> None:
        problem = problem_of(instance)
        statement = replace(problem.statement, objective=OBJECTIVES["max-lateness"])
        columns = {**problem.columns, "due_dates": problem.columns["deadlines"]}
        super().__init__(instance, replace(problem, statement=statement, columns=columns))

    def cutoff(self, run: Run, gap: float, earlier: float = math.inf) -> float:
        return _LEAST_LATENESS

    def bound(self, cost: float) -> float:
        """On the instance's own objective."""
        return math.inf if cost >= _LEAST_LATENESS else -math.inf
