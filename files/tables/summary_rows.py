"""Rows that sum up the jobs, and so are none: totals, means and the like."""

import math
import re
import statistics

from celadon.files.tables import vocabulary
from celadon.files.tables.grid import Row
from celadon.files.tables.layout import Layout
from celadon.files.tables.roles import NAMES, RATES
from celadon.model.errors import quote, warn
from celadon.model.numbers.numerals import BadNumber, parse_typed


def split_totals(layout: Layout, rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The jobs, and the rows whose label calls them a total or a mean."""
    jobs: list[Row] = []
    totals: list[Row] = []
    columns = _label_columns(layout)
    for row in rows:
        (totals if any(map(vocabulary.is_total, map(row.cell, columns))) else jobs).append(row)
    return jobs, totals


def _label_columns(layout: Layout) -> list[int]:
    """Where a summary row would carry its label: in the name, or left of the leading number."""
    leading = layout.leading_column
    return sorted({*range(leading), layout.columns.get(NAMES, leading + 1)})


def _shows(cell: str, values: list[float]) -> bool:
    """Whether the cell is one of the values, rounded to the digits that it has."""
    try:
        shown = parse_typed(cell)
    except BadNumber:
        return False
    decimals = re.search(r"[.,]([0-9]*)", cell)
    step = 10.0 ** -(len(decimals[1]) + 2 * ("%" in cell)) if decimals else 0.0
    return any(math.isclose(shown, value, rel_tol=1e-9, abs_tol=step / 2) for value in values)


def check_totals(layout: Layout, totals: list[Row], numbers: list[float]) -> None:
    """Warn of each row of totals, and refuse one that is not the sum, mean or count of the numbers."""
    expected = [sum(numbers), sum(numbers) / len(numbers), len(numbers)] if totals else []
    for row in totals:
        cell = row.cell(layout.leading_column)
        if vocabulary.is_number_like(cell) and not _shows(cell, expected):
            raise layout.fault(
                row,
                f"this looks like a totals {layout.row_word}, but {quote(cell)} is not the sum or the mean "
                f"of the other {layout.leading_role.noun}. Delete the {layout.row_word}, or rename the job.",
                layout.leading_column,
            )
        layout.grid.warn(f"{layout.row_name(row)} holds totals, so it is not read as a job.")


def count_before_statistics(layout: Layout, rows: list[Row], numbers: list[float]) -> int:
    """The number of rows before last ones such as "max", whose label and value both say they are no jobs."""
    columns, end = _label_columns(layout), len(rows)
    while end > 2 and any(map(vocabulary.is_statistic, map(rows[end - 1].cell, columns))):
        end -= 1
    if end == len(rows):
        return end
    jobs = numbers[:end]
    expected = [sum(jobs), end, min(jobs), max(jobs), statistics.median(jobs), statistics.stdev(jobs)]
    if not all(_shows(row.cell(layout.leading_column), expected) for row in rows[end:]):
        return len(rows)
    layout.grid.warn(
        f"from {layout.row_name(rows[end])} on, "
        f"the {layout.row_word}s sum up the others and are not read as jobs."
    )
    return end


def check_last_job(layout: Layout, rows: list[Row], numbers: list[float]) -> None:
    """Refuse, or warn of, a last job that is the sum of the others, and so may be an unlabelled total."""
    *others, last = numbers
    if sum(number > 0 for number in others) < 3 or max(others) >= last or not math.isclose(sum(others), last):
        return
    column, role = layout.leading_column, layout.leading_role
    doubt = f"{rows[-1].cell(column)} is the sum of the {role.noun} before it. If it is a total, delete it."
    if role is RATES and NAMES not in layout.columns:
        raise layout.fault(rows[-1], f"{doubt} If it is a rate, pass --rate-column {column + 1}.", column)
    warn(f"{layout.grid.label}, {layout.row_name(rows[-1])}: {doubt}")
