"""celadon classify"""

from typing import TYPE_CHECKING

from celadon.cli.options import AsJson, Input, takes_instance
from celadon.cli.output import say, say_instance, say_json, say_lines
from celadon.files.table_styles import Table, text_lines
from celadon.model.errors import quote

if TYPE_CHECKING:
    from celadon.heuristics.cases import Case, Condition

_VERDICTS = {True: "holds", False: "does not hold", None: "cannot be decided"}


@takes_instance()
def classify(source: Input, as_json: AsJson = False) -> None:
    """Say which of the paper's cases GL1 to GL4 hold, and what follows."""
    from celadon.heuristics import cases

    instance, origin = source.read()
    found = cases.classify(instance)
    if as_json:
        say_json(
            {"instance": instance.to_dict(), "cases": {name: case.to_dict() for name, case in found.items()}}
        )
        return
    say_instance(instance, origin)
    rows = [_row(condition) for case in found.values() for condition in case.conditions]
    lines = text_lines(Table(["condition", "left", "", "right", "verdict"], rows, text_columns={0, 2, 4}))
    say("  " + next(lines))
    for case in found.values():
        say(f"{case.name} {_VERDICTS[case.holds]}. {case.consequence}".rstrip())
        say_lines("  " + next(lines) for _ in case.conditions)
        say(*_choices(case), "")
    if not any(case.holds for case in found.values()):
        say("None of the paper's theorems covers this instance. `celadon solve` finds its optimum.")
    else:
        say(
            "`celadon solve --method lgr` (or agl1, agl3) runs a rule, and `celadon solve` finds the optimum."
        )


def _number(value: float | None) -> str:
    return "beyond 1e308" if value is None else f"{value:.8g}"


def _row(condition: "Condition") -> list[str]:
    if not condition.relation:  # one that compares no numbers
        return [condition.statement, "", "", "", "FAILS"]
    verdict = "undecided" if condition.holds is None else "holds"
    if condition.holds is False:
        verdict = "FAILS" + (f" by {-condition.margin:.3g}" if condition.margin else " at the boundary")
    return [
        condition.statement,
        _number(condition.left),
        condition.relation,
        _number(condition.right),
        verdict,
    ]


def _choices(case: "Case") -> list[str]:
    lines = []
    if case.beta is not None:
        upper = (
            ""
            if case.beta.upper is None
            else f" {'<=' if case.beta.includes_upper else '<'} {case.beta.upper:.8g}"
        )
        lines.append(f"  with {_number(case.beta.lower)} < beta{upper}")
    if case.job_2 is not None:
        lines.append(
            f"  with job {quote(case.job_2)} as the paper's job 2{'' if case.holds else ', its best choice'}"
        )
    return lines
