"""An order of the jobs, and its timetable."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from celadon.model.answer.scores import lateness, score, violations
from celadon.model.answer.times import (
    Times,
    log_makespan,
    log_times,
    makespan,
    plain_times,
    time_error,
    trusted,
)
from celadon.model.display import data_frame, facts_html, shortly, table_html
from celadon.model.errors import InputError, quote, suggest, warn
from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.numbers.numerals import exp_or_none, is_whole
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of

Heuristic = Callable[[Instance], Iterable[int] | Iterable[str]]

_END_ROWS = 10  # of a long timetable, in a notebook


def checked_order(instance: Instance, order: object) -> Indices:
    """An order as an array of indices. Whole numbers are indices from 0, and text is job names."""
    size = len(instance)
    if isinstance(order, str | bytes | set | frozenset | dict) or not isinstance(order, Iterable):
        raise InputError(f"The order is {quote(order)}. Give a list of job indices or of job names.")
    if isinstance(order, np.ndarray) and order.ndim != 1:
        raise InputError(f"The order has {order.ndim} dimensions. Give one flat list of job indices.")
    if isinstance(order, np.ndarray) and order.dtype.kind in "iu":
        indices, by_name = order.astype(np.intp), False
    else:
        entries = [entry for entry, _ in zip(order, range(size + 1), strict=False)]
        by_name = all(isinstance(entry, str) for entry in entries)
        indices = np.array(_named(instance, entries) if by_name else _numbered(entries), dtype=np.intp)
    if (outside := indices[(indices < 0) | (indices >= size)]).size:
        raise InputError(f"The order holds the index {outside[0]}. Indices run from 0 to {size - 1}.")
    counts = np.bincount(indices, minlength=size)
    for wrong, fault in ((counts > 1, "repeats"), (counts == 0, "leaves out")):
        if wrong.any():
            job = int(wrong.argmax())
            label = f"job {quote(instance.jobs[job])}" if by_name else f"index {job}"
            raise InputError(f"The order {fault} {label}. List each of the {size} jobs exactly once.")
    return indices


def _named(instance: Instance, names: list[str]) -> list[int]:
    index_of = {name: job for job, name in enumerate(instance.jobs)}
    for name in names:
        if name not in index_of:
            raise InputError(f"No job is named {quote(name)}. {suggest(name, instance.jobs)}")
    return [index_of[name] for name in names]


def _numbered(entries: list[Any]) -> list[int]:
    for entry in entries:
        if not is_whole(entry) or abs(int(entry)) > 2**62:
            raise InputError(f"The order holds {quote(entry)}. Give job indices from 0, or else job names.")
    return entries


@dataclass(frozen=True)
class Slot:
    """One row of a timetable. A time beyond a double is None; its logarithm is always there.

    Those from `weight` on are None unless the instance has a use for them. `setup` begins once the machine
    is free, `idle` is how long it then waits for the job, and `lateness` is the finish less the due date.
    """

    position: int
    job: str
    rate: float
    start: float | None
    duration: float | None
    finish: float | None
    log_start: float
    log_duration: float
    log_finish: float
    weight: float | None = None
    due_date: float | None = None
    lateness: float | None = None
    release_date: float | None = None
    idle: float | None = None
    setup: float | None = None
    deadline: float | None = None


@dataclass(frozen=True, repr=False)
class Timetable:
    """When each job of an order runs. Index it or iterate over it to get a `Slot` per position.

    Examples
    --------
    >>> [slot.finish for slot in evaluate(Instance(basic_times=[2, 3], learning_index=0, start=1), [1, 0])]
    [4.0, 6.0]
    """

    instance: Instance
    order: tuple[int, ...]
    makespan: float | None
    log_makespan: float

    @property
    def sequence(self) -> tuple[str, ...]:
        """The job names in order."""
        names = self.instance.jobs
        return tuple(names[job] for job in self.order)

    @property
    def objective(self) -> str:
        """The instance's objective."""
        return self.instance.objective

    @cached_property
    def value(self) -> float | None:
        """The objective of the order. None only for a makespan beyond 1e308."""
        return (
            self.makespan
            if problem_of(self.instance).objective.is_makespan
            else score(self.instance, self._indices)
        )

    @cached_property
    def violations(self) -> tuple[str, ...]:
        """In words, the constraints that the order breaks. It is feasible if there are none."""
        return violations(self.instance, self._indices)

    @cached_property
    def _setups(self) -> Floats | None:
        if self.instance.setup is None:
            return None
        from celadon.model.problem.decided import decided_setups

        return np.array(decided_setups(self.instance, self.order))

    @cached_property
    def _indices(self) -> Indices:
        return np.array(self.order)

    @cached_property
    def _log_times(self) -> Times:
        return log_times(self.instance, self._indices)

    @cached_property
    def _plain_times(self) -> Times:
        return plain_times(self.instance, self._indices)

    @cached_property
    def _lateness(self) -> Floats | None:
        due_dates = self.instance.due_dates
        return None if due_dates is None else lateness(self.instance, self._indices, due_dates)

    def _idle(self, index: int) -> float | None:
        if self.instance.release_dates is None:
            return None
        times = self._plain_times
        free = times.finishes[index - 1] if index else self.instance.start
        free += _entry(self._setups, index) or 0.0
        wait = float(self.instance.release_dates[self.order[index]] - free)
        return wait if wait > time_error(self.instance) * free else 0.0

    def __len__(self) -> int:
        return len(self.order)

    def __getitem__(self, index: int) -> Slot:
        index = range(len(self))[index]
        job = self.order[index]
        instance = self.instance
        logs = [float(times[index]) for times in self._log_times]
        if traits_of(instance).is_plain_makespan:
            start, duration, finish = map(exp_or_none, logs)
        else:
            start, duration, finish = map(trusted, (float(times[index]) for times in self._plain_times), logs)
        return Slot(
            position=index + 1,
            job=instance.jobs[job],
            rate=float(instance.rates[job]),
            start=start,
            duration=duration,
            finish=self.makespan if index == len(self) - 1 else finish,
            log_start=logs[0],
            log_duration=logs[1],
            log_finish=logs[2],
            weight=_entry(instance.weights, job),
            due_date=_entry(instance.due_dates, job),
            lateness=_entry(self._lateness, index),
            release_date=_entry(instance.release_dates, job),
            idle=self._idle(index),
            setup=_entry(self._setups, index),
            deadline=_entry(instance.deadlines, job),
        )

    def __iter__(self) -> Iterator[Slot]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        verdict = "infeasible, " if self.violations else ""
        return f"Timetable({verdict}{self.objective}={self._shown_value}, sequence={shortly(self.sequence)})"

    @property
    def _shown_value(self) -> str:
        objective = problem_of(self.instance).objective
        return objective.format(self.log_makespan if objective.is_makespan else self.value or 0.0, self.value)

    def _rows(self, indices: Iterable[int]) -> list[dict[str, Any]]:
        """Without the columns that the instance has no use for."""
        rows = [vars(self[index]) for index in indices]
        unused = {key for key in rows[0] if all(row[key] is None for row in rows)} - {
            "start",
            "duration",
            "finish",
        }
        unused |= {key for key in rows[0] if key.startswith("log_") and self.makespan is not None}
        return [{key: value for key, value in row.items() if key not in unused} for row in rows]

    def _repr_html_(self) -> str:
        size = len(self)
        ends = range(size) if size <= 3 * _END_ROWS else (*range(_END_ROWS), *range(size - _END_ROWS, size))
        rows = self._rows(ends)
        cells: list[list[object]] = [list(row.values()) for row in rows]
        if len(rows) < size:
            cells.insert(_END_ROWS, ["..."] * len(rows[0]))
        label, broken = problem_of(self.instance).objective.label, "; ".join(self.violations) or None
        facts = facts_html({label: self._shown_value, "infeasible": broken})
        return facts + table_html([key.replace("_", " ") for key in rows[0]], cells)

    def to_pandas(self) -> Any:
        """A `DataFrame` with a row for each position."""
        return data_frame(self._rows(range(len(self))))


