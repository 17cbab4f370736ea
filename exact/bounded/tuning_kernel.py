"""The compiled passes of the smoothed look-ahead. They only choose prices: no bound rests on them.

A run is at a *spot*: a point of the grid, and a column that says whether that point's best job is barred,
because it has just been taken.
"""

import math
from typing import NamedTuple

import numpy as np

from celadon.model.numbers.arrays import Floats, Indices
from celadon.runtime.compiler import Matrix, ShortMatrix, inlined, kernel

_NEGLIGIBLE = 14.0  # temperatures above the best choice
LEAST_FLOW = 1e-7


class Choices(NamedTuple):
    """What one position may do from each point of the grid of its start times."""

    jobs: Indices  # by choice
    cost: Matrix  # by point and choice: what it adds to the bound, under the unchanged prices
    landing: ShortMatrix  # likewise: the point at which it ends, on the next grid and with a fraction


class Values(NamedTuple):
    by_spot: Floats  # at 2 * point + column: the soft minimum of what is still to pay
    best: Indices  # by point: the job that may be barred, or -1


class Step(NamedTuple):
    """A position under given prices. A choice is taken with a chance of ``exp(-excess / temperature)``."""

    choices: Choices
    credit: Floats  # by choice: the change to its job's price
    values: Values
    later: Values  # on the next grid
    temperature: float
    bars_repeats: bool


class Moments(NamedTuple):
    """How often the runs use each job."""

    counts: Matrix  # by spot and job: expected from this position on
    later_counts: Matrix  # the same from the next position on
    pairs: Matrix  # by job and job: how often the first is expected before the second, over all positions
    rounding_variance: Floats  # by later spot: what comes only from landing between it and the next point


class _Landing(NamedTuple):
    below: int  # a spot
    above: int
    fraction: float  # the chance of the second


@inlined
def _landing(step: Step, point: int, choice: int) -> _Landing:
    landing, job = step.choices.landing[point, choice], step.choices.jobs[choice]
    cell = int(landing)
    below = 2 * cell + (step.later.best[cell] == job)
    above = 2 * cell + 2 + (step.later.best[cell + 1] == job)
    return _Landing(below, above, float(landing) - cell)


@inlined
def _unbarred_total(step: Step, point: int, choice: int) -> float:
    """No more than `_total`, and quicker. They are equal unless repeats are barred."""
    landing = step.choices.landing[point, choice]
    cell = np.uint32(landing)
    below, above = step.later.by_spot[cell + cell], step.later.by_spot[cell + cell + np.uint32(2)]
    return float(
        step.choices.cost[point, choice] - step.credit[choice] + below + (above - below) * (landing - cell)
    )


@inlined
def _total(step: Step, point: int, choice: int) -> float:
    """What is paid from this choice on."""
    landing = _landing(step, point, choice)
    below, above = step.later.by_spot[landing.below], step.later.by_spot[landing.above]
    later = below + (above - below) * landing.fraction
    return float(step.choices.cost[point, choice] - step.credit[choice] + later)


@inlined
def chance_of(step: Step, spot: int, choice: int) -> float:
    """That a run at this spot takes this choice."""
    if _unbarred_total(step, spot >> 1, choice) - step.values.by_spot[spot] >= _NEGLIGIBLE * step.temperature:
        return 0.0
    if spot & 1 and step.values.best[spot >> 1] == step.choices.jobs[choice]:
        return 0.0
    excess = _total(step, spot >> 1, choice) - step.values.by_spot[spot]
    return math.exp(-excess / step.temperature) if excess < _NEGLIGIBLE * step.temperature else 0.0


@inlined
def _weight(totals: Floats, count: int, least: float, temperature: float) -> float:
    weight = 0.0
    for choice in range(count):
        if totals[choice] - least < _NEGLIGIBLE * temperature:
            weight += math.exp((least - totals[choice]) / temperature)
    return weight


@inlined
def _soften_with_bar(step: Step, point: int, totals: Floats) -> None:
    least, second, best, others = np.inf, np.inf, 0, 0.0
    for choice in range(len(step.credit)):
        total = totals[choice] = _total(step, point, choice)
        second = min(second, max(total, least))
        if total < least:
            least, best = total, choice
    if second < np.inf:
        totals[best] = np.inf
        others = _weight(totals, len(step.credit), second, step.temperature)
        step.values.best[point] = step.choices.jobs[best]
        step.values.by_spot[2 * point + 1] = second - step.temperature * math.log(others)
        others *= math.exp((least - second) / step.temperature)
    step.values.by_spot[2 * point] = least - step.temperature * math.log1p(others)


@kernel
def soften(step: Step, totals: Floats) -> None:
    """Set the step's `values`. `totals` is scratch space, with an entry for each choice."""
    for point in range(len(step.choices.cost)):
        if step.bars_repeats:
            _soften_with_bar(step, point, totals)
            continue
        least = np.inf
        for choice in range(len(step.credit)):
            totals[choice] = _unbarred_total(step, point, choice)
            least = min(least, totals[choice])
        weight = _weight(totals, len(step.credit), least, step.temperature)
        step.values.by_spot[2 * point] = least - step.temperature * math.log(weight)


@kernel
def flow_on(step: Step, flows: Floats, later_flows: Floats, occupancy: Floats) -> None:
    """Pass the chance of being at each spot on to the next grid, and add up each job's chance here."""
    for spot in range(0, 2 * len(step.choices.cost), 1 if step.bars_repeats else 2):
        if flows[spot] < LEAST_FLOW:
            continue
        for choice in range(len(step.credit)):
            flow = flows[spot] * chance_of(step, spot, choice)
            if flow > 0:
                landing = _landing(step, spot >> 1, choice)
                later_flows[landing.below] += flow * (1 - landing.fraction)
                later_flows[landing.above] += flow * landing.fraction
                occupancy[step.choices.jobs[choice]] += flow


@kernel
def count_back(step: Step, flows: Floats, moments: Moments) -> None:
    """Set the `counts` from the `later_counts`, and add this position's part to the other moments.

    `flows` is the chance of being at each spot.
    """
    size = len(moments.pairs)
    for spot in range(0, 2 * len(step.choices.cost), 1 if step.bars_repeats else 2):
        counts = moments.counts[spot]
        for other in range(size):
            counts[other] = 0.0
        if flows[spot] < LEAST_FLOW:
            continue
        for choice in range(len(step.credit)):
            chance = chance_of(step, spot, choice)
            if chance > 0:
                job, landing = step.choices.jobs[choice], _landing(step, spot >> 1, choice)
                flow, fraction = flows[spot] * chance, landing.fraction
                if not (landing.below | landing.above) & 1:
                    moments.rounding_variance[landing.below] += flow * fraction * (1 - fraction)
                below, above = moments.later_counts[landing.below], moments.later_counts[landing.above]
                pairs = moments.pairs[job]
                for other in range(size):
                    expected = below[other] + fraction * (above[other] - below[other])
                    counts[other] += chance * expected
                    pairs[other] += flow * expected
                counts[job] += chance
