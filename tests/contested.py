"""Small instances of any objective, on which the bounded search is made to work for its answer."""

import numpy as np

from celadon import Instance, solve

from oracle import OBJECTIVES, Definition, awkward_instance
from support import bounded_with, poorly_started

# With these a search must branch, or has nothing but its rules of dominance.
WAYS = [
    {},
    {"state_cap": 1},
    {"looks_ahead": False},
    {"state_cap": 3},
    {"state_cap": 20, "looks_ahead": False},
]


def field_like(seed, size, objective):
    """Often with few distinct numbers, so that jobs precede one another and states tie."""
    rng = np.random.default_rng([seed, size])
    times = rng.integers(1, rng.choice([4, 20, 100]) + 1, size)
    rates = [np.zeros(size), rng.uniform(0, 0.1, size), rng.uniform(0, 1, size), rng.integers(0, 2, size) / 8]
    numbers = {
        "basic_times": times,
        "rates": rates[rng.integers(4)],
        "learning_index": rng.choice([0, -0.07, -0.32, -0.5, 0.2]),
    }
    if rng.random() < 0.25:
        numbers["release_dates"] = rng.integers(0, times.sum() // 2 + 1, size)
    if "weighted" in objective:
        numbers["weights"] = rng.integers(1, rng.choice([3, 11]), size)
    if "completion" not in objective and objective != "makespan":
        makespan = solve(
            Instance(**{key: numbers[key] for key in numbers if key != "weights"}), "shortest-first"
        ).makespan
        numbers["due_dates"] = (rng.uniform(0.2, rng.choice([0.6, 1.1]), size) * makespan).round()
    return Instance(objective=objective, **numbers)


def disagreement(seed):
    """None, or how `bounded` differs from `dp` on this seed's instance."""
    objective, way = OBJECTIVES[seed % 8], WAYS[seed // 8 % 5]
    is_awkward, largest = seed // 40 % 3 == 0, 6 if "state_cap" in way else 11
    rng = np.random.default_rng(seed)
    instance = (
        awkward_instance(seed, int(rng.integers(1, 7)), objective)
        if is_awkward
        else field_like(seed, int(rng.integers(4, largest + 1)), objective)
    )
    with poorly_started():
        found = bounded_with(instance, **way)
    optimum = solve(instance, "dp").value
    scale = Definition(instance).divisor(found.order)
    if (
        found.status != "optimal"
        or found.value > optimum + 1e-9 * scale
        or found.lower_bound > optimum + 1e-12 * scale
    ):
        return f"seed {seed}: {found.status} {found.value} above {found.lower_bound}, but dp has {optimum}"
    return None
