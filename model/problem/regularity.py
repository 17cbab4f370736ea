"""Whether idle time could help. The machine never idles by choice, so a result must say when that matters."""

import numpy as np

from celadon.model.formulas.intervals import Interval
from celadon.model.formulas.slopes import change_of
from celadon.model.formulas.tree import Node
from celadon.model.problem.law_tables import LawTables
from celadon.model.problem.step import DURATION, FINISH, FREE, START, Step
from celadon.model.problem.survey import IDLE, LESS, MORE, inherited

_HUGE = np.float64(1e30)


def is_shown_regular(step: Step, tables: LawTables) -> bool:
    """Whether no later start or finish, up to 1e30, can lower the objective or meet a constraint."""
    values = {name: Interval(x.low.min(), x.high.max()) for name, x in tables.numbers.items()}
    values |= dict.fromkeys((each.name for each in step.carried), Interval(-_HUGE, _HUGE))
    values |= dict.fromkeys((FREE, START, DURATION, FINISH), Interval(np.float64(0), _HUGE))

    def direction_of(name: str, tree: Node, direction: int) -> int:
        value, slope = change_of(tree, name, values)
        return int(inherited(slope, direction)) if value.is_known else LESS | MORE

    def direction_over(name: str, trees: list[tuple[Node, int]]) -> int:
        return int(
            np.bitwise_or.reduce(
                [IDLE, *(direction_of(name, *each) for each in trees if name in each[0].names)]
            )
        )

    trees = [(step.objective, LESS), *((each.tree, MORE) for each in (*step.limits, *step.guards))]
    # A term reads only numbers that were named before its own.
    for each in sorted(step.carried[1:], key=lambda each: -int(each.name[1:])):
        trees.append((each.term, direction_over(each.name, trees)))
    return not any(direction_over(name, trees) & MORE for name in (FREE, START, FINISH))
