"""`solve`: check the options, choose a method, run it, and report what it proved."""

from collections.abc import Callable
from dataclasses import replace

from celadon.exact.dp import subsets
from celadon.exact.methods import Method
from celadon.exact.options import Options
from celadon.exact.planning import Plan, dp_can_take_over, plan_for, refusal
from celadon.heuristics.constructive.catalogue import RULES, offer_rules
from celadon.heuristics.theory.closed_forms import closed_form
from celadon.heuristics.theory.lower_bounds import quick_bound
from celadon.heuristics.theory.turning_times import Turning
from celadon.model.answer.certificate import certificate_for
from celadon.model.answer.result import OPTIMAL_GAP, Interrupted, Result, StopReason, figures
from celadon.model.answer.scores import beyond_doubles, score, score_error
from celadon.model.answer.times import rounding_margin
from celadon.model.errors import CheckError
from celadon.model.problem.instance import Instance
from celadon.model.version import VERSION
from celadon.runtime.run import Progress, Run, Stop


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
    """Find an optimal schedule for the instance's objective, or the best that the limits allow.

    Parameters
    ----------
    method
        "auto"; an exact method: "dp", "enumerate", "bounded", "depth-first", "structure", "cpsat" or "milp";
        or a heuristic: "lgr", "agl1", "agl3", "ratio", "shortest-first", "wspt", "edd", "moore",
        "weighted-rate", "assignment" or "local-search".
    time_limit
        Seconds, model building included. "auto" stops after 60 by default; `math.inf` lifts that.
    gap
        Stop once this relative gap is proved. It does not change what "optimal" means.
    workers
        Threads. By default "dp" and "bounded" use every core, and "cpsat" and "milp" use one.
    memory_limit
        GiB, for "dp" (by default what is free) and "bounded" (by default 2).
    certificate
        Attach the hints from which `check_result` proves the lower bound again.
    progress
        Called with a `Progress` up to ten times a second.
    largest_first
        For "dp": False switches the shortcut of Lemma 1 off.
    beta
        For "agl3".
    solver
        For "milp": "highs" (the default), or another that docs/solvers.md lists.
    formulation, log
        For "cpsat" and "milp": "cuts" (the default for the plain makespan) or "direct"; and whether to
        write the solver's log to standard error.

    Returns
    -------
    Result
        With a schedule and a valid lower bound. Its `status` says whether the two meet. Under constraints
        there may be no schedule, and the status is then "infeasible" or "unknown".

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
    options = Options(
        method=method,
        time_limit=time_limit,
        gap=gap,
        workers=workers,
        memory_limit=memory_limit,
        certificate=certificate,
        largest_first=largest_first,
        beta=beta,
        solver=solver,
        formulation=formulation,
        log=log,
    )
    return solve_with(instance, options, progress)


def solve_with(
    instance: Instance, options: Options, progress: Callable[[Progress], None] | None = None
) -> Result:
    """`solve`, with its options checked already."""
    options.require_fitting_method()
    run = options.new_run(instance, progress)
    plan = plan_for(run, options.method)
    if (refused := refusal(plan.method, instance)) is not None:
        raise refused
    if not run.objective.is_makespan and not run.traits.fits_doubles:
        raise beyond_doubles(instance)
    stopped_by: StopReason | None = None
    try:
        if options.certificate:
            from celadon.exact.certifying import prepare_hints

            prepare_hints(run, plan.method)
        if plan.fallback is not None:
            _search_briefly(run)
            if not run.proved and dp_can_take_over(run):
                plan = plan.fallback
        if not run.proved:
            _apply(run, plan, options)
    except Stop as stop:
        stopped_by = stop.reason
    except KeyboardInterrupt:
        stopped_by = "interrupt"
    result = _result_of(run, plan, stopped_by)
    if stopped_by == "interrupt":
        raise Interrupted(result)
    return result


def _apply(run: Run, plan: Plan, options: Options) -> None:
    method = plan.method
    if method.kind == "rule":
        rule = (plan.form and plan.form.order) or method.load()
        run.offer(rule(run.instance, **options.particular))
        return
    if run.target_gap:  # a gap can be met early only if there is something to compare
        _fill_in(run, method)
    elif not (method.is_exact or run.problem.is_basic):  # its survey must fall within the time limit
        run.prove(*quick_bound(run.instance))
    method.load()(run, **options.particular)


def _search_briefly(run: Run) -> None:
    """For about as long as dp would take."""
    from celadon.exact.bounded.search import solve_by_bounded_search

    seconds, time_limit = subsets.expected_seconds(run.instance), run.time_limit
    run.time_limit = max(time_limit - 2 * seconds, run.seconds + 0.15 * run.time_left)
    try:
        solve_by_bounded_search(run, seconds=seconds)
    except Stop as stop:
        if stop.reason == "gap":
            raise
    finally:
        run.time_limit = time_limit


def _result_of(run: Run, plan: Plan, stopped_by: StopReason | None) -> Result:
    method = plan.method
    if not run.proved or not run.proof:
        _fill_in(run, method)
    if run.hints is not None:
        from celadon.exact.certifying import complete_witness

        complete_witness(run)
    if len(run.order) and run.lower > run.upper + _doubt(run):
        raise CheckError(
            f"{method.name} claims a lower bound ({run.proof}) above a schedule that it found. "
            "This is a fault in Celadon or its solver: please report it with the instance."
        )
    result = Result(
        instance=run.instance,
        method=method.name,
        **figures(run.instance, run.order, run.upper, run.lower),
        stopped_by=None if run.proved and stopped_by != "interrupt" else stopped_by,
        seconds=run.seconds,
        proof=_proof_in_full(run),
        celadon_version=VERSION,
        chosen_because=plan.reason,
        violation="; ".join(run.violations) if method.kind == "rule" and not len(run.order) else None,
    )
    if run.hints is None:
        return result
    return replace(result, certificate=certificate_for(result, run.witness, run.hints))


def _doubt(run: Run) -> float:
    return max(OPTIMAL_GAP * run.scale, score_error(run.instance, run.order, run.upper))


def _proof_in_full(run: Run) -> str:
    """With what was shown of the formulas."""
    traits = run.traits
    if run.problem.is_basic:
        return run.proof if traits.shape is None else f"{run.proof}; the law is {traits.shape.words}"
    from celadon.model.problem.regularity import is_shown_regular

    if is_shown_regular(traits.step, traits.tables):
        return run.proof
    return f"{run.proof}; among schedules without idle time by choice, as the problem may not be regular"


def _fill_in(run: Run, method: Method) -> None:
    """Supply the schedule and the bound that cost no search.

    Only a heuristic leans on a theorem: an exact method is asked for as a second opinion on them.
    """
    instance, name = run.instance, method.name
    if method.kind == "rule" and not len(run.order):  # interrupted before it could answer
        run.offer(RULES[name](instance))
    elif not len(run.order) or name == "enumerate":
        offer_rules(run)
    form = None if method.is_exact else closed_form(run.traits)
    if form is None:
        run.prove(*quick_bound(instance))
        if name == "lgr" and run.traits.has_turning_times:
            bound = run.upper - Turning(instance).log_lgr_ratio() - rounding_margin(instance, run.upper)
            run.prove(bound, "Theorem E: what swaps can gain on LGR")
    elif form.rule == name and form.order is None:
        run.prove(run.upper, form.proof)
    else:
        optimum = (form.order or RULES[form.rule])(instance)
        run.prove(score(instance, optimum) - form.rounding(instance), form.proof)
