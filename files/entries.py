"""What a file holds, whatever its kind: an entry for each instance."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, NamedTuple

from celadon.files import records, text
from celadon.files.completion import compare_notes, completed
from celadon.files.read_options import ABOUT_TABLES, ReadOptions
from celadon.files.tables import markdown
from celadon.files.text import Source
from celadon.model.answer.result import is_result, require_result
from celadon.model.errors import InputError
from celadon.model.problem.instance import Instance
from celadon.model.problem.objective import objective_named

if TYPE_CHECKING:
    from celadon.files.tables.grid import Row

_ZIP_MARK = b"PK\x03\x04"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


class Entry(NamedTuple):
    """An instance or a stored result as the file has it, not yet checked."""

    place: str  # as an error names it
    record: Any  # an InputError, for a line that is not JSON
    origin: str  # the place, and which numbers were read as what
    notes: "Sequence[Row] | None" = None  # a table's titles and comments

    @property
    def is_from_table(self) -> bool:
        return self.notes is not None

    @property
    def name(self) -> object:
        inner = self.record["instance"] if is_result(self.record) else self.record
        return inner.get("name") if isinstance(inner, Mapping) else None

    def instance(self, options: ReadOptions) -> Instance:
        """The instance, completed by the options."""
        record = self.record
        if isinstance(record, InputError):
            raise record
        if is_result(record):
            with records.at(self.place):
                require_result(record)
            record = record["instance"]
        instance = completed({"rates": record} if isinstance(record, list) else record, self.place, options)
        compare_notes(self.notes or (), instance, self.place)
        return instance


def entries_of(source: Source, options: ReadOptions, go_on: bool = False) -> Iterator[Entry]:
    """The entries of a file. JSON Lines are read one at a time; `go_on` is as for `records_in`."""
    label = text.label_of(source)
    with text.opened(source) as stream:
        if options.encoding is None and records.begins_with_object(stream):
            yield from _from_json(
                records.records_in(records.lines_of(stream, label), label, go_on), label, options
            )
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
        return _from_json(records.records_in(io.StringIO(content), label, go_on), label, options)
    return _from_tables(content, label, options)


def _from_json(found: Iterator[records.Placed], label: str, options: ReadOptions) -> Iterator[Entry]:
    options.refuse((*ABOUT_TABLES, "sheet"), f"is given, but {label} is JSON, not a table")
    return (Entry(place, record, place) for place, record in found)


def _from_tables(content: bytes | str, label: str, options: ReadOptions) -> Iterator[Entry]:
    """From a workbook's bytes, or from text. Its modules load only now, which spares JSON their time."""
    from celadon.files.tables.choices import Choices
    from celadon.files.tables.grid import split_text
    from celadon.files.tables.header import own_names
    from celadon.files.tables.table import read_tables
    from celadon.files.workbook import split_workbook

    choices = Choices(
        rate_column=None if options.rate_column is None else str(options.rate_column),
        column_names=options.columns,
        jobs_each=options.jobs_each,
        has_common_time=options.p0 is not None or "basic_times" in options.lists,
        objective=objective_named(options.objective),
        set_parameters=frozenset(options.parameters or ()),
    )
    if isinstance(content, bytes):
        grid = split_workbook(content, label, None if options.sheet is None else str(options.sheet))
    else:
        options.refuse(["sheet"], f"is given, but {label} is not a workbook")
        grid = split_text(content, label, choices)
    choices = replace(choices, law=options.parsed_law(own_names(grid, choices)))
    stem = "instance" if label == text.label_of("-") else PurePath(label).stem
    for table in read_tables(grid, choices):
        if table.number is None:
            yield Entry(label, table.record, table.origin, table.notes)
        else:
            named = table.record | {"name": f"{stem}-{table.number}"}
            yield Entry(f"{label}, instance {table.number}", named, table.origin, table.notes)
