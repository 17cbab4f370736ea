import pytest

from celadon import CeladonWarning, InputError, Instance, evaluate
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


@pytest.mark.parametrize("text", [r"\sum -C_j", r"\sum -w_j C_j", r"–\sum C_j", "sum(j·C)"])
def test_a_sign_is_never_dropped_to_make_a_name(text):
    assert objective_from(text).is_typed


@pytest.mark.parametrize(
    "text", ["–Cmax", "|Lmax|", "Σ w_j – C_j", "Σ w_j ÷ C_j", "sum(w)*C", "Cmax²", "Cmax!"]
)
def test_nor_where_the_text_is_no_formula(text):
    with pytest.raises(InputError):
        objective_from(text)


@pytest.mark.parametrize(
    "text",
    ["weighted–completion", "Weighted - Completion", "Σ w j C j", r"$\sum w_j C_j$", "sum-wC", "Σ w·C"],
)
def test_a_name_may_have_hyphens_and_the_marks_of_print(text):
    assert objective_from(text) is OBJECTIVES["weighted-completion"]


def test_a_parameter_is_no_name_in_capitals():
    instance = Instance(basic_times=[1, 2], law="p", parameters={"W": [5, 7]}, objective=r"\sum W_j C_j")
    assert evaluate(instance, [0, 1]).value == 26


def test_starts_that_look_like_tardiness_are_pointed_out():
    with pytest.warns(CeladonWarning, match="adds up starts.*write sumT"):
        Instance(basic_times=[1, 2], due_dates=[1, 1], law="p", objective="sum(t)")


def test_a_parameter_called_before_makes_no_product_of_a_call():
    with pytest.raises(InputError, match="A product needs its"):
        Instance(basic_times=[1, 2], law="p * before(t + 1)", parameters={"before": 2})
