"""Problems for the bounded search with typed sums, deadlines and precedences."""

import random
import warnings
from decimal import Decimal

import numpy as np

from celadon import CeladonWarning, Instance, check_result
from celadon.runtime.run import Run
from celadon.verify.results.hints import Wrong, nodes_of
from celadon.verify.results.replay import order_below

from contested import WAYS
from forgery import claimed_optimal, random_tolls, tampered
from support import bounded_with, poorly_started
from twist_formulas import DEFAULT_LAW, NAMED_OBJECTIVES
from twists import Definition, _dates_near, _numbers, assert_true_to

SUMS = (
    "sum(w * C**2)",
    "sum(C**3)",
    "sum(w * sqrt(C))",
    "sum(w * (1 - exp(-C / (1 + total))))",
    "sum(w * max(C - d, 0)**2)",
    "sum(w * ceil(C / 5))",
    "sum(w * (C >= d))",
    "sum(C - release)",
    "sum(C - d)",
    "sum(mine * (C > d))",
    "sum((1 - mine) * w * C)",
    "0.3 * sum(C) + 0.7 * sum(w * max(C - d, 0))",
)
_LAWS = (*[DEFAULT_LAW] * 4, "p * max(r**a, 0.7)", "p + rate * max(t - d, 0)", "p + b * sqrt(t)")


def rising_instance(seed, size):
    """With twins and ties, and with deadlines that are loose, just met, just missed or out of reach."""
    rng = random.Random(f"rising {seed} {size}")
    is_typed = rng.random() < 0.6
    record = {"law": rng.choice(_LAWS), "objective": rng.choice(SUMS if is_typed else list(NAMED_OBJECTIVES))}
    record |= _numbers(rng, size, " ".join(record.values()))
    if rng.random() < 0.4:  # equal rates let jobs precede one another
        record["rates"] = [record["rates"][0]] * size
    has_deadlines, has_precedences = rng.choice([(1, 0), (0, 1), (1, 1), (0, 0)][: 3 + is_typed])
    witness = rng.sample(range(size), size)
    if has_deadlines:
        record["deadlines"] = _dates_near(rng, Definition(record), witness)
        if rng.random() < 0.4:
            record["deadlines"] = [round(each * Decimal(rng.uniform(0.8, 2))) for each in record["deadlines"]]
    if has_precedences and size > 1:
        places = [sorted(rng.sample(range(size), 2)) for _ in range(rng.randint(1, size))]
        record["precedences"] = [[str(witness[place] + 1) for place in pair] for pair in places]
    with warnings.catch_warnings(action="ignore", category=CeladonWarning):
        return Instance(**record, seed=seed)


def wide_instance(seed, size, objective, constraints=""):
    """Basic times are from 1 to 100, and one random order meets the "deadlines" and the "precedences"."""
    rng = np.random.default_rng([seed, size])
    record = {
        "basic_times": rng.integers(1, 101, size).tolist(),
        "rates": (rng.uniform(0, 0.05, size).round(3) * (seed % 2)).tolist(),
        "learning_index": -0.2,
    }
    witness = rng.permutation(size)
    finishes = np.array([float(job.C) for job in Definition(record).jobs(witness)])[witness.argsort()]
    if "w *" in objective or "weighted" in objective:
        record["weights"] = rng.integers(1, 11, size)
    if "- d" in objective or "lateness" in objective or "tard" in objective:
        record["due_dates"] = (rng.uniform(0.2, 0.8, size) * finishes.max()).round()
    if "deadlines" in constraints:
        record["deadlines"] = np.ceil(finishes + rng.uniform(0, 0.5, size) * finishes.max())
    if "precedences" in constraints:
        places = np.sort([rng.choice(size, 2, replace=False) for _ in range(size * 2 // 3)])
        record["precedences"] = (witness[places] + 1).tolist()
    return Instance(**record, objective=objective)


def hold_to_enumeration(seed):
    """From a poor start, `bounded` is right, `check` verifies it, and the replay cannot miss the optimum."""
    way = WAYS[seed % len(WAYS)]
    instance = rising_instance(seed, 1 + seed // len(WAYS) % (5 if "state_cap" in way else 7))
    definition = Definition(instance)
    optimum = definition.optimum()
    with poorly_started():
        result = bounded_with(instance, certificate=True, **way)
    assert result.status == ("infeasible" if optimum is None else "optimal"), (seed, instance)
    assert_true_to(result, optimum)
    assert check_result(result).bound_verified, (seed, instance)
    if optimum is not None:
        nodes, order = nodes_of(result.certificate, len(instance)), np.array(result.order)
        cutoffs = [float(optimum) + 1e-11 * definition.divisor(result.order) + 1e-30]
        for cutoff in cutoffs + [np.inf] * (instance.deadlines is not None):
            assert order_below(cutoff, nodes, order, Run(instance)) is not None, (seed, instance)
    return result


def forged_success(seed):
    """None if no change to the hints lets the replay miss the optimum, or a runner-up pass as optimal."""
    instance, rng = rising_instance(seed, 3 + seed % 3), np.random.default_rng(seed)
    definition, size = Definition(instance), len(instance)
    if not (values := definition.values()):
        return None
    result, least = bounded_with(instance, certificate=True), min(values.values())
    scale = definition.divisor(result.order)
    worse = [order for order in values if values[order] - least > 2e-9 * (definition.divisor(order) + 1e-20)]
    for _ in range(3):
        nodes = tampered(result.certificate["nodes"], rng, size) or [{"steps": []}]
        prices = (rng.normal(size=size) * scale / size).tolist()
        nodes[0]["steps"].append(
            {"kind": "sum", "prices": prices, "points": 30, "tolls": random_tolls(rng, size)}
        )
        if (
            worse
            and check_result(claimed_optimal(result, min(worse, key=values.get), nodes)).optimality_verified
        ):
            return "a runner-up is verified"
        try:
            tree = nodes_of({"nodes": nodes}, size)
        except Wrong:
            continue
        if order_below(float(least) + 1e-11 * scale + 1e-30, tree, np.arange(size), Run(instance)) is None:
            return "the replay misses the optimum"
    return None
