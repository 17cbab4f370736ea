"""One run of a method: its limits, and the best schedule and bound so far."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from celadon.model.answer.certificate import Branch, Witness
from celadon.model.answer.result import OPTIMAL_GAP, StopReason
from celadon.model.answer.scores import gap_scale, score, violations
from celadon.model.errors import InputError, quote
from celadon.model.numbers.arrays import Indices
from celadon.model.numbers.numerals import checked_number
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.objective import Objective
from celadon.model.problem.record import Problem
from celadon.model.problem.traits import Traits, traits_of
from celadon.runtime.machine import free_memory


class Stop(Exception):
    """Raised inside a method to end it early. What it has offered and proved by then stands."""

    def __init__(self, reason: StopReason) -> None:
        self.reason = reason


@dataclass(frozen=True)
class Progress:
    """What `solve` passes to its `progress` function. A field is None while it is unknown.

    `value`, `lower_bound` and `gap` are of the objective. The logarithms are given for the makespan alone.

    Examples
    --------
    >>> from celadon import solve
    >>> gaps = []
    >>> result = solve(Instance([3, 2, 1], learning_rate=0.8), progress=lambda state: gaps.append(state.gap))
    """

    seconds: float
    activity: str
    fraction: float | None
    log_makespan: float | None
    log_lower_bound: float | None
    value: float | None = None
    lower_bound: float | None = None
    gap: float | None = None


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
    hints: Branch | None = None  # where a search records what it does, if a certificate is wanted
    started: float = field(default_factory=time.perf_counter)
    order: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    upper: float = math.inf  # the score of `order`: its log makespan, or the value of another objective
    lower: float = -math.inf  # no feasible order has a smaller score
    scale: float = 1.0  # the difference of scores that makes a gap of 1, for small gaps
    proof: str = ""
    violations: tuple[str, ...] = ()  # of the last infeasible order that was offered
    witness: Witness | None = None  # the best so far, if one is wanted
    _reported: float = 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def time_left(self) -> float:
        return self.time_limit - self.seconds

    @property
    def problem(self) -> Problem:
        return problem_of(self.instance)

    @property
    def traits(self) -> Traits:
        return traits_of(self.instance)

    @property
    def objective(self) -> Objective:
        return self.problem.objective

    @property
    def gap(self) -> float:
        """Without a schedule it is infinite, unless it is proved that there is none."""
        return self.objective.gap(self.upper, self.lower, self.scale)

    @property
    def proved(self) -> bool:
        return self.gap <= OPTIMAL_GAP

    def offer(self, order: Indices) -> float:
        """Keep the order if it is the best so far. Returns its score, or infinity if it is infeasible."""
        if self.problem.is_constrained and (broken := violations(self.instance, order)):
            self.violations = broken
            return math.inf
        value = score(self.instance, order)
        if value < self.upper:
            self.order, self.upper = order.copy(), value
            self.scale = gap_scale(self.instance, order, value)
        return value

    def prove(self, bound: float, proof: str) -> None:
        """Keep a lower bound on the score if it is the best so far. It must already allow for rounding."""
        bound = max(float(bound), self.objective.least_score)
        if bound > self.lower or not self.proof:
            self.proof, self.lower = proof, bound

    def _progress(self, activity: str, fraction: float | None) -> Progress:
        upper, lower = (each if math.isfinite(each) else None for each in (self.upper, self.lower))
        value, bound = (None if each is None else self.objective.value_of(each) for each in (upper, lower))
        logs = (upper, lower) if self.objective.is_makespan else (None, None)
        gap = None if upper is None or lower is None else self.gap
        return Progress(self.seconds, activity, fraction, *logs, value=value, lower_bound=bound, gap=gap)

    def check(self, activity: str, fraction: float | None = None) -> None:
        """Report progress, and raise `Stop` if a limit is reached."""
        seconds = self.seconds
        if self.progress is not None and seconds > self._reported + 0.1:
            self._reported = seconds
            self.progress(self._progress(activity, fraction))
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
    """Return a time limit in seconds, which is infinite for None. Raises `InputError` unless above 0."""
    return checked_positive(seconds, "The time limit", "Give a number of seconds above 0.")


def checked_memory_limit(gib: object) -> float:
    """Return a memory limit in GiB, which is infinite for None. Raises `InputError` unless above 0."""
    return checked_positive(gib, "The memory limit", "Give a number of GiB above 0.")


def spare_memory(run: Run, held: float = 0.0) -> float:
    """Bytes that a method may take, beyond those that it holds."""
    return min(0.9 * free_memory(), run.memory_share - held, (run.memory_limit or math.inf) - held)
