"""What a conjecture says of given jobs: whether they meet its conditions, and the rule's order.

Both are certain. Numbers that the precision cannot separate are not taken to be equal: nothing is then said
of those jobs.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cmp_to_key
from itertools import pairwise
from typing import NamedTuple

from flint import fmpq

from celadon.model.formulas.exactly import Undefined, value_of
from celadon.model.formulas.tree import Node
from celadon.model.numbers.balls import PRECISIONS, Real, precision, rational
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import Instance
from celadon.model.problem.names import JOB_NAMES
from celadon.verify.claims.ties import Unseparated, certain_sign
from celadon.verify.proofs.conjecture import Conjecture
from celadon.verify.proofs.formula import Formula

Job = Mapping[str, Real]  # by name: its own numbers, and those that all jobs share

# At the last precision, formulas take for 0 what they cannot tell from it.
CERTAIN_BITS = PRECISIONS[-2]


class _Rank(NamedTuple):
    infinity: int  # -1, 0 or 1
    value: Real
    inputs: tuple[Real, ...]  # equal ones give equal values, which two balls never show


def value_for(tree: Node, job: Job, granted: Collection[Node] = ()) -> Real:
    """Compute a formula for a job. The `granted` comparisons are known to hold. Raises `Undefined`."""
    return value_of(tree, lambda node: fmpq(1) if node in granted else job.get(node.name))


def order_for(conjecture: Conjecture, instance: Instance, allows_ties: bool = True) -> list[int] | None:
    """Return the rule's order, with ties as they are listed. None unless the claim is surely made of it."""
    with precision(CERTAIN_BITS):
        return order_of(conjecture, _jobs_of(instance), allows_ties)


def order_of(
    conjecture: Conjecture, jobs: Sequence[Job], allows_ties: bool = True, granted: Collection[Node] = ()
) -> list[int] | None:
    """Return the rule's order of bare numbers, as `order_for` does, at the precision in force."""
    try:
        if not all(value_for(each.tree, job, granted) == 1 for job in jobs for each in conjecture.conditions):
            return None
        ranks = [[_rank(key, job) for key in conjecture.keys] for job in jobs]

        def signs(first: int, second: int) -> list[int]:
            return list(map(_compared, ranks[first], ranks[second]))

        order = sorted(range(len(jobs)), key=cmp_to_key(lambda *pair: next(filter(None, signs(*pair)), 0)))
        steps = [signs(*pair) for pair in pairwise(order)]
    except (Undefined, Unseparated):
        return None
    return order if all(max(step) <= 0 and (allows_ties or min(step) < 0) for step in steps) else None


def _jobs_of(instance: Instance) -> list[Job]:
    exact = Exact(instance)
    given = exact.problem.columns
    columns = {name: given[key] for name, key in JOB_NAMES.items() if key in given}
    columns |= exact.problem.formula_numbers
    total = sum(exact.basic_times, fmpq(0))
    shared = {"a": exact.index, "n": fmpq(len(instance)), "total": total, "start": exact.start}
    return [
        shared | {name: rational(column.fraction_at(job)) for name, column in columns.items()}
        for job in range(len(instance))
    ]


def _rank(key: Formula, job: Job) -> _Rank:
    inputs = tuple(job[name] for name in sorted(key.tree.names))
    if key.is_quotient:
        dividend, divisor = (value_for(part, job) for part in key.tree.parts)
        if certain_sign(divisor) == 0:
            return _Rank(-1 if certain_sign(dividend) == -1 else 1, fmpq(0), inputs)
    value = value_for(key.tree, job)
    if not (isinstance(value, fmpq) or value.is_finite()):
        raise Unseparated
    return _Rank(0, value, inputs)


def _compared(first: _Rank, second: _Rank) -> int:
    if first.inputs == second.inputs:
        return 0
    return first.infinity - second.infinity or certain_sign(first.value - second.value)
