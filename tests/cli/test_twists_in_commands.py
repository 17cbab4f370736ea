"""Setups, typed objectives and constraints through the commands, and in the picture."""

import json
from itertools import permutations

import pytest

from celadon import InputError, Instance, evaluate, plot_schedule, read_results, solve

JOBS = "--basic-times", "12,7,20", "-a", "0"
FORMULAS = "--setup", "k * before(duration)", "--set", "k=0.5", "--objective", "sum(w * C**2)"
RECORD = {
    "basic_times": [12, 7, 20],
    "weights": [4, 2, 3],
    "learning_index": 0,
    "setup": "k * before(duration)",
    "objective": "sum(w * C**2)",
    "parameters": {"k": 0.5, "other": [0, 1, 0]},
    "subject_to": ["sum(other * C) <= 70"],
    "deadlines": [90, 90, 60],
    "precedences": [["3", "1"]],
}
LIMIT = "--subject-to", "sum(other * C) <= 70"
LISTS = "--weights", "4,2,3", "--deadlines", "90,90,60", "--set", "other=0,1,0", "--precedences", "3->1"


def least_by_hand():
    values = []
    for order in permutations(range(3)):
        time, worked, ends = 0, 0, {}
        for job in order:
            ends[job] = time = time + worked / 2 + RECORD["basic_times"][job]
            worked += RECORD["basic_times"][job]
        if ends[2] < ends[0] <= 90 and ends[1] <= 70 and ends[2] <= 60:
            values.append(4 * ends[0] ** 2 + 2 * ends[1] ** 2 + 3 * ends[2] ** 2)
    return min(values)


@pytest.fixture
def sources(tmp_path):
    (tmp_path / "jobs.json").write_text(json.dumps(RECORD))
    (tmp_path / "jobs.csv").write_text(
        "p,w,deadline,other,predecessors\n12,4,90,0,3\n7,2,90,1,\n20,3,60,0,\n"
    )
    table = "jobs.csv", "-a", "0", "--columns", "p,w,hard_deadline,other,predecessors"
    return ("jobs.json",), (*table, *FORMULAS, *LIMIT), (*JOBS, *FORMULAS, *LIMIT, *LISTS)


def test_json_a_table_and_options_state_one_instance(cli, sources):
    for source in sources:
        outcome = cli("evaluate", *source, "--json")
        assert (Instance.from_dict(outcome.json["instance"]), outcome.err) == (Instance(**RECORD), "")


def test_the_timetable_has_setups_and_deadlines(cli, sources):
    out = cli("evaluate", *sources[0], "--sequence", "2,3,1").out
    rows = [line.split() for line in out.splitlines()]
    assert ["position", "job", "rate", "weight", "setup", "start", "duration", "finish", "deadline"] in rows
    assert ["2", "3", "0", "3", "3.5", "10.5", "20", "30.5", "60"] in rows
    assert ["feasible", "yes"] in rows
    assert "setup k * before(duration), k = 0.5, other per job" in out
    assert "subject to sum(other * C) <= 70\nsubject to a deadline per job\nsubject to 3 before 1\n" in out
    slot = cli("evaluate", *sources[0], "--sequence", "2,3,1", "--json").json["timetable"][1]
    assert (slot["job"], slot["setup"], slot["deadline"]) == ("3", 3.5, 60)


def test_evaluate_says_what_an_order_breaks(cli):
    arguments = *JOBS, "--deadlines", "99,18,99", "--precedences", "3->1", "--subject-to", "sum(C) <= 69"
    record, text = cli("evaluate", *arguments, "--json").json, cli("evaluate", *arguments)
    assert (record["feasible"], record["value"], len(record["violations"]), text.status) == (False, 39, 3, 0)
    for words in ("feasible   no", '"3" must go before job "1"', "deadline of 18", "sum(C) <= 69"):
        assert words in text.out.partition("makespan")[2]


