import itertools
from collections import Counter

import numpy as np
import pytest
import z3
from flint import arb, fmpq

from celadon import InputError, evaluate, prove, solve
from celadon.model.formulas.exactly import value_of
from celadon.model.formulas.parsing import parse
from celadon.model.numbers.balls import precision
from celadon.verify.proofs import deciding, facts, query
from celadon.verify.proofs.conjecture import Conjecture

from conjectures import known_rules, trial

RULES = known_rules()


@pytest.mark.parametrize("name", RULES)
def test_known_rules_are_proved(name):
    assert len(RULES) >= 15
    assert prove(**RULES[name]).verdict == "proved"


def weakenings(rule):
    """With its keys reversed, and with each condition or further key dropped."""
    key, *others = (f"-({each})" for each in (rule["sort_by"], *rule["agreeable"]))
    yield rule | {
        "sort_by": key,
        "agreeable": others,
        "where": [*rule["where"], "p > 0", "w > 0", "rate > 0"],
    }
    for part in ("where", "agreeable"):
        for dropped in rule[part]:
            yield rule | {part: [each for each in rule[part] if each != dropped]}


# With the law defined in every order, these stay true without a condition on A or on B.
STILL_TRUE = {"proportional deterioration": 2}


@pytest.mark.parametrize("name", RULES)
@pytest.mark.slow
def test_a_weakened_rule_is_refuted_by_few_jobs(name):
    proofs = [prove(**each, samples=10) for each in weakenings(RULES[name])]
    refuted = [proof for proof in proofs if proof.verdict == "refuted"]
    assert len(proofs) - len(refuted) == STILL_TRUE.get(name, 0), proofs
    for proof in refuted:
        instance, claimed = proof.counterexample, proof.report.evidence["claimed"]["sequence"]
        least = min(evaluate(instance, order).value for order in itertools.permutations(instance.jobs))
        assert len(instance) <= 5
        assert evaluate(instance, claimed).value > least


def test_a_law_that_is_not_monotone():
    proof = prove("p", law="p * (1 + t)**a", where="a <= 0", samples=10)
    assert [step.outcome for step in proof.steps] == ["proved", "fails"]
    assert len(proof.counterexample) == 3
    assert solve(proof.counterexample, "shortest-first").value > solve(proof.counterexample).value


def test_the_search_refutes_nothing_that_is_proved():
    outcomes = Counter(map(trial, range(6)))
    assert set(outcomes) <= {"proved", "not proved", "refused"}
    assert outcomes["proved"] >= 2


def test_a_false_fact_would_be_noticed(monkeypatch):
    false = facts.Fact(facts.BY_BASE, facts.Tier.SIGN, "0 < x <= y", "fx >= fy")
    monkeypatch.setattr(query, "FACTS", (false,))
    conjecture = Conjecture.checked("p", "p * r**a", None, (), (), (), (), {})
    monkeypatch.setattr("conjectures.random_conjecture", lambda _: conjecture)
    assert trial(0).startswith("Under the law")


def points(rng):
    edges = [0, 0, 1, 1, -1, 2, 0.5, 3]
    numbers = [
        rng.choice(edges) if rng.random() < 0.4 else rng.normal() * 10 ** rng.uniform(-2, 1) for _ in range(4)
    ]
    k, *arguments = (fmpq(round(1000 * each), 1000) for each in numbers)
    arguments = list(map(abs, arguments)) if rng.random() < 0.6 else arguments
    x, y, z = sorted(arguments) if rng.random() < 0.7 else arguments
    return {"k": k, "x": x, "y": x + 1 if rng.random() < 0.1 else y, "z": z}


def computed(tree, numbers):
    return value_of(tree, lambda node: numbers.get(node.name))


