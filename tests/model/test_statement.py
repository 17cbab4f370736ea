"""How a problem's formulas and precedences may be typed, and what is said of those that cannot be used."""

import pytest

from celadon import CeladonWarning, InputError, Instance
from celadon.model.problem.names import ANY_PARAMETERS, Parameters, schedule_formula

JOBS = {"basic_times": [3, 1, 2], "weights": [1, 2, 3], "due_dates": [2, 4, 3], "law": "p"}


@pytest.mark.parametrize("parameters", [ANY_PARAMETERS, Parameters(("b", "mine"), ("mine",))])
@pytest.mark.parametrize(
    ("printed", "plain"),
    [
        ("Σ w_j C_j^2", "sum(w * C**2)"),
        ("ΣC_j²", "sum(C**2)"),
        (r"\sum_{j=1}^{n} w_j \max\{C_j - d_j, 0\}^2", "sum(w * max(C - d, 0)**2)"),
        ("∑_j w_j (1 - e^{-b C_j})", "sum(w * (1 - exp(-b * C)))"),
        ("b ΣC_j + (1 - b) Σ w_j C_j^-1 - 1", "b * sum(C) + (1 - b) * sum(w * C**-1) - 1"),
        ("Σ (1 - mine_j) C_j ≤ 30 and ΣC_j/n > 2", "sum((1 - mine) * C) <= 30 and sum(C / n) > 2"),
        ("max(ΣC, Σ -w C)", "max(sum(C), sum(-w * C))"),
        ("(ΣC)^2", "sum(C)**2"),
        ("0.5 sum(C_j) + 0.5 max{C_j + b before(p)}", "0.5 * sum(C) + 0.5 * max(C + b * before(p))"),
    ],
)
def test_a_paper_spells_the_same_formula(printed, plain, parameters):
    assert schedule_formula(printed, "It", parameters) == schedule_formula(plain, "It", parameters)


@pytest.mark.parametrize(
    ("key", "text", "column", "words"),
    [
        ("law", "p * C", 5, r"own C is not known.*previous\(C\)"),
        ("law", "p + before(C) + duration", 17, "own duration is not known"),
        ("law", "p * C_j", 5, "ends at its start t plus"),
        ("law", "p / sum(p)", 5, "belongs in an objective"),
        ("law", "p + max(p)", 5, "two values or more"),
        ("law", "p + before(sum(p))", 12, "cannot stand inside before"),
        ("law", "p + before(p, w)", 5, "takes one value"),
        ("law", "p + Σ p", 5, r"before\(x\)"),
        ("setup", "0.1 * duration", 7, "own duration is not known"),
        ("objective", "sum(C - max(C))", 9, "cannot stand inside sum"),
        ("objective", "max(1 + sum(C))", 9, "cannot stand inside max"),
        ("objective", "Σ C_j / Σ w_j", 9, "cannot stand inside sum"),
        ("objective", "Σ C_j - d_j", 9, "must stand inside sum or max"),
        ("objective", "w * C", 1, "must stand inside sum or max"),
        ("objective", "before(C)", 1, "must stand inside sum or max"),
        ("objective", "n + 1", 1, "no order can change it"),
        ("objective", "min(C)", 1, r"-max\(-x\)"),
        ("objective", "sum(w * T_j**2)", 9, r"tardiness is max\(C - d, 0\)"),
        ("objective", "-sum(T)", 6, r"tardiness is max\(C - d, 0\)"),
        ("objective", "sum(j * C)", 5, '"j" has no value'),
        ("subject_to", "C_max <= 30", 1, r"makespan is max\(C\)"),
        ("subject_to", "sum(C) <= Q", 11, '"Q" has no value'),
        ("subject_to", "C <= d", 1, "must stand inside sum or max"),
    ],
)
def test_an_error_points_into_the_formula(key, text, column, words):
    with pytest.raises(InputError, match=f"at character {column}: .*{words}") as caught:
        Instance(**JOBS | {key: text})
    assert str(caught.value).splitlines()[-1] == " " * (column + 1) + "^"


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"precedences": [[1, 2], [2, 3], [3, 2]]}, 'cycle: "2" before "3" before "2"'),
        ({"precedences": [["1", "1"]]}, 'cycle: "1" before "1"'),
        ({"precedences": [["cup", "vaze"]], "jobs": ["cup", "vase", "jug"]}, 'unknown job, "vaze".*"vase"'),
        ({"precedences": ["1", "2"]}, "Give two job names"),
        ({"precedences": {"1": "2"}}, "Give pairs of job names"),
        ({"deadlines": [1, 2]}, "3 basic times but 2 deadlines"),
        ({"setup": [1, 2, 3]}, "give the list as a parameter"),
        ({"subject_to": "sum(C)"}, "Give a comparison"),
        ({"subject_to": ["sum(C) <= 3", 5]}, r'Constraint 2 is 5.*"sum\(C\) <= 300"'),
        ({"subject_to": ["sum(C) <= 3"] * 101}, "up to 100 comparisons"),
        ({"objective": "Tmax"}, r"maximum tardiness is max\(max\(C - d, 0\)\)"),
        ({"objective": "-Cmax"}, "is unknown"),
        ({"objective": "sum(C - release)"}, "needs release dates"),
        ({"objective": "sum(C**2)", "parameters": {"C": 1}}, "Rename the parameter"),
        ({"objective": "sum(C**2)", "parameters": {"b": 1}}, "nor does another formula"),
    ],
)
def test_other_bad_input_is_refused_with_its_remedy(given, words):
    with pytest.raises(InputError, match=words):
        Instance(**JOBS | given)


@pytest.mark.parametrize(
    ("key", "frame"),
    [
        ("law", "before({})"),
        ("setup", "previous({})"),
        ("objective", "sum({})"),
        ("subject_to", "max({}) < 1"),
    ],
)
@pytest.mark.parametrize(
    ("inside", "words"),
    [
        ("C + " * 250 + "C", "limit is 1,000"),
        ("abs(" * 50 + "C" + ")" * 50, "nested more than 50"),
        ("before(" * 50 + "C" + ")" * 50, "nested more than 50"),
        ("(1 < " * 12 + "C" + " < 2)" * 12, "more than 1000 parts"),
        ("C * 9**9**9", "beyond 1e308"),
    ],
)
def test_the_limits_on_a_formula_hold_for_each_kind(key, frame, inside, words):
    with pytest.raises(InputError, match=words):
        Instance(**JOBS | {key: frame.format(inside)})


def test_a_constraint_in_the_place_of_the_objective_gives_a_warning():
    with pytest.warns(CeladonWarning, match="goes in subject_to"):
        Instance(**JOBS, objective="sum(C) <= 30")
