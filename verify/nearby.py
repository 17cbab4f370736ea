"""Instances near a given one: at random, with fewer jobs, and with shorter numbers."""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import Any

import numpy as np

from celadon.model.instance import Instance
from celadon.model.numerals import decimal_of
from celadon.verify.samplers import log_uniform

_PER_JOB = ("rates", "basic_times")


def _numbers(instance: Instance) -> dict[str, Any]:
    """The learning comes as it was given, because a rate of 50% and an index near -1 are not the same."""
    return {
        key: value
        for key, value in instance.to_dict().items()
        if key not in ("name", "jobs", "family", "seed")
    }


def nudged(instance: Instance, rng: np.random.Generator) -> Instance:
    """Scale some rates, the index, or the rates against the index; or shift all rates alike."""
    numbers, rates = _numbers(instance), instance.rates
    factor, move = math.exp(rng.normal() * log_uniform(rng, 1e-3, 2)), rng.integers(8)
    if move == 7:
        return Instance.from_dict(numbers | {"rates": rates + rates.min() * (min(factor, 1e3) - 1)})
    pivot = rng.choice(rates)
    moved = [rates == pivot, rates == pivot, rates >= pivot, rates <= pivot, rates > 0, rates > 0, rates < 0][
        move
    ]
    moved &= rates > 1e-12 if factor < 1 else rates < 1e12
    numbers["rates"] = np.where(moved, rates * factor, rates)
    if move >= 5 and 1e-6 < abs(index := instance.learning_index / factor) < 20:
        numbers.pop("learning_rate", None)
        numbers["learning_index"] = index
    return Instance.from_dict(numbers)


def without_a_job(instance: Instance) -> Iterator[Instance]:
    numbers = _numbers(instance)
    for job in range(len(instance) if len(instance) > 1 else 0):
        yield Instance.from_dict(
            numbers
            | {key: numbers[key][:job] + numbers[key][job + 1 :] for key in _PER_JOB if key in numbers}
        )


def by_falling_rate(instance: Instance) -> Instance:
    numbers, order = _numbers(instance), np.argsort(-instance.rates, kind="stable")
    return Instance.from_dict(
        numbers | {key: [numbers[key][job] for job in order] for key in _PER_JOB if key in numbers}
    )


def _digits(number: float) -> int:
    return len("".join(map(str, decimal_of(number).as_tuple().digits)).strip("0"))


def _shortened(number: float) -> Iterator[float]:
    for digits in range(1, _digits(number)):
        ways = ROUND_HALF_EVEN, ROUND_CEILING, ROUND_FLOOR
        yield from dict.fromkeys(float(Context(digits, way).plus(decimal_of(number))) for way in ways)


def places(instance: Instance) -> list[tuple[str, int | None]]:
    """Where the instance holds a number."""
    numbers = _numbers(instance).items()
    return [
        (key, job) for key, value in numbers for job in (range(len(value)) if key in _PER_JOB else [None])
    ]


def with_fewer_digits(instance: Instance, key: str, job: int | None) -> Iterator[Instance]:
    """The shortest come first."""
    numbers = _numbers(instance)
    value = numbers[key] if job is None else numbers[key][job]
    for short in _shortened(value) if isinstance(value, float) else ():
        yield Instance.from_dict(
            numbers | {key: short if job is None else [*numbers[key][:job], short, *numbers[key][job + 1 :]]}
        )


def digit_count(instance: Instance) -> int:
    return sum(map(_digits, [instance.learning_index, *instance.rates.tolist()]))
