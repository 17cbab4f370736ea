"""Programs written against a release keep working, and what they stored keeps opening."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import celadon

from released import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def promised(release):
    return json.loads((release / "surface.json").read_text())


def test_names_and_parameters(promised):
    assert len(promised["names"]) > 150
    assert_calls_still_work(promised["names"], surface.public_names() | surface.constructors())


def test_constructors(release):
    promised = json.loads((release / "constructors.json").read_text())
    assert len(promised) > 10
    assert_calls_still_work(promised, surface.constructors())


def assert_calls_still_work(promised, today):
    for name, old in promised.items():
        new = {each["name"]: each for each in today[name]}
        positional = [each["name"] for each in old if each["kind"] != "KEYWORD_ONLY"]
        assert list(new)[: len(positional)] == positional, name
        for each in old:
            kept = new.pop(each["name"])
            assert kept["kind"] in (each["kind"], "POSITIONAL_OR_KEYWORD"), name
            assert each["default"] in (None, kept["default"]), name
        assert all(added["default"] is not None for added in new.values()), name


def test_flags(promised):
    assert set(promised["flags"]) <= set(surface.flags())


def test_json_keys(promised):
    today = surface.json_keys()
    for command, keys in promised["json"].items():
        assert set(keys) <= set(today[command]), command


def test_a_seed_gives_the_same_set(promised):
    assert promised["sets"].items() <= surface.set_digests().items()


def test_pickles_and_stored_results_open_whole(release):
    instances, results = pickle.loads((release / "objects.pickle").read_bytes())
    rows = [json.loads(line) for line in (release / "truth.jsonl").read_text().splitlines()]
    assert [result.instance for result in results] == instances
    for pickled, read, row in zip(results, celadon.read_results(release / "truth.jsonl"), rows, strict=True):
        del row["time_limit"]
        assert json.loads(pickled.to_json()).items() >= row.items()
        assert (read.order, read.status, read.certificate) == (
            pickled.order,
            row["status"],
            row.get("certificate"),
        )
        for key in ("makespan", "lower_bound"):
            assert getattr(read, key) == (row[key] and pytest.approx(row[key], rel=1e-14))


def test_certificates_verify_as_much_as_they_did(release):
    checks = [json.loads(line) for line in (release / "checks.jsonl").read_text().splitlines()]
    rows = celadon.read_results(release / "truth.jsonl")
    assert {check["optimality_verified"] for check in checks} == {True, False}
    for row, then in zip(rows, checks, strict=True):
        now = celadon.check_result(row)
        assert now.valid
        assert now.optimality_verified >= then["optimality_verified"]
        assert then["verified_gap"] is None or now.verified_gap <= then["verified_gap"] + 1e-15


def test_truth_file_carries_on(release, tmp_path):
    output = Path(shutil.copy(release / "truth.jsonl", tmp_path))
    sweep = celadon.truth(release / "truth.jsonl", output, time_limit=200)
    assert (sweep.instances, sweep.solved, sweep.optimal) == (5, 1, 5)
    assert output.read_text().splitlines()[:4] == (release / "truth.jsonl").read_text().splitlines()[:4]


def stored(name):
    return pytest.mark.parametrize(
        "path", sorted(Path(__file__).parent.glob(f"*/{name}")), ids=lambda path: path.parent.name
    )


@stored("problems.jsonl")
def test_results_of_other_problems_open_and_verify(path):
    rows, checks = (
        [json.loads(line) for line in each.read_text().splitlines()]
        for each in (path, path.with_name("problem-checks.jsonl"))
    )
    results = list(celadon.read_results(path))
    assert pickle.loads(path.with_suffix(".pickle").read_bytes()) == results[8:]
    for result, row, then in zip(results, rows, checks, strict=True):
        assert (result.status, list(result.sequence)) == (row["status"], row["sequence"])
        assert result.value == pytest.approx(row["value"], rel=1e-14)
        now = celadon.check_result(row)
        assert now.valid
        assert now.bound_verified >= then["bound_verified"]


@stored("answers.pickle")
def test_pickled_answers_open(path):
    answers = pickle.loads(path.read_bytes())
    for name, answer in answers.items():
        assert type(answer).__name__ == name
        assert repr(answer)
    assert answers["Timetable"][1] == answers["Slot"]
    assert answers["Check"].to_dict()["optimality_verified"]
    assert answers["CrossCheck"].to_dict()["agree"]
    assert "lgr" in answers["Comparison"].table()
    assert answers["Proof"].to_dict()["verdict"] == "proved"
    assert answers["Report"].to_dict()["verdict"] == "refuted"


def test_a_comparison_is_built_from_the_first_releases_arguments():
    proved, excess = np.array([True, True]), np.array([[0.0, 0.5]])
    comparison = celadon.Comparison(("mine",), ("a", "b"), proved, excess, excess, {}, {})
    [summary] = comparison.summaries(proved)
    assert (summary.mean_excess, summary.share_optimal) == (0.25, 0.5)
