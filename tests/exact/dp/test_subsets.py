from itertools import permutations

import numpy as np
import pytest

from celadon import Instance, Interrupted, TooLargeError, optimal_schedules, solve
from celadon.exact.dp import subsets
from celadon.runtime.run import Run

from support import NOT_V_SHAPED, assert_honest, decimal_makespans, random_instance, true_log_optimum


@pytest.mark.parametrize("seed", range(60))
def test_enumeration_equals_the_decimal_oracle(seed):
    instance = random_instance(seed, 1 + seed // 10)
    result = solve(instance, "enumerate")
    assert result.status == "optimal"
    assert_honest(result, true_log_optimum(instance))


@pytest.mark.parametrize("size", range(1, 10))
def test_dp_equals_enumeration(size):
    for seed in range(60 if size < 9 else 10):
        instance = random_instance(seed, size)
        truth = solve(instance, "enumerate").log_makespan
        for largest_first in (True, False):
            result = solve(instance, "dp", largest_first=largest_first)
            assert result.status == "optimal"
            assert result.log_makespan == pytest.approx(truth, rel=1e-14, abs=1e-13), instance
            assert_honest(result, truth)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("seed", range(20))
def test_compiled_table_equals_numpy_table(seed, workers):
    instance = random_instance(seed, 11 + seed % 5)
    recurrence, run = subsets.Recurrence.of(instance, seed % 3 > 0), Run(instance, workers=workers)
    expected = subsets.fill_with_numpy(recurrence, run)
    for block_bits in (6, 9, 16):
        np.testing.assert_allclose(
            subsets.fill_compiled(recurrence, run, block_bits), expected, rtol=1e-13, atol=1e-300
        )


def test_compiled_logarithms_equal_numpy():
    instance = Instance(np.geomspace(1e-12, 1e90, 14), learning_index=-0.2, basic_times=range(1, 15))
    recurrence, run = subsets.Recurrence.of(instance, True), Run(instance, workers=2)
    assert recurrence.in_logs
    np.testing.assert_allclose(
        subsets.fill_compiled(recurrence, run, 7), subsets.fill_with_numpy(recurrence, run), rtol=1e-14
    )


def test_optimum_that_is_not_v_shaped():
    result = solve(NOT_V_SHAPED, "dp")
    assert NOT_V_SHAPED.rates[list(result.order)].tolist() == [10, 8, 0.01, 5, 0.1, 3]
    assert result.makespan == pytest.approx(118.39720703384, abs=1e-11)


def test_hdu_problem_4442():
    instance = Instance([2, 3, 4, 5, 6], basic_times=[1, 2, 3, 4, 5], learning_index=0)
    assert solve(instance, "dp").makespan == 1419


@pytest.mark.parametrize(
    ("method", "size", "message"), [("dp", 60, "dp needs .* for 60 jobs"), ("enumerate", 12, "at most 11")]
)
def test_too_large_is_refused_with_a_way_out(method, size, message):
    with pytest.raises(TooLargeError, match=f"{message}.*--method bounded"):
        solve(random_instance(0, size), method)


def test_memory_limit_is_checked_before_allocating():
    with pytest.raises(TooLargeError, match="128 MiB for 25 jobs"):
        solve(random_instance(0, 25), "dp", memory_limit=0.1)


def test_time_limit_gives_a_feasible_schedule():
    instance = random_instance(0, 24)
    result = solve(instance, "dp", time_limit=1e-6)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert_honest(result, solve(instance, "dp").log_makespan)


def test_interrupt_carries_a_result(monkeypatch):
    def press_ctrl_c(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Run, "check", press_ctrl_c)
    with pytest.raises(Interrupted) as caught:
        solve(NOT_V_SHAPED, "dp")
    assert (caught.value.result.status, caught.value.result.stopped_by) == ("feasible", "interrupt")


@pytest.mark.parametrize("tolerance", [1e-10, 3e-3, 0.07])
@pytest.mark.parametrize("seed", range(20))
def test_all_optima_equal_the_enumerated_ones(seed, tolerance):
    instance = random_instance(seed, 6 - seed % 3)
    orders = list(permutations(range(len(instance))))
    makespans = decimal_makespans(instance, orders)
    least = min(makespans)
    expected = [
        order for order, value in zip(orders, makespans, strict=True) if value / least - 1 <= tolerance
    ]
    optima = optimal_schedules(instance, tolerance)
    assert (list(optima), optima.count) == (expected, len(expected))
    steps = {
        (frozenset(order[:k]), frozenset(order[: k + 1])) for order in expected for k in range(len(order))
    }
    assert set(optima.graph.edges) == steps


def test_ties_are_counted_without_being_listed():
    optima = optimal_schedules(Instance([0.5] * 13, learning_rate=0.8))
    assert optima.count == 6_227_020_800
    assert next(iter(optima)) == tuple(range(13))
