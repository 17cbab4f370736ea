"""The compiled passes of the smoothed look-ahead. They only choose duals: no bound rests on them."""

import math
from typing import NamedTuple

import numpy as np

from celadon.model.fields import Floats, Indices
from celadon.runtime.compiler import Matrix, ShortMatrix, inlined, kernel

_NEGLIGIBLE = 14.0  # temperatures above the best choice
_LEAST_FLOW = 1e-7


class Choices(NamedTuple):
    """What one position may do from each point of the grid of its start times."""

    jobs: Indices  # by choice
    cost: Matrix  # by point and choice: what it adds to the bound, under the unchanged duals
    landing: ShortMatrix  # likewise: the point at which it ends, on the next grid and with a fraction


class Step(NamedTuple):
    """A position under given duals. A choice is taken with a chance of ``exp(-excess / temperature)``."""

    choices: Choices
    credit: Floats  # by choice: the change to its job's dual
    values: Floats  # by point: the soft minimum of what is still to pay
    later_values: Floats  # the same on the next grid
    temperature: float


class Moments(NamedTuple):
    """How often the runs use each job."""

    counts: Matrix  # by point and job: expected from this position on
    later_counts: Matrix  # the same from the next position on
    pairs: Matrix  # by job and job: how often the first is expected before the second, over all positions
    rounding_variance: Floats  # by cell of the next grid: what comes only from landing between two points


@inlined
def _total(step: Step, point: int, choice: int) -> float:
    """What is paid from this choice on."""
    landing = step.choices.landing[point, choice]
    cell = int(landing)
    below, above = step.later_values[cell], step.later_values[cell + 1]
    later = below + (above - below) * (landing - cell)
    return float(step.choices.cost[point, choice] - step.credit[choice] + later)


@inlined
def _chance(step: Step, point: int, choice: int) -> float:
    excess = _total(step, point, choice) - step.values[point]
    return math.exp(-excess / step.temperature) if excess < _NEGLIGIBLE * step.temperature else 0.0


@kernel
def soften(step: Step, totals: Floats) -> None:
    """Set the step's `values`. `totals` is scratch space, with an entry for each choice."""
    for point in range(len(step.choices.cost)):
        least, mass = np.inf, 0.0
        for choice in range(len(step.credit)):
            totals[choice] = _total(step, point, choice)
            least = min(least, totals[choice])
        for choice in range(len(step.credit)):
            if totals[choice] - least < _NEGLIGIBLE * step.temperature:
                mass += math.exp((least - totals[choice]) / step.temperature)
        step.values[point] = least - step.temperature * math.log(mass)


@kernel
def flow_on(step: Step, flows: Floats, later_flows: Floats, occupancy: Floats) -> None:
    """Pass the chance of being at each point on to the next grid, and add up each job's chance here."""
    for point in range(len(step.choices.cost)):
        if flows[point] < _LEAST_FLOW:
            continue
        for choice in range(len(step.credit)):
            flow = flows[point] * _chance(step, point, choice)
            if flow > 0:
                landing = step.choices.landing[point, choice]
                cell = int(landing)
                later_flows[cell] += flow * (1 + cell - landing)
                later_flows[cell + 1] += flow * (landing - cell)
                occupancy[step.choices.jobs[choice]] += flow


@kernel
def count_back(step: Step, flows: Floats, moments: Moments) -> None:
    """Set the `counts` from the `later_counts`, and add this position's part to the other moments.

    `flows` is the chance of being at each point.
    """
    size = len(moments.pairs)
    for point in range(len(step.choices.cost)):
        counts = moments.counts[point]
        for other in range(size):
            counts[other] = 0.0
        if flows[point] < _LEAST_FLOW:
            continue
        for choice in range(len(step.credit)):
            chance = _chance(step, point, choice)
            if chance > 0:
                job, landing = step.choices.jobs[choice], step.choices.landing[point, choice]
                cell, flow = int(landing), flows[point] * chance
                fraction = landing - cell
                moments.rounding_variance[cell] += flow * fraction * (1 - fraction)
                below, above = moments.later_counts[cell], moments.later_counts[cell + 1]
                pairs = moments.pairs[job]
                for other in range(size):
                    expected = below[other] + fraction * (above[other] - below[other])
                    counts[other] += chance * expected
                    pairs[other] += flow * expected
                counts[job] += chance
