"""celadon check"""

from typing import Annotated

from typer import Argument, Exit, Option

from celadon.cli.options import AsJson, number, text_option
from celadon.cli.output import counted, say, say_facts, say_json
from celadon.cli.progress import Meter
from celadon.model.numbers.numerals import format_log
from celadon.runtime.run import checked_memory_limit, checked_time_limit
from celadon.verify.audit import Row, check_rows
from celadon.verify.results.checker import MEMORY_LIMIT, TIME_LIMIT, Check

_HEADLINES = {"verified": "verified", "not verified": "NOT VERIFIED", "wrong": "WRONG"}


def check(
    file: Annotated[
        str, Argument(metavar="RESULT", help="From `solve --json` or `truth`; - for standard input.")
    ],
    time_limit: Annotated[
        str | None, text_option("SECONDS", "For each result. Default: 300; inf lifts it.")
    ] = None,
    memory_limit: Annotated[str | None, text_option("GIB", "For each result. Default: 4.")] = None,
    workers: Annotated[
        int | None, text_option("N", "Processes, for a truth file. Default: one for each core.")
    ] = None,
    listing: Annotated[
        bool, Option("--list", help="Name the rows that are not verified, and say why.")
    ] = False,
    strict: Annotated[
        bool, Option("--strict", help="Exit with status 3 if a result is not verified.")
    ] = False,
    as_json: AsJson = False,
) -> None:

    seconds = TIME_LIMIT if time_limit is None else checked_time_limit(number(time_limit, "--time-limit"))
    gib = (
        MEMORY_LIMIT if memory_limit is None else checked_memory_limit(number(memory_limit, "--memory-limit"))
    )
    with Meter() as meter:
        rows = check_rows(file, workers, seconds, gib, meter.show)
    if len(rows) > 1:
        _say_rows(rows, listing, as_json)
    elif as_json:
        say_json(rows[0].check.to_dict())
    else:
        _say_one(rows[0].check)
    if not all(row.check.valid for row in rows):
        raise Exit(1)
    if strict and not all(row.check.bound_verified for row in rows):
        raise Exit(3)


def _say_one(found: Check) -> None:
    facts = [("result", _HEADLINES[found.verdict])]
    if found.value is not None and found.value != found.makespan:
        facts.append(("value", "in [{}, {}]".format(*found.value)))
    if found.makespan is not None:
        facts.append(("makespan", "in [{}, {}]".format(*found.makespan)))
    log_bound = found.log_verified_bound
    if found.valid and (log_bound is not None or found.verified_bound is not None):
        facts.append(
            ("verified bound", f"{found.verified_bound}" if log_bound is None else format_log(log_bound))
        )
    if found.valid and found.verified_gap is not None:
        facts.append(("verified gap", f"{found.verified_gap:.3g}"))
    say_facts(facts)
    say("", *(found.problems or [found.summary]), *(f"Not checked: {words}." for words in found.not_checked))


def _say_rows(rows: list[Row], listing: bool, as_json: bool) -> None:
    wrong = [row for row in rows if not row.check.valid]
    unverified = [row for row in rows if row.check.valid and not row.check.bound_verified]
    optimal = sum(row.check.optimality_verified for row in rows)
    infeasible = sum(row.check.infeasibility_verified for row in rows)
    verified = len(rows) - len(wrong) - len(unverified)
    problems = [f"{row.label}: {problem}" for row in wrong for problem in row.check.problems]
    left_out = list(dict.fromkeys(words for row in rows for words in row.check.not_checked))
    verdict = "wrong" if wrong else "not verified" if unverified else "verified"
    if as_json:
        gaps = [row.check.verified_gap for row in rows if row.check.verified_gap is not None]
        say_json(
            {
                "verdict": verdict,
                "valid": not wrong,
                "verified_gap": max(gaps) if len(gaps) == len(rows) else None,
                "checked": len(rows),
                "certified": sum(row.has_certificate for row in rows),
                "optimality_verified_count": optimal,
                "infeasibility_verified_count": infeasible,
                "verified_count": verified,
                "unverified_count": len(unverified),
                "wrong_count": len(wrong),
                "unverified": [{"row": row.label, "stopped_by": row.check.stopped_by} for row in unverified],
                "problems": problems,
                "not_checked": left_out,
            }
        )
        return
    concerned = len(wrong or unverified or rows)
    say(f"{_HEADLINES[verdict]}: {concerned:,} of {counted(len(rows), 'result')}.")
    others = f"{len(unverified):,} not verified, {len(wrong):,} wrong"
    proved = f"{optimal:,} of them optimal" + f", {infeasible:,} infeasible" * (infeasible > 0)
    say(f"{verified:,} verified ({proved}), {others}.")
    say(*problems, *(f"{row.label}: {row.check.summary}" for row in unverified if listing))
    say(*(f"Not checked: {words}." for words in left_out))
    if unverified and not listing:
        say("--list names those not verified. `celadon truth --certificate` adds any hints that they lack.")
