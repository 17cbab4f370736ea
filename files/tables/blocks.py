"""Files of several instances: streams of numbers as in OR-Library, and blocks that begin with their count."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from celadon.files.tables.choices import Choices
from celadon.files.tables.count_lines import counts_in, jobs_counted
from celadon.files.tables.grid import HEAD_ROWS, Grid, Row
from celadon.files.tables.layout import Layout
from celadon.files.tables.roles import names_numbers
from celadon.files.tables.time_units import unit_of_heading
from celadon.files.tables.vocabulary import is_number_like
from celadon.model.errors import InputError, quote, warn

_HEADING = re.compile(r"(?:instance|problem|block|case|set|test)\W{0,3}[0-9]+\W*", re.IGNORECASE)
_NUMBER_FIRST = re.compile(r"[-+.,]*[0-9](?![0-9.,]* +[^\W\d])")  # but not as in "125 instances"
_MOST_ROWS_SCANNED = 20_000  # only to give a better refusal


class _Misfit(Exception):
    """The rows are not blocks of the form that was tried. Its argument is the index of the block's count."""


class _Block(NamedTuple):
    layout: Layout
    end: int  # the index of the row that follows it


def find_blocks(grid: Grid, choices: Choices) -> Iterable[Layout]:
    """A layout for each instance. Empty for an ordinary table."""
    if choices.jobs_each is None and not any(map(counts_in, grid.rows[:HEAD_ROWS])):
        return []
    first = next((index for index, row in enumerate(grid.rows) if _begins_data(row)), len(grid.rows))
    notes = grid.rows[:first] + [row for row in grid.rows[first : first + HEAD_ROWS] if row.commented]
    notes = [row for row in notes if not _HEADING.fullmatch(row.text)]
    margin = min((row.margin for row in grid.rows[first : first + HEAD_ROWS] if row.span > 1), default=0)
    rows = (_trimmed(grid, row, margin) for row in grid.rows[first:] if not row.commented)
    rows = (row for row in rows if not _HEADING.fullmatch(row.text) and not _repeats_columns(row, choices))
    if choices.jobs_each is not None:
        return _stream(grid, list(rows), notes, choices.jobs_each, choices.width)
    counts = counts_in(grid.rows[first]) if first < len(grid.rows) else []
    if counts and choices.columns is None:
        _refuse_unnamed_blocks(grid, grid.rows[first : first + _MOST_ROWS_SCANNED])
    if choices.columns is None or not counts or _is_a_job(counts, notes, choices):
        return []
    return _counted_blocks(grid, list(rows), notes, choices.width)


def _is_a_job(counts: list[int], notes: list[Row], choices: Choices) -> bool:
    """Whether a first row that looks like a count is a job: by its shape, or because the user says so."""
    if len(counts) != choices.width:
        return False
    has_header = any(names_numbers(row.text) for row in notes if not row.commented)
    return len(counts) > 1 or has_header or choices.rate_column is not None


def _repeats_columns(row: Row, choices: Choices) -> bool:
    """Whether a row is a header that says no more than --columns does."""
    if len(row.cells) == 1 or len(row.cells) != choices.width or row.has_numbers:
        return False
    roles = tuple(choices.roles_of(row.cells))
    return roles == choices.columns and not any(map(unit_of_heading, row.cells))


def _begins_data(row: Row) -> bool:
    return not row.commented and bool(_NUMBER_FIRST.match(row.text) or counts_in(row))


def _trimmed(grid: Grid, row: Row, margin: int) -> Row:
    """Without margins, and split at spaces too, since programs mix them with tabs."""
    cells = row.cells[min(margin, row.margin) : row.end]
    if grid.separator not in (None, ",", ";") and all(map(is_number_like, words := " ".join(cells).split())):
        cells = words
    return row._replace(cells=cells)


def _stream(grid: Grid, rows: list[Row], notes: list[Row], size: int, width: int) -> Iterator[Layout]:
    for row in rows:
        for cell in row.cells:
            if not is_number_like(cell):
                shown = quote(cell) if cell else "a blank cell"
                raise grid.fault(row, f"{shown} is no number, and --jobs-each takes only numbers. Mend it.")
    numbers, length = [cell for row in rows for cell in row.cells], size * width
    if not numbers or len(numbers) % length:
        has_counts = any(row.cells == [str(size)] for row in rows[:2])
        raise InputError(
            f"{grid.label} has {len(numbers):,} numbers, but --jobs-each {size} with {width} --columns needs "
            f"{length:,} for each instance. "
            + ("Blocks that begin with their count need only --columns." if has_counts else "Check both.")
        )
    if min(width, size) > 1 and width != size and all(len(row.cells) == width for row in rows):
        warn(
            f"{grid.label} has {width} numbers in each row, but --jobs-each takes the first {size} numbers "
            "as one list. If each row is a job, leave it out."
        )
    for number, start in enumerate(range(0, len(numbers), length), start=1):
        layout = _from_lists(grid, numbers[start : start + length], size)
        layout.notes, layout.number = notes, number
        yield layout


