"""celadon verify"""

import textwrap
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated

from typer import Argument, Exit, Option

from celadon.cli.options import AsJson, Input, Seed, VaryTimes, takes_instance, text_option
from celadon.cli.output import counted, prints_aside, say, say_instance, say_json, say_table
from celadon.cli.progress import Meter
from celadon.runtime.plugins import is_plugin
from celadon.verify.claims.claim import Claim
from celadon.verify.claims.oracle import BeyondReach
from celadon.verify.claims.report import Report
from celadon.verify.claims.variables import BASIC_TIMES, varied_in
from celadon.verify.paper.statements import CLAIMS, DEFAULT_CLAIMS, PROOFS
from celadon.verify.verifying import claim_named, verify_claim

MEANING_OF_HELD = "held means that no counterexample was found. It is evidence, and no proof."
_COMMON_TIME = "held over a common basic time says nothing about unequal ones."


@takes_instance(
    Annotated[str | None, text_option("FILE", "Certify the claims on this instance alone.", "--instance")]
)
def verify(
    source: Input,
    names: Annotated[
        list[str] | None,
        Argument(
            metavar="[CLAIM]...", help="Ids, or file.py:name. Default: the paper's 18.", show_default=False
        ),
    ] = None,
    seed: Seed = 0,
    samples: Annotated[int, Option(metavar="N", help="Instances to draw for each claim.")] = 2000,
    vary_times: VaryTimes = False,
    listing: Annotated[bool, Option("--list", help="State the claims, and check none.")] = False,
    as_json: AsJson = False,
) -> None:

    defaults = CLAIMS if listing or source.is_given else DEFAULT_CLAIMS
    with prints_aside():
        claims = [claim_named(name) for name in dict.fromkeys(names or defaults)]
    if listing:
        _list(claims, as_json)
        return
    instance, origin = source.read() if source.is_given else (None, "")
    check = partial(verify_claim, seed=seed, samples=samples, basic_times=vary_times, instance=instance)
    with Meter() as meter, prints_aside():
        reports = [_run(check, claims, number, meter) for number in range(len(claims))]
    left_out = [
        report.claim.id for report in reports if instance is not None and report.rejected and not names
    ]
    reports = [report for report in reports if report.claim.id not in left_out]
    surprises = [report for report in reports if not _is_expected(report, instance is not None)]
    if as_json:
        record: dict[str, object] = {"claims": [report.to_dict() for report in reports]}
        if instance is None:
            record["seed"] = seed
        else:
            record |= {"instance": instance.to_dict(), "not_applicable": left_out}
        say_json(record | {"as_expected": not surprises})
    elif instance is None:
        _say_search(reports, vary_times)
    else:
        say_instance(instance, origin)
        _say_single(reports, left_out)
    if surprises:
        for report in () if as_json else surprises:
            if not (is_plugin(report.claim.id) and report.verdict == "refuted"):  # that is an answer
                say(f"NOT AS EXPECTED: {report.claim.id} is {report.verdict}.")
        raise Exit(1)


def _run(check: Callable[..., Report], claims: list[Claim], number: int, meter: Meter) -> Report:

    claim = claims[number]

    def show(share: float) -> None:
        meter.show(claim.id, (number + share) / len(claims))

    try:
        report = check(claim, progress=show)
    except BeyondReach as error:  # one claim's own limit must not hide the other verdicts
        if len(claims) == 1:
            raise
        return Report(claim, "undecided", 0, 1, 0, (), None, note=str(error))
    return replace(report, shell_name=claim.id) if is_plugin(claim.id) else report


def _is_expected(report: Report, is_single: bool) -> bool:
    """A false claim may well hold on one instance."""
    return report.verdict == report.claim.expected or (is_single and report.verdict == "held")


def _list(claims: list[Claim], as_json: bool) -> None:

    entries = [
        {"id": claim.id, "scope": claim.scope, "proof": PROOFS.get(claim.id), "statement": claim.statement}
        for claim in claims
    ]
    if as_json:
        say_json({"claims": entries})
    else:
        rows = [[cell or "" for cell in entry.values()] for entry in entries]
        header = ["claim", "which optima", "written proof", "statement"]
        say_table(header, rows, {0, 1, 2, 3})


def _say_search(reports: list[Report], basic_times: bool) -> None:
    def row(report: Report) -> list[str]:
        sizes = f"{report.sizes[0]} to {report.sizes[-1]}" if report.sizes else "none"
        margin = "" if report.tightest_margin is None else f"{report.tightest_margin:.2g}"
        worst = report.worst_ratio
        ratio = "" if worst is None else "worst ratio {:.6g}, bound {:.6g}".format(*worst)
        return [
            report.claim.id,
            report.verdict,
            report.claim.scope or "",
            f"{report.checked:,}",
            sizes,
            _basic_time(report),
            margin,
            report.proof or "",
            ratio,
        ]

    header = ["claim", "verdict", "which optima", "checked", "jobs", "basic time", "tightest margin"]
    header += ["written proof" if any(report.proof for report in reports) else "", ""]
    say_table(header, [row(report) for report in reports], {0, 1, 2, 5, 7, 8})
    say("")
    _say_varied(reports)
    if any(report.verdict == "held" for report in reports):
        say(MEANING_OF_HELD)
    if any(report.verdict == "held" and _basic_time(report) == "common" for report in reports):
        say(_COMMON_TIME if basic_times else f"{_COMMON_TIME} --vary-basic-times samples those too.")
    for report in reports:
        if report.counterexample is not None:
            say("", f"{report.claim.id} is refuted by {counted(len(report.counterexample), 'job')}.")
            say_details(report)
            continue
        if report.note is not None:
            say("", f"{report.claim.id}: {report.note}")
        if report.worst_instance is not None and report.worst_ratio is not None:
            say("", f"{report.claim.id} has its worst ratio, {report.worst_ratio[0]:.6g}, on this instance:")
            say(f"  {report.worst_instance.to_json()}")


def _basic_time(report: Report) -> str:
    if not report.checked:
        return ""
    return "per job" if BASIC_TIMES.key in report.varied else "common"


def _varied(report: Report) -> str:
    words = [
        f"a common {variable.noun}"
        if variable.per_job and not report.spans[variable.key].unequal
        else variable.label
        for variable in varied_in(report.spans).values()
    ]
    return ", ".join(words) or "no number"


def _say_varied(reports: list[Report]) -> None:
    """Claims that varied the same numbers share a line, and the largest group goes unnamed."""
    groups: dict[str, list[str]] = {}
    for report in reports:
        groups.setdefault(_varied(report), []).append(report.claim.id)
    *exceptions, usual = sorted(groups, key=lambda words: len(groups[words]))
    for words in exceptions:
        say(f"Varied for {', '.join(groups[words])}: {words}.")
    say(f"Varied for the rest: {usual}." if exceptions else f"Varied: {usual}.")


def _say_single(reports: list[Report], left_out: list[str]) -> None:
    for report in reports:
        say(f"{report.claim.id}: {report.verdict} on this instance")
        say_details(report)
        say("")
    if left_out:
        say(*textwrap.wrap(f"The instance does not meet the precondition of: {', '.join(left_out)}.", 110))
    say("Each interval is rigorous. A claim that held here is not thereby shown for other instances.")


def say_details(report: Report) -> None:
    """Print a report's facts, indented."""
    say(*(f"  {label + ':':<15} {text}" for label, text in report.facts().items()))
