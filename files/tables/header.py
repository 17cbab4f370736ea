"""Which row of a table is the header, and where the jobs begin."""

import re
from collections.abc import Callable

from celadon.files.tables import sideways, vocabulary
from celadon.files.tables.choices import Choices
from celadon.files.tables.count_lines import counted_table, numbers_above
from celadon.files.tables.grid import HEAD_ROWS, MAX_COLUMNS, Grid, Row
from celadon.files.tables.layout import Layout
from celadon.files.tables.roles import (
    CONSTANTS,
    NAMES,
    RELEASE_DATES,
    is_mostly_titles,
    names_numbers,
    role_of,
)
from celadon.files.tables.vocabulary import counts_rows, is_number_like
from celadon.files.text import looks_like_split_decimals
from celadon.model.errors import InputError, quote, suggest, warn
from celadon.model.formulas.scopes import ENDED_JOB_NAMES, OVER_JOBS

_FAILED_NUMBER = re.compile(r"\S?[0-9.,]*[0-9][.,][0-9]\S*|[0-9]\S*")
_BELOW_100 = re.compile(r"[0-9]{0,2}(?:[.,][0-9]*)?(?:[eE]-[0-9]+)?%?")


def find_layout(grid: Grid, choices: Choices) -> Layout:
    """The table in a grid of one instance: which way it runs, its header, and its rows."""
    if not grid.rows:
        raise InputError(f"{grid.label} is empty, so there are no jobs. Give at least one rate.")
    layout = sideways.labelled_rows(grid, choices) or _below_header(grid, choices.names_rates)
    if layout is None and choices.rate_title is not None:
        raise _no_such_column(grid, choices.rate_title)
    layout = layout or _below_other_header(grid) or _without_known_header(grid, choices)
    _set_units_aside(layout)
    if layout.header is not None and _lacks_title_of_row_names(grid, layout.header, layout.sample()):
        layout.header = layout.header._replace(cells=["", *layout.header.cells])
    return layout


def own_names(grid: Grid, choices: Choices) -> set[str]:
    """The words of a table that a formula could take as the names of its parameters.

    A job called C, or a row labelled "sum", must not take those words from an objective.
    """
    cells = (cell for row in grid.rows[: sideways.MAX_ROWS] for cell in row.cells[:MAX_COLUMNS])
    words = set(choices.column_words or cells) - {*OVER_JOBS, *ENDED_JOB_NAMES}
    return {word for word in words if word.isidentifier() and role_of(word) in (None, RELEASE_DATES)}


def _no_such_column(grid: Grid, title: str) -> InputError:
    titles = [cell for row in grid.rows[:5] for cell in row.cells[:30] if cell and not is_number_like(cell)]
    advice = suggest(title, titles) if titles else "Give its number instead, counting from 1."
    return InputError(f"{grid.label} has no column {quote(title)}. {advice}")


def _below_header(grid: Grid, is_title: Callable[[str], bool]) -> Layout | None:
    """The header is the last row that has such a title before numbers begin under that title."""
    rows = grid.rows
    header, start, column = None, 0, 0
    for index, row in enumerate(rows[:HEAD_ROWS]):
        if header and not row.commented and is_number_like(row.cell(column)):
            break
        if row.commented:  # NumPy writes its header as a comment
            row = _uncommented(row, len(rows[-1].cells))
            if len(row.cells) != len(rows[-1].cells) or row.has_numbers or (header and not header.commented):
                continue
        titled = [place for place, cell in enumerate(row.cells[:MAX_COLUMNS]) if is_title(cell)]
        if titled:
            header, start, column = row, index + 1, titled[0]
    else:
        if header and header.has_numbers:  # a job that is called alpha
            return None
    return None if header is None else Layout(grid, header, rows[start:], rows[: start - 1])


def _uncommented(row: Row, width: int) -> Row:
    if row.cells[0] == "#" and len(row.cells) > width:
        return row._replace(cells=row.cells[1:])
    return row._replace(cells=[row.cell(0).lstrip("# "), *row.cells[1:]])


