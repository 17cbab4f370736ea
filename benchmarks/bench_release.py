"""The last commit against the last release, side by side. It needs the repository's history."""

import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

from celadon import Instance, generate

from protocol import CELLS, SEED, cell, command, side_by_side, table, target

RELEASE = "b0b0d86"

_MOST_LOSS = 1.1
_COMMAND = "from celadon.cli.main import main; main()"
_LOOP = """
import sys, celadon
for instance in celadon.read_instances(sys.argv[1]):
    assert celadon.solve(instance, sys.argv[2], workers=1).status == "optimal"
"""
_UNCACHED = """
import os, tempfile
cache = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = cache.name
"""


def _installed(revision: str, folder: Path) -> dict[str, str]:
    """An environment in which that commit, installed as a user's would be, hides the working copy."""
    folder.mkdir()
    root = Path(__file__).parent.parent
    subprocess.run(["git", "archive", "--output", folder / "source.tar", revision], cwd=root, check=True)
    with tarfile.open(folder / "source.tar") as archive:
        archive.extractall(folder / "source", filter="data")
    pip = sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder / "installed"
    subprocess.run([*pip, folder / "source"], check=True, stderr=subprocess.DEVNULL)
    return os.environ | {"PYTHONPATH": str(folder / "installed")}


def against_release() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        now, released = _installed("HEAD", folder / "now"), _installed(RELEASE, folder / "released")

        def saved(name: str, instances: list[Instance]) -> Path:
            (folder / name).write_text("".join(f"{each.to_json()}\n" for each in instances))
            return folder / name

        grid = [each for family, rate in CELLS for each in cell(family, rate, 100, count=2)]
        field = [
            *generate("field-small", 50, objective=["Cmax", "sumwC"], seed=SEED),
            *generate("field-small", 30, objective=["sumwT", "sumwU"], seed=SEED),
        ]
        labels = list(generate("field-small", 18, objective=["sumwC", "Lmax", "sumwT"], seed=SEED))
        work = {
            "start-up, 12 jobs": (20, _COMMAND, "solve", saved("small", cell("unit", 80, 12))),
            "dp, 4 of 27 jobs": (4, _LOOP, saved("dp", cell("unit", 80, 27, count=4)), "dp"),
            "dp over labels, 12 of 18 jobs": (10, _LOOP, saved("labels", labels), "dp"),
            "bounded, 32 of 100 jobs, common time": (3, _LOOP, saved("grid", grid), "bounded"),
            "bounded, 16 of the field grid": (3, _LOOP, saved("field", field), "bounded"),
            "a first run, with no cache": (
                3,
                _UNCACHED + _LOOP,
                saved("first", [grid[0], field[-1]]),
                "auto",
            ),
        }
        rows = []
        for label, (rounds, *arguments) in work.items():
            run = partial(command, sys.executable, "-P", "-c", *arguments)
            times = side_by_side(
                {"now": partial(run, env=now), "released": partial(run, env=released)}, rounds
            )
            rows.append([label, times["now"], times["released"], times["now"] / times["released"]])
    table(["whole process", "now, s", "released, s", "ratio"], rows)
    for label, *_, ratio in rows:
        target(f"{label}, over the release", ratio, "<=", _MOST_LOSS)
