"""Lines that give the number of jobs, and perhaps of machines, ahead of the jobs themselves."""

import re

from celadon.files.tables import sideways
from celadon.files.tables.choices import Choices
from celadon.files.tables.grid import HEAD_ROWS, Grid, Row
from celadon.files.tables.layout import Layout
from celadon.files.tables.roles import RATES, names_numbers
from celadon.files.tables.vocabulary import counts_rows, is_dated_title
from celadon.model.errors import quote, warn

_COUNTS = re.compile(r"[0-9]{1,9}(?: [0-9]{1,9})?")
_YEAR = re.compile(r"(?:19|20)[0-9]{2}")
_LABELLED_COUNT = re.compile(r"(?:n|n?_?jobs|number of jobs) ?[:=]? ?([0-9]{1,9})", re.IGNORECASE)


def counts_in(row: Row) -> list[int]:
    """The numbers of a line such as "4", "1 4" or "jobs: 4". Empty for any other line."""
    if labelled := _LABELLED_COUNT.fullmatch(row.text):
        return [int(labelled[1])]
    return [int(word) for word in row.text.split()] if _COUNTS.fullmatch(row.text) else []


def jobs_counted(counts: list[int], width: int | None) -> int | None:
    """The number of jobs among the counts, if the other is 1 machine, or the `width` of --columns."""
    if len(counts) == 1:
        return counts[0]
    for other in (1, width):
        if len(counts) == 2 and other in counts:
            return counts[0] if counts[1] == other else counts[1]
    return None


def numbers_above(layout: Layout, size: int) -> list[Row]:
    """The rows above a table of `size` jobs that hold numbers, but for any that only count the jobs."""
    return [row for row in layout.notes if row.has_numbers and not row.commented and counts_in(row) != [size]]


def counted_table(grid: Grid, rows: list[Row], notes: list[Row], choices: Choices) -> Layout | None:
    """The table below a count, if the count's line differs in shape from the rows, and so is no job."""
    data = [row for row in rows if not row.commented]
    count_lines = _count_lines(data)
    if not count_lines:
        return None
    counts = [count for row in count_lines for count in counts_in(row)]
    size, below = jobs_counted(counts, choices.width or None), data[len(count_lines) :]
    if len(below) == size:
        layout = Layout(grid, None, rows[rows.index(count_lines[-1]) + 1 :], notes)
    elif size and _has_column_per_job(below, size, choices):
        layout = sideways.bare_rows(grid, below, notes)
    elif len(count_lines[-1].cells) == len(below[0].cells):
        return None  # a job with blank cells, for all that can be told
    else:
        stated = quote(" ".join(row.text for row in count_lines))
        raise grid.fault(
            count_lines[0],
            f"{stated} looks like the number of jobs, but does not fit the {len(below)} rows below it "
            "on one machine. Correct it, or delete it, or say what each column holds with --columns.",
        )
    layout.is_counted = True
    return layout


def _count_lines(data: list[Row]) -> list[Row]:
    """The first line or two, if they hold at most two counts and no row below has their shape."""
    for length in (2, 1):
        lines, below = data[:length], data[length:HEAD_ROWS]
        counts = [counts_in(row) for row in lines]
        if not below or not all(counts) or sum(map(len, counts)) > 2:
            continue
        widths = {row.span for row in below}
        if all(row.span not in widths or _LABELLED_COUNT.fullmatch(row.text) for row in lines):
            return lines
    return []


def _has_column_per_job(rows: list[Row], size: int, choices: Choices) -> bool:
    if len(rows) > sideways.MAX_ROWS or any(row.span != size for row in rows):
        return False
    if choices.columns:
        return choices.width == len(rows)
    return len(rows) == 1 or choices.rate_column is None


def check_first_jobs(layout: Layout, rows: list[Row], choices: Choices) -> None:
    """Refuse, or warn of, a first job that may be a count or a title. Only its value can give it away."""
    titles = (layout.header_cell(column) for column in layout.columns.values())
    if layout.is_counted or len(rows) < 2 or any(map(names_numbers, titles)):
        return
    if layout.header is None and _may_be_a_title(*rows[:2]):
        title = f"{layout.row_name(rows[0])} ({quote(rows[0].text)})"
        layout.grid.warn(f"{title} is read as a job. If it is a title, put a # before it.")
    if len(counts_in(rows[0])) == 2:
        _check_first_pair(layout, rows)
    if choices.rate_column is None and len(layout.columns) == 1:
        _check_first_numbers(layout, rows)


def _may_be_a_title(first: Row, second: Row) -> bool:
    """Whether only the first of two rows is a year, alone or among words."""
    if _YEAR.fullmatch(first.text):
        return re.match("[0-9]{3}", second.text) is None
    return is_dated_title(first.text) and not is_dated_title(second.text)


def _check_first_pair(layout: Layout, rows: list[Row]) -> None:
    """A first row such as "4 1", above four rows of two numbers."""
    pair, below = counts_in(rows[0]), layout.sample()[1:]
    first_column = [row.cell(rows[0].margin) for row in layout.sample()]
    if len(rows) < 3 or len(rows) - 1 not in pair or counts_rows(first_column):
        return
    doubt = f"{quote(rows[0].text)} could hold the number of jobs. If so, delete it."
    if not any(map(counts_in, below)):
        raise layout.fault(rows[0], f"{doubt} If it is a job, {_header_advice(layout)}.")
    if 1 in pair or pair == [len(rows) - 1, 2]:
        warn(f"{layout.grid.label}, {layout.row_name(rows[0])} is read as a job, but {doubt}")


def _check_first_numbers(layout: Layout, rows: list[Row]) -> None:
    """A list that begins with its length, alone or beside the number of machines."""
    column = layout.leading_column
    first, second, *rest = (row.cell(column) for row in rows[:HEAD_ROWS])
    advice = f"pass --rate-column {column + 1}" if layout.leading_role is RATES else _header_advice(layout)
    if first.isdecimal() and first.lstrip("0") == str(len(rows) - 1):
        doubt = f"{first} could be the number of jobs. If so, delete it."
        raise layout.fault(rows[0], f"{doubt} If not, {advice}.", column)
    size = str(len(rows) - 2)
    if len(rest) < 2 or size not in (first, second):
        return
    other = second if first == size else first
    doubt = f"{size} could be the number of jobs. If so, delete it and the {other} beside it."
    are_fractions = [not cell.isdecimal() for cell in rest]
    if (other == "1" and any(are_fractions)) or (other.isdecimal() and all(are_fractions)):
        raise layout.fault(rows[0], f"{doubt} If not, {advice}.", column)
    if len(rest) > 2 and first in (size, "1"):
        layout.grid.warn(f"every number is read as a job, but {doubt}")


def _header_advice(layout: Layout) -> str:
    words = {column: role.word for role, column in layout.columns.items()}
    titles = " and ".join(quote(words[column]) for column in sorted(words))
    return f"begin each {layout.column_word} with a header, such as {titles}"
