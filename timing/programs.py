"""From formulas to the programs that the kernels carry out."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from celadon.model.errors import TooLargeError
from celadon.model.formulas.tree import ONE, ZERO, Node, Op, applied
from celadon.model.limits import MAX_TYPED_JOBS
from celadon.model.problem.law_tables import LawTables
from celadon.model.problem.traits import Traits
from celadon.timing.carried_kernel import Stepper
from celadon.timing.formula_kernel import Program


def program_of(tables: LawTables, names: Sequence[str], trees: Sequence[Node]) -> Program:
    """A program that pushes the value of each tree. The names are those of the stack's places, from 0."""
    code, entries = [], [np.empty((0, 2))]
    offsets: dict[str, int] = {}
    for node in (node for tree in trees for node in tables.reduced(tree)):
        if (table := tables.tables.get(node.name)) is None:
            code.append((node.op, names.index(node.name) if node.name else 0, 0, 0))
            continue
        if node.name not in offsets:
            offsets[node.name] = sum(map(len, entries))
            entries.append(np.column_stack((table.low.ravel(), table.high.ravel())))
        positions, jobs = table.low.shape
        code.append((Op.NUMBER, offsets[node.name], jobs * (positions > 1), int(jobs > 1)))
    return Program(np.array(code, dtype=np.intp), np.concatenate(entries), tables.done_error)


def _failure(condition: Node) -> Node:
    return applied(Op.SUBTRACT, ONE, condition)


def stepper_of(traits: Traits, fault_of: Callable[[Node], Node] = _failure) -> Stepper:
    """The problem's step for the kernels. `fault_of` gives a tree that is above 0 where a condition fails."""
    step, size = traits.step, traits.problem.size
    if size > MAX_TYPED_JOBS:
        raise TooLargeError(f"A search takes at most {MAX_TYPED_JOBS:,} jobs here, and there are {size:,}.")

    def fault(conditions: Sequence[Node]) -> Node:
        faults = list(map(fault_of, conditions))
        return reduce(lambda left, right: applied(Op.ADD, left, right), faults) if faults else ZERO

    names = [each.name for each in step.carried] + [each.name for each in step.definitions]
    in_a_step = [
        *(each.tree for each in step.definitions),
        *(each.term for each in step.carried),
        fault([guard.tree for guard in step.guards]),
    ]
    at_the_end = [step.objective, fault([limit.tree for limit in step.limits])]
    one_job, end = (program_of(traits.tables, names, trees) for trees in (in_a_step, at_the_end))
    first = np.zeros(2 * len(step.carried))
    first[:2] = traits.tables.start
    return Stepper(
        one_job=one_job,
        end=end,
        rules=np.array([each.rule for each in step.carried], dtype=np.intp),
        is_length=np.array([bool(each.noun) for each in step.definitions]),
        first=first,
        stack=np.empty(2 * (len(names) + len(one_job.code) + len(end.code))),
    )
