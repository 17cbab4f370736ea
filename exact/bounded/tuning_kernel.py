"""The compiled passes of the smoothed look-ahead. They only choose duals: no bound rests on them.

From grid point g, choice c costs ``steps[g, c] - credits[c]`` and lands at ``landings[g, c]``, a
fractional grid point of the next position. Choices are weighted by ``exp(-total / temperature)``.
"""

import math

import numpy as np
from numpy.typing import NDArray

from celadon.model.fields import Floats, Indices
from celadon.runtime.compiler import kernel

Landings = NDArray[np.float32]

_NEGLIGIBLE = 14.0  # temperatures above the best choice
_LEAST_FLOW = 1e-7


@kernel("f8(f8[::1], f4)")
def _between(values: Floats, landing: float) -> float:
    cell = int(landing)
    return float(values[cell] + (values[cell + 1] - values[cell]) * (landing - cell))


@kernel("void(f8[:, ::1], f4[:, ::1], f8[::1], f8[::1], f8, f8[::1], f8[::1])")
def soften(
    steps: Floats,
    landings: Landings,
    credits: Floats,
    later: Floats,
    temperature: float,
    totals: Floats,
    values: Floats,
) -> None:
    """Set each grid point's soft minimum. `totals` is scratch space."""
    for point in range(len(steps)):
        least, weight = np.inf, 0.0
        for choice in range(len(credits)):
            totals[choice] = steps[point, choice] - credits[choice] + _between(later, landings[point, choice])
            least = min(least, totals[choice])
        for choice in range(len(credits)):
            if totals[choice] - least < _NEGLIGIBLE * temperature:
                weight += math.exp((least - totals[choice]) / temperature)
        values[point] = least - temperature * math.log(weight)


@kernel("void(f8[:, ::1], f4[:, ::1], f8[::1], f8[::1], f8, f8[::1], f8[::1], f8[::1], f8[::1])")
def flow_on(
    steps: Floats,
    landings: Landings,
    credits: Floats,
    later: Floats,
    temperature: float,
    values: Floats,
    flows: Floats,
    later_flows: Floats,
    taken: Floats,
) -> None:
    """Pass the probability of each grid point on to the next position, and add up each choice's."""
    for point in range(len(steps)):
        if flows[point] < _LEAST_FLOW:
            continue
        for choice in range(len(credits)):
            landing = landings[point, choice]
            excess = steps[point, choice] - credits[choice] + _between(later, landing) - values[point]
            if excess < _NEGLIGIBLE * temperature:
                flow, cell = flows[point] * math.exp(-excess / temperature), int(landing)
                later_flows[cell] += flow * (1 + cell - landing)
                later_flows[cell + 1] += flow * (landing - cell)
                taken[choice] += flow


@kernel(
    "void(f8[:, ::1], f4[:, ::1], f8[::1], f8[::1], f8, f8[::1], f8[::1], intp[::1], f8[:, ::1], f8[:, ::1], "
    "f8[:, ::1], f8[::1])"
)
def count_back(
    steps: Floats,
    landings: Landings,
    credits: Floats,
    later: Floats,
    temperature: float,
    values: Floats,
    flows: Floats,
    jobs: Indices,
    later_counts: Floats,
    counts: Floats,
    pairs: Floats,
    blurs: Floats,
) -> None:
    """Set how often each job is expected from each grid point on, and add to the expected `pairs` of jobs.

    `blurs` gathers the variance that comes only from landing between two grid points.
    """
    for point in range(len(steps)):
        for other in range(len(pairs)):
            counts[point, other] = 0.0
        if flows[point] < _LEAST_FLOW:
            continue
        for choice in range(len(credits)):
            landing = landings[point, choice]
            excess = steps[point, choice] - credits[choice] + _between(later, landing) - values[point]
            if excess < _NEGLIGIBLE * temperature:
                chance, cell, job = math.exp(-excess / temperature), int(landing), jobs[choice]
                flow, upper = flows[point] * chance, landing - cell
                blurs[cell] += flow * upper * (1 - upper)
                below, above, row, paired = (
                    later_counts[cell],
                    later_counts[cell + 1],
                    counts[point],
                    pairs[job],
                )
                for other in range(len(pairs)):
                    expected = below[other] + upper * (above[other] - below[other])
                    row[other] += chance * expected
                    paired[other] += flow * expected
                row[job] += chance
