"""The search with plain costs. `benchmarks/run.py field-agreement` runs the first test on 20,000 seeds."""

import math

import numpy as np
import pytest

from celadon import Instance, TooLargeError, generate, solve
from celadon.exact.bounded import forward, tree
from celadon.exact.bounded.prices.aim import Aim
from celadon.exact.bounded.prices.precedence import precedence
from celadon.exact.bounded.prices.table import PricedTable, Prices
from celadon.exact.bounded.prices.table_kernel import Lines, Ranking, step_back
from celadon.exact.bounded.prices.tolls import Tolls
from celadon.exact.bounded.prices.windows import Windows
from celadon.runtime.run import Run
from celadon.timing.costing import Costing

from contested import disagreement, field_like
from oracle import OBJECTIVES, Definition, assert_true_to
from support import bounded_with

pytestmark = pytest.mark.filterwarnings("ignore::celadon.CeladonWarning")
every_objective = pytest.mark.parametrize("objective", OBJECTIVES)


@every_objective
def test_equals_dp_from_poor_starts(objective):
    seeds = range(OBJECTIVES.index(objective), 720, len(OBJECTIVES))
    assert not list(filter(None, map(disagreement, seeds)))


@every_objective
def test_any_prices_and_any_grid_keep_every_order_below_the_cutoff(objective):
    for seed in range(12):
        instance, rng = field_like(seed, 5, objective), np.random.default_rng(seed)
        definition, costing = Definition(instance), Costing(instance)
        values = {order: float(value) for order, value in definition.values().items()}
        cutoff = float(np.quantile(list(values.values()), 0.1)) + 1e-6
        aim = Aim(costing, np.array(min(values, key=values.get)), cutoff)
        windows = Windows.widest(costing)
        no_tolls = Tolls.free(np.zeros((5, 5), dtype=bool), 0.0, aim.times.finishes)
        for points in (2, 5, 40, 300):
            prices = aim.marginal_costs * rng.uniform(0.9, 1.1, 5)
            table = PricedTable(Run(instance), aim, windows, Prices(prices, no_tolls), points)
            assert table.bound <= min(values.values())
            windows, reduced_costs = table.narrowed()
            for order in (order for order, value in values.items() if value < cutoff):
                free = np.array([0, *definition.figures(order)[0][:-1]], dtype=float)
                assert (windows.earliest[range(5), order] <= free * (1 + 1e-12)).all()
                assert (free * (1 - 1e-12) <= windows.latest[range(5), order]).all()
                assert table.bound + reduced_costs[range(5), order].sum() <= values[order] + 1e-9 * abs(
                    cutoff
                )


@every_objective
def test_some_optimal_order_obeys_every_precedence(objective):
    pairs = 0
    for seed in range(40):
        instance = field_like(seed, 5, objective)
        precedes, values = precedence(Costing(instance)), Definition(instance).values()
        obedient = [
            value for order, value in values.items() if not np.tril(precedes[np.ix_(order, order)]).any()
        ]
        assert float(min(obedient)) == pytest.approx(float(min(values.values())), rel=1e-14, abs=1e-14)
        pairs += precedes.sum()
    assert pairs


@pytest.mark.parametrize(
    "objective", ["weighted-completion", "weighted-tardiness", "max-lateness", "makespan"]
)
@pytest.mark.usefixtures("poor_start")
def test_threads_share_states_and_nodes(objective, monkeypatch):
    monkeypatch.setattr(forward, "_SHARED_PARENTS", 2)
    monkeypatch.setattr(tree, "_LONE_NODES", 1)
    monkeypatch.setattr(tree, "core_count", lambda: 3)
    for seed, way in enumerate([{"looks_ahead": False}, {"state_cap": 2}] * 3):
        instance = field_like(seed, 6 if "state_cap" in way else 11, objective)
        result = bounded_with(instance, **way)
        assert result.status == "optimal"
        assert result.value == pytest.approx(solve(instance, "dp").value, rel=1e-9, abs=1e-9)


