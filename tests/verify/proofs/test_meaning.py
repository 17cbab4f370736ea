"""What a claim is about: no instance, trivial ones, keys that cannot be separated, and papers' spellings."""

import re

import pytest

from celadon import InputError, Instance, prove
from celadon.verify.proofs import deciding, witnesses
from celadon.verify.proofs.conjecture import Conjecture
from celadon.verify.proofs.ranking import order_for


def conjecture(key, law="p", where=()):
    return Conjecture.checked(key, law, "sumC", (), where, (), (), {})


@pytest.mark.parametrize(
    "where",
    [
        "2 * p > total",
        "p > total / n",
        "p < total / n",
        "p > total / 4 and n >= 4",
        "total < 2 and p >= 1",
        "3 < n < 4",
        "p == 0.4 * total and p > 0",
        "n == 1",
    ],
)
def test_conditions_that_no_two_jobs_meet_are_refused(where):
    with pytest.raises(InputError, match="no instance of two jobs or more"):
        prove("-p", law="p", objective="sumC", where=where)


@pytest.mark.parametrize(("law", "where"), [("1 - r", ()), ("4 - r", "n >= 5")])
def test_a_law_that_fails_in_some_position_is_refused(law, where):
    with pytest.raises(InputError, match="never gives a duration"):
        prove("p", law=law, where=where)


def test_an_equality_that_the_search_cannot_meet_gets_advice():
    proof = prove("p", law="p", where="exp(p) == 3", samples=5)
    assert (proof.verdict, "a name alone" in proof.note) == ("undecided", True)


def test_rounding_makes_no_witness():
    assert not witnesses.look_for_instances(conjecture("p", where="2 * p > total"), 2).has_instance
    assert witnesses.look_for_instances(conjecture("p", where="2 * p >= total"), 2).has_instance


@pytest.mark.parametrize(
    "where",
    [
        "3 * a == -1",
        "a == log2(0.8)",
        "a < 0 and w == sqrt(p + 2)",
        "a < 0 and n >= 12 and exp(p) > 5",
        "a < 0 and 3 * p > total",
    ],
)
def test_narrow_conditions_are_still_met(where):
    proof = prove("p", law="p * r**a", where=where)
    assert (proof.verdict, proof.note) == ("proved", None)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"law": "p * r**a", "where": "p <= 0"}, "every duration is 0"),
        ({"law": "p * (1.5 - r)"}, "every duration is 0"),
        ({"law": "p"}, "all orders have the same makespan"),
        ({"law": "p", "objective": "sumC", "agreeable": "p"}, "all orders have the same total completion"),
        ({"law": "p * (1 + t)", "objective": "sumwC", "where": "w == 0"}, "trivial"),
    ],
)
def test_trivial_instances_are_pointed_out(settings, words):
    proof = prove("-p", **settings)
    assert proof.verdict == "proved"
    assert words in proof.to_dict()["note"]
    assert words in proof._repr_html_()


def test_the_headline_claims_no_more_jobs_than_the_conditions_allow(cli):
    lines = cli(
        "prove", "--law=p", "--objective=sumC", "--sort-by=p", "--where=2*p >= total"
    ).out.splitlines()
    assert lines[0] == "proved, for every number of jobs that the conditions allow."
    assert "only trivial instances" in lines[1]


@pytest.mark.parametrize(
    ("key", "where", "times", "order"),
    [
        ("1 - exp(-p)", (), [3, 2], [1, 0]),
        ("1 - exp(-p)", (), [9000, 8000], None),
        ("1 - exp(-p)", (), [9000, 9000], [0, 1]),
        ("-1 / exp(-p)", (), [9000, 8000], [0, 1]),  # the divisors are tiny, and not 0
        ("1 / exp(-p)", (), [9000, 8000], [1, 0]),
        ("p", "1 - exp(-p) >= 1", [9000, 8000], None),
    ],
)
def test_numbers_that_cannot_be_separated_are_not_equal(key, where, times, order):
    assert order_for(conjecture(key, where=where), Instance([0, 0], basic_times=times, law="p")) == order


def test_a_key_that_rises_too_slowly_to_see_refutes_nothing():
    assert prove("1 - exp(-p)", law="p", objective="sumC", where="p > 7000", samples=5).verdict != "refuted"


def test_a_time_out_is_not_blamed_on_the_key(monkeypatch):
    asked = deciding._asked
    monkeypatch.setattr(
        deciding, "_asked", lambda text, *rest: asked(text, *rest) if "at.t" in text else ("unknown", {}, 0)
    )
    assert prove("p", law="p", objective="sumC").verdict == "proved"
    proof = prove("p - 1 / (1 + p)", law="p", objective="sumC", samples=5)
    assert (proof.verdict, proof.steps[-1].outcome) == ("held", "timed out")
    assert "--time-limit" in proof.note


@pytest.mark.parametrize(
    ("key", "law", "where", "verdict", "own"),
    [
        ("p_j", "p_j r²", (), "refuted", []),
        ("-p_j²", "p_j r²", (), "proved", []),
        ("p", "p_j + b_j t", "b_j > 0", "refuted", ["b"]),
        ("p_j / b_j", "p_j + b_j t", "b > 0", "proved", ["b"]),
        ("p", "p_j r^{a_j}", "a_j ≤ 0", "refuted", ["a_j"]),
        ("p_j / α_j", "p_j + α_j t", (), "proved", []),
        ("2p", "p max{r^a, 2M} / (1 + ln(2))", "2a ≤ 0", "proved", []),
        ("p", "p e^{-r}", (), "proved", []),
        ("p", "p * e**r", "0 < e < 1", "proved", []),
    ],
)
def test_papers_spellings(key, law, where, verdict, own):
    proof = prove(key, law=law, where=where, samples=5)
    assert (proof.verdict, re.findall(r"its own (\w+)", " ".join(proof.scope))) == (verdict, own)


def test_a_name_means_the_same_in_every_formula():
    with pytest.raises(InputError, match="α_j would mean rate in one formula and α in another"):
        prove("p / α_j", law="α*p + α_j*t")


@pytest.mark.parametrize(
    "arguments",
    [
        ["--where", "w == k*p"],
        ["--agreeable", "k"],
        ["--per-job", "a"],
        ["--shared", "p"],
        ["--agreeable", "log(p)"],
        ["--where", "p > A * total", "--threshold", "A=0.5:0.9"],
    ],
)
def test_errors_advise_only_what_prove_has(cli, arguments):
    outcome = cli("prove", "--law", "p * r**a", "--sort-by", "p", *arguments)
    assert outcome.status == 2
    assert set(re.findall(r"--[a-z-]+", outcome.err)) <= set(
        re.findall(r"--[a-z-]+", cli("prove", "--help").out)
    )
    assert not re.search("sampler|column|learning index", outcome.err)
