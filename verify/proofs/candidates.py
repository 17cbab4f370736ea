"""Instances that meet a conjecture's conditions, many at once and in doubles. They only guide the search.

Each is a random walk from a point that z3 gave, which takes a step only if the conditions still hold.
"""

from collections.abc import Iterator
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from celadon.model.formulas.intervals import around, enclosure_of
from celadon.model.formulas.tree import ZERO, Node, Op
from celadon.model.numbers.arrays import Floats
from celadon.model.problem.instance import Instance
from celadon.model.problem.names import JOB_NAMES
from celadon.verify.claims.variables import instance_from
from celadon.verify.proofs.conjecture import Conjecture
from celadon.verify.proofs.deciding import Model, decide
from celadon.verify.proofs.formula import Formula
from celadon.verify.proofs.interchange import MOMENT, SHARED, alike_jobs
from celadon.verify.proofs.query import symbol_for

Numbers = dict[str, Floats]  # by name: a row for each instance, and a column for each job or a single one

UNSIGNED = ("p", "rate", "w", "start")
_LARGEST = 1e9
_LARGEST_INDEX = 20
_ORIGIN_SECONDS = 1.0


def _rounded(values: Floats, digits: int) -> Floats:
    with np.errstate(all="ignore"):
        scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(values)))).clip(0, 20)
        rounded: Floats = np.nan_to_num(np.round(values * scale) / scale)
    return rounded


class Definition(NamedTuple):
    """A part of a condition that reads ``name == formula``. No random step would meet it."""

    equality: Node
    name: str
    formula: Node


def definitions_in(conjecture: Conjecture) -> list[Definition]:
    """List the definitions among the conditions."""
    return [each for condition in conjecture.conditions for each in _definitions(condition.tree)]


def _definitions(tree: Node) -> Iterator[Definition]:
    if tree.op is Op.IF and tree.parts[2] == ZERO:
        for part in tree.parts[:2]:
            yield from _definitions(part)
    elif tree.op is Op.EQUAL:
        sides = [(one.name, other) for one, other in permutations(tree.parts) if one.op is Op.NAME]
        yield from [Definition(tree, name, other) for name, other in sides if name not in other.names][:1]


