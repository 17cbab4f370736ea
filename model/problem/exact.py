"""An instance's numbers, times and values on the decimals as typed, in fractions or balls."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property, reduce

import numpy as np
from flint import arb, ctx, fmpq

from celadon.model.errors import TooLargeError, UndefinedDuration, quote
from celadon.model.formulas.exactly import Undefined, settled_sign, value_of
from celadon.model.formulas.tree import Node, Op
from celadon.model.limits import MAX_TYPED_TIME
from celadon.model.numbers.arrays import Floats
from celadon.model.numbers.balls import (
    PRECISIONS,
    Real,
    larger,
    precision,
    rational,
    sign,
    to_float,
    with_enough_bits,
)
from celadon.model.numbers.columns import Column
from celadon.model.numbers.numerals import fraction_of
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.law import EFFECT

_GOOD_BITS = 60
_LONGEST = fmpq(int(MAX_TYPED_TIME))


def _rationals(column: Column) -> list[Real]:
    return [rational(number) for number in column.fractions()]


class Exact:
    """An instance's numbers at the precision in force. With a whole index, all of them are fractions."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.problem = instance, problem_of(instance)
        self.law, self.objective = self.problem.law, self.problem.objective
        index, rate = self.problem.learning.exact_index, self.problem.learning.exact_rate
        self._whole_index = index.numerator if index is not None and index.denominator == 1 else None
        self.index: Real = (
            rational(index)
            if index is not None
            else arb(rational(rate or Fraction(1))).log() / arb.const_log2()
        )
        self.learning_rate: Real = rational(rate) if rate is not None else arb(2) ** arb(self.index)

    def rate(self, job: int) -> Real:
        """One job's rate, without converting the others."""
        return rational(self.problem.rates.fraction_at(job))

    def effect(self, position: int) -> Real:
        """position ** a"""
        if self._whole_index is not None:
            return fmpq(position) ** self._whole_index
        return (
            fmpq(1)
            if position == 1
            else self.learning_rate
            if position == 2
            else arb(position) ** arb(self.index)
        )

    @cached_property
    def rates(self) -> list[Real]:
        return _rationals(self.problem.rates)

    @cached_property
    def basic_times(self) -> list[Real]:
        return _rationals(self.problem.basic_times)

    @cached_property
    def weights(self) -> list[Real]:
        return _rationals(self.problem.weights)

    @cached_property
    def due_dates(self) -> list[Real]:
        return _rationals(self.problem.due_dates)

    @cached_property
    def release_dates(self) -> list[Real]:
        return _rationals(self.problem.release_dates)

    @cached_property
    def start(self) -> Real:
        return rational(fraction_of(self.instance.start))

    @cached_property
    def effects(self) -> list[Real]:
        """By position, from 0."""
        return [self.effect(position) for position in range(1, len(self.instance) + 1)]

    @cached_property
    def _law_numbers(self) -> dict[str, list[Real]]:
        """By job, for each name in the typed law but t, r and done."""
        size = len(self.instance)
        shared = {"a": self.index, "n": fmpq(size), "total": sum(self.basic_times, fmpq(0))}
        own = {name: _rationals(column) for name, column in self.problem.law_numbers.items()}
        return {name: [value] * size for name, value in shared.items()} | own

    def formula(self, tree: Node, job: int, position: int, start: Real = None, done: Real = None) -> Real:
        """The value of a part of the law, for a job in a position. Raises `Undefined`."""
        moment = {"r": fmpq(position + 1), "t": start, "done": done}

        def lookup(node: Node) -> Real | None:
            if node.op is Op.NAME:
                return moment[node.name] if node.name in moment else self._law_numbers[node.name][job]
            return self.effects[position] if node.op is Op.POWER and node == EFFECT else None

        return value_of(tree, lookup)

    def duration(self, start: Real, job: int, position: int, done: Real = None) -> Real:
        """How long a job takes. Positions count from 0, and `done` is the sum of the earlier basic times."""
        if self.law.is_default:
            work = self.basic_times[job] + self.rates[job] * start
            return work if work == 0 else work * self.effects[position]
        try:
            duration = self.formula(self.law.tree, job, position, start, done)
        except Undefined as reason:
            raise self._refusal(f"no duration (NaN), as {reason}", job, position, start) from None
        side = settled_sign(duration)
        if side == -1:
            raise self._refusal(f"the negative duration {_shown(duration, 8)}", job, position, start)
        if duration > _LONGEST:
            raise self._refusal(f"a duration above {MAX_TYPED_TIME:g}, as if infinite", job, position, start)
        if side is None and ctx.prec >= PRECISIONS[-1]:
            raise self._refusal("a duration that is infinite, or cannot be computed", job, position, start)
        return fmpq(0) if side == 0 else duration

    def _refusal(self, fault: str, job: int, position: int, start: Real) -> UndefinedDuration:
        return UndefinedDuration(
            f"Job {quote(self.instance.jobs[job])} in position {position + 1}, started at time "
            f"{_shown(start, 12)}, gets {fault}. The law must give a duration of 0 or more in every order."
        )

    def start_of(self, free: Real, job: int) -> Real:
        return larger(free, self.release_dates[job]) if "release_dates" in self.problem.columns else free

    def finish(self, free: Real, job: int, position: int, done: Real = None) -> Real:
        """When a job ends if the machine is `free` from then on."""
        start = self.start_of(free, job)
        return start + self.duration(start, job, position, done)

    def steps(self, order: Iterable[int]) -> Iterator[tuple[Real, Real, Real]]:
        """The start, the duration and the finish of each job."""
        # Fractions grow with every job, so long orders go in balls from the start.
        time, done = self.start if len(self.instance) <= 300 else arb(self.start), fmpq(0)
        for position, job in enumerate(order):
            start = self.start_of(time, job)
            duration = self.duration(start, job, position, done)
            time, done = start + duration, done + self.basic_times[job]
            yield start, duration, time

    def finishes(self, order: Iterable[int]) -> Iterator[Real]:
        """When each job of an order ends."""
        return (finish for _, _, finish in self.steps(order))

    def makespan(self, order: Iterable[int]) -> Real:
        """When the last job of an order ends."""
        *_, last = self.start, *self.finishes(order)
        return last

    def cost(self, job: int, finish: Real) -> Real:
        """What a job costs. A finish that the last precision cannot tell from its due date meets it."""
        values = {"C": finish, "d": self.due_dates[job], "w": self.weights[job]}
        return value_of(self.objective.cost, lambda node: values.get(node.name))

    def combine(self, left: Real, right: Real) -> Real:
        """One cost from two."""
        return larger(left, right) if self.objective.is_maximum else left + right

    def value(self, order: Sequence[int]) -> Real:
        """The objective of an order."""
        if self.objective.is_makespan:
            return self.makespan(order)
        return reduce(self.combine, map(self.cost, order, self.finishes(order)))


