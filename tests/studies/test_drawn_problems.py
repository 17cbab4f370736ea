"""`generate` with setups, typed objectives and constraints."""

import json

import networkx as nx
import pytest

from celadon import CeladonWarning, InputError, generate

from twists import Definition

FAMILY_SETUP = "delay * (family != previous(family))"


def drawn(size=5, **options):
    return list(generate("field-none", size, **options))


@pytest.mark.parametrize(
    ("formulas", "lists"),
    [
        ({"setup": "delay if t < d else 0", "parameters": {"delay": 3}}, {"due_dates"}),
        ({"objective": "sum(C - release)"}, {"release_dates"}),
        ({"subject_to": "max(w * (C - d)) <= total"}, {"weights", "due_dates"}),
        ({"law": "p * (1 + before(w * p))**a"}, {"weights"}),
        ({"law": "p + t / release"}, {"release_dates"}),
        ({"law": "p + release", "parameters": {"release": 2}}, set()),
    ],
)
def test_what_any_formula_reads_is_drawn(formulas, lists):
    [plain], instance = drawn(law="p"), drawn(**{"law": "p"} | formulas)[0]
    assert set(instance.to_dict()) & {"weights", "due_dates", "release_dates"} == lists
    assert instance.name != plain.name


def test_dates_allow_for_the_setup():
    [instance] = drawn(law="p", setup=100, due_dates=(1, 1))
    assert set(instance.due_dates) == {instance.basic_times.sum() + 500}


def test_each_objective_gets_the_same_jobs_and_its_own_parameters():
    objectives = ["sum(mine * C)", "sum(w * C**k)", "sum(w * C)", "sumwC"]
    first, second, third = drawn(
        law="p + mine", objective=objectives, parameters={"k": 2}, job_parameters={"mine": {0, 1}}
    )
    assert [list(each.parameters) for each in (first, second, third)] == [["mine"], ["k", "mine"], ["mine"]]
    assert first.basic_times.tolist() == second.basic_times.tolist() == third.basic_times.tolist()
    assert len({first.name, second.name, third.name}) == 3


def test_values_are_drawn_from_a_set_or_a_range():
    [instance] = drawn(
        200, law="p", setup=FAMILY_SETUP, job_parameters={"family": range(2), "delay": {0.5, 7}}
    )
    assert {name: set(each) for name, each in instance.parameters.items()} == {
        "family": {0, 1},
        "delay": {0.5, 7},
    }
    with pytest.warns(CeladonWarning, match="tests family for equality"):
        drawn(law="p", setup=FAMILY_SETUP, parameters={"delay": 1}, job_parameters={"family": (1, 2)})


@pytest.mark.parametrize("chains", [None, 1, 2])
@pytest.mark.parametrize(
    "timing",
    [
        {"law": "p"},
        {"learning_index": -0.3, "release_dates": (0, 0.5)},
        {"law": "p * (1 + before(duration))**a", "learning_index": -0.2, "setup": "0.05 * before(duration)"},
    ],
)
def test_the_tightest_deadlines_and_the_chains_can_be_met(timing, chains):
    for instance in drawn(deadlines=(0, 0), chains=chains, count=8, **timing):
        assert 1 <= len(Definition(instance).values()) <= 24


def test_chains_split_the_jobs():
    [instance] = drawn(11, law="p", chains=3)
    graph = nx.DiGraph(instance.precedences)
    assert sorted(map(len, nx.weakly_connected_components(graph))) == [3, 4, 4]
    assert len(nx.dag_longest_path(graph)) == 4
    assert max(degree for view in (graph.in_degree, graph.out_degree) for _, degree in view) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "sum(mine * C)"}, '"mine" has no value'),
        ({"objective": ["sumC", "sum(C**2)"], "parameters": {"k": 2}}, '"k" is given, but'),
        ({"subject_to": ["sum(C) <= cap"], "job_parameters": {"cap": (1, 9)}}, "differs from job to job"),
        ({"setup": "x", "job_parameters": {"x": set()}}, "Give from 1 to 10,000"),
        ({"setup": "x", "job_parameters": {"x": range(10**30)}}, "Give from 1 to 10,000"),
        ({"chains": 0}, "number of chains is 0"),
        ({"deadlines": (0.5, 0.1)}, "range of deadlines"),
    ],
)
def test_bad_arguments_are_refused_at_once(options, message):
    with pytest.raises(InputError, match=message):
        generate("field-none", 5, **options)


def test_command(cli):
    options = {
        "objective": ["sum(max(C - d, 0)**2)", "Lmax"],
        "setup": FAMILY_SETUP,
        "subject_to": ["sum(C) <= n * total"],
        "job_parameters": {"family": {1, 2}, "delay": (1, 9)},
        "deadlines": (0, 0.5),
        "chains": 2,
    }
    outcome = cli(
        *("generate", "--family", "field-none", "--jobs", 5, "--law", "p", "--setup", FAMILY_SETUP),
        *("--objective", ",".join(options["objective"]), "--subject-to", *options["subject_to"]),
        *("--draw", "family=1,2", "--draw", "delay=1:9", "--deadlines", 0, 0.5, "--chains", 2),
    )
    expected = [each.to_dict() for each in drawn(law="p", **options)]
    assert list(map(json.loads, outcome.out.splitlines())) == expected
    assert "two values" in cli("generate", "--jobs", 4, "--draw", "x=1,2", "--draw", "x=1:5").err
