"""The optimal schedules of an instance, decided rigorously. It assumes none of the claims.

`dp` without Lemma 1 screens in doubles, and leaves the graph of all schedules that rounding cannot
exclude. Within that graph the times are computed in Arb balls, or in fractions for a whole index, and a
partial schedule is dropped only when another over the same jobs is certainly earlier.

For other objectives, doubles from below and above screen whole orders, and each that is left is timed so.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from flint import arb, fmpq

from celadon.exact.dp.near_optima import near_optima
from celadon.exact.dp.optima import all_optima, solve_without_dominance
from celadon.heuristics.constructive.catalogue import offer_rules
from celadon.model.answer.scores import score_error
from celadon.model.errors import TooLargeError
from celadon.model.formulas.exactly import settled_sign
from celadon.model.numbers.balls import PRECISIONS, Real, precision
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of
from celadon.runtime.run import Run
from celadon.timing.costing import Costing
from celadon.verify.claims.ties import Ties

Order = tuple[int, ...]
Key = TypeVar("Key")
Step = Callable[[Real, int, int], Real]  # from a value, a job and its place to the next value
Setup = Callable[[Exact], tuple[Real, Step]]
NextJobs = Callable[[frozenset[int]], Iterable[int]]

MAX_UNSCREENED_JOBS = 16
_MOST_TIES = 5040


class BeyondReach(TooLargeError):
    """Too many jobs for one claim, though perhaps not for the others."""


@dataclass(frozen=True)
class Contest:
    """The orders that may be best, one for each sequence of kinds, with their values.

    Compute with its numbers, `least` among them, inside ``precision(bits)``.
    """

    exact: Exact
    values: dict[Order, Real]
    bits: int
    are_tied: bool = False  # by construction, though their values are balls
    can_refute: bool = True  # not where numbers that cannot be separated may have been taken to be equal

    @cached_property
    def least(self) -> Real:
        first, *others = self.values.values()
        for value in [] if self.is_settled else others:
            first = arb(first).min(arb(value))
        return first

    @property
    def is_settled(self) -> bool:
        """Whether every order here is known to be best."""
        are_exact = all(isinstance(value, fmpq) for value in self.values.values())
        return self.are_tied or len(self.values) == 1 or are_exact


class Oracle:
    """Finds an instance's optimal orders. Twins always stand in index order, as their ties are true ties."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.kinds: list[int] = problem_of(instance).kinds.tolist()

    def kinds_of(self, order: Iterable[int]) -> Order:
        """The jobs' kinds. They are equal for two orders exactly if those differ only among twins."""
        return tuple(self.kinds[job] for job in order)

    def canonical(self, order: Iterable[int]) -> Order:
        """The same order, but with twins by rising index."""
        waiting: dict[int, list[int]] = {}
        for job in reversed(range(len(self.kinds))):
            waiting.setdefault(self.kinds[job], []).append(job)
        return tuple(waiting[self.kinds[job]].pop() for job in order)

    @cached_property
    def _next_jobs(self) -> dict[frozenset[int], list[int]]:
        try:
            graph = all_optima(Run(self.instance), 0.0).graph
        except TooLargeError:
            raise TooLargeError(
                "A verdict rests on dp without Lemma 1. "
                f"For that, {len(self.instance):,} jobs are too many here, or too many schedules tie. "
                "Use `celadon solve --certificate` and `celadon check`."
            ) from None
        return {done: [edge["job"] for edge in graph[done].values()] for done in graph}

    def optima(self) -> Iterator[Contest]:
        """The schedules that may be optimal, at higher and higher precision."""
        if traits_of(self.instance).format > 1:
            return self._listed_contests()
        return self._contests(
            range(len(self.instance)), self._next_jobs.__getitem__, lambda exact: (fmpq(0), exact.finish)
        )

    @cached_property
    def _candidates(self) -> list[Order]:
        run, costing = Run(self.instance), Costing(self.instance)
        if (shape := run.traits.shape) and shape.ranges is None:
            solve_without_dominance(run)  # it raises if the law fails in any order
        offer_rules(run)
        limit = costing.cost_of(run.upper + 2 * score_error(self.instance, run.order, run.upper))
        orders = map(tuple, near_optima(run, costing, limit, slack=0.0).orders.tolist())
        has_twins = len(set(self.kinds)) < len(self.kinds)
        return [order for order in orders if not has_twins or order == self.canonical(order)]

    def _listed_contests(self) -> Iterator[Contest]:
        for bits in PRECISIONS:
            with precision(bits):
                ties = Ties(Exact(self.instance))
                signatures = {order: ties.signature(order) for order in self._candidates}
                best = _not_beaten(ties.values)
                # A typed law can tie orders in any way. What the last precision cannot part counts as tied.
                first, *others = best.values()
                are_tied = not others or (
                    not ties.exact.law.is_default and all(settled_sign(first - each) == 0 for each in others)
                )
            values = {order: best[signature] for order, signature in signatures.items() if signature in best}
            may_equate = bits == PRECISIONS[-1] and (ties.exact.law or ties.exact.objective.uses_due_dates)
            yield Contest(ties.exact, values, bits, are_tied, can_refute=not may_equate)

    def arrangements(self, jobs: Sequence[int], setup: Setup) -> Iterator[Contest]:
        """The unbeaten orders of `jobs`. `setup` gives a start, and a step that grows with the value."""
        if len(jobs) > MAX_UNSCREENED_JOBS:
            raise BeyondReach(
                f"This claim tries every order of {len(jobs):,} jobs, and the limit is {MAX_UNSCREENED_JOBS}."
            )
        return self._contests(jobs, lambda done: (job for job in jobs if job not in done), setup)

    def _contests(self, jobs: Sequence[int], next_jobs: NextJobs, setup: Setup) -> Iterator[Contest]:
        for bits in PRECISIONS:
            with precision(bits):
                exact = Exact(self.instance)
                values = self._unbeaten_orders(jobs, next_jobs, *setup(exact))
            if values is not None:
                yield Contest(exact, values, bits)

    def _unbeaten_orders(
        self, jobs: Sequence[int], next_jobs: NextJobs, start: Real, step: Step
    ) -> dict[Order, Real] | None:
        """None if the precision in force leaves too many of them."""
        earlier_twins = {
            job: {twin for twin in jobs if twin < job and self.kinds[twin] == self.kinds[job]} for job in jobs
        }
        layer: dict[frozenset[int], dict[Order, Real]] = {frozenset(): {(): start}}
        for place in range(len(jobs)):
            following: dict[frozenset[int], dict[Order, Real]] = {}
            for done, prefixes in layer.items():
                for job in next_jobs(done):
                    if earlier_twins[job] <= done:
                        rivals = following.setdefault(done | {job}, {})
                        for prefix, value in prefixes.items():
                            rivals[(*prefix, job)] = step(value, job, place)
            layer = {done: _not_beaten(rivals) for done, rivals in following.items()}
            if any(len(rivals) > _MOST_TIES for rivals in layer.values()):
                return None
        return layer[frozenset(jobs)]


def _not_beaten(rivals: dict[Key, Real]) -> dict[Key, Real]:
    if len(rivals) == 1:
        return rivals
    least = min(rivals.values())  # among overlapping balls this is any one, which only keeps more
    return {order: value for order, value in rivals.items() if not least < value}


_this_thread = threading.local()


def oracle_for(instance: Instance) -> Oracle:
    """The instance's oracle. Claims that one thread checks on the same instance in turn share its DP."""
    oracle: Oracle | None = getattr(_this_thread, "oracle", None)
    if oracle is None or oracle.instance is not instance:
        oracle = _this_thread.oracle = Oracle(instance)
    return oracle
