import csv

import highspy
import pytest

from celadon import (
    Instance,
    check_result,
    compare,
    generate,
    plot_excess,
    plot_profile,
    plot_schedule,
    read_results,
    solve,
)

from oracle import OBJECTIVES, Definition
from support import ROOT

TABLE = "job,p,w,due date\nvase,12,4,16\nbowl,8,5,26\ncup,15,3,25\njug,9,5,27\n"
LISTS = "--basic-times", "12,8,15,9", "--weights", "4,5,3,5", "--due-dates", "16,26,25,27", "-a", "0"


def test_table_options_and_json_give_one_answer(cli, tmp_path):
    (tmp_path / "jobs.csv").write_text(TABLE)
    (tmp_path / "bare.txt").write_text("12 4 16\n8 5 26\n15 3 25\n9 5 27\n")
    (tmp_path / "sideways.csv").write_text("p,12,8,15,9\nweight,4,5,3,5\ndue date,16,26,25,27\n")
    for source in (
        ("jobs.csv", "-a", 0),
        ("bare.txt", "--columns", "p,w,d", "-a", 0),
        ("sideways.csv", "-a", 0),
        LISTS,
    ):
        record = cli("solve", *source, "--objective", "ΣwjTj", "--json").json
        assert (record["format"], record["objective"], record["value"]) == (2, "weighted-tardiness", 67)


def test_a_table_gives_only_what_the_objective_uses(cli, tmp_path):
    (tmp_path / "jobs.csv").write_text(TABLE)
    outcome = cli("solve", "jobs.csv", "-a", "-0.3", "--json")
    assert (outcome.json["format"], outcome.json["value"]) == (1, outcome.json["makespan"])
    assert "the objective makespan uses no weights" in outcome.err
    assert (
        "weights" not in cli("solve", "jobs.csv", "-a", 0, "--objective", "Lmax", "--json").json["instance"]
    )


def test_timetable_shows_lateness_and_idle_time(cli):
    arguments = "evaluate", *LISTS, "--release-dates", "0,14,0,0", "--start", 1, "--objective", "tardy-jobs"
    lines = [line.split() for line in cli(*arguments).out.splitlines()]
    assert lines[3] == [
        "position",
        "job",
        "rate",
        "weight",
        "release",
        "idle",
        "start",
        "duration",
        "finish",
        "due",
        "lateness",
    ]
    assert lines[5] == ["2", "2", "0", "5", "14", "1", "14", "8", "22", "26", "-4"]
    assert lines[-2:] == [["tardy", "jobs", "2"], ["makespan", "46"]]
    record = cli(*arguments, "--json").json
    assert (record["value"], record["timetable"][1]["idle"], record["timetable"][3]["lateness"]) == (2, 1, 19)


def test_gantt_chart_marks_dates_and_idle_time(tmp_path):
    numbers = {"basic_times": [3, 0, 4], "due_dates": [2, -1, 90], "release_dates": [0, 0, 9]}
    gantt, _ = plot_schedule(solve(Instance(**numbers, learning_rate=0.8, objective="total-tardiness")))
    gantt.figure.savefig(tmp_path / "a.png")
    assert {text.get_text() for text in gantt.get_legend().get_texts()} == {
        "on time",
        "tardy",
        "idle",
        "release date",
        "due date",
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--rates", "1,2", "--objective", "weighted-completion"], "needs weights. Give one per job"),
        (["--rates", "1,2", "--weights", "1,-2"], "Weights are finite numbers of 0 or more"),
        (["--rates", "1,2", "--release-dates", "-1,2"], "Release dates are finite numbers of 0 or more"),
        (["--rates", "1,2", "--due-dates", "1,2,3"], "2 rates but 3 due dates"),
        (
            ["--rates", "1,2", "--objective", "sumC", "--method", "milp", "--formulation", "cuts"],
            "takes only the makespan",
        ),
        (["late.json", "--objective", "sumU"], "but the file gives the objective max-lateness"),
        (["late.json", "--due-dates", "2"], "but the file gives other due dates"),
    ],
)
def test_bad_input_gets_exit_2_and_the_remedy(cli, tmp_path, arguments, message):
    (tmp_path / "late.json").write_text('{"objective": "Lmax", "rates": [1], "due_dates": [1]}')
    outcome = cli("solve", *arguments, "-a", "-0.3")
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_exported_model_solves_to_the_optimum(cli, tmp_path, objective):
    numbers = {"rates": [0.1, 0, 0.3, 0.2], "basic_times": [4, 2, 0, 7], "weights": [3, 1, 2, 5], "start": 1}
    instance = Instance(
        **numbers,
        due_dates=[6, -2, 3, 9],
        release_dates=[0, 0, 4, 2],
        learning_index=-0.3,
        objective=objective,
    )
    (tmp_path / "jobs.json").write_text(instance.to_json())
    for name in ("model.lp", "model.mps"):
        assert cli("export", "jobs.json", "-o", name).status == 0
        solver = highspy.Highs()
        solver.silent()
        solver.setOptionValue("mip_rel_gap", 0.0)
        solver.readModel(name)
        solver.run()
        assert solver.getObjectiveValue() == pytest.approx(float(Definition(instance).optimum()), rel=1e-5)


