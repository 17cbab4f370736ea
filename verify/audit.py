"""Checking every result of a file, on all cores."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

from celadon.files.records import at, read_records
from celadon.files.text import Source
from celadon.model.answer.stored import require_result
from celadon.model.errors import CeladonError, InputError
from celadon.model.numbers.numerals import checked_count
from celadon.model.numbers.strict_json import dumps, loads
from celadon.runtime.children import Death, Role
from celadon.runtime.machine import GIB, core_count, free_memory
from celadon.runtime.workers import Pool
from celadon.verify.results.checker import Check, check_result


class Row(NamedTuple):
    number: int
    label: str  # its place, and its instance's name
    has_certificate: bool
    check: Check


class _Task(NamedTuple):
    number: int
    place: str
    record: Any

    def row(self, check: Check) -> Row:
        name = self.record["instance"].get("name")
        label = f"{self.place} ({name})" if name else self.place
        return Row(self.number, label, self.record.get("certificate") is not None, check)


def _tasks(source: Source) -> Iterator[_Task]:
    for number, (place, record) in enumerate(read_records(source)):
        with at(place):
            require_result(record)
        yield _Task(number, place, record)


def check_rows(
    source: Source,
    workers: int | None,
    time_limit: float | None,
    memory_limit: float,
    progress: Callable[[str, float | None], None],
) -> list[Row]:
    """Check each result of a file, and return the rows in its order. The limits are for each row."""
    workers = core_count() if workers is None else checked_count(workers, "The number of workers")
    tasks, rows = _tasks(source), []
    head = list(islice(tasks, 2))
    if len(head) == 1 or workers == 1:
        for task in chain(head, tasks):
            with at(task.place):
                show = partial(progress, task.place)
                check = check_result(task.record, show, time_limit=time_limit, memory_limit=memory_limit)
                rows.append(task.row(check))
        return rows
    memory_share = min(memory_limit, 0.85 * free_memory() / GIB / workers)
    role = Role(f"{__name__}:_answerer", {"time_limit": time_limit, "memory_limit": memory_share})
    pool = Pool[_Task, Check | str](role, lambda task: dumps(task.record), _at_death, workers)
    with closing(pool.answers(chain(head, tasks))) as answers:
        for task, answer in answers:
            with at(task.place):
                if isinstance(answer, str):
                    raise InputError(answer)
                rows.append(task.row(answer))
            progress(f"{len(rows):,} results checked", None)
    return sorted(rows, key=lambda row: row.number)


def _answerer(limits: dict[str, Any]) -> Callable[[str], Check | str]:
    def check_or_error(record_json: str) -> Check | str:
        try:
            return check_result(loads(record_json), **limits)
        except CeladonError as error:
            return str(error)

    return check_or_error


def _at_death(death: Death) -> str:
    return f"Its check died {death.words}. If memory ran out, use fewer --workers."
