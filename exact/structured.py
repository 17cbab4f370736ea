"""The `structure` method: Theorems D and G of docs/theorems.md fix most jobs, and a search does the rest."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celadon.exact.bounded.logs.large import bound_without_matrix
from celadon.exact.bounded.search import solve_by_bounded_search
from celadon.heuristics.local_search.starts import starting_orders
from celadon.heuristics.theory.structure import Theorems
from celadon.model.limits import MAX_MATRIX_JOBS
from celadon.model.numbers.arrays import Indices
from celadon.model.problem.instance import Instance, with_jobs
from celadon.runtime.run import Run, Stop


class Reduction(NamedTuple):
    """Some optimum is an order of the `head`, and then the `tail` as it stands."""

    ascends_from: int
    head: Indices
    tail: Indices


def reduction_of(instance: Instance) -> Reduction:
    """Which jobs the theorems fix at the end of some optimum."""
    theorems = Theorems(instance)
    ascends_from, ascending = theorems.ascent[0] or len(instance), theorems.turning.ascending
    size = theorems.turning.jobs_in_question(ascends_from) if len(instance) > 2 else len(instance)
    return Reduction(ascends_from, np.append(ascending[-1], ascending[: size - 1]), ascending[size - 1 : -1])


def solve_by_structure(run: Run) -> None:
    """Search the jobs that the theorems leave open, and put the others after them."""
    reduction = reduction_of(run.instance)
    own_run = replace(
        run,
        instance=with_jobs(run.instance, reduction.head.tolist()) if len(reduction.tail) else run.instance,
        progress=None if len(reduction.tail) else run.progress,
        hints=None,
        order=np.empty(0, dtype=np.intp),
        upper=math.inf,
        lower=-math.inf,
        proof="",
    )
    try:
        if len(reduction.head) <= MAX_MATRIX_JOBS:
            solve_by_bounded_search(own_run)
        else:
            bound_without_matrix(own_run, starting_orders(own_run)[0], reduction.ascends_from)
            if not own_run.proved:
                own_run.check("bound")
                raise Stop("memory_limit")
    finally:
        _take_over(run, own_run, reduction)


def _take_over(run: Run, own_run: Run, reduction: Reduction) -> None:
    """The tail maps a time t to A t + B, with B >= 0. That widens no ratio of two heads' makespans."""
    if not len(own_run.order):
        return
    head = reduction.head[own_run.order] if len(reduction.tail) else own_run.order
    value = run.offer(np.concatenate((head, reduction.tail)))
    if len(reduction.tail):
        fixed = f"Theorems D and G: all but {len(head):,} jobs come last, in ascending order of rate"
    else:
        fixed = f"Theorem D: some optimum ascends from position {reduction.ascends_from:,}"
    run.prove(value - max(own_run.upper - own_run.lower, 0.0), f"{fixed}; then {own_run.proof}")
