"""Typed laws against an enumeration that shares no code with the package."""

import re

import numpy as np
import pytest

from celadon import (
    InputError,
    Instance,
    check_result,
    cpsat_model,
    evaluate,
    generate,
    optimal_schedules,
    pyomo_model,
    solve,
)
from celadon.exact.methods import METHODS
from celadon.exact.planning import refusal
from celadon.model.problem import decided
from celadon.model.problem.traits import traits_of
from celadon.runtime.run import Run

from laws import LAWS, instance_under, values_under
from oracle import OBJECTIVES
from support import ROOT, bounded_with

LAWS_PAGE = (ROOT / "docs/laws.md").read_text(encoding="utf-8")

TAKERS = {
    "linear": {"dp", "enumerate", "bounded", "depth-first", "cpsat", "milp"},
    "monotone": {"dp", "enumerate", "bounded", "depth-first"},
    "done": {"dp", "enumerate", "depth-first"},
    "nothing": {"dp", "enumerate", "depth-first"},
}


def least_divisor(result):
    if result.objective != "max-lateness":
        return 0
    latest = max(result.timetable, key=lambda slot: slot.lateness)
    return min(latest.finish, result.instance.start + result.instance.basic_times.sum())


def assert_optimal(result, values):
    optimum = min(values.values())
    scale = max(abs(optimum), least_divisor(result))
    assert abs(result.value - values[result.order]) <= 1e-12 * scale, result.instance
    assert result.lower_bound <= optimum + 1e-12 * scale, result.instance
    assert result.status == "optimal", result.instance
    assert result.value <= optimum + 1e-9 * scale, result.instance


def takers(instance):
    return {name for name, method in METHODS.items() if method.is_exact and refusal(method, instance) is None}


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.usefixtures("poor_start")
def test_each_method_that_accepts_equals_enumeration(name):
    for seed, objective in enumerate(OBJECTIVES):
        instance = instance_under(name, seed, 4 + seed % 2, objective)
        values, accepted = values_under(name, instance), takers(instance)
        assert accepted >= TAKERS[LAWS[name].shape], (instance, traits_of(instance).shape.doubt)
        for method in sorted(accepted):
            assert_optimal(solve(instance, method), values)
        if "bounded" in accepted:
            assert_optimal(bounded_with(instance, state_cap=1), values)
        assert check_result(solve(instance)).valid


@pytest.mark.parametrize("name", [name for name, law in LAWS.items() if law.shape in ("linear", "monotone")])
@pytest.mark.usefixtures("poor_start")
def test_the_three_searches_agree_on_more_jobs(name):
    for seed, objective in enumerate(OBJECTIVES):
        instance = instance_under(name, seed + 100, 8, objective)
        results = [solve(instance, method) for method in ("dp", "bounded", "depth-first")]
        assert {result.status for result in results} == {"optimal"}, instance
        assert [each.value for each in results] == pytest.approx([results[0].value] * 3, rel=2e-9, abs=1e-9)


@pytest.mark.parametrize("name", LAWS)
def test_all_optima_and_every_rule(name):
    for seed, objective in enumerate(OBJECTIVES[:: 2 + len(name) % 2]):
        instance = instance_under(name, seed, 4, objective)
        values = values_under(name, instance)
        least = min(values.values())
        assert set(optimal_schedules(instance)) == {
            order for order in values if values[order] <= least + 1e-11
        }
        for rule in (rule for rule, method in METHODS.items() if not method.is_exact):
            result = solve(instance, rule)
            assert result.value == pytest.approx(values[result.order], rel=1e-12)
            assert result.lower_bound <= least + 1e-12
            assert result.status == "feasible" or result.value <= least + 1e-7


