"""Whether idle time could help. The machine never idles by choice, so a result must say when that matters."""

from functools import reduce
from operator import or_

import numpy as np

from celadon.model.formulas.intervals import Interval, enclosure_of
from celadon.model.formulas.slopes import change_of
from celadon.model.formulas.tree import Node
from celadon.model.problem.law_tables import LawTables
from celadon.model.problem.step import FREE, START, Step
from celadon.model.problem.survey import IDLE, LESS, MORE, NEITHER, inherited

_HUGE = np.float64(1e30)


def is_shown_regular(step: Step, tables: LawTables) -> bool:
    """Whether no pause, up to 1e30, can lower the objective or help to meet a constraint.

    Each name of the step inherits a direction from the formulas that read it, until none changes.
    """
    values, formulas = _ranges_with_pauses(step, tables), _formulas_by_name(step)
    aims = [(step.objective, LESS), *((each.tree, MORE) for each in (*step.limits, *step.guards))]

    def passed_to(name: str, reader: Node, direction: int) -> int:
        if direction == IDLE or name not in reader.names:
            return IDLE
        value, slope = change_of(reader, name, values)
        return int(inherited(slope, direction)) if value.is_known else NEITHER

    directions = dict.fromkeys(formulas, IDLE)
    while not (directions[FREE] | directions[START]) & MORE:
        readers = [*aims, *((tree, directions[name]) for name, tree in formulas.items())]
        found = {name: reduce(or_, (passed_to(name, *each) for each in readers)) for name in formulas}
        if found == directions:
            return True
        directions = found
    return False


def _formulas_by_name(step: Step) -> dict[str, Node]:
    """Lengths of time are written out, since a finish can rise with its start while the duration falls."""
    lengths = {each.name: each.tree for each in step.definitions if each.noun}
    definitions = {each.name: each.tree.substituted(lengths) for each in step.definitions}
    return definitions | {each.name: each.term for each in step.carried}


def _ranges_with_pauses(step: Step, tables: LawTables) -> dict[str, Interval]:
    values = {name: Interval(x.low.min(), x.high.max()) for name, x in tables.numbers.items()}
    values |= dict.fromkeys((FREE, *(each.name for each in step.definitions)), Interval(np.float64(0), _HUGE))
    # A term reads only numbers that were named before its own.
    for each in sorted(step.carried[1:], key=lambda each: int(each.name[1:])):
        term, most = enclosure_of(each.term, values), len(tables.instance) + 1
        is_known = bool(term.is_known)
        values[each.name] = (
            Interval(most * np.minimum(term.low, 0), most * np.maximum(term.high, 0))
            if is_known
            else Interval(-_HUGE, _HUGE)
        )
    return values
