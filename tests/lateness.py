"""The maximum lateness where deterioration makes the makespan huge, and a few early jobs decide."""

import json

import numpy as np

from celadon import Instance, check_result, solve

from oracle import Definition
from support import bounded_with, poorly_started

METHODS = ["auto", "dp", "bounded", "enumerate", "edd", "shortest-first", "local-search"]


def far_instance(seed):
    """Some jobs grow fast, up to a makespan of 1e30. Most of those are due far off, and some just in time."""
    rng = np.random.default_rng([seed, 24])
    size, growing = int(rng.integers(4, 7)), int(rng.integers(1, 4))
    rates = rng.integers(0, 3, size) / 10
    rates[:growing] = (10 ** rng.uniform(0, 28 / growing, growing)).round()
    numbers = {
        "basic_times": rng.integers(1, 21, size),
        "rates": rates,
        "learning_index": rng.choice([0, 0, -1, -0.3, 0.2]),
        "release_dates": rng.integers(0, 20, size) * (rng.random() < 0.5),
        "start": rng.choice([0, 0, 2]),
    }
    due_dates = rng.integers(-5, 60, size).astype(float)
    due_dates[:growing] = rng.choice([1e35, 1e35, 1e20, 1e12], growing)
    if rng.random() < 0.25:
        due_dates[0] = float(Definition(Instance(**numbers)).figures(range(size)[::-1])[0][-1])
    return Instance(**numbers, due_dates=due_dates, objective="max-lateness")


def results_for(instance):
    with poorly_started():
        yield bounded_with(instance, certificate=True)
    yield from (solve(instance, method, workers=1) for method in METHODS)


def faults_on(seed):
    """Each false status, bound or verdict, against every order timed from the definition."""
    instance, faults = far_instance(seed), []
    definition = Definition(instance)
    values = definition.values()
    optimum = min(values.values())
    for result in results_for(instance):
        excess, divisor = float(values[result.order] - optimum), definition.divisor(result.order)
        if excess > (result.gap + 1e-12) * divisor or (
            result.status == "optimal" and excess > 1e-9 * divisor
        ):
            faults.append(f"seed {seed}: {result} is {excess:g} above the optimum")
        if result.method in ("dp", "bounded", "enumerate") and result.status != "optimal":
            faults.append(f"seed {seed}: {result} is not proved")
        check = check_result(json.loads(result.to_json()))
        if check.verdict != "verified" or (check.optimality_verified and excess > 1e-9 * divisor):
            faults.append(f"seed {seed}: {result}: {check.summary} {check.problems}")
    return faults
