from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest

from celadon import Instance, Result, check_result, solve
from celadon.model.numbers.compensated import running_growth, running_sum

from support import true_log_makespan


@pytest.mark.parametrize("seed", range(5))
def test_sums_and_products_equal_fractions_to_the_last_place(seed):
    rng = np.random.default_rng(seed)
    values = np.full(600, 0.1) if seed == 0 else np.exp(rng.normal(-3, seed, 600))
    sums = accumulate(map(Fraction, values))
    products = accumulate((1 + Fraction(value) for value in values), lambda left, right: left * right)
    np.testing.assert_array_max_ulp(running_sum(values), np.array([float(each) for each in sums]), 1)
    np.testing.assert_array_max_ulp(running_growth(values), np.array([float(each) for each in products]), 1)


@pytest.mark.parametrize("rate", [0.1, 0.003])
def test_result_is_the_same_and_opens_where_a_long_double_is_a_double(rate, monkeypatch):
    instance = Instance(np.full(30_000, rate), learning_rate=1)
    on_linux = solve(instance, "lgr")
    monkeypatch.setattr(np, "longdouble", np.float64)
    assert solve(instance, "lgr") == on_linux == Result.from_dict(on_linux.to_dict())
    assert on_linux.log_makespan == pytest.approx(true_log_makespan(instance, on_linux.order), rel=1e-15)
    assert check_result(on_linux).valid


def test_result_that_was_summed_without_compensation_still_opens():
    instance = Instance(np.full(30_000, 0.1), learning_rate=1)
    record = solve(instance, "lgr").to_dict()
    drifted = record["log_makespan"] + 2e-9
    assert (
        Result.from_dict(record | {"log_makespan": drifted, "log_lower_bound": drifted}).status == "optimal"
    )
