"""Random instances for any claim. They range over many decades, and keep close to boundaries."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from celadon.model.answer.times import plain_times
from celadon.model.numbers.arrays import Floats
from celadon.model.problem.drawing import arguments_of
from celadon.model.problem.instance import Instance
from celadon.model.problem.names import Parameters, lists_read
from celadon.model.problem.statement import Statement, statement_from

CLOSEST = 1e-9


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """A number between the two, whose logarithm is uniform."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def few_jobs(rng: Generator) -> int:
    """A number of jobs from 2 to 8."""
    return int(rng.choice([2, 3, 4, 5, 6, 7, 8], p=[0.02, 0.08, 0.2, 0.25, 0.25, 0.12, 0.08]))


def index_between(rng: Generator, low: float, high: float, closed: bool = False) -> float:
    """A number anywhere in the range, or near either end. `closed` allows an end itself, unless it is 0."""
    kind = rng.random()
    if kind < 0.45:
        return rng.uniform(low, high)
    end, other = (high, low) if kind < 0.8 else (low, high)
    if closed and end != 0 and rng.random() < 0.25:
        return end
    return end + (other - end) * log_uniform(rng, 1e-4 if end == 0 else CLOSEST, 1)


def spread_rates(rng: Generator, size: int) -> Floats:
    """Rates over up to eight decades, somewhere between 1e-10 and 1e8, now and then with ties."""
    centre = log_uniform(rng, 1e-6, 1e4) if rng.random() < 0.3 else log_uniform(rng, 0.03, 10)
    rates: Floats = centre * 10 ** (rng.uniform(-1, 1, size) * min(log_uniform(rng, 0.03, 30), 4))
    return rng.choice(rates, size) if rng.random() < 0.1 else rates


def with_index_in(low: float, high: float, rng: Generator) -> Instance:
    """A few jobs of the paper's problem, with a learning index from `index_between`."""
    rates = spread_rates(rng, few_jobs(rng))
    return Instance(rates, learning_index=index_between(rng, low, high, closed=True))


def in_gl(rng: Generator) -> Instance:
    """A few jobs from anywhere in the paper's model: the default sampler."""
    low, high = (-1, 0) if rng.random() < 0.75 else (-9, -1)
    return with_index_in(low, high, rng)


def _whole_times(rng: Generator, size: int) -> Floats:
    return rng.integers(1, 101, size).astype(np.float64)


def _times_over_decades(rng: Generator, size: int) -> Floats:
    times: Floats = 10 ** (rng.uniform(-1, 1, size) * log_uniform(rng, 0.1, 4))
    return times


def _nearly_equal_times(rng: Generator, size: int) -> Floats:
    return 1 + rng.random(size) * log_uniform(rng, 1e-6, 0.3)


def _two_times(rng: Generator, size: int) -> Floats:
    return rng.choice(_times_over_decades(rng, 2), size)


_BASIC_TIMES = (_whole_times, _times_over_decades, _nearly_equal_times, _two_times)


def basic_times_for(rng: Generator, rates: Floats) -> Floats:
    """A time per job. Conditions often ask that times rise or fall with the rates, so half the draws do."""
    times = _BASIC_TIMES[rng.integers(len(_BASIC_TIMES))](rng, len(rates))
    if rng.random() < 0.5:
        times[np.argsort(rates * rng.choice([1, -1]))] = np.sort(times)
    return times


def for_objective(
    name: str | None, rng: Generator, learning_index: float | None = None, deteriorates: bool | None = None
) -> Instance:
    """`for_statement`, for a named objective under the default law."""
    return for_statement(statement_from({"objective": name}, Parameters()), rng, learning_index, deteriorates)


def for_statement(
    statement: Statement,
    rng: Generator,
    learning_index: float | None = None,
    deteriorates: bool | None = None,
    parameters: Callable[[int], Mapping[str, float | Floats]] = lambda size: {},
) -> Instance:
    """Two to seven jobs with all that the formulas read. `parameters` takes the number of jobs.

    What is not given is drawn, and is now and then 0.
    """
    law, names, size = statement.law, statement.names, min(few_jobs(rng), 7)
    if learning_index is None:
        learning_index = 0.0 if rng.random() < 0.15 else index_between(rng, -1, 0)
    if deteriorates is None:
        deteriorates = rng.random() < 0.8
    rates = rng.uniform(0, log_uniform(rng, 0.01, 3), size) * (deteriorates and "rate" in names)
    numbers: dict[str, Any] = {
        "learning_index": learning_index if "a" in names else None,
        "basic_times": basic_times_for(rng, rng.random(size)),
    }
    if not law.uses("p"):  # it may need a time from which to grow
        numbers["start"] = log_uniform(rng, 0.1, 10)
    if "p" not in names:
        numbers["basic_times"] = None
    # Dates are placed by the default law, since a typed one may need them first.
    nearest = dict(numbers)
    if not law.is_default:
        nearest["learning_index"] = min(numbers["learning_index"] or 0, 0)
    finishes = plain_times(Instance(rates, **nearest), rng.permutation(size)).finishes
    numbers["parameters"] = parameters(size)
    needs = lists_read(statement.names, numbers["parameters"])
    if "weights" in needs:
        are_whole = rng.random() < 0.5
        numbers["weights"] = rng.integers(1, 11, size) if are_whole else _times_over_decades(rng, size)
    if "due_dates" in needs:  # near the finishes of some order, since far from them every order ties
        numbers["due_dates"] = rng.permutation(finishes) * rng.uniform(rng.uniform(0, 1), 1.1, size)
    if "release_dates" in needs:
        numbers["release_dates"] = rng.uniform(0, rng.uniform(0, finishes[-1]), size)
    return Instance(rates, **arguments_of(statement), **numbers)
