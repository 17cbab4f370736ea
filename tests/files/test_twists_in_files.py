"""Setups, typed objectives and constraints, from tables and from options beside a file."""

import json
import random
import re
import warnings

import pytest

from celadon import CeladonWarning, InputError, Instance, evaluate, read_instances
from celadon.files.precedences import pairs_in

pytestmark = pytest.mark.filterwarnings("error::celadon.CeladonWarning")

CHANGE = "5 * (family != previous(family))"


def advised(message):
    return re.search(r"--columns ([\w,-]+)", str(message))[1]


@pytest.mark.parametrize(
    "text",
    [
        "3->1,2->4->5",
        "3<1; 2<4<5",
        " 3 → 1, 2 ≺ 4 => 5,",
        "3 before 1\n2 before 4, 4-->5",
        '"3"->"1",2->4->5',
    ],
)
def test_in_every_spelling_the_left_job_goes_first(text):
    assert pairs_in(text) == [("3", "1"), ("2", "4"), ("4", "5")]


def test_names_in_precedences_stay_text():
    pairs = [("big vase", "J-01"), ("J-01", "a, b->c"), ("beforehand", "1.50")]
    assert pairs_in('big vase -> J-01->"a, b->c", beforehand<1.50') == pairs
    assert pairs_in(json.dumps(pairs)) == list(map(list, pairs))


def test_a_sign_that_could_mean_later_is_explained():
    with pytest.warns(CeladonWarning, match="left goes first"):
        assert pairs_in("3>1,2>4") == [("3", "1"), ("2", "4")]


@pytest.mark.parametrize(
    "text", ["", "3", "3-", "3,1", "3->", "->1", "3->->1", "3<-1", "3 after 1", "3>1,2<4", "1,2->3", '[["3",']
)
def test_a_doubtful_precedence_is_refused_with_an_example(text):
    with pytest.raises(InputError, match="3->1"):
        pairs_in(text)


@pytest.mark.parametrize(
    "formula",
    [
        {"setup": "k * x * w + previous(d) + release"},
        {"objective": "sum(k * x * w * (C - d - release)**2)"},
        {"subject_to": ["sum(x * w * (C - d - release)) <= k"]},
    ],
)
def test_any_formula_takes_columns_and_settings(read, formula):
    """Jobs and rows may be called as the formulas' own words are."""
    with pytest.warns(CeladonWarning, match="holds totals"):
        instance = read(
            "job,p,w,d,release,x_j\nC,3,2,9,0,1\nmax,4,1,5,2,0\nsum,7\n", parameters={"k": 2}, **formula
        )
    lists = {"basic_times": [3, 4], "weights": [2, 1], "due_dates": [9, 5], "release_dates": [0, 2]}
    parameters = {"k": 2, "x": [1, 0]}
    assert instance == Instance(
        **lists, **formula, parameters=parameters, jobs=["C", "max"], learning_rate=0.8
    )


@pytest.mark.parametrize(
    ("option", "value"),
    [("setup", "limt"), ("objective", "sum(limt * C)"), ("subject_to", ["sum(C) <= limt"])],
)
def test_a_formula_is_blamed_on_its_own_option(read, option, value):
    with pytest.raises(InputError, match=f'^--{option.replace("_", "-")}: .*"limt" has no value'):
        read("p\n3\n4\n", parameters={"limit": 2}, **{option: value})


STATED = {
    "basic_times": [3, 4, 5],
    "learning_rate": 0.8,
    "setup": "0.5 * p",
    "objective": "sum(C**2)",
    "subject_to": ["sum(C) <= 30"],
    "precedences": [["3", "1"]],
}


def test_options_repeat_a_file_or_add_to_it(read):
    spelt = {"setup": "0.5*p", "objective": "sum(C^2)", "subject_to": "30 >= sum(C)", "precedences": "3->1"}
    assert read(json.dumps(STATED), **spelt) == Instance(**STATED)
    more = read(json.dumps(STATED), subject_to=["sum(C) >= 9", "max(C) <= 20"], precedences=[(1, 2)])
    assert more.subject_to == ("sum(C) <= 30", "sum(C) >= 9", "max(C) <= 20")
    assert more.precedences == (("3", "1"), ("1", "2"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"setup": 0}, r"file gives the setup 0.5 \* p"),
        ({"objective": "sum(C**3)"}, "file gives the objective"),
        ({"subject_to": ["sum(C) < 40"]}, 'file gives "sum.C. <= 30"'),
        ({"precedences": "1->2->3"}, "--precedences: .*cycle"),
        ({"precedences": "1->4"}, '--precedences: .*unknown job, "4"'),
    ],
)
def test_options_do_not_contradict_a_file(read, options, message):
    with pytest.raises(InputError, match=message):
        read(json.dumps(STATED), **options)


