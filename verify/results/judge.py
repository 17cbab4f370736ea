"""What intervals cannot settle about an order, in fractions or balls."""

import math
from functools import lru_cache
from typing import NamedTuple

from celadon.model.errors import TooLargeError
from celadon.model.formulas.intervals import Interval
from celadon.model.numbers.balls import PRECISIONS, Real, precision
from celadon.model.problem.exact import Exact
from celadon.runtime.run import Run
from celadon.verify.results.rounding import enclosed
from celadon.verify.results.truth import GOOD_BITS, settled

_REMEMBERED_ORDERS = 10_000


class _Reached(NamedTuple):
    carried: dict[str, Real]
    verdict: Real  # that all guards have held: 1, 0, or a ball that needs more precision


class Judge:
    """It leaves the precedences to the search. Orders that begin alike share that work."""

    def __init__(self, cutoff: Real, run: Run) -> None:
        self.cutoff, self.run = cutoff, run
        self._exact = lru_cache(lambda bits: Exact(run.instance))
        self._reached = lru_cache(_REMEMBERED_ORDERS)(self._reach)

    def is_below(self, order: list[int]) -> bool:
        """Whether a whole order is feasible, and has a value below the cutoff."""
        self.run.check("exact arithmetic")
        for bits in PRECISIONS:
            with precision(bits):
                exact, (carried, verdict) = self._exact(bits), self._reached(tuple(order), bits)
                if verdict == 0:
                    return False
                limits = (exact.at_the_end(each.tree, carried) for each in exact.step.limits)
                if (verdict := _all_of(verdict, *limits)) == 0:
                    return False
                value = settled(exact.at_the_end(exact.step.objective, carried))
                if value >= self.cutoff:
                    return False
                if value < self.cutoff and verdict == 1:
                    return True
        raise TooLargeError("No precision can judge an order.")

    def carried_by(self, order: list[int]) -> Interval | None:
        """Narrow intervals for what a partial order carries. None if it breaks a guard."""
        self.run.check("exact arithmetic")
        for bits in PRECISIONS:
            with precision(bits):
                carried, verdict = self._reached(tuple(order), bits)
                if verdict == 0:
                    return None
                numbers = list(map(settled, carried.values()))
                if verdict == 1 and all(each.rel_accuracy_bits() >= GOOD_BITS for each in numbers):
                    return enclosed(numbers)
        raise TooLargeError("No precision can judge an order.")

    def _reach(self, order: tuple[int, ...], bits: int) -> _Reached:
        """Call it at that precision. No step is taken after a guard is broken."""
        exact = self._exact(bits)
        if not order:
            return _Reached(exact.carried_at_first(), 1)
        before = self._reached(order[:-1], bits)
        if before.verdict == 0:
            return before
        advance = exact.advance(before.carried, order[-1], len(order) - 1)
        return _Reached(advance.carried, _all_of(before.verdict, *advance.verdicts))


def _all_of(*verdicts: Real) -> Real:
    return 0 if any(each == 0 for each in verdicts) else math.prod(verdicts)
