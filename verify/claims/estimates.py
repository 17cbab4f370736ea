"""Any problem's step on many orders at once, in doubles. No verdict rests on it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from celadon.model.formulas.intervals import OPERATIONS, Interval, around, enclosure_of
from celadon.model.formulas.tree import Op
from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.problem.instance import Instance
from celadon.model.problem.step import DURATION, FREE, Rule
from celadon.model.problem.traits import traits_of


class Estimates(NamedTuple):
    """By order."""

    values: Floats
    terms: Floats  # then by job, and by each carried number that the objective reads: what the job gives it
    may_be_feasible: NDArray[np.bool_]


def estimates_of(instance: Instance, orders: Indices) -> Estimates:
    """Each row of `orders` is one. A value is NaN where doubles cannot tell it."""
    traits, rows = traits_of(instance), np.arange(len(orders))
    problem, step = traits.problem, traits.step
    shared = {"a": instance.learning_index, "n": problem.size, "total": instance.basic_times.sum()}
    first = {each.name: 0.0 for each in step.carried} | {FREE: instance.start}
    known = {name: around(value) for name, value in (shared | first).items()}
    read = [each.name for each in step.carried if each.name in step.objective.names]
    terms, may_be_feasible = np.zeros((*orders.shape, len(read))), np.ones(len(orders), dtype=np.bool_)
    for position, jobs in enumerate(orders.T):
        known |= {name: around(column.values[jobs]) for name, column in problem.formula_numbers.items()}
        known["r"] = around(position + 1)
        for each in step.definitions:
            known[each.name] = enclosure_of(each.tree, known)
        for guard in step.guards:
            may_be_feasible &= enclosure_of(guard.tree, known).high != 0
        own = {each.name: enclosure_of(each.term, known) for each in step.carried}
        for column, name in enumerate(read):
            # The time so far is a sum of durations, and of what lies between them.
            terms[rows, jobs, column] = (known[DURATION] if name == FREE else own[name]).low
        for name, rule, _ in step.carried:
            known[name] = _carried_on(known[name], own[name], rule, position)
    for limit in step.limits:
        may_be_feasible &= enclosure_of(limit.tree, known).high != 0
    positions = np.argsort(orders)
    for earlier, later in problem.precedences:
        may_be_feasible &= positions[:, earlier] < positions[:, later]
    values = np.broadcast_to(enclosure_of(step.objective, known).low, len(orders))
    return Estimates(values, terms, may_be_feasible)


def _carried_on(before: Interval, term: Interval, rule: Rule, position: int) -> Interval:
    if rule is Rule.REPLACE or not position:
        return term
    with np.errstate(all="ignore"):
        return OPERATIONS[Op.ADD if rule is Rule.ADD else Op.MAX](before, term)