def test_one_worker_gives_the_same_answer_every_time():
    [instance] = generate("field-none", 24, learning_rate=1, objective="weighted-tardy-jobs")
    first, second = (solve(instance, "bounded", workers=1) for _ in range(2))
    assert (first.order, first.lower_bound) == (second.order, second.lower_bound)


@pytest.mark.parametrize("objective", ["weighted-completion", "weighted-tardiness", "max-lateness"])
def test_auto_proves_what_is_beyond_dp(objective):
    [instance] = generate("field-small", 34, learning_rate=0.8, objective=objective)
    result = solve(instance)
    assert (result.method, result.status) == ("bounded", "optimal")


@pytest.mark.usefixtures("poor_start")
def test_sets_of_several_words_reach_smiths_optimum():
    rng = np.random.default_rng(0)
    times, weights = rng.integers(1, 101, 70), rng.integers(1, 11, 70)
    instance = Instance(basic_times=times, weights=weights, learning_index=0, objective="weighted-completion")
    order = np.argsort(times / weights)
    result = solve(instance, "bounded")
    assert (result.status, result.value) == ("optimal", times[order].cumsum() @ weights[order])


def test_a_limit_leaves_a_schedule_and_a_bound():
    [instance] = generate("field-unit", 60, learning_rate=0.95, objective="weighted-completion")
    for limit in ({"time_limit": 0.5}, {"memory_limit": 1e-4}):
        result = solve(instance, "bounded", **limit)
        assert result.stopped_by == next(iter(limit))
        assert 0 < result.lower_bound < result.value < math.inf


def test_slopes_beyond_doubles_are_refused_where_dp_still_works():
    numbers = {
        "basic_times": [8e-100, 4e-100, 6e-100],
        "rates": [9e56, 3e56, 4e56],
        "weights": [7e200, 4e200, 1e200],
        "due_dates": [7e-100, 1.5e-99, 1.5e-99],
    }
    instance = Instance(objective="weighted-tardiness", learning_index=-1, **numbers)
    with pytest.raises(TooLargeError, match="1e290"):
        solve(instance, "bounded")
    assert_true_to(solve(instance), Definition(instance).optimum())


@pytest.mark.parametrize("gap", [0.05, 0.3])
@pytest.mark.parametrize("objective", ["total-tardiness", "makespan"])
def test_a_wide_gap_is_met_and_not_passed(objective, gap):
    result = solve(field_like(3, 22, objective), "bounded", gap=gap)
    assert result.gap <= gap


def test_a_line_stays_under_a_job_that_waits():
    instance = Instance(
        basic_times=[1, 1], release_dates=[0, 3], learning_index=0, objective="total-completion"
    )
    offers = Aim(Costing(instance), np.arange(2), 9.0).offers(1, np.array([1]), np.zeros(2), np.full(2, 9.0))
    later = Lines(np.array([0.0, 9.0]), np.array([-1]), np.zeros((1, 2)), np.zeros((1, 2)))
    lines = Lines(np.array([1.0, 5.0]), np.array([-1]), np.full((1, 2), np.inf), np.zeros((1, 2)))
    step_back(offers, later, lines, Ranking(np.full((1, 2), np.inf), np.array([-1])))
    assert lines.left[0, 0] + 2 * lines.slope[0, 0] == pytest.approx(4)  # from time 3, it ends at 4


def test_a_swap_never_appeals_to_an_order_that_precedence_forbids():
    assert disagreement(1523) is None  # an instance on which that loses the optimum


@pytest.mark.parametrize(("unit", "count"), [(1.0, 1), (1e-150, 0)])
def test_times_that_the_search_takes_for_0_get_no_tolls(unit, count):
    required = np.array([[False, True], [False, False]])
    assert len(Tolls.free(required, 0.0, np.array([1.0, 3.0]) * unit).pairs) == count
