"""A table with one row per job, whichever way the file runs, and the words for a place in it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from celadon.files.tables.grid import HEAD_ROWS, Grid, Row
from celadon.files.tables.roles import ROLES, Role
from celadon.files.tables.time_units import TimeUnit
from celadon.model.errors import InputError, quote


@dataclass
class Layout:
    """`body` is every row below the header and its units; `notes` are the rows above the header.

    A table that ran sideways is held turned. Then `source_rows` gives the file's row for each column,
    and the number of a `Row` is its column in the file.
    """

    grid: Grid
    header: Row | None
    body: list[Row]
    notes: list[Row] = field(default_factory=list)
    source_rows: list[int] = field(default_factory=list)
    units: Row | None = None
    is_counted: bool = False  # a line of the file states the number of jobs, and is right
    is_listed: bool = False  # its columns are lists that may wrap, and the number of a `Row` is the job's
    number: int | None = None  # among the instances of its file
    columns: dict[Role, int] = field(default_factory=dict)
    given_titles: dict[int, str] = field(default_factory=dict)  # by column: its word in --columns
    time_unit: TimeUnit | None = None  # of the instance, if the table states any
    converted: list[Role] = field(default_factory=list)  # those that were written in another
    numbered: list[Role] = field(default_factory=list)  # the parameters that were written as text

    @property
    def place(self) -> str:
        """Where the table stands. Warnings give only the file, so that a set has each of them once."""
        return self.grid.label + ("" if self.number is None else f", instance {self.number}")

    @property
    def row_word(self) -> str:
        if self.is_listed:
            return "job"
        return "column" if self.source_rows else "row"

    @property
    def column_word(self) -> str:
        if self.is_listed:
            return "list"
        return "row" if self.source_rows else "column"

    @property
    def number_columns(self) -> dict[Role, int]:
        """The columns of rates and basic times, in the order of `ROLES`."""
        return {role: self.columns[role] for role in ROLES if role.is_essential and role in self.columns}

    @property
    def leading_role(self) -> Role:
        """The numbers by which jobs are told from totals and comments: the rates, if there are any."""
        return next(role for role in (*self.number_columns, *self.columns) if role.quantity)

    @property
    def leading_column(self) -> int:
        return self.columns[self.leading_role]

    def sample(self) -> list[Row]:
        """The first rows that are not comments."""
        return list(islice((row for row in self.body if not row.commented), HEAD_ROWS))

    def filled_cells(self, column: int) -> Iterator[str]:
        """The column's cells that are not blank, all the way down, without those of comments."""
        return filter(None, (row.cell(column) for row in self.body if not row.commented))

    def top_row(self) -> Row:
        """The header, or else the first job."""
        return self.header or (self.sample() or self.body)[0]

    def header_cell(self, column: int) -> str:
        """The column's header, which is blank if there is none."""
        return self.header.cell(column) if self.header else ""

    def headings(self, column: int) -> list[str]:
        """The column's cells in the header and in the row of units."""
        return [row.cell(column) for row in (self.header, self.units) if row]

    def title(self, column: int) -> str:
        """What messages call a column: its header in quotes, or its number in the file."""
        if name := self.header_cell(column):
            return quote(name)
        return str(self.source_rows[column] if self.source_rows else column + 1)

    def column_name(self, column: int) -> str:
        """A column in words, such as "column 3"."""
        return f"{self.column_word} {self.title(column)}"

    def row_name(self, row: Row) -> str:
        """A row in words, such as "row 3"."""
        return f"{self.row_word} {row.number}"

    def fault(self, row: Row, message: str, column: int | None = None) -> InputError:
        """The error to raise for this row, or for one of its cells."""
        places = [self.row_name(row)] if column is None else [self.row_name(row), self.column_name(column)]
        if self.source_rows or self.is_listed:
            places.reverse()
        return InputError(f"{self.place}, {', '.join(places)}: {message}")
