"""No column turns into another, none is dropped in silence, and the advice of a refusal works."""

import re
import warnings

import pytest

from celadon import CeladonWarning, InputError, Instance, read_instance, solve

pytestmark = pytest.mark.filterwarnings("error::celadon.CeladonWarning")

TIMES, RATES, ZEROS = [14, 6, 25], [0.2, 0.07, 0.6], [0, 0, 0]
CELLS = {"names": ["vase", "bowl", "cup"], "times": TIMES, "rates": RATES, "other": [41, 23, 37]}


def table(way, **titles):
    """A table of the given kinds of cell under the given titles, running down or across."""
    lines = [[title, *map(str, CELLS[kind])] for kind, title in titles.items()]
    return "".join(",".join(row) + "\n" for row in (lines if way == "across" else zip(*lines, strict=True)))


def numbers(instance):
    return instance.basic_times.tolist(), instance.rates.tolist()


both_ways = pytest.mark.parametrize("way", ["down", "across"])


@both_ways
@pytest.mark.parametrize("title", ["duration", "Time", "time (min)", "run time", "Job duration"])
def test_durations_are_basic_times(read, way, title):
    assert numbers(read(table(way, names="job", times=title, rates="rate"))) == (TIMES, RATES)


@both_ways
def test_a_plain_title_beats_a_loose_one(read, way):
    with pytest.warns(CeladonWarning, match='"time" is ignored'):
        assert numbers(read(table(way, other="time", times="p", rates="rate"))) == (TIMES, RATES)


@both_ways
@pytest.mark.parametrize("title", ["weight", "w", "Due date", "d_j", "stock", "index"])
def test_ignored_numbers_get_a_warning(read, way, title):
    with pytest.warns(CeladonWarning, match=f'{"column" if way == "down" else "row"} "{title}" is ignored'):
        assert numbers(read(table(way, names="job", times="p", other=title, rates="rate"))) == (TIMES, RATES)


@both_ways
@pytest.mark.parametrize("title", ["due_date", "deadline", "w", "No.", "Cost", "setupTime"])
def test_other_meanings_are_never_rates(read, way, title):
    with pytest.warns(CeladonWarning) as caught:
        assert numbers(read(table(way, names="job", times="p", other=title))) == (TIMES, ZEROS)
    assert [f'"{title}" is ignored' in str(warning.message) for warning in caught] == [True]


@both_ways
@pytest.mark.parametrize("title", ["release date", "r_j", "ready time"])
def test_release_dates_are_read_and_are_never_rates(read, way, title):
    instance = read(table(way, names="job", times="p", other=title, rates="rate"))
    assert numbers(instance) == (TIMES, RATES)
    assert len(instance.release_dates) == len(TIMES)


@pytest.mark.parametrize("title", ["due_date", "weight", "index", "cost", "# due dates"])
def test_other_meanings_alone_are_refused(read, title):
    with pytest.raises(InputError, match="rates or basic times"), warnings.catch_warnings(action="ignore"):
        read(f"{title}\n41\n23\n37\n")


@pytest.mark.parametrize("title", ["b_j", "Verschleiss"])
def test_an_unknown_title_over_likely_rates_is_still_read(read, title):
    with pytest.warns(CeladonWarning, match=f'"{title}" is read as the rates'):
        assert numbers(read(table("down", names="job", times="p", rates=title))) == (TIMES, RATES)


@pytest.mark.parametrize(
    "content",
    [
        "p\n14\n6\n25\n",
        "# processing times\n14 6 25\n",
        "# p\n14\n6\n25\n",
        "duration,14,6,25\n",
        "3\njob;p\nvase;14\nbowl;6\ncup;25\n",
        "job,Proc.\nvase,14\nbowl,6\ncup,25\n",
        "job,p\nvase,14 min\nbowl,6 min\ncup,25min\n",
    ],
)
def test_times_without_rates_need_no_warning(read, content):
    assert numbers(read(content)) == (TIMES, ZEROS)


