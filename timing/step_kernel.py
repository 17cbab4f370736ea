"""What a job does to the time and to the cost, for the kernels that serve every objective.

A *label* is a finish and a cost. Both are optimistic: neither is above its true value, except that a cost
may carry the relative rounding of its own sum.
"""

from typing import NamedTuple

from celadon.model.numbers.arrays import Floats
from celadon.model.problem.objective import Objective
from celadon.runtime.compiler import Matrix, inlined
from celadon.timing.formula_kernel import Formula, earliest_finish

LATENESS, TARDINESS, TARDY = range(3)  # the forms of cost
DEFAULT, TABLES, FORMULA = range(3)  # how a law is held


class Lines(NamedTuple):
    """By position and job: a start at t gives the finish ``factor * t + work``. Both are rounded down."""

    factors: Matrix
    works: Matrix


class Timing(NamedTuple):
    """A law. What its kind does not use is empty."""

    kind: int
    basic_times: Floats  # this and the next two are by job
    rates: Floats
    release_dates: Floats
    effects: Floats  # by position: r**a
    least_effects: Floats  # by position: the least there or later
    lines: Lines
    least_lines: Lines  # under a typed law's finish in this position, and in every later one
    formula: Formula
    shrink: float  # a factor below 1 that outweighs one job's rounding, or 1 where nothing is rounded


class Problem(NamedTuple):
    charge: int
    timing: Timing
    weights: Floats  # by job
    due_dates: Floats  # rounded up
    start: float
    no_cost: float  # of the empty schedule


def charge_of(objective: Objective) -> int:
    """The objective's form of cost, as the kernels know it. A finish is a tardiness with a due date of 0."""
    if objective.is_maximum:
        return LATENESS
    return TARDY if objective.counts_jobs else TARDINESS


@inlined
def _by_default_law(timing: Timing, job: int, effect: float, start: float) -> float:
    return float((start + (timing.basic_times[job] + timing.rates[job] * start) * effect) * timing.shrink)


@inlined
def _on_line(lines: Lines, job: int, position: int, start: float) -> float:
    return float(lines.factors[position, job] * start + lines.works[position, job])


@inlined
def finish_of(timing: Timing, job: int, position: int, free: float, done: float) -> float:
    """When a job ends if the machine is `free` from then on, and the basic times before it sum to `done`."""
    start = max(free, timing.release_dates[job])
    if timing.kind == DEFAULT:
        return _by_default_law(timing, job, timing.effects[position], start)
    if timing.kind == TABLES:
        return _on_line(timing.lines, job, position, start) * timing.shrink
    return earliest_finish(timing.formula, job, position, start, done)


@inlined
def soonest_finish(timing: Timing, job: int, position: int, free: float) -> float:
    """In this position or any later one."""
    start = max(free, timing.release_dates[job])
    if timing.kind == DEFAULT:
        return _by_default_law(timing, job, timing.least_effects[position], start)
    return _on_line(timing.least_lines, job, position, start) * timing.shrink


@inlined
def charged(problem: Problem, cost: float, job: int, finish: float) -> float:
    """The cost of a schedule after one more job."""
    lateness = finish - problem.due_dates[job]
    if problem.charge == LATENESS:
        return float(max(cost, lateness))
    if problem.charge == TARDINESS:
        return float(cost + problem.weights[job] * max(lateness, 0.0))
    return float(cost + problem.weights[job] * (lateness > 0))
