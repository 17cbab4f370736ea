"""The values of many orders in balls, grouped so that those which are equal by construction are known to be.

Two balls are never known to be equal. But many objectives ignore most of an order, and so have ties in
plenty.
"""

from collections.abc import Hashable, Sequence
from functools import reduce
from typing import NamedTuple

from flint import fmpq

from celadon.model.numbers.balls import Real, larger, sign
from celadon.model.problem.exact import Exact


class Unseparated(ArithmeticError):
    """The precision in force cannot tell a number from 0."""


def certain_sign(value: Real) -> int:
    """-1, 0 or 1. Raises `Unseparated` for a ball that straddles 0."""
    if (side := sign(value)) is None:
        raise Unseparated
    return side


class _Step(NamedTuple):
    """One job's place in a schedule. Steps with the same `finish_name` surely end at the same time."""

    finish: Real
    finish_name: int
    cost: Real
    cost_name: int
    done: Real  # the basic times so far, summed


class Ties:
    def __init__(self, exact: Exact) -> None:
        self.exact = exact
        self.values: dict[Hashable, Real] = {}  # by signature
        self._names: dict[Hashable, int] = {}
        self._steps: dict[tuple[int, int, int, Real], _Step] = {}
        self._start = _Step(exact.start, self._name(exact.start, None), None, 0, fmpq(0))
        self._kinds = exact.problem.kinds.tolist()

    def _name(self, value: Real, recipe: Hashable) -> int:
        """A fraction goes by its value, and a ball by how it was computed."""
        return self._names.setdefault(value if isinstance(value, fmpq) else recipe, len(self._names))

    def _start_name(self, before: _Step, release_date: Real) -> int:
        if before.finish >= release_date:
            return before.finish_name
        return self._name(larger(before.finish, release_date), (before.finish_name, release_date))

    def _after(self, before: _Step, job: int, position: int) -> _Step:
        exact = self.exact
        done = before.done if exact.law.uses("done") else None
        key = (before.finish_name, job, position, done)
        if key not in self._steps:
            start_name = self._start_name(before, exact.release_dates[job])
            finish = exact.finish(before.finish, job, position, done)
            if exact.law.is_default:
                timing = exact.basic_times[job], exact.rates[job]
            else:
                timing = self._kinds[job], done
            takes_no_time = exact.law.is_default and timing == (0, 0)
            finish_name = start_name if takes_no_time else self._name(finish, (start_name, *timing, position))
            cost = exact.cost(job, finish)
            cost_name = self._name(cost, (finish_name, exact.weights[job], exact.due_dates[job]))
            self._steps[key] = _Step(
                finish, finish_name, cost, cost_name, before.done + exact.basic_times[job]
            )
        return self._steps[key]

    def signature(self, order: Sequence[int]) -> Hashable:
        """The order's key in `values`. Orders with one signature have one value."""
        steps = [self._start]
        for position, job in enumerate(order):
            steps.append(self._after(steps[-1], job, position))
        if self.exact.objective.is_maximum:
            largest = max(step.cost for step in steps[1:])
            signature: Hashable = frozenset(step.cost_name for step in steps[1:] if not step.cost < largest)
        else:
            signature = tuple(sorted(step.cost_name for step in steps[1:]))
        if signature not in self.values:
            self.values[signature] = reduce(self.exact.combine, (step.cost for step in steps[1:]))
        return signature
