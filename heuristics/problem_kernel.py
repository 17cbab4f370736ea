"""What a job does to the time and to the cost, for the kernels that serve every objective.

A *label* is a finish and a cost. Both are optimistic: neither is above its true value, except that a cost
may carry the relative rounding of its own sum.
"""

from typing import NamedTuple

from celadon.model.fields import Floats
from celadon.runtime.compiler import inlined

LATENESS, TARDINESS, TARDY = range(3)  # the charges of model/objective.py


class Problem(NamedTuple):
    charge: int
    basic_times: Floats  # this and the next four are by job
    rates: Floats
    weights: Floats
    due_dates: Floats  # rounded up
    release_dates: Floats
    effects: Floats  # by position: r**a
    shrink: float  # a factor below 1 that outweighs one job's rounding, or 1 where nothing is rounded
    start: float
    no_cost: float  # of the empty schedule


@inlined
def finish_of(problem: Problem, job: int, effect: float, free: float) -> float:
    """When a job ends, in a position of this effect, if the machine is `free` from then on."""
    start = max(free, problem.release_dates[job])
    return float((start + (problem.basic_times[job] + problem.rates[job] * start) * effect) * problem.shrink)


@inlined
def charged(problem: Problem, cost: float, job: int, finish: float) -> float:
    """The cost of a schedule after one more job."""
    lateness = finish - problem.due_dates[job]
    if problem.charge == LATENESS:
        return float(max(cost, lateness))
    if problem.charge == TARDINESS:
        return float(cost + problem.weights[job] * max(lateness, 0.0))
    return float(cost + problem.weights[job] * (lateness > 0))
