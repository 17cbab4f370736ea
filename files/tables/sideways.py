"""Tables with a column per job, as in "rate,0.4,0.1"."""

from itertools import islice

from celadon.files.tables.choices import Choices
from celadon.files.tables.grid import Grid, Row
from celadon.files.tables.layout import Layout
from celadon.files.tables.roles import NAMES, names_numbers
from celadon.files.tables.vocabulary import could_name_a_job, hints_at_rates, is_number_like
from celadon.files.text import looks_like_split_decimals

MAX_ROWS = 30  # a longer table is taken to run downwards


def labelled_rows(grid: Grid, choices: Choices) -> Layout | None:
    """The table, if its first column is its header."""
    data = list(islice((row for row in grid.rows if not row.commented), MAX_ROWS + 1))
    if not 0 < len(data) <= MAX_ROWS:
        return None
    margin = min(row.margin for row in data)
    rows = [_with_whole_label(grid, row._replace(cells=row.cells[margin:])) for row in data]
    if not _runs_sideways(rows, grid.rows[:MAX_ROWS], choices):
        return None
    known = [row for row in rows if _is_known(row, choices)]
    read = [row for row in known if _is_read(row, choices)]
    width = max(len(row.cells) for row in read or known)
    kept = [row for row in rows if row in known or _is_as_wide(row, width)]
    if choices.columns and len(kept) != choices.width == width:
        return None
    header, *body = _transposed(grid, kept, margin, width)
    kept_numbers = [row.number for row in kept]
    notes = [row for row in grid.rows if row.number not in kept_numbers]
    return Layout(grid, header, [row for row in body if any(row.cells)], notes, source_rows=kept_numbers)


def bare_rows(grid: Grid, rows: list[Row], notes: list[Row]) -> Layout:
    """The table of rows that have no labels."""
    margin = min(row.margin for row in rows)
    rows = [row._replace(cells=row.cells[margin : row.end]) for row in rows]
    body = _transposed(grid, rows, margin, max(len(row.cells) for row in rows))
    return Layout(grid, None, body, notes, source_rows=[row.number for row in rows])


def _transposed(grid: Grid, rows: list[Row], margin: int, width: int) -> list[Row]:
    for row in rows:
        values = row.cells if row.cell(0).isdecimal() else row.cells[1:]
        if grid.separator == "," and looks_like_split_decimals(values):
            raise grid.fault(
                row, "the commas could mark decimals or separate numbers. Separate them with semicolons."
            )
    padded = [row.cells[:width] + [""] * (width - len(row.cells)) for row in rows]
    columns = zip(*padded, strict=True)
    return [Row(number, list(cells)) for number, cells in enumerate(columns, start=margin + 1)]


def _with_whole_label(grid: Grid, row: Row) -> Row:
    """Join a label such as "basic time", which spaces have split."""
    if grid.is_spaced:
        for length in (3, 2):
            label = " ".join(row.cells[:length])
            ends_here = is_number_like(row.cell(length)) and not is_number_like(row.cell(length - 1))
            if ends_here and names_numbers(label):
                return row._replace(cells=[label, *row.cells[length:]])
    return row


def _is_known(row: Row, choices: Choices) -> bool:
    return choices.names_rates(row.cell(0)) or choices.role_of(row.cell(0)) is not None


def _is_read(row: Row, choices: Choices) -> bool:
    role = choices.role_of(row.cell(0))
    if role is NAMES:
        return True
    is_wanted = role is not None and choices.wants(role)
    return row.has_numbers and (choices.names_rates(row.cell(0)) or is_wanted)


def _is_as_wide(row: Row, width: int) -> bool:
    """Whether a row with an unknown label belongs to the table, and is not a title or a count."""
    return row.end > 1 and (row.end == width or row.has_numbers)


def _runs_sideways(rows: list[Row], with_comments: list[Row], choices: Choices) -> bool:
    numeric = [row for row in rows if row.cell(0) and any(map(is_number_like, row.cells[1:3]))]
    known = [row for row in numeric if _is_known(row, choices)]
    unknown_labels = [row.cell(0).casefold() for row in numeric if row not in known]
    has_rates = any(choices.names_rates(row.cell(0)) for row in known)
    if has_rates:
        has_top_header = any(choices.names_rates(cell) for row in rows for cell in row.cells[1:50])
    elif choices.rate_column is None and _labels_other_numbers(known, unknown_labels):
        has_top_header = any(names_numbers(cell) for row in with_comments for cell in row.cells[1:50])
    else:
        return False
    is_count = (row.end == 1 and row.number < known[0].number for row in rows if is_number_like(row.cell(0)))
    if has_top_header or not all(is_count):
        return False
    # Jobs may be called alpha and beta, or p and q, so one sign is not enough.
    signs = (
        has_rates and not {"beta", "β"} & set(unknown_labels),
        known[0].end > 2,
        len(known) > len(unknown_labels),
        any(_is_known(row, choices) and not could_name_a_job(row.cell(0)) for row in rows),
    )
    return sum(signs) >= 2


def _labels_other_numbers(known: list[Row], unknown_labels: list[str]) -> bool:
    """Whether rows without one of rates are labelled by what they hold, and are not jobs p, q and r."""
    if not any(names_numbers(row.cell(0)) and row.end > 2 for row in known):
        return False
    has_job_names = any(could_name_a_job(label) and not hints_at_rates(label) for label in unknown_labels)
    return not has_job_names and len(known) >= len(unknown_labels)