def _shown(number: Real, digits: int) -> str:
    """For a message. It may be beyond a double."""
    value = to_float(number)
    return f"{value:.{digits}g}" if value else str(arb(number).mid().str(digits, radius=False))


def _are_accurate(balls: list[Real]) -> bool:
    return all(ball.rel_accuracy_bits() > _GOOD_BITS for ball in balls)


def decided_lateness(instance: Instance, order: Sequence[int]) -> list[float]:
    """Each position's lateness, to full precision and with the right sign. What none tells from 0 is 0."""
    due_dates = _rationals(problem_of(instance).columns["due_dates"])

    def lateness() -> list[Real]:
        finishes = Exact(instance).finishes(order)
        return [arb(finish - due_dates[job]) for job, finish in zip(order, finishes, strict=True)]

    late = with_enough_bits(lateness, _are_accurate)
    return [(sign(each) or 0) * max(abs(float(each.mid())), math.ulp(0.0)) for each in late]


def decided_times(instance: Instance, order: Sequence[int]) -> Floats:
    """By position: the start, the duration and the finish, each to full precision."""
    times = with_enough_bits(
        lambda: [arb(x) for step in Exact(instance).steps(order) for x in step], _are_accurate
    )
    if not _are_accurate(times):
        raise TooLargeError(
            f"The law magnifies rounding so much that {PRECISIONS[-1]:,} bits cannot time an order. "
            "Use fewer jobs."
        )
    if any(0 < finish < 1 / MAX_TYPED_TIME for finish in times[2::3]):
        raise TooLargeError(f"The law gives a time below {1 / MAX_TYPED_TIME:g}. Use another unit of time.")
    return np.array([float(time) for time in times]).reshape(-1, 3)


def approximate_durations(instance: Instance) -> Callable[[float, int, int, float], float]:
    """`Exact.duration` for doubles, which stand for their shortest decimals."""
    with precision(PRECISIONS[0]):
        exact = Exact(instance)

    def duration(start: float, job: int, position: int, done: float) -> float:
        with precision(PRECISIONS[0]):
            start, done = (rational(fraction_of(each)) for each in (start, done))
            return to_float(exact.duration(start, job, position, done)) or 0.0

    return duration
