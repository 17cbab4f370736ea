"""The optimal schedules of an instance, decided rigorously. It assumes none of the claims.

`dp` without Lemma 1 screens in doubles, and leaves the graph of all schedules that rounding cannot
exclude. Within that graph the times are computed in Arb balls, or in fractions for a whole index, and a
partial schedule is dropped only when another over the same jobs is certainly earlier.

For other problems, doubles from below and above screen whole orders, and each that is left is judged so.
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import TypeVar

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray

from celadon.exact.dp.near_optima import near_optima
from celadon.exact.dp.optima import all_optima, solve_without_dominance
from celadon.exact.general.listing import orders_within
from celadon.exact.general.method import solve_by_layers
from celadon.heuristics.constructive.catalogue import offer_rules
from celadon.model.answer.scores import score_error, violations
from celadon.model.errors import TooLargeError, quote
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
_FEW_JOBS = 3  # judging all their orders is quicker than preparing a search, and shrinking meets many such


class BeyondReach(TooLargeError):
    """Too many jobs for one claim, though perhaps not for the others."""


class NoSchedule(Exception):
    """No order of the instance is feasible, so a claim about its optima says nothing."""


@dataclass(frozen=True)
class Contest:
    """The feasible orders that may be best, one for each sequence of kinds, with their values.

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

    def violations(self, order: Order) -> tuple[str, ...] | None:
        """What an order surely breaks, in words. None if this precision leaves its feasibility open."""
        with precision(self.bits):
            return _violations(self.exact, order)


def _violations(exact: Exact, order: Order) -> tuple[str, ...] | None:
    if exact.problem.is_basic:
        return ()
    outcome, names = exact.outcome(order), exact.instance.jobs
    broken = [
        f"job {quote(names[first])} must go before job {quote(names[second])}"
        for first, second in exact.problem.precedences
        if order.index(first) > order.index(second)
    ]
    return (*broken[:1], *outcome.broken) if broken or outcome.broken or outcome.is_decided else None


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
        """The schedules that may be optimal, at higher and higher precision. Raises `NoSchedule` at once."""
        if traits_of(self.instance).format > 1:
            return self._listed_contests(self._candidates)
        return self._contests(
            range(len(self.instance)), self._next_jobs.__getitem__, lambda exact: (fmpq(0), exact.finish)
        )

    @cached_property
    def _candidates(self) -> list[Order]:
        screened = _screened_basic if problem_of(self.instance).is_basic else _screened_general
        orders = map(tuple, screened(Run(self.instance)).tolist())
        has_twins = len(set(self.kinds)) < len(self.kinds)
        return [order for order in orders if not has_twins or order == self.canonical(order)]

    def _listed_contests(self, candidates: list[Order]) -> Iterator[Contest]:
        problem = problem_of(self.instance)
        # Typed formulas can tie orders in any way. What the last precision cannot part counts as tied.
        is_typed = not (problem.is_basic and problem.law.is_default)
        for bits in PRECISIONS:
            with precision(bits):
                ties = Ties(Exact(self.instance))
                broken = {order: _violations(ties.exact, order) for order in candidates}
                candidates = [order for order in candidates if not broken[order]]
                if None in broken.values() or not candidates:
                    continue
                signatures = {order: ties.signature(order) for order in candidates}
                best = _not_beaten(ties.values)
                first, *others = best.values()
                are_tied = not others or (
                    is_typed and all(settled_sign(first - each) == 0 for each in others)
                )
            values = {order: best[signature] for order, signature in signatures.items() if signature in best}
            yield Contest(ties.exact, values, bits, are_tied, can_refute=bits < PRECISIONS[-1])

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


def _above_the_best(run: Run) -> float:
    """A plain value that the true value of the run's best order does not exceed."""
    score = run.upper + 2 * score_error(run.instance, run.order, run.upper)
    return math.exp(score) if run.objective.is_makespan else score


def _screened_basic(run: Run) -> NDArray[np.int8]:
    costing = Costing(run.instance)
    if (shape := run.traits.shape) and shape.ranges is None:
        solve_without_dominance(run)  # it raises if the law fails in any order
    offer_rules(run)
    return near_optima(run, costing, _above_the_best(run), slack=0.0).orders


def _screened_general(run: Run) -> NDArray[np.int8]:
    if (size := len(run.instance)) <= _FEW_JOBS:
        orders = np.array(list(permutations(range(size))), dtype=np.int8)
        if all(violations(run.instance, order) for order in orders):
            raise NoSchedule
        return orders
    solve_by_layers(run)
    if not len(run.order):
        raise NoSchedule
    return orders_within(run, _above_the_best(run))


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