def test_times_with_units_and_a_total(read):
    with pytest.warns(CeladonWarning, match="holds (units|totals)"):
        assert numbers(read("job,p\n,min\nvase,14\nbowl,6\ncup,25\nTotal,45\n")) == (TIMES, ZEROS)


def test_the_command_says_that_the_rates_are_0(cli, tmp_path):
    (tmp_path / "jobs.csv").write_text(table("down", times="p", other="due"))
    assert "with rates of 0" in cli("solve", "jobs.csv", "-a", "-0.3").out
    assert "every rate is 0" in cli("solve", "jobs.csv", "-a", "-0.3", "--law", "p + rate*t*r**a").err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("14,6,25\njob,rate\nvase,0.2\n", "row 1.*above the header"),
        ("5\njob,rate\nvase,0.2\n", "row 1.*above the header"),
        ("learning rate,0.8\nvase,0.2\nbowl,0.07\n", "row 1.*above the jobs"),
        ("rate,0.2,,0.6\n", "empty columns"),
        ("rate,due\n0.2,2024-03-01\n", '"due" is ignored'),
        ("rate,duration\n0.2,long\n", '"duration" is ignored.*plain numbers'),
        ("rate,wait\n0.2,00:03\n", '"wait" is ignored'),
        ("rate,cooling\n0.2,3 h\n", '"cooling" is ignored'),
        ("job,rate,successors\na,0.2,b\nb,0.1,\n", '"successors" is ignored'),
        ("rate,ready\n0.2,yes\n", '"ready" is ignored'),
        ("rate,extra\n" + "0.2,\n" * 300 + "0.2,7\n", '"extra" is ignored'),
        ("2024\n0.2\n0.07\n", "read as a job. If it is a title"),
        ("1 3 2 5 4\n", "3 could be the number of jobs"),
    ],
    ids=range(13),
)
def test_nothing_is_dropped_in_silence(read, content, message):
    with pytest.warns(CeladonWarning, match=message):
        read(content)


@pytest.mark.parametrize("names", [("alpha", "beta", "gamma"), ("p", "q", "r"), ("b", "c", "d")])
def test_jobs_named_like_headers_are_jobs(read, names):
    instance = read("".join(f"{name},{rate}\n" for name, rate in zip(names, RATES, strict=True)))
    assert (instance.jobs, instance.rates.tolist()) == (names, RATES)


def test_a_first_job_that_lacks_a_note_is_no_count(read):
    with pytest.raises(InputError, match="could be the number of jobs"):
        read("2,\n0.2,\n0.07,new\n")


def test_a_comment_that_mentions_time_is_no_header(read):
    assert read("# time of firing\n0.2 0.07 0.6\n").rates.tolist() == RATES


