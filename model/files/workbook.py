"""From an xlsx workbook to rows of cells."""

import io
import re
import zipfile
import zlib

from celadon.model.errors import InputError, quote, suggest
from celadon.model.files.grid import Grid, Row
from celadon.model.limits import MAX_CELLS, MAX_FILE_BYTES

ZIP_MARK = b"PK\x03\x04"
OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"

_CELL_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,9})[0-9]""")
_ROW_NUMBER = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*([0-9]{1,15})""")
_DECLARED_SIZE = re.compile(rb"<(?:\w+:)?dimension\s[^>]*>(?:</(?:\w+:)?dimension>)?")
_UNCOMPUTED = re.compile(rb"</f>(?:<v\s*/>|<v></v>)?</c>")


def split_workbook(data: bytes, label: str, sheet: str | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(_vetted(data, label))
        if sheet is not None:
            names = [_sheet_named(sheet, book.sheet_names, label)]
        else:
            names = [name for name in book.sheet_names if book.get_sheet_by_name(name).height]
        if len(names) > 1:
            raise InputError(
                f"{label} has the sheets {', '.join(map(quote, names))}. Choose one with --sheet."
            )
        values = book.get_sheet_by_name(names[0]).to_python(skip_empty_area=False) if names else []
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        OSError,
        ValueError,
    ) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{label} is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from None
    grid = Grid(f"{label}, sheet {quote(names[0])}" if names else label, None)
    for number, row in enumerate(values, start=1):
        if any(cells := [_text(value) for value in row]):
            commented = cells[0].startswith("# ") and not any(cells[1:])
            grid.rows.append(Row(number, cells, commented))
    return grid


def _sheet_named(sheet: str, names: list[str], label: str) -> str:
    if sheet in names:
        return sheet
    for number, name in enumerate(names, start=1):
        if sheet.casefold() in (name.casefold(), str(number)):
            return name
    raise InputError(f"{label} has no sheet {quote(sheet)}. {suggest(sheet, names)}")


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
    letters = max(
        {match[1].upper() for match in _CELL_COLUMN.finditer(sheet)}, key=lambda x: (len(x), x), default=b"A"
    )
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    rows = max((int(match[1]) for match in _ROW_NUMBER.finditer(sheet)), default=1)
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{label} has a sheet that reaches {letters.decode()}{rows}, "
            f"past the limit of {MAX_CELLS:,} cells. "
            "Delete the far-off cells."
        )
