"""Drawing the numbers of jobs other than their rates: basic times, weights, dates and precedences."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from typing import Any, Self

import numpy as np

from celadon.heuristics.constructive.classical import shortest_first
from celadon.model.answer.times import makespan, plain_times
from celadon.model.errors import InputError, TooLargeError, quote, warn
from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.numbers.numerals import checked_count, checked_number
from celadon.model.problem.instance import Instance, Number
from celadon.model.problem.names import RELEASE, lists_read
from celadon.model.problem.statement import Statement

Ends = tuple[float, float]

# What most papers draw. Dates are shares of the makespan of the shortest-first order.
USUAL_TIMES, USUAL_WEIGHTS, USUAL_DUE_DATES = (1.0, 100.0), (1.0, 10.0), (0.2, 0.6)
USUAL_RELEASE_DATES = (0.0, 0.5)

DATE_DIGITS = 6
_ROOM_FOR_ROUNDING = 1e-9  # of a finish: far more than its error in doubles
_LARGEST_LIKELY_SHARE = 3


def _checked_ends(ends: object, key: str) -> Ends | None:
    if ends is None:
        return None
    what, is_whole = key.replace("_", " "), key in ("basic_times", "weights")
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
    deadlines: Ends | None
    chains: int | None

    @classmethod
    def checked(cls, chains: object, **ranges: tuple[Number, Number] | None) -> Self:
        """Read the ranges of `generate`, by their keys."""
        count = None if chains is None else checked_count(chains, "The number of chains")
        return cls(chains=count, **{key: _checked_ends(ends, key) for key, ends in ranges.items()})

    @property
    def label(self) -> str:
        """For an instance's name: the ranges that were asked for."""
        letters = {
            "p": self.basic_times,
            "w": self.weights,
            "d": self.due_dates,
            "r": self.release_dates,
            "dl": self.deadlines,
        }
        label = "".join(f"-{key}{ends[0]:.12g}-{ends[1]:.12g}" for key, ends in letters.items() if ends)
        return label if self.chains is None else f"{label}-chains{self.chains}"

    def lists(
        self,
        instance: Instance,
        statement: Statement,
        parameters: dict[str, Any],
        entropy: list[int],
    ) -> dict[str, Any]:
        """The weights and dates that are asked for or read, for an instance that has only its times."""
        needs, lists = lists_read(statement.names, parameters), {}
        if self.weights or "weights" in needs:
            lists["weights"] = whole_numbers(self.weights or USUAL_WEIGHTS, len(instance), [*entropy, 2])
        if timing := _timing_without_dates(statement, parameters):
            instance = Instance.from_dict(instance.to_dict() | lists | timing)
        if self.due_dates or "due_dates" in needs:
            lists["due_dates"] = _dates(self.due_dates or USUAL_DUE_DATES, instance, [*entropy, 3])
        if self.release_dates or "release_dates" in needs:
            ends = self.release_dates or USUAL_RELEASE_DATES
            lists["release_dates"] = _dates(ends, instance, [*entropy, 4])
        return lists

    def constrained(self, instance: Instance, entropy: list[int]) -> Instance:
        """The instance with its deadlines and chains. One random order meets them all."""
        if self.deadlines is None and self.chains is None:
            return instance
        order = np.argsort(np.random.default_rng([*entropy, 6]).random(len(instance)), kind="stable")
        record = instance.to_dict()
        if self.deadlines is not None:
            record["deadlines"] = _deadlines(self.deadlines, instance, order, [*entropy, 7])
        if self.chains is not None:  # the order deals its jobs out to the chains in turn
            pairs = sorted(zip(order.tolist(), order[self.chains :].tolist(), strict=False))
            record["precedences"] = [[instance.jobs[job] for job in pair] for pair in pairs]
        return Instance.from_dict(record)


def _timing_without_dates(statement: Statement, parameters: dict[str, Any]) -> dict[str, Any]:
    """The typed law and the setup, as arguments of `Instance`. One that reads dates cannot also set them."""
    dates = {"d", RELEASE} - parameters.keys()
    typed = {"law": None if statement.law.is_default else statement.law, "setup": statement.setup}
    kept = {key: each for key, each in typed.items() if each and dates.isdisjoint(each.tree.names)}
    if not kept:
        return {}
    own = {name: parameters[name] for each in kept.values() for name in each.parameters}
    return {key: each.text for key, each in kept.items()} | {"parameters": own}


def whole_numbers(ends: Ends, size: int, entropy: list[int]) -> Floats:
    """Uniform whole numbers from one end to the other, from a random stream of their own."""
    low, high = ends
    return low + np.floor(np.random.default_rng(entropy).random(size) * (high - low + 1))


def _shares_of_makespan(ends: Ends, instance: Instance, order: Indices, entropy: list[int]) -> Floats:
    horizon = makespan(instance, order)
    if horizon is None or not math.isfinite(horizon * (1 + ends[1])):
        raise TooLargeError(
            f"The makespan of {instance.name} is beyond a double, so it can have no dates. "
            "Use fewer jobs, or smaller rates."
        )
    return horizon * (ends[0] + np.random.default_rng(entropy).random(len(instance)) * (ends[1] - ends[0]))


def _dates(ends: Ends, instance: Instance, entropy: list[int]) -> Floats:
    return rounded(_shares_of_makespan(ends, instance, shortest_first(instance), entropy), DATE_DIGITS)


def _deadlines(ends: Ends, instance: Instance, order: Indices, entropy: list[int]) -> list[float]:
    """Each job's finish in the order and some slack, rounded up."""
    deadlines = _shares_of_makespan(ends, instance, order, entropy)
    deadlines[order] += plain_times(instance, order).finishes * (1 + _ROOM_FOR_ROUNDING)
    upwards = Context(DATE_DIGITS, ROUND_CEILING)
    return [float(upwards.create_decimal_from_float(each)) for each in deadlines.tolist()]