@pytest.mark.parametrize(
    "change", [{"value": 66}, {"lower_bound": 70.0}, {"objective": "makespan"}, {"makespan": 43}]
)
def test_check_recomputes_the_value(cli, change):
    record = cli("solve", *LISTS, "--objective", "sumwT", "--json").json
    assert list(map(float, check_result(record).value)) == [67, 67]
    assert not check_result(record | change).valid


def test_files_of_format_2_still_open():
    """Never regenerate this file: it stands for what users have stored."""
    results = list(read_results(ROOT / "tests/files/format-2.jsonl"))
    assert [result.value for result in results[:3]] == pytest.approx([67, 0, -2])
    assert [result.status for result in results] == ["optimal"] * 3 + ["feasible", "optimal"]
    assert all(check_result(result).valid for result in results)


def test_from_the_field_grid_to_a_table(cli, tmp_path):
    grid = "--family", "field", "--jobs", 6, "--due-dates", 0.5, 1.3, "--objective", "Lmax,sumU"
    assert cli("generate", *grid, "-o", "set.jsonl", "--json").json["instances"] == 40
    assert cli("truth", "set.jsonl", "-o", "truth.jsonl", "--workers", 1, "--json").json["optimal"] == 40
    results = list(read_results(tmp_path / "truth.jsonl"))
    assert cli("export", "truth.jsonl", "-o", "truth.csv").status == 0
    rows = csv.DictReader((tmp_path / "truth.csv").read_text().splitlines())
    assert [(row["objective"], float(row["value"])) for row in rows] == [
        (each.objective, each.value) for each in results
    ]

    [summary] = cli("compare", "truth.jsonl", "--heuristic", "wspt", "--json").json["heuristics"]
    values = [(solve(result.instance, "wspt").value, result.value) for result in results]
    differences = [value - least for value, least in values if least <= 0]
    ratios = [value / least - 1 for value, least in values if least > 0]
    assert (summary["instances"], summary["by_difference"]) == (40, len(differences))
    assert 5 < len(differences) < 35
    assert (summary["max_difference"], summary["max_excess"]) == pytest.approx(
        (max(differences), max(ratios))
    )
    assert "a relative error means nothing" in cli("compare", "truth.jsonl", "--heuristic", "edd").out
    for draw in (plot_excess, plot_profile):
        assert f"{len(differences)} more have an optimum of 0 or less" in draw(
            compare(results, ["edd"])
        ).get_title("left")


def test_field_grid_draws_what_papers_do():
    plain, rich = (
        list(generate("field", 300, learning_rate=0.9, **options))
        for options in ({}, {"objective": "sumwT", "release_dates": (0, 0.5)})
    )
    for bare, instance, largest in zip(plain, rich, (0, 2 / 300, 0.1, 0.105, 1), strict=True):
        assert (bare.rates.tolist(), bare.basic_times.tolist()) == (
            instance.rates.tolist(),
            instance.basic_times.tolist(),
        )
        assert 0.9 * largest <= instance.rates.max() <= largest
        assert set(instance.basic_times) <= set(range(1, 101))
        assert set(instance.weights) == set(range(1, 11))
        horizon = solve(bare, "shortest-first").makespan
        for dates, ends in ((instance.due_dates, (0.2, 0.6)), (instance.release_dates, (0, 0.5))):
            assert (dates.min() / horizon, dates.max() / horizon) == pytest.approx(ends, abs=0.02)
    assert plain[3].rates / plain[3].basic_times == pytest.approx([0.001] * 300, rel=0.05)
