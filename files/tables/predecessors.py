"""From a column of predecessors to pairs of job names."""

import re
from collections import Counter
from collections.abc import Sequence

from celadon.files.precedences import Pair
from celadon.files.tables.grid import Row
from celadon.files.tables.layout import Layout
from celadon.files.tables.roles import NAMES, PREDECESSORS
from celadon.files.tables.vocabulary import folded
from celadon.model.errors import InputError, quote, suggest

_NONE = re.compile(r"[-—]*|none|n/?a|nan|null|0(?:[.,]0+)?|∅")
_ENTRY = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,;|\n]+))""")
_BRACKETS = ("[]", "()", "{}")
_WHOLE = re.compile(r"0*([1-9][0-9]*|0)(?:[.,]0+)?")
_DECIMAL = re.compile(r"[0-9]+([.,])([0-9]+)")


class _Jobs:
    """Finds a job by its name, or by what a spreadsheet makes of a whole number, such as 3.0 for 03."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = dict.fromkeys(names)
        numbers = {name: whole[1] for name in names if (whole := _WHOLE.fullmatch(name))}
        counts = Counter(numbers.values())
        self._by_number = {number: name for name, number in numbers.items() if counts[number] == 1}

    def named(self, word: str) -> str | None:
        if word in self.names:
            return word
        whole = _WHOLE.fullmatch(word)
        return self._by_number.get(whole[1]) if whole else None

    def words_in(self, cell: str) -> list[str]:
        """The entries of a list. Spaces split only an entry that is no name as it stands."""
        listed = cell[1:-1] if cell[:1] + cell[-1:] in _BRACKETS else cell
        entries = ("".join(groups).strip() for groups in _ENTRY.findall(listed))
        return [word for entry in entries for word in ([entry] if self.named(entry) else entry.split())]


def precedences_of(layout: Layout, rows: list[Row], names: Sequence[str]) -> list[Pair]:
    """Each job after each of the predecessors that its row names."""
    jobs = _Jobs(names)
    return [
        (earlier, name)
        for row, name in zip(rows, names, strict=True)
        for earlier in _predecessors(layout, row, jobs)
    ]


def _predecessors(layout: Layout, row: Row, jobs: _Jobs) -> list[str]:
    column = layout.columns[PREDECESSORS]
    cell = row.cell(column)
    _refuse_a_spill(layout, row, column)
    words = jobs.words_in(cell)
    listed = [name for name in map(jobs.named, words) if name is not None]
    is_list = len(listed) == len(words)
    if (whole := jobs.named(cell)) is not None:
        if is_list and listed != [whole]:
            message = f"{quote(cell)} could be one job or several. Separate several with semicolons."
            raise layout.fault(row, message, column)
        return [whole]
    if not is_list and _NONE.fullmatch(folded(cell)):
        return []
    if not is_list:
        raise _unknown_job(layout, row, next(word for word in words if jobs.named(word) is None), jobs)
    decimal = _DECIMAL.fullmatch(cell)
    if decimal and layout.grid.separator == ";" and jobs.named(decimal[2] + "0"):
        layout.grid.warn(
            f"{quote(cell)} in {layout.row_name(row)} is read as two predecessors, but a spreadsheet "
            f"may have made it of {quote(cell + '0')}. Separate the names with a space."
        )
    return listed


def _refuse_a_spill(layout: Layout, row: Row, column: int) -> None:
    """A list without quotes runs on into the next column, which may be one that nothing reads."""
    is_titled = layout.header is None or layout.header_cell(column + 1) or column + 1 in layout.given_titles
    if row.cell(column) and row.cell(column + 1) and not is_titled:
        raise layout.fault(
            row,
            f"{quote(row.cell(column + 1))} follows the predecessors, and has no header. "
            "Put all of a job's predecessors in one cell, with spaces between them.",
            column,
        )


def _unknown_job(layout: Layout, row: Row, word: str, jobs: _Jobs) -> InputError:
    if _DECIMAL.fullmatch(word):
        advice = "If a spreadsheet took two names for a decimal, separate them with a space."
    elif NAMES not in layout.columns:
        advice = f'The jobs are numbered from 1, since no {layout.column_word} is headed "job".'
    else:
        advice = f"The names are in {layout.column_name(layout.columns[NAMES])}. {suggest(word, jobs.names)}"
    return layout.fault(
        row, f"the predecessor {quote(word)} is no job. {advice}", layout.columns[PREDECESSORS]
    )
