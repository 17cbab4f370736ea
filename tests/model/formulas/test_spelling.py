import math
import pickle

import pytest

from celadon import InputError, Instance, evaluate
from celadon.model.formulas.parsing import parse
from celadon.model.problem.law import law_from
from celadon.model.problem.names import OWN_NAMES

SPELLINGS = [
    ("p_j + b_j*t", "p + b*t"),
    ("p_{j} * w_j + dⱼ + pj", "p*w + d + p"),
    ("(p_j + α_j t) r^{a}", "(p + rate*t) * r**a"),
    (r"\left(p_j + \alpha_{j} \cdot t\right) \max\{r^{a}, \beta\}", "(p + rate*t) * max(r**a, beta)"),
    ("p_j α^{r−1} + α_j t", "p * α**(r - 1) + rate*t"),
    ("p_j r^{a_j}", "p * r**a_j"),
    ("b + b_j t", "b + b_j*t"),
    ("p r² + t⁻¹ + rᵃ + (1 + t)¹⁰ + 2ʳ⁻¹", "p * r**2 + t**-1 + r**a + (1 + t)**10 + 2**(r - 1)"),
    ("p_j²t", "p**2 * t"),
    ("2t^2 + 3(t + 1)(r + 1)", "2 * t**2 + 3 * (t + 1) * (r + 1)"),
    ("2t/3 + t/2 - 2r", "2*t/3 + t/2 - 2*r"),
    ("r^{a}(p + t)", "r**a * (p + t)"),
    ("p_j(1 + b t)", "p * (1 + b*t)"),
    ("p + b_j(t - d_j)", "p + b*(t - d)"),
    ("p Max{r^a, 0.7} + 2ln(r)", "p * max(r**a, 0.7) + 2*log(r)"),
    ("log10(r) + log₂(t) + log_{10}(p)", "log(r)/log(10) + log(t)/log(2) + log(p)/log(10)"),
    ("p + log10(100) + log2(0.125)", "p + 2 + -3"),
    ("p e^{-b t}", "p * exp(-b*t)"),
    ("e * e^r", "e * e**r"),
    ("⌈p/r⌉ + 2⌊t⌋ + √(t)", "ceil(p/r) + 2*floor(t) + sqrt(t)"),
]


@pytest.mark.parametrize(("printed", "plain"), SPELLINGS)
def test_a_paper_spells_the_same_law_whether_or_not_the_names_are_known(printed, plain):
    tree = parse(plain, "It", known=[*OWN_NAMES, "a_j", "b", "b_j", "beta", "α", "e"])
    assert parse(printed, "It") == tree
    assert parse(printed, "It", known=[*OWN_NAMES, *tree.names]) == tree


@pytest.mark.parametrize("known", [None, [*OWN_NAMES, "b"]])
@pytest.mark.parametrize(
    ("law", "column", "words"),
    [
        ("1/2t", 4, "where the divisor ends"),
        ("p/-r²t", 6, "where the divisor ends"),
        ("p/ln(r)(t)", 8, "where the divisor ends"),
        ("p/2(1 + t)", 4, "where the divisor ends"),
        ("r^2t", 4, "where the exponent ends"),
        ("r^-a p", 6, "where the exponent ends"),
        ("r^a(1 + t)", 4, "where the exponent ends"),
        ("r²^a", 3, "needs brackets"),
        ("p (1 + Σp)^a", 8, "add up to done"),
        ("p_{jr} = p_j r^a", 1, "only the right side"),
        ("p_i * r", 1, "subscript of the job itself is j"),
        ("p_[r] * r", 1, "reads this job"),
        ("p + p_{[r-1]}", 5, "reads this job"),
        ("p * g_r", 5, "reads this job"),
        ("p + b*C_{j-1}", 7, "ends at previous"),
        ("p + b*S_j", 7, "start is t"),
        ("p + t - r_j", 9, "release date is release"),
        ("w_jr^a", 1, "needs its *"),
        ("p + d_j - d", 5, "Spell them alike"),
        ("p_j(t)", 1, "needs its *"),
        ("p(r - 1)", 1, "needs its *"),
        ("p * f(1 + t)", 5, "needs its *"),
        ("p + 1 000", 7, "operator is missing"),
        ("(1 + t)2", 8, "operator is missing"),
        ("t mod b", 3, "operator is missing"),
        ("p x t", 3, "operator is missing"),
        ("p ln r", 3, "needs brackets"),
        ("p * LOG(r)", 5, "log10"),
        ("p * log3(r)", 5, "ln(x)/ln(b)"),
        ("p * log(r, 3)", 5, "ln(x)/ln(b)"),
        ("p * sin(t)", 5, "Choose from"),
        ("p + (t - d)^+", 12, "max(x, 0)"),
        ("p + (t - d)⁺", 12, "max(x, 0)"),
        ("max{p, t)", 9, "closed by }"),
        (r"p + \sum_{k} p", 5, "done"),
    ],
)
def test_a_spelling_without_one_meaning_is_refused(law, column, words, known):
    with pytest.raises(InputError) as raised:
        parse(law, "It", known)
    assert f"at character {column}:" in str(raised.value)
    assert words in str(raised.value)


@pytest.mark.parametrize(
    ("law", "words"),
    [
        ("p(1 + bt)", "write b*t"),
        ("p + α t", 'Did you mean "rate"?'),
        ("p α^(r - 1)", "Choose from"),
        ("p0 + b t", 'Did you mean "p"?'),
        ("p (p0 + done)^a", "Choose from"),
        ("p (1 + t/T)", "Choose from"),
    ],
)
def test_the_hint_for_an_unknown_name_leads_to_no_other_model(law, words):
    with pytest.raises(InputError) as raised:
        parse(law, "It", [*OWN_NAMES, "b"])
    assert words in str(raised.value)


def test_joined_letters_are_no_parameter_among_a_papers_spellings():
    with pytest.raises(InputError, match=r"Write b\*t"):
        parse("p_j(1 + bt)", "It")
    assert parse("p*(1 + bt)", "It").names == {"p", "bt"}


@pytest.mark.parametrize("name", ["p_j", "b_j", "α_j", "p_i", "r_j", "ln", "log10", "r²", "pⱼ", "e", "Max"])
def test_a_declared_parameter_means_itself(name):
    law = f"p + {name}^2"
    instance = Instance(basic_times=[6], law=law, parameters={name: 5})
    assert evaluate(instance, [0])[0].duration == 31
    assert (instance.law, dict(instance.parameters)) == (law, {name: 5})
    assert law_from(law, declared=[name]).parameters == [name]


def test_a_law_is_stored_as_it_was_typed():
    instance = Instance(basic_times=[6, 4], law="p_j(1 + log10(r)) + b_j t", parameters={"b": [1, 2]})
    copy = pickle.loads(pickle.dumps(instance))
    assert copy.law == "p_j(1 + log10(r)) + b_j t"
    assert evaluate(copy, [0, 1])[1].duration == pytest.approx(4 * (1 + math.log10(2)) + 12)


def test_a_logarithm_is_whole_at_a_power_of_its_base():
    instance = Instance(basic_times=[1000, 8, 0.001], law="(log10(p) == 3) + 10*ceil(log2(p) + 10)")
    assert [row.duration for row in evaluate(instance, [0, 1, 2])] == [201, 130, 10]


def test_a_caller_gives_its_own_advice_for_an_unknown_name():
    with pytest.raises(InputError, match=r"Put limit in the law\.\n") as raised:
        parse("p * limit", "The key", ["p"], advice=lambda name: f"Put {name} in the law.")
    assert "--set" not in str(raised.value)
