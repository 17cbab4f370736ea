"""The rules against a sort, and local search against the optimum."""

from collections.abc import Callable
from functools import partial
from statistics import mean

import numpy as np

from celadon import agl1, agl3, lgr, solve

from protocol import CELLS, cell, side_by_side, table, target


def rules() -> None:
    calls: dict[str, Callable[[], object]] = {}
    for size in (10**5, 10**6):
        [instance] = cell("unit", 80, size)
        calls[f"argsort {size}"] = partial(np.argsort, instance.rates, kind="stable")
        calls |= {f"{rule.__name__} {size}": partial(rule, instance) for rule in (lgr, agl1, agl3)}
    times, names = side_by_side(calls, rounds=9), ("argsort", "lgr", "agl1", "agl3")
    table(
        ["seconds", *names],
        ([f"n = {size:,}", *(times[f"{name} {size}"] for name in names)] for size in (10**5, 10**6)),
    )
    for name in names[1:]:
        target(f"{name} / argsort", times[f"{name} 1000000"] / times["argsort 1000000"], "<=", 5)
        target(f"{name}, ten times the jobs", times[f"{name} 1000000"] / times[f"{name} 100000"], "<=", 15)


def local_search() -> None:
    excess = {
        (family, rate): [
            100 * np.expm1(solve(instance, "local-search").log_makespan - solve(instance, "dp").log_makespan)
            for instance in cell(family, rate, 24, count=10)
        ]
        for family, rate in CELLS
    }
    table(
        ["cell", "mean excess %", "worst %"],
        ([f"{family} {rate}%", mean(row), max(row)] for (family, rate), row in excess.items()),
    )
    target("mean excess in per cent, n = 24", mean(map(mean, excess.values())), "<=", 0.001)
