"""Which row of a table is the header, and which column holds what."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from celadon.model.errors import InputError, quote, suggest, warn
from celadon.model.files import vocabulary
from celadon.model.files.grid import HEAD_ROWS, Grid, Row
from celadon.model.files.vocabulary import Role, header_key, is_number_like, role_of

_CHOOSE = 'Name the rate column "rate" in a header, or choose it with --rate-column.'


@dataclass
class Layout:
    """`body` is every row below the header; `notes` are the rows above it."""

    header: Row | None
    body: list[Row]
    columns: dict[Role, int]
    notes: list[Row] = field(default_factory=list)
    is_one_row: bool = False

    def title(self, column: int) -> str:
        name = self.header.cell(column) if self.header else ""
        return quote(name) if name else str(column + 1)


def rate_header_test(rate_column: str | None) -> Callable[[str], bool]:
    if rate_column is None or rate_column.isdecimal():
        return lambda cell: role_of(cell) == "rates"
    key = header_key(rate_column)
    return lambda cell: cell == rate_column or (key != "" and header_key(cell) == key)


def find_layout(grid: Grid, rate_column: str | None) -> Layout:
    if not grid.rows:
        raise InputError(f"{grid.label} is empty, so there are no jobs. Give at least one rate.")
    names_rates = rate_header_test(rate_column)
    rows = _upright(grid.rows, names_rates)
    layout = _with_header(rows, names_rates)
    if layout is None:
        if rate_column is not None and not rate_column.isdecimal():
            titles = [
                cell for row in rows[:5] for cell in row.cells[:30] if cell and not is_number_like(cell)
            ]
            advice = suggest(rate_column, titles) if titles else "Give its number instead, counting from 1."
            raise InputError(f"{grid.label} has no column {quote(rate_column)}. {advice}")
        layout = _without_header(grid, rows)
    elif skipped := [row for row in layout.notes if not row.commented and _resembles_job(row, layout)]:
        warn(f"{grid.label}: row {skipped[0].number} is above the header, so it is not read as a job.")
    _assign_columns(grid, layout, rate_column)
    return layout


def _resembles_job(row: Row, layout: Layout) -> bool:
    return layout.header is not None and any(
        role_of(title) == "rates" and is_number_like(row.cell(column))
        for column, title in enumerate(layout.header.cells)
    )


def _upright(rows: list[Row], names_rates: Callable[[str], bool]) -> list[Row]:
    """Turn a table that runs sideways, as in "rate,0.4,0.1"."""
    data = [row for row in rows[:HEAD_ROWS] if not row.commented]
    sideways = [row for row in data if names_rates(row.cell(0)) and is_number_like(row.cell(1))]
    if (
        len(sideways) != 1
        or len(data) > 5
        or any(names_rates(cell) for row in data for cell in row.cells[1:50])
    ):
        return rows
    if any(is_number_like(row.cell(0)) for row in data):
        return rows
    kept = [row for row in data if row in sideways or role_of(row.cell(0))]
    turned = [[row.cell(column) for row in kept] for column in range(max(len(row.cells) for row in kept))]
    return [Row(sideways[0].number, cells) for cells in turned if any(cells)]


def _with_header(rows: list[Row], names_rates: Callable[[str], bool]) -> Layout | None:
    """The header is the last row that names the rates before numbers begin under that name."""
    found: tuple[int, Row, int] | None = None
    for index, row in enumerate(rows[:HEAD_ROWS]):
        if found and not row.commented and is_number_like(row.cell(found[2])):
            break
        if row.commented:  # NumPy writes its header as a comment
            row = row._replace(cells=[row.cell(0).lstrip("# "), *row.cells[1:]])
            if not row.cells[0] and rows[index].cells[0] == "#" and len(row.cells) > len(rows[-1].cells):
                row = row._replace(cells=row.cells[1:])
            if len(row.cells) != len(rows[-1].cells) or (found and not found[1].commented):
                continue
            if any(map(is_number_like, row.cells)):
                continue
        column = next((column for column, cell in enumerate(row.cells[:1000]) if names_rates(cell)), None)
        if column is not None:
            found = index, row, column
    return None if found is None else Layout(found[1], rows[found[0] + 1 :], {}, rows[: found[0]])


def _without_header(grid: Grid, rows: list[Row]) -> Layout:
    data = [row for row in rows if not row.commented]
    if not data:
        raise InputError(f"{grid.label} holds only comments, so there are no jobs. Give at least one rate.")
    start = next((index for index, row in enumerate(data[:HEAD_ROWS]) if _is_data(row, data[-1])), None)
    if start is None:
        raise grid.fault(
            data[0],
            f"{quote(' '.join(data[0].cells[:9]))} is followed by no numbers. List the rates, one per row.",
        )
    if data[start].cells == ["", "0"]:  # pandas, for a column without a name
        return Layout(data[start]._replace(cells=["", "rate"]), data[start + 1 :], {})
    above = rows[: rows.index(data[start])]
    titles = [row for row in above if not row.commented]
    header = titles[-1] if titles and len(titles[-1].cells) == len(data[start].cells) else None
    if titles:
        warn(
            f"{grid.label}: no header names the rates, and row {titles[-1].number} "
            f"({quote(' '.join(titles[-1].cells[:9]).strip())}) is not read as a job."
        )
    body = rows[rows.index(header) + 1 :] if header else [row for row in rows if row not in titles]
    filled = _trimmed(data[start].cells)
    if len(data) == start + 1 and len(filled) > 1 and is_number_like(filled[0]) and header is None:
        _refuse_split_decimals(grid, data[start], filled)
        body = [Row(data[start].number, [cell]) for cell in filled]
        return Layout(None, body, {}, above, is_one_row=True)
    return Layout(header, body, {}, above)


def _trimmed(cells: list[str]) -> list[str]:
    filled = [index for index, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def _is_data(row: Row, last: Row) -> bool:
    """Whether a row holds a number, or a failed attempt at one where the last row has its own."""
    if len(row.cells) > len(last.cells) and not is_number_like(row.cell(0)):
        return all(map(is_number_like, row.cells[1:]))
    attempts = (row.cell(column) for column, cell in enumerate(last.cells[:1000]) if is_number_like(cell))
    return any(map(is_number_like, row.cells[:1000])) or any(
        (cell and vocabulary.is_missing(cell))
        or re.fullmatch(r"\S?[0-9.,]*[0-9][.,][0-9]\S*|[0-9]\S*", cell[:50])
        for cell in attempts
    )


def _refuse_split_decimals(grid: Grid, row: Row, cells: list[str]) -> None:
    if grid.separator == "," and looks_like_split_decimals(cells):
        raise grid.fault(
            row, "the commas could mark decimals or separate rates. Separate the rates with semicolons."
        )


def looks_like_split_decimals(cells: list[str]) -> bool:
    """Whether whole numbers, split at commas, were more likely 0,4 and 0,15."""
    if not all(cell.isdecimal() for cell in cells):
        return False
    padded = any(len(cell) > 1 and cell[0] == "0" for cell in cells)
    return padded or (len(cells) % 2 == 0 and set(cells[::2]) == {"0"} and "0" not in cells[1::2])


def _assign_columns(grid: Grid, layout: Layout, rate_column: str | None) -> None:
    sample = [row for row in layout.body[:HEAD_ROWS] if not row.commented] or layout.body[:HEAD_ROWS]
    if not sample:
        raise InputError(
            f"{grid.label} has no rows below its header, so there are no jobs. Give at least one rate."
        )
    titles = layout.header.cells[:1000] if layout.header else []
    width = min(max(len(row.cells) for row in sample), 1000)
    numeric = [c for c in range(width) if any(is_number_like(row.cell(c)) for row in sample)]
    rates = _rate_column(grid, layout, rate_column, sample, numeric)
    layout.columns["rates"] = rates
    for column, title in enumerate(titles):
        role = role_of(title)
        if column == rates or role == "rates":
            continue
        if role is None:
            if column in numeric and re.search(r"time|duration|basic|proc", title, re.IGNORECASE):
                warn(
                    f"{grid.label}: column {quote(title)} is ignored. If it holds basic times, "
                    'name it "basic_time".'
                )
        elif role not in layout.columns:
            layout.columns[role] = column
        elif role != "jobs":
            both = f"{layout.title(layout.columns[role])} and {quote(title)}"
            raise grid.fault(layout.header or sample[0], f"the columns {both} mean the same. Keep one.")
        elif header_key(titles[layout.columns[role]]) == "id":
            layout.columns[role] = column
    if "jobs" not in layout.columns:
        untitled = [
            c for c in range(width) if c not in numeric and not (layout.header and layout.header.cell(c))
        ]
        named = [c for c in untitled if c < rates or not layout.header if all(row.cell(c) for row in sample)]
        if named and len({row.cell(named[0]) for row in sample}) == len(sample):
            layout.columns["jobs"] = named[0]


def _rate_column(
    grid: Grid, layout: Layout, choice: str | None, sample: list[Row], numeric: list[int]
) -> int:
    titles = layout.header.cells[:1000] if layout.header else []
    if choice is not None and choice.isdecimal():
        width = max(len(row.cells) for row in sample)
        if len(choice) > 9 or not 1 <= int(choice) <= width:
            raise InputError(f"--rate-column is {quote(choice)}, but {grid.label} has columns 1 to {width}.")
        return int(choice) - 1
    names_rates = rate_header_test(choice)
    candidates = [column for column, title in enumerate(titles) if names_rates(title)]
    if choice in titles:
        candidates = [column for column in candidates if titles[column] == choice]
    if not candidates:
        candidates = [
            c for c in numeric if not (c < len(titles) and (role_of(titles[c]) or _is_index(titles[c])))
        ]
    if len(candidates) == 1:
        return candidates[0]
    place = layout.header or sample[0]
    if not candidates:
        raise grid.fault(place, f"no column holds rates. {_CHOOSE}")
    listed = " and ".join(layout.title(column) for column in candidates[:4])
    raise grid.fault(place, f"the columns {listed} could each be the rates. {_CHOOSE}")


def _is_index(title: str) -> bool:
    return title in ("", "#", "index") or title.startswith("Unnamed:")
