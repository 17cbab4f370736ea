"""The compiled step of the look-ahead."""

import math

import numpy as np

from celadon.model.fields import Floats
from celadon.runtime.compiler import kernel


@kernel("void(f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], f8, f8, f8[::1])")
def step_back(
    starts: Floats,
    factors: Floats,
    works: Floats,
    prices: Floats,
    finishes: Floats,
    later: Floats,
    slopes: Floats,
    share: float,
    log_floor: float,
    values: Floats,
) -> None:
    """``values[g] = min over jobs of price * F(factor * starts[g] + work)``, from below.

    `later` bounds the concave function F at the ascending `finishes`. Between two of them the chord
    lies under F. Outside them, the convex bound ``exp(log_floor) * finish**share`` does.
    """
    last = len(finishes) - 1
    for point in range(last):
        slopes[point] = (later[point + 1] - later[point]) / (finishes[point + 1] - finishes[point])
    for point in range(len(starts)):
        values[point] = np.inf
    for job in range(len(factors)):
        factor, work, price, cell = factors[job], works[job], prices[job], 0
        for point in range(len(starts)):
            finish = factor * starts[point] + work
            if finishes[0] <= finish < finishes[last]:
                while finishes[cell + 1] <= finish:
                    cell += 1
                value = later[cell] + slopes[cell] * (finish - finishes[cell])
            else:
                value = math.exp(log_floor + share * math.log(finish))
            values[point] = min(values[point], price * value)
