"""Programs written against a release keep working, and what they stored keeps opening."""

import json
import pickle
import shutil
from pathlib import Path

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
    today = surface.public_names()
    assert len(promised["names"]) > 150
    for name, old in promised["names"].items():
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
