"""celadon solve"""

import math
from dataclasses import replace
from itertools import islice
from typing import Annotated, Any

from typer import Exit, Option

from celadon.cli.options import AsJson, Input, Plot, number, takes_instance, text_option
from celadon.cli.output import (
    caveat,
    counted,
    say,
    say_facts,
    say_instance,
    say_json,
    say_table,
    say_timetable,
    tell,
    value_facts,
    value_label,
)
from celadon.cli.progress import Meter
from celadon.exact.agreement import CrossCheck, cross_check_with
from celadon.exact.dp.optima import DEFAULT_TOLERANCE, OptimalSchedules, all_optima, checked_tolerance
from celadon.exact.methods import METHODS
from celadon.exact.options import AUTO_TIME_LIMIT, Options
from celadon.exact.solving import solve_with
from celadon.model.answer.result import STATUS_WORDS, Interrupted, Result, bound_of, shown
from celadon.model.errors import InputError, TooLargeError, warn
from celadon.model.numbers.numerals import checked_count
from celadon.runtime.run import Run, Stop
from celadon.studies.plots.figures import checked_figure, save_figure

_DESCRIPTIONS = {"auto": "a closed form, dp or bounded, whichever is quickest"}
_DESCRIPTIONS |= {name: method.description for name, method in METHODS.items()}
EPILOG = "\b\nMethods:\n" + "\n".join(f"  {name:<16}{text}" for name, text in _DESCRIPTIONS.items())
_WAYS_ON = {
    "time_limit": "the time limit. To go on, give a longer --time-limit, or --time-limit inf",
    "memory_limit": "the memory limit, or the size that the search can hold",
    "gap": "the --gap that was asked for",
    "interrupt": "Ctrl-C or SIGTERM",
}
_LISTED = 20


