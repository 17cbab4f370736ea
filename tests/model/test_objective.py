import pytest

from celadon.model.formulas.parsing import parse
from celadon.model.formulas.tree import Op
from celadon.model.problem.objective import OBJECTIVES, Objective

COSTS = {
    "makespan": (Op.MAX, "C"),
    "total-completion": (Op.ADD, "C"),
    "weighted-completion": (Op.ADD, "w * C"),
    "max-lateness": (Op.MAX, "C - d"),
    "total-tardiness": (Op.ADD, "max(C - d, 0)"),
    "weighted-tardiness": (Op.ADD, "w * max(C - d, 0)"),
    "tardy-jobs": (Op.ADD, "C > d"),
    "weighted-tardy-jobs": (Op.ADD, "w * (C > d)"),
}


def cost(text):
    return parse(text, "The cost", ("C", "w", "d"))


def test_each_name_stands_for_its_formula():
    assert {name: (each.aggregate, each.cost) for name, each in OBJECTIVES.items()} == {
        name: (aggregate, cost(text)) for name, (aggregate, text) in COSTS.items()
    }


@pytest.mark.parametrize(("aggregate", "text"), [(Op.ADD, "w * C**2"), (Op.MAX, "w * C"), (Op.ADD, "C - d")])
def test_a_cost_without_a_step_cannot_enter_the_table(aggregate, text):
    with pytest.raises(ValueError, match="No search has a step"):
        Objective("own", "own", "own", aggregate, cost(text))