def _below_other_header(grid: Grid) -> Layout | None:
    """A header without rates. Words such as "time" occur in titles too, so it must fit the rows below."""
    layout = _below_header(grid, names_numbers)
    if layout is None or layout.header is None or layout.header.has_numbers:
        return None
    if grid.is_spaced and not is_mostly_titles(layout.header.cells):
        return None
    below = layout.sample()
    if layout.header.commented and numbers_above(layout, len(below)):
        return None  # a comment among the jobs
    is_plain = not layout.header.commented and is_mostly_titles(layout.header.cells)
    if below and not below[0].has_numbers and not (is_plain or _holds_units(layout.header, below)):
        return None
    return layout if all(row.end <= len(layout.header.cells) for row in below[:1]) else None


def _without_known_header(grid: Grid, choices: Choices) -> Layout:
    first = _first_data_row(grid)
    start = grid.rows.index(first)
    above, rows = grid.rows[:start], grid.rows[start:]
    if first.cells == ["", "0"]:  # pandas, for a column without a name
        return Layout(grid, first._replace(cells=["", "rate"]), rows[1:])
    titles = [row for row in above if not row.commented and not row.has_numbers]
    layout = counted_table(grid, rows, above, choices) or _uncounted_table(grid, start, titles, choices)
    if titles and not _is_understood(titles[-1], layout):
        grid.warn(
            f"row {titles[-1].number} ({quote(titles[-1].text)}) is taken for a title, "
            "and is not read as a job."
        )
    return layout


def _uncounted_table(grid: Grid, start: int, titles: list[Row], choices: Choices) -> Layout:
    bare = Layout(grid, None, grid.rows[start:], grid.rows[:start])
    sample = bare.sample()
    if titles and _fits_as_header(grid, titles[-1], sample):
        index = grid.rows.index(titles[-1])
        return Layout(grid, titles[-1], grid.rows[index + 1 :], grid.rows[:index])
    first = sample[0]
    is_list = len(sample) == 1 and first.span > 1 and is_number_like(first.cell(first.margin))
    if is_list and choices.width <= 1:
        return sideways.bare_rows(grid, [first], bare.notes)
    if _has_row_per_column(sample, choices.width):
        warn(
            f"{grid.label} has {first.span} columns but {len(sample)} rows, so --columns is taken to name "
            f"the rows, of {first.span} jobs. If that is right, --jobs-each {first.span} says so."
        )
        return sideways.bare_rows(grid, sample, bare.notes)
    return bare


def _has_row_per_column(rows: list[Row], named: int) -> bool:
    """Whether --columns fits the rows and not the columns, and no column names or numbers the jobs."""
    first_cells = [row.cell(row.margin) for row in rows]
    if len(rows) != named or counts_rows(first_cells) or not all(map(is_number_like, first_cells)):
        return False
    filled = {sum(map(bool, row.cells)) for row in rows}
    return filled == {rows[0].span} and rows[0].span > named > 1


def _fits_as_header(grid: Grid, title: Row, sample: list[Row]) -> bool:
    """A row of known names is a header even if it is too short or too long: a fault is then the rows'."""
    if len(title.cells) == len(sample[0].cells) or _has_row_names(grid, title, sample):
        return True
    known = [cell for cell in title.cells[:MAX_COLUMNS] if role_of(cell)]
    needed = 2 if grid.is_spaced else 1  # spaces split a mere title into cells too
    return len(title.cells) > 1 and len(known) >= needed


def _is_understood(title: Row, layout: Layout) -> bool:
    """Whether the row above the jobs is surely no job itself."""
    if title is layout.header:
        return any(map(role_of, title.cells[:MAX_COLUMNS]))
    return names_numbers(title.text)


def _first_data_row(grid: Grid) -> Row:
    data = [row for row in grid.rows if not row.commented]
    if not data:
        raise InputError(f"{grid.label} holds only comments, so there are no jobs. Give at least one rate.")
    for index, row in enumerate(data[:HEAD_ROWS]):
        if _is_data(row, data[-1]) and not _is_dated_title(row, data[index + 1 : HEAD_ROWS]):
            return row
    raise grid.fault(data[0], f"{quote(data[0].text)} is followed by no numbers. List the jobs, one per row.")


