"""The table with a row for each heuristic and group, and the paired tests below it."""

from collections.abc import Callable, Iterator
from dataclasses import astuple, fields
from typing import NamedTuple

from celadon.files.latex import latex_text
from celadon.files.table_styles import FORMATS, Table, markdown_text
from celadon.model.display import lines_html, table_html
from celadon.studies.compare.significance import PairedTest, instances_needed
from celadon.studies.compare.summary import MEANS_ONLY_NOTE, Summary, figure_text, printed, share_text

_UNPROVED_NOTE = "Without a proved optimum, against the lower bound (the true excess is at most this):"
_DIFFERENCE_NOTE = (
    "Where the optimum or its bound is 0 or less, a relative error means nothing. The column by diff. counts "
    "those instances, and their differences are in the objective's own unit."
)
_RUNS_NOTE = "The worst is the worst single run, and optimal is the share of all runs."
_TESTS_NOTE = "Paired Wilcoxon tests, with Holm's correction. One is better if p is below 0.05:"
_TEXTS = ("group", "heuristic", "worst instance")
_ESCAPES: dict[str, Callable[[str], str]] = {"text": str, "markdown": markdown_text, "latex": latex_text}

Rows = list[tuple[str, Summary]]  # each with the label of its group


class LongTable(NamedTuple):
    """The rows of all instances come first, and then those of each group."""

    proved: Rows
    unproved: Rows
    most_runs: int
    tests: Callable[[], list[PairedTest]]  # worked out only for the formats that show them
    remarks: list[str]


def written(table: LongTable, style: str) -> str:
    """The table in one of `FORMATS`. Only text has the worst instances and the tests."""
    if style == "csv":
        return "\n".join(FORMATS[style](_every_figure(table)))
    return "\n\n".join(
        _ESCAPES[style](block) if isinstance(block, str) else "\n".join(FORMATS[style](block))
        for block in _blocks(table, is_whole=style == "text")
    )


def as_html(table: LongTable) -> str:
    """The table for a notebook, with all that the text has."""
    return "".join(
        lines_html([block]) if isinstance(block, str) else table_html(block.header, block.rows)
        for block in _blocks(table, is_whole=True)
    )


def _every_figure(table: LongTable) -> Table:
    header = ["against", "group", *(each.name for each in fields(Summary))]
    rows = [
        [against, group, *("" if cell is None else str(cell) for cell in astuple(summary))]
        for against, part in (("optimum", table.proved), ("lower bound", table.unproved))
        for group, summary in part
    ]
    texts = ("against", "group", "name", "worst_instance", "worst_run_instance")
    return Table(header, rows, set(map(header.index, texts)))


def _blocks(table: LongTable, is_whole: bool) -> Iterator[Table | str]:
    rows = table.proved + table.unproved
    left_out = set() if is_whole else {"worst instance"}
    if table.most_runs == 1:
        left_out |= {"best run %", "s.d. %"}
    if table.proved:
        yield _figures(table.proved, left_out)
    if table.unproved:
        yield from (_UNPROVED_NOTE, _figures(table.unproved, left_out | {"optimal %", "missed"}))
    yield from table.remarks
    if table.most_runs > 1:
        yield MEANS_ONLY_NOTE if rows[0][1].share_optimal_runs is None else _RUNS_NOTE
    if any(row.by_difference for _, row in rows):
        yield _DIFFERENCE_NOTE
    if is_whole and table.proved and (tests := table.tests()):
        yield from (_TESTS_NOTE, _test_table(tests))
        needed = instances_needed(len({row.name for _, row in rows}))
        if max(test.wins + test.losses for test in tests) < needed:
            yield f"Too few instances for any verdict: it takes at least {needed} on which a pair differs."


def _test_table(tests: list[PairedTest]) -> Table:
    rows = [
        [
            test.first,
            test.second,
            *map(str, (test.wins, test.ties, test.losses)),
            f"{test.adjusted_p_value:.3g}" if test.adjusted_p_value > 1e-300 else "< 1e-300",
            test.better or "",
        ]
        for test in tests
    ]
    return Table(["first", "second", "wins", "ties", "losses", "p", "better"], rows, text_columns={0, 1, 6})


def _figures(rows: Rows, left_out: set[str]) -> Table:
    """Columns that would say nothing are left out too."""
    if len({row.name for _, row in rows}) == len(rows):
        left_out = left_out | {"group"}
    if not any(row.failed for _, row in rows):
        left_out = left_out | {"failed"}
    if not any(row.by_difference for _, row in rows):
        left_out = left_out | {"by diff.", "missed", "mean diff.", "worst diff."}
    cells = [_cells(group, printed(row)) for group, row in rows]
    header = [title for title in cells[0] if title not in left_out]
    texts = {place for place, title in enumerate(header) if title in _TEXTS}
    return Table(header, [[row[title] for title in header] for row in cells], texts)


def _cells(group: str, row: Summary) -> dict[str, str]:
    return {
        "group": group,
        "heuristic": row.name,
        "instances": str(row.instances),
        "failed": str(row.failed),
        "mean %": figure_text(row.mean_excess, 100),
        "best run %": figure_text(row.mean_best_excess, 100),
        "s.d. %": figure_text(row.mean_spread, 100),
        "median %": figure_text(row.median_excess, 100),
        "worst %": figure_text(row.max_run_excess, 100),
        "by diff.": str(row.by_difference),
        "missed": str(row.missed_by_difference),
        "mean diff.": figure_text(row.mean_difference),
        "worst diff.": figure_text(row.max_run_difference),
        "optimal %": share_text(row.share_optimal_runs),
        "wall ms": figure_text(row.mean_seconds, 1000),
        "CPU ms": figure_text(row.mean_cpu_seconds, 1000),
        "worst instance": row.worst_run_instance or "",
    }
