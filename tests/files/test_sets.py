"""Streams and blocks of numbers are sets, for Python and for the commands."""

from itertools import accumulate, permutations

import numpy as np
import pytest

from celadon import CeladonWarning, InputError, read_instance, read_instances, read_results

pytestmark = pytest.mark.filterwarnings("error::celadon.CeladonWarning")

PROBLEM = {"columns": "p,w,d", "objective": "sumwT", "learning_index": 0}
OPTIONS = "--columns", "p,w,d", "--objective", "sumwT", "-a", 0


def drawn(seed, sizes):
    """For each instance: its times, weights and due dates."""
    rng = np.random.default_rng(seed)
    return [rng.integers(1, 12, (3, size)).tolist() for size in sizes]


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def wrapped(numbers, width, separator=" "):
    return lines((numbers[start : start + width] for start in range(0, len(numbers), width)), separator)


def lists_of(instance):
    return [instance.basic_times.tolist(), instance.weights.tolist(), instance.due_dates.tolist()]


def least_tardiness(times, weights, dates):
    def cost(order):
        finishes = accumulate(times[job] for job in order)
        return sum(weights[job] * max(end - dates[job], 0) for job, end in zip(order, finishes, strict=True))

    return min(map(cost, permutations(range(len(times)))))


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "wt.txt").write_text(content)
        return tmp_path / "wt.txt"

    return save


@pytest.mark.parametrize("width", [1, 4, 5, 7, 44, 100])
@pytest.mark.parametrize("separator", [" ", "    ", "\t", ",", ";"])
def test_a_stream_may_wrap_anywhere(saved, width, separator):
    expected = drawn(width, [5] * 3)
    path = saved("Three instances\n" + wrapped(np.ravel(expected), width, separator))
    instances = list(read_instances(path, jobs_each=5, **PROBLEM))
    assert list(map(lists_of, instances)) == expected
    assert [instance.name for instance in instances] == ["wt-1", "wt-2", "wt-3"]
    for pick in (2, "2", "wt-2", "instance 2"):
        assert read_instance(path, jobs_each=5, pick=pick, **PROBLEM) == instances[1]


BLOCKS = {
    "a row per job": lambda each: f"{len(each[0])}\n" + lines(zip(*each, strict=True)),
    "with the columns counted": lambda each: f"{len(each[0])} 3\n" + lines(zip(*each, strict=True)),
    "commas and headings": lambda each: (
        f"Instance 7\nn = {len(each[0])}\n" + lines(zip(*each, strict=True), ",")
    ),
    "with headers": lambda each: f"{len(each[0])}\np weight due\n" + lines(zip(*each, strict=True)),
    "a row per list": lambda each: f"\n{len(each[0])}\n" + lines(each),
    "wrapped lists": lambda each: f"{len(each[0])}\n" + "".join(wrapped(row, 4) for row in each),
}


@pytest.mark.parametrize("form", BLOCKS)
@pytest.mark.parametrize("is_counted", [False, True])
@pytest.mark.parametrize("sizes", [[3, 5, 2], [6, 6], [9]], ids=str)
def test_blocks(saved, form, is_counted, sizes):
    expected = drawn(len(sizes), sizes)
    path = saved(f"{len(sizes)}\n" * is_counted + "".join(map(BLOCKS[form], expected)))
    assert list(map(lists_of, read_instances(path, **PROBLEM))) == expected


def test_a_column_that_starts_with_its_count(read):
    with pytest.warns(CeladonWarning, match="read as the number of jobs.*--jobs-each 4"):
        assert read("3\n14\n6\n25\n", columns="p").basic_times.tolist() == [14, 6, 25]
    for content, options in (("3\n14\n6\n25\n", {"jobs_each": 4}), ("p\n3\n14\n6\n25\n", {})):
        assert read(content, columns="p", **options).basic_times.tolist() == [3, 14, 6, 25]
    assert read("2\n14\n6\n25\n", columns="p").basic_times.tolist() == [2, 14, 6, 25]


def test_a_row_per_list_without_a_count(saved):
    [expected] = drawn(1, [5])
    with pytest.warns(CeladonWarning, match="name the rows, of 5 jobs"):
        assert lists_of(read_instance(saved(lines(expected)), **PROBLEM)) == expected
    with pytest.raises(InputError, match=r"4 columns, but --columns names 3.*--jobs-each 4"):
        read_instance(saved("1 4 2 5\n2 3 1 4\n3 6 3 9\n"), **PROBLEM)


def test_a_stream_that_looks_like_rows_of_jobs(saved):
    with pytest.warns(CeladonWarning, match="If each row is a job"):
        read_instance(saved("4 2 5\n3 1 4\n"), jobs_each=2, **PROBLEM)


