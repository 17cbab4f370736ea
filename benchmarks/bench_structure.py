"""The theorems beyond the paper: their reach, their share of the grid, and their agreement with `dp`."""

import sys
from collections.abc import Callable
from pathlib import Path

from celadon import Instance, classify, solve
from celadon.heuristics.theory.cases import Classification

from protocol import CELLS, cell, table, target

_CONDITIONS: dict[str, Callable[[Classification], object]] = {
    "GL1, GL2 or GL3": lambda found: any(found[name].holds for name in ("GL1", "GL2", "GL3")),
    "GL4": lambda found: found["GL4"].holds,
    "LGR is optimal": lambda found: found.structure.lgr_optimal,
    "that, or ascending from position 5": lambda found: (
        found.structure.lgr_optimal or (found.structure.ascends_from or 6) <= 5
    ),
    "ascending from some position": lambda found: found.structure.ascends_from,
    "V-shaped": lambda found: found.structure.v_shaped,
}


def reach() -> None:
    cases = [
        ("scaled", 90, 10**6, 10, 1e-9),
        ("scaled", 80, 10**6, 10, 1e-9),
        ("unit", 60, 10**5, 10, 1e-9),
        ("unit", 80, 20_000, 60, 1e-4),
        ("unit", 80, 10**6, 60, 1),
    ]
    results = [solve(cell(family, rate, size)[0], time_limit=limit) for family, rate, size, limit, _ in cases]
    rows = [
        [*case[:3], each.method, each.seconds, each.gap] for case, each in zip(cases, results, strict=True)
    ]
    table(["family", "learning rate", "jobs", "method", "seconds", "gap"], rows)
    for (family, rate, size, limit, gap), result in zip(cases, results, strict=True):
        target(f"gap within {limit} s, {family} {rate}%, n = {size:,}", result.gap, "<=", gap)


def coverage() -> None:
    def grid(size: int) -> list[Instance]:
        return [each for family, rate in CELLS for each in cell(family, rate, size, count=10)]

    found = {size: list(map(classify, grid(size))) for size in (10, 50, 1000)}
    rows = [
        [name, *(f"{sum(map(bool, map(test, each))) / len(each):.0%}" for each in found.values())]
        for name, test in _CONDITIONS.items()
    ]
    table(["share of 160", *found], rows)


def agreement() -> None:
    sys.path.append(str(Path(__file__).parent.parent / "tests"))
    from structures import falsehood

    faults = list(filter(None, map(falsehood, range(1000, 21_000))))
    print(*faults, sep="\n")
    target("of 20,000, instances of which something false is said", len(faults), "<=", 0)
