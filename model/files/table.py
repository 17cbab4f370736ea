"""From rows of cells to the fields of an instance, refusing whatever could be read in two ways."""

import math
import re
import statistics
from dataclasses import dataclass
from typing import Any

from celadon.model import fields
from celadon.model.errors import InputError, quote, warn
from celadon.model.files import vocabulary
from celadon.model.files.grid import Grid, Row
from celadon.model.files.layout import Layout, find_layout
from celadon.model.files.vocabulary import Role, is_number_like
from celadon.model.numerals import BadNumber, parse_typed

_SURELY_COMMA = re.compile(r"0,|,(?:[0-9]{1,2}|[0-9]{4,})(?![0-9])")
_SURELY_POINT = re.compile(r"(?<![0-9])0?\.|\.(?:[0-9]{1,2}|[0-9]{4,})(?![0-9])")
_POINT_GROUPS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}(?:([.,'\s])[0-9]{3})(?:\2[0-9]{3})*)(?!\2)[.,]([0-9]+)")


@dataclass(frozen=True)
class Table:
    record: dict[str, Any]
    origin: str
    notes: list[Row]


def read_table(grid: Grid, rate_column: str | None) -> Table:
    layout = find_layout(grid, rate_column)
    rows = _without_comments(grid, layout)
    units = _units_row(grid, layout, rows)
    rows, summaries = _split_summaries(layout, rows[1:] if units else rows)
    if not rows:
        raise InputError(f"{grid.label} has no jobs. Give at least one rate.")
    _check_widths(grid, layout, rows)
    rates = _numbers(grid, layout, rows, "rates", fields.RATE, units)
    _check_summaries(grid, layout, summaries, rates)
    rows, rates = _without_statistics(grid, layout, rows, rates)
    if rate_column is None:
        _check_bare_list(grid, layout, rows, rates)
    record: dict[str, Any] = {"rates": rates}
    if "basic_times" in layout.columns:
        record["basic_times"] = _numbers(grid, layout, rows, "basic_times", fields.BASIC_TIME, None)
    if "jobs" in layout.columns:
        record["jobs"] = _names(grid, layout, rows)
    for role in ("learning_rate", "learning_index"):
        if role in layout.columns:
            record[role] = _constant(grid, layout, rows, layout.columns[role])
    notes = layout.notes + [row for row in layout.body if row.commented][:50]
    return Table(record, _origin(grid, layout, rows), notes)


def _origin(grid: Grid, layout: Layout, rows: list[Row]) -> str:
    if layout.is_one_row:
        return f"{grid.label}, row {rows[0].number}"
    origin = f"{grid.label}, column {layout.title(layout.columns['rates'])}"
    if rows[0].number < rows[-1].number:
        origin += f", rows {rows[0].number} to {rows[-1].number}"
    if "basic_times" in layout.columns:
        origin += f", with basic times from column {layout.title(layout.columns['basic_times'])}"
    return origin


def _without_comments(grid: Grid, layout: Layout) -> list[Row]:
    """Drop comments, unless the # begins the names of the jobs."""
    column = layout.columns["rates"]
    doubtful = [
        row for row in layout.body if row.commented and column > 0 and is_number_like(row.cell(column))
    ]
    attached = [row for row in doubtful if re.match(r"#\S", row.cells[0])]
    rows = [row for row in layout.body if not row.commented]
    if attached and not rows:
        return [row for row in layout.body if re.match(r"#\S", row.cells[0])]
    if attached:
        raise grid.fault(
            attached[0],
            f"{quote(attached[0].cells[0])} could be a job or a comment. "
            "Put the name in quotes, or a space after the #.",
        )
    if doubtful:
        warn(f"{grid.label}: row {doubtful[0].number} begins with #, so it is not read as a job.")
    return rows


def _units_row(grid: Grid, layout: Layout, rows: list[Row]) -> Row | None:
    if not rows or layout.header is None or not vocabulary.is_unit(rows[0].cell(layout.columns["rates"])):
        return None
    if "jobs" in layout.columns and not vocabulary.is_unit_label(rows[0].cell(layout.columns["jobs"])):
        return None
    warn(f"{grid.label}: row {rows[0].number} holds units, so it is not read as a job.")
    return rows[0]


def _labels(row: Row, layout: Layout) -> list[str]:
    """The cells where a summary row would carry its label: the name, and all left of the rate."""
    labels = row.cells[: layout.columns["rates"]]
    if "jobs" not in layout.columns:
        return labels + row.cells[layout.columns["rates"] + 1 :][:1]
    return [*labels, row.cell(layout.columns["jobs"])]


def _split_summaries(layout: Layout, rows: list[Row]) -> tuple[list[Row], list[Row]]:
    jobs: list[Row] = []
    summaries: list[Row] = []
    for row in rows:
        (summaries if any(map(vocabulary.is_total, _labels(row, layout))) else jobs).append(row)
    return jobs, summaries


def _shows(cell: str, values: list[float]) -> bool:
    """Whether the cell is one of the values, rounded to the digits that it has."""
    try:
        shown = parse_typed(cell)
    except BadNumber:
        return False
    decimals = re.search(r"[.,]([0-9]*)", cell)
    step = 10.0 ** -(len(decimals[1]) + 2 * ("%" in cell)) if decimals else 0.0
    return any(math.isclose(shown, value, rel_tol=1e-9, abs_tol=step / 2) for value in values)


def _check_summaries(grid: Grid, layout: Layout, summaries: list[Row], rates: list[float]) -> None:
    expected = [sum(rates), sum(rates) / len(rates), len(rates)] if summaries else []
    for row in summaries:
        cell = row.cell(layout.columns["rates"])
        if is_number_like(cell) and not _shows(cell, expected):
            raise grid.fault(
                row,
                f"this looks like a totals row, but {quote(cell)} is not the sum or the mean of the other "
                "rates. "
                "Delete the row, or rename the job.",
                layout.title(layout.columns["rates"]),
            )
        warn(f"{grid.label}: row {row.number} holds totals, so it is not read as a job.")


def _without_statistics(
    grid: Grid, layout: Layout, rows: list[Row], rates: list[float]
) -> tuple[list[Row], list[float]]:
    """Drop last rows such as "max", where the label and the value both say that they are no jobs."""
    end = len(rows)
    while end > 2 and any(map(vocabulary.is_statistic, _labels(rows[end - 1], layout))):
        end -= 1
    if end == len(rows):
        return rows, rates
    jobs = rates[:end]
    expected = [sum(jobs), end, min(jobs), max(jobs), statistics.median(jobs), statistics.stdev(jobs)]
    if not all(_shows(row.cell(layout.columns["rates"]), expected) for row in rows[end:]):
        return rows, rates
    warn(
        f"{grid.label}: from row {rows[end].number} on, the rows sum up the others and are not read as jobs."
    )
    return rows[:end], jobs


def _check_widths(grid: Grid, layout: Layout, rows: list[Row]) -> None:
    """A row that is split differently from the header has its cells under the wrong names."""
    if grid.separator is None:
        return
    model = layout.header or rows[0]
    width = len(model.cells)
    numbers = [layout.columns[role] for role in ("rates", "basic_times") if role in layout.columns]
    spill = [c + 1 for c in numbers if grid.separator == "," and layout.header and not model.cell(c + 1)]
    for row in rows:
        cells = row.cells
        if any(cells[width:]) or (len(cells) < width and grid.is_spaced):
            raise grid.fault(
                row,
                f"there are {len(cells)} cells, but row {model.number} has {width}. Fill in what is missing, "
                "or put quotes around a name or a decimal comma that was split.",
            )
        for column in spill:
            if row.cell(column).isdecimal() and cells[column - 1].isdecimal():
                raise grid.fault(
                    row,
                    f'"{cells[column - 1]},{cells[column]}" could be one number or two. '
                    "Write it with a point.",
                    layout.title(column - 1),
                )


def _numbers(
    grid: Grid, layout: Layout, rows: list[Row], role: Role, quantity: fields.Quantity, units: Row | None
) -> list[float]:
    column = layout.columns[role]
    cells = [row.cell(column) for row in rows]
    joined = " ".join(cells)
    has_decimal_commas = _SURELY_COMMA.search(joined) is not None if "," in joined else False
    only_decimal_commas = has_decimal_commas and not _SURELY_POINT.search(joined)
    in_percent = any(row and vocabulary.says_percent(row.cell(column)) for row in (layout.header, units))
    if in_percent and grid.separator is None and "%" not in joined:
        raise grid.fault(
            rows[0],
            f"the header says %, so {cells[0]} could be a fraction or a percentage. "
            "Hold the plain numbers in the column, and take the % out of the header.",
            layout.title(column),
        )
    numbers = []
    for index, (row, cell) in enumerate(zip(rows, cells, strict=True)):
        try:
            text = cell
            if grouped := len(cell) > 6 and _GROUPED.fullmatch(cell):
                text = f"{grouped[1].replace(grouped[2], '')}.{grouped[3]}"
            elif has_decimal_commas and _POINT_GROUPS.fullmatch(cell):
                raise BadNumber(
                    "Among decimal commas its point could mean two things: write it like the others."
                )
            elif only_decimal_commas:
                text = cell.replace(",", ".")
            numbers.append(quantity.convert(text + "%" if in_percent and "%" not in text else text))
        except BadNumber as fault:
            place = str(index + 1) if layout.is_one_row else layout.title(column)
            shown = quote(cell) if cell else "blank"
            raise grid.fault(row, f"the {quantity.noun} is {shown}. {fault}", place) from None
    return numbers


def _check_bare_list(grid: Grid, layout: Layout, rows: list[Row], rates: list[float]) -> None:
    """Without names, nothing but its value gives away a count, a total or a lost row."""
    column = layout.columns["rates"]
    title = layout.title(column)
    settle = f"If it is a rate, pass --rate-column {column + 1}."
    first = rows[0].cell(column)
    bare = layout.header is None or vocabulary.role_of(layout.header.cell(column)) != "rates"
    if bare and "jobs" not in layout.columns and len(rows) > 1 and first.isdecimal():
        if rates[0] == len(rates) - 1:
            raise grid.fault(
                rows[0], f"{first} could be the number of jobs. If so, delete it. {settle}", title
            )
        if rates[0] == 0 and not layout.is_one_row:
            warn(
                f"{grid.label}: the 0 in row {rows[0].number} is read as a rate. If it is a header, "
                "delete it."
            )
    others = rates[:-1]
    if (
        sum(rate > 0 for rate in others) >= 3
        and max(others) < rates[-1]
        and math.isclose(sum(others), rates[-1])
    ):
        message = f"{rows[-1].cell(column)} is the sum of the rates before it. If it is a total, delete it."
        if "jobs" not in layout.columns:
            raise grid.fault(rows[-1], f"{message} {settle}", title)
        warn(f"{grid.label}, row {rows[-1].number}: {message}")
    alone = all(sum(map(bool, row.cells)) == 1 for row in rows)
    if alone and not layout.is_one_row and rows[-1].number - rows[0].number >= len(layout.body):
        warn(f"{grid.label}: empty rows between the rates are skipped. Check that no rate is missing.")


def _names(grid: Grid, layout: Layout, rows: list[Row]) -> list[str]:
    column = layout.columns["jobs"]
    row_of: dict[str, int] = {}
    for row in rows:
        name = row.cell(column)
        if not name:
            raise grid.fault(
                row,
                "the name is blank. Name the job, or delete the row if it is a total.",
                layout.title(column),
            )
        if name in row_of:
            raise grid.fault(
                row,
                f"the name {quote(name)} is also in row {row_of[name]}. Give each job a name of its own.",
                layout.title(column),
            )
        row_of[name] = row.number
    return list(row_of)


def _constant(grid: Grid, layout: Layout, rows: list[Row], column: int) -> str | None:
    filled = [row for row in rows if row.cell(column)]
    for row in filled:
        if row.cell(column) != filled[0].cell(column):
            raise grid.fault(
                row,
                f"{quote(row.cell(column))} differs from {quote(filled[0].cell(column))} above. "
                "All jobs share one learning curve: keep one value.",
                layout.title(column),
            )
    return filled[0].cell(column) if filled else None
