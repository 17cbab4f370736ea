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


SPELLINGS = {
    "makespan": ["max(t + duration)", "max{C_j}", "1 * max(C^1)"],
    "total-completion": ["sum(C_j)", "ΣC_j", "sum(t + duration)", "2 * sum(C) - sum(C)"],
    "weighted-completion": ["Σ w_j C_j", "sum(C * w)", r"\sum_{j=1}^n w_j C_j", "sum(w*t + w*duration)"],
    "max-lateness": ["max(-(d - C))", "max{C_j - d_j}", "L_max"],
    "total-tardiness": [
        *("sum(T)", "sum(max(0, C - d))", "sum(max(C, d) - d)", "sum(C - min(C, d))"),
        *("sum(C - d if C >= d else 0)", "sum((C > d) * (C - d))", "sum((abs(d - C) + C - d) / 2)"),
    ],
    "weighted-tardiness": ["sum(w*T)", "Σ w_j max{0, C_j − d_j}", "sum(max(w*C - w*d, 0))"],
    "tardy-jobs": [
        "sum(U_j)",
        "sum(1 if C > d else 0)",
        "sum(0 if C <= d else 1)",
        "sum(max(C - d, 0) != 0)",
    ],
    "weighted-tardy-jobs": ["Σ w_j U_j", "sum(w if C - d > 0 else 0)", "sum(w * (not d >= C))"],
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_so_is_any_other_spelling_of_it(name):
    assert [text for text in SPELLINGS[name] if objective_from(text) is not OBJECTIVES[name]] == []


@pytest.mark.parametrize(
    "text",
    [
        *("sum(w * C**2)", "max(w * C)", "sum(C - d)", "sum(w / C)", "sum(t)", "-sum(C)", "sum(C * d / d)"),
        *("sum(C >= d)", "sum(w*C > w*d)", "sum(C != d)", "sum(max(d*C - d*d, 0))", "max(max(C - d, 0))"),
        *("sum(max(C - d, 1))", "sum(t > d)", "sum(C) + 1", "sum(previous(C))", "sum(i * C)"),
    ],
)
def test_any_other_formula_has_none_of_the_named_forms(text):
    typed = objective_from(text)
    assert (typed.is_typed, typed.name) == (True, text)
    assert not any([typed.is_maximum, typed.sums_times, typed.counts_jobs, typed.is_positional])
