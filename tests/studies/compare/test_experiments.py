"""From a user's heuristic to a paper's table."""

import re
import statistics
import subprocess
import time
from itertools import product

import numpy as np
import pytest

from celadon import CeladonWarning, InputError, compare, evaluate, generate, lgr, plot_excess, solve
from celadon.studies.compare.significance import Errors, paired_tests

from support import needs

TRUTH = [
    solve(each)
    for each in generate("field-small", [6, 7], learning_rate=[0.9, 0.7], objective="sumwT", count=8)
]

MINE = """
import os, time

def shuffled(instance, rng):
    return rng.permutation(len(instance))

def hangs(instance, rng):
    while instance.name.endswith("n6-lr90-sumwT-s0-1"):
        pass
    return rng.permutation(len(instance))

def crashes(instance):
    if instance.name.endswith("n7-lr70-sumwT-s0-2"):
        os.abort()
    return instance.jobs
"""


def shuffled(instance, rng):
    return rng.permutation(len(instance))


@pytest.fixture
def files(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "truth.jsonl").write_text("".join(result.to_json() + "\n" for result in TRUTH))


def test_repeats_give_the_mean_the_best_and_the_spread():
    errors = []

    def recorded(instance, rng):
        order = shuffled(instance, rng)
        errors.append(evaluate(instance, order).value / TRUTH[0].value - 1)
        return order

    found = compare(TRUTH[:1], [recorded, "edd"], repeats=5)
    assert (len(set(errors)), found.runs) == (5, (5, 1))
    figures = [each[0, 0] for each in (found.excess, found.best_excess, found.spread)]
    assert figures == pytest.approx([statistics.mean(errors), min(errors), statistics.stdev(errors)])


def test_the_same_seed_gives_the_same_errors_wherever_it_runs():
    here = compare(TRUTH, [shuffled], repeats=3, seed=5).excess
    there = compare(
        TRUTH[::-1], {"copied": lambda x, rng: rng.permutation(len(x))}, repeats=3, seed=5, workers=2
    )
    assert here.tolist() == there.excess[:, ::-1].tolist()
    assert here.tolist() != compare(TRUTH, [shuffled], repeats=3, seed=6).excess.tolist()


def test_cpu_time_is_not_wall_time():
    [row] = compare(TRUTH[:2], {"naps": lambda x: time.sleep(0.05) or x.jobs}).to_dict()["heuristics"]
    assert row["mean_seconds"] >= 0.05
    assert row["mean_cpu_seconds"] != row["mean_seconds"]


@pytest.mark.usefixtures("files")
def test_a_hang_or_a_crash_costs_one_instance(cli):
    heuristics = "--heuristic", "H=mine.py:hangs", "--heuristic", "mine.py:crashes", "--heuristic", "E = edd"
    outcome = cli(
        "compare", "truth.jsonl", *heuristics, "--repeats", 3, "--heuristic-time-limit", 1, "--json"
    )
    rows = outcome.json["heuristics"]
    assert [(row["name"], row["failed"]) for row in rows] == [("H", 1), ("mine.py:crashes", 1), ("E", 0)]
    assert "time limit of 1 s" in rows[0]["failures"][0]["cause"]
    assert "by signal 6" in rows[1]["failures"][0]["cause"]
    assert (
        cli("compare", "truth.jsonl", "--heuristic", "mine.py:crashes", "--json").json["heuristics"][0][
            "failed"
        ]
        == 1
    )


def test_ctrl_c_keeps_what_is_finished(cli, tmp_path, files, monkeypatch):
    def stops(instance):
        if instance == TRUTH[3].instance:
            raise KeyboardInterrupt
        return instance.jobs

    monkeypatch.setattr("celadon.studies.compare.entrants.BUILT_IN", {"edd": lgr, "stops": stops})
    outcome = cli("compare", "truth.jsonl", "--heuristic", "edd,stops", "-o", "table.tex")
    assert (outcome.status, outcome.out[:12], (tmp_path / "table.tex").exists()) == (
        130,
        "3 instances,",
        False,
    )


def test_a_heuristic_given_twice():
    with pytest.warns(CeladonWarning, match="given twice"):
        assert compare(TRUTH[:1], ["edd", "edd"]).names == ("edd",)
    assert compare(TRUTH[:1], ["A=edd", "B=edd"]).names == ("A", "B")
    with pytest.raises(InputError, match="Two heuristics are called"):
        compare(TRUTH[:1], ["A=edd", "A=wspt"])