def _is_dated_title(row: Row, below: list[Row]) -> bool:
    """Whether a row such as "Kiln 2024" is unlike the jobs: they have no names, or far smaller numbers."""
    if not below or not vocabulary.is_dated_title(row.text):
        return False
    if all(is_number_like(job.cell(job.margin)) for job in below):
        return True
    numbers = [cell for job in below for cell in job.cells[:MAX_COLUMNS] if is_number_like(cell)]
    return bool(numbers) and (row.span != below[-1].span or all(map(_BELOW_100.fullmatch, numbers)))


def _is_data(row: Row, last: Row) -> bool:
    """Whether a row holds a number, or a failed attempt at one where the last row has its own."""
    if role_of(row.cell(0)) in CONSTANTS:  # "learning rate,0.8" is a remark, not a job
        return False
    if len(row.cells) > len(last.cells) and not is_number_like(row.cell(0)):
        return all(map(is_number_like, row.cells[1:]))
    attempts = (row.cell(column) for column in _numeric_columns(last))
    return row.has_numbers or any(
        (cell and vocabulary.is_missing(cell)) or _FAILED_NUMBER.fullmatch(cell[:50]) for cell in attempts
    )


def _numeric_columns(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row.cells[:MAX_COLUMNS]) if is_number_like(cell)]


def _set_units_aside(layout: Layout) -> None:
    sample = layout.sample()
    if layout.header is not None and _holds_units(layout.header, sample):
        layout.units = sample[0]
        layout.body.remove(layout.units)
        layout.grid.warn(f"{layout.row_name(sample[0])} holds units, so it is not read as a job.")


def _holds_units(header: Row, rows: list[Row]) -> bool:
    """Whether the first row holds units or dashes, and is not a job that lacks its numbers."""
    if len(rows) < 2:
        return False
    row = rows[0]
    cells = row.cells[:MAX_COLUMNS]
    roles = [role_of(header.cell(column)) for column in range(len(cells))]
    for cell, role in zip(cells, roles, strict=True):
        if role is NAMES and not vocabulary.is_unit_label(cell):
            return False
        if role is not None and role.is_essential and is_number_like(cell):
            return False
    if any(vocabulary.is_unit(row.cell(column)) for column in _numeric_columns(rows[1])):
        return True
    is_lone_dash = len(cells) == 1 and len(cells[0]) == 1  # more likely a missing number
    return any(cells) and not is_lone_dash and all(map(vocabulary.is_unit_label, cells))


def _lacks_title_of_row_names(grid: Grid, header: Row, rows: list[Row]) -> bool:
    """`_has_row_names`, with a warning where only the numbers 1, 2, 3 speak for it."""
    if not _has_row_names(grid, header, rows):
        return False
    if rows[0].number not in grid.quoted_rows and rows[0].cell(0).isdecimal():
        grid.warn(
            f"the header in row {header.number} is one name short, so column 1 is taken to number the rows."
        )
    return True


def _has_row_names(grid: Grid, header: Row, rows: list[Row]) -> bool:
    """Whether each row begins with a name that the header leaves out, as R writes a table.

    A split name, a split decimal or a last column without a title leaves a header one short too.
    """
    if not rows or any(len(row.cells) != len(header.cells) + 1 for row in rows):
        return False
    row_names, first_values = ([row.cell(column) for row in rows] for column in (0, 1))
    if not any(row.cells[-1] for row in rows) or len(set(row_names)) < len(rows):
        return False
    if grid.separator == "," and any(_may_hold_split_decimal(row) for row in rows):
        return False
    is_quoted = rows[0].number in grid.quoted_rows and header.number in grid.quoted_rows
    is_numbered = len(rows) > 1 and counts_rows(row_names)
    if role_of(header.cell(0)) is NAMES:
        names_follow = counts_rows(first_values) or not any(map(is_number_like, first_values))
        return sum((is_quoted, is_numbered, names_follow)) >= 2
    are_words = not any(map(is_number_like, row_names))
    return is_quoted or is_numbered or (are_words and names_numbers(header.cell(0)))


def _may_hold_split_decimal(row: Row) -> bool:
    cells = row.cells[:MAX_COLUMNS]
    pairs = (cells[column : column + 2] for column in range(1, len(cells) - 1))
    return any(map(looks_like_split_decimals, pairs))
