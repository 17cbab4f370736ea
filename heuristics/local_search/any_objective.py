"""Local search for a named objective, where a partial schedule is one time and one cost."""

import numpy as np

from celadon.heuristics.local_search import any_objective_kernel
from celadon.heuristics.local_search.any_objective_kernel import Effort, Walk
from celadon.heuristics.local_search.restarts import Worth, descend_and_restart, go_round_until_fruitless
from celadon.model.numbers.arrays import Indices
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run
from celadon.timing.costing import Costing

_STEPS_PER_ROUND = 50_000_000  # above about 450 jobs, a move spans only as far as this allows
_STEPS_PER_CALL = 3_000_000
_STEPS_IN_RESTARTS = 60_000_000


def restarts_for(size: int) -> int:
    """How many restarts so many jobs can afford."""
    return min(size * size // 4, 100, _STEPS_IN_RESTARTS // size**3)


def improve(run: Run, costing: Costing, order: Indices, restarts: int = 0) -> None:
    """Descend from an order, and from shaken copies of the best. Offer each better order to the run."""
    load_kernels(any_objective_kernel.__name__, run)
    packed, size = costing.packed, len(order)
    effort = Effort(reach=max(2 * _STEPS_PER_ROUND // size**2, 2), steps=_STEPS_PER_CALL)

    def descend(order: Indices) -> Worth:
        walk = Walk(order, *np.empty((3, size + 1)))
        any_objective_kernel.time_walk(packed, walk)
        go_round_until_fruitless(
            run, order, lambda at, count: any_objective_kernel.go_round(packed, walk, at, count, effort)
        )
        return (walk.cost[-1],)

    descend_and_restart(run, descend, order, restarts)
