"""What every descent but the plain makespan's shares: going round until nothing helps, and restarting."""

from collections.abc import Callable

import numpy as np

from celadon.heuristics.constructive.precedences import within_precedences
from celadon.model.numbers.arrays import Indices
from celadon.runtime.run import Run

_MOST_CALLS = 2000
_SHAKES = 3

Worth = tuple[float, ...]  # less is better, and the first number counts first


def go_round_until_fruitless(
    run: Run, order: Indices, go_round: Callable[[int, int], tuple[int, int]]
) -> None:
    """Call a kernel that improves the order in place. It takes and returns a position and a count."""
    position = fruitless = 0
    for call in range(_MOST_CALLS):
        if call % 16 == 15:  # a long descent may be cut short
            run.offer(order)
        run.check("local search")
        position, fruitless = go_round(position, fruitless)
        if fruitless == len(order):
            return


def descend_and_restart(run: Run, descend: Callable[[Indices], Worth], order: Indices, restarts: int) -> None:
    """Descend from an order, and then from shaken copies of the best. `descend` works in place.

    Offer each better order to the run. The same arguments give the same orders.
    """
    best = order.copy()
    least = descend(best)
    run.offer(best)
    rng = np.random.default_rng(0)
    for _ in range(restarts):
        if run.proved:
            return
        jobs = best.tolist()
        for source, target in rng.integers(len(order), size=(_SHAKES, 2)).tolist():
            jobs.insert(target, jobs.pop(source))
        shaken = within_precedences(run.problem, np.array(jobs))
        if (worth := descend(shaken)) < least:
            run.offer(shaken)
        if worth <= least:  # drifting along ties is what leads off a plateau
            best, least = shaken, worth
