"""An assignment solver that starts from good duals, so that most augmenting paths are short."""

from dataclasses import dataclass

import numpy as np

from celadon.exact.convex import assignment_kernel
from celadon.exact.convex.assignment_kernel import INFEASIBLE, UNASSIGNED, Matching, Paths
from celadon.exact.convex.bound import Assignment, Terms, feasible_duals
from celadon.model.numbers.arrays import Cells, Floats
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run


@dataclass
class WarmAssigner:
    """An oracle for Frank-Wolfe over the allowed cells."""

    run: Run
    terms: Terms
    allowed: Cells
    last_duals: Floats | None = None

    def __call__(self, costs: Floats) -> Assignment | None:
        load_kernels(assignment_kernel.__name__, self.run)
        size = len(costs)
        duals = np.zeros(size)
        if self.terms.instance.p0 is not None:
            assignment_kernel.guess_duals(costs, self.terms.ascending, np.zeros(size), duals)
        costs = np.where(self.allowed, costs, np.inf)
        if self.last_duals is not None:
            duals = max(
                duals, self.last_duals, key=lambda start: (costs - start).min(axis=1).sum() + start.sum()
            )
            duals = duals.copy()
        matching = Matching(
            job_at=np.full(size, UNASSIGNED), position_of=np.full(size, UNASSIGNED), duals=duals
        )
        paths = Paths(
            distance=np.empty(size), open_dual=np.empty(size), came_from=np.empty(size, dtype=np.intp)
        )
        position = 0
        while position < size:
            self.run.check("convex bound")
            position = assignment_kernel.augment(costs, position, matching, paths)
            if position == INFEASIBLE:
                return None
        self.last_duals = duals
        return feasible_duals(costs, matching.job_at, duals)
