"""A file as rows of cells, before anything is known of their meaning."""

from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from celadon.files.tables.vocabulary import is_number_like
from celadon.model.errors import InputError, warn

HEAD_ROWS = 200  # how far down a header is looked for
MAX_COLUMNS = 1000  # how far to the right

SPACES = " "  # as a separator
ALIGNED = "  "  # two or more spaces, so that a cell may hold single ones


class Row(NamedTuple):
    number: int
    cells: list[str]
    commented: bool = False

    def cell(self, column: int) -> str:
        """The cell in this column, which is blank past the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def margin(self) -> int:
        """The number of empty cells at the left."""
        return next((column for column, cell in enumerate(self.cells) if cell), 0)

    @property
    def end(self) -> int:
        """The number of cells up to the last that is filled."""
        return next((end for end in range(len(self.cells), 0, -1) if self.cells[end - 1]), 0)

    @property
    def span(self) -> int:
        """The number of cells from the first that is filled to the last."""
        return self.end - self.margin

    @property
    def text(self) -> str:
        """The first few filled cells, with spaces between them."""
        return " ".join(islice(filter(None, self.cells), 9))

    @property
    def has_numbers(self) -> bool:
        return any(map(is_number_like, self.cells[:MAX_COLUMNS]))


@dataclass
class Grid:
    """The rows that are not empty. `separator` is None for a spreadsheet."""

    label: str
    separator: str | None
    rows: list[Row] = field(default_factory=list)
    quoted_rows: frozenset[int] = frozenset()  # the numbers of those near the top that begin with a quote

    @property
    def is_spaced(self) -> bool:
        return self.separator in (SPACES, ALIGNED)

    def warn(self, message: str) -> None:
        """Warn, after the name of the file."""
        warn(f"{self.label}: {message}")

    def fault(self, row: Row, message: str) -> InputError:
        """The error to raise for this row."""
        return InputError(f"{self.label}, row {row.number}: {message}")
