"""celadon check"""

from functools import partial
from typing import Annotated

from typer import Argument, Exit

from celadon.cli.options import AsJson
from celadon.cli.output import say, say_facts, say_json
from celadon.cli.progress import Meter
from celadon.files.records import at, read_records
from celadon.model.numerals import format_log


def check(
    file: Annotated[
        str, Argument(metavar="RESULT", help="From `solve --json` or `truth`; - for standard input.")
    ],
    as_json: AsJson = False,
) -> None:
    """Recompute a stored result and its certificate, with no solver."""
    from celadon.verify.results.checker import check_result

    checks = []
    with Meter() as meter:
        for place, record in read_records(file):
            with at(place):
                checks.append((place, check_result(record, partial(meter.show, place))))
    problems = [f"{place}: {problem}" for place, found in checks for problem in found.problems]
    gaps = [found.verified_gap for _, found in checks if found.verified_gap is not None]
    if len(checks) > 1:
        proved = sum(found.optimality_verified for _, found in checks)
        largest = max(gaps) if len(gaps) == len(checks) else None
        if as_json:
            counts = {"checked": len(checks), "certified": len(gaps), "optimality_verified_count": proved}
            say_json({"valid": not problems, "verified_gap": largest, **counts, "problems": problems})
        else:
            say(
                *problems,
                f"{sum(found.valid for _, found in checks):,} of {len(checks):,} results are valid.",
            )
            say(
                f"{len(gaps):,} have a certificate, and {proved:,} are optimal by it alone. "
                "The other bounds are NOT verified."
            )
    elif as_json:
        say_json(checks[0][1].to_dict())
    else:
        found = checks[0][1]
        facts = [("result", "valid" if found.valid else "WRONG")]
        if found.makespan is not None:
            facts.append(("makespan", "in [{}, {}]".format(*found.makespan)))
        if found.value not in (None, found.makespan):
            facts.insert(1, ("value", "in [{}, {}]".format(*found.value or ())))
        if found.valid and found.log_verified_bound is not None:
            facts += [
                ("verified bound", format_log(found.log_verified_bound)),
                ("verified gap", f"{gaps[0]:.3g}"),
            ]
        say_facts(facts)
        say("", *(found.problems or [found.summary]))
    if problems:
        raise Exit(1)