def test_iterators_serve_every_instance_of_a_set(tmp_path):
    (path := tmp_path / "set.jsonl").write_text('{"rates": [1, 2], "learning_index": 0}\n' * 2)
    options = {"subject_to": iter(["max(C) <= 9"]), "precedences": zip("2", "1", strict=True)}
    stated = [(each.subject_to, each.precedences) for each in read_instances(path, **options)]
    assert stated == [(("max(C) <= 9",), (("2", "1"),))] * 2


def test_a_deadline_is_a_due_date_unless_one_stands_beside_it(read):
    alone = read("p,deadline\n3,9\n4,5\n", objective="sumT")
    assert (alone.due_dates.tolist(), alone.deadlines) == ([9, 5], None)
    for content, columns in (
        ("p,deadline,due\n3,60,9\n4,30,5\n", None),
        ("p (min),Hard deadline (h),d (min)\n3,1,9\n4,0.5,5\n", None),
        ("p,3,4\ndeadlines,60,30\ndue date,9,5\n", None),
        ("3 60 9\n4 30 5\n", "p,deadline,d"),
        ("p,deadline,due\n3,60,9\n4,30,5\n", "p,hard_deadline,d"),
    ):
        both = read(content, objective="sumT", columns=columns)
        assert (both.due_dates.tolist(), both.deadlines.tolist()) == ([9, 5], [60, 30])


@pytest.mark.parametrize("title", ["deadline", "hard deadline"])
def test_the_warning_of_an_ignored_deadline_says_how_to_make_it_bind(read, title):
    content = f"job,p,{title}\na,3,9\nb,4,5\n"
    with pytest.warns(CeladonWarning, match="is ignored") as caught:
        assert read(content).deadlines is None
    assert read(content, columns=advised(caught[0].message)).deadlines.tolist() == [9, 5]


def test_a_blank_deadline_is_refused(read):
    with pytest.raises(InputError, match=r'row 3, column "deadline": the deadline is blank. Each job needs'):
        read("p,due,deadline\n3,9,9\n4,5,\n", objective="sumT")


@pytest.mark.parametrize(
    "content",
    [
        'job,p,predecessors\n1,5,\n2,6,\n3,7,"1,2"\n4,8,3\n',
        "p;Predecessor(s)\n5,0;\n6,0;-\n7,0;1,2\n8,0;3,0\n",
        'pred,p\nnan,5\nnone,6\n"[1.0, 2.0]",7\n3.0,8\n',
        "job p immediate predecessors\n1 5 0\n2 6 -\n3 7 1;2\n4 8 3\n",
        "No.\tp\tdepends on\n1\t5\t\n2\t6\t\n3\t7\t1 2\n4\t8\t03\n",
        "job,1,2,3,4\np,5,6,7,8\npredecessors,,,1 2,3\n",
        "| job | p | pred |\n|---|---|---|\n| 1 | 5 | — |\n| 2 | 6 | |\n| 3 | 7 | 1, 2 |\n| 4 | 8 | 3 |\n",
    ],
    ids=range(7),
)
def test_predecessors_as_people_and_programs_write_them(read, content):
    pairs = [(1, 3), (2, 3), (3, 4)]
    assert read(content) == Instance(basic_times=[5, 6, 7, 8], precedences=pairs, learning_rate=0.8)


def test_a_name_is_never_taken_for_a_list_or_a_blank(read):
    content = 'job,p,predecessors\n0,1,\nbig vase,2,0\n"a, b",3,big vase; 0\nnone,4,"a, b"\nz,5,none\n'
    pairs = ("0", "big vase"), ("big vase", "a, b"), ("0", "a, b"), ("a, b", "none"), ("none", "z")
    assert read(content).precedences == pairs