FORMS = {
    "R": '"p" "alpha"\n"1" 14 0.2\n"2" 6 0.07\n"3" 25 0.6\n',
    "R, with names": '"job" "p" "rate"\n"1" "big vase" 14 0.2\n"2" "bowl" 6 0.07\n"3" "cup" 25 0.6\n',
    "R, with row names": "p\trate\nvase\t14\t0.2\nbowl\t6\t0.07\ncup\t25\t0.6\n",
    "R, with commas": '"p","rate"\n"1",14,0.2\n"2",6,0.07\n"3",25,0.6\n',
    "R, with decimal commas": '"p" "rate"\n"1" 14 0,2\n"2" 6 0,07\n"3" 25 0,6\n',
    "markdown": "# Kiln\n\n| **p** | $\\alpha_j$ |\n|--:|:-:|\n| 14 | 0,2 |\n| 6 | 0,07 |\n| 25 | 0,6 |\n",
    "markdown, open": "p | rate\n--- | ---\n14 | 0.2\n6 | 0.07\n25 | 0.6\n",
    "markdown, across": "|job|1|2|3|\n|-|-|-|-|\n|p|14|6|25|\n|rate|0.2|0.07|0.6|\n",
    "fence": "```csv\np,rate\n14,0.2\n6,0.07\n25,0.6\n```\n",
    "fenced JSON": '```json\n{"basic_times": [14, 6, 25], "rates": [0.2, 0.07, 0.6]}\n```\n',
    "empty names": "job,p,rate\n,14,0.2\n,6,0.07\n,25,0.6\n",
    "count above a header": "3\np rate\n14 0.2\n6 0.07\n25 0.6\n",
    "count above labelled rows": "3\np 14 6 25\nrate 0.2 0.07 0.6\n",
    "across, labels of two words": "basic time 14 6 25\ngrowth rate 0.2 0.07 0.6\n",
    "across, with a margin": ",Kiln,,,\n,p,14,6,25\n,rate,0.2,0.07,0.6\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_what_researchers_write(read, form):
    assert numbers(read(FORMS[form])) == (TIMES, RATES)


@pytest.mark.parametrize("units", ["-,-,-", ",min,-", "---,---,---", "—,h,1/h", "-,[s],[-]"])
def test_a_units_row_of_dashes(read, units):
    content = table("down", names="job", times="p", rates="rate").replace("\n", f"\n{units}\n", 1)
    with pytest.warns(CeladonWarning, match="row 2 holds units"):
        assert numbers(read(content)) == (TIMES, RATES)


def test_unquoted_row_numbers_get_a_warning(read):
    with pytest.warns(CeladonWarning, match="one name short"):
        assert numbers(read("   p  rate\n0  14  0.2\n1  6  0.07\n2  25  0.6\n")) == (TIMES, RATES)


@pytest.mark.parametrize(
    "content",
    [
        "3\n0.2 0.07 0.6\n",
        "3\n0,2;0,07;0,6\n",
        "1\n3\n0.2,0.07,0.6\n",
        "3,,\n0.2,0.07,0.6\n",
        "3\nvase 0.2\nbowl 0.07\ncup 0.6\n",
        "n 3\nvase 0.2\nbowl 0.07\ncup 0.6\n",
    ],
)
def test_a_count_and_then_the_rates(read, content):
    assert read(content).rates.tolist() == RATES


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("14 0.2\n6 0.07\n25 0.6\n", "p,rate"),
        ("3\n14 0.2\n6 0.07\n25 0.6\n", ["basic time", "alpha"]),
        ("3\n14 6 25\n0.2 0.07 0.6\n", "p, rate"),
        ("1 3\n9 0.2 14\n9 0.07 6\n9 0.6 25\n", "-,rate,p"),
        ("vase,14,0.2,ash\nbowl,6,0.07,tin\ncup,25,0.6,ash\n", "job,p,rate,-"),
        (",14,0.2,\n,6,0.07,\n,25,0.6,\n", "p,rate"),
        ("job,x,y\n1,14,0.2\n2,6,0.07\n3,25,0.6\n", ("job", "p", "rate")),
    ],
)
def test_columns(read, content, columns):
    assert numbers(read(content, columns=columns)) == (TIMES, RATES)


def test_columns_settles_commas_and_single_rows(read):
    assert numbers(read("14,2\n6,7\n", columns="p,rate")) == ([14, 6], [2, 7])
    assert read("14,2\n6,7\n", columns="rate").rates.tolist() == [14.2, 6.7]
    assert numbers(read("14 0.2\n", columns="p,rate")) == ([14], [0.2])


def test_columns_recognises_what_it_does_not_read(read):
    with pytest.warns(CeladonWarning) as caught:
        assert numbers(read("14 3 41 0\n6 1 23 5\n25 2 37 9\n", columns="p,w,d,release")) == (TIMES, ZEROS)
    assert len(caught) == 2  # weights and due dates do not affect the makespan


def test_columns_overrules_a_header_with_a_warning(read):
    with pytest.warns(CeladonWarning, match='"d" is read as rates.*means due dates'):
        assert numbers(read(table("down", times="p", rates="d"), columns="p,rate")) == (TIMES, RATES)


