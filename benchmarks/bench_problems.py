"""Problems with running sums, setups, typed objectives and constraints, as docs/problems.md states them."""

import json
import math
import re
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import didppy
import numpy as np

from celadon import Instance, evaluate
from celadon.model.problem.factors import learning_effects

from protocol import SEED, command, table, target

_ROOT = Path(__file__).parent.parent
_SECONDS, _GIB, _SEEDS = 60, 4, 3
_BY_SET, _MONOTONE, _NEITHER = 20, 16, 11  # jobs, by what the problem's running sums are
_SOLVE = f"""
import pathlib, sys, celadon
result = celadon.solve(celadon.read_instance(sys.argv[1]), time_limit={_SECONDS}, memory_limit={_GIB})
pathlib.Path(sys.argv[2]).write_text(result.to_json())
"""


class _Cell(NamedTuple):
    problem: str  # its row in the manual's table
    jobs: int
    law: str = "(p + rate*t) * r**a"  # unless the row has one


_CELLS = [
    _Cell("learning from a sum of logarithms", _BY_SET),
    _Cell("learning from a weighted sum", _BY_SET),
    _Cell("learning from the time really spent", _NEITHER),
    _Cell("past-sequence-dependent setup times", _MONOTONE),
    _Cell("past-sequence-dependent delivery times", _MONOTONE),
    _Cell("setups between families", _MONOTONE),
    _Cell("a power of the completion times", _BY_SET),
    _Cell("discounted cost", _BY_SET),
    _Cell("late work", _BY_SET),
    _Cell("maximum tardiness", _BY_SET),
    _Cell("a weighted mix of two criteria", _MONOTONE),
    _Cell("earliness and tardiness", _NEITHER),
    _Cell("earliness and tardiness", _BY_SET, "p"),
    _Cell("total absolute difference of completion times", _NEITHER),
    _Cell("positional weights", _MONOTONE),
    _Cell("positional weights", _BY_SET, "p * r**a"),
    _Cell("two agents, one of them bounded", _MONOTONE),
    _Cell("hard deadlines", _BY_SET),
    _Cell("chains", _BY_SET),
]
_BESIDE_DIDPPY = ("past-sequence-dependent setup times", "two agents, one of them bounded")
_SHARED = {"b": 0.05, "k": 2, "discount": 0.005, "share": 0.9, "early": 1, "tardy": 3, "quoting": 0.5}


def _statements() -> dict[str, dict[str, str]]:
    """By problem in the manual's table: its formulas by key."""
    page = (_ROOT / "docs/problems.md").read_text(encoding="utf-8")
    statements: dict[str, dict[str, str]] = {}
    problem = ""
    for name, key, formula in re.findall(r"^\|([^|]*)\| `(\w+)` \| `(.+)` \|$", page, re.MULTILINE):
        problem = name.strip() or problem
        statements.setdefault(problem, {})[key] = formula
    return statements


def _instance(cell: _Cell, size: int, seed: int) -> Instance:
    """Due dates, deadlines and limits are set against the times of the jobs in the order of their drawing."""
    rng = np.random.default_rng([SEED, seed, size])
    stated: dict[str, Any] = {"law": cell.law, "objective": "sum(w * C)"} | _statements()[cell.problem]
    words = set(re.findall(r"\w+", " ".join(stated.values())))
    times, weights = rng.integers(1, 101, size), rng.integers(1, 11, size)
    numbers: dict[str, Any] = {"basic_times": times, "weights": weights}
    numbers |= {"rates": rng.uniform(0, 0.1, size).round(4)} if "rate" in words else {}
    numbers |= {"learning_index": -0.322 if "r**a" in stated["law"] else -0.15} if "a" in words else {}
    timing = Instance(**numbers, law=stated["law"])
    finishes = np.array([slot.finish for slot in evaluate(timing, range(size))])
    mine = np.arange(size) % 2
    own = {"family": rng.integers(1, 5, size), "change": rng.integers(1, 51, size), "mine": mine}
    parameters = _SHARED | own | {"limit": round(0.8 * float(finishes @ (1 - mine)))}
    if "d" in words:
        numbers["due_dates"] = (rng.uniform(0.2, 0.8, size) * finishes[-1]).round()
    if "deadlines" in stated:
        stated["deadlines"] = np.ceil(finishes + rng.uniform(0, 0.5, size) * finishes[-1])
    if "precedences" in stated:
        stated["precedences"] = [(job, job + 1) for job in range(1, size) if job % 3]
    return Instance(**numbers, **stated, parameters={key: parameters[key] for key in words & set(parameters)})


def _solved(instance: Instance) -> tuple[dict[str, Any], float]:
    """The result of a process of its own, and its peak memory in GiB."""
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "instance.json"), Path(folder, "result.json")
        given.write_text(instance.to_json())
        peak = command(sys.executable, "-c", _SOLVE, given, found) / 1024
        return json.loads(found.read_text()), peak


