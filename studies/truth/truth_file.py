"""A truth file that is being written: a result per line, each instance once, and never a result lost.

New results are appended. A result that replaces one goes to a journal beside the file, and is merged
by rewriting the file in one step. So the file is whole at every moment, but for a torn last line.
"""

import hashlib
import math
import os
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from celadon.files.locking import held
from celadon.files.output import replacing, unwritable
from celadon.model.answer.certificate import is_complete, sealed
from celadon.model.answer.result import Result, bound_of, figures, score_of
from celadon.model.errors import CeladonError, InputError, warn
from celadon.model.limits import MAX_FILE_BYTES
from celadon.model.numbers.strict_json import dumps, loads

Rank = tuple[int, float, float]

PROVED = math.inf  # in place of the time limit under which a row stayed open
SETTLED = ("optimal", "infeasible")  # the statuses that no further run can improve
_RANKS = ("optimal", "feasible", "infeasible", "unknown")  # a schedule refutes a row that says there is none
_LINE_START = b'{"format": '
_SYNC_SECONDS = 2.0


def key_of(instance_json: str) -> bytes:
    """A short digest, by which an instance is known in a truth file."""
    return hashlib.sha256(instance_json.encode()).digest()[:16]


def rank_of(result: Result) -> Rank:
    """A row's rank. Where an instance has several rows, the one of least rank counts."""
    if result.status in SETTLED:
        return _RANKS.index(result.status), 0.0, 0.0
    return _RANKS.index(result.status), result.gap, score_of(result) if result.order else -bound_of(result)


def row_of(result: Result, time_limit: float) -> str:
    """A result's line. It records the limit, so that a later run can tell whether it offers more time."""
    return dumps(result.to_dict() | {"time_limit": time_limit if time_limit < math.inf else None})


class _Row(NamedTuple):
    line: bytes
    offset: int
    result: Result
    time_limit: float

    @property
    def key(self) -> bytes:
        return key_of(self.result.instance.to_json())

    @property
    def standing(self) -> float:
        if self.result.status in SETTLED:
            return PROVED
        return min(self.time_limit, 1e300) if self.result.stopped_by != "interrupt" else 0.0


def _parsed(line: bytes, offset: int = 0) -> _Row:
    record: Any = loads(line.decode("utf-8-sig"))
    result = Result.from_dict(record)
    # A row that no longer opens as optimal was never given up on, and so has earned no rest.
    limit = record.get("time_limit", result.seconds) if record["status"] == result.status else 0.0
    return _Row(line.strip() + b"\n", offset, result, limit if isinstance(limit, int | float) else math.inf)


def _rows(path: Path) -> Iterator[_Row]:
    """Every row. A torn last line is cut off, but only once all the rest has proved to be results."""
    with path.open("r+b") as stream:
        offset, number, last = 0, 0, b"\n"
        while line := stream.readline(MAX_FILE_BYTES):
            number += 1
            try:
                if line.strip():
                    yield _parsed(line, offset)
            except (CeladonError, ValueError) as error:
                start = line.rstrip(b"\0\r\n")[: len(_LINE_START)]
                may_be_ours = offset > 0 or _LINE_START.startswith(start)
                is_torn = may_be_ours and not isinstance(error, CeladonError)
                if is_torn and not stream.read(4096).strip():
                    stream.truncate(offset)
                    return
                cause = error if isinstance(error, CeladonError) else "It is not JSON."
                remedy = "Mend or delete that line." if offset else "Give the output another name."
                raise InputError(
                    f"{path} is not a truth file, and is left as it is. Line {number}: {cause} {remedy}"
                ) from None
            offset, last = offset + len(line), line
        if not last.endswith(b"\n"):
            stream.write(b"\n")


