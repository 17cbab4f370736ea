"""Random instances inside each case. They range over many decades, and keep close to every boundary.

A claim that fails at all tends to fail where several of its inequalities are nearly tight at once. So
each draw first picks how tight it will be, and then meets all its inequalities about that narrowly.
"""

import math
from typing import Literal

import numpy as np
from numpy.random import Generator

from celadon.heuristics.constructive.beta import power_steps
from celadon.model.numbers.arrays import Floats
from celadon.model.problem.instance import Instance
from celadon.verify.claims.samplers import CLOSEST, few_jobs, index_between, log_uniform, spread_rates

Reading = Literal["printed", "repaired", "reversed"]


def _shares(rng: Generator, size: int) -> Floats:
    """Numbers in (0, 1): anywhere, or near either end."""
    near = np.exp(rng.uniform(math.log(CLOSEST), 0, size))
    ways = [rng.uniform(CLOSEST, 1, size), near, 1 - near + 1e-12]
    shares: Floats = np.choose(rng.choice(3, size, p=rng.dirichlet([1, 1, 1])), ways) * (1 - CLOSEST)
    return shares


def _with_largest(rng: Generator, rest: Floats) -> Floats:
    largest = rest.max(initial=0.0) or 1.0
    return rng.permutation(np.append(rest, largest * (1 + log_uniform(rng, 1e-3, 100))))


def gl1_index(rng: Generator, size: int) -> float:
    return index_between(rng, -9, -1, closed=True)


def gl1_rates(rng: Generator, size: int, index: float) -> Floats:
    return spread_rates(rng, size)


def gl2_index(rng: Generator, size: int) -> float:
    return index_between(rng, -1 / (math.e * size), 0)


def gl2_rates(rng: Generator, size: int, index: float) -> Floats:
    return _with_largest(rng, _shares(rng, size - 1) * 2**-index / size)


def moderate_index(rng: Generator, size: int) -> float:
    return index_between(rng, -1, 0)


def gl4_rates(rng: Generator, size: int, index: float) -> Floats:
    return _with_largest(rng, log_uniform(rng, 1e-6, 1e3) + _shares(rng, size - 1) * 2**-index / size)


def gl3_rates(rng: Generator, size: int, index: float, reading: Reading = "printed") -> Floats:
    if size < 3:
        return spread_rates(rng, size)
    exponent = -index
    closest = max(CLOSEST, 1e-13 * size / exponent)  # or rounding the rates would undo their spacing
    loosest = max(log_uniform(rng, 1e-3, 100), 10 * closest)
    tightest = closest if rng.random() < 0.3 else loosest / 10
    slacks = 1 + np.exp(rng.uniform(math.log(tightest), math.log(loosest), size))
    beta = (4 / exponent - 4) * slacks[0]
    # Position i forces job 2's hand once beta * excesses[i - 3] reaches 1, which is a boundary too.
    excesses = np.arange(3.0, size + 1) ** exponent - 2**exponent - 1
    if excesses[-1] > 0 and rng.random() < 0.5:
        beta = max(beta, 1 / excesses[-1] / slacks[0] ** rng.choice([1, -1], p=[0.8, 0.2]))
    steps = beta * power_steps(size, exponent) * slacks[2:]
    if rng.random() < 0.4:  # one wide step among tight ones
        steps[rng.integers(len(steps))] *= log_uniform(rng, 1, 100)
    later = np.cumsum(steps)
    least = 2**exponent * beta * slacks[1] if reading == "repaired" else 0.0
    below_all = log_uniform(rng, 1e-7, 1) * later[0]
    near_another = rng.choice(later) * slacks[1] ** rng.choice([1, -1])
    second = near_another if rng.random() < 0.4 else below_all
    forced = later[beta * excesses >= 1]
    if forced.size and reading == "reversed":
        second = min(second, forced[0])
    elif forced.size:
        second = later[-1] * rng.choice([1, slacks[1]], p=[0.1, 0.9])
    return _with_largest(rng, np.append(later, max(second, least)))


CASES = {
    "GL1": (gl1_index, gl1_rates),
    "GL2": (gl2_index, gl2_rates),
    "GL3": (moderate_index, gl3_rates),
    "GL4": (moderate_index, gl4_rates),
}


def in_case(name: str, rng: Generator) -> Instance:
    """A few jobs inside one of `CASES`."""
    size, (draw_index, draw_rates) = few_jobs(rng), CASES[name]
    index = draw_index(rng, size)
    return Instance(draw_rates(rng, size, index), learning_index=index)


def in_gl3(reading: Reading, rng: Generator) -> Instance:
    """A few jobs inside GL3 under one of its readings."""
    size = few_jobs(rng)
    index = moderate_index(rng, size)
    return Instance(gl3_rates(rng, size, index, reading), learning_index=index)
