"""One run of a method: its limits, and the best schedule and bound so far."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from celadon.model.certificate import Witness
from celadon.model.errors import InputError, quote
from celadon.model.fields import Indices
from celadon.model.instance import Instance
from celadon.model.numerals import checked_number
from celadon.model.result import OPTIMAL_GAP, StopReason, relative_gap
from celadon.model.schedule import log_makespan
from celadon.runtime.machine import free_memory


class Stop(Exception):
    """Raised inside a method to end it early. What it has offered and proved by then stands."""

    def __init__(self, reason: StopReason) -> None:
        self.reason = reason


@dataclass(frozen=True)
class Progress:
    """What `solve` passes to its `progress` function. A field is None while it is unknown."""

    seconds: float
    activity: str
    fraction: float | None
    log_makespan: float | None
    log_lower_bound: float | None


@dataclass
class Run:
    """A method offers schedules and proves bounds here, and calls `check` several times a second."""

    instance: Instance
    time_limit: float = math.inf
    target_gap: float = 0.0
    workers: int | None = None
    memory_limit: float | None = None  # bytes
    progress: Callable[[Progress], None] | None = None
    memory_share: float = math.inf  # bytes: this run's part of the machine, where several run at once
    wants_witness: bool = False
    started: float = field(default_factory=time.perf_counter)
    order: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    log_makespan: float = math.inf
    log_bound: float = -math.inf
    proof: str = ""
    witness: Witness | None = None  # the best so far, if one is wanted
    _reported: float = 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def time_left(self) -> float:
        return self.time_limit - self.seconds

    @property
    def gap(self) -> float:
        return relative_gap(self.log_makespan, self.log_bound)

    @property
    def proved(self) -> bool:
        return self.gap <= OPTIMAL_GAP

    def offer(self, order: Indices) -> float:
        """Keep the order if it is the best so far. Returns its log makespan."""
        value = log_makespan(self.instance, order)
        if value < self.log_makespan:
            self.order, self.log_makespan = order.copy(), value
        return value

    def prove(self, log_bound: float, proof: str) -> None:
        """Keep the lower bound if it is the best so far. It must already allow for rounding."""
        if log_bound > self.log_bound:
            self.proof, self.log_bound = proof, float(log_bound)

    def check(self, activity: str, fraction: float | None = None) -> None:
        """Report progress, and raise `Stop` if a limit is reached."""
        seconds = self.seconds
        if self.progress is not None and seconds > self._reported + 0.1:
            self._reported = seconds
            upper, lower = (x if math.isfinite(x) else None for x in (self.log_makespan, self.log_bound))
            self.progress(Progress(seconds, activity, fraction, upper, lower))
        if self.target_gap > 0 and self.gap <= self.target_gap:
            raise Stop("gap")
        if seconds >= self.time_limit:
            raise Stop("time_limit")


def checked_positive(value: object, what: str, remedy: str) -> float:
    """A limit above 0, where None and infinity mean that there is none."""
    if value is None or value == math.inf:
        return math.inf
    if (number := checked_number(value, what, remedy)) <= 0:
        raise InputError(f"{what} is {quote(value)}. {remedy}")
    return float(number)


def checked_time_limit(seconds: object) -> float:
    return checked_positive(seconds, "The time limit", "Give a number of seconds above 0.")


def checked_memory_limit(gib: object) -> float:
    return checked_positive(gib, "The memory limit", "Give a number of GiB above 0.")


def spare_memory(run: Run) -> float:
    """Bytes that a method may take."""
    return min(0.9 * free_memory(), run.memory_share, run.memory_limit or math.inf)
