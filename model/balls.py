"""Rigorous arithmetic on the decimals as typed: exact fractions where possible, else Arb balls."""

import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import arb, ctx, fmpq

from celadon.model.instance import Instance, exact_basic_time, exact_learning, exact_rate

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


def to_float(value: Real) -> float | None:
    number = float(arb(value).mid())
    return number if math.isfinite(number) else None


def enclosure(value: Real, digits: int = 20) -> tuple[str, str]:
    """Two decimals between which a positive value surely lies."""
    with precision(PRECISIONS[0]):
        middle, radius, exponent = (int(part) for part in arb(value).mid_rad_10exp(digits))
    drop = max(len(str(middle)) - digits, 0)
    ends = (middle - radius) // 10**drop, -(-(middle + radius) // 10**drop)
    low, high = (_scientific(end, exponent + drop) for end in ends)
    return low, high


def _scientific(digits: int, exponent: int) -> str:
    text = str(digits)
    point = len(text) + exponent
    if 0 < point < len(text):
        return f"{text[:point]}.{text[point:]}"
    return f"{text[0]}.{text[1:] or 0}e{point - 1:+d}"


class Exact:
    """An instance's numbers at the precision in force. With a whole index, all of them are fractions."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        index, rate = exact_learning(instance)
        self._whole_index = index.numerator if index is not None and index.denominator == 1 else None
        self.index: Real = (
            rational(index)
            if index is not None
            else arb(rational(rate or Fraction(1))).log() / arb.const_log2()
        )
        self.learning_rate: Real = rational(rate) if rate is not None else arb(2) ** arb(self.index)

    def rate(self, job: int) -> Real:
        return rational(exact_rate(self.instance, job))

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

    @cached_property
    def basic_times(self) -> list[Real]:
        return [rational(exact_basic_time(self.instance, job)) for job in range(len(self.instance))]

    @cached_property
    def effects(self) -> list[Real]:
        """By position, from 0."""
        return [self.effect(position) for position in range(1, len(self.instance) + 1)]

    def finish(self, start: Real, job: int, position: int) -> Real:
        """When a job ends, with positions counted from 0."""
        return start + (self.basic_times[job] + self.rates[job] * start) * self.effects[position]

    def makespan(self, order: Iterable[int]) -> Real:
        # Fractions grow with every job, so long orders go in balls from the start.
        time: Real = fmpq(0) if len(self.instance) <= 300 else arb(0)
        for position, job in enumerate(order):
            time = self.finish(time, job, position)
        return time
