import copy
import json
import math

import numpy as np
import pytest

from celadon import InputError, Instance, Result, check_result, evaluate, generate, solve, truth
from celadon.model.answer.certificate import digest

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
    assert check.log_verified_bound >= result.certificate["log_bound"] - 1e-9
    assert check.bound_verified


def test_certificate_leaves_a_rules_order_alone():
    assert solve(HARD, "lgr", certificate=True).order == solve(HARD, "lgr").order


def test_certificate_comes_even_without_time():
    assert check_result(solve(HARD, "bounded", certificate=True, time_limit=1e-9)).verified_gap < 1


def test_what_is_not_verified_is_said_plainly():
    [instance] = generate("wide", 30, learning_rate=0.9, seed=1)
    record = solve(instance, certificate=True).to_dict()
    assert check_result(record).optimality_verified
    version_1 = {key: value for key, value in record["certificate"].items() if key != "nodes"} | {
        "version": 1
    }
    checks = {
        "no_certificate": check_result(record | {"certificate": version_1}),
        "time_limit": check_result(record, time_limit=1e-9),
        "memory_limit": check_result(record, memory_limit=1e-4),
    }
    for reason, check in checks.items():
        assert (check.valid, check.optimality_verified, check.bound_verified) == (True, False, False)
        assert (check.stopped_by, "NOT verified" in check.summary) == (reason, True)
    assert checks["no_certificate"].log_verified_bound == pytest.approx(version_1["log_bound"], abs=1e-9)
    assert check_result(record | {"certificate": None}).verified_by == "a bound on each term of the makespan"


def test_ctrl_c_ends_a_check_that_shows_progress():
    def interrupt(share):
        raise KeyboardInterrupt

    [instance] = generate("field-small", 19, learning_rate=0.9, objective="sumwT")
    with pytest.raises(KeyboardInterrupt):
        check_result(solve(instance, "bounded"), interrupt)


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
    "bound, consistently": lambda r: with_bound(r, r["log_makespan"] - 0.01),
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
        check_result(record | {"certificate": record["certificate"] | {"version": 3}})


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


@pytest.mark.parametrize("method", ["bounded", "cpsat", "dp", "structure"])
def test_every_exact_method_gets_hints(method):
    [instance] = generate("unit", 22, learning_rate=0.7, seed=2)
    assert check_result(solve(instance, method, certificate=True)).optimality_verified


def node(*steps, **split):
    return {"steps": list(steps)} | ({"split": split} if split else {})


TABLE = {"kind": "sum", "prices": [0] * 12, "points": 9}
DAMAGE = {
    "no list": {"a": 1},
    "no nodes": [],
    "a half is missing": [node(job=1, position=3), node()],
    "a node too many": [node(), node()],
    "no object": [[[[[]]]]],
    "a job out of range": [node(job=12, position=3), node(), node()],
    "a negative position": [node(jobs=[1], position=-1), node(), node()],
    "a huge grid": [node(TABLE | {"points": 10**12})],
    "a huge number": [node(TABLE | {"prices": [10**400] * 12})],
    "NaN": [node(TABLE | {"prices": [math.nan] * 12})],
    "text": [node(TABLE | {"prices": ["1"] * 12})],
    "too many steps": [node(*[TABLE] * 10**5)],
    "another kind": [node({"kind": ["cut"]})],
}


@pytest.mark.parametrize("name", DAMAGE)
def test_a_damaged_certificate_is_named(record, name):
    check = check_result(record | {"certificate": record["certificate"] | {"nodes": DAMAGE[name]}})
    assert (check.valid, "is damaged" in check.problems[0]) == (False, True)


def test_a_deep_tree_or_a_fine_grid_meets_the_limits(record):
    deep = [node(job=1, position=3)] * 50_000 + [node()] * 50_001
    for nodes in (deep, [node(TABLE | {"points": 65_536})]):
        check = check_result(
            record | {"certificate": record["certificate"] | {"nodes": nodes}}, memory_limit=0.002
        )
        assert (check.valid, check.stopped_by) == (True, "memory_limit")


