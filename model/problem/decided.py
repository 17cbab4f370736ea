"""An order's figures as doubles, each from balls with as many digits as it needs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import arb

from celadon.model.errors import TooLargeError
from celadon.model.formulas.exactly import settled_sign
from celadon.model.limits import MAX_TYPED_TIME
from celadon.model.numbers.arrays import Floats
from celadon.model.numbers.balls import (
    PRECISIONS,
    Real,
    rational,
    sign,
    with_enough_bits,
)
from celadon.model.problem.exact import Exact, Outcome
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.step import SETUP

_GOOD_BITS = 60


def _are_accurate(balls: list[Real]) -> bool:
    return all(ball.rel_accuracy_bits() > _GOOD_BITS for ball in balls)


def decided_lateness(instance: Instance, order: Sequence[int]) -> list[float]:
    """Each position's lateness, to full precision and with the right sign. What none tells from 0 is 0."""
    due_dates = [rational(date) for date in problem_of(instance).columns["due_dates"].fractions()]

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


def decided_setups(instance: Instance, order: Sequence[int]) -> list[float]:
    """The setup before each position, to full precision."""
    setups = with_enough_bits(
        lambda: [arb(each.values[SETUP]) for each in Exact(instance).walk(order)], _are_accurate
    )
    return [float(each) for each in setups]


class Decided(NamedTuple):
    value: float
    broken: tuple[str, ...]  # in words, each constraint that the order breaks


def decided_outcome(instance: Instance, order: Sequence[int]) -> Decided:
    """The objective to full precision, and what the order breaks. A value that none tells from 0 is 0."""

    def outcome() -> Outcome:
        found = Exact(instance).outcome(order)
        return found._replace(value=arb(0 if settled_sign(found.value) == 0 else found.value))

    found = with_enough_bits(outcome, lambda each: each.is_decided and _are_accurate([each.value]))
    if not found.is_decided or not _are_accurate([found.value]):
        raise TooLargeError(
            f"{PRECISIONS[-1]:,} bits cannot judge an order: the formulas magnify rounding, or turn on a "
            "term as tiny as the last in 1 - exp(-6000). Use fewer jobs, or another unit of time."
        )
    if found.value != 0 and not 1 / MAX_TYPED_TIME < abs(found.value) < MAX_TYPED_TIME:
        raise TooLargeError(
            f"The objective of an order is outside the range from {1 / MAX_TYPED_TIME:g} to "
            f"{MAX_TYPED_TIME:g}. Use fewer jobs, smaller rates or another unit of time."
        )
    return Decided(float(found.value), found.broken)
