import copy
import math

import numpy as np
import pytest

from celadon import InputError, Instance, check_result, evaluate, generate, solve
from celadon.exact.convex import witness
from celadon.model.certificate import digest

from support import THEOREM_4, assert_honest, random_instance

[HARD] = generate("wide", 12, learning_rate=0.9, seed=1)


@pytest.fixture
def record():
    return solve(HARD, certificate=True).to_dict()


@pytest.mark.parametrize("seed", range(60))
def test_certificates_verify_and_their_bounds_hold(seed):
    instance = random_instance(seed, 1 + seed % 13)
    result, optimum = (
        solve(instance, ["auto", "lgr", "bounded"][seed % 3], certificate=True),
        solve(instance, "dp").log_makespan,
    )
    check = check_result(result)
    assert check.valid, check.problems
    assert_honest(result, optimum)
    assert check.log_verified_bound <= optimum + 1e-13 * (1 + abs(optimum))
    assert check.log_verified_bound == pytest.approx(result.certificate["log_bound"], abs=1e-9)


def test_certificate_leaves_a_rules_order_alone():
    assert solve(HARD, "lgr", certificate=True).order == solve(HARD, "lgr").order


def test_certificate_comes_even_without_time():
    assert check_result(solve(HARD, "bounded", certificate=True, time_limit=1e-9)).verified_gap < 1


def test_search_that_is_not_covered_is_said_plainly(record):
    check = check_result(record)
    assert (check.valid, record["status"], check.optimality_verified, check.bound_verified) == (
        True,
        "optimal",
        False,
        False,
    )
    assert "does NOT cover" in check.summary
    del record["certificate"]
    assert check_result(record).verified_gap is None


def with_bound(record, log_bound):
    gap = max(-math.expm1(log_bound - record["log_makespan"]), 0.0)
    status = "optimal" if gap <= 1e-9 else "feasible"
    return record | {
        "log_lower_bound": log_bound,
        "lower_bound": math.exp(log_bound),
        "gap": gap,
        "status": status,
    }


ALTERATIONS = {
    "sequence": lambda r: r | {"sequence": r["sequence"][:-2] + r["sequence"][:-3:-1]},
    "no permutation": lambda r: r | {"sequence": r["sequence"][1:]},
    "makespan": lambda r: r | {"makespan": r["makespan"] * (1 - 1e-9)},
    "log makespan": lambda r: r | {"log_makespan": r["log_makespan"] - 1e-9},
    "bound": lambda r: r | {"lower_bound": r["lower_bound"] * (1 + 1e-9)},
    "bound, consistently": lambda r: with_bound(r, r["log_makespan"]),
    "status": lambda r: r | {"status": "feasible"},
    "learning": lambda r: r | {"instance": r["instance"] | {"learning_rate": 0.89}},
    "first rate": lambda r: (
        r | {"instance": r["instance"] | {"rates": [x + (x == HARD.rates.max()) for x in HARD.rates]}}
    ),
    "certificate's bound": lambda r: r | {"certificate": r["certificate"] | {"log_bound": r["log_makespan"]}},
    "weights": lambda r: r | {"certificate": r["certificate"] | {"weights": [-1.0] + [1.0] * 11}},
    "too few duals": lambda r: r | {"certificate": r["certificate"] | {"job_duals": [0.0]}},
    "text for a number": lambda r: r | {"log_lower_bound": "high"},
}


@pytest.mark.parametrize("name", ALTERATIONS)
def test_altered_result_is_rejected(record, name):
    assert not check_result(ALTERATIONS[name](record)).valid


def test_false_optimum_with_a_fresh_digest_is_still_caught():
    record = solve(THEOREM_4, "agl3", certificate=True).to_dict()
    record = with_bound(record, record["log_makespan"])
    record["certificate"]["digest"] = digest(
        THEOREM_4, record["sequence"], record["log_makespan"], record["log_makespan"]
    )
    assert "lower bound is false" in check_result(record).problems[0]


@pytest.mark.parametrize("seed", range(60))
def test_altered_duals_never_verify_too_much(record, seed):
    rng, altered = np.random.default_rng(seed), copy.deepcopy(record)
    certificate, scale = altered["certificate"], 10.0 ** rng.choice([-9, -6, -3, -1, 0, 3, 300])
    key = ["position_duals", "job_duals", "weights"][seed % 3]
    certificate[key] = (np.array(certificate[key]) + scale * rng.random(12) * (rng.random(12) < 0.5)).tolist()
    assert check_result(altered).log_verified_bound <= record["log_makespan"]


def test_newer_certificate_is_refused(record):
    with pytest.raises(InputError, match="Upgrade"):
        check_result(record | {"certificate": record["certificate"] | {"version": 2}})


def test_command(cli, tmp_path):
    text = cli("solve", "--rates", "0.42,0.15,0.9", "--learning-rate", "80", "--certificate", "--json").out
    (tmp_path / "good.json").write_text(text)
    (tmp_path / "bad.json").write_text(text.replace("0.15", "0.16"))
    good, bad = cli("check", "good.json", "--json"), cli("check", "bad.json", "--json")
    assert (good.status, good.json["valid"], bad.status, bad.json["valid"]) == (0, True, 1, False)
    assert good.json["verified_gap"] < 1e-9
    low, high = map(float, good.json["makespan"])
    assert (
        low
        <= high
        == pytest.approx(evaluate(Instance([0.42, 0.15, 0.9], learning_rate=0.8), [2, 0, 1]).makespan)
    )


@pytest.mark.parametrize("method", ["bounded", "cpsat", "dp"])
def test_certificate_costs_one_convex_bound_of_the_whole_instance(method, monkeypatch):
    calls, frank_wolfe = [], witness.frank_wolfe
    monkeypatch.setattr(
        witness, "frank_wolfe", lambda *args, **options: calls.append(1) or frank_wolfe(*args, **options)
    )
    [instance] = generate("small", 20, learning_rate=0.9)
    assert check_result(solve(instance, method, certificate=True)).optimality_verified
    assert len(calls) == 1
