"""Claims with setups, typed objectives and constraints."""

from itertools import permutations

import pytest

from celadon import (
    Instance,
    generate,
    rule_claim,
    schedule_claim,
    shortest_first,
    verify_claim,
)
from celadon.model.numbers.balls import precision, to_float
from celadon.model.problem.exact import Exact
from celadon.verify.claims.oracle import NoSchedule, Oracle
from celadon.verify.claims.ties import Ties
from celadon.verify.paper.statements import CLAIMS

from twists import Definition, less, twisted_instance


def test_oracle_finds_exactly_the_optimal_orders():
    settled_at_once = infeasible = 0
    for seed in range(150):
        instance = twisted_instance(seed, 2 + seed % 3)
        oracle, values = Oracle(instance), Definition(instance).values()
        if not values:
            with pytest.raises(NoSchedule):
                oracle.optima()
            infeasible += 1
            continue
        expected = {
            oracle.canonical(order) for order in values if not less(min(values.values()), values[order])
        }
        contest = next(each for each in oracle.optima() if each.is_settled)
        assert set(contest.values) == expected, instance
        settled_at_once += contest.can_refute
    assert infeasible > 5
    assert settled_at_once > 0.9 * (150 - infeasible)


def test_orders_share_a_signature_only_if_they_tie():
    for seed in range(150):
        instance = twisted_instance(seed, 4)
        definition, values = Definition(instance), {}
        with precision(128):
            ties = Ties(Exact(instance))
            for order in permutations(range(4)):
                value, signature = definition.value(order), ties.signature(order)
                first = values.setdefault(signature, value)
                assert not less(*sorted((first, value))), instance
                assert to_float(ties.values[signature]) == pytest.approx(float(value), abs=1e-25), instance


def test_every_optimum_is_decided_though_balls_tie():
    formulas = {"law": "p * (1 + before(log(p)))**a", "objective": "sum(mine * C**2)", "learning_index": -0.3}
    instance = Instance(basic_times=[5, 7, 9, 8], parameters={"mine": [1, 1, 0, 0]}, **formulas)
    claim = schedule_claim(lambda _, order: order[-1] == 2, scope="every")
    assert verify_claim(claim, instance=instance).verdict == "refuted"


def test_a_true_claim_holds():
    formulas = {"objective": "sum(C**2)", "law": "p * r**a", "setup": "b * before(duration)"}
    report = verify_claim(rule_claim(shortest_first, **formulas, parameters={"b": (0, 1)}), samples=40)
    assert (report.verdict, report.varied) == ("held", ("basic_times", "learning_index", "parameters.b"))
    assert report.claim.statement.endswith("under the law p * r**a with the setup b * before(duration).")


@pytest.mark.parametrize(
    "formulas",
    [
        {"objective": "sum(w * C**2)"},
        {"objective": "max(C - release)", "law": "p"},
        pytest.param({"law": "p * (1 + before(duration))**a"}, marks=pytest.mark.slow),
        {
            "law": "p",
            "setup": "3 if r > 1 and family != previous(family) else 0",
            "job_parameters": {"family": {1, 2}},
        },
        {
            "law": "p",
            "objective": "sumC",
            "subject_to": "sum(mine * C) <= 50",
            "job_parameters": {"mine": {0, 1}},
        },
    ],
)
def test_a_false_claim_is_refuted_by_few_jobs(formulas):
    instance = verify_claim(rule_claim(shortest_first, **formulas), samples=60).counterexample
    values, order = Definition(instance).values(), tuple(shortest_first(instance).tolist())
    assert values
    assert order not in values or values[order] > min(values.values())
    assert len(instance) <= 3
    for name, choices in formulas.get("job_parameters", {}).items():
        assert set(instance.parameters[name]) <= choices


def named_chains(rng):
    times, names = rng.uniform(1, 9, 5), list("abcde")
    return Instance(basic_times=times, law="p", jobs=names, precedences=[names[:2], names[2:4]])


def with_deadlines(rng):
    return next(generate("field-none", 5, law="p", deadlines=(0, 0.5), seed=int(rng.integers(10**9))))


@pytest.mark.parametrize("within", [1, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("sampler", "words"), [(named_chains, "must go before"), (with_deadlines, "deadline")]
)
def test_an_infeasible_order_refutes(sampler, words, within):
    report = verify_claim(rule_claim(shortest_first, sampler=sampler, within=within), samples=10)
    definition = Definition(report.counterexample)
    assert len(report.counterexample) == 2
    assert definition.values()
    assert definition.broken(shortest_first(report.counterexample).tolist())
    assert words in report.facts()["violation"]


@pytest.mark.parametrize(("deadline", "verdict"), [("0.3", "held"), ("0.29999999999999999999", "refuted")])
def test_a_deadline_that_is_met_exactly_is_met(deadline, verdict):
    instance = Instance(basic_times=[0.1, 0.2], deadlines=[1, deadline], law="p")
    assert verify_claim(rule_claim(shortest_first), instance=instance).verdict == verdict


def test_the_rule_is_not_asked_where_no_schedule_is_feasible():
    instance = Instance(basic_times=[1, 2], deadlines=[2, 2], law="p")
    report = verify_claim(rule_claim(lambda _: 1 / 0), instance=instance)
    assert (report.verdict, report.rejected) == ("undecided", 1)
    assert "no feasible schedule" in report.note


def test_a_claim_is_made_of_its_own_formulas_alone():
    claim = rule_claim(shortest_first, objective="sum(C**2)", law="p")
    for changes, checked in [
        ({}, 1),
        ({"setup": 1}, 0),
        ({"objective": "-sum(C)"}, 0),
        ({"deadlines": [3, 2]}, 0),
    ]:
        instance = Instance(basic_times=[1, 2], **{"law": "p", "objective": "sum(C**2)"} | changes)
        assert verify_claim(claim, instance=instance).checked == checked


def test_values_beyond_a_double_do_not_end_the_search():
    def sampler(rng):
        return Instance(basic_times=rng.uniform(100, 600, 4), law="p", objective="-sum(exp(-3 * C))")

    report = verify_claim(rule_claim(shortest_first, sampler=sampler), samples=20)
    assert report.verdict == "held"
    assert "outside the range" in report.note


@pytest.mark.slow
def test_threshold(cli, tmp_path):
    """Short jobs go first if a later finish costs more, which it does from k = 0 on."""
    (tmp_path / "mine.py").write_text(
        "from celadon import *\n"
        "def from_(least):\n"
        "    return rule_claim(\n"
        "        shortest_first, lambda each: each.parameters['k'] >= least, objective='sum(C**k)',\n"
        "        law='p', setup='0.05 * before(duration)', parameters={'k': (-1, 1)})\n"
    )
    found = cli(
        "threshold", "mine.py:from_", "--range", -0.5, 0.5, "--tolerance", 0.25, "--samples", 15, "--json"
    )
    assert (found.json["last_held"], found.json["first_refuted"]) == (0, -0.25)


@pytest.mark.parametrize(
    "twist", [{"deadlines": [99] * 4}, {"precedences": [[4, 1]]}, {"setup": 1}, {"subject_to": "sum(C) >= 1"}]
)
def test_the_built_in_claims_say_nothing_about_a_twist(twist):
    for others in ({"learning_index": -0.3}, {"learning_index": 0, "objective": "sumC"}):
        instance = Instance([4, 3, 2, 1], **others, **twist)
        assert {verify_claim(name, instance=instance).rejected for name in CLAIMS} == {1}
