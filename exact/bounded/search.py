"""The bounded search: choose the terminal cost that suits the instance, and explore until nothing is open."""

import math
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from celadon.exact.bounded import forward_kernel, tuning_kernel
from celadon.exact.bounded.logs import judge_kernel as log_judge
from celadon.exact.bounded.logs import lookahead_kernel
from celadon.exact.bounded.logs.large import bound_without_matrix, prove_at_best_order
from celadon.exact.bounded.logs.node import LogExplorer
from celadon.exact.bounded.prices import judge_kernel as price_judge
from celadon.exact.bounded.prices import laying_kernel, table_kernel, toll_kernel
from celadon.exact.bounded.prices.costings import AnyOrderCosting, CurvedCosting
from celadon.exact.bounded.prices.node import FoundAnOrder, PricedExplorer
from celadon.exact.bounded.tree import Means, Tree
from celadon.exact.convex import assignment_kernel
from celadon.exact.convex.bound import Terms
from celadon.exact.convex.witness import relax_whole
from celadon.heuristics.constructive.precedences import within_precedences
from celadon.heuristics.local_search import any_objective_kernel, general_kernel, makespan_kernel
from celadon.heuristics.local_search.makespan import descend
from celadon.heuristics.local_search.starts import search_locally, starting_orders
from celadon.heuristics.theory.lower_bounds import quick_bound
from celadon.model.answer.certificate import Branch
from celadon.model.answer.scores import beyond_doubles
from celadon.model.errors import TooLargeError
from celadon.model.limits import MAX_MATRIX_JOBS, MAX_PRICED_JOBS, NEGLIGIBLE
from celadon.model.problem.instance import Instance
from celadon.model.problem.traits import traits_of
from celadon.runtime.machine import GIB
from celadon.runtime.run import Run, Stop, spare_memory
from celadon.timing import curve_kernel
from celadon.timing.costing import Costing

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
    priced: tuple[ModuleType, ...] = (
        () if traits.costs_multiply else (any_objective_kernel, table_kernel, price_judge)
    )
    if not traits.problem.is_basic:
        priced = (general_kernel, curve_kernel, toll_kernel, laying_kernel, *priced)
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
        is_done = _searched(_tree_in_logs(run, means), seconds * _NODES_PER_SECOND)
    elif seconds == math.inf:
        is_done = _search_with_prices(run, means, math.inf)
    else:
        is_done = _search_with_prices(run, replace(means, state_cap=math.ceil(seconds * _CAP_PER_SECOND)), 1)
    if not run.proved and is_done and size <= _EXACT_JOBS:
        _settle_knife_edges(run)
    if not run.proved:
        run.check("bounded search")


def _searched(tree: Tree[Any], most_nodes: float) -> bool:
    """Returns whether no node is left."""
    tree.search(most_nodes)
    return tree.is_done


def _settle_knife_edges(run: Run) -> None:
    """What is left turns on less than rounding: at a due date or a deadline, or in a formula."""
    if not run.problem.is_basic:
        from celadon.exact.general.method import solve_by_layers

        solve_by_layers(run)
    elif run.objective.uses_due_dates or not run.problem.law.is_default:
        from celadon.exact.dp.exactly import solve_exactly

        solve_exactly(run)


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


def _search_with_prices(run: Run, means: Means, most_nodes: float) -> bool:
    """Returns whether no node is left."""
    if run.traits.may_run_backwards:
        raise TooLargeError(
            f"bounded takes no time below {NEGLIGIBLE:g} under a law that falls with t. "
            "Use another unit of time, or --method dp."
        )
    if not run.traits.slopes_fit_doubles:
        raise beyond_doubles(run.instance)
    run.prove(*quick_bound(run.instance))
    search_locally(run)
    if len(run.instance) > MAX_PRICED_JOBS or means.memory < 0:
        raise Stop("memory_limit")
    if run.hints is not None and run.traits.is_plain_makespan:
        relax_whole(run, Terms(run.instance))
    if not len(run.order):
        is_done = _search_for_any_order(run, means, most_nodes)
        if not len(run.order):
            return is_done
    costing = CurvedCosting(run) if run.objective.is_typed else Costing(run.instance)
    return _searched(Tree(run, PricedExplorer(costing, run.order), means), most_nodes)


def _search_for_any_order(run: Run, means: Means, most_nodes: float) -> bool:
    """Offer a feasible order, or prove that there is none. Returns whether no node is left."""
    deadlines = run.instance.deadlines
    by_deadline = np.arange(len(run.instance)) if deadlines is None else np.argsort(deadlines, kind="stable")
    guide = within_precedences(run.problem, by_deadline)
    if run.offer(guide) < math.inf:
        return False
    try:
        return _searched(Tree(run, PricedExplorer(AnyOrderCosting(run.instance), guide), means), most_nodes)
    except FoundAnOrder:
        return False
    finally:
        if run.hints is not None and run.lower < math.inf:  # they are of no use for a bound on the objective
            vars(run.hints).update(vars(Branch()))