def test_a_law_that_is_not_monotone_is_searched_without_assuming_it():
    instance = Instance(basic_times=[1, 2, 57], law="p * (1 + t)**a", learning_index=-0.5)
    result = solve(instance)
    assert (result.order, result.method, result.status) == ((1, 0, 2), "dp", "optimal")
    assert result.value == pytest.approx(32.71394119362, abs=1e-11)
    assert "not shown to be monotone" in result.proof
    with pytest.raises(InputError, match=r'needs a monotone law.*job "3" in position 2.*--method dp'):
        solve(instance, "bounded")
    [large] = generate("field-none", 30, learning_index=-0.5, law=instance.law)
    result = solve(large)
    assert (result.method, result.status) == ("local-search", "feasible")


def test_the_laws_of_the_manual_have_the_shapes_that_it_gives():
    rows = re.findall(r"^\| [^|]+ \| `(.+?)`.* \| (.+) \|$", LAWS_PAGE.split("## Laws from")[1], re.MULTILINE)
    assert len(rows) >= 12
    values = {"index": -0.2, "limit": 0.7, "M": 0.4, "factor": 0.9, "horizon": 500, "delay": 9, "power": 2}
    for law, words in rows:
        instance = Instance(
            [0.1, 0.3, 0.2, 0.1],
            basic_times=[1, 2, 57, 20],
            due_dates=[5, 9, 30, 40],
            learning_index=-0.5,
            start=0.5,
            law=law,
            parameters={name: value for name, value in values.items() if name in law},
        )
        kind = "nothing" if words.startswith("not") else "done" if "done" in words else words
        assert takers(instance) == TAKERS[kind], law


def test_a_ceiling_is_decided_exactly():
    instance = Instance(basic_times=[1, 2, 4, 9], law="ceil(p / r)")
    assert (solve(instance).value, solve(instance, "shortest-first").value) == (6, 7)
    tenths = Instance(basic_times=[0.1, 0.2, 0.3], law="ceil(10 * p / r) + (t >= 1.00000000000000000001)")
    assert [slot.duration for slot in evaluate(tenths, [0, 1, 2])] == [1, 1, 2]
    learnt = Instance(basic_times=[25] * 4, law="ceil(p * r**a)", learning_rate=0.8)
    assert [slot.duration for slot in solve(learnt).timetable] == [25, 20, 18, 16]


def test_a_threshold_that_is_met_to_the_last_digit():
    """0.1 + 0.2 reaches 0.3, so the third job is delayed whichever of the two goes first."""
    numbers = {"basic_times": [0.1, 0.2, 0.3], "due_dates": [0.3, 0.3, 0.3], "objective": "total-completion"}
    for method in ("dp", "bounded", "depth-first"):
        closed = solve(Instance(law="p + (t >= d)", **numbers), method)
        assert (closed.status, closed.value) == ("optimal", 2.0)
        assert solve(Instance(law="p + (t > d)", **numbers), method).value == 1.0


@pytest.mark.parametrize(
    ("law", "fault"),
    [
        ("p - t", r'"1" in position 2, started at time 2, gets the negative duration -1'),
        (
            "p / (t - 2) if t else p",
            r"position 2, started at time 2, gets no duration \(NaN\), as it divides by 0",
        ),
        ("p + sqrt(2.5 - t)", "position [23], started at time .* square root of a negative number"),
        ("p + log(3 - r)", "position 3, .* logarithm"),
        ("p + (1 - t)**0.5", "fractional power of a negative number"),
        ("p * exp(1000 * t)", "position 2, started at time 2, gets a duration above 1e.290"),
        ("p**(9**9)", "position 1, started at time 0, gets a duration above"),
    ],
)
def test_a_bad_duration_is_named(law, fault):
    instance = Instance(basic_times=[1, 2, 3], law=law)
    with pytest.raises(InputError, match=fault):
        evaluate(instance, [1, 0, 2])
    with pytest.raises(InputError, match="in every order"):
        solve(instance)


