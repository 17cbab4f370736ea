"""Ground truth, reading files, and the verifier."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path

from celadon import read_instance

from protocol import CELADON, SEED, cell, command, seconds, side_by_side, table, target

_BARE_LOOP = (
    "import sys, celadon\nfor instance in celadon.read_instances(sys.argv[1]): celadon.solve(instance)"
)


def truth() -> None:
    with tempfile.TemporaryDirectory() as folder:
        numbers = count()

        def made(size: int, per_cell: int) -> Path:
            path = Path(folder, f"set-{next(numbers)}.jsonl")
            grid = "--family", "unit,small,scaled,wide", "--learning-rate", "90,80,70,60", "--seed", SEED
            command(CELADON, "generate", *grid, "--jobs", size, "--count", per_cell, "-o", path)
            return path

        def sweep(path: Path, *options: object) -> float:
            return command(
                CELADON, "truth", path, "-o", Path(folder, f"truth-{next(numbers)}.jsonl"), *options
            )

        small, large = made(12, 625), made(50, 40)
        calls: dict[str, Callable[[], object]] = {
            "10,000 of 12 jobs, bare loop": partial(command, sys.executable, "-P", "-c", _BARE_LOOP, small),
            "10,000 of 12 jobs, truth": partial(sweep, small),
            "640 of 50 jobs, 1 worker": partial(sweep, large, "--workers", 1),
            "640 of 50 jobs, 2 workers": partial(sweep, large, "--workers", 2),
        }
        times = side_by_side(calls, rounds=2)
        peaks = sweep(small), sweep(made(12, 6250))
    table(["run", "seconds"], times.items())
    loop, swept, one, two = times.values()
    target("truth / bare loop", swept / loop, "<=", 2)
    target("1 worker / 2 workers", one / two, ">=", 1.7)
    print(f"- peak MiB of the parent: {peaks[0]:.0f} for 10,000 instances, {peaks[1]:.0f} for 100,000")
    target("bytes for each further instance", (peaks[1] - peaks[0]) * 2**20 / 90_000, "<=", 300)


def reading() -> None:
    calls: dict[str, Callable[[], object]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for size in (10**5, 10**6):
            [instance] = cell("unit", 80, size)
            rows = "".join(f"job{job},{rate}\n" for job, rate in enumerate(instance.rates.tolist()))
            for kind, text in (("csv", "job,rate\n" + rows), ("json", instance.to_json())):
                (path := Path(folder, f"{size}.{kind}")).write_text(text)
                calls[f"{kind} {size}"] = partial(read_instance, path, learning_rate=0.8)
        times = side_by_side(calls, rounds=3)
    table(["file and jobs", "seconds"], times.items())
    for kind in ("csv", "json"):
        target(f"{kind}, ten times the jobs", times[f"{kind} 1000000"] / times[f"{kind} 100000"], "<=", 15)


def verifier() -> None:
    target("seconds for a default run", seconds(partial(command, CELADON, "verify")), "<=", 60)

    def is_right(seed: int) -> bool:
        done = subprocess.run(
            [CELADON, "verify", "--seed", str(seed), "--json"], capture_output=True, check=False
        )
        claims = json.loads(done.stdout)["claims"]
        small = all(
            len(claim["counterexample"]["rates"]) <= 6 for claim in claims if claim["verdict"] == "refuted"
        )
        enough = all(
            claim["checked"] >= 2000
            for claim in claims
            if claim["verdict"] == "held" and claim["id"] != "theorem-1"
        )
        return done.returncode == 0 and small and enough

    with ThreadPoolExecutor(2) as pool:
        target(
            "seeds, of 20, with every verdict as expected", sum(pool.map(is_right, range(1, 21))), ">=", 20
        )
