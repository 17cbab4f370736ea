import pytest

from celadon import (
    InputError,
    Instance,
    agl1,
    evaluate,
    find_threshold,
    lgr,
    rule_claim,
    schedule_claim,
    solve,
    verify_claim,
)
from celadon.verify.paper.shapes import is_v_shaped, rates_in


def has_v_shape(instance, order):
    return is_v_shaped(rates_in(instance, order))


def agl1_up_to(limit, within=1):
    return rule_claim(agl1, lambda instance: instance.learning_index <= limit, within=within)


def v_shape_up_to(limit):
    return schedule_claim(
        has_v_shape, lambda instance: len(instance) == 5 and instance.learning_index <= limit
    )


def test_agl1_is_optimal_up_to_minus_one():
    found = find_threshold(agl1_up_to, -2, -0.1, samples=200)
    assert (found.last_held, found.first_refuted) == (-1, -0.999)
    assert -1 < found.counterexample.learning_index <= -0.999


@pytest.mark.slow
def test_the_v_shape_at_five_jobs():
    found = find_threshold(v_shape_up_to, -0.7, -0.1, tolerance=0.005, samples=600)
    assert -0.46832 < found.first_refuted < -0.4583
    assert not has_v_shape(found.counterexample, solve(found.counterexample, "enumerate").order)


def test_no_value_holds_that_a_counterexample_in_hand_refutes():
    found = find_threshold(lambda limit: agl1_up_to(limit, within=1.01), -1.5, -0.5, samples=200)
    instance = found.counterexample
    assert evaluate(instance, agl1(instance)).value > 1.01 * solve(instance).value
    assert found.last_held < instance.learning_index <= found.first_refuted
    assert found.last_held < -0.98


def test_either_end_may_be_the_safe_one():
    def at(ratio):
        return rule_claim(lgr, lambda instance: instance == one, within=ratio, sampler=lambda rng: one)

    one = Instance([9, 8, 5, 3, 0.1], learning_index=-0.8)
    found, ratio = find_threshold(at, 1, 3, samples=3), solve(one, "lgr").value / solve(one).value
    assert found.first_refuted < ratio <= found.last_held == pytest.approx(found.first_refuted + 0.001)


def test_ranges_without_a_threshold():
    assert find_threshold(agl1_up_to, -3, -1.2, samples=30).first_refuted is None
    refuted = find_threshold(agl1_up_to, -0.8, -0.2, samples=30)
    assert (refuted.last_held, refuted.first_refuted) == (None, -0.8)
    for arguments, words in (((agl1_up_to, 0, -1), "least value"), ((float, -1, 0), "must return a Claim")):
        with pytest.raises(InputError, match=words):
            find_threshold(*arguments)


def test_the_worst_ratio_is_sought_and_shown():
    """It lies in a corner of the condition, where no sample falls."""
    claim = rule_claim(lgr, lambda x: len(x) == 3 and x.learning_index >= -2 and x.rates.max() <= 1, within=9)
    report = verify_claim(claim, samples=400)
    worst = Instance([1, 1, 0], learning_index=-2)
    for instance, tolerance in ((report.worst_instance, 1e-12), (worst, 2e-3)):
        ratio = solve(instance, "lgr").value / solve(instance).value
        assert report.worst_ratio[0] == pytest.approx(ratio, rel=tolerance)


def test_the_commands(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from celadon import *\n"
        "at = lambda limit: rule_claim(agl1, lambda x: x.learning_index <= limit)\n"
        "claim = at(-0.5)\n"
    )
    outcome = cli("threshold", "mine.py:at", "--range", -2, 0, "--tolerance", 0.1, "--samples", 60)
    assert outcome.out.startswith("held with the value at -1\nrefuted with the value at -0.9, by 3 jobs")
    outcome = cli("verify", "mine.py:claim", "--samples", 60)
    assert (outcome.status, "NOT AS EXPECTED" in outcome.out, "held" in outcome.out) == (1, False, False)
    rule = "prove", "--law", "p * r**a", "--sort-by", "p", "--where", "a <= A", "--samples", 10
    record = cli(*rule, "--threshold", "A=0:1", "--tolerance", 0.25, "--json").json
    assert (record["last_held"], record["first_refuted"]) == (0, 0.25)