def _from_lists(grid: Grid, numbers: list[str], size: int) -> Layout:
    jobs = [Row(job + 1, numbers[job::size]) for job in range(size)]
    return Layout(grid, None, jobs, is_counted=True, is_listed=True)


def _counted_blocks(grid: Grid, rows: list[Row], notes: list[Row], width: int) -> list[Layout]:
    """Try each form on the whole file: rows of jobs or lists, and the number of blocks above them or not."""
    reached = 0
    for as_lists, skipped in ((False, 0), (False, 1), (True, 0), (True, 1)):
        if skipped and len(counts_in(rows[0])) != 1:
            continue
        try:
            layouts = list(_blocks(grid, rows, skipped, width, as_lists))
        except _Misfit as misfit:
            reached = max(reached, misfit.args[0])
            continue
        if not skipped or counts_in(rows[0]) == [len(layouts)]:
            return _accepted(layouts, rows, notes, width)
        if width > 1 and len(layouts) > 1:
            raise grid.fault(
                rows[0],
                f"{quote(rows[0].text)} looks like the number of instances, but {len(layouts)} follow. "
                "Correct it, or delete it.",
            )
    if width > 1 and len(_block_starts(rows)) > 1:
        raise grid.fault(
            rows[reached],
            f"the block that begins with {quote(rows[reached].text)} does not fit. It should be a count, "
            f"and then {width} numbers for each job, as --columns names them. Check it and the one before.",
        )
    return []


def _blocks(grid: Grid, rows: list[Row], start: int, width: int, as_lists: bool) -> Iterator[Layout]:
    while start < len(rows):
        counts = counts_in(rows[start])
        size = jobs_counted(counts, width)
        if not size or len(counts) == width > 1:  # that would be the shape of a job
            raise _Misfit(start)
        layout, start = (_lists_below if as_lists else _jobs_below)(grid, rows, start, size, width)
        yield layout


def _jobs_below(grid: Grid, rows: list[Row], start: int, size: int, width: int) -> _Block:
    jobs = rows[start + 1 : start + 1 + size]
    if len(jobs) < size or any(len(row.cells) != width for row in jobs):
        raise _Misfit(start)
    return _Block(Layout(grid, None, jobs, is_counted=True), start + 1 + size)


def _lists_below(grid: Grid, rows: list[Row], start: int, size: int, width: int) -> _Block:
    """Each list begins a line. Numbers that run on could as well be given job by job."""
    numbers: list[str] = []
    end = start + 1
    for filled in range(size, size * width + 1, size):
        while len(numbers) < filled and end < len(rows):
            numbers += rows[end].cells
            end += 1
        if len(numbers) != filled:
            raise _Misfit(start)
    lengths = {len(row.cells) for row in rows[start + 1 : end]}
    if width > 1 and size > 1 and (lengths == {1} or (lengths == {width} and size > width)):
        raise _Misfit(start)
    return _Block(_from_lists(grid, numbers, size), end)


def _accepted(layouts: list[Layout], rows: list[Row], notes: list[Row], width: int) -> list[Layout]:
    """The blocks, numbered if there are several. Empty if they are better read as an ordinary table."""
    if all(len(row.cells) == 1 for row in rows):
        if not layouts or (len(layouts) > 1 and min(len(layout.body) for layout in layouts) < 2):
            return []
        what = "the number of jobs" if len(layouts) == 1 else "a count, and the file as a set"
        layouts[0].grid.warn(
            f"the {rows[0].text} in row {rows[0].number} is read as {what}. "
            f"If every number is a job, pass --jobs-each {len(rows)}."
        )
    elif len(layouts) == 1 and layouts[0].is_listed and len(rows) == width + 1:
        return []  # nothing wraps, so an error can name the row
    for number, layout in enumerate(layouts, start=1):
        layout.notes, layout.number = notes, number if len(layouts) > 1 else None
    return layouts


def _block_starts(rows: Iterable[Row]) -> list[Row]:
    """The lone counts that have a wider row below them."""
    return [
        row
        for row, below in pairwise(rows)
        if _is_lone_count(row) and below.span > 1 and not _is_lone_count(below)
    ]


def _is_lone_count(row: Row) -> bool:
    return len(counts_in(row)) == 1


def _refuse_unnamed_blocks(grid: Grid, rows: Iterable[Row]) -> None:
    if len(starts := _block_starts(rows)) > 1:
        raise grid.fault(
            starts[1],
            f"{quote(starts[1].text)} looks like the count of a second block of jobs. "
            "Say what the blocks hold, as in --columns p,w,d.",
        )
