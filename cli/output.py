"""Printing. Answers go to standard output, and everything else to standard error."""

import os
import sys
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from celadon.model.errors import printable
from celadon.model.instance import Instance
from celadon.model.numerals import format_time
from celadon.model.schedule import Timetable
from celadon.model.strict_json import dumps

_FULL_ROWS = 60  # a longer timetable is abridged on a terminal
_END_ROWS = 15


def say_lines(lines: Iterable[str]) -> None:
    """Print until the reader leaves. The command then goes on to its own exit status."""
    if sys.stdout is None:
        return
    pending = iter(lines)
    try:
        while batch := list(islice(pending, 256)):
            sys.stdout.write("\n".join(batch) + "\n")
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            from celadon.files.output import unwritable

            raise unwritable("Standard output", error) from None


def say(*lines: str) -> None:
    say_lines(map(printable, lines))


def say_json(record: Any) -> None:
    say_lines([dumps(record)])


def tell(message: str) -> None:
    if sys.stderr is not None:
        print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def say_facts(facts: Sequence[tuple[str, str]]) -> None:
    width = max(len(label) for label, _ in facts)
    say(*(f"{label:<{width}}  {value}" for label, value in facts))


def say_instance(instance: Instance, origin: str) -> None:
    """What was read, so that a misreading is seen at once."""
    name = f"{instance.name}: " if instance.name else ""
    times = "a basic time per job" if instance.p0 is None else f"p0 = {instance.p0:.12g}"
    learning = (
        f"learning index {instance.learning_index:.10g}, learning rate {100 * instance.learning_rate:.8g}%"
    )
    say(f"{name}{counted(len(instance), 'job')} from {origin}", f"{learning}, {times}", "")


def say_timetable(timetable: Timetable) -> None:
    from celadon.files.table_styles import Table, text_lines

    def row(index: int) -> list[str]:
        slot = timetable[index]
        times = (
            (slot.start, slot.log_start),
            (slot.duration, slot.log_duration),
            (slot.finish, slot.log_finish),
        )
        return [
            str(slot.position),
            slot.job,
            f"{slot.rate:.10g}",
            *(format_time(*time, digits=8) for time in times),
        ]

    size, header = len(timetable), ["position", "job", "rate", "start", "duration", "finish"]
    abridged = size > _FULL_ROWS and sys.stdout is not None and sys.stdout.isatty()
    if abridged:
        rows = [*map(row, range(_END_ROWS)), ["..."] * len(header), *map(row, range(size - _END_ROWS, size))]
    else:
        rows = [row(index) for index in range(size)]
    say_lines(text_lines(Table(header, rows, text_columns={1})))
    if abridged:
        say(
            f"{size - 2 * _END_ROWS:,} rows are left out. "
            "Send the output to a file or a pipe for all of them."
        )
    say("")
