"""Every method on every objective, against the definition."""

import numpy as np
import pytest

from celadon import (
    InputError,
    Instance,
    Interrupted,
    Result,
    TooLargeError,
    check_result,
    cross_check,
    generate,
    optimal_schedules,
    solve,
)
from celadon.exact.methods import METHODS
from celadon.model.numbers.strict_json import loads
from celadon.runtime.run import Run

from oracle import OBJECTIVES, Definition, assert_true_to, awkward_instance

every_objective = pytest.mark.parametrize("objective", OBJECTIVES)


@every_objective
@pytest.mark.usefixtures("poor_start")
def test_dp_and_enumeration_equal_the_definition(objective):
    for seed, size in enumerate([*[1, 2, 3, 4, 4, 5, 5, 6] * 8, 7, 7, 8]):
        instance = awkward_instance(seed, size, objective)
        optimum = Definition(instance).optimum()
        for method in ("dp", "enumerate", "auto"):
            result = solve(instance, method)
            assert result.status == "optimal", (method, instance)
            assert_true_to(result, optimum)
        assert Result.from_dict(loads(result.to_json())) == result
        assert check_result(result).valid, instance


@every_objective
@pytest.mark.parametrize("method", ["cpsat", "milp"])
@pytest.mark.usefixtures("poor_start")
def test_outside_solvers_never_contradict_it(method, objective):
    proved = 0
    for seed in range(12):
        instance = awkward_instance(seed, 1 + seed % 5, objective)
        result = solve(instance, method, time_limit=30)
        assert_true_to(result, Definition(instance).optimum())
        proved += result.status == "optimal"
    assert proved >= 9


@every_objective
def test_no_heuristic_claims_too_much(objective):
    for seed in range(40):
        instance = awkward_instance(seed, 1 + seed % 6, objective)
        optimum = Definition(instance).optimum()
        for name, method in METHODS.items():
            if not method.is_exact and (instance.due_dates is not None or name not in ("edd", "moore")):
                assert_true_to(solve(instance, name), optimum)


@every_objective
def test_all_optima_equal_the_enumerated_ones(objective):
    for seed in range(24):
        instance = awkward_instance(seed, 1 + seed % 6, objective)
        definition, optima = Definition(instance), optimal_schedules(instance, [1e-11, 0.0317][seed % 2])
        values = definition.values()
        least = min(values.values())
        scale = definition.divisor(solve(instance, "dp").order)
        expected = [
            order
            for order, value in values.items()
            if float(value - least) <= optima.tolerance * min(scale, definition.divisor(order))
        ]
        assert (list(optima), optima.count) == (expected, len(expected)), instance
        assert {edge["job"] for edge in optima.graph[frozenset()].values()} == {
            order[0] for order in expected
        }


def test_all_optima_refuses_where_ties_explode():
    relaxed = Instance(
        basic_times=range(1, 13), due_dates=[99] * 12, learning_index=0, objective="tardy-jobs"
    )
    with pytest.raises(TooLargeError, match="too many to list"):
        optimal_schedules(relaxed)


OUTSIDE_VALUES = {
    "Baekjoon 2180": ({"basic_times": [0, 2, 3], "rates": [2, 1, 0]}, 5),
    "Pinedo, weighted tardiness": (
        {
            "objective": "sumwT",
            "basic_times": [12, 8, 15, 9],
            "weights": [4, 5, 3, 5],
            "due_dates": [16, 26, 25, 27],
        },
        67,
    ),
    "Pinedo, tardy jobs": (
        {"objective": "sumU", "basic_times": [7, 8, 4, 6, 6], "due_dates": [9, 17, 18, 19, 21]},
        2,
    ),
    "AtCoder hitachi2020 D": (
        {"objective": "sumU", "basic_times": [3, 6, 4], "rates": [2, 3, 0], "due_dates": [7] * 3},
        1,
    ),
    "by enumeration": ({"objective": "sumC", "rates": range(11)}, 4584532),
}


@pytest.mark.parametrize("name", OUTSIDE_VALUES)
def test_outside_values(name):
    numbers, value = OUTSIDE_VALUES[name]
    for method in ("auto", "dp"):
        result = solve(Instance(**numbers, learning_index=0), method)
        assert (result.value, result.status) == (value, "optimal")


@pytest.mark.parametrize("method", ["auto", "dp", "enumerate", "cpsat", "milp"])
def test_a_tardy_job_may_belong_first(method):
    instance = Instance(basic_times=[100, 1], due_dates=[75, 0], learning_index=-0.5, objective="tardy-jobs")
    result = solve(instance, method)
    assert (result.order, result.value, result.status) == ((1, 0), 1, "optimal")


