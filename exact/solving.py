"""`solve`: check the options, choose a method, run it, and report what it proved."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from celadon.exact.dp import subsets
from celadon.exact.methods import METHODS
from celadon.heuristics.bounds import quick_bound
from celadon.heuristics.rules import RULES, rule_orders
from celadon.heuristics.theorems import closed_form
from celadon.model.errors import CheckError, InputError, quote, suggest
from celadon.model.instance import Instance
from celadon.model.numerals import checked_count, checked_number
from celadon.model.result import OPTIMAL_GAP, Interrupted, Result, StopReason
from celadon.model.schedule import log_makespan, makespan, rounding_margin
from celadon.runtime.machine import GIB
from celadon.runtime.run import Progress, Run, Stop, checked_memory_limit, checked_time_limit

AUTO_TIME_LIMIT = 60.0
# With a basic time per job the convex bound is weak, and dp's sure cost is the better bet for longer.
_AUTO_DP_BITS_PER_JOB_TIMES = 26
_DP_OPTIMISM = 2  # with several cores and pages at hand, dp beats its cautious guess by this much
_NODES_PER_SECOND = 4  # of the bounded search
_FLAGS = {"largest_first": "--no-lemma-1"}


def solve(
    instance: Instance,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    workers: int | None = None,
    memory_limit: float | None = None,
    certificate: bool = False,
    progress: Callable[[Progress], None] | None = None,
    largest_first: bool = True,
    beta: float | None = None,
    solver: str | None = None,
    formulation: str | None = None,
    log: bool = False,
) -> Result:
    """Find a schedule of least makespan, or the best that the method and the limits allow.

    Parameters
    ----------
    method
        "auto"; an exact method: "dp", "enumerate", "bounded", "cpsat" or "milp"; or a heuristic: "lgr",
        "agl1", "agl3", "ratio", "shortest-first" or "local-search".
    time_limit
        Seconds, model building included. "auto" stops after 60 by default; `math.inf` lifts that.
    gap
        Stop once this relative gap is proved. It does not change what "optimal" means.
    workers
        Threads. By default "dp" uses every core, and "cpsat" and "milp" use one.
    memory_limit
        GiB, for "dp" (by default what is free) and "bounded" (by default 2).
    certificate
        Attach data from which `check_result` recomputes a lower bound.
    progress
        Called with a `Progress` up to ten times a second.
    largest_first
        For "dp": False switches the shortcut of Lemma 1 off.
    beta
        For "agl3".
    solver
        For "milp": "highs" (the default), or another that docs/solvers.md lists.
    formulation, log
        For "cpsat" and "milp": "cuts" (the default) or "direct"; and whether to write the solver's log
        to standard error.

    Returns
    -------
    Result
        Always with a schedule and a valid lower bound. Its `status` says whether the two meet.

    Raises
    ------
    InputError, TooLargeError, SolverError
        For a bad option, an instance beyond the method's reach, or a solver that is missing or fails.
    Interrupted
        On Ctrl-C. It is a `KeyboardInterrupt` that carries the best result so far.

    Examples
    --------
    >>> result = solve(Instance([10, 8, 5, 3, 0.1, 0.01], learning_index=-0.3))
    >>> result.status, result.order, round(result.makespan, 6)
    ('optimal', (0, 1, 5, 2, 4, 3), 118.397207)
    """
    options = {"beta": beta, "solver": solver, "formulation": formulation, "log": log or None}
    options["largest_first"] = None if largest_first else False
    options = {name: value for name, value in options.items() if value is not None}
    check_method(method, options)
    if method == "auto" and time_limit is None:
        time_limit = AUTO_TIME_LIMIT
    run = new_run(instance, time_limit, gap, workers, memory_limit, progress)
    return execute(run, method, options, certificate)


def check_method(method: object, options: dict[str, Any]) -> None:
    if not isinstance(method, str) or (method != "auto" and method not in METHODS):
        raise InputError(f"The method {quote(method)} is unknown. {suggest(method, ['auto', *METHODS])}")
    for name in options:
        if method == "auto" or name not in METHODS[method].options:
            takers = " or ".join(key for key, entry in METHODS.items() if name in entry.options)
            raise InputError(
                f"{_FLAGS.get(name, '--' + name)} does not apply to {method}. Add --method {takers}."
            )


def new_run(
    instance: Instance,
    time_limit: float | None = None,
    gap: float | None = None,
    workers: int | None = None,
    memory_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Run:
    if not isinstance(instance, Instance):
        raise InputError(
            f"{quote(instance)} is not an Instance. Build one with Instance(...) or read_instance(...)."
        )
    remedy = "Give a fraction from 0 to below 1, such as 1e-6."
    if not 0 <= (target := checked_number(gap or 0, "The gap", remedy)) < 1:
        raise InputError(f"The gap is {quote(gap)}. {remedy}")
    memory = checked_memory_limit(memory_limit)
    return Run(
        instance,
        time_limit=checked_time_limit(time_limit),
        target_gap=float(target),
        workers=None if workers is None else min(checked_count(workers, "The number of workers"), 1024),
        memory_limit=None if memory == math.inf else memory * GIB,
        progress=progress,
    )


def choose_method(run: Run) -> str:
    """A closed form if one is proved. Else dp while it is the quicker (docs/benchmarks.md), then bounded."""
    instance = run.instance
    if (form := closed_form(instance)) is not None:
        return form.rule
    bits = subsets.table_bits(instance)
    reach = subsets.NUMPY_BITS if instance.p0 is not None else _AUTO_DP_BITS_PER_JOB_TIMES
    return "dp" if bits <= reach and subsets.fits(run, bits) else "bounded"


def _dp_can_take_over(run: Run) -> bool:
    instance = run.instance
    return (
        len(instance) < 50
        and subsets.fits(run, subsets.table_bits(instance))
        and subsets.expected_seconds(instance) < _DP_OPTIMISM * run.time_left
    )


def _search_briefly(run: Run) -> None:
    """For about as long as dp would take. That is counted in nodes, so that every run does the same."""
    from celadon.exact.bounded.search import solve_by_bounded_search

    seconds, time_limit = subsets.expected_seconds(run.instance), run.time_limit
    run.time_limit = max(time_limit - 2 * seconds, run.seconds + 0.15 * run.time_left)
    try:
        solve_by_bounded_search(run, most_nodes=seconds * _NODES_PER_SECOND)
    except Stop as stop:
        if stop.reason == "gap":
            raise
    finally:
        run.time_limit = time_limit


def execute(run: Run, name: str, options: dict[str, Any], certificate: bool = False) -> Result:
    is_auto = name == "auto"
    name = choose_method(run) if is_auto else name
    stopped_by: StopReason | None = None
    witness = None
    try:
        if certificate:  # first, so that a search that uses up the time cannot crowd it out
            from celadon.exact.convex.witness import witness_for

            witness = witness_for(run)
        if METHODS[name].is_rule:
            run.offer(METHODS[name].load()(run.instance, **options))
        elif is_auto and name == "bounded" and _dp_can_take_over(run):
            _search_briefly(run)
            if not run.proved:
                name = "dp" if _dp_can_take_over(run) else name
                METHODS[name].load()(run)
        else:
            if run.target_gap:  # a gap can be met early only if there is something to compare
                _fill_in(run, name)
            METHODS[name].load()(run, **options)
    except Stop as stop:
        stopped_by = stop.reason
    except KeyboardInterrupt:
        stopped_by = "interrupt"
    if not run.proved:
        _fill_in(run, name)
    if witness is not None:
        run.prove(witness.log_bound, "the convex bound")
    if run.log_bound > run.log_makespan + max(OPTIMAL_GAP, rounding_margin(run.instance, run.log_makespan)):
        raise CheckError(
            f"{name} claims a lower bound ({run.proof}) above the makespan of a schedule that it found. "
            "This is a fault in Celadon or its solver: please report it with the instance."
        )
    result = Result(
        instance=run.instance,
        method=name,
        order=tuple(run.order.tolist()),
        makespan=makespan(run.instance, run.order),
        log_makespan=run.log_makespan,
        log_lower_bound=min(run.log_bound, run.log_makespan),
        stopped_by=None if run.proved and stopped_by != "interrupt" else stopped_by,
        seconds=run.seconds,
        proof=run.proof,
    )
    if witness is not None:
        result = replace(result, certificate=witness.bound_to(result))
    if stopped_by == "interrupt":
        raise Interrupted(result)
    return result


def _fill_in(run: Run, name: str) -> None:
    """Supply the schedule and the bound that cost no search.

    Only a heuristic leans on a theorem: an exact method is asked for as a second opinion on them.
    """
    instance, method = run.instance, METHODS[name]
    if method.is_rule and not len(run.order):  # interrupted before it could answer
        run.offer(RULES[name](instance))
    elif not len(run.order) or name == "enumerate":
        for order in rule_orders(instance):
            run.offer(order)
    form = None if method.is_exact else closed_form(instance)
    if form is None:
        run.prove(*quick_bound(instance))
    elif form.rule == name:
        run.prove(run.log_makespan, form.proof)
    else:
        run.prove(log_makespan(instance, RULES[form.rule](instance)), form.proof)
