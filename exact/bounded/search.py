"""The bounded search: choose the terminal cost that suits the instance, and explore until nothing is open."""

import math
from dataclasses import replace
from typing import Any

from celadon.exact.bounded import forward_kernel, tuning_kernel
from celadon.exact.bounded.logs import judge_kernel as log_judge
from celadon.exact.bounded.logs import lookahead_kernel
from celadon.exact.bounded.logs.large import bound_without_matrix, prove_at_best_order
from celadon.exact.bounded.logs.node import LogExplorer
from celadon.exact.bounded.prices import judge_kernel as price_judge
from celadon.exact.bounded.prices import table_kernel
from celadon.exact.bounded.prices.node import PricedExplorer
from celadon.exact.bounded.tree import Means, Tree
from celadon.exact.convex import assignment_kernel
from celadon.exact.convex.bound import Terms
from celadon.exact.convex.witness import relax_whole
from celadon.heuristics.local_search import any_objective_kernel, makespan_kernel
from celadon.heuristics.local_search.makespan import descend
from celadon.heuristics.local_search.starts import search_locally, starting_orders
from celadon.heuristics.theory.lower_bounds import quick_bound
from celadon.model.answer.scores import beyond_doubles
from celadon.model.limits import MAX_MATRIX_JOBS, MAX_PRICED_JOBS
from celadon.model.problem.instance import Instance
from celadon.model.problem.traits import traits_of
from celadon.runtime.machine import GIB
from celadon.runtime.run import Run, Stop, spare_memory

DEFAULT_MEMORY = 2 * GIB

_BYTES_PER_CELL = 80  # the n x n matrices that are alive at once
_SLOW_START_JOBS = 500  # above this the first assignment is seconds away, so prove a cheap bound first
_SMALL_JOBS = 24  # so few cannot fill a machine, and need not wait for its free memory to be looked up
_EXACT_JOBS = 24
_NODES_PER_SECOND, _CAP_PER_SECOND = 4, 50_000


def kernels_for(instance: Instance) -> list[str]:
    """The modules of the kernels that the search will load for this instance."""
    traits = traits_of(instance)
    own = (
        (makespan_kernel, assignment_kernel, lookahead_kernel, log_judge) if traits.is_plain_makespan else ()
    )
    priced = () if traits.costs_multiply else (any_objective_kernel, table_kernel, price_judge)
    return [module.__name__ for module in (*own, *priced, forward_kernel, tuning_kernel)]


def solve_by_bounded_search(
    run: Run, state_cap: int | None = None, looks_ahead: bool = True, seconds: float = math.inf
) -> None:
    """Search until the gap is closed, or a limit is reached.

    `seconds` is a rough budget. It is counted in nodes and states, so that every run does the same.
    """
    size = len(run.instance)
    memory = run.memory_limit or DEFAULT_MEMORY
    if size > _SMALL_JOBS:
        memory = min(memory, spare_memory(run))
    means = Means(memory - _BYTES_PER_CELL * size**2, state_cap=state_cap, looks_ahead=looks_ahead)
    if run.traits.costs_multiply:
        tree, most_nodes = _tree_in_logs(run, means), seconds * _NODES_PER_SECOND
    elif seconds == math.inf:
        tree, most_nodes = _tree_of_prices(run, means), math.inf
    else:
        brief = replace(means, state_cap=math.ceil(seconds * _CAP_PER_SECOND))
        tree, most_nodes = _tree_of_prices(run, brief), 1
    tree.search(most_nodes)
    has_edges = run.objective.uses_due_dates or not run.problem.law.is_default
    if not run.proved and tree.is_done and has_edges and size <= _EXACT_JOBS:
        from celadon.exact.dp.exactly import solve_exactly

        solve_exactly(run)  # what is left lies on the knife edge of a due date, or of the law
    if not run.proved:
        run.check("bounded search")


def _tree_in_logs(run: Run, means: Means) -> Tree[Any]:
    start = starting_orders(run)[0]
    run.prove(*quick_bound(run.instance))
    if len(start) > MAX_MATRIX_JOBS or means.memory < 0:
        bound_without_matrix(run, start)
        run.check("bound")
        raise Stop("memory_limit")
    if len(start) > _SLOW_START_JOBS:
        prove_at_best_order(run)
    descend(run, start)
    return Tree(run, LogExplorer(run), means)


def _tree_of_prices(run: Run, means: Means) -> Tree[Any]:
    if not run.traits.slopes_fit_doubles:
        raise beyond_doubles(run.instance)
    run.prove(*quick_bound(run.instance))
    search_locally(run)
    if len(run.instance) > MAX_PRICED_JOBS or means.memory < 0:
        raise Stop("memory_limit")
    if run.hints is not None and run.traits.is_plain_makespan:
        relax_whole(run, Terms(run.instance))
    return Tree(run, PricedExplorer(run), means)
