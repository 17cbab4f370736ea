"""Each theorem beyond the paper holds, and fails just beyond its threshold."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from flint import fmpq

from celadon import Instance, lgr, verify_claim
from celadon.heuristics.theory.structure import Theorems
from celadon.heuristics.theory.turning_times import Turning
from celadon.verify.claims.checks import check_ratio, check_rule
from celadon.verify.paper import beyond, constant
from celadon.verify.paper.statements import CLAIMS, DEFAULT_CLAIMS

NAMES = list(beyond.claims_beyond())


@pytest.mark.parametrize("name", NAMES)
def test_holds(name):
    report = verify_claim(name, samples=120)
    assert (report.verdict, report.proof, name in DEFAULT_CLAIMS) == ("held", "docs/theorems.md", False)


def exponent(instance):
    return -instance.learning_index


def nearly_theorem_r(instance):
    b = exponent(instance)
    return b < 0.8 and instance.rates.min() >= 0.99 * ((1 / (4**b - 3**b) - 1) * 2**b - 1)


MUTANTS = {
    "theorem-a": {"precondition": lambda x: len(x) == 5 and exponent(x) >= 0.466},  # for 0.46832
    "theorem-b": {
        "precondition": lambda x: x.rates.min() >= 0.8 * beyond.rate_for_theorem_b(exponent(x)),
        "sampler": partial(
            beyond.barely_late, small_rate=lambda b: 0.8 * beyond.rate_for_theorem_b(b), exponents=(0.02, 0.3)
        ),
    },
    "theorem-c": {
        "precondition": lambda x: Turning(x).lgr_leads.max(initial=0) <= 1e-4,
        "check": partial(check_rule, rule=lgr),
    },
    "theorem-d": {"check": lambda x: beyond.ascends_from(x, max(Theorems(x).ascent[0] - 1, 3))},
    "theorem-e": {"check": partial(beyond.within_theorem_e, share=0.99)},
    "theorem-f": {"check": lambda x: beyond.ascends_from(x, max(beyond.longest_arm(x) + 1, 3))},
    "theorem-g": {"check": lambda x: beyond.ends_with_the_larger(x, max(beyond.jobs_in_question(x) - 1, 3))},
    "theorem-r": {"precondition": nearly_theorem_r},
}


@pytest.mark.parametrize("name", MUTANTS)
def test_a_mutant_is_refuted(name):
    report = verify_claim(replace(CLAIMS[name], **MUTANTS[name]), samples=150)
    assert (report.verdict, report.proof) == ("refuted", None)


def test_no_constant_below_1_066_is_true():
    instance = Instance([2, *[1.2952] * 10, *[1.2] * 10], learning_index=-0.9999)
    mutant = partial(check_ratio, rule=lgr, bound=lambda _: fmpq(1066, 1000))
    assert verify_claim("theorem-e-constant", instance=instance).verdict == "held"
    assert (
        verify_claim(replace(CLAIMS["theorem-e-constant"], check=mutant), instance=instance).verdict
        == "refuted"
    )


def test_the_boxes_fail_where_they_must():
    assert constant.boxes_that_prove(1.075, most_jobs=25) > 100
    assert constant.boxes_that_prove(1.06, most_jobs=21) is None


def test_a_box_bounds_each_instance_in_it():
    rng = np.random.default_rng(0)
    for _ in range(200):
        size, (b_range, x_range) = (
            int(rng.integers(3, 40)),
            np.sort(rng.random((2, 2)) ** rng.choice([1, 0.2])),
        )
        b, x = rng.uniform(*b_range), rng.uniform(*x_range)
        rates = x / (1 - x) + np.linspace(0, 2**b / size, size - 1)
        [bound] = constant.log_ratios_within(constant.Boxes(*np.array([[size, *b_range, *x_range]]).T))
        assert Turning(Instance([1e9, *rates], learning_index=-b)).log_lgr_ratio() <= bound + 1e-9


def test_verify_shows_which_claims_have_a_written_proof(cli):
    listed = {entry["id"]: entry["proof"] for entry in cli("verify", "--list", "--json").json["claims"]}
    assert [listed[name] for name in ("theorem-4", "theorem-4-repaired", "theorem-2")] == [
        None,
        "docs/theorems.md",
        "the preprint",
    ]
    assert "the preprint" in cli("verify", "theorem-2", "--samples", 5).out
