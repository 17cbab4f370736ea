"""Tables and figures lose no run, no cell and no miss."""

import csv
import json
import pickle
import subprocess
from itertools import cycle
from pathlib import Path

import pytest

from celadon import Instance, compare, generate, plot_excess, plot_profile, solve

from support import needs


def pair(family, due_dates, objective="sumT", long_job=4):
    """Two jobs, of which the short one is listed first."""
    return Instance(
        basic_times=[2, long_job], due_dates=due_dates, learning_index=0, objective=objective, family=family
    )


def listed(instance):
    return [0, 1]


def taking_turns(*orders):
    turns = cycle(orders)
    return lambda instance, rng: next(turns)


def rows_of(table):
    """The first Markdown table, as a list of cells for each row, by the row's first cell."""
    header, _, *rows = (line[2:-2].split(" | ") for line in table.split("\n\n")[0].splitlines())
    return {row[0]: row[1:] for row in [header, *rows]}


@pytest.fixture(scope="module")
def of_every_kind():
    [hard] = generate("wide", 9, learning_rate=0.9, objective="sumC")
    truth = [solve(pair("slack", [9, 4])), solve(pair("tight", [1, 1])), solve(pair("tight", [8, 5]))]
    return compare([*truth, solve(hard, "lgr")], {"listed": lambda x: x.jobs, "back": lambda x: x.jobs[::-1]})


def test_the_worst_run_and_the_share_of_runs():
    """The totals are 8 or 10, and 12 or 18. So a bad run costs 25% on one instance, and 50% on the other."""
    truth = [solve(pair(f"by {job}", [0, 0], long_job=job)) for job in (4, 8)]
    good, bad = [0, 1], [1, 0]
    found = compare(truth, {"mine": taking_turns(bad, bad, bad, good, bad, good, good, good)}, repeats=4)
    [row] = found.to_dict()["heuristics"]
    assert (row["max_run_excess"], row["worst_run_instance"], row["share_optimal_runs"]) == (
        0.5,
        "entry 2",
        0.5,
    )
    assert (row["max_excess"], row["worst_instance"], row["share_optimal"]) == (0.1875, "entry 1", 0)
    long, paper = rows_of(found.table("markdown")), rows_of(found.table("markdown", "size", "paper"))
    assert {("worst %", "50"), ("optimal %", "50.0")} < set(zip(long["heuristic"], long["mine"], strict=True))
    assert {("worst", "50.00"), ("opt.", "50.0")} < set(zip(paper["n"], paper["all"], strict=True))
    [line] = csv.DictReader(found.table("csv").splitlines())
    assert (line["max_run_excess"], line["max_excess"]) == ("0.5", "0.1875")
    assert found.to_pandas()[["worst_excess", "share_optimal_runs"]].values.tolist() == [
        [0.25, 0.25],
        [0.5, 0.75],
    ]
    assert "<td>entry 2</td>" in found._repr_html_()
    assert "mean of 4 runs" in plot_profile(found).get_legend().get_texts()[0].get_text()


def test_a_failure_is_no_optimal_run():
    truth = [solve(pair(name, [0, 0])) for name in "ab"]
    found = compare(truth, {"mine": taking_turns([0, 1], [0, 1], [0, 1], None)}, repeats=2)
    [row] = found.summaries(found.proved)
    assert (row.failed, row.share_optimal_runs, row.worst_run_instance) == (1, 0.5, None)


def test_every_cell_has_its_row_and_its_counts(of_every_kind):
    rows = rows_of(of_every_kind.table("markdown", "family", "paper"))
    assert {label: cells[:7] for label, cells in rows.items()} == {
        "family": ["inst.", "unproved", "≤ 0", "listed: mean", "worst", "opt.", "missed"],
        "slack": ["1", "0", "1", "(2)", "(2)", "0.0", "1"],
        "tight": ["2", "0", "1", "**0.00**", "0.00", "50.0", "1"],
        "wide": ["1", "1", "0", "n/a", "n/a", "n/a", "0"],
        "all": ["4", "1", "2", "**0.00**", "0.00", "33.3", "2"],
    }
    assert rows["slack"][8] == "**(0)**"


