"""What a job does to the time and to the cost, for every search.

A *label* is a finish and a cost. Both are optimistic: neither is above its true value, except that a cost
may carry the relative rounding of its own sum. The plain functions here serve arrays and kernels alike.
"""

from typing import Any, NamedTuple

import numpy as np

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


class Packed(NamedTuple):
    """A problem as the kernels take it."""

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


def by_default_law(timing: Timing, job: Any, effect: float, start: Any) -> Any:
    """The finish of a job, or of an array of them, before it is rounded down."""
    return start + (timing.basic_times[job] + timing.rates[job] * start) * effect


def on_line(lines: Lines, job: Any, position: int, start: Any) -> Any:
    """The finish of a job under a linear law, or of an array of them, before it is rounded down."""
    return lines.factors[position, job] * start + lines.works[position, job]


def job_cost(charge: int, weight: Any, lateness: Any) -> Any:
    """What a job costs, or an array of them. In a maximum the weight is 1, or 0 to leave the job out."""
    if charge == LATENESS:
        return weight * lateness
    if charge == TARDINESS:
        return weight * np.fmax(lateness, 0.0)
    return weight * (lateness > 0)


@inlined
def finish_of(timing: Timing, job: int, position: int, free: float, done: float) -> float:
    """When a job ends if the machine is `free` from then on, and the basic times before it sum to `done`."""
    start = max(free, timing.release_dates[job])
    if timing.kind == DEFAULT:
        return float(by_default_law(timing, job, timing.effects[position], start) * timing.shrink)
    if timing.kind == TABLES:
        return float(on_line(timing.lines, job, position, start) * timing.shrink)
    return earliest_finish(timing.formula, job, position, start, done)


@inlined
def soonest_finish(timing: Timing, job: int, position: int, free: float) -> float:
    """The earliest that a job can end, in this position or any later one."""
    start = max(free, timing.release_dates[job])
    if timing.kind == DEFAULT:
        return float(by_default_law(timing, job, timing.least_effects[position], start) * timing.shrink)
    return float(on_line(timing.least_lines, job, position, start) * timing.shrink)


@inlined
def charged(packed: Packed, cost: float, job: int, finish: float) -> float:
    """The cost of a schedule after one more job."""
    own = job_cost(packed.charge, packed.weights[job], finish - packed.due_dates[job])
    return float(max(cost, own) if packed.charge == LATENESS else cost + own)
