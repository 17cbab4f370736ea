"""From a table's rows to the jobs of an instance, refusing whatever could be read in two ways."""

import re
from pathlib import PurePath
from typing import Any

from celadon.files.entry import Entry
from celadon.files.tables import categories, count_lines, summary_rows
from celadon.files.tables.choices import Choices
from celadon.files.tables.grid import Row
from celadon.files.tables.layout import Layout
from celadon.files.tables.numbers import numbers_of, settle_time_unit, warn_of_noted_units
from celadon.files.tables.predecessors import precedences_of
from celadon.files.tables.role_finding import assign_columns
from celadon.files.tables.roles import CONSTANTS, NAMES, PREDECESSORS, RATES, Role
from celadon.files.tables.vocabulary import is_number_like
from celadon.files.text import label_of
from celadon.model.errors import InputError, quote, warn
from celadon.model.problem.arguments import default_names


def entry_of(layout: Layout, choices: Choices, label: str) -> Entry:
    """The instance in a table. One of several is named after the file, whose name is `label`."""
    assign_columns(layout, choices)
    rows, leading_numbers = _jobs(layout, choices)
    record: dict[str, Any] = {}
    for role, column in layout.columns.items():
        if role is NAMES:
            record[role.key] = _names(layout, rows, column)
        elif role in CONSTANTS:
            record[role.key] = _constant(layout, rows, column)
        elif role.quantity:
            is_leading = role is layout.leading_role
            numbers = leading_numbers if is_leading else _numbers(layout, rows, role, choices)
            holder = record.setdefault("parameters", {}) if role.is_parameter else record
            holder[role.key] = numbers
    if PREDECESSORS in layout.columns:
        names = record.get(NAMES.key) or default_names(len(rows))
        record[PREDECESSORS.key] = precedences_of(layout, rows, names)
    if RATES not in layout.columns:
        record[RATES.key] = [0.0] * len(rows)
        if choices.needs(RATES):
            user = "the law" if "rates" in choices.statement.law.needs else "a formula"
            warn(f"{layout.grid.label} has no rates, though {user} uses them, so every rate is 0.")
    _warn_of_numbers_outside(layout, len(rows))
    notes = layout.notes + [row for row in layout.body if row.commented][:50]
    warn_of_noted_units(layout, notes)
    place = label
    if layout.number is not None:
        stem = "instance" if label == label_of("-") else PurePath(label).stem
        record["name"] = f"{stem}-{layout.number}"
        place = f"{label}, instance {layout.number}"
    texts = {row.number: " ".join(row.cells[:50])[:1000] for row in notes}
    return Entry(place, record, _origin(layout, rows, choices), texts)


def _jobs(layout: Layout, choices: Choices) -> tuple[list[Row], list[float]]:
    """The rows that are jobs, and their numbers in the leading column."""
    rows, totals = summary_rows.split_totals(layout, _without_comments(layout))
    if not rows:
        raise InputError(f"{layout.grid.label} has no jobs. Give at least one rate.")
    _check_widths(layout, rows)
    settle_time_unit(layout, rows)
    numbers = _numbers(layout, rows, layout.leading_role, choices)
    summary_rows.check_totals(layout, totals, numbers)
    size = summary_rows.count_before_statistics(layout, rows, numbers)
    del rows[size:], numbers[size:]
    count_lines.check_first_jobs(layout, rows, choices)
    if choices.rate_column is None and not layout.is_counted:
        summary_rows.check_last_job(layout, rows, numbers)
        _check_bare_list(layout, rows)
    return rows, numbers


def _numbers(layout: Layout, rows: list[Row], role: Role, choices: Choices) -> list[float]:
    if categories.holds_text(layout, rows, role):
        return categories.category_numbers(layout, rows, role, choices.statement)
    return numbers_of(layout, rows, role)


def _origin(layout: Layout, rows: list[Row], choices: Choices) -> str:
    origin = f"{layout.place}, {layout.column_name(layout.leading_column)}"
    is_bare_row = layout.is_listed or (layout.source_rows and layout.header is None)
    if len(rows) > 1 and not is_bare_row:
        origin += f", {layout.row_word}s {rows[0].number} to {rows[-1].number}"
    if RATES not in layout.columns:
        origin += f", as {layout.leading_role.noun}" + (" with rates of 0" if choices.uses_rates else "")
    for role, column in layout.columns.items():
        if (role.quantity or role is PREDECESSORS) and role is not layout.leading_role:
            origin += f", with {role.noun} from {layout.column_name(column)}"
            origin += " (its words numbered from 1)" * (role in layout.numbered)
    if layout.time_unit and layout.converted:
        converted = " and ".join(role.noun for role in layout.converted)
        origin += f"; {converted} converted to {layout.time_unit.name}"
    return origin


