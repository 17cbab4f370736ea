"""Printing. Answers go to standard output, and everything else to standard error."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from celadon.files.output import unwritable
from celadon.model.answer.timetable import Slot, Timetable
from celadon.model.errors import CeladonWarning, printable
from celadon.model.numbers.numerals import format_time
from celadon.model.numbers.strict_json import dumps
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.version import VERSION

_FULL_ROWS = 60  # a longer timetable is abridged on a terminal
_END_ROWS = 15
_SHOWN_PRECEDENCES = 12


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
            raise unwritable("Standard output", error) from None


def say(*lines: str) -> None:
    """Print lines that may hold a user's text, with its control characters spelt out."""
    say_lines(map(printable, lines))


@dataclass
class _Report:
    """What the running command has to say beside its text."""

    warnings: list[str] = field(default_factory=list)
    records: list[dict[str, Any]] = field(default_factory=list)


_report = _Report()


@contextmanager
def reporting() -> Iterator[None]:
    """Show each warning of a command once, and print its JSON last, so that this holds them all."""
    shown: set[str] = set()

    def show_once(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            tell(f"Warning: {message}")
            if issubclass(category, CeladonWarning):
                _report.warnings.append(str(message))

    _report.warnings, _report.records = [], []
    try:
        with warnings.catch_warnings(action="always", category=CeladonWarning):
            warnings.showwarning = show_once
            yield
    finally:
        additions = {"warnings": _report.warnings, "celadon_version": VERSION}
        say_lines(dumps(record | additions) for record in _report.records)


def say_json(record: dict[str, Any]) -> None:
    """Print the record when the command ends, with its warnings and the version."""
    _report.records.append(record)


def caveat() -> str:
    """Words to follow a proved status, if a warning has cast doubt on what the problem is."""
    count = len(_report.warnings)
    if not count:
        return ""
    return f", for the input as it was read: see {counted(count, 'warning')} on standard error"


def tell(message: str) -> None:
    """Print a message on standard error."""
    if sys.stderr is not None:
        print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def prints_aside() -> AbstractContextManager[object]:
    """Send what a user's code prints to standard error, since it is not our answer."""
    return redirect_stdout(sys.stderr)


def counted(count: int, noun: str) -> str:
    """A number with its noun, such as "1 job" or "2,000 jobs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def say_facts(facts: Sequence[tuple[str, str]]) -> None:
    """Print each value beside its label, in two columns."""
    width = max(len(label) for label, _ in facts)
    say(*(f"{label:<{width}}  {value}" for label, value in facts))


def say_table(header: list[str], rows: list[list[str]], text_columns: set[int]) -> None:
    """Print aligned columns: text to the left, and numbers to the right."""
    from celadon.files.table_styles import Table, text_lines  # late, since JSON output needs none of it

    say_lines(text_lines(Table(header, rows, text_columns)))


def say_instance(instance: Instance, origin: str) -> None:
    """Print what was read, so that a misreading is seen at once."""
    name = f"{instance.name}: " if instance.name else ""
    times = "a basic time per job" if instance.p0 is None else f"p0 = {instance.p0:.12g}"
    learning = (
        f"learning index {instance.learning_index:.10g}, learning rate {100 * instance.learning_rate:.8g}%"
    )
    problem = problem_of(instance)
    formulas = [] if problem.law.is_default else [f"law {instance.law}"]
    if instance.setup is not None:
        formulas.append(f"setup {instance.setup}")
    per_job = [f"{name} per job" for name, each in instance.parameters.items() if not isinstance(each, float)]
    settings = [*formulas, *problem.shared_parameters, *per_job, *[learning] * problem.uses("a"), times]
    if instance.start:
        settings.append(f"start {instance.start:.12g}")
    if not problem.objective.is_makespan:
        settings.append(f"objective {instance.objective}")
    say(f"{name}{counted(len(instance), 'job')} from {origin}", ", ".join(settings))
    say(*(f"subject to {words}" for words in _constraints_in_words(instance)), "")


def _constraints_in_words(instance: Instance) -> Iterator[str]:
    yield from instance.subject_to
    if instance.deadlines is not None:
        yield "a deadline per job"
    if pairs := instance.precedences:
        shown = ", ".join(f"{first} before {second}" for first, second in pairs[:_SHOWN_PRECEDENCES])
        rest = len(pairs) - _SHOWN_PRECEDENCES
        yield shown + (f", and {rest:,} more" if rest > 0 else "")


def value_label(instance: Instance) -> str:
    """What to call the objective's value. A formula would be too long, and `say_instance` has given it."""
    objective = problem_of(instance).objective
    return "value" if objective.is_typed else objective.label


def value_facts(timetable: Timetable) -> list[tuple[str, str]]:
    """The objective's value and the makespan, for `say_facts`."""
    facts = [("makespan", format_time(timetable.makespan, timetable.log_makespan))]
    if not problem_of(timetable.instance).objective.is_makespan:
        facts.insert(0, (value_label(timetable.instance), f"{timetable.value:.14g}"))
    return facts


def _figure(number: float | None) -> str:
    return "" if number is None else f"{number:.8g}"


def _timetable_columns(instance: Instance) -> dict[str, Callable[[Slot], str]]:
    """Those that matter for the instance, by title."""
    columns: dict[str, Callable[[Slot], str]] = {
        "position": lambda slot: str(slot.position),
        "job": lambda slot: slot.job,
    }
    problem = problem_of(instance)
    if problem.uses("rate"):
        columns["rate"] = lambda slot: f"{slot.rate:.10g}"
    if not problem.law.is_default and problem.uses("p"):
        times = dict(zip(instance.jobs, instance.basic_times.tolist(), strict=True))
        columns["p"] = lambda slot: _figure(times[slot.job])
    if instance.weights is not None:
        columns["weight"] = lambda slot: _figure(slot.weight)
    if instance.release_dates is not None:
        columns["release"] = lambda slot: _figure(slot.release_date)
    if instance.setup is not None:
        columns["setup"] = lambda slot: _figure(slot.setup)
    if instance.release_dates is not None:
        columns["idle"] = lambda slot: _figure(slot.idle or None)
    columns["start"] = lambda slot: format_time(slot.start, slot.log_start, digits=8)
    columns["duration"] = lambda slot: format_time(slot.duration, slot.log_duration, digits=8)
    columns["finish"] = lambda slot: format_time(slot.finish, slot.log_finish, digits=8)
    if instance.due_dates is not None:
        columns["due"] = lambda slot: _figure(slot.due_date)
        columns["lateness"] = lambda slot: _figure(slot.lateness)
    if instance.deadlines is not None:
        columns["deadline"] = lambda slot: _figure(slot.deadline)
    return columns


def say_timetable(timetable: Timetable) -> None:
    """Print a row for each job. On a terminal, a long timetable shows only its two ends."""
    columns = _timetable_columns(timetable.instance)

    def row(index: int) -> list[str]:
        slot = timetable[index]
        return [cell(slot) for cell in columns.values()]

    size, header = len(timetable), list(columns)
    abridged = size > _FULL_ROWS and sys.stdout is not None and sys.stdout.isatty()
    if abridged:
        rows = [*map(row, range(_END_ROWS)), ["..."] * len(header), *map(row, range(size - _END_ROWS, size))]
    else:
        rows = [row(index) for index in range(size)]
    say_table(header, rows, text_columns={1})
    if abridged:
        say(
            f"{size - 2 * _END_ROWS:,} rows are left out. "
            "Send the output to a file or a pipe for all of them."
        )
    say("")
