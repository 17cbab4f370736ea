"""Rigorous arithmetic on the decimals as typed: exact fractions where possible, else Arb balls."""

import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any

from flint import arb, ctx, fmpq

from celadon.model.instance import (
    Instance,
    exact_column,
    exact_entry,
    exact_learning,
    has_releases,
    objective_of,
    typed_column,
)
from celadon.model.numerals import fraction_of
from celadon.model.objective import MAKESPAN, Charge

# Bits. The last is enough to tell apart any two numbers that can be typed.
PRECISIONS = (128, 512, 2048, 8192)

# An `fmpq`, which is exact, or an `arb`, which encloses. They mix freely in arithmetic.
Real = Any


# Arb has one precision for the whole process, so threads take turns at it.
_turn = threading.RLock()


def _renew_turn() -> None:
    """The thread whose turn it was does not exist in a forked child."""
    global _turn
    _turn = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_turn)


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Compute with this many bits. Other threads wait meanwhile, so a generator must not yield inside."""
    with _turn:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


def rational(value: Fraction) -> Real:
    return fmpq(value.numerator, value.denominator)


def sign(value: Real) -> int | None:
    """-1, 0 or 1 where that is certain; None for a ball that straddles zero."""
    return 1 if value > 0 else -1 if value < 0 else 0 if value == 0 else None


def sign_of(compute: Callable[[], Real]) -> int | None:
    """The sign of an expression, computed at higher and higher precision until it is certain."""
    for bits in PRECISIONS:
        with precision(bits):
            if (found := sign(compute())) is not None:
                return found
    return None


def larger(left: Real, right: Real) -> Real:
    """One of the two where it is certain which, so that a fraction stays a fraction."""
    return left if left >= right else right if right >= left else arb(left).max(arb(right))


def to_float(value: Real) -> float | None:
    number = float(arb(value).mid())
    return number if math.isfinite(number) else None


def enclosure(value: Real, digits: int = 20) -> tuple[str, str]:
    """Two decimals between which a value surely lies."""
    with precision(PRECISIONS[0]):
        middle, radius, exponent = (int(part) for part in arb(value).mid_rad_10exp(digits))
    drop = max(len(str(abs(middle))) - digits, 0)
    ends = (middle - radius) // 10**drop, -(-(middle + radius) // 10**drop)
    low, high = (_scientific(end, exponent + drop) for end in ends)
    return low, high


def _scientific(digits: int, exponent: int) -> str:
    if digits <= 0:
        return f"-{_scientific(-digits, exponent)}" if digits else "0.0"
    text = str(digits)
    point = len(text) + exponent
    if 0 < point < len(text):
        return f"{text[:point]}.{text[point:]}"
    return f"{text[0]}.{text[1:] or 0}e{point - 1:+d}"


class Exact:
    """An instance's numbers at the precision in force. With a whole index, all of them are fractions."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.objective, self._waits = instance, objective_of(instance), has_releases(instance)
        index, rate = exact_learning(instance)
        self._whole_index = index.numerator if index is not None and index.denominator == 1 else None
        self.index: Real = (
            rational(index)
            if index is not None
            else arb(rational(rate or Fraction(1))).log() / arb.const_log2()
        )
        self.learning_rate: Real = rational(rate) if rate is not None else arb(2) ** arb(self.index)

    def rate(self, job: int) -> Real:
        return rational(exact_entry(self.instance, "rates", job))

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
        return [self.rate(job) for job in range(len(self.instance))]

    def _column(self, key: str) -> list[Real]:
        return [rational(number) for number in exact_column(self.instance, key)]

    @cached_property
    def basic_times(self) -> list[Real]:
        return self._column("basic_times")

    @cached_property
    def weights(self) -> list[Real]:
        """These and the next two are as they act: 1, 0 and 0 where there are none or none is used."""
        return self._column("weights")

    @cached_property
    def due_dates(self) -> list[Real]:
        return self._column("due_dates")

    @cached_property
    def release_dates(self) -> list[Real]:
        return self._column("release_dates")

    @cached_property
    def start(self) -> Real:
        return rational(fraction_of(self.instance.start))

    @cached_property
    def effects(self) -> list[Real]:
        """By position, from 0."""
        return [self.effect(position) for position in range(1, len(self.instance) + 1)]

    def finish(self, free: Real, job: int, position: int) -> Real:
        """When a job ends if the machine is `free` from then on, with positions counted from 0."""
        start = larger(free, self.release_dates[job]) if self._waits else free
        work = self.basic_times[job] + self.rates[job] * start
        return start if work == 0 else start + work * self.effects[position]

    def finishes(self, order: Iterable[int]) -> Iterator[Real]:
        # Fractions grow with every job, so long orders go in balls from the start.
        time = self.start if len(self.instance) <= 300 else arb(self.start)
        for position, job in enumerate(order):
            time = self.finish(time, job, position)
            yield time

    def makespan(self, order: Iterable[int]) -> Real:
        *_, last = self.start, *self.finishes(order)
        return last

    def cost(self, job: int, finish: Real) -> Real:
        """A finish that the last precision cannot tell from its due date counts as meeting it."""
        late, charge = finish - self.due_dates[job], self.objective.charge
        if charge is Charge.LATENESS:
            return late
        side = sign(late)
        if side == 1:
            return self.weights[job] * late if charge is Charge.TARDINESS else self.weights[job]
        if side is not None or ctx.prec >= PRECISIONS[-1]:
            return fmpq(0)
        return self.weights[job] * arb(0).union(late.upper() if charge is Charge.TARDINESS else arb(1))

    def combine(self, left: Real, right: Real) -> Real:
        return larger(left, right) if self.objective.charge is Charge.LATENESS else left + right

    def value(self, order: Sequence[int]) -> Real:
        """The objective of an order."""
        if self.objective is MAKESPAN:
            return self.makespan(order)
        return reduce(self.combine, map(self.cost, order, self.finishes(order)))


def decided_lateness(instance: Instance, order: Sequence[int]) -> list[float]:
    """By position, to full precision and with the right sign. What no precision tells from 0 is 0."""
    due_dates = [rational(fraction_of(date)) for date in typed_column(instance, "due_dates")]
    for bits in PRECISIONS:
        with precision(bits):
            finishes = Exact(instance).finishes(order)
            late = [arb(finish - due_dates[job]) for job, finish in zip(order, finishes, strict=True)]
            if all(each.rel_accuracy_bits() > 60 for each in late):
                break
    return [(sign(each) or 0) * max(abs(float(each.mid())), math.ulp(0.0)) for each in late]