@pytest.mark.parametrize(
    "first_job", ["ceil(sqrt(p)**2)", "p + sqrt(max(0, sqrt(p)**2 - p))"], ids=["a wide ball", "no ball"]
)
def test_a_label_stays_where_the_law_is_shown_monotone(first_job):
    """No job can start before 2, but the lower end of a ball can. Only one order ends at 31 exactly."""
    instance = Instance(
        basic_times=[4, 2, 16, 9],
        due_dates=[31] * 4,
        objective="tardy-jobs",
        law=f"({first_job} if r == 1 else p + 50*(t < 2)) + 1e-20*(r != slot)",
        parameters={"slot": [4, 1, 2, 3]},
    )
    assert {solve(instance, method).value for method in ("dp", "bounded", "depth-first")} == {0}


def test_a_fault_in_one_bad_order_is_not_hidden():
    instance = Instance(basic_times=[1, 2, 4, 8, 16], law="p + 0 / (t - 30)", objective="total-completion")
    with pytest.raises(InputError, match='"1" in position 5, started at time 30'):
        solve(instance)


@pytest.mark.parametrize("law", ["p + sqrt(t)", "p * (1 + done)**-0.2", "p + 9 - 2*t/r"])
def test_the_models_refuse_what_is_not_linear(law):
    instance = Instance(
        basic_times=[1, 2], law=law if "9" not in law else "p + 40 - 3*t/r", release_dates=[0, 5]
    )
    for call in (
        cpsat_model,
        pyomo_model,
        lambda each: solve(each, "cpsat"),
        lambda each: solve(each, "milp"),
    ):
        with pytest.raises(InputError, match=r"linear in t|uses done|monotone"):
            call(instance)


def test_no_theorem_of_the_default_law_is_applied():
    instance = Instance([0.3, 0.2, 0.9], law="(p + rate*t) * r**a + (r == 1) * 50 * rate", learning_index=-2)
    assert solve(instance, "agl1").status == "feasible"
    assert solve(instance).order[0] == 1


def test_linear_laws_at_size_equal_the_default_law():
    """This one is the default law in all but its text."""
    for objective in ("makespan", "weighted-completion"):
        for family in ("field-none", "field-small"):
            settings = {"learning_rate": 0.8, "objective": objective, "seed": 3}
            [usual], [typed] = (
                generate(family, 30, **settings),
                generate(family, 30, law="(p + rate*t) * max(r**a, 0)", **settings),
            )
            results = solve(usual), solve(typed)
            assert [result.status for result in results] == ["optimal"] * 2
            assert results[1].value == pytest.approx(results[0].value, rel=2e-9)


def test_beyond_the_tables_a_rule_is_returned():
    instance = Instance(basic_times=np.arange(1500.0, 0, -1), law="p * max(r**-0.2, 0.5)", objective="sumC")
    result = solve(instance)
    assert (result.status, result.order[0]) == ("feasible", 1499)
    assert "at most 1,000 jobs" in result.proof
    curved = solve(Instance(basic_times=np.arange(301.0, 0, -1), law="p + sqrt(t)"), time_limit=0.2)
    assert (curved.method, curved.status) == ("local-search", "feasible")


def test_many_jobs_are_timed_once_when_the_limit_has_passed(monkeypatch):
    timed, original = [], decided.decided_times
    monkeypatch.setattr(decided, "decided_times", lambda *both: timed.append(1) or original(*both))
    monkeypatch.setattr(Run, "seconds", 5.0)
    instance = Instance(basic_times=range(2000, 0, -1), law="p * max(r**-0.2, 0.5)", objective="sumC")
    result = solve(instance, time_limit=1)
    assert (len(timed), result.stopped_by, result.order[0]) == (1, "time_limit", 1999)


def test_a_duration_beyond_a_double_is_refused_in_words():
    with pytest.raises(InputError, match=r"negative duration -1.0*e\+500"):
        solve(Instance(basic_times=[2, 7], law="p - (t + 10)**500"))
