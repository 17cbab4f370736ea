from decimal import Decimal

import numpy as np
import pytest

from celadon import (
    Instance,
    classify,
    evaluate,
    generate,
    local_search,
    moore,
    rule_claim,
    solve,
    verify_claim,
    wspt,
)

from oracle import OBJECTIVES, awkward_instance


def in_a_solved_model(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 11))
    times, weights, rates = rng.integers(0, 30, n) / 10, rng.integers(0, 9, n), rng.uniform(0, 1, n).round(1)
    start = float(rng.choice([0, 1.5]))
    classical = {"basic_times": times, "learning_index": 0, "start": start}
    equal_rates = {
        "rates": [0.3] * n,
        "basic_times": times + 1,
        "learning_index": rng.uniform(-1, 1),
        "start": start,
    }
    proportional = {"rates": rates + 0.1, "p0": 0, "learning_index": 0, "start": 2}
    due_dates = rng.uniform(0, times.sum() + 2, n).round(1)
    return [
        ("shortest-first", {**classical, "learning_index": -rng.random()}, "total-completion"),
        ("ratio", {**classical, "rates": rates}, "makespan"),
        ("assignment", equal_rates, "makespan"),
        ("assignment", equal_rates, "total-completion"),
        ("wspt", {**classical, "weights": weights}, "weighted-completion"),
        ("weighted-rate", {**proportional, "weights": weights}, "weighted-completion"),
        ("weighted-rate", {**proportional, "weights": weights}, "total-completion"),
        ("edd", {**classical, "due_dates": due_dates}, "max-lateness"),
        ("edd", {**proportional, "due_dates": due_dates}, "max-lateness"),
        ("moore", {**classical, "due_dates": due_dates}, "tardy-jobs"),
    ][seed % 10]


@pytest.mark.parametrize("model", range(10))
def test_each_closed_form_equals_dp_and_needs_no_release_dates(model):
    for seed in range(model, 400, 10):
        rule, numbers, objective = in_a_solved_model(seed)
        instance = Instance(**numbers, objective=objective)
        for method in (rule, "auto"):
            result = solve(instance, method)
            assert (result.status, result.method != "dp") == ("optimal", True)
            assert result.value == pytest.approx(solve(instance, "dp").value, rel=1e-12, abs=1e-12), instance
        released = Instance(**numbers, objective=objective, release_dates=np.arange(len(instance))[::-1] + 3)
        assert solve(released).method == "dp"


def test_the_papers_cases_hold_of_the_plain_makespan_alone():
    for change in ({"objective": "total-completion"}, {"start": 1}, {"release_dates": [0, 9]}, {"p0": 0}):
        assert not any(
            case.holds for case in classify(Instance([1, 2], learning_index=-2, **change)).values()
        )


def test_moore_times_the_jobs_again_under_learning():
    instance = Instance(
        basic_times=[10, 8, 9], due_dates=[10, 13, 13], learning_index=-1, objective="tardy-jobs"
    )
    assert (moore(instance).tolist(), evaluate(instance, moore(instance)).value) == ([1, 2, 0], 1)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_no_swap_or_insertion_improves_local_search(objective):
    for seed in range(6):
        instance = awkward_instance(seed, 3 + seed, objective)
        order = local_search(instance).tolist()
        found = evaluate(instance, order)
        for i, j in np.ndindex(len(order), len(order)):
            moved, swapped = list(order), list(order)
            moved.insert(j, moved.pop(i))
            swapped[i], swapped[j] = swapped[j], swapped[i]
            for other in (moved, swapped):
                assert evaluate(instance, other).value >= found.value - 1e-10 * (
                    found.makespan + abs(found.value)
                )


def test_local_search_repeats_itself_and_obeys_a_limit():
    [small, large] = generate("field-slight", [40, 3000], learning_rate=0.9, objective="weighted-tardiness")
    assert np.array_equal(local_search(small), local_search(small))
    assert solve(large, "local-search", time_limit=0.2).stopped_by == "time_limit"


ALMOST_ONE = [Decimal("1.00000000000000000002"), Decimal("1.00000000000000000001")]


@pytest.mark.parametrize(
    ("rule", "numbers"),
    [
        ("wspt", {"basic_times": [1, 1 / 3], "weights": [3, 1]}),
        ("wspt", {"basic_times": ALMOST_ONE}),
        ("shortest-first", {"basic_times": ALMOST_ONE}),
        ("assignment", {"basic_times": ALMOST_ONE}),
        ("ratio", {"basic_times": [1, 1 / 3], "rates": [3, 1]}),
        ("weighted-rate", {"rates": [2, 1], "weights": [4 / 3, 1]}),
    ],
)
def test_rules_sort_the_typed_numbers_where_doubles_tie(rule, numbers):
    assert solve(Instance(**numbers, learning_index=0), rule).order == (1, 0)


def test_equal_ratios_keep_their_order():
    instance = Instance(basic_times=[0.3, 7, 0.1, 0.2, 0.01], weights=[3, 70, 1, 2, 1], learning_index=0)
    assert solve(instance, "wspt").order == (4, 0, 1, 2, 3)


def test_climbing_to_a_tie_does_not_refute_smiths_rule():
    def sampler(rng):
        times, weights = rng.integers(1, 20, 4), rng.integers(1, 9, 4)
        return Instance(basic_times=times, weights=weights, learning_index=0, objective="sumwC")

    claim = rule_claim(
        wspt, lambda instance: instance.learning_index == 0 and not instance.rates.any(), sampler=sampler
    )
    assert verify_claim(claim, samples=300).counterexample is None


@pytest.mark.parametrize(("date", "waits"), [(5, False), (Decimal("5.00000000000000000001"), True)])
def test_a_release_at_the_start_is_no_wait(date, waits):
    times = np.arange(1, 41)
    instance = Instance(
        basic_times=times,
        weights=times % 7 + 1,
        release_dates=[date] * 40,
        start=5,
        learning_index=0,
        objective="sumwC",
    )
    assert (solve(instance, "wspt").status == "optimal") != waits