@takes_instance()
def solve(
    source: Input,
    *,
    method: Annotated[str, Option(metavar="NAME", help="One of the methods below.")] = "auto",
    time_limit: Annotated[
        str | None, text_option("SECONDS", "Default: 60 for auto, else none; inf lifts it.")
    ] = None,
    gap: Annotated[str | None, text_option("GAP", "Stop once this relative gap is proved.")] = None,
    workers: Annotated[
        int | None, text_option("N", "Threads. Default: all cores for dp and bounded, else 1.")
    ] = None,
    memory_limit: Annotated[
        str | None, text_option("GIB", "Default: what is free for dp, 2 for bounded.")
    ] = None,
    solver: Annotated[
        str | None, text_option("NAME", "For milp: highs (default), cbc, scip, gurobi, ...")
    ] = None,
    formulation: Annotated[
        str | None, text_option("NAME", "For cpsat and milp: cuts, where it applies, or direct.")
    ] = None,
    log: Annotated[bool, Option("--log", help="For cpsat and milp: show the solver's log.")] = False,
    beta: Annotated[
        str | None, text_option("BETA", "For agl3. Default: the largest that GL3 admits.")
    ] = None,
    no_lemma_1: Annotated[
        bool, Option("--no-lemma-1", help="For dp: do not fix the largest rate first.")
    ] = False,
    every: Annotated[bool, Option("--all", help="Count and list all optimal schedules.")] = False,
    tolerance: Annotated[
        str | None, text_option("EXCESS", "For --all: what counts as a tie. Default: 1e-12.")
    ] = None,
    limit: Annotated[
        int | None, text_option("N", f"For --all: list at most this many. Default: {_LISTED}.")
    ] = None,
    cross_check: Annotated[bool, Option("--cross-check", help="Run every exact method that fits.")] = False,
    certificate: Annotated[
        bool, Option("--certificate", help="Add the hints for `celadon check`; see --json.")
    ] = False,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    if not every and (tolerance is not None or limit is not None):
        raise InputError("--tolerance and --limit belong to --all. Add it, or leave them out.")
    tie = checked_tolerance(DEFAULT_TOLERANCE if tolerance is None else tolerance)
    listed = checked_count(_LISTED if limit is None else limit, "--limit", least=0)
    checked_figure(plot, source.file)
    instance, origin = source.read()
    options = Options(
        method=method,
        time_limit=number(time_limit, "--time-limit"),
        gap=number(gap, "--gap"),
        workers=workers,
        memory_limit=number(memory_limit, "--memory-limit"),
        certificate=certificate,
        largest_first=not no_lemma_1,
        beta=number(beta, "--beta"),
        solver=solver,
        formulation=formulation,
        log=log,
    )
    checked, optima, interrupted = None, None, False
    with Meter(enabled=not log) as meter:
        if every:
            run = replace(options, method="dp", gap=None).new_run(instance, meter.show_solve)
            optima = _all_optima(run, tie)
        try:
            if cross_check:
                checked = cross_check_with(instance, options, meter.show_solve)
                result = checked.best
            else:
                result = solve_with(instance, options, meter.show_solve)
        except Interrupted as interruption:
            result, interrupted = interruption.result, True
    if as_json:
        extras = {
            "cross_check": checked and checked.to_dict(),
            "all_optimal": optima and _listing(optima, listed),
        }
        say_json(result.to_dict() | {key: value for key, value in extras.items() if value is not None})
    else:
        say_instance(instance, origin)
        _say_result(result)
        if optima is not None:
            _say_optima(_listing(optima, listed))
        if checked is not None:
            _say_cross_check(checked)
    _advise(result, default_limit=method == "auto" and time_limit is None, has_json=as_json)
    if interrupted:
        raise KeyboardInterrupt
    if plot is not None:
        _draw(result, plot)
    if checked is not None and checked.contradictions:
        raise Exit(1)


def _say_result(result: Result) -> None:
    facts = []
    if result.order:
        say_timetable(result.timetable)
        facts = value_facts(result.timetable)
    is_proved = result.status in ("optimal", "infeasible")
    facts.append(("status", STATUS_WORDS[result.status] + caveat() * is_proved))
    if result.violation is not None:
        facts.append(("violation", result.violation))
    if is_proved:
        facts.append(("proved by", result.proof))
    elif bound_of(result) == -math.inf and result.lower_bound is None:
        facts.append(("lower bound", "none is proved"))
    else:
        facts.append(("lower bound", f"{shown(result)[1]}, by {result.proof}"))
        facts += [("gap", f"{result.gap:.3g}")] * bool(result.order)
    if result.stopped_by is not None:
        facts.append(("stopped by", _WAYS_ON[result.stopped_by]))
    reason = "" if result.chosen_because is None else f", as {result.chosen_because}"
    say_facts([*facts, ("method", f"{result.method}, in {result.seconds:.3g} s{reason}")])


def _draw(result: Result, destination: str) -> None:
    if not result.order:
        warn(f"There is no schedule to draw, so {destination} is not written.")
        return
    from celadon.studies.plots.schedule_plot import plot_schedule

    save_figure(plot_schedule(result)[0], destination)


def _advise(result: Result, default_limit: bool, has_json: bool) -> None:
    if result.stopped_by == "time_limit" and default_limit:
        tell(
            f"auto stops after {AUTO_TIME_LIMIT:g} s by default. "
            "To go on, give a longer --time-limit, or --time-limit inf."
        )
    if result.certificate is not None and not has_json:
        tell("The certificate is part of the JSON form. Keep it with --json > result.json.")


def _all_optima(run: Run, tolerance: float) -> OptimalSchedules:
    try:
        optima = all_optima(run, tolerance)
        _ = optima.count
    except Stop:
        raise TooLargeError(
            "--all did not finish within the time limit. Give a longer one, or leave --all out."
        ) from None
    return optima


def _listing(optima: OptimalSchedules, limit: int) -> dict[str, Any]:
    names = optima.instance.jobs
    sequences = [[names[job] for job in order] for order in islice(optima, limit)]
    return {"count": optima.count, "tolerance": optima.tolerance, "sequences": sequences}


def _say_optima(listing: dict[str, Any]) -> None:
    if not listing["count"]:
        say("", "0 optimal schedules.")
        return
    say("", f"{counted(listing['count'], 'optimal schedule')}, within a relative {listing['tolerance']:.2g}:")
    say(*("  " + ", ".join(sequence) for sequence in listing["sequences"]))
    if rest := listing["count"] - len(listing["sequences"]):
        say(f"  and {rest:,} more; raise --limit to list them")


def _say_cross_check(checked: CrossCheck) -> None:
    rows = [
        [result.method, result.status, *shown(result), f"{result.seconds:.3g}"] for result in checked.results
    ]
    header = ["method", "status", value_label(checked.best.instance), "lower bound", "seconds"]
    say("")
    say_table(header, rows, {0, 1})
    say("", *(f"{method} is left out: {reason}" for method, reason in checked.skipped.items()))
    say(*(f"CONTRADICTION: {text}" for text in checked.contradictions))
    if checked.contradictions:
        return
    say("No bound contradicts a schedule." if len(rows) > 1 else "Only one method fits: nothing is compared.")