def test_columns_on_the_command_line(cli, tmp_path):
    (tmp_path / "jobs.txt").write_text("3\n9 14 0.2\n9 6 0.07\n9 25 0.6\n")
    expected = Instance(RATES, basic_times=TIMES, learning_index=-0.3)
    done = cli("solve", "jobs.txt", "-a", "-0.3", "--columns", "-,p,rate", "--json")
    assert done.json["makespan"] == solve(expected).makespan
    assert read_instance(tmp_path / "jobs.txt", learning_index=-0.3, columns="-,p,rate") == expected
    assert "is about a file" in cli("solve", "--rates", "1,2", "-a", "-0.3", "--columns", "rate").err


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("14 0.2\n6 0.07\n", {"columns": "p,rte"}, 'Did you mean "rate"'),
        ("14 0.2\n6 0.07\n", {"columns": "rate,alpha"}, "rates twice"),
        ("14 0.2\n6 0.07\n", {"columns": "w,d"}, "neither rates nor basic times"),
        ("1 14 0.2\n2 6 0.07\n", {"columns": "p,rate"}, "3 columns, but --columns names 2"),
        ("14 0.2\n6 0.07\n", {"columns": "p,rate", "rate_column": 1}, "different columns"),
        ('{"rates": [1]}', {"columns": "rate"}, "JSON, not a table"),
        ("4\n14 0.2\n6 0.07\n25 0.6\n", {"columns": "p,rate"}, "does not fit the 3 rows"),
        ("2\n14 0.2\n6 0.07\n25 0.6\n", {"columns": "p,rate"}, "does not fit the 3 rows"),
        ("3 1\n14 0.2\n6 0.07\n25 0.6\n", {"columns": "p,rate"}, "number of jobs"),
        ("# kiln\n3\n14\n6\n25\n", {}, "number of jobs"),
        ("1\n3\n0.2\n0.07\n0.6\n", {}, "number of jobs"),
        ("3 1 0.2 0.07 0.6\n", {}, "number of jobs"),
        ("job,rate\nvase,-\nbowl,0.07\n", {}, 'the rate is "-"'),
        ("job,rate\nvase,0.2\n,0.07\n", {}, "name is blank"),
        ("p,rate\n1,0,2\n2,0,07\n", {}, "3 cells"),
        ("job rate\nbig vase 0.2\nsmall cup 0.07\n", {}, "3 cells"),
        ("job rate\n1 0.2 41\n2 0.07 23\n", {}, "3 cells"),
        ("job,due\nvase,41,x\nbowl,23,y\n", {}, "rates or basic times"),
        ("job,p\nvase,about 14\nbowl,6\n", {}, 'row 2, column "p": the basic time is "about 14"'),
        ("job,p\nvase,\nbowl,6\n", {}, 'row 2, column "p": the basic time is blank'),
        ("job,x,y\np,14,0.2\nq,6,0.07\n", {}, 'columns "x" and "y" could each'),
        ("release\nearly\nlate\n", {"p0": 2}, "no column holds"),
        ("due,41,23,37\n", {}, "no row holds rates or basic times"),
        ("rate,0,2,0,07\n", {}, "commas could mark decimals"),
        ("p,14,6,25\nrate,0.2,n/a,0.6\n", {}, 'row "rate", column 3: the rate is "n/a"'),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(InputError, match=message), warnings.catch_warnings(action="ignore"):
        read(content, **options)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("3\n14 0.2\n6 0.07\n25 0.6\n", (TIMES, RATES)),
        ("3\n14 6 25\n0.2 0.07 0.6\n", (TIMES, RATES)),
        ("1,0.2,14\n2,0.07,6\n3,0.6,25\n", (TIMES, RATES)),
        (table("down", names="job", times="a_j", rates="alpha_j"), (TIMES, RATES)),
        (table("across", names="job", times="t", rates="rate"), (TIMES, RATES)),
        (table("down", names="job", times="a", rates="b"), (TIMES, RATES)),
        (table("down", names="job", times="p", other="Termin"), (TIMES, CELLS["other"])),
        ("1,5\n2,5\n", ([1, 1], [1.5, 2.5])),
        ("1\n3\n0.2\n0.07\n0.6\n", ([1] * 5, [1, 3, *RATES])),
        ("0.2 0.07 0.6 0.87\n", ([1] * 4, [*RATES, 0.87])),
    ],
)
def test_advice_works_when_it_is_followed(read, content, expected):
    with pytest.raises(InputError) as refusal:
        read(content)
    advice = re.findall(r"--(columns|rate-column) ([-\w,]*[-\w])", str(refusal.value))
    with warnings.catch_warnings(action="ignore"):
        outcomes = [read(content, **{option.replace("-", "_"): value}) for option, value in advice]
    assert numbers(outcomes[0]) == expected