@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ({"family": "unit"}, "lgr agl1 agl3 local-search"),
        ({}, "lgr agl1 agl3 local-search shortest-first ratio"),
        ({"objective": "sumwT"}, "edd wspt shortest-first local-search"),
        ({"objective": "sumwC", "law": "p * r**a + 1"}, "wspt shortest-first local-search"),
        ({"objective": ["sumC", "Lmax"]}, "shortest-first ratio local-search"),
    ],
)
def test_the_defaults_suit_the_instances(settings, names):
    instances = generate(**{"family": "field-small"} | settings, jobs=4, learning_rate=0.8)
    assert compare(map(solve, instances)).names == tuple(names.split())


def test_paired_tests_equal_a_count_of_all_signs():
    rng = np.random.default_rng(3)
    excess = rng.random((3, 11)) + np.array([[0.0], [0.9], [0.1]])
    excess[2, 0], excess[2, 1] = excess[0, 0], np.nan
    tests = paired_tests("ABC", Errors(excess, np.ones(11), np.full(11, "")))
    for test, (first, second) in zip(tests, ((0, 1), (0, 2), (1, 2)), strict=True):
        differences = [each for each in excess[first] - excess[second] if abs(each) > 0]
        ranks = np.argsort(np.argsort(np.abs(differences))) + 1
        sums = np.abs(np.array(list(product((1, -1), repeat=len(ranks)))) @ ranks)
        assert test.p_value == pytest.approx((sums >= abs(np.sign(differences) @ ranks)).mean())
        assert (test.wins, test.losses) == (
            sum(each < 0 for each in differences),
            sum(each > 0 for each in differences),
        )
    least, middle, most = sorted(test.p_value for test in tests)
    holm = np.maximum.accumulate([3 * least, 2 * middle, most]).clip(max=1)
    assert sorted(test.adjusted_p_value for test in tests) == pytest.approx(holm)
    assert ([test.ties for test in tests], tests[0].better, tests[1].better) == ([0, 1, 0], "A", None)


@needs("pdflatex")
def test_the_table_for_a_paper(tmp_path):
    best = {result.instance: result.order for result in TRUTH}
    heuristics = {"α_&%": best.get, "random": shuffled, "fails": lambda x: x.jobs if len(x) == 6 else None}
    found = compare(TRUTH, heuristics, repeats=2)
    table = found.table("latex", layout="paper")
    rows = [line.split(" & ") for line in table.splitlines() if re.match(r"\d|all", line)]
    assert [row[:2] for row in rows] == [
        ["6", r"70\%"],
        ["6", r"90\%"],
        ["7", r"70\%"],
        ["7", r"90\%"],
        ["all", ""],
    ]
    assert [row[2] for row in rows] == ["8", "8", "8", "8", "32"]
    assert all("fontseries{b}" in row[3] and "fontseries" not in "".join(row[4:]) for row in rows)
    assert ["*" in row[3] for row in rows] == [True, True, False, False, True]
    assert float(rows[-1][7]) == pytest.approx(100 * found.excess[1].mean(), abs=0.01)
    assert len({len(row[7].split(".")[1]) for row in rows}) == 1
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{table}\end{{document}}",
        encoding="utf-8",
    )
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "-draftmode", "paper"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout[-2000:]
    assert r"α\_\&%: mean" in found.table("markdown", layout="paper")
    assert "α_&%" in found.table("text", "family", layout="paper").splitlines()[0]


@pytest.mark.parametrize(("by", "labels"), [("size", ["6", "7"]), ("family", ["field-small"])])
def test_the_error_against_any_grouping(by, labels):
    found = compare(TRUTH, ["edd"])
    ax = plot_excess(found, by=by)
    assert [label.get_text() for label in ax.get_xticklabels()] == labels
    assert ax.lines[0].get_ydata().mean() == pytest.approx(100 * found.excess.mean())


@pytest.mark.usefixtures("files")
def test_the_map_says_that_it_ignores_the_file(cli):
    assert (
        "says nothing about them"
        in cli("compare", "truth.jsonl", "--heuristic", "lgr", "--map", "map.svg").err
    )
