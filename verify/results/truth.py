"""The true figures of a sequence, in balls, and the checker's own definition of the gap."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

from flint import arb

from celadon.model.numbers.balls import PRECISIONS, Real, larger, precision
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import Instance

OPTIMAL_GAP = 1e-9

_GOOD_BITS = 64
_TIED = 1e-9  # a lateness that is relatively this near to the largest is as late


@dataclass(frozen=True)
class Truth:
    """Compute with its balls inside ``precision(bits)``."""

    exact: Exact
    bits: int
    order: list[int]
    finishes: list[Real]
    costs: list[Real]  # by position
    value: Real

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
    """Time an order, with more bits where it comes very near a due date or a threshold of the law."""
    for bits in PRECISIONS:
        with precision(bits):
            exact = Exact(instance)
            finishes = list(exact.finishes(order))
            costs = list(map(exact.cost, order, finishes))
            value = arb(reduce(exact.combine, costs))
            truth = Truth(exact, bits, list(order), list(map(arb, finishes)), costs, value)
        if min(value.rel_accuracy_bits(), truth.makespan.rel_accuracy_bits()) >= _GOOD_BITS:
            break
    return truth