@pytest.mark.parametrize("fact", facts.FACTS, ids=lambda fact: fact.words)
def test_each_fact_holds_in_balls_over_its_range(fact):
    rng, function, (premise, conclusion), tried = (
        np.random.default_rng(0),
        parse(fact.function, ""),
        fact.trees,
        0,
    )
    with precision(8192):
        while tried < 60:
            numbers = points(rng)
            if computed(premise, numbers) == 1:
                used = facts.ARGUMENTS[: fact.arity]
                values = {f"f{name}": computed(function, numbers | {"x": numbers[name]}) for name in used}
                assert computed(conclusion, numbers | values) == 1, numbers
                tried += 1
        anchor, value = facts.ANCHORS[fact.function]
        assert arb(computed(function, {"x": fmpq(anchor), "k": fmpq(7, 3)})) == value


def test_a_time_out_is_no_proof(monkeypatch):
    asked = deciding._asked
    monkeypatch.setattr(
        deciding,
        "_asked",
        lambda text, *rest: ("unknown", {}, 0) if "at.later" in text else asked(text, *rest),
    )
    proof = prove("p", law="p * r**a", where="a <= 0", samples=5)
    assert (proof.verdict, [step.outcome for step in proof.steps]) == ("held", ["proved", "timed out"])
    with pytest.raises(ValueError, match="no argument"):
        proof.argument()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"where": ["a <= -1", "a > 0"]}, "contradict each other"),
        ({"where": "p < 0"}, "contradict each other"),
        ({"where": "exp(a) < a"}, "contradict each other"),
        ({"law": "-1 - p"}, "never gives a duration"),
        ({"sort_by": "1 + p / w"}, "may divide by 0"),
        ({"sort_by": "log(p)"}, "not shown to be defined"),
        ({"sort_by": "p * r"}, "depends on the order"),
        ({"where": "t > 1"}, "depends on the order"),
        ({"where": "a"}, "compares nothing"),
        ({"where": "rat > 0"}, 'Did you mean "rate"'),
        ({"per_job": "x"}, "no parameter of the law"),
        ({"sort_by": None}, "Give a formula as text"),
    ],
)
def test_what_has_no_meaning_is_an_error(settings, words):
    with pytest.raises(InputError, match=words):
        prove(**{"sort_by": "p"} | settings)


def test_conditions_that_only_seem_possible_prove_nothing():
    assert prove("p", law="p", where="exp(p) < 1 + p + p**2/9 and p > 3", samples=5).verdict == "undecided"


def test_whose_a_parameter_is():
    settings = {"law": "p + b*t", "where": "b > 0", "samples": 10}
    assert [prove("p", **settings).verdict, prove("p", per_job="b", **settings).verdict] == [
        "proved",
        "refuted",
    ]
    assert "Each job has its own b." in prove("p / b", **settings).scope
    assert "All jobs share b." in prove("p / b", shared="b", **settings).scope
    assert prove("p", law="p * (pi + β + value)**r", where="0 < pi + β + value < 1").verdict == "proved"


def test_equalities_and_ties():
    assert prove("-rate", where=["p == 1", "-0.3 <= a <= -0.2"], samples=20).counterexample.p0 == 1
    assert "tie in every key" in prove("p", law="p", objective="sumwC", where="p == 1 / 4", samples=10).note


def test_the_command(cli, tmp_path):
    claim = (
        "prove",
        "--law",
        "p * (1 + done)**a",
        "--objective",
        "sumwC",
        "--sort-by",
        "p",
        "--where",
        "a <= 0",
    )
    outcome = cli(*claim, "--agreeable=-w", "--smt", "queries.smt2")
    assert outcome.status == 0
    assert "for f(x) = x**k" in outcome.out
    script = (tmp_path / "queries.smt2").read_text()
    assert z3.Z3_eval_smtlib2_string(z3.main_ctx().ref(), script).split() == ["unsat"] * 3
    outcome = cli(*claim, "--json", "--samples", 10)
    assert (outcome.status, outcome.json["verdict"], len(outcome.json["counterexample"]["rates"])) == (
        1,
        "refuted",
        2,
    )
    outcome = cli(
        "prove",
        "--sort-by",
        "-rate",
        "--where",
        "p == 1 and -0.001 <= a < 0 and rate < 1 and n < 6 and start < 2",
        "--samples",
        10,
    )
    assert (outcome.status, outcome.out.split(":")[0]) == (0, "held")
    assert "NOT SHOWN" in outcome.out
