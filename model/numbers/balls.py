"""Rigorous arithmetic: exact fractions where possible, else Arb balls."""

import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, TypeVar

from flint import arb, ctx, fmpq

# Bits. The last is enough to tell apart any two numbers that can be typed.
PRECISIONS = (128, 512, 2048, 8192)

# An `fmpq`, which is exact, or an `arb`, which encloses. They mix freely in arithmetic.
Real = Any
Found = TypeVar("Found")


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
    """A fraction in Arb's form."""
    return fmpq(value.numerator, value.denominator)


def sign(value: Real) -> int | None:
    """-1, 0 or 1 where that is certain; None for a ball that straddles zero."""
    return 1 if value > 0 else -1 if value < 0 else 0 if value == 0 else None


def with_enough_bits(compute: Callable[[], Found], is_settled: Callable[[Found], object]) -> Found:
    """Compute at higher and higher precision, until the answer is settled or no precision is left."""
    for bits in PRECISIONS:
        with precision(bits):
            if is_settled(found := compute()):
                break
    return found


def sign_of(compute: Callable[[], Real]) -> int | None:
    """The sign of an expression, or None if no precision makes it certain."""
    return with_enough_bits(lambda: sign(compute()), lambda side: side is not None)


def larger(left: Real, right: Real) -> Real:
    """One of the two where it is certain which, so that a fraction stays a fraction."""
    return left if left >= right else right if right >= left else arb(left).max(arb(right))


def to_float(value: Real) -> float | None:
    """The nearest double, or None beyond one."""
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
