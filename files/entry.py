"""One instance of a file, whatever the file's format."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from celadon.files.merging import compare_notes, completed
from celadon.files.read_options import ReadOptions
from celadon.files.records import at
from celadon.model.answer.stored import is_result, require_result
from celadon.model.errors import InputError
from celadon.model.problem.instance import Instance


class Entry(NamedTuple):
    """An instance or a stored result as the file has it, not yet checked."""

    place: str  # as an error names it
    record: Any  # an InputError, for a line that is not JSON
    origin: str  # the place, and which numbers were read as what
    notes: Mapping[int, str] | None = None  # a table's titles and comments, by row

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
            with at(self.place):
                require_result(record)
            record = record["instance"]
        instance = completed({"rates": record} if isinstance(record, list) else record, self.place, options)
        compare_notes(self.notes or {}, instance, self.place)
        return instance
