"""Results that claim too much, with hints that are changed at will and a digest that fits."""

import copy
from dataclasses import replace
from itertools import permutations

import numpy as np

from celadon import check_result, evaluate
from celadon.model.answer.certificate import sealed
from celadon.model.answer.result import figures
from celadon.model.answer.scores import score
from celadon.runtime.run import Run
from celadon.verify.results.hints import Wrong, nodes_of
from celadon.verify.results.replay import order_below

from contested import field_like
from laws import instance_under
from oracle import OBJECTIVES, awkward_instance
from support import bounded_with, poorly_started, random_instance


def small_instance(seed):
    objective, size = OBJECTIVES[seed % 8], 4 + seed % 2
    kind = seed // 8 % 5
    if kind == 0:
        return random_instance(seed // 40 + seed % 8, size)
    if kind == 1:
        return instance_under(
            ["truncated", "shortening", "step", "root", "own-index"][seed % 5], seed, size, objective
        )
    return (awkward_instance if kind == 2 else field_like)(seed, size, objective)


def claimed_optimal(result, order, nodes):
    value = score(result.instance, np.array(order))
    forged = replace(result, **figures(result.instance, np.array(order), value, value))
    return replace(forged, certificate=sealed({"version": 2, "nodes": nodes}, forged))


def random_tolls(rng, size):
    """On every pair of jobs, whether or not it is a precedence. Some slopes are negative."""
    pairs = [list(pair) for pair in permutations(range(size), 2)]
    slopes = rng.normal(1, 1, (len(pairs), 3)) * 10.0 ** rng.choice([-2, 0, 1, 2, 30, 280])
    times = rng.uniform(0.1, 1, 4).cumsum() * 10.0 ** rng.choice([0, 1, 2])
    return {"pairs": pairs, "times": times.tolist(), "slopes": slopes.tolist()}


def random_step(rng, size):
    def numbers():
        return (rng.normal(size=size) * 10.0 ** rng.choice([-9, -2, 0, 1, 2, 30, 280])).tolist()

    table = {"prices": numbers(), "points": int(rng.choice([2, 5, 60])), "charged": int(rng.integers(size))}
    grid = {"centres": numbers(), "widths": numbers()} if rng.random() < 0.5 else {}
    cut = {"kind": "cut", "shares": np.abs(numbers()).tolist(), "duals": numbers()}
    if rng.random() < 0.5:
        table["tolls"] = random_tolls(rng, size)
    return [cut, {"kind": "sum", **table, **grid}, {"kind": "product", **table, **grid}][rng.integers(3)]


def tampered(nodes, rng, size):
    nodes = copy.deepcopy(nodes)
    node = nodes[rng.integers(len(nodes))]
    match rng.integers(6):
        case 0:  # a leaf is dropped
            nodes.pop()
        case 1:  # a price is changed
            for step in node["steps"]:
                prices = step.get("prices") or step["duals"]
                prices[rng.integers(size)] += float(rng.normal() * 10 ** rng.uniform(-6, 3))
        case 2:  # a branch is to leave a hole
            split = {"position": int(rng.integers(size)), "jobs": rng.integers(size, size=2).tolist()}
            nodes = [{"steps": [], "split": split}, *nodes, *nodes]
        case 3:
            split = {"position": int(rng.integers(size)), "job": int(rng.integers(size))}
            nodes = [{"steps": [random_step(rng, size)], "split": split}, *nodes, {"steps": []}]
        case 4:
            node["steps"] = [*node["steps"], random_step(rng, size)]
    return nodes


def successful_forgery(seed, tries=4):
    """None if the true optimum is verified, and no runner-up."""
    instance, rng = small_instance(seed), np.random.default_rng(seed)
    with poorly_started():
        result = bounded_with(instance, certificate=True, **[{}, {"state_cap": 1}][seed % 3 == 0])
    check = check_result(result)
    if not check.valid or check.stopped_by not in (None, "rounding") or result.value is None:
        return None if result.value is None and check.bound_verified else f"seed {seed}: {check}"
    values = {order: evaluate(instance, order).value for order in permutations(range(len(instance)))}
    values = {order: value for order, value in values.items() if value is not None}
    least = min(values.values())
    scale = (instance.start + instance.basic_times.sum()) * (instance.objective == "max-lateness")
    worse = [order for order, value in values.items() if value - least > 1.1e-9 * max(abs(value), scale)]
    for _ in range(tries if worse else 0):
        runner_up, nodes = (
            min(worse, key=values.get),
            tampered(result.certificate["nodes"], rng, len(instance)),
        )
        if check_result(claimed_optimal(result, runner_up, nodes)).optimality_verified:
            return f"seed {seed}: {runner_up} is verified"
        # `check` first tries adjacent swaps and theorems, which would hide a fault in its search.
        try:
            tree = nodes_of({"nodes": nodes}, len(instance))
        except Wrong:
            continue
        cutoff = least + 1e-11 * max(abs(least), scale) + 1e-280
        if order_below(cutoff, tree, np.array(runner_up), Run(instance)) is None:
            return f"seed {seed}: the search misses the optimum"
    return None