def test_an_empty_column_of_predecessors_changes_nothing(read):
    assert read(",p,predecessors\n0,5,\n1,6,\n") == read("p\n5\n6\n")


def test_random_precedences_survive_a_table(read):
    rng = random.Random(0)
    for _ in range(40):
        names = rng.sample(["1", "2", "3", "12", "a", "B", "J-7", "vase"], rng.randint(2, 8))
        earlier = {name: rng.sample(names[:at], rng.randint(0, at)) for at, name in enumerate(names)}
        mark, joint = rng.choice(",;\t"), rng.choice([",", ", ", ";", " "])
        rows = [[name, f'"{joint.join(earlier[name])}"', "7"] for name in rng.sample(names, len(names))]
        instance = read("\n".join(map(mark.join, [["job", "predecessors", "p"], *rows])))
        assert set(instance.precedences) == {(first, name) for name in names for first in earlier[name]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("job,p,pred\nvase,1,\nbowl,2,vas\n", 'row 3, column "pred": .*"vas" is no job.*mean "vase"'),
        ("p,pred\n1,\n2,a\n", "numbered from 1"),
        ("p,pred\n1,\n2,\n3,1.2\n", "took two names for a decimal"),
        ("p,pred\n1,\n2,#REF!\n", '"#REF!" is no job'),
        ("p,pred\n1,\n2,\n3,1,2\n", "quotes around a name, a list"),
        ("job,p,pred,\na,1,,\nb,2,,\nc,3,a,b\n", "in one cell"),
        ("job;p;pred\n0;1;\n3;2;\n4;2;3,0\n", "one job or several"),
        ("job,p,pred\na,1,b\nb,2,a\n", 'jobs.csv: .*cycle: "b" before "a" before "b"'),
    ],
    ids=range(8),
)
def test_doubtful_predecessors_are_refused(read, content, message):
    with pytest.raises(InputError, match=message), warnings.catch_warnings(action="ignore"):
        read(content)


def test_predecessors_beside_another_numbering_are_refused_with_advice_that_works(read):
    content = "index,p,pred\n0,5,\n1,6,\n2,7,1\n"
    with pytest.raises(InputError, match="may refer to") as caught:
        read(content)
    instance = read(content, columns=advised(caught.value))
    assert (instance.jobs, instance.precedences) == (("0", "1", "2"), (("1", "2"),))


def test_a_list_that_may_have_lost_a_zero_is_warned_of(read):
    with pytest.warns(CeladonWarning, match='"2,1" in row 12 .*"2,10"'):
        read("p;pred\n" + "5;\n" * 10 + "5;2,1\n")


def test_families_may_be_words(read):
    instance = read("p,Family\n1,red\n2,gr\u00e8s\n3,gre\u0300s\n4,red\n", setup=CHANGE)
    assert [slot.setup for slot in evaluate(instance, range(4))] == [5, 5, 0, 5]


@pytest.mark.parametrize(
    ("cells", "formulas", "message"),
    [
        ("AB", {"setup": "family * (family != previous(family))"}, "The setup needs numbers"),
        ("AB", {"setup": "family == 1"}, "The setup needs numbers"),
        ("AB", {"setup": CHANGE, "objective": "sum(family * C)"}, "The objective .* needs numbers"),
        ("Aa", {"setup": CHANGE}, "Spell them alike"),
        (["A", "A."], {"setup": CHANGE}, "Spell them alike"),
        ("A?", {"setup": CHANGE}, 'row 3, column "family"'),
        ("1B", {"setup": CHANGE}, 'row 3, column "family"'),
    ],
)
def test_words_are_never_numbered_where_the_numbers_would_matter(read, cells, formulas, message):
    with pytest.raises(InputError, match=message):
        read("p,family\n1,{}\n2,{}\n".format(*cells), **formulas)


def test_the_warning_of_an_ignored_setup_says_how_to_use_it(read):
    content = "p,setup_time\n3,1\n4,2\n"
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert read(content).setup is None
    instance = read(content, setup=re.search(r"--setup (\w+)", str(caught[0].message))[1])
    assert [slot.setup for slot in evaluate(instance, [1, 0])] == [2, 1]
