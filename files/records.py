"""JSON records from a file: one document, an array of them, or JSON Lines read a line at a time."""

import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from typing import Any

from celadon.files.text import Source, decode, label_of, marked_encoding, opened, read_rest
from celadon.model.errors import CheckError, InputError
from celadon.model.limits import MAX_FILE_BYTES
from celadon.model.numbers.strict_json import loads

Placed = tuple[str, Any]  # a record, after the words that say where it stands

_JSON_START = re.compile(r'\s*(?:\{|\[\s*[-0-9{\["\]]|\[\s*(?:NaN|Infinity|null|true|false))')


def looks_like_json(text: str) -> bool:
    """Whether the text begins as JSON does."""
    return _JSON_START.match(text[:10_000]) is not None


def begins_with_object(stream: io.BufferedReader) -> bool:
    """Whether an open file may be JSON Lines. Nothing of it is used up."""
    head = stream.peek(400)[:400]
    return head.decode(marked_encoding(head) or "utf-8", "ignore").lstrip().startswith("{")


@contextmanager
def at(place: str | None) -> Iterator[None]:
    """Put the place, if there is one, in front of any complaint about input."""
    try:
        yield
    except (InputError, CheckError) as error:
        if place is None:
            raise
        raise type(error)(f"{place}: {error}") from None


def _parse(text: str, label: str, first_line: int | None = None) -> Any:
    try:
        with at(label if first_line is None else f"{label}, line {first_line}"):
            return loads(text)
    except json.JSONDecodeError as error:
        line = error.lineno if first_line is None else first_line
        raise InputError(
            f"{label}, line {line}, column {error.colno}: this is not valid JSON ({error.msg}). "
            "Mend it there."
        ) from None


def records_in(lines: Iterable[str], label: str, go_on: bool = False) -> Iterator[Placed]:
    """Each record with its place: JSON Lines if the first line is a whole object and more follow.

    Anything else is one document. With `go_on`, a line that is not JSON yields its `InputError` as a record.
    """
    numbered = enumerate(lines, start=1)
    head: list[tuple[int, str]] = []
    for number, line in numbered:
        if line.strip():
            head.append((number, line))
            if len(head) == 2:
                break
    if not head:
        raise InputError(f"{label} is empty. It should hold JSON.")
    starts = [line.lstrip()[0] for _, line in head]
    if starts == ["{", "{"] or (len(head) == 2 and starts[0] == "{" and head[0][1].rstrip().endswith("}")):
        for number, line in chain(head, numbered):
            if line.strip():
                try:
                    record = _parse(line, label, number)
                except InputError as error:
                    if not go_on:
                        raise
                    record = error
                yield f"{label}, line {number}", record
        return
    whole, last = io.StringIO(), 0
    for number, line in chain(head, numbered):
        whole.write("\n" * (number - last - 1) + line)
        last = number
        if whole.tell() > MAX_FILE_BYTES:
            raise InputError(f"{label} is larger than {MAX_FILE_BYTES >> 20} MiB. Write a set as JSON Lines.")
    document = _parse(whole.getvalue(), label)
    if isinstance(document, list) and document and all(isinstance(item, Mapping) for item in document):
        yield from ((f"{label}, entry {number}", item) for number, item in enumerate(document, start=1))
    else:
        yield label, document


def lines_of(stream: io.BufferedReader, label: str) -> Iterator[str]:
    """The decoded lines, without holding a UTF-8 file in memory."""
    if marked_encoding(stream.peek(400)) not in (None, "utf-8-sig"):
        yield from io.StringIO(decode(read_rest(stream, label), label))
        return
    while line := stream.readline(MAX_FILE_BYTES + 1):
        if len(line) > MAX_FILE_BYTES:
            raise InputError(
                f"{label} has a line of more than {MAX_FILE_BYTES >> 20} MiB, which is the limit."
            )
        text = decode(line, label)
        yield from [text] if text.find("\n") in (-1, len(text) - 1) else io.StringIO(text)


def read_records(source: Source, go_on: bool = False) -> Iterator[Placed]:
    """The records of a file, each with its place. `go_on` is as for `records_in`."""
    label = label_of(source)
    with opened(source) as stream:
        yield from records_in(lines_of(stream, label), label, go_on)
