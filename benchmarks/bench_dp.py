"""The subset DP against other ways to run it, and the command's start-up."""

import math
import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from celadon import Instance, generate, solve
from celadon.exact.dp import subsets
from celadon.model.problem.objective import OBJECTIVES
from celadon.runtime.run import Run

from baselines import by_didppy, by_didppy_with_labels, scalar_loop
from protocol import CELADON, SEED, cell, command, seconds, side_by_side, table, target

_DIDPPY_SECONDS = 5


def _saved(instance: Instance, folder: str) -> Path:
    path = Path(folder, "instance.json")
    path.write_text(instance.to_json())
    return path


def _measure(size: int, folder: str) -> dict[str, float]:
    [instance] = cell("unit", 80, size)
    recurrence = subsets.Recurrence.of(instance, True)
    calls = {
        "kernel": lambda: subsets.fill_compiled(recurrence, Run(instance)),
        "kernel, 1 thread": lambda: subsets.fill_compiled(recurrence, Run(instance, workers=1)),
        "touch the table": lambda: np.ones(1 << size - 1),
        "whole command": partial(command, CELADON, "solve", _saved(instance, folder), "--method", "dp"),
        "scalar loop": partial(scalar_loop, instance),
    }
    times, optimum = side_by_side(calls, rounds=4), solve(instance, "dp").makespan or math.inf
    if size <= 25:
        assert math.isclose(scalar_loop(instance), optimum)
        times["layered NumPy"] = seconds(lambda: subsets.fill_with_numpy(recurrence, Run(instance)))
        answers: list[float | None] = []
        spent = seconds(lambda: answers.append(by_didppy(instance, 30)))
        assert answers[0] is None or math.isclose(answers[0], optimum)
        times["didppy"] = math.inf if answers[0] is None else spent
    return times


def subset_dp() -> None:
    with tempfile.TemporaryDirectory() as folder:
        times = {size: _measure(size, folder) for size in (20, 25, 28)}
        peak = command(CELADON, "solve", _saved(cell("unit", 80, 30)[0], folder), "--method", "dp")
    table(
        ["seconds", *(f"n = {size}" for size in times)],
        ([way, *(row.get(way, "") for row in times.values())] for way in times[20]),
    )
    for size in (25, 28):
        target(
            f"scalar loop / kernel, n = {size}", times[size]["scalar loop"] / times[size]["kernel"], ">=", 8
        )
    target(
        "scalar loop / whole command, n = 28", times[28]["scalar loop"] / times[28]["whole command"], ">=", 5
    )
    target("peak GiB, n = 30", peak / 1024, "<=", 5)


def start_up() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = _saved(cell("unit", 80, 12)[0], folder)

        def first_run() -> None:
            command(
                CELADON, "solve", path, env=os.environ | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
            )

        times = side_by_side(
            {"solve": first_run, "numpy": partial(command, sys.executable, "-c", "import numpy")}, 15
        )
    table(["12 jobs, empty numba cache", "import numpy"], [list(times.values())])
    target("solve / import numpy", times["solve"] / times["numpy"], "<=", 4)


def every_objective() -> None:
    """20 jobs: the whole field grid, and didppy on one of its cells."""
    rows = []
    for objective in OBJECTIVES:
        instances = list(generate("field", 20, objective=objective, seed=SEED))
        solve(instances[0], "dp")  # loads the kernels
        results = [solve(instance, "dp", memory_limit=4) for instance in instances]
        slowest = max(results, key=lambda result: result.seconds)
        ours = next(result for result in results if result.instance.name.startswith("field-small-n20-lr90"))
        started = time.perf_counter()
        theirs = by_didppy_with_labels(ours.instance, _DIDPPY_SECONDS)
        spent = time.perf_counter() - started
        assert theirs is None or math.isclose(theirs, ours.value)
        with tempfile.TemporaryDirectory() as folder:
            peak = command(CELADON, "solve", _saved(slowest.instance, folder), "--method", "dp") / 1024
        proved = sum(result.status == "optimal" for result in results)
        shown = f"over {_DIDPPY_SECONDS}" if theirs is None else spent
        rows.append([objective, proved, slowest.seconds, peak, ours.seconds, shown])
        target(f"{objective}: proved of 20", proved, ">=", 20)
        target(f"{objective}: peak GiB", peak, "<=", 4)
        target(f"{objective}: didppy / dp", spent / ours.seconds, ">=", 1)
    table(["objective", "proved", "slowest, s", "its GiB", "small 90%: dp, s", "didppy, s"], rows)
