import pytest

from celadon.model.formulas.parsing import parse
from celadon.model.formulas.tree import Op
from celadon.model.problem.objective import OBJECTIVES, objective_from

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
    assert {name: (each.is_maximum, each.cost) for name, each in OBJECTIVES.items()} == {
        name: (aggregate is Op.MAX, cost(text)) for name, (aggregate, text) in COSTS.items()
    }


@pytest.mark.parametrize("name", COSTS)
def test_a_name_typed_out_is_that_name(name):
    aggregate, text = COSTS[name]
    assert objective_from(f"{'max' if aggregate is Op.MAX else 'sum'}({text})") is OBJECTIVES[name]


@pytest.mark.parametrize("text", ["sum(w * C**2)", "max(w * C)", "sum(C - d)", "sum(w / C)", "sum(t)"])
def test_any_other_formula_has_none_of_the_named_forms(text):
    typed = objective_from(text)
    assert (typed.is_typed, typed.name) == (True, text)
    assert not any([typed.is_maximum, typed.sums_times, typed.counts_jobs, typed.is_positional])
