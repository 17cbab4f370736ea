"""The way into this folder: from text or a workbook to a grid, to its layouts, to an entry for each."""

from collections.abc import Iterator
from dataclasses import replace

from celadon.files.entry import Entry
from celadon.files.read_options import ReadOptions
from celadon.files.tables.blocks import find_blocks
from celadon.files.tables.choices import Choices
from celadon.files.tables.delimited import split_text
from celadon.files.tables.header import find_layout, own_names
from celadon.files.tables.jobs import entry_of
from celadon.files.tables.workbook import split_workbook


def entries_in_tables(content: bytes | str, label: str, options: ReadOptions) -> Iterator[Entry]:
    """The instances in a workbook's bytes, or in text: one, unless it is a stream or has several blocks."""
    choices = Choices(
        rate_column=None if options.rate_column is None else str(options.rate_column),
        column_names=options.columns,
        jobs_each=options.jobs_each,
        has_common_time=options.p0 is not None or "basic_times" in options.lists,
        set_parameters=frozenset(options.parameters or ()),
    )
    if isinstance(content, bytes):
        grid = split_workbook(content, label, None if options.sheet is None else str(options.sheet))
    else:
        options.refuse(["sheet"], f"is given, but {label} is not a workbook")
        grid = split_text(content, label, choices)
    choices = replace(choices, statement=options.statement(own_names(grid, choices)))
    for layout in find_blocks(grid, choices) or [find_layout(grid, choices)]:
        yield entry_of(layout, choices, label)
