"""From an xlsx workbook to rows of cells."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence

from celadon.files.tables.grid import Grid, Row
from celadon.model.errors import InputError, quote, suggest, warn
from celadon.model.limits import MAX_CELLS, MAX_FILE_BYTES

_CELL_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,9})[0-9]""")
_ROW_NUMBER = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*([0-9]{1,15})""")
_EMPTY_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*(?:/>|>\s*</(?:\w+:)?c>)")
_EMPTY_ROW = re.compile(rb"<(?:\w+:)?row\s[^<>]*(?:/>|>\s*</(?:\w+:)?row>)")
_UNPLACED = re.compile(rb"<(?:\w+:)?(?:c|row)(?=[\s/>])(?![^<>]*\sr\s*=)")
_DECLARED_SIZE = re.compile(rb"<(?:\w+:)?dimension\s[^>]*>(?:</(?:\w+:)?dimension>)?")
_UNCOMPUTED = re.compile(rb"</f>(?:<v\s*/>|<v></v>)?</c>")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError)


def split_workbook(data: bytes, label: str, sheet: str | None) -> Grid:
    """The cells of the chosen sheet, or of the only one that is filled."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(_vetted(data, label))
        # Add-ins keep their settings in very hidden sheets, which Excel does not even list.
        listed = [tab.name for tab in book.sheets_metadata if tab.visible != SheetVisibleEnum.VeryHidden]
        names = listed if sheet is None else [_sheet_named(sheet, listed, book.sheet_names, label)]
        filled: dict[str, list[Row]] = {}
        for name in names:
            values = book.get_sheet_by_name(name)
            if values.height and (rows := _rows(values.to_python(skip_empty_area=False))):
                filled[name] = [] if filled else rows  # a second sheet is refused, so its rows are not kept
    except InputError:
        raise
    except (CalamineError, *_DAMAGE):
        raise InputError(
            f"{label} is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from None
    if len(filled) > 1:
        raise InputError(f"{label} has the sheets {', '.join(map(quote, filled))}. Choose one with --sheet.")
    if not filled and sheet is None:
        return Grid(label, None)
    name = next(iter(filled or names))
    return Grid(f"{label}, sheet {quote(name)}", None, filled.get(name, []))


def _rows(values: Sequence[Sequence[object]]) -> list[Row]:
    rows = []
    for number, row in enumerate(values, start=1):
        if any(cells := [_text(value) for value in row]):
            commented = cells[0].startswith("# ") and not any(cells[1:])
            rows.append(Row(number, cells, commented))
    return rows


def _sheet_named(sheet: str, listed: list[str], every: list[str], label: str) -> str:
    """A number counts the sheets that Excel lists. A very hidden one can be had by its name."""
    if sheet in every:
        return sheet
    for name in every:
        if sheet.casefold() == name.casefold():
            return name
    for names in (listed, every):
        for number, name in enumerate(names, start=1):
            if sheet != str(number):
                continue
            if every[number - 1] != name:
                warn(f"{label}: very hidden sheets are not counted, so sheet {number} is {quote(name)}.")
            return name
    raise InputError(f"{label} has no sheet {quote(sheet)}. {suggest(sheet, listed)}")


def _text(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()


def _vetted(data: bytes, label: str) -> io.BytesIO:
    """A copy that is safe to load, and in which a failed formula is text, not an empty cell."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(copy, "w") as target:
        members = {member.filename: member for member in source.infolist()}
        if "xl/workbook.xml" not in members:
            raise zipfile.BadZipFile
        if sum(member.file_size for member in members.values()) > MAX_FILE_BYTES:
            raise InputError(f"{label} unpacks to more than {MAX_FILE_BYTES >> 20} MiB, which is the limit.")
        for name, member in members.items():
            content = source.read(member)
            if b"sheetData" in content:
                _check_extent(content, label)
                content = _DECLARED_SIZE.sub(b"", content).replace(b' t="e"', b' t="str"')
                content = _UNCOMPUTED.sub(b"</f><v>#N/A (a formula that was never computed)</v></c>", content)
            target.writestr(name, content)
    copy.seek(0)
    return copy


def _check_extent(sheet: bytes, label: str) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell could exhaust the memory."""
    letters, rows, cells = _extent(sheet)
    # Cells with a format and no value are not loaded. They matter only to a cell that is placed after them.
    if cells > MAX_CELLS and not _UNPLACED.search(sheet):
        letters, rows, cells = _extent(_EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", sheet)))
    if cells > MAX_CELLS:
        raise InputError(
            f"{label} has a sheet that reaches {letters}{rows}, past the limit of {MAX_CELLS:,} cells. "
            "Delete the far-off cells."
        )


def _extent(sheet: bytes) -> tuple[str, int, int]:
    """The last column's letters, the last row's number, and the number of cells up to there."""
    letters = max(
        {match[1].upper() for match in _CELL_COLUMN.finditer(sheet)}, key=lambda x: (len(x), x), default=b"A"
    )
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    rows = max((int(match[1]) for match in _ROW_NUMBER.finditer(sheet)), default=1)
    return letters.decode(), rows, rows * columns
