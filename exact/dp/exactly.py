"""The DP over labels once more, in fractions or at 2,048 bits.

Doubles cannot tell a due date that is met from one that is missed by 1e-20, nor prove a tardiness that
small, nor say on which side of a law's threshold a time falls. This can, at Python's speed.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from celadon.model.numbers.balls import PRECISIONS, Real, larger, precision, rational
from celadon.model.problem.exact import Exact
from celadon.runtime.run import Run, Stop, spare_memory
from celadon.timing.costing import Costing

_BYTES_PER_LABEL = 1500
_SLACK = 1e-13


class _Label(NamedTuple):
    finish: Real
    cost: Real
    order: tuple[int, ...]


def _at_most(number: Real) -> Real:
    """A fraction as it is, and a ball's lower end."""
    return number.lower() if isinstance(number, arb) else number


def _with(labels: list[_Label], new: _Label) -> list[_Label]:
    if any(label.finish <= new.finish and label.cost <= new.cost for label in labels):
        return labels
    return [new, *(label for label in labels if not (new.finish <= label.finish and new.cost <= label.cost))]


def solve_exactly(run: Run) -> None:
    """Prove the optimum in exact arithmetic. The law must be monotone."""
    size, costing = len(run.instance), Costing(run.instance)
    cutoff = costing.cost_of(run.upper - _SLACK * run.scale)
    earliest = [rational(Fraction(time)) for time in costing.clock.earliest_times()]
    most_labels = spare_memory(run) / _BYTES_PER_LABEL / 2
    with precision(PRECISIONS[-2]):
        exact = Exact(run.instance)
        layer = {0: [_Label(exact.start, None, ())]}
        for position in range(size):
            following: dict[int, list[_Label]] = {}
            for subset, labels in layer.items():
                run.check("dp, in exact arithmetic", position / size)
                for job in (job for job in range(size) if not subset >> job & 1):
                    for label in labels:
                        child = _extended(exact, label, job, earliest[position + 1])
                        if not arb(child.cost) >= cutoff:
                            following[subset | 1 << job] = _with(following.get(subset | 1 << job, []), child)
                if len(following) * len(labels) > most_labels:
                    raise Stop("memory_limit")
            layer = following
        finals = [(float(arb(label.cost).lower()), label.order) for each in layer.values() for label in each]
    least, order = min(finals, default=(cutoff, None))
    if order is not None:
        run.offer(np.array(order))
    least = math.nextafter(least, -math.inf)
    run.prove(
        min(costing.bound(least) if run.objective.is_makespan else least, run.upper),
        "dynamic programming over all subsets, in exact arithmetic",
    )


def _extended(exact: Exact, label: _Label, job: int, earliest: Real) -> _Label:
    """No order ends this position before `earliest`, and before it the law need not be monotone."""
    done = sum((exact.basic_times[each] for each in label.order if exact.law.uses("done")), fmpq(0))
    finish = exact.finish(label.finish, job, len(label.order), done)
    finish = _at_most(finish) if arb(finish).is_finite() else label.finish  # no duration is below 0
    finish = larger(finish, earliest)
    cost = exact.cost(job, finish)
    if label.order:
        cost = exact.combine(label.cost, cost)
    return _Label(finish, _at_most(cost), (*label.order, job))
