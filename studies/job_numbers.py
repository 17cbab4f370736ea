"""Drawing the numbers of jobs other than their rates: basic times, weights, dates and a law's parameters."""

import math
import zlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from celadon.heuristics.constructive.classical import shortest_first
from celadon.model.answer.times import makespan
from celadon.model.errors import InputError, TooLargeError, quote, warn
from celadon.model.numbers.arrays import Floats
from celadon.model.numbers.columns import Column
from celadon.model.numbers.numerals import checked_number
from celadon.model.numbers.strict_json import dumps
from celadon.model.problem.instance import Instance, Number
from celadon.model.problem.law import Law, by_parameter, checked_parameters, checked_ranges
from celadon.model.problem.names import Parameters
from celadon.model.problem.objective import Objective
from celadon.model.problem.statement import statement_from

Ends = tuple[float, float]

# What most papers draw. Dates are shares of the makespan of the shortest-first order.
USUAL_TIMES, USUAL_WEIGHTS, USUAL_DUE_DATES = (1.0, 100.0), (1.0, 10.0), (0.2, 0.6)

_DATE_DIGITS = 6
_LARGEST_LIKELY_SHARE = 3


def _checked_ends(ends: object, key: str) -> Ends | None:
    if ends is None:
        return None
    what, is_whole = key.replace("_", " "), not key.endswith("dates")
    kind = "whole numbers" if is_whole else "shares of the makespan"
    remedy = f"Give the least and then the largest: two {kind}, of 0 or more."
    pair = ends if isinstance(ends, tuple | list) else ()
    values = [float(checked_number(end, f"An end of the range of {what}", remedy)) for end in pair]
    is_range = len(values) == 2 and 0 <= values[0] <= values[1] < 2**53
    if not is_range or (is_whole and any(end % 1 for end in values)):
        raise InputError(f"The range of {what} is {quote(ends)}. {remedy}")
    if not is_whole and values[1] > _LARGEST_LIKELY_SHARE:
        warn(
            f"The range of {what} is in shares of the makespan, not in units of time or per cent, so they "
            f"are drawn from {values[0]:g} to {values[1]:g} times the makespan. A usual range is 0.2 to 0.6."
        )
    return values[0], values[1]


def rounded(values: Floats, digits: int) -> Floats:
    """The values to so many significant digits, so that a platform's last bit of exp() changes no file."""
    return np.array([float(f"{value:.{digits}g}") for value in values.tolist()])


@dataclass(frozen=True)
class Ranges:
    """None for numbers that are not drawn. Each kind has a random stream of its own."""

    basic_times: Ends | None
    weights: Ends | None
    due_dates: Ends | None
    release_dates: Ends | None

    @classmethod
    def checked(cls, **ranges: tuple[Number, Number] | None) -> Self:
        """Read the ranges of `generate`, by their keys."""
        return cls(**{key: _checked_ends(ends, key) for key, ends in ranges.items()})

    @property
    def label(self) -> str:
        """For an instance's name: the ranges that were asked for."""
        letters = {"p": self.basic_times, "w": self.weights, "d": self.due_dates, "r": self.release_dates}
        return "".join(f"-{letter}{ends[0]:.12g}-{ends[1]:.12g}" for letter, ends in letters.items() if ends)

    def completed(
        self, instance: Instance, objective: Objective, plan: "LawPlan", entropy: list[int]
    ) -> dict[str, Any]:
        """The rest of an instance that has its times, as arguments of `Instance`."""
        needs, numbers = (*objective.needs, *plan.law.needs), plan.arguments(len(instance), entropy)
        if self.weights or "weights" in needs:
            numbers["weights"] = whole_numbers(self.weights or USUAL_WEIGHTS, len(instance), [*entropy, 2])
        # A law that uses the dates cannot also set them.
        if numbers.get("law") and "due_dates" not in plan.law.needs:
            instance = Instance.from_dict(instance.to_dict() | numbers)
        if self.due_dates or "due_dates" in needs:
            numbers["due_dates"] = _dates(self.due_dates or USUAL_DUE_DATES, instance, [*entropy, 3])
        if self.release_dates:
            numbers["release_dates"] = _dates(self.release_dates, instance, [*entropy, 4])
        return numbers


@dataclass(frozen=True)
class LawPlan:
    """A law, the parameters that are given, and the ranges of those that are drawn for each job."""

    law: Law
    given: dict[str, Any]
    drawn: dict[str, Ends]

    @classmethod
    def checked(cls, law: object, parameters: object, job_parameters: object) -> Self:
        """Read these arguments of `generate`."""
        given, drawn = by_parameter(parameters), checked_ranges(job_parameters, "job_parameters")
        for name in given.keys() & drawn.keys():
            raise InputError(f"The parameter {name} is both given and drawn. Keep one.")
        checked = {
            name: each.typed() if isinstance(each, Column) else each
            for name, each in checked_parameters(given).items()
        }
        return cls(statement_from({"law": law}, Parameters((*given, *drawn))).law, checked, drawn)

    @property
    def label(self) -> str:
        """For an instance's name."""
        if self.law.is_default:
            return ""
        return f"-law{zlib.crc32(dumps([self.law.text, self.given, self.drawn]).encode()):08x}"

    def arguments(self, size: int, entropy: list[int]) -> dict[str, Any]:
        if self.law.is_default:
            return {}
        streams = {name: [*entropy, 5, zlib.crc32(name.encode())] for name in self.drawn}
        drawn = {name: _uniform(ends, size, streams[name]) for name, ends in self.drawn.items()}
        return {"law": self.law.text, "parameters": self.given | drawn}


def _uniform(ends: Ends, size: int, entropy: list[int]) -> Floats:
    """Whole numbers, if both ends are whole and more than 1 apart."""
    low, high = ends
    if low % 1 == high % 1 == 0 and 1 < high - low < 2**53:
        return whole_numbers(ends, size, entropy)
    values = low + np.random.default_rng(entropy).random(size) * (high - low)
    return rounded(values, _DATE_DIGITS).clip(low, high)


def whole_numbers(ends: Ends, size: int, entropy: list[int]) -> Floats:
    """Uniform whole numbers from one end to the other, from a random stream of their own."""
    low, high = ends
    return low + np.floor(np.random.default_rng(entropy).random(size) * (high - low + 1))


def _dates(ends: Ends, instance: Instance, entropy: list[int]) -> Floats:
    horizon = makespan(instance, shortest_first(instance))
    if horizon is None or not math.isfinite(horizon * ends[1]):
        raise TooLargeError(
            f"The makespan of {instance.name} is beyond a double, so it can have no dates. "
            "Use fewer jobs, or smaller rates."
        )
    shares = ends[0] + np.random.default_rng(entropy).random(len(instance)) * (ends[1] - ends[0])
    return rounded(horizon * shares, _DATE_DIGITS)