def test_the_worst_instance_may_be_a_missed_zero(of_every_kind):
    row = of_every_kind.to_dict()["heuristics"][0]
    assert (row["max_excess"], row["missed_by_difference"], row["worst_run_instance"]) == (0, 2, "entry 1")


def test_a_table_of_zero_optima_alone():
    truth = [solve(pair("slack", [9, 4], objective)) for objective in ("sumT", "sumU")]
    rows = rows_of(compare(truth, [listed, "edd"]).table("markdown", "objective", "paper"))
    assert [cells[2] for cells in rows.values()] == ["listed: mean", "(1)", "(2)", "n/a"]
    assert rows["all"][4:6] == ["0.0", "2"]


@pytest.mark.parametrize(("count", "is_enough"), [(5, False), (6, True)])
def test_too_few_instances_are_named(count, is_enough):
    truth = [solve(pair("tight", [0, 0], long_job=3 + each)) for each in range(count)]
    found = compare(truth, {"good": listed, "bad": lambda _: [1, 0]})
    tables = [found.table(style, layout="paper") for style in ("text", "markdown", "latex")]
    assert ("0.00*" in tables[0], found.to_dict()["instances_needed"]) == (is_enough, 6)
    assert all(("Too few" in each) != is_enough for each in (*tables, found.table(), found._repr_html_()))


def test_the_least_mean_keeps_its_mark_beside_a_failure():
    truth = [solve(pair(name, [0, 0])) for name in "ab"]
    found = compare(truth, {"good": lambda x: [0, 1] if x.family == "a" else None, "bad": lambda _: [1, 0]})
    assert "0.00<†" in found.table(layout="paper")
    assert "failed on 1" in plot_excess(found).get_legend().get_texts()[0].get_text()


@needs("pdflatex")
def test_both_layouts_compile_with_all_their_notes(of_every_kind, tmp_path):
    body = "\n\n".join(of_every_kind.table("latex", "family", layout) for layout in ("long", "paper"))
    document = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(document, encoding="utf-8")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "-draftmode", "paper"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout[-2000:]


def test_a_figure_keeps_the_place_of_every_cell(of_every_kind):
    ax = plot_excess(of_every_kind, by="family")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["slack", "tight", "wide"]
    assert [(text.get_position()[0], text.get_text()) for text in ax.texts] == [(0, "n/a"), (2, "n/a")]
    assert ax.get_xlim()[0] < 0 < 2 < ax.get_xlim()[1]
    assert "1 more has no proved optimum" in ax.get_title("left")


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_axes_of_differences_follow_the_unit(unit):
    jobs = {"basic_times": [2 * unit, 4 * unit], "due_dates": [9 * unit, 4 * unit]}
    found = compare([solve(Instance(**jobs, learning_index=0, objective="sumT"))], [listed])
    assert plot_profile(found).get_xlim()[1] == pytest.approx(4 * unit)
    assert plot_excess(found).get_ylim()[1] == pytest.approx(4 * unit)


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("*.pickle")), ids=lambda path: path.stem)
def test_a_released_comparison_keeps_its_figures(path):
    """Each file holds a comparison and its JSON, as that release made them. Never make one again."""
    found, then = pickle.loads(path.read_bytes())
    now = json.loads(json.dumps(found.to_dict()))
    for old, new in zip(json.loads(then)["heuristics"], now["heuristics"], strict=True):
        for old_group, new_group in zip(old.pop("groups")["size"], new["groups"]["size"], strict=True):
            assert old_group.items() <= new_group.items()
        assert old.items() <= new.items()
    is_repeated = max(found.runs, default=1) > 1
    assert (now["heuristics"][0]["max_run_excess"] is None) == is_repeated
    for layout in ("long", "paper"):
        assert ("worst is the worst mean" in found.table(layout=layout)) == is_repeated
    assert len(found.to_pandas()) == found.excess.size
    assert len(plot_excess(found, by="objective").lines) == len(found.names)
