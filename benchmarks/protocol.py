"""What the benchmarks share: the grid, timing side by side, and reporting against targets."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from celadon import Instance, generate, solve
from celadon.exact.bounded.search import kernels_for
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run

CELADON = shutil.which("celadon", path=Path(sys.executable).parent) or "celadon"
CELLS = [(family, rate) for family in ("unit", "small", "scaled", "wide") for rate in (90, 80, 70, 60)]
SEED = int(os.environ.get("BENCH_SEED", "2026"))

missed: list[str] = []


def cell(family: str, rate: int, size: int, count: int = 1, decimals: int | None = None) -> list[Instance]:
    return list(generate(family, size, learning_rate=rate, count=count, seed=SEED, decimals=decimals))


def warm_up() -> None:
    [instance] = cell("unit", 80, 22)
    [other] = generate("field-small", 15, learning_rate=80, objective="total-completion")
    for module in (*kernels_for(instance), *kernels_for(other)):
        load_kernels(module, Run(instance))
    solve(instance, "dp")
    solve(other, "dp")


def seconds(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def side_by_side(calls: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The least time of each call. They take turns, so that a noisy spell hits them all.

    The turns run backwards in every other round, because the first call to need fresh pages pays for them.
    """
    turns = [list(calls.items())[:: -1 if number % 2 else 1] for number in range(rounds)]
    times = [{name: seconds(call) for name, call in turn} for turn in turns]
    return {name: min(row[name] for row in times) for name in calls}


def command(*arguments: object, env: dict[str, str] | None = None) -> float:
    """Run a program to its end, and return its peak memory in MiB."""
    process = subprocess.Popen([str(word) for word in arguments], stdout=subprocess.DEVNULL, env=env)
    peak = 0.0
    while process.poll() is None:  # a child's rusage would start from this process's own peak
        try:
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak = max(peak, int(status.split("VmHWM:")[1].split()[0]) / 1024)
            process.wait(0.005)
        except (OSError, IndexError, subprocess.TimeoutExpired):
            continue
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return peak


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, printed as the rows come."""

    def line(row: Sequence[object]) -> None:
        print("|", " | ".join(f"{x:.3g}" if isinstance(x, float) else str(x) for x in row), "|", flush=True)

    print()
    line(header)
    line(["---"] * len(header))
    for row in rows:
        line(row)
    print()


def target(what: str, value: float, relation: str, limit: float) -> None:
    is_met = value <= limit if relation == "<=" else value >= limit
    print(f"- {what}: {value:.3g} (target {relation} {limit:g}){'' if is_met else ' MISSED'}", flush=True)
    if not is_met:
        missed.append(what)
