"""From text to rows of cells: finding the separator, and setting comments aside."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

from celadon.files.tables import markdown
from celadon.files.tables.choices import Choices
from celadon.files.tables.grid import ALIGNED, HEAD_ROWS, MAX_COLUMNS, SPACES, Grid, Row
from celadon.files.tables.roles import is_mostly_titles, names_numbers, role_of
from celadon.files.tables.vocabulary import is_number_like, is_sheet_error
from celadon.model.errors import InputError, quote
from celadon.model.limits import MAX_CELLS, MAX_JOBS

_MARKS = ("\t", ";", ",", "|")
_ONE_COLUMN = "\0"  # decoded text never holds it, so it splits nothing
_SEP_LINE = re.compile(r'"?sep=(.)"?[ \t;,]*(?:\n|$)', re.IGNORECASE)
_REMARK = re.compile(r'(?<=[0-9%])[ \t]{1,40}#[ \t][^"\n]{0,500}$', re.MULTILINE)
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_NUMBER_AT_AN_END = re.compile(r'^"?[-+.0-9]|[0-9%]"?[;,|\s]*$')
_NUMBER_INSIDE = re.compile(r'[;,|\s]"?[.0-9]')
_NAMED_VALUE = re.compile(r"^[ \t-]{0,40}([^\W\d][\w ]{0,40}(?::(?=[ \t])|=))", re.MULTILINE)
_WHOLE_PAIR = re.compile(r"([0-9]+),([0-9]+)")
_NAMED_PAIR = re.compile(r"[^\W\d][^,]* [1-9][0-9]*,[0-9]+")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?%?")


def split_text(text: str, label: str, choices: Choices) -> Grid:
    """The cells of a text table, split at the separator that it declares or that fits it."""
    if text.count("\n") > MAX_JOBS + HEAD_ROWS:
        raise InputError(f"{label} has more than {MAX_JOBS:,} rows, which is the limit.")
    if "#" in text:
        text = _REMARK.sub("", text)
    if declared := _SEP_LINE.match(text):
        text, separator = "\n" + text[declared.end() :], declared[1]
        if separator == '"':
            raise InputError(f"{label}, row 1: a quotation mark cannot be the separator. Use a comma.")
    elif (table := markdown.bare_table(text, label)) is not None:
        text, separator = table, "|"
    else:
        lines = islice((match[0] for match in re.finditer(r"[^\n]+", text[: 2**16])), HEAD_ROWS)
        head = "\n".join(lines)
        _refuse_named_values(head, label)
        separator = _separator(head, label, choices)
    if separator not in (SPACES, ALIGNED) and text.count(separator) > MAX_CELLS:
        raise InputError(f"{label} has more than {MAX_CELLS:,} cells, which is the limit.")
    top = enumerate(text[: 2**16].split("\n"), start=1)
    quoted_rows = frozenset(number for number, line in top if line.startswith('"'))
    return Grid(label, separator, list(_rows(text, separator, label)), quoted_rows)


def _refuse_named_values(head: str, label: str) -> None:
    """Other programs' files list "Due: 6" for one job after another, and numbers in them are no columns."""
    names = Counter(_NAMED_VALUE.findall(head))
    repeated = [name for name, count in names.items() if count > 1]
    if repeated and 2 * sum(names[name] for name in repeated) > head.count("\n") + 1:
        raise InputError(
            f"{label} is not a table: it gives values such as {quote(repeated[0])} one to a line. "
            "Save it with a row for each job, below a header such as job,p,weight,due."
        )


