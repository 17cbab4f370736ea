"""Writing the table that papers print, with a group of columns for each heuristic."""

import math
from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from celadon.files.latex import FALLBACK_MACRO, latex_text
from celadon.files.table_styles import Table, markdown_lines, markdown_text, text_lines
from celadon.model.errors import printable
from celadon.model.version import VERSION
from celadon.studies.compare.summary import figure_text, share_text


class Kind(Enum):
    """What a number is, which decides how it is written."""

    ERROR = auto()  # in per cent
    DIFFERENCE = auto()
    SHARE = auto()  # from 0 to 1
    COUNT = auto()
    TIME = auto()


class Cell(NamedTuple):
    number: float | None
    kind: Kind
    is_best: bool = False
    is_significant: bool = False
    has_failures: bool = False


class Group(NamedTuple):
    """A heuristic's columns; or, without a name, those that count the instances."""

    name: str
    titles: list[str]


class PaperTable(NamedTuple):
    """Each row has its labels, and then the cells of all groups in turn. The last row sums up the others."""

    label_titles: list[str]
    groups: list[Group]
    rows: list[tuple[list[str], list[Cell]]]
    notes: list[str]


def _decimals(cells: Sequence[Cell], kind: Kind, fewest: int, most: int) -> int:
    """Enough for two digits of a typical number of this kind."""
    numbers = sorted(cell.number for cell in cells if cell.kind is kind and cell.number)
    typical = numbers[len(numbers) // 2] if numbers else 1.0
    return min(max(1 - math.floor(math.log10(typical)), fewest), most)


def _figure(cell: Cell, decimals: dict[Kind, int]) -> str:
    if cell.number is None:
        return "n/a"
    if cell.kind is Kind.SHARE:
        return share_text(cell.number)
    if cell.kind is Kind.DIFFERENCE:
        return f"({figure_text(cell.number)})"
    return f"{cell.number:.{decimals[cell.kind]}f}" if cell.number < 1e7 else f"{cell.number:.1e}"


def _marks(cell: Cell) -> str:
    return "*" * cell.is_significant + "†" * cell.has_failures


def _flat(table: PaperTable, write: Callable[[str, Cell], str]) -> Table:
    """The titles and the rows as text. All errors have the same decimals, and so have all times."""
    every = [cell for _, cells in table.rows for cell in cells]
    decimals = {
        Kind.ERROR: _decimals(every, Kind.ERROR, fewest=2, most=6),
        Kind.TIME: _decimals(every, Kind.TIME, fewest=1, most=2),
        Kind.COUNT: 0,
    }
    titles = [title for group in table.groups for title in group.titles]
    rows = [labels + [write(_figure(cell, decimals), cell) for cell in cells] for labels, cells in table.rows]
    return Table([*table.label_titles, *titles], rows, set(range(len(table.label_titles))))


def _names_row(table: PaperTable) -> list[str]:
    names = [group.name if not index else "" for group in table.groups for index in range(len(group.titles))]
    return [""] * len(table.label_titles) + names


def as_text(table: PaperTable) -> Iterator[str]:
    """The lines for a terminal, where a < stands in for bold."""

    def marked(text: str, cell: Cell) -> str:
        return text + ("<" * (cell.is_best and not cell.is_significant) + _marks(cell)).ljust(2)

    flat = _flat(table, marked)
    titles = [
        f"{title}  " if index not in flat.text_columns else title for index, title in enumerate(flat.header)
    ]
    names = [printable(name) for name in _names_row(table)]
    yield from text_lines(Table(names, [titles, *flat.rows], flat.text_columns))
    yield from ("", *(note.replace("is in bold", "has a < or a *") for note in table.notes))


def as_markdown(table: PaperTable) -> Iterator[str]:
    """The lines of a Markdown table, whose one header row has the heuristics' names too."""
    flat = _flat(
        table, lambda text, cell: (f"**{text}**" if cell.is_best else text) + markdown_text(_marks(cell))
    )
    names = [markdown_text(name) for name in _names_row(table)]
    header = [f"{name}: {title}" if name else title for name, title in zip(names, flat.header, strict=True)]
    yield from markdown_lines(Table(header, flat.rows, flat.text_columns))
    yield from ("", " ".join(map(markdown_text, table.notes)))


def _in_latex(text: str, cell: Cell) -> str:
    """Marks take no room, and this bold is as narrow as the roman, so that the digits stay aligned."""
    marks = "*" * cell.is_significant + r"\dagger" * cell.has_failures
    number = rf"{{\fontseries{{b}}\selectfont {text}}}" if cell.is_best else text
    return number + (rf"\rlap{{$^{{{marks}}}$}}" if marks else "")


def as_latex(table: PaperTable) -> Iterator[str]:
    """The lines of a tabular that needs only booktabs. The notes stand below it, and widen no column."""
    first, spans, rules = len(table.label_titles) + 1, [], []
    for name, titles in table.groups:
        spans.append(rf"\multicolumn{{{len(titles)}}}{{c}}{{{latex_text(name)}}}")
        if name:
            rules.append(rf"\cmidrule(lr){{{first}-{first + len(titles) - 1}}}")
        first += len(titles)
    flat = _flat(table, _in_latex)
    titles = list(map(latex_text, flat.header))
    cells = [[""] * len(table.label_titles) + spans, titles, *flat.escaped(latex_text)]
    names, header, *rows, total = (" & ".join(row) + r" \\" for row in cells)
    notes = [rf"{{\footnotesize {latex_text(note)}}} \\" for note in table.notes]
    columns = "".join(flat.alignments("l", "r"))
    yield f"% Celadon {VERSION}"
    if any(r"\charorcode" in line for line in (names, *rows, *notes)):
        yield FALLBACK_MACRO + "%"
    yield r"{\small\setlength{\tabcolsep}{4pt}\begin{tabular}{@{}l@{}}"
    yield rf"\begin{{tabular}}[b]{{{columns}}}"
    yield from (r"\toprule", names, "".join(rules), header, r"\midrule", *rows, r"\midrule", total)
    yield from (r"\bottomrule", r"\end{tabular} \\", *notes, r"\end{tabular}}")


STYLES: dict[str, Callable[[PaperTable], Iterator[str]]] = {
    "text": as_text,
    "markdown": as_markdown,
    "latex": as_latex,
}