class Population:
    """Instances of one size that walk at random. Each lists its jobs in the rule's order."""

    def __init__(self, conjecture: Conjecture, size: int, count: int, origin: Model, rng: Generator) -> None:
        self.conjecture, self.size, self.count, self.rng = conjecture, size, count, rng
        trees = [each.tree for each in (conjecture.law, *conjecture.conditions)]
        self._constants = [0.0, 1.0, *(float(node.number) for tree in trees for node in tree)]
        self.numbers: Numbers = {}
        for names, owner, width in ((conjecture.job_names, "i", size), (conjecture.shared_names, SHARED, 1)):
            for name in names:
                self.numbers[name] = np.full((count, width), origin.get(symbol_for(owner, name), 1.0))
        self.is_valid = np.zeros(count, dtype=np.bool_)
        self._adopt(self.numbers)
        self._adopt(self.numbers | {"start": np.zeros((count, 1))})

    def follow(self, lead: Model) -> None:
        """Move some instances to the jobs and the start at which a step of the proof failed."""
        numbers, is_led = dict(self.numbers), self.rng.random((self.count, 1)) < 0.3
        is_first = self.rng.random((self.count, self.size)) < 0.5
        for name, values in self.numbers.items():
            if name in self.conjecture.job_names:
                first = lead.get(symbol_for("i", name), 1.0)
                led = np.where(is_first, first, lead.get(symbol_for("j", name), first))
            elif name == "start":
                led = is_first[:, :1] * lead.get(symbol_for(MOMENT, "t"), 0.0)
            else:
                led = np.full_like(values, lead.get(symbol_for(SHARED, name), 1.0))
            numbers[name] = np.where(is_led, led, values)
        self._adopt(numbers)

    def walk(self) -> None:
        """Take two random steps for each kind of number."""
        for name in [*self.numbers] * 2:
            old = self.numbers[name]
            moves = self.rng.random(old.shape) < self.rng.choice([0.4, 1.0], (self.count, 1))
            self._adopt(self.numbers | {name: np.where(moves, self._proposed(name, old), old)})

    def _proposed(self, name: str, old: Floats) -> Floats:
        rng, shape, rows = self.rng, old.shape, (self.count, 1)
        spread = rng.normal(size=shape) * 10 ** rng.uniform(-3, 0.3, rows)
        signs = rng.choice([1, -1], rows, p=[0.9, 0.1] if name == "d" else None)
        fresh = [
            rng.integers(1, 10, shape),
            rng.integers(1, 101, shape),
            rng.random(shape),
            10 ** rng.uniform(-3, 3, shape),
        ]
        ways = [
            *(_rounded(values * signs, 2) for values in fresh),
            _rounded(old * np.exp(spread), 4),
            _rounded(rng.choice(self._constants, rows) * (1 + spread * rng.integers(2, size=rows)), 5),
        ]
        values: Floats = np.choose(rng.choice(len(ways), rows, p=[0.17, 0.1, 0.2, 0.1, 0.33, 0.1]), ways)
        # In some instances the new values rise or fall with the first key, as agreeable ones must.
        rising, trend = np.sort(values), rng.integers(4, size=rows)
        values = np.where(trend == 0, rising, np.where(trend == 1, rising[:, ::-1], values))
        if name == "start" and "p" in self.conjecture.law.tree.names:
            values *= rng.random(rows) < 0.25
        return np.abs(values) if name in UNSIGNED else values

    def _ends(self, tree: Node, numbers: Numbers, **moment: Any) -> tuple[Floats, Floats]:
        total = numbers["p"].sum(axis=1, keepdims=True) if "p" in numbers else 0
        values = {"n": self.size, "total": total, **numbers, **moment}
        return enclosure_of(tree, {name: around(values[name]) for name in tree.names})

    def _value(self, tree: Node, numbers: Numbers, **moment: Any) -> Floats:
        low, high = self._ends(tree, numbers, **moment)
        return low + (high - low) / 2 + np.zeros((self.count, 1))

    def _key(self, key: Formula, numbers: Numbers) -> Floats:
        values = self._value(key.tree, numbers)
        if key.is_quotient:
            dividend, divisor = (self._value(part, numbers) for part in key.tree.parts)
            values = np.where(divisor == 0, np.where(dividend < 0, -np.inf, np.inf), values)
        return np.broadcast_to(values, (self.count, self.size))

    def _adopt(self, numbers: Numbers) -> None:
        """Wherever they meet the conditions, or the present ones do not."""
        conjecture, numbers = self.conjecture, dict(numbers)
        with np.errstate(all="ignore"):
            for _, name, tree in definitions_in(conjecture):
                if name in numbers:
                    values = self._value(tree, numbers)[:, : numbers[name].shape[1]] + 0 * numbers[name]
                    short = _rounded(values, 12)
                    numbers[name] = np.where(np.isclose(short, values, rtol=1e-15, atol=0), short, values)
            keys = np.array([self._key(key, numbers) for key in conjecture.keys])
            order = np.lexsort(keys[::-1])
            keys = np.take_along_axis(keys, order[None], axis=2)
            is_valid = (keys[:, :, :-1] <= keys[:, :, 1:]).all(axis=(0, 2))
            for condition in conjecture.conditions:
                may_hold = self._ends(condition.tree, numbers)[1] + np.zeros((self.count, 1)) == 1
                is_valid &= may_hold.all(axis=1)
        for name, values in numbers.items():
            most = _LARGEST_INDEX if name == "a" else _LARGEST
            is_valid &= ((values >= (0 if name in UNSIGNED else -most)) & (values <= most)).all(axis=1)
        is_taken = is_valid | ~self.is_valid
        for name, values in numbers.items():
            in_order = values if values.shape[1] == 1 else np.take_along_axis(values, order, axis=1)
            self.numbers[name] = np.where(is_taken[:, None], in_order, self.numbers[name])
        self.is_valid |= is_valid

    def values(self, orders: NDArray[np.intp]) -> Floats:
        """The values by instance and order. NaN outside the conditions, and where the law fails."""
        objective, numbers = self.conjecture.objective, self.numbers
        time, done, value = numbers["start"], np.zeros((1, 1)), np.full((1, 1), objective.least_score)
        total = numbers["p"].sum(axis=1, keepdims=True) if "p" in numbers else 0
        with np.errstate(all="ignore"):
            for position, jobs in enumerate(orders.T, start=1):
                own = {name: each if each.shape[1] == 1 else each[:, jobs] for name, each in numbers.items()}
                duration = self._value(
                    self.conjecture.law.tree, own, t=time, r=position, done=done, total=total
                )
                time, done = time + np.where(duration >= 0, duration, np.nan), done + own.get("p", 0)
                late = time - (own["d"] if objective.uses_due_dates else 0)
                weights = own["w"] if objective.uses_weights else np.ones(1)
                value = objective.combine(value, objective.costs(late, weights))
            is_timed = self.is_valid[:, None] & (time < 1e100)
        return np.where(is_timed, value, np.nan) + np.zeros(len(orders))

    def excesses(self) -> Floats:
        """By what share the rule's order is above the best; NaN as in `values`, for any order."""
        values = self.values(np.array(list(permutations(range(self.size)))))
        excesses: Floats = (values[:, 0] - values.min(axis=1)) / (np.abs(values).max(axis=1) + 1e-300)
        return excesses

    def instance(self, row: int) -> Instance | None:
        """The instance in a row, or None if one of its numbers is out of range."""
        conjecture = self.conjecture
        arguments: dict[str, Any] = {"law": conjecture.law.text, "objective": conjecture.objective.name}
        arguments["rates"] = np.zeros(self.size)
        for name, values in self.numbers.items():
            key = (JOB_NAMES | {"a": "learning_index", "start": "start"}).get(name, f"parameters.{name}")
            own = values[row] + 0.0  # which has no -0.0
            arguments[key] = own if name in conjecture.job_names else float(own[0])
        return instance_from(arguments)


def population_of(conjecture: Conjecture, size: int, count: int, rng: Generator) -> Population:
    """Start `count` instances of `size` jobs, from jobs that are all alike."""
    origin = decide(alike_jobs(conjecture, size), _ORIGIN_SECONDS).model
    return Population(conjecture, size, count, origin, rng)
