"""Laws that round a line in t. What is shown of them must hold at every time that is tried."""

import math
import random
from fractions import Fraction
from itertools import pairwise, permutations

import numpy as np
import pytest

from celadon import Instance, solve
from celadon.model.formulas.intervals import Interval, of_fraction
from celadon.model.formulas.parsing import parse
from celadon.model.formulas.slopes import change_of
from celadon.model.problem.traits import traits_of

FUNCTIONS = {"floor": math.floor, "ceil": math.ceil, "min": min, "max": max, "abs": abs}
PHASE = "(t - (up + down)*floor(t/(up + down)))"
WAIT = "((up + down)*ceil(t/(up + down)) - t)"

MONOTONE = [
    f"p + (0 if {PHASE} + p <= up else up + down - {PHASE})",
    f"p + t/8 if {PHASE} + p <= up else p + t/8 + (up + down)*(1 + floor(t/(up + down))) - t",
    f"p / r + {WAIT}",
    "p + up*ceil((t - down)/up) + down - t",
    "p - up*floor(-t/up) - t",
    f"p + (up + down - {PHASE} if {PHASE} >= up else 0)",
    f"p + min({PHASE}, up + down - {PHASE})",
    f"p + {WAIT}/2 + 3*floor(t/7)",
]
NOT_MONOTONE = [
    f"p + {PHASE}",
    f"p + 2*{WAIT}",
    f"p + (0 if {PHASE} + p <= up else up + down + 1 - {PHASE})",
    f"p + (down if {PHASE} + p > up else 0)",
    f"p + {WAIT} + ceil(t/(up + down)) - floor(t/(up + down))",
]


def exactly(text, **numbers):
    return eval(text, FUNCTIONS | {name: Fraction(each) for name, each in numbers.items()})


def stopping(law, times, **others):
    parameters = {name: value for name, value in {"up": 24, "down": 5}.items() if name in law}
    return Instance(basic_times=times, law=law, parameters=parameters, **others)


@pytest.mark.parametrize("law", MONOTONE + NOT_MONOTONE)
def test_a_periodic_law_is_shown_monotone_if_it_is(law):
    times = [Fraction(quarter, 4) for quarter in range(8, 250)]
    finishes = [t + exactly(law, t=t, p=9, r=2, up=24, down=5) for t in times]
    assert (finishes == sorted(finishes)) == (law in MONOTONE)
    assert traits_of(stopping(law, [9, 2, 17, 13, 21, 6, 11, 30])).is_monotone == (law in MONOTONE)


@pytest.mark.parametrize("law", MONOTONE)
def test_the_dp_solves_it(law):
    times = [9, 2, 17, 13, 21]

    def total_completion(order):
        finishes = [0]
        for position, time in enumerate(order, start=1):
            finishes.append(finishes[-1] + exactly(law, t=finishes[-1], p=time, r=position, up=24, down=5))
        return sum(finishes)

    result = solve(stopping(law, times, objective="total-completion"), "dp")
    assert result.status == "optimal"
    assert result.value == pytest.approx(min(map(total_completion, permutations(times))), rel=1e-13)


def random_periodic_formula(rng):
    length, shift = rng.choice(["q", "(q + p)", "(-q)", "3", "(p - q)"]), rng.choice(["0", "0", "p", "1"])
    line = f"(t - {shift}) / {length}"

    def part(depth):
        rounded = f"{rng.choice(['floor', 'ceil'])}({line})"
        phase = f"(t - {shift} - {length}*{rounded})"
        if depth == 0:
            return rng.choice([phase, phase, phase, rounded, "t", "p", "q", "floor(t / 2)"])
        x, y, z = (part(rng.randrange(depth)) for _ in range(3))
        relation = rng.choice(["<", "<=", ">", "=="])
        forms = [f"{x} + {y}", f"{x} - {y}", f"{x} * {y}", f"{x} / (1 + abs({y}))", f"max({x}, {y})"]
        forms += [f"{x} if {z} {relation} {limit} else {y}" for limit in ("p", 0)]
        return f"({rng.choice(forms)})"

    return part(rng.randint(1, 3))


def assert_enclosed(seed):
    """Returns whether the slope is bounded on one side."""
    rng = random.Random(seed)
    text, unit = random_periodic_formula(rng), rng.choice([1, 2, 10])
    p, q = (Fraction(each, unit) for each in rng.sample(range(1, 6), 2))
    first, step = Fraction(rng.randrange(12), unit), Fraction(1, rng.choice([1, 2, 4]) * unit)
    grid = [first + count * step for count in range(rng.choice([3, 9, 25]))]
    # Every edge is on the grid, so these are the times just before and after each.
    near = (t + side * Fraction(1, 10**9) for t in grid for side in (-1, 0, 1))
    times = [t for t in near if grid[0] <= t <= grid[-1]]
    span = Interval(of_fraction(grid[0]).low, of_fraction(grid[-1]).high)
    value, slope = change_of(parse(text, "It"), "t", {"p": of_fraction(p), "q": of_fraction(q), "t": span})
    if not value.is_known:
        return False
    points = [(t, exactly(text.replace("(1 +", "(one +"), t=t, p=p, q=q, one=1)) for t in times]
    assert all(float(value.low) <= y <= float(value.high) for _, y in points), (text, p, q, span)
    for (s, x), (t, y) in pairwise(points):
        assert float(slope.low) <= (y - x) / (t - s) <= float(slope.high), (text, p, q, span)
    return bool(np.isfinite(slope).any())


def test_values_and_difference_quotients_lie_within_their_enclosures():
    assert sum(map(assert_enclosed, range(50))) > 20
