"""Whatever closes a gap in the solver has its counterpart in the checker, and none proves too much."""

import numpy as np
import pytest

from celadon import Instance, check_result, generate, solve
from celadon.model.numbers.balls import precision, rational
from celadon.model.problem.exact import Exact
from celadon.runtime.run import Run
from celadon.verify.results.opening import opening_bounds
from celadon.verify.results.settling import order_below_exactly

from forgery import claimed_optimal
from laws import LAWS, instance_under
from oracle import OBJECTIVES, Definition, awkward_instance, typed
from support import random_instance


def small_instances():
    for seed in range(160):
        objective = OBJECTIVES[seed % 8]
        yield awkward_instance(seed, 1 + seed % 5, objective)
        yield random_instance(seed, 3 + seed % 4)
        yield instance_under(list(LAWS)[seed % len(LAWS)], seed, 4, objective)


def test_opening_bounds_lie_between_the_solvers_and_the_optimum():
    names = set()
    for instance in small_instances():
        optimum, quick = solve(instance, "enumerate"), solve(instance, "lgr")
        if optimum.value is None:
            continue
        with precision(512):
            bounds = {words: float(bound) for bound, words in opening_bounds(Exact(instance), lambda: None)}
        rounding = 1e-11 * (abs(optimum.value) + optimum.makespan)
        assert max(bounds.values()) <= optimum.value + rounding, instance
        if quick.proof.startswith(("the e", "the b", "a b", "Theorem E")):
            assert max(bounds.values()) >= quick.lower_bound - rounding, instance
            names.add(max(bounds, key=bounds.get))
    assert len(names) == 4


@pytest.mark.parametrize("objective", ["tardy-jobs", "max-lateness", "weighted-tardiness", "makespan"])
def test_an_optimum_by_an_opening_bound_is_verified_at_any_size(objective):
    size = 60
    instance = Instance(
        basic_times=range(5, 5 + size),
        weights=[2] * size,
        due_dates=[9000] * (size - 1) + [10],
        release_dates=[0] * (size - 1) + [5000],
        learning_rate=0.9,
        objective=objective,
    )
    result = solve(instance)
    assert (result.status, check_result(result).optimality_verified) == ("optimal", True)


def test_lgr_by_theorem_e():
    instance = Instance(1 + 1e-13 * np.arange(40), learning_rate=0.8)
    result = solve(instance, "lgr")
    assert (result.status, check_result(result).verified_by) == ("optimal", "Theorem E")


def test_the_exact_search_finds_each_optimum_and_nothing_below():
    for seed in range(80):
        instance = awkward_instance(seed, 2 + seed % 4, OBJECTIVES[seed % 8])
        if instance.learning_index % 1 == 0:
            values = Definition(instance).values()
            optimum, hair = min(values.values()), typed(1e-60)
            assert order_below_exactly(rational(optimum), Run(instance)) is None
            assert values[tuple(order_below_exactly(rational(optimum + hair), Run(instance)))] == optimum


def test_a_due_date_that_is_missed_by_a_hair():
    due_dates = ["0.1", "0.2999999999999999999999", "0.1"]
    instance = Instance(
        basic_times=[0.1, 0.2, 0.5],
        due_dates=due_dates,
        weights=[2, 2, 1],
        learning_index=0,
        objective="sumwU",
    )
    check = check_result(solve(instance))
    assert (check.optimality_verified, check.verified_by) == (
        True,
        "the checker's own DP in exact arithmetic",
    )


@pytest.mark.parametrize("objective", ["makespan", "weighted-completion", "max-lateness"])
def test_a_law_that_is_not_monotone_beyond_ten_jobs(objective):
    [drawn] = generate("field-none", 12, learning_rate=0.9, objective=["sumwT"], seed=3)
    numbers = {key: getattr(drawn, key) for key in ("basic_times", "weights", "due_dates")}
    instance = Instance(
        **numbers, law="p * r**a + (9 if t < 100.5 else 0)", learning_rate=0.9, objective=objective
    )
    for method in ("auto", "depth-first"):
        result = solve(instance, method, certificate=True)
        assert check_result(result).optimality_verified
    assert not check_result(claimed_optimal(result, result.order[::-1], [{}])).valid
