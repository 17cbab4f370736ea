"""Telling JSON, text tables and workbooks apart, to read an entry for each instance of a file."""

import io
from collections.abc import Iterable, Iterator

from celadon.files import records, text
from celadon.files.entry import Entry
from celadon.files.read_options import ABOUT_TABLES, ReadOptions
from celadon.files.tables import markdown
from celadon.files.text import Source
from celadon.model.errors import InputError

_ZIP_MARK = b"PK\x03\x04"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


def entries_of(source: Source, options: ReadOptions, go_on: bool = False) -> Iterator[Entry]:
    """The entries of a file. JSON Lines are read one at a time; `go_on` is as for `records_in`."""
    label = text.label_of(source)
    with text.opened(source) as stream:
        if options.encoding is None and records.begins_with_object(stream):
            yield from _from_json(records.lines_of(stream, label), label, options, go_on)
        else:
            yield from entries_in(text.read_rest(stream, label), label, options, go_on)


def entries_in(data: bytes, label: str, options: ReadOptions, go_on: bool = False) -> Iterator[Entry]:
    """The entries of a file's bytes. The content tells JSON, text tables and workbooks apart."""
    if data.startswith(_OLD_EXCEL_MARK):
        raise InputError(f"{label} is an old or a protected Excel file. Save it as plain xlsx or CSV.")
    if data.startswith(_ZIP_MARK):
        return _from_tables(data, label, options)
    content = markdown.without_fences(text.decode(data, label, options.encoding))
    if records.looks_like_json(content) or (label.lower().endswith((".json", ".jsonl")) and content.strip()):
        return _from_json(io.StringIO(content), label, options, go_on)
    return _from_tables(content, label, options)


def _from_json(lines: Iterable[str], label: str, options: ReadOptions, go_on: bool) -> Iterator[Entry]:
    options.refuse((*ABOUT_TABLES, "sheet"), f"is given, but {label} is JSON, not a table")
    return (Entry(place, record, place) for place, record in records.records_in(lines, label, go_on))


def _from_tables(content: bytes | str, label: str, options: ReadOptions) -> Iterator[Entry]:
    """From a workbook's bytes, or from text. Its modules load only now, which spares JSON their time."""
    from celadon.files.tables.reading import entries_in_tables

    return entries_in_tables(content, label, options)
