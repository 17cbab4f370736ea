"""The makespan and the timetable of an order.

With ``t_r = r**a``, position r finishes at ``C_r = C_{r-1} (1 + rate t_r) + p t_r``. Unrolled, the
makespan is a sum of one term per position: its basic time, grown by the factor of every later job.
Makespans pass 1e308 at ordinary sizes, so the terms are handled as logarithms.
"""

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from celadon.model.compensated import running_growth, running_sum
from celadon.model.errors import InputError, quote, suggest, warn
from celadon.model.fields import Floats, Indices
from celadon.model.instance import Instance, has_names
from celadon.model.numerals import exp_or_none, is_whole

EPSILON = sys.float_info.epsilon

Heuristic = Callable[[Instance], Iterable[int] | Iterable[str]]


def log_learning(instance: Instance) -> Floats:
    """``a log r`` for the positions r = 1..n."""
    effects: Floats = float(instance.learning_index) * np.log(np.arange(1.0, len(instance) + 1))
    return effects


def log_growth(rates: ArrayLike, log_effects: ArrayLike) -> Floats:
    """``log(1 + rate * r**a)``, given ``a log r``. The arguments broadcast."""
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        growth: Floats = np.log1p(np.multiply(rates, np.exp(log_effects)))
        if not np.isfinite(growth).all():
            growth = np.logaddexp(0.0, np.log(rates) + log_effects)
    return growth


def log_sum_exp(logarithms: Floats) -> float:
    largest = logarithms.max()
    return float(largest + np.log(np.exp(logarithms - largest).sum()))


def log_terms(instance: Instance, order: Indices) -> Floats:
    """The logarithm of each position's term in the makespan."""
    effects = log_learning(instance)
    terms = np.log(instance.basic_times[order]) + effects
    terms[:-1] += running_sum(log_growth(instance.rates[order], effects)[:0:-1])[::-1]
    return terms


def log_makespan(instance: Instance, order: Indices) -> float:
    return log_sum_exp(log_terms(instance, order))


def term_shares(instance: Instance, order: Indices) -> Floats:
    """Each position's term as a share of the makespan."""
    terms = log_terms(instance, order)
    shares: Floats = np.exp(terms - terms.max())
    shares /= shares.sum()
    return shares


def earlier_shares(shares: Floats) -> Floats:
    """For each position, the total share of the positions before it."""
    return np.concatenate(([0.0], running_sum(shares[:-1])))


def makespan(instance: Instance, order: Indices) -> float | None:
    """The makespan, or None beyond a double. Products keep digits that exp(log) would lose."""
    with np.errstate(over="ignore", invalid="ignore"):
        effects = np.arange(1.0, len(order) + 1) ** float(instance.learning_index)
        terms = instance.basic_times[order] * effects
        gains = instance.rates[order] * effects
        terms[:-1] *= running_growth(gains[:0:-1])[::-1]
        total = float(terms.sum())
    kept_its_digits = math.isfinite(total) and effects[-1] >= sys.float_info.min
    return total if kept_its_digits else exp_or_none(log_makespan(instance, order))


def log_finishes(instance: Instance, order: Indices) -> Floats:
    effects = log_learning(instance)
    growth = log_growth(instance.rates[order], effects)
    growth[0] = 0.0  # the first job starts at 0, so its rate has no effect
    grown = running_sum(growth)
    finishes: Floats = grown + np.logaddexp.accumulate(np.log(instance.basic_times[order]) + effects - grown)
    return finishes


def rounding_margin(instance: Instance, logarithm: float) -> float:
    """A bound on the error in a log makespan of this size that was computed in n steps of doubles.

    A step adds or multiplies a few numbers whose logarithms are at most `size`, and passes earlier
    relative errors on without enlarging them.
    """
    times = instance.basic_times
    size = abs(logarithm) + max(-math.log(times.min()), math.log(times.max()))
    size += abs(instance.learning_index) * math.log(len(instance)) + 1
    return 2 * EPSILON * (len(instance) + 8) * size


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
    """One row of a timetable. A time beyond a double is None; its logarithm is always there."""

    position: int
    job: str
    rate: float
    start: float | None
    duration: float | None
    finish: float | None
    log_start: float
    log_duration: float
    log_finish: float


@dataclass(frozen=True)
class Timetable:
    """When each job of an order runs. Index it or iterate over it to get a `Slot` per position."""

    instance: Instance
    order: tuple[int, ...]
    makespan: float | None
    log_makespan: float

    @property
    def sequence(self) -> tuple[str, ...]:
        """The job names in order."""
        names = self.instance.jobs
        return tuple(names[job] for job in self.order)

    @cached_property
    def _log_times(self) -> tuple[Floats, Floats, Floats]:
        order = np.array(self.order)
        finishes = log_finishes(self.instance, order)
        starts = np.concatenate(([-np.inf], finishes[:-1]))
        with np.errstate(divide="ignore"):
            delays = np.log(self.instance.rates[order]) + starts
        durations = np.logaddexp(np.log(self.instance.basic_times[order]), delays)
        return starts, durations + log_learning(self.instance), finishes

    def __len__(self) -> int:
        return len(self.order)

    def __getitem__(self, index: int) -> Slot:
        index = range(len(self))[index]
        job = self.order[index]
        start, duration, finish = (float(times[index]) for times in self._log_times)
        return Slot(
            position=index + 1,
            job=self.instance.jobs[job],
            rate=float(self.instance.rates[job]),
            start=exp_or_none(start),
            duration=exp_or_none(duration),
            finish=self.makespan if index == len(self) - 1 else exp_or_none(finish),
            log_start=start,
            log_duration=duration,
            log_finish=finish,
        )

    def __iter__(self) -> Iterator[Slot]:
        return (self[index] for index in range(len(self)))


def evaluate(instance: Instance, order: Iterable[int] | Iterable[str]) -> Timetable:
    """The timetable and the makespan of a given order.

    Parameters
    ----------
    order
        Every job once: as indices into the rates, from 0, or as job names.

    Raises
    ------
    InputError
        If the order is not a permutation of the jobs.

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
    if not has_names(instance) or "0" not in instance.jobs:
        return False
    indices = tuple(map(str, range(len(instance))))
    return instance.jobs != indices and set(instance.jobs) == set(indices)