def test_deep_nesting_is_refused_unread(cli, tmp_path, record):
    (tmp_path / "deep.json").write_text(json.dumps(record).replace('"nodes": [', '"nodes": [' + "[" * 10**6))
    outcome = cli("check", "deep.json")
    assert (outcome.status, "nested more than" in outcome.err) == (2, True)


def test_a_truth_file_is_counted_and_completed(cli, tmp_path):
    instances = list(generate("field-small", [6, 23], learning_rate=0.9, objective="sumwC"))
    path = tmp_path / "truth.jsonl"
    path.write_text("".join(solve(each).to_json() + "\n" for each in instances))
    out = cli("check", path, "--list").out
    assert "1 verified (1 of them optimal), 1 not verified, 0 wrong." in out
    assert f"line 2 ({instances[1].name})" in out
    assert [truth(instances, path, certificate=True, workers=1).solved for _ in range(2)] == [2, 0]
    path.write_text(path.read_text() + json.dumps(solve(instances[0]).to_dict() | {"value": 1}) + "\n")
    outcome = cli("check", path, "--json", "--workers", 1)
    counts = [outcome.json[f"{kind}_count"] for kind in ("verified", "unverified", "wrong")]
    assert (outcome.status, counts) == (1, [2, 0, 1])


@pytest.mark.parametrize("objective", ["sumU", "sumT", "Cmax"])
def test_a_law_that_rounds_at_an_exact_power(objective):
    """In position 4 the job takes 50 * 0.64 = 32 exactly, which no ball shows."""
    instance = Instance(
        basic_times=[50] * 4,
        due_dates=[900] * 4,
        law="ceil(p * r**a)",
        learning_rate=0.8,
        objective=objective,
    )
    check = check_result(solve(instance))
    assert (check.valid, [float(end) for end in check.makespan]) == (True, [50 + 40 + 36 + 32] * 2)


@pytest.mark.parametrize("index", [-100, -40, -36])
def test_a_makespan_that_underflows(index):
    record = solve(Instance(basic_times=[0, 0, 2e-300], learning_index=index)).to_dict()
    assert record["makespan"] < 1e-308
    assert (check_result(record).verdict, Result.from_dict(record).status) == ("verified", "optimal")
    assert not check_result(record | {"makespan": 1e-300}).valid


def test_not_verified_comes_first_and_fails_a_strict_check(cli, tmp_path):
    [instance] = generate("wide", 30, learning_rate=0.9, seed=1)
    lines = [solve(instance, certificate=wanted).to_json() + "\n" for wanted in (True, False)]
    for name, text in {"good": lines[0], "bare": lines[1], "both": "".join(lines)}.items():
        (tmp_path / name).write_text(text)
    outcomes = [cli("check", name, "--strict", "--workers", 1) for name in ("good", "bare", "both")]
    assert [(each.status, " ".join(each.out.splitlines()[0].split())) for each in outcomes] == [
        (0, "result verified"),
        (3, "result NOT VERIFIED"),
        (3, "NOT VERIFIED: 1 of 2 results."),
    ]
    lenient = cli("check", "bare", "--json")
    assert (lenient.status, lenient.json["verdict"]) == (0, "not verified")


LISTINGS = {
    "is not optimal": lambda block: {"sequences": [block["sequences"][0][::-1]]},
    "twice": lambda block: {"sequences": block["sequences"][:1] * 2},
    "count": lambda block: {"count": 1},
    "leaves out": lambda block: {"sequences": [["1"]]},
}


@pytest.mark.parametrize("objective", ["Cmax", "Lmax", "sumT"])
def test_the_listed_optima_are_checked_and_their_count_is_said_not_to_be(cli, objective):
    jobs = "--basic-times", "3,3,5,9", "--due-dates", "4,4,9,12", "-a", "-0.2", "--objective", objective
    record = cli("solve", *jobs, "--all", "--json").json
    check = check_result(record)
    assert (check.verdict, "the count in all_optimal" in check.not_checked[0]) == ("verified", True)
    for problem, change in LISTINGS.items():
        block = record["all_optimal"] | change(record["all_optimal"])
        assert problem in check_result(record | {"all_optimal": block}).problems[0]
