"""Tables for the terminal, CSV, Markdown and LaTeX. In each of them a user's text stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import dataclass

from celadon.files.latex import FALLBACK_MACRO, latex_text
from celadon.model.errors import printable


@dataclass(frozen=True)
class Table:
    """The cells of `text_columns` may come from users. The others hold numbers that we printed."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Set[int] = frozenset({0})

    def escaped(self, escape: Callable[[str], str]) -> Iterator[list[str]]:
        for row in self.rows:
            yield [escape(cell) if column in self.text_columns else cell for column, cell in enumerate(row)]

    def alignments(self, left: str, right: str) -> list[str]:
        return [left if column in self.text_columns else right for column in range(len(self.header))]


def _width(cell: str) -> int:
    if cell.isascii():
        return len(cell)
    return sum(
        1 + (unicodedata.east_asian_width(char) in "WF") for char in cell if not unicodedata.combining(char)
    )


def text_lines(table: Table) -> Iterator[str]:
    """The table in aligned columns, for a terminal."""
    rows = [list(table.header), *table.escaped(printable)]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if side == "l" else str.rjust for side in table.alignments("l", "r")]
    for row in rows:
        cells = zip(pads, row, widths, strict=True)
        yield "  ".join(pad(cell, width + len(cell) - _width(cell)) for pad, cell, width in cells).rstrip()


def spreadsheet_text(cell: str) -> str:
    """The cell, with an apostrophe in front if a spreadsheet would run it as a formula."""
    return "'" + cell if re.match(r"\s*[=+\-@＝＋－＠]|[\t\r\n]", cell) else cell


def csv_line(cells: Sequence[str]) -> str:
    """One row of CSV, without its line end."""
    line = io.StringIO()
    # Spreadsheets in some countries split at semicolons or tabs, which would start a new cell.
    quoting = csv.QUOTE_ALL if any(";" in cell or "\t" in cell for cell in cells) else csv.QUOTE_MINIMAL
    csv.writer(line, quoting=quoting).writerow(cells)  # type: ignore[arg-type]
    return line.getvalue().removesuffix("\r\n")


def csv_lines(table: Table) -> Iterator[str]:
    return map(csv_line, [table.header, *table.escaped(spreadsheet_text)])


def markdown_text(cell: str) -> str:
    """The cell, with all that Markdown would read as markup escaped."""
    return re.sub(r"([\\`*_\[\]<>|&~$!#@])", r"\\\1", printable(cell))


def markdown_lines(table: Table) -> Iterator[str]:
    """The table in Markdown."""
    cells = table.escaped(markdown_text)
    return (f"| {' | '.join(row)} |" for row in [table.header, table.alignments(":---", "---:"), *cells])


def latex_lines(table: Table) -> Iterator[str]:
    """A tabular in the style of booktabs."""
    header, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in (table.header, *table.rows))
    if any(r"\charorcode" in row for row in (header, *rows)):
        yield FALLBACK_MACRO + "%"
    yield rf"\begin{{tabular}}{{{''.join(table.alignments('l', 'r'))}}}"
    yield from (r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}")


FORMATS: dict[str, Callable[[Table], Iterator[str]]] = {
    "text": text_lines,
    "csv": csv_lines,
    "markdown": markdown_lines,
    "latex": latex_lines,
}