@pytest.mark.parametrize(
    "twist",
    [
        ("--setup", "p"),
        ("--objective", "sum(C**2)"),
        ("--subject-to", "sum(C) >= 7"),
        ("--deadlines", "9,9,1"),
        ("--precedences", "3->1"),
        ("--law", "(p + rate * before(duration)) * r**a"),
    ],
)
def test_no_theorem_and_no_model_forgets_a_twist(cli, tmp_path, twist):
    plain = "--rates", "3,2,1", "-a", "-2"
    assert cli("classify", *plain, "--json").json["cases"]["GL1"]["holds"]
    found = cli("classify", *plain, *twist, "--json").json
    assert not any(case["holds"] for case in found["cases"].values())
    assert set(found["structure"].values()) == {None}
    refused = cli("export", *plain, *twist, "-o", "model.lp")
    assert (refused.status, list(tmp_path.iterdir())) == (2, [])
    assert "--method auto" in refused.err


def test_a_rule_says_what_it_breaks(cli, tmp_path):
    arguments = "--rates", "3,2,1", "-a", "-1", "--precedences", "3->1", "--method", "lgr"
    text = cli("solve", *arguments, "--plot", "none.png")
    assert (text.status, list(tmp_path.iterdir())) == (0, [])
    assert "unknown: no feasible schedule" in text.out
    assert 'job "3" must go before job "1"' in text.out
    assert "none.png is not written" in text.err
    record = cli("solve", *arguments, "--json").json
    assert (record["status"], record["sequence"], record["value"]) == ("unknown", None, None)
    assert record["violation"] in text.out


def bars(gantt, label):
    [found] = [each for each in gantt.containers if each.get_label() == label]
    return [(bar.get_center()[1], bar.get_x(), bar.get_x() + bar.get_width()) for bar in found]


def test_the_picture_shows_setups_waits_and_near_deadlines():
    numbers = {"basic_times": [4, 6], "release_dates": [0, 12], "deadlines": [4, 500], "learning_index": 0}
    gantt, _ = plot_schedule(evaluate(Instance(**numbers, setup="p / 2", objective="sum(C**2)"), [0, 1]))
    assert bars(gantt, "setup") == [pytest.approx(bar) for bar in ((1, 0, 2), (2, 6, 9))]
    assert bars(gantt, "idle") == [pytest.approx((2, 9, 12))]
    [marks] = [line for line in gantt.lines if line.get_label() == "deadline"]
    assert marks.get_xydata().tolist() == [pytest.approx([4, 1])]
    assert gantt.get_title("left").splitlines()[:2] == [
        "value 360 (infeasible), learning rate 100%",
        "objective sum(C**2)",
    ]


def test_a_setup_is_not_drawn_as_idle_time():
    gantt, _ = plot_schedule(evaluate(Instance([1, 2], learning_index=0, setup=3), [0, 1]))
    assert [text.get_text() for text in gantt.get_legend().get_texts()] == ["setup"]


def test_the_optimum_is_that_of_the_definition(cli, sources):
    record = cli("solve", *sources[0], "--all", "--cross-check", "--plot", "best.png", "--json").json
    assert (record["format"], record["status"], record["value"]) == (3, "optimal", least_by_hand())
    assert record["all_optimal"]["sequences"] == [record["sequence"]]
    assert record["cross_check"]["agree"]


@pytest.mark.parametrize("objective", ["makespan", "sumC", "sum(C**2)"])
def test_an_infeasible_problem_is_an_answer(cli, tmp_path, objective):
    arguments = *JOBS, "--objective", objective, "--deadlines", "12,7,99", "--all", "--cross-check"
    text = cli("solve", *arguments, "--plot", "none.png")
    assert (text.status, list(tmp_path.iterdir())) == (0, [])
    for words in (
        "infeasible: no schedule meets",
        "proved by",
        "0 optimal schedules",
        "No bound contradicts",
    ):
        assert words in text.out
    stored = cli("solve", *arguments, "--json")
    assert (stored.json["sequence"], stored.json["value"], stored.json["all_optimal"]["count"]) == (
        None,
        None,
        0,
    )
    (tmp_path / "result.json").write_text(stored.out)
    [result] = read_results(tmp_path / "result.json")
    assert result.status == "infeasible"
    with pytest.raises(InputError, match="no schedule"):
        plot_schedule(result)


def test_an_objective_that_is_not_regular_says_among_which_schedules(cli):
    numbers = {"basic_times": [12, 7, 20], "due_dates": [30, 30, 30], "learning_index": 0}
    proof = solve(Instance(**numbers, objective="sum(abs(C - d))")).proof
    assert "idle" in proof
    assert proof in cli("solve", *JOBS, "--due-dates", "30,30,30", "--objective", "sum(abs(C - d))").out