class TruthFile:
    """Use it through `opened`. `standings` says for each instance's key how hard it has been tried."""

    def __init__(self, path: Path) -> None:
        self.path, self._journal = path, path.with_name(f".{path.name}.retries")
        self._descriptors: dict[Path, int] = {}
        self._synced = time.monotonic()
        self.standings: dict[bytes, float] = {}
        self.infeasible: set[bytes] = set()
        self.certified: set[bytes] = set()  # the rows that had a complete certificate when it was opened
        if self._journal.exists():
            deque(_rows(self._journal), maxlen=0)  # cuts a torn line off, so that more can follow
        for row in _rows(path) if path.exists() else ():
            if (key := row.key) in self.standings:  # two runs wrote at once, where locks have no effect
                self.record(key, row.line.decode("utf-8-sig").rstrip(), row.result.status, row.standing)
            else:
                self._note(key, row.result.status, row.standing)
            if is_complete(row.result.certificate):
                self.certified.add(key)
        self.close()

    def _note(self, key: bytes, status: str, time_limit: float) -> None:
        self.standings[key] = PROVED if status in SETTLED else time_limit
        (self.infeasible.add if status == "infeasible" else self.infeasible.discard)(key)

    def record(self, key: bytes, line: str, status: str, time_limit: float) -> None:
        """Append a result's line, to the journal if it replaces a row. A failed write is undone."""
        path = self._journal if key in self.standings else self.path
        if path not in self._descriptors:
            flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | getattr(os, "O_BINARY", 0)
            self._descriptors[path] = os.open(path, flags, 0o666)
        descriptor, data = self._descriptors[path], line.encode() + b"\n"
        size = os.fstat(descriptor).st_size
        try:
            while data:
                data = data[os.write(descriptor, data) :]
        except OSError:
            with suppress(OSError):
                os.ftruncate(descriptor, size)
            raise
        self._note(key, status, time_limit)
        if time.monotonic() > self._synced + _SYNC_SECONDS:
            os.fsync(descriptor)
            self._synced = time.monotonic()

    def close(self) -> None:
        while self._descriptors:
            descriptor = self._descriptors.popitem()[1]
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
        self._merge()

    def _merge(self) -> None:
        if not self._journal.exists():
            return
        if self.path.exists():
            offsets: dict[bytes, list[int]] = {}
            for row in _rows(self._journal):
                offsets.setdefault(row.key, []).append(row.offset)
            with (
                self._journal.open("rb") as journal,
                replacing(self.path) as draft,
                draft.open("wb") as merged,
            ):
                written: set[bytes] = set()
                for row in _rows(self.path):
                    if (key := row.key) in written:
                        continue
                    if key in offsets:
                        for offset in offsets[key]:
                            journal.seek(offset)
                            row = _best_of(row, _parsed(journal.readline()))
                        self._note(key, row.result.status, row.standing)
                        written.add(key)
                    merged.write(row.line)
        self._journal.unlink()


def _best_of(old: _Row, new: _Row) -> _Row:
    """The better schedule and the better bound, whichever run found them."""
    upper, lower = min(new.result, old.result, key=score_of), max(new.result, old.result, key=bound_of)
    if upper.order and lower.status == "infeasible":  # its infinite bound would make any schedule optimal
        name = upper.instance.name or "An instance"
        warn(f"{name} has a row that says infeasible, and one with a feasible schedule. The latter is kept.")
        return new if upper is new.result else old
    order = np.array(upper.order, dtype=np.intp)
    best_figures = figures(upper.instance, order, score_of(upper), bound_of(lower))
    result = replace(new.result, **best_figures, method=lower.method, proof=lower.proof)
    if result.status in SETTLED:
        result = replace(result, stopped_by=None)
    if result.status != "unknown":
        result = replace(result, violation=None)
    # The hints that go with the better bound, if they are complete.
    certificates = [each.certificate for each in (lower, new.result, old.result) if each.certificate]
    if certificates:
        result = replace(result, certificate=sealed(max(certificates, key=is_complete), result))
    return _parsed(row_of(result, max(old.time_limit, new.time_limit)).encode())


@contextmanager
def opened(destination: Path) -> Iterator[TruthFile]:
    """Open a truth file, and hold it against other runs."""
    path = destination.resolve()
    if path.exists() and not path.is_file():
        raise InputError(
            f"{destination} is not an ordinary file, so a run could not resume from it. Name a file."
        )
    try:
        with held(path, destination):
            file = TruthFile(path)
            try:
                yield file
            finally:
                file.close()
    except OSError as error:
        raise InputError(
            f"{unwritable(destination, error)} Every finished result is kept: the same command carries on."
        ) from None
