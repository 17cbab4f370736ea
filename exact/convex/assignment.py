"""An assignment solver that starts from good duals, so that most augmenting paths are short."""

from dataclasses import dataclass

import numpy as np

from celadon.exact.convex.bound import Assignment, Cells, Terms, feasible_duals
from celadon.model.fields import Floats
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run

KERNELS = "celadon.exact.convex.assignment_kernel"


@dataclass
class WarmAssigner:
    """An oracle for Frank-Wolfe over the allowed cells."""

    run: Run
    terms: Terms
    allowed: Cells
    last_duals: Floats | None = None

    def __call__(self, costs: Floats) -> Assignment | None:
        load_kernels(KERNELS, self.run)
        from celadon.exact.convex.assignment_kernel import INFEASIBLE, augment, guess_duals

        size = len(costs)
        duals = np.zeros(size)
        if self.terms.instance.p0 is not None:
            guess_duals(costs, self.terms.ascending, np.zeros(size), duals)
        costs = np.where(self.allowed, costs, np.inf)
        if self.last_duals is not None:
            duals = max(
                duals, self.last_duals, key=lambda start: (costs - start).min(axis=1).sum() + start.sum()
            )
            duals = duals.copy()
        job_at, position_of, position = np.full(size, -1), np.full(size, -1), 0
        scratch = np.empty(size), np.empty(size), np.empty(size, dtype=np.intp)
        while position < size:
            self.run.check("convex bound")
            position = augment(costs, position, duals, job_at, position_of, *scratch)
            if position == INFEASIBLE:
                return None
        self.last_duals = duals
        return feasible_duals(costs, job_at, duals)