def _warn_of_numbers_outside(layout: Layout, size: int) -> None:
    """Rows above the table are not read. That is no loss if they only count its jobs."""
    skipped = count_lines.numbers_above(layout, size)
    if not skipped:
        return
    others = f", nor are the {len(skipped) - 1} more with numbers there" if len(skipped) > 1 else ""
    layout.grid.warn(
        f"row {skipped[0].number} ({quote(skipped[0].text)}) is above the "
        f"{'header' if layout.header else 'jobs'}, so it is not read as a job{others}."
    )


def _without_comments(layout: Layout) -> list[Row]:
    """Drop comments, unless the # begins the names of the jobs."""
    column = layout.leading_column
    comments = [row for row in layout.body if row.commented]
    doubtful = [row for row in comments if column > 0 and is_number_like(row.cell(column))]
    attached = [row for row in doubtful if re.match(r"#\S", row.cells[0])]
    rows = [row for row in layout.body if not row.commented]
    if attached and not rows:
        return [row for row in layout.body if re.match(r"#\S", row.cells[0])]
    if attached:
        raise layout.fault(
            attached[0],
            f"{quote(attached[0].cells[0])} could be a job or a comment. "
            "Put the name in quotes, or a space after the #.",
        )
    if doubtful:
        layout.grid.warn(f"row {doubtful[0].number} begins with #, so it is not read as a job.")
    return rows


def _check_widths(layout: Layout, rows: list[Row]) -> None:
    """A row that is split differently from the header has its cells under the wrong names."""
    grid = layout.grid
    if grid.separator is None or layout.source_rows or layout.is_listed:
        return
    model = layout.header or rows[0]
    width = len(model.cells)
    numbers = [column for role, column in layout.columns.items() if role.quantity]
    spill = [c + 1 for c in numbers if grid.separator == "," and layout.header and not model.cell(c + 1)]
    for row in rows:
        cells = row.cells
        if any(cells[width:]) or (len(cells) < width and grid.is_spaced):
            raise layout.fault(
                row,
                f"there are {len(cells)} cells, but row {model.number} has {width}. Fill in what is missing, "
                "or put quotes around a name, a list or a decimal comma that was split.",
            )
        for column in spill:
            if row.cell(column).isdecimal() and cells[column - 1].isdecimal():
                raise layout.fault(
                    row,
                    f'"{cells[column - 1]},{cells[column]}" could be one number or two. '
                    "Write it with a point.",
                    column - 1,
                )


def _check_bare_list(layout: Layout, rows: list[Row]) -> None:
    """Without names, nothing but its value gives away a header of 0, and nothing but a gap a lost job."""
    column = layout.leading_column
    is_untitled = not layout.source_rows and not RATES.is_named_by(layout.header_cell(column))
    are_nameless_rates = layout.leading_role is RATES and NAMES not in layout.columns
    if is_untitled and are_nameless_rates and len(rows) > 1 and rows[0].cell(column) == "0":
        layout.grid.warn(f"the 0 in row {rows[0].number} is read as a rate. If it is a header, delete it.")
    has_gaps = rows[-1].number - rows[0].number >= len(layout.body)
    if has_gaps and all(sum(map(bool, row.cells)) == 1 for row in rows):
        noun = layout.leading_role.noun
        layout.grid.warn(
            f"empty {layout.row_word}s between the {noun} are skipped. Check that none is missing."
        )


def _names(layout: Layout, rows: list[Row], column: int) -> list[str]:
    row_of: dict[str, int] = {}
    for row in rows:
        name = row.cell(column)
        if not name:
            raise layout.fault(
                row,
                f"the name is blank. Name the job, or delete the {layout.row_word} if it is a total.",
                column,
            )
        if name in row_of:
            raise layout.fault(
                row,
                f"the name {quote(name)} is also in {layout.row_word} {row_of[name]}. "
                "Give each job a name of its own.",
                column,
            )
        row_of[name] = row.number
    return list(row_of)


def _constant(layout: Layout, rows: list[Row], column: int) -> str | None:
    filled = [row for row in rows if row.cell(column)]
    for row in filled:
        if row.cell(column) != filled[0].cell(column):
            raise layout.fault(
                row,
                f"{quote(row.cell(column))} differs from {quote(filled[0].cell(column))} before it. "
                "All jobs share one learning curve: keep one value.",
                column,
            )
    return filled[0].cell(column) if filled else None
