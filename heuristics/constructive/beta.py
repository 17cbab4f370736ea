"""GL3's parameter: how large a beta each choice of job 2 allows.

Job 1 has the largest rate. Once job 2 is chosen, jobs 3..n are the rest in ascending order, and
with b = -a each of them caps beta: job 3 at ``rate_3 / 3**b``, and job i + 1 at
``(rate_{i+1} - rate_i) / ((i+1)**b - i**b)``.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.problem.instance import Instance, problem_of


def largest_and_rest(instance: Instance) -> tuple[int, Indices]:
    """The job with the largest rate, and the others in ascending order. Ties keep their order."""
    keys = problem_of(instance).rates.sort_keys
    largest = int(keys.argmax())
    ascending = np.argsort(keys, kind="stable")
    return largest, ascending[ascending != largest]


def spacing_caps(rates: NDArray[Any], steps: NDArray[Any], minimum: Any = np.minimum) -> NDArray[Any]:
    """For each choice of job 2 among m >= 2 ascending rates, the least cap of jobs 3..n, in O(m).

    `steps` holds the m - 1 divisors, starting with ``3**b``. The arrays hold doubles, or balls with a
    `minimum` to match.
    """
    gaps = np.concatenate((rates[:1], rates[1:] - rates[:-1]))
    # A job below the chosen one keeps its place in the list; one above it moves down a place.
    below = minimum.accumulate(gaps[:-1] / steps)
    above = minimum.accumulate((gaps[2:] / steps[1:])[::-1])[::-1]
    across = np.concatenate((rates[1:2], rates[2:] - rates[:-2])) / steps
    caps = np.concatenate((across, below[-1:]))
    caps[1:-1] = minimum(caps[1:-1], below[:-1])
    caps[:-2] = minimum(caps[:-2], above)
    return caps


def power_steps(size: int, exponent: float) -> Floats:
    """The divisors for `size` >= 3 jobs, without cancellation."""
    positions = np.arange(2.0, size)
    steps: Floats = positions**exponent * np.expm1(exponent * np.log1p(1 / positions))
    steps[0] = 3.0**exponent
    return steps


def largest_beta(rates: Floats, learning_index: float) -> float | None:
    """The largest beta of GL3 as printed, in doubles, given the rates of jobs 2..n in ascending order."""
    exponent, size = -learning_index, len(rates) + 1
    if not 0 < exponent < 1 or size < 3:
        return None
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        caps = spacing_caps(rates, power_steps(size, exponent))
    # A job 2 below job n is allowed only while no position reaches 2**b + 1 + 1/beta.
    excess = size**exponent - 2**exponent - 1
    open_cap = (1 - 1e-9) / excess if excess > 0 else math.inf
    best = float(np.where(rates < rates[-1], np.minimum(caps, open_cap), caps).max())
    return best if best > 4 / exponent - 4 else None