@pytest.mark.parametrize("method", ["auto", "dp", "enumerate"])
@pytest.mark.parametrize(
    ("due_date", "objective", "value"),
    [
        (0.3, "tardy-jobs", 0),
        (0.3, "total-tardiness", 0),
        (0.3, "max-lateness", 0),
        ("0.29999999999999999999", "tardy-jobs", 1),
        ("0.29999999999999999999", "total-tardiness", 1e-20),
    ],
)
def test_due_date_on_a_knife_edge(method, due_date, objective, value):
    instance = Instance(
        basic_times=[0.1, 0.2], due_dates=[due_date] * 2, learning_index=0, objective=objective
    )
    result = solve(instance, method)
    assert (result.value, result.status) == (value, "optimal")


def test_only_the_makespan_goes_beyond_a_double():
    numbers = {
        "rates": [1e90] * 4 + [1e80],
        "learning_index": -0.1,
        "start": 1,
        "release_dates": [0, 0, 5, 0, 0],
    }
    result = solve(Instance(**numbers))
    assert (result.value, result.status) == (None, "optimal")
    assert result.log_makespan == pytest.approx(float(Definition(result.instance).optimum().ln()), rel=1e-14)
    with pytest.raises(TooLargeError, match="computed in doubles"):
        solve(Instance(**numbers, objective="total-completion"))


def test_compiled_table_takes_release_dates_zeros_and_a_start():
    from celadon.exact.dp import subsets

    for seed in range(30):
        instance = awkward_instance(seed, 10, "makespan")
        recurrence, run = subsets.Recurrence.of(instance, True), Run(instance, workers=1)
        np.testing.assert_allclose(
            subsets.fill_compiled(recurrence, run, 7),
            subsets.fill_with_numpy(recurrence, run),
            rtol=1e-13,
            atol=1e-14,
        )


def test_limits_and_ctrl_c_leave_a_valid_result(monkeypatch):
    [instance] = generate("field-small", 16, learning_rate=0.9, objective="weighted-tardiness")
    optimum, check = solve(instance, "dp").value, Run.check
    for limit, value in (("time_limit", 1e-9), ("memory_limit", 6e-4)):
        result = solve(instance, "dp", **{limit: value})
        assert (result.status, result.stopped_by) == ("feasible", limit)
        assert_true_to(result, optimum)

    def press_ctrl_c_in_dp(run, activity, *rest):
        if activity == "dp":
            raise KeyboardInterrupt
        check(run, activity, *rest)

    monkeypatch.setattr(Run, "check", press_ctrl_c_in_dp)
    with pytest.raises(Interrupted) as caught:
        solve(instance, "dp")
    assert_true_to(caught.value.result, optimum)


def test_cross_check_runs_what_fits():
    [instance] = generate("field-small", 5, learning_rate=0.8, objective="weighted-tardiness")
    checked = cross_check(instance)
    assert {"dp", "enumerate", "cpsat", "milp"} <= {result.method for result in checked.results}
    assert ({result.status for result in checked.results}, checked.contradictions) == ({"optimal"}, [])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "cpsat", "formulation": "cuts"}, "Use --formulation direct"),
        ({"method": "edd"}, "needs due dates"),
    ],
)
def test_what_does_not_take_the_objective_says_so(options, message):
    with pytest.raises(InputError, match=message):
        solve(Instance([1, 2], learning_index=-0.3, objective="total-completion"), **options)


def test_a_small_tardiness_of_decimal_times_needs_no_exact_pass():
    times = [round(50 + 3.1 * job, 1) for job in range(14)]
    result = solve(
        Instance(basic_times=times, due_dates=[982.09] * 14, learning_index=0, objective="sumT"), "dp"
    )
    assert result.status == "optimal"
    assert result.value == pytest.approx(0.01, rel=1e-14)
    assert "exact arithmetic" not in result.proof


def test_one_barely_tardy_job_among_thousands_keeps_its_digits():
    instance = Instance(
        basic_times=[0.1] * 2001, due_dates=[1000] * 2000 + [200.0999999], learning_index=0, objective="sumT"
    )
    assert solve(instance, "shortest-first").value == pytest.approx(1e-7, rel=1e-14, abs=0)


def test_exact_ties_are_all_listed_with_no_tolerance():
    instance = Instance(
        basic_times=[0.1, 0.2, 0.7, 1.3, 0.9], due_dates=[3.196] * 5, learning_index=0, objective="sumT"
    )
    assert optimal_schedules(instance, 0).count == 120


def test_listing_does_not_time_a_job_twice():
    instance = Instance(basic_times=[1, 1], rates=[1e160, 0], start=1, learning_index=0, objective="sumC")
    assert optimal_schedules(instance).count == 2  # they differ by 1 in 1e160


@pytest.mark.parametrize(
    "numbers",
    [
        {"basic_times": [0, 0], "weights": [1e200, 1], "due_dates": [-1e200, 1]},
        {"p0": 0, "start": 1, "rates": [1e-200] * 2, "due_dates": [1, 1], "weights": [1e-200, 2e-200]},
    ],
)
def test_costs_beyond_doubles_are_refused(numbers):
    with pytest.raises(TooLargeError, match="1e-290"):
        solve(Instance(**numbers, learning_index=0, objective="sumwT"))