@pytest.mark.parametrize(
    "content",
    [
        "job,Release,Bearb.,Due\nvase,0,14,41\nbowl,1,6,23\n",
        "job,Bearb.,Due\nvase,0.5,41\nbowl,6,23\n",
        "job,Dauer\nvase,14\nbowl,6\n",
        "Brennen (h)\n0.5\n6\n",
    ],
)
def test_an_unknown_header_that_may_hold_the_times_is_not_taken_for_rates(read, content):
    with (
        pytest.raises(InputError, match="For basic times, pass") as refusal,
        warnings.catch_warnings(action="ignore"),
    ):
        read(content)
    columns = re.findall(r"--columns ([-\w,]*[-\w])", str(refusal.value))[0]
    with warnings.catch_warnings(action="ignore"):
        instance = read(content, columns=columns)
    assert (instance.basic_times[1], instance.rates.any()) == (6, False)


@pytest.mark.parametrize("title", ["available from", "Release of the order", "rd"])
def test_a_header_that_may_mean_release_dates_is_refused(read, title):
    with pytest.raises(InputError, match=r"may hold release dates\. If so, pass --columns p,release"):
        read(f"p,{title}\n14,0\n6,30\n")


def test_r_that_counts_the_jobs(read):
    content = "r,job,p\n1,vase,14\n2,bowl,6\n3,cup,25\n"
    with pytest.warns(CeladonWarning, match="index, pass --columns -,job,p; if not, --columns release,job,p"):
        read(content)
    assert read(content, columns="-,job,p").release_dates is None
    assert read(content, columns="release,job,p").release_dates.tolist() == [1, 2, 3]


def test_r_in_the_table_and_in_the_law(read):
    content, options = "p,r\n4,0\n2,3\n", {"learning_rate": None}
    for columns in (None, "p,r"):
        with pytest.warns(CeladonWarning, match='position in the law.*write "release"'):
            read(content, law="p + (t - r)", columns=columns, **options)
    for title in ("r", "release"):
        instance = read(content.replace("r", title), law="p + (t - release)", **options)
        assert instance.release_dates.tolist() == [0, 3]
        assert solve(instance).makespan == 4 + 2 + (4 - 3)


def test_a_parameter_that_is_named_like_release_dates(read):
    with pytest.warns(CeladonWarning, match="no job waits"):
        read("p,arrival\n4,0\n2,3\n", law="p + arrival", learning_rate=None)


@both_ways
@pytest.mark.parametrize("title", ["b_j", "bj", "$b_{j}$", "b\u2c7c", "B_i", "b_j (-)"])
def test_a_subscripted_header_supplies_its_parameter(read, way, title):
    instance = read(table(way, names="job", times="p_j", rates=title), law="p + b*t", learning_rate=None)
    assert (instance.parameters["b"].tolist(), *numbers(instance)) == (RATES, TIMES, ZEROS)


@pytest.mark.parametrize("law", ["p_j + b_j*t", "p + b_j*t", "p_j + b*t"])
def test_a_law_may_spell_its_names_as_the_table_does(read, law):
    instance = read("job,p_j,b_j\nA,4,0.5\nB,2,0.25\n", law=law, learning_rate=None)
    assert solve(instance).makespan == min(4 + 2 + 0.25 * 4, 2 + 4 + 0.5 * 2)


