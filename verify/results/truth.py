"""The true figures of a sequence, in balls, and the checker's own definition of the gap."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

from flint import arb, ctx

from celadon.model.errors import quote
from celadon.model.formulas.exactly import settled_sign
from celadon.model.numbers.balls import Real, larger, with_enough_bits
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import Instance

OPTIMAL_GAP = 1e-9

GOOD_BITS = 64
_TIED = 1e-9  # a lateness that is relatively this near to the largest is as late


@dataclass(frozen=True)
class Truth:
    """Compute with its balls inside ``precision(bits)``."""

    exact: Exact
    bits: int
    order: list[int]
    finishes: list[Real]
    costs: list[Real]  # by position, of a named objective
    value: Real
    broken: tuple[str, ...]  # in words, each constraint that it surely breaks
    is_feasible: bool  # surely

    @property
    def makespan(self) -> Real:
        return self.finishes[-1]

    def time_scales(self, margin: Real = 0) -> list[Real]:
        """The least divisor of a gap, by each job that is latest or within the margin of it, in order."""
        if not self.exact.objective.is_lateness:
            return [arb(0)]
        all_work = arb(sum(self.exact.basic_times, self.exact.start))
        threshold = self.value - _TIED * abs(self.value) - margin
        pairs = zip(self.finishes, self.costs, strict=True)
        return [all_work.min(finish) for finish, cost in pairs if not cost < threshold]

    def divisor(self, value: Real) -> Real:
        """What a gap below this value is a share of."""
        return larger(abs(value), self.time_scales()[0])


def truth_of(instance: Instance, order: Sequence[int]) -> Truth:
    """Time and judge an order, with more bits where it comes very near a due date, a limit or a threshold."""
    return with_enough_bits(lambda: _at_this_precision(instance, list(order)), _is_accurate)


def settled(number: Real) -> Real:
    """As a ball. What the last precision cannot tell from 0 is 0."""
    return arb(0 if settled_sign(number) == 0 else number)


def _is_accurate(truth: Truth) -> bool:
    accuracy = min(truth.value.rel_accuracy_bits(), truth.makespan.rel_accuracy_bits())
    return accuracy >= GOOD_BITS and (truth.is_feasible or bool(truth.broken))


def _at_this_precision(instance: Instance, order: list[int]) -> Truth:
    exact = Exact(instance)
    finishes = list(exact.finishes(order))
    costs = [] if exact.objective.is_typed else list(map(exact.cost, order, finishes))
    if exact.problem.is_basic:
        value, broken, is_decided = reduce(exact.combine, costs), tuple[str, ...](), True
    else:
        value, broken, is_decided = exact.outcome(order)
        value = settled(value)
        broken = _broken_precedences(exact, order) + broken
    is_feasible = is_decided and not broken
    return Truth(exact, ctx.prec, order, list(map(arb, finishes)), costs, arb(value), broken, is_feasible)


def _broken_precedences(exact: Exact, order: list[int]) -> tuple[str, ...]:
    """The first, in words."""
    position = {job: place for place, job in enumerate(order)}
    for first, second in exact.problem.precedences:
        if position[first] > position[second]:
            names = exact.instance.jobs
            return (f"job {quote(names[first])} must go before job {quote(names[second])}",)
    return ()
