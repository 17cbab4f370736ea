import math

import numpy as np
import pytest

from celadon import InputError, Instance, cross_check, evaluate, optimal_schedules, solve
from celadon.exact.general import layers, method, outlook
from celadon.heuristics.theory import term_bounds
from celadon.heuristics.theory.lower_bounds import quick_bound

from twists import Definition, assert_true_to, twisted_instance

pytestmark = pytest.mark.filterwarnings("ignore::celadon.CeladonWarning")


@pytest.fixture
def no_start(monkeypatch):
    monkeypatch.setattr(method, "search_locally", lambda run: None)
    monkeypatch.setattr(method, "quick_bound", lambda instance: (-math.inf, ""))


def seeded(size, **formulas):
    rng = np.random.default_rng(size)
    times = rng.integers(1, 101, size)
    dates = (rng.uniform(0.1, 0.5, size) * times.sum()).round()
    numbers = {"basic_times": times, "weights": rng.integers(1, 11, size), "due_dates": dates}
    return Instance(**numbers | {"law": "p * r**-0.3"} | formulas)


@pytest.mark.parametrize(
    ("module", "name", "value"),
    [(outlook, "MOST_JOBS_BY_SET", 0), (layers, "_DEFAULT_MEMORY", 0), (method, "_BEAM_JOBS", 0)],
    ids=["bounds by position", "layers in parts", "a narrow walk first"],
)
def test_each_way_of_walking_agrees_with_the_oracle(module, name, value, monkeypatch, no_start):
    monkeypatch.setattr(outlook, "_SMALL_BYTES", 0)
    monkeypatch.setattr(layers, "_SMALL_PART", 9)
    monkeypatch.setattr(method, "_BEAM_WIDTH", 2)
    monkeypatch.setattr(module, name, value)
    for seed in range(500, 560):
        instance = twisted_instance(seed, 6)
        result = solve(instance, "dp")
        assert result.status in ("optimal", "infeasible"), instance
        assert_true_to(result, Definition(instance).optimum())


def test_an_order_that_just_misses_a_deadline_stands_for_no_other(no_start):
    """In doubles, 1 and then 2 looks feasible, and it is cheaper than 2 and then 1."""
    jobs = {"basic_times": [0.1, 0.2, 0.4], "law": "p", "objective": "sum(C**2)"}
    missed = solve(Instance(**jobs, deadlines=[1, "0.29999999999999999999999", 1]), "dp")
    met = solve(Instance(**jobs, deadlines=[1, 0.3, 1]), "dp")
    assert (missed.status, missed.order) == ("optimal", (1, 0, 2))
    assert (met.status, met.order) == ("optimal", (0, 1, 2))


def test_all_optima_are_those_of_the_oracle():
    counts = []
    for seed in range(700, 780):
        instance = twisted_instance(seed, 5)
        values = Definition(instance).values()
        found = set(optimal_schedules(instance))
        least = min(values.values(), default=0)
        assert found >= {order for order, value in values.items() if value == least}, instance
        assert all(
            float(values[order] - least) <= 1e-9 * Definition(instance).divisor(order) for order in found
        )
        counts.append(len(found))
    assert min(counts) == 0
    assert max(counts) > 10


@pytest.mark.parametrize("most_jobs", [0, 200])
@pytest.mark.parametrize("surveyed_jobs", [0, 62])
def test_the_quick_bound_is_a_bound(most_jobs, surveyed_jobs, monkeypatch):
    monkeypatch.setattr(term_bounds, "_MOST_JOBS_IN_A_MATRIX", most_jobs)
    monkeypatch.setattr("celadon.model.problem.survey.MAX_SURVEYED_JOBS", surveyed_jobs)
    finite = 0
    for seed in range(900, 1000):
        instance = twisted_instance(seed, 1 + seed % 5)
        optimum, bound = Definition(instance).optimum(), quick_bound(instance)[0]
        bound = math.exp(bound) if instance.objective == "makespan" else bound
        assert optimum is None or bound <= float(optimum) + 1e-14 * abs(float(optimum)), instance
        finite += math.isfinite(bound)
    assert finite > 60


@pytest.mark.parametrize("size", [70, 400, 1500])
def test_a_large_problem_gets_a_feasible_schedule_and_a_bound(size):
    chains = [[job, job + 1] for job in range(1, size, 5)]
    instance = seeded(size, objective="sum(w * C**2)", setup="0.01 * before(duration)", precedences=chains)
    result = solve(instance, time_limit=1)
    assert (result.method, result.status) == ("local-search", "feasible")
    assert 0 < result.lower_bound < result.value
    assert not evaluate(instance, result.order).violations


def test_local_search_finds_its_way_to_a_bounded_agent():
    mine = {"mine": [job % 2 for job in range(30)]}
    free = solve(seeded(30, objective="sum((1 - mine) * C)", parameters=mine), "local-search")
    limit = f"sum((1 - mine) * C) <= {1.2 * free.value}"
    instance = seeded(30, objective="sum(mine * w * C)", parameters=mine, subject_to=[limit])
    by_rule = solve(instance, "wspt")
    assert (by_rule.status, by_rule.sequence, by_rule.violation) == (
        "unknown",
        None,
        f"{limit} does not hold",
    )
    assert solve(instance, "local-search").status == "feasible"


@pytest.mark.parametrize(
    "formulas",
    [
        {"objective": "sum((2*r - n - 1) * C)"},
        {"objective": "0.9 * max(C - d) + 0.1 * sum(w * C)"},
        {"objective": "sum(w * abs(C - d))"},
        {"objective": "sumwT", "law": "p * (1 + before(duration))**-0.1"},
    ],
)
def test_the_three_walks_agree_on_nine_jobs(formulas, no_start):
    checked = cross_check(seeded(9, **formulas))
    assert {each.method for each in checked.results} >= {"dp", "enumerate", "depth-first"}
    assert {each.status for each in checked.results} == {"optimal"}
    assert checked.contradictions == []


@pytest.mark.parametrize(
    ("formulas", "may_gain"),
    [
        ({"objective": "sum(w * C**2) + max(C - d)"}, False),
        ({"objective": "sum(w * (1 - exp(-0.01 * C)))", "subject_to": ["sum(C) <= 1e6"]}, False),
        ({"objective": "sum(w * abs(C - d))"}, True),
        ({"objective": "sum(max(1e6 - C, 0))"}, True),
        ({"subject_to": ["sum(C) >= 1"]}, True),
    ],
)
def test_a_result_says_when_idle_time_could_help(formulas, may_gain):
    assert ("without idle time" in solve(seeded(4, **formulas)).proof) == may_gain


@pytest.mark.parametrize("name", ["dp", "depth-first", "enumerate"])
def test_a_formula_that_fails_in_one_costly_order_is_named(name, no_start):
    instance = Instance(
        basic_times=[1, 2, 4, 8], law="p", setup="1 / abs(before(p * r) - 22)", objective="sumC"
    )
    with pytest.raises(InputError, match=r'Job "." in position 4.*no setup.*divides by 0'):
        solve(instance, name)