def _by_didppy(instance: Instance) -> float | None:
    """A* with two resource variables: the time, and either the time spent or the other agent's sum."""
    size, model, parameters = len(instance), didppy.Model(float_cost=True), instance.parameters
    times, rates = instance.basic_times.tolist(), instance.rates.tolist()
    mine = np.broadcast_to(parameters.get("mine", 1.0), size).tolist()
    weights, all_effects = (instance.weights * mine).tolist(), learning_effects(instance).tolist()
    effects = model.add_float_table([*all_effects, 0.0])
    waiting = model.add_set_var(object_type=model.add_object_type(number=size), target=list(range(size)))
    place = model.add_element_var(object_type=model.add_object_type(number=size + 1), target=0)
    now, carried = (model.add_float_resource_var(target=0.0, less_is_better=True) for _ in range(2))
    start, bound = now + parameters.get("b", 0.0) * carried, didppy.FloatExpr(0.0)
    for job in range(size):
        work = times[job] + rates[job] * start
        duration = work * effects[place]
        after = carried + (duration if instance.setup else (1 - mine[job]) * (start + duration))
        changes = [
            (waiting, waiting.remove(job)),
            (place, place + 1),
            (now, start + duration),
            (carried, after),
        ]
        allowed = [waiting.contains(job), *([after <= parameters["limit"]] if instance.subject_to else [])]
        cost = weights[job] * (start + duration) + didppy.FloatExpr.state_cost()
        model.add_transition(didppy.Transition(str(job), cost, allowed, changes))
        bound += waiting.contains(job).if_then_else(weights[job] * (start + work * min(all_effects)), 0.0)
    model.add_base_case([waiting.is_empty()])
    model.add_dual_bound(bound)
    solution = didppy.CAASDy(model, time_limit=_SECONDS, quiet=True).search()
    return solution.cost if solution.is_optimal else None


def _didppy_seconds(instance: Instance, result: dict[str, Any]) -> str:
    started = time.perf_counter()
    optimum = _by_didppy(instance)
    assert optimum is None or result["status"] != "optimal" or math.isclose(optimum, result["value"])
    return "not proved" if optimum is None else f"{time.perf_counter() - started:.2g}"


class _Reach(NamedTuple):
    """Of one cell at one size."""

    instances: list[Instance]
    results: list[dict[str, Any]]
    peak: float

    @property
    def proved(self) -> int:
        return sum(each["status"] == "optimal" and each["seconds"] <= _SECONDS for each in self.results)

    @property
    def entry(self) -> float | str:
        """The slowest proof, or how many were proved."""
        if self.proved < len(self.results):
            return f"{self.proved} of {len(self.results)}"
        return max(each["seconds"] for each in self.results)


def _reach(cell: _Cell, size: int, seeds: int) -> _Reach:
    instances = [_instance(cell, size, seed) for seed in range(seeds)]
    results, peaks = zip(*map(_solved, instances), strict=True)
    return _Reach(instances, list(results), max(peaks))


def reach(most_jobs: int = _BY_SET, seeds: int = _SEEDS) -> None:
    """Each problem of the manual's table, with `auto`. Its seconds include loading the compiled code."""
    assert {cell.problem for cell in _CELLS} == set(_statements())
    targets: list[_Reach] = []

    def rows() -> Iterator[list[object]]:
        for cell in _CELLS:
            size = min(cell.jobs, most_jobs)
            _reach(cell, min(12, size), 1)  # to compile
            targets.append(at_target := _reach(cell, size, seeds))
            beyond = _reach(cell, most_jobs, 1).entry if size < most_jobs else ""
            rivals = zip(at_target.instances, at_target.results, strict=True)
            theirs = [_didppy_seconds(*each) for each in rivals if cell.problem in _BESIDE_DIDPPY]
            methods = ", ".join(sorted({each["method"] for each in at_target.results}))
            figures = (at_target.entry, at_target.peak, beyond, ", ".join(theirs))
            yield [cell.problem, f"`{at_target.instances[0].law}`", size, methods, *figures]

    table(["problem", "law", "jobs", "method", "slowest, s", "GiB", "one of 20 jobs, s", "didppy, s"], rows())
    proved = sum(each.proved for each in targets) / (seeds * len(targets))
    target(f"share proved in {_SECONDS} s", proved, ">=", 1)
    target("peak GiB", max(each.peak for each in targets), "<=", _GIB)


def soundness(count: int = 20_000) -> None:
    """The tests' random problems of up to 7 jobs: four methods from a poor start, and the checker."""
    sys.path.append(str(_ROOT / "tests"))
    from twisted_trials import trial

    with ProcessPoolExecutor(2, get_context("spawn"), warnings.simplefilter, ("ignore",)) as pool:
        outcomes = Counter(pool.map(trial, range(10_000, 10_000 + count), chunksize=14))
    agreed = {status: outcomes.pop(status, 0) for status in ("optimal", "infeasible")}
    print(*outcomes, sep="\n")
    table(list(agreed), [list(agreed.values())])
    target(f"of {count:,}, problems where a method or the checker fails the oracle", len(outcomes), "<=", 0)
