"""The checker beside the solver, on the common-time grid and on the field grid."""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from celadon import Instance, Result, check_result, generate, solve
from celadon.model.problem.objective import OBJECTIVES

from protocol import CELADON, CELLS, SEED, cell, table, target

_SOLVE_SECONDS = 10


class _Timing(NamedTuple):
    is_verified: bool
    share: float  # the check's time over the solve's plus a second
    seconds: float
    kilobytes: float


def _timings(instances: list[Instance]) -> list[_Timing]:
    """Of those that are proved optimal in the time."""
    timings = []
    for instance in instances:
        result = solve(instance, certificate=True, time_limit=_SOLVE_SECONDS)
        if result.status == "optimal":
            started = time.perf_counter()
            is_verified = check_result(json.loads(result.to_json())).optimality_verified
            seconds, size = time.perf_counter() - started, len(json.dumps(result.certificate)) / 1000
            timings.append(_Timing(is_verified, seconds / (result.seconds + 1), seconds, size))
    return timings


def checks() -> None:
    groups = {
        f"the common-time grid, {size} jobs": [
            each for family, rate in CELLS for each in cell(family, rate, size, 4)
        ]
        for size in (20, 50, 100)
    }
    for name in OBJECTIVES:
        groups[f"{name}, 50 jobs"] = list(generate("field", 50, objective=name, seed=SEED))
    _timings(
        groups["weighted-completion, 50 jobs"][:1] + groups["the common-time grid, 50 jobs"][:1]
    )  # to compile
    everything: list[_Timing] = []

    def row(title: str) -> list[object]:
        everything.extend(timings := _timings(groups[title]))
        verified, shares, seconds, sizes = zip(*timings, strict=True)
        counts = f"{len(timings)} of {len(groups[title])}", sum(verified)
        return [title, *counts, median(shares), max(shares), max(seconds), max(sizes)]

    table(
        ["", "optimal", "verified", "median share", "largest", "slowest, s", "largest, kB"], map(row, groups)
    )
    target("optima that are not verified", sum(not each.is_verified for each in everything), "<=", 0)
    target("median check over its solve plus 1 s", median(each.share for each in everything), "<=", 1)
    target("the largest", max(each.share for each in everything), "<=", 5)
    target("largest certificate, kB", max(each.kilobytes for each in everything), "<=", 1000)


def strict() -> None:
    """The first 25 optima of each objective, through the command. Every other one has release dates."""
    results: list[Result] = []
    for name in OBJECTIVES:
        solved = (
            solve(each, certificate=True, time_limit=_SOLVE_SECONDS / 2) for each in _of_30_to_50_jobs(name)
        )
        results += islice((result for result in solved if result.status == "optimal"), 25)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "optima.jsonl"
        path.write_text("".join(f"{result.to_json()}\n" for result in results))
        status = subprocess.run([CELADON, "check", path, "--strict", "--list"], check=False).returncode
    waiting = sum(result.instance.release_dates is not None for result in results)
    print(f"{len(results)} optima, {waiting} of them with release dates")
    target("the exit status of check --strict", status, "<=", 0)


def _of_30_to_50_jobs(objective: str) -> Iterator[Instance]:
    rng = np.random.default_rng(SEED)
    for number in count():
        family, rate = rng.choice(["field-none", "field-slight", "field-small"]), rng.choice([70, 80, 90])
        size = int(rng.integers(30, 51))
        [drawn] = generate(str(family), size, learning_rate=rate, objective=objective, seed=SEED + number)
        releases = rng.integers(0, drawn.basic_times.sum() * rng.uniform(0.1, 0.8), size)
        yield Instance(**drawn.to_dict(), release_dates=releases) if number % 2 else drawn


def far_due_dates() -> None:
    sys.path.append(str(Path(__file__).parent.parent / "tests"))
    from lateness import faults_on

    warnings.simplefilter("ignore")
    faults = [fault for seed in range(1000, 6000) for fault in faults_on(seed)]
    print(*faults, sep="\n")
    target("on 5,000 instances: false or missing statuses, bounds and verdicts", len(faults), "<=", 0)


def forgeries() -> None:
    sys.path.append(str(Path(__file__).parent.parent / "tests"))
    from forgery import successful_forgery

    warnings.simplefilter("ignore")
    faults = list(filter(None, map(successful_forgery, range(1000, 3000))))
    print(*faults, sep="\n")
    target("of 2,000 instances, those on which a forgery or a check goes wrong", len(faults), "<=", 0)
