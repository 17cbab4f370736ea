"""The search by labels once more, in fractions or at 2,048 bits: for what turns on less than rounding."""

from typing import NamedTuple

from flint import arb, fmpq

from celadon.model.numbers.balls import PRECISIONS, Real, precision
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import problem_of
from celadon.runtime.run import Run, Stop, spare_memory

MOST_JOBS = 26

_BITS = PRECISIONS[-2]
_BYTES_PER_LABEL = 3000  # with its share of the labels of the position before


class _Label(NamedTuple):
    finish: Real
    cost: Real
    order: tuple[int, ...]

    def serves_for(self, other: "_Label") -> bool:
        """Lemma 1. Two balls compare only where that is certain."""
        return bool(self.finish <= other.finish and self.cost <= other.cost)


def order_below_exactly(cutoff: Real, run: Run) -> list[int] | None:
    """The best order that may be below the cutoff. None proves that there is none.

    The problem must be basic, and its law monotone.
    """
    instance, most_labels = run.instance, spare_memory(run) / _BYTES_PER_LABEL
    with precision(_BITS):
        exact = Exact(instance)
    kinds = problem_of(instance).kinds.tolist()
    layer = {frozenset[int](): [_Label(exact.start, None, ())]}
    for position in range(len(instance)):
        following: dict[frozenset[int], list[_Label]] = {}
        made = 0
        for done, labels in layer.items():
            # Of jobs with equal numbers, the first that remains goes next.
            choices = {kinds[job]: job for job in reversed(range(len(instance))) if job not in done}
            for label in labels:
                run.check("exact search", position / len(instance))
                with precision(_BITS):
                    for child in (_extended(exact, label, job) for job in choices.values()):
                        if not child.cost >= cutoff:
                            made += _admit(following.setdefault(frozenset(child.order), []), child)
                if made > most_labels:
                    raise Stop("memory_limit")
        layer = following
    with precision(_BITS):
        finals = [(arb(label.cost).lower(), label.order) for labels in layer.values() for label in labels]
    return list(min(finals)[1]) if finals else None


def _extended(exact: Exact, label: _Label, job: int) -> _Label:
    done = sum((exact.basic_times[each] for each in label.order), fmpq(0))
    finish = exact.finish(label.finish, job, len(label.order), done)
    if exact.law.is_default and isinstance(finish, arb):  # the default law is monotone from any time
        finish = finish.lower()
    cost = exact.cost(job, finish) if arb(finish).is_finite() else arb(exact.objective.least_score)
    cost = cost.lower() if isinstance(cost, arb) else cost
    return _Label(finish, exact.combine(label.cost, cost) if label.order else cost, (*label.order, job))


def _admit(siblings: list[_Label], child: _Label) -> int:
    """Add the child to the labels of its set, unless one serves for it. Returns by how many they grow."""
    before = len(siblings)
    if not any(sibling.serves_for(child) for sibling in siblings):
        siblings[:] = [child, *(sibling for sibling in siblings if not child.serves_for(sibling))]
    return len(siblings) - before
