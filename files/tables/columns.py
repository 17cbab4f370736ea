"""What can be seen of each column before its role is known."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from celadon.files.tables import vocabulary
from celadon.files.tables.choices import Choices
from celadon.files.tables.grid import HEAD_ROWS, MAX_COLUMNS
from celadon.files.tables.layout import Layout
from celadon.files.tables.roles import SKIP, Role
from celadon.files.tables.time_units import stands_for_a_number
from celadon.files.tables.vocabulary import is_number_like
from celadon.model.errors import InputError
from celadon.model.numbers.numerals import BadNumber, parse_typed


@dataclass(frozen=True)
class Column:
    """A column's header, and its first cells."""

    index: int
    title: str
    cells: list[str]
    role: Role | None  # by its header
    is_row_label: bool  # by its header, or by the gap that pandas and R leave in the header

    @cached_property
    def is_numeric(self) -> bool:
        return any(map(is_number_like, self.cells))

    @cached_property
    def is_measured(self) -> bool:
        """Whether it holds numbers in any form, such as "6 h" or "08:30"."""
        return any(map(stands_for_a_number, self.cells))

    @property
    def could_be_names(self) -> bool:
        return not self.is_numeric and all(self.cells) and len(set(self.cells)) == len(self.cells)

    @cached_property
    def numbers(self) -> list[float]:
        numbers = []
        for cell in self.cells:
            with suppress(BadNumber):
                numbers.append(parse_typed(cell))
        return numbers

    @property
    def is_positive(self) -> bool:
        return min(self.numbers, default=0) > 0


def columns_of(layout: Layout, choices: Choices) -> list[Column]:
    """Each column of the table, as its header and its first rows show it."""
    sample = layout.sample() or layout.body[:HEAD_ROWS]
    if not sample:
        raise InputError(
            f"{layout.grid.label} has no rows below its header, so there are no jobs. Give at least one rate."
        )
    width = max(len(row.cells) for row in (layout.header or sample[0], *sample))
    titles = [layout.header_cell(index) for index in range(min(width, MAX_COLUMNS))]
    columns = []
    for index, (title, role) in enumerate(zip(titles, choices.roles_of(titles), strict=True)):
        is_row_label = layout.header is not None and vocabulary.is_index_title(title)
        cells = [row.cell(index) for row in sample]
        columns.append(Column(index, title, cells, role, is_row_label))
    return columns


def unused_columns(layout: Layout, columns: list[Column]) -> list[Column]:
    """The columns that have no role yet."""
    return [column for column in columns if column.index not in layout.columns.values()]


def example(
    layout: Layout, columns: list[Column], proposal: dict[Role, int], skipped: int | None = None
) -> str:
    """A value of --columns that fits the table: what is known of it, with the proposal added."""
    changed = (*proposal.values(), skipped)
    chosen = {role: index for role, index in layout.columns.items() if index not in changed}
    words = {index: role.word for role, index in (chosen | proposal).items()}
    return "--columns " + ",".join(words.get(column.index, SKIP) for column in columns)