def test_a_table_of_parameters_alone(read):
    instance = read("job,a_j,b_j\nA,4,0.5\nB,2,0.25\n", law="a_j + b_j*t", learning_rate=None)
    assert solve(instance).makespan == 4 + 2 + 0.25 * 4


def test_the_advice_names_the_columns_that_the_objective_needs(read):
    with pytest.raises(InputError, match="as in --columns job,p,d"):
        read("job;Zeit;Termin\nA;3;8\nB;2;9\n", objective="sumT")


def test_a_subscripted_header_gives_way(read):
    content = table("down", times="p", rates="alpha_j")
    assert read(content, law="p + alpha*t", learning_rate=None).parameters["alpha"].tolist() == RATES
    both = read(content, law="(p + rate*t) * r**alpha", parameters={"alpha": -1}, learning_rate=None)
    assert (both.rates.tolist(), both.parameters["alpha"]) == (RATES, -1)
    cased = read("p,B_j,b_j\n1,2,3\n", law="p + b*t + B", learning_rate=None)
    assert (cased.parameters["B"].tolist(), cased.parameters["b"].tolist()) == ([2], [3])


@pytest.mark.parametrize(
    ("content", "columns"),
    [("41 3\n0 1\n37 2\n", "d,w"), ("3\n41 0 37\n3 1 2\n", "d,w"), ("due,w\n41,3\n0,1\n37,2\n", None)],
)
def test_a_common_time_needs_no_column(read, content, columns):
    instance = read(content, columns=columns, p0=2, objective="sumwU")
    assert (instance.p0, instance.due_dates.tolist(), instance.weights.tolist()) == (
        2,
        [41, 0, 37],
        [3, 1, 2],
    )
    with pytest.raises(InputError, match="--p0"):
        read(content, columns=columns, objective="sumwU")


@pytest.mark.parametrize(
    ("content", "columns", "expected"),
    [
        ("Kiln 2024\n14 0.2\n6 0.07\n25 0.6\n", "p,rate", RATES),
        ("Kiln 2024\n0.2 0.07 0.6\n", None, RATES),
        ("Kiln,2024\nvase,0.2\nbowl,0.07\ncup,0.6\n", None, RATES),
        ("Kiln 2024\nvase 0.2\nbowl 0.07\ncup 0.6\n", None, RATES),
        ("Spring 2024 firing\nvase 0.2\nbowl 0.07\ncup 0.6\n", None, RATES),
    ],
)
def test_a_title_with_a_year_is_no_job(read, content, columns, expected):
    with pytest.warns(CeladonWarning, match="row 1.*2024.*not read as a job"):
        assert read(content, columns=columns).rates.tolist() == expected


def test_a_job_may_take_as_long_as_a_year_is_large(read):
    with pytest.warns(CeladonWarning, match="is read as a job"):
        assert read("vase 2024\nbowl 800\n", columns="job,p").basic_times.tolist() == [2024, 800]


@pytest.mark.parametrize("form", ["markdown", "markdown, open", "markdown, across"])
@pytest.mark.parametrize(
    "prose", ["\nMeasured on 3 days in 2024.\n", "Table 1: the jobs\n", "\nThis is 1 | r_j | Lmax, with 3\n"]
)
def test_prose_around_a_markdown_table(read, form, prose):
    assert numbers(read(f"For 1 | p_j | Cmax:\n\n{FORMS[form]}{prose}")) == (TIMES, RATES)


def test_what_follows_a_markdown_table_is_not_lost(read):
    with pytest.raises(InputError, match="second table"):
        read(FORMS["markdown"] * 2)
    with pytest.warns(CeladonWarning, match="says learning rate 70%"):
        read(FORMS["markdown"] + "\nWith a learning rate: 70%\n")
    assert len(read(FORMS["markdown"] + "\n| 3 | 0,1 |\n")) == 4


def test_named_values_are_not_a_table(read):
    with pytest.raises(InputError, match="not a table"):
        read("Task: a\n  Colour: 1;2;3\n  Due: 6\nTask: b\n  Colour: 4;5;6\n  Due: 4\n")
