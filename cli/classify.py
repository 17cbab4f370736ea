"""celadon classify"""

from collections.abc import Iterator

from celadon.cli.options import AsJson, Input, takes_instance
from celadon.cli.output import say, say_instance, say_json, say_lines
from celadon.files.table_styles import Table, text_lines
from celadon.heuristics.theory import cases
from celadon.heuristics.theory.cases import Case
from celadon.heuristics.theory.inequality import Condition
from celadon.model.errors import printable, quote

Section = tuple[str, tuple[Condition, ...], list[str]]  # a heading, its conditions, and remarks


@takes_instance()
def classify(source: Input, as_json: AsJson = False) -> None:

    instance, origin = source.read()
    found = cases.classify(instance)
    if as_json:
        say_json(found.to_dict())
        return
    say_instance(instance, origin)
    holding: list[Section] = []
    failing: list[Section] = []
    for statement in found.structure.statements():
        conditions = () if statement.condition is None else (statement.condition,)
        (holding if statement.is_proved else failing).append((statement.words, conditions, []))
    for case in found.values():
        (holding if case.holds else failing).append((case.words, case.conditions, _choices(case)))
    if not holding:
        say("No theorem covers this instance.", "")
    say_lines(_lines([*holding, *failing]))
    say("`celadon solve` finds the optimum, and `celadon solve --method lgr` (or agl1, agl3) runs a rule.")


def _lines(sections: list[Section]) -> Iterator[str]:
    """The conditions of all sections share one table's columns."""
    rows = [_row(condition) for _, conditions, _ in sections for condition in conditions]
    lines = text_lines(Table(["condition", "left", "", "right", "verdict"], rows, text_columns={0, 2, 4}))
    yield "  " + next(lines)
    for heading, conditions, remarks in sections:
        yield from (heading, *("  " + next(lines) for _ in conditions), *map(printable, remarks), "")


def _number(value: float | None) -> str:
    return "beyond 1e308" if value is None else f"{value:.8g}"


def _row(condition: Condition) -> list[str]:
    if not condition.relation:  # one that compares no numbers
        return [condition.statement, "", "", "", "FAILS"]
    verdict = "undecided" if condition.holds is None else "holds"
    if condition.holds is False:
        verdict = "FAILS" + (f" by {-condition.margin:.3g}" if condition.margin else " at the boundary")
    left, right = _number(condition.left), _number(condition.right)
    return [condition.statement, left, condition.relation, right, verdict]


def _choices(case: Case) -> list[str]:
    lines = []
    if case.beta is not None:
        relation = "<=" if case.beta.includes_upper else "<"
        upper = "" if case.beta.upper is None else f" {relation} {case.beta.upper:.8g}"
        lines.append(f"  with {_number(case.beta.lower)} < beta{upper}")
    if case.job_2 is not None:
        remark = "" if case.holds else ", its best choice"
        lines.append(f"  with job {quote(case.job_2)} as the paper's job 2{remark}")
    return lines
