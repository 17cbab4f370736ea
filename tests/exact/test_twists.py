"""Every method that takes any problem, against the oracle."""

import pytest

from celadon import Result, optimal_schedules, solve
from celadon.model.numbers.strict_json import loads

from twisted_trials import solved_truly
from twists import Definition, assert_true_to, twisted_instance


@pytest.mark.parametrize("size", range(1, 7))
def test_the_exact_methods_prove_the_truth_from_a_poor_start(size):
    statuses = set()
    for seed in range(15):
        for result in solved_truly(seed, size):
            statuses.add(result.status)
            assert Result.from_dict(loads(result.to_json())) == result
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("method", ["local-search", "shortest-first"])
def test_a_heuristic_claims_nothing_false(method):
    for seed in range(40):
        instance = twisted_instance(seed, 2 + seed % 4)
        assert_true_to(solve(instance, method), Definition(instance).optimum())


def listing_fault(seed, size):
    instance = twisted_instance(seed, size)
    definition, listed = Definition(instance), optimal_schedules(instance)
    values, orders = definition.values(), set(map(tuple, listed))
    best = min(values.values(), default=None)
    excess = {order: float(value - best) for order, value in values.items()}
    ties = {order for order in values if excess[order] <= 1e-55}
    near = {
        order
        for order in orders & values.keys()
        if excess[order] <= 1e-10 * definition.divisor(order) + 1e-55
    }
    return None if ties <= orders == near and listed.count == len(orders) else instance


def test_all_optimal_schedules_are_listed():
    assert [seed for seed in range(40) if listing_fault(seed, 2 + seed % 4)] == []
