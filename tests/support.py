"""Oracles and samplers for the tests. The oracles use the definition alone, and no code of the package."""

import json
import math
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from decimal import Decimal, localcontext
from functools import partial
from itertools import permutations
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from celadon import Instance, solve
from celadon.exact.bounded import search

ROOT = Path(__file__).parent.parent
CELADON = shutil.which("celadon", path=Path(sys.executable).parent)

THEOREM_4 = Instance([200, 0.001, 135, 137, 138], learning_index=-0.03)
NOT_V_SHAPED = Instance([10, 8, 5, 3, 0.1, 0.01], learning_index=-0.3)
KINDS = ("unit", "small", "wide", "ties", "zeros", "extreme", "tiny", "ageing", "per-job", "per-job-ties")


def decimal_makespans(instance, orders):
    """Makespans to 60 digits, straight from (p + rate t) r^a."""
    with localcontext(prec=60):
        index = Decimal(repr(instance.learning_index))
        effects = [Decimal(position) ** index for position in range(1, len(instance) + 1)]
        rates = [Decimal(repr(rate)) for rate in instance.rates.tolist()]
        times = [Decimal(repr(time)) for time in instance.basic_times.tolist()]
        makespans = []
        for order in orders:
            now = Decimal(0)
            for effect, job in zip(effects, order, strict=True):
                now += (times[job] + rates[job] * now) * effect
            makespans.append(now)
        return makespans


def true_log_makespan(instance, order):
    return float(decimal_makespans(instance, [order])[0].ln())


def true_log_optimum(instance):
    return float(min(decimal_makespans(instance, permutations(range(len(instance))))).ln())


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(math.log(low), math.log(high), size))


def random_instance(seed, size, kind=None):
    """An instance of one of the awkward kinds, which the seed chooses unless it is given."""
    rng = np.random.default_rng([seed, size])
    kind = kind or KINDS[seed % len(KINDS)]
    index = -float(
        rng.choice(
            [rng.uniform(0, 0.55), rng.uniform(0, 1), log_uniform(rng, 1e-3, 9), 1], p=[0.6, 0.2, 0.17, 0.03]
        )
    )
    rates = {
        "small": rng.uniform(0, 0.1, size),
        "wide": log_uniform(rng, 1e-3, 10, size),
        "ties": rng.choice(log_uniform(rng, 0.01, 5, max(size // 3, 1)), size),
        "zeros": rng.uniform(0, 2, size) * (rng.random(size) < 0.5),
        "extreme": log_uniform(rng, 1e-12, 1e90 if rng.random() < 0.5 else 1e3, size),
        "tiny": log_uniform(rng, 1e-12, 1e-3, size),
        "per-job-ties": rng.integers(0, 3, size) / 4,
    }.get(kind, rng.uniform(0, 1, size))
    if kind == "ageing" or (kind == "per-job" and rng.random() < 0.3):
        index = float(rng.choice([0, rng.uniform(0, 1)], p=[0.2, 0.8]))
    if kind == "per-job":
        return Instance(rates, learning_index=index, basic_times=log_uniform(rng, 0.1, 50, size))
    if kind == "per-job-ties":
        return Instance(rates, learning_index=index, basic_times=rng.integers(1, 4, size))
    return Instance(rates, learning_index=index, p0=float(rng.choice([1, 1, 0.003, 250])))


def assert_honest(result, log_optimum):
    """The figures belong to the sequence, the bound is a bound, and `optimal` is true."""
    slack = 1e-14 * (10 + abs(log_optimum)) * len(result.order)
    assert sorted(result.order) == list(range(len(result.instance)))
    assert abs(result.log_makespan - true_log_makespan(result.instance, result.order)) <= slack
    assert result.log_lower_bound <= log_optimum + slack
    assert result.status == "feasible" or result.log_makespan <= log_optimum + 1e-9


def run_celadon(*arguments, **options):
    """The installed command, in a process of its own."""
    options.setdefault("text", True)
    return subprocess.run(
        [CELADON, *map(str, arguments)], capture_output=True, timeout=300, check=False, **options
    )


def strict_json(text):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)


def needs(program):
    absent = not shutil.which(program) and not os.environ.get("CELADON_ALL_SOLVERS")
    return pytest.mark.skipif(absent, reason=f"{program} is not installed")


def bounded_with(instance, time_limit=None, certificate=False, **settings):
    """The bounded search, with settings that only tests give."""
    search_with_settings = partial(search.solve_by_bounded_search, **settings)
    with mock.patch.object(search, "solve_by_bounded_search", search_with_settings):
        return solve(instance, "bounded", time_limit=time_limit, certificate=certificate)


def start_poorly(run):
    order = np.argsort(run.instance.rates)
    run.offer(order)
    return [order]


@contextmanager
def poorly_started():
    """Without local search, which usually finds the optimum first and so would hide an unsafe rule."""
    with (
        mock.patch.multiple(
            "celadon.exact.bounded.search",
            starting_orders=start_poorly,
            search_locally=start_poorly,
            descend=_stay,
        ),
        mock.patch("celadon.exact.bounded.logs.node.descend", _stay),
        mock.patch("celadon.exact.bounded.prices.node._improve", _stay),
    ):
        yield


def _stay(*_):
    pass
