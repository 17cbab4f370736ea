"""Local search for any objective: swaps and insertions, restarted from shaken copies of the best order."""

import numpy as np

from celadon.heuristics.local_search import any_objective_kernel
from celadon.heuristics.local_search.any_objective_kernel import Effort, Walk
from celadon.model.numbers.arrays import Indices
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run
from celadon.timing.costing import Costing

_STEPS_PER_ROUND = 50_000_000  # above about 450 jobs, a move spans only as far as this allows
_STEPS_PER_CALL = 3_000_000
_STEPS_IN_RESTARTS = 60_000_000
_MOST_CALLS = 2000
_SHAKES = 3


def restarts_for(size: int) -> int:
    """How many restarts so many jobs can afford."""
    return min(size * size // 4, 100, _STEPS_IN_RESTARTS // size**3)


def improve(run: Run, costing: Costing, order: Indices, restarts: int = 0) -> None:
    """Descend from an order, and then from shaken copies of the best.

    Offer each better order to the run. The same arguments give the same orders.
    """
    load_kernels(any_objective_kernel.__name__, run)
    best = _descended(run, costing, order.copy())
    run.offer(best.order)
    rng = np.random.default_rng(0)
    for _ in range(restarts):
        if run.proved:
            return
        shaken = best.order.tolist()
        for source, target in rng.integers(len(order), size=(_SHAKES, 2)).tolist():
            shaken.insert(target, shaken.pop(source))
        walk = _descended(run, costing, np.array(shaken))
        if walk.cost[-1] < best.cost[-1]:
            run.offer(walk.order)
        if walk.cost[-1] <= best.cost[-1]:  # drifting along ties is what leads off a plateau
            best = walk


def _descended(run: Run, costing: Costing, order: Indices) -> Walk:
    size = len(order)
    walk = Walk(order, *np.empty((3, size + 1)))
    effort = Effort(reach=max(2 * _STEPS_PER_ROUND // size**2, 2), steps=_STEPS_PER_CALL)
    any_objective_kernel.time_walk(costing.packed, walk)
    position = fruitless = 0
    for call in range(_MOST_CALLS):
        if call % 16 == 15:  # a long descent may be cut short
            run.offer(order)
        run.check("local search")
        position, fruitless = any_objective_kernel.go_round(costing.packed, walk, position, fruitless, effort)
        if fruitless == size:
            break
    return walk