def _rows(text: str, separator: str, label: str) -> Iterator[Row]:
    comments: list[Row] = []
    number, first_line, between_rows, cell_count = 0, 0, True, 0

    def lines() -> Iterator[str]:
        nonlocal number, first_line, between_rows
        for line in io.StringIO(text):
            number += 1
            stripped = line.lstrip(" ") if between_rows and "#" in line else ""
            if stripped.startswith("#") and not is_sheet_error(stripped):
                # Split on its own, so that a stray quotation mark in it cannot swallow the next rows.
                cells = next(_split(iter([stripped[:1000].rstrip("\n")]), separator))
                comments.append(Row(number, [cell.strip() for cell in cells], commented=True))
                continue
            if between_rows:
                first_line, between_rows = number, False
            yield line

    try:
        for raw in _split(lines(), separator):
            between_rows = True
            yield from comments
            comments.clear()
            cell_count += len(raw)
            if cell_count > MAX_CELLS or len(raw) > MAX_JOBS + 1:
                raise InputError(
                    f"{label} holds more than {MAX_JOBS:,} jobs or {MAX_CELLS:,} cells: the limits."
                )
            cells = [cell.strip() for cell in raw]
            if number > first_line and _swallows_rows(raw, separator):
                raise csv.Error
            if any(cells) or raw == [""]:  # a lone "" is how programs write a missing value
                yield Row(first_line, cells)
    except csv.Error:
        raise InputError(
            f"{label}, row {first_line}: a cell is very long, or a quotation mark is not closed. "
            "Mend the row."
        ) from None
    yield from comments


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what look like rows, as it does after a stray quote."""
    spanning = (cell.replace(separator, "\n") for cell in cells if "\n" in cell)
    return any(is_number_like(piece) for cell in spanning for piece in cell.split("\n"))


def _split(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    if separator == ALIGNED:
        return (_unquoted(re.split(r"\s{2,}", line.strip(), maxsplit=MAX_JOBS + 1)) for line in lines)
    if separator == SPACES:
        return map(_words, lines)
    tidied = (line if line.strip(" \n") else "\n" for line in lines)
    return csv.reader(tidied, delimiter=separator, skipinitialspace=True)


def _unquoted(cells: list[str]) -> list[str]:
    return [cell.strip('"') for cell in cells if cell]


def _words(line: str) -> list[str]:
    if '"' in line:
        words = [match[2] or match[1] for match in islice(_WORD.finditer(line), MAX_JOBS + 2)]
    else:
        words = line.split(None, MAX_JOBS + 1)
    if len(words) > 50 or any(map(is_number_like, words)):
        return words
    cells: list[str] = []  # perhaps a header, where "growth rate" is one cell
    while words:
        length = next((n for n in (3, 2) if words[0].lower() != "job" and role_of(" ".join(words[:n]))), 1)
        cells.append(" ".join(words[:length]))
        words = words[length:]
    return cells


def _separator(head: str, label: str, choices: Choices) -> str:
    return (
        _by_header(head, label, choices.names_rates, must_fit=False)
        or _by_header(head, label, names_numbers, must_fit=True)
        or _by_numbers(head, label, len(choices.column_words) or None)
    )


def _by_header(head: str, label: str, is_title: Callable[[str], bool], must_fit: bool) -> str | None:
    """The first separator under which some row has such a title and, for spaces, fits the rows below.

    With `must_fit` the title is weaker evidence, so its row must fit any separator, and hold no number.
    """
    for separator in (*_MARKS, _ONE_COLUMN, ALIGNED, SPACES):
        try:
            rows = list(_rows(head, separator, label))
        except InputError:  # quotes that make no sense under this separator
            if separator not in head:
                continue
            rows = list(_rows(head.replace('"', ""), separator, label))
        data = [row for row in rows if not row.commented] or rows
        for row in rows:
            if not any(map(is_title, row.cells[:MAX_COLUMNS])) or (must_fit and row.has_numbers):
                continue
            if (len(row.cells) > 1) == (separator == _ONE_COLUMN):
                continue
            below = [other for other in data if other.number > row.number][:2]
            if separator == _ONE_COLUMN:
                fits = any(is_number_like(other.cell(0)) for other in below)
            elif separator == SPACES and must_fit and not _is_spaced_header(row):
                fits = False
            elif separator == SPACES:  # R gives no title to the row names
                fits = any(len(other.cells) - len(row.cells) in (0, 1) for other in below)
            else:
                fits = any(len(other.cells) == len(row.cells) for other in below)
            if fits or (separator in _MARKS and not row.commented and not must_fit):
                return separator
    return None


def _is_spaced_header(row: Row) -> bool:
    """In "p (min),30,120" the space belongs to a title."""
    return is_mostly_titles(row.cells) and not re.search(r"[,;|] ?[0-9]", row.text)


def _by_numbers(head: str, label: str, width: int | None) -> str:
    """The separator of a table that has no known header, from its rows that hold numbers.

    `width` is the number of columns, if the user has given it.
    """
    uncommented = [line for line in map(str.strip, head.split("\n")) if not line.startswith("#")]
    lines = list(filter(_NUMBER_AT_AN_END.search, uncommented))[-20:]
    lines = lines or list(filter(_NUMBER_INSIDE.search, uncommented))[-20:]
    # A stream may end in one number.
    last_lines = lines[-2:] if lines and lines[-1].isdecimal() else lines[-1:]
    for mark in ("\t", ";", "|"):
        if any(mark in line for line in last_lines):
            return mark
    lines = [line.strip('"') if line.count('"') == 2 and line[0] == line[-1] else line for line in lines]
    if all(_DECIMAL_COMMA.fullmatch(word) for line in lines for word in line.split() if "," in word):
        if named := next((line for line in lines if _NAMED_PAIR.fullmatch(line)), None):
            raise InputError(
                f"{label}: the comma in {quote(named)} could end a name or mark decimals. "
                'Put a header above it, such as "job,rate" or "job rate".'
            )
        if width == 2 and lines and _WHOLE_PAIR.fullmatch(lines[-1]):
            return ","
        if width is None:
            _require_decimal_commas(lines, label)
        return SPACES if any(" " in line for line in lines[-1:]) else _ONE_COLUMN
    return ","


def _require_decimal_commas(lines: list[str], label: str) -> None:
    """Rows such as 3,5 are one decimal or two whole numbers. Only rows such as 0,5 or 3,05 tell which."""
    pairs = [_WHOLE_PAIR.fullmatch(line) for line in lines]
    if not pairs or not all(pairs):
        return
    wholes = [pair[1] for pair in pairs if pair]
    padded = any(pair[2].startswith("0") and len(pair[2]) > 1 for pair in pairs if pair)
    counts_rows = wholes == [str(row) for row in range(len(wholes))]
    if not padded and (counts_rows or "0" not in wholes):
        raise InputError(
            f"{label}, column 1: {quote(lines[0])} could be one decimal number or two whole ones. "
            "Say which, as in --columns rate or --columns job,rate or --columns p,rate."
        )
