"""Writing a file so that a failure leaves the old one whole."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from celadon.files.text import Source
from celadon.model.errors import InputError, quote


@contextmanager
def replacing(destination: Source) -> Iterator[Path]:
    """A path to write to. It takes the destination's place in one step if the block succeeds."""
    given = Path(destination)
    try:
        if given.exists() and not given.is_file() and not given.is_dir():  # a pipe or a device
            yield given
            return
        path = given.resolve()  # through a link, so that the link survives
        draft = path.with_name(f".{path.stem[:100]}.{secrets.token_hex(4)}{given.suffix}")
        try:
            draft.touch(exist_ok=False)
            yield draft
            with draft.open("r+b") as written:
                os.fsync(written.fileno())
            if path.is_file():
                shutil.copymode(path, draft)
            draft.replace(path)
        finally:
            with suppress(OSError):
                draft.unlink()
    except OSError as error:
        raise unwritable(destination, error) from None


def unwritable(destination: Source, error: OSError) -> InputError:
    """The error to raise when the system refuses a write."""
    return InputError(
        f"{os.fspath(destination)} cannot be written: {error.strerror}. Check the folder and the disk."
    )


def write_lines(destination: Source, lines: Iterable[str]) -> None:
    """Replace the file with these lines, in UTF-8."""
    with (
        replacing(destination) as draft,
        draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream,
    ):
        stream.writelines(line + "\n" for line in lines)


def checked_destination(
    destination: Source, suffixes: Iterable[str] = (), source: Source | None = None
) -> str:
    """Refuse, before any long work, a path that cannot take the output. Returns its suffix."""
    path, allowed = Path(destination), list(suffixes)
    suffix = path.suffix.lower()
    if allowed and suffix not in allowed:
        raise InputError(f"The file name {quote(str(path))} must end in one of: {', '.join(allowed)}.")
    if not path.parent.is_dir():
        raise InputError(f"{path} cannot be written: there is no folder {path.parent}. Create it first.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if source is None or source == "-":
        return suffix
    if path.exists() and os.path.exists(source) and path.samefile(source):
        raise InputError(f"{path} is the input file. Give the output another name.")
    return suffix