TWO = "2\n4 2 5\n3 1 4\n2\n6 3 9\n2 2 3\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TWO, {}, "several instances.*--pick 1"),
        (TWO, {"pick": 3}, "from 1 to 2"),
        (TWO, {"pick": 0}, "from 1 to 2"),
        (TWO, {"columns": None}, "row 4.*second block.*--columns"),
        ("3\n" + TWO, {"pick": 1}, "number of instances, but 2 follow"),
        (TWO + "7 7 7\n", {"pick": 1}, "row 7.*does not fit"),
        (TWO.replace("2 2 3", "2 2"), {"pick": 1}, "row 4.*does not fit"),
        (TWO.replace("2 2 3", "2 -2 3"), {"pick": 2}, 'instance 2, row 6, column 2: the weight is "-2"'),
        (TWO, {"jobs_each": 2}, "14 numbers.*need only --columns"),
        ("1 2 3 4\n5 n/a\n", {"jobs_each": 2}, 'row 2: "n/a" is no number'),
        ("1,2,,4,5,6,7\n", {"jobs_each": 2}, "a blank cell"),
        ("1 2 3 -4 5 6\n", {"jobs_each": 2}, "instance 1, list 2, job 2"),
        ("1 2 3 4 5 6\n", {"jobs_each": 0}, "--jobs-each is 0"),
        ("1 2 3 4 5 6\n", {"jobs_each": 2, "columns": None}, "needs --columns"),
        ("1 2 3 4 5 6\n" * 2, {}, "--jobs-each N"),
        ('{"rates": [1]}', {"jobs_each": 1}, "JSON, not a table"),
    ],
    ids=range(16),
)
def test_refusals(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        read_instance(saved(content), **PROBLEM | options)


def test_a_name_comes_before_a_number(saved):
    path = saved('{"name": "2", "rates": [1]}\n{"name": "b", "rates": [2]}\n{"rates": [3]}\n')
    assert [read_instance(path, pick=pick, learning_index=0).rates[0] for pick in (1, 2, 3)] == [1, 1, 3]


def test_options_complete_every_instance_of_a_set(saved):
    path = saved('{"basic_times": [1, 2]}\n{"basic_times": [3, 4]}\n')
    instances = read_instances(path, law="p * x", parameters={"x": iter([5, 6])})
    assert [instance.parameters["x"].tolist() for instance in instances] == [[5, 6]] * 2


def test_the_commands_take_a_stream(cli, saved, tmp_path):
    expected = drawn(3, [5] * 3)
    optima = [least_tardiness(*each) for each in expected]
    stream = saved(wrapped(np.ravel(expected), 4)), *OPTIONS, "--jobs-each", 5
    assert cli("solve", *stream, "--pick", 3, "--json").json["value"] == optima[2]
    assert cli("truth", *stream, "--pick", 2, "-o", "truth.jsonl", "--json").json["solved"] == 1
    assert cli("truth", *stream, "-o", "truth.jsonl", "--workers", 1, "--json").json["solved"] == 2
    values = {result.instance.name: result.value for result in read_results(tmp_path / "truth.jsonl")}
    assert values == dict(zip(("wt-1", "wt-2", "wt-3"), optima, strict=True))
    rule = "--heuristic", "shortest-first", "--workers", 1, "--json"
    sources = stream, ["truth.jsonl"], ["truth.jsonl", "--objective", "sumwT"]
    errors = [cli("compare", *source, *rule).json["heuristics"][0]["mean_excess"] for source in sources]
    assert errors == [pytest.approx(errors[0])] * 3
    assert errors[0] > 0
    assert "another problem" in cli("compare", "truth.jsonl", "--start", 5).err


def test_what_a_set_repeats_is_said_once(cli, saved):
    path = saved(TWO)
    refusal = cli("truth", path, "--columns", "p,w,d", "--objective", "sumwT", "-o", "truth.jsonl")
    assert (refusal.status, refusal.err.count("learning is not given")) == (2, 1)
    done = cli("truth", path, "--columns", "p,w,d", "--objective", "sumT", "-a", 0, "-o", "t.jsonl", "--json")
    assert ["uses no weights" in warning for warning in done.json["warnings"]] == [True]


def test_compare_takes_a_table_that_needs_no_option(cli, saved):
    path = saved("rate,learning rate\n0.4,80%\n0.1,80%\n")
    assert cli("compare", path, "--workers", 1).out.startswith("1 instance, 1 with a proved optimum.")
    assert "--jobs-each" in cli("compare", saved("1 2 3 4 5 6\n" * 2)).err
