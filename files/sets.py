"""A file as a set of instances, and the choice of one of them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from celadon.files import records, text
from celadon.files.entry import Entry
from celadon.files.formats import entries_of
from celadon.files.read_options import ReadOptions
from celadon.files.text import Source
from celadon.model.answer.result import Result
from celadon.model.answer.stored import is_result
from celadon.model.errors import InputError, quote
from celadon.model.problem.instance import Instance


@dataclass(frozen=True)
class InstanceFile:
    """A file, and the options with which to read each of its instances."""

    source: Source
    options: ReadOptions = field(default_factory=ReadOptions)

    @property
    def needs_reading(self) -> bool:
        """Whether it has options or may be a table, so that its path will not do where JSON is expected."""
        if self.options != ReadOptions():
            return True
        if self.source == "-" or not Path(self.source).is_file():  # a look would use a pipe up
            return False
        with text.opened(self.source) as stream:
            return not records.begins_with_object(stream)

    def entries(self, go_on: bool = False) -> Iterable[Entry]:
        """All of them, or the one that is picked."""
        found = entries_of(self.source, self.options, go_on)
        if self.options.pick is None:
            return found
        return [_picked(found, str(self.options.pick), text.label_of(self.source))]

    def attempts(self) -> Iterator[tuple[str, Instance | InputError]]:
        """Each place with its instance, or with the reason why it holds none.

        A fault in a table is raised instead, since its instances would all repeat it.
        """
        for entry in self.entries(go_on=True):
            try:
                yield entry.place, entry.instance(self.options)
            except InputError as error:
                if entry.is_from_table:
                    raise
                yield entry.place, error

    def results_or_instances(self) -> Iterator[Any]:
        """Each stored result whole, and any other entry as an instance."""
        for entry in self.entries():
            instance = entry.instance(self.options)
            if not is_result(entry.record):
                yield instance
                continue
            with records.at(entry.place):
                result = Result.from_dict(entry.record)
                if result.instance != instance:
                    raise InputError(
                        "This result is for another problem than the options give. Leave them out."
                    )
            yield result


def only(entries: Iterator[Entry], label: str) -> Entry:
    """The entry of a file that must hold just one."""
    first = next(entries)
    if next(entries, None) is not None:
        raise InputError(
            f"{label} holds several instances. Take one by its number or its name, as in --pick 1, "
            "or run `celadon truth`."
        )
    return first


def _picked(entries: Iterable[Entry], pick: str, label: str) -> Entry:
    """The entry with this name or place, such as "line 12"; failing that, with this number from 1."""
    ordinal = re.fullmatch(r"(?:entry |instance )?([0-9]{1,18})", pick)
    named, numbered, count = None, None, 0
    for count, entry in enumerate(entries, start=1):
        if pick in (entry.name, entry.place.removeprefix(f"{label}, ")):
            if named is not None:
                raise InputError(
                    f"{label} has several instances named {quote(pick)}. Give each its own name."
                )
            named = entry
        if ordinal and count == int(ordinal[1]):
            numbered = entry
    if (found := named or numbered) is None:
        raise InputError(
            f"--pick is {quote(pick)}, but {label} has no instance named so. "
            f"Check the name, or give a number from 1 to {count:,}."
        )
    return found
