"""From a path to bytes, and from bytes to text."""

import codecs
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from typing import cast

from celadon.model.errors import InputError, quote, warn
from celadon.model.limits import MAX_FILE_BYTES

Source = str | os.PathLike[str]

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
]
_GREEK_ALPHA_HEADER = re.compile(rb'(?:^|[\s,;"])\xe1(?:$|[\s,;"_(])')
_DECLARED_SEPARATOR = re.compile(rb'"?sep=([ -~])', re.IGNORECASE)
_TOO_LARGE = f"is larger than {MAX_FILE_BYTES >> 20} MiB, which is the limit for one instance."


def label_of(source: Source) -> str:
    """What messages call the source."""
    return "standard input" if source == "-" else os.fspath(source)


@contextmanager
def opened(source: Source) -> Iterator[BufferedReader]:
    """The file, or standard input for "-". A failure to read it becomes an `InputError`."""
    try:
        if source == "-":
            if sys.stdin is None:
                raise InputError("Standard input is closed. Give a file instead.")
            yield cast(BufferedReader, sys.stdin.buffer)
        else:
            with open(source, "rb") as stream:
                yield stream
    except OSError as error:
        raise InputError(f"{label_of(source)} cannot be read: {error.strerror}. Check the path.") from None


def read_bytes(source: Source) -> bytes:
    """The bytes of a file, up to the limit."""
    with opened(source) as stream:
        return read_rest(stream, label_of(source))


def read_rest(stream: BufferedReader, label: str) -> bytes:
    """The bytes of an open file, up to the limit."""
    if label != label_of("-") and os.fstat(stream.fileno()).st_size > MAX_FILE_BYTES:
        raise InputError(f"{label} {_TOO_LARGE}")
    chunks, size = [], 0
    while chunk := stream.read(2**20):
        size += len(chunk)
        if size > MAX_FILE_BYTES:
            raise InputError(f"{label} {_TOO_LARGE}")
        chunks.append(chunk)
    return b"".join(chunks)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > 4 * min(even, odd) and 6 * max(even, odd) > len(head[:400]):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(data: bytes, label: str, encoding: str | None = None) -> str:
    """The text, with every kind of line end turned into a line feed."""
    encoding = encoding or marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"The encoding {quote(encoding)} is unknown. Try utf-8 or cp1252.") from None
    except UnicodeError:
        if encoding is not None:
            raise InputError(f"{label} is not valid {encoding} text. Save it again as UTF-8.") from None
        text = _from_code_page(data, label)
    if "\0" in text:
        raise InputError(f"{label} is not a text file. Save it as CSV, JSON or xlsx.")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _from_code_page(data: bytes, label: str) -> str:
    """A guess that keeps the separators can spoil a name but no number: digits are the same in all."""
    from charset_normalizer import from_bytes

    sample = b"\n".join([line for line in data[: 2**20].splitlines() if not line.isascii()][:200])
    matches = list(from_bytes(sample, cp_isolation=_CODE_PAGES))
    guesses = [match.encoding for match in matches]
    # Accented letters that stand alone among ASCII ones are Western far more often than not.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        guesses.insert(0, "cp1252")
    if _GREEK_ALPHA_HEADER.search(data[:2000]):
        guesses.insert(0, "cp1253")
    for guess in [*guesses, "cp1252", "cp1251"]:
        try:
            text = data.decode(guess)
        except UnicodeError:
            continue
        if _swallows_separators(data, text):
            continue
        warn(f"{label} is not UTF-8, and was read as {guess}. If a name looks wrong, give --encoding.")
        return text
    raise InputError(f"The encoding of {label} cannot be told. Save it as UTF-8, or give --encoding.")


def _swallows_separators(data: bytes, text: str) -> bool:
    """Whether a two-byte code page took a separator for the second half of a letter."""
    declared = _DECLARED_SEPARATOR.match(data)
    for mark in (b"|", b",", b";", b"\t", b" ", b'"', *(declared.groups() if declared else ())):
        kept = text.count(mark.decode())
        if kept == data.count(mark):
            continue
        # Real Japanese and Chinese letters end in such bytes too, where the mark separates nothing.
        if kept or re.search(re.escape(mark) + rb'[ "]*[-+.0-9]', data):
            return True
    return False


def looks_like_split_decimals(cells: list[str]) -> bool:
    """Whether whole numbers, split at commas, were more likely 0,4 and 0,15."""
    if not cells or not all(cell.isdecimal() for cell in cells):
        return False
    padded = any(len(cell) > 1 and cell[0] == "0" for cell in cells)
    return padded or (len(cells) % 2 == 0 and set(cells[::2]) == {"0"} and "0" not in cells[1::2])