def _entry(values: Floats | None, index: int) -> float | None:
    return None if values is None or not math.isfinite(values[index]) else float(values[index])


def evaluate(instance: Instance, order: Iterable[int] | Iterable[str]) -> Timetable:
    """The timetable of a given order, with its `value`, its `makespan`, and any `violations`.

    Parameters
    ----------
    order
        Every job once: as indices into the rates, from 0, or as job names.

    Raises
    ------
    InputError
        If the order is not a permutation of the jobs.
    TooLargeError
        On asking for a `value` other than the makespan, if the times are beyond a double.

    Examples
    --------
    >>> timetable = evaluate(Instance([2, 3], learning_index=-1), [1, 0])
    >>> timetable.makespan, timetable[1].job
    (2.5, '1')
    """
    order = list(islice(order, len(instance) + 1)) if isinstance(order, Iterator) else order
    indices = checked_order(instance, order)
    if not isinstance(next(iter(order)), str) and _names_look_like_other_indices(instance):
        warn(
            "The order holds whole numbers, which are read as indices into the rates. "
            "As job names they would give another schedule. To mean the names, pass them as text."
        )
    return Timetable(
        instance, tuple(indices.tolist()), makespan(instance, indices), log_makespan(instance, indices)
    )


def _names_look_like_other_indices(instance: Instance) -> bool:
    """As they do when the jobs are named by the index of a sorted data frame."""
    if problem_of(instance).names is None or "0" not in instance.jobs:
        return False
    indices = tuple(map(str, range(len(instance))))
    return instance.jobs != indices and set(instance.jobs) == set(indices)
