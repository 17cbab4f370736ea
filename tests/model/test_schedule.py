import math
import warnings

import numpy as np
import pytest

from celadon import CeladonError, CeladonWarning, InputError, Instance, Result, evaluate, solve
from celadon.model.answer.times import rounding_margin
from celadon.model.numbers.numerals import format_log

from support import decimal_makespans, random_instance, strict_json, true_log_makespan


@pytest.mark.parametrize("seed", range(40))
def test_makespan_equals_the_definition(seed):
    instance = random_instance(seed, 1 + seed * 3)
    order = np.random.default_rng(seed).permutation(len(instance))
    timetable, truth = evaluate(instance, order), true_log_makespan(instance, order)
    assert abs(timetable.log_makespan - truth) <= rounding_margin(instance, truth)
    assert timetable[-1].log_finish == pytest.approx(truth, rel=1e-13, abs=1e-13)
    if truth < 700:
        assert timetable.makespan == pytest.approx(math.exp(truth), rel=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_recurrence_equals_equation_2(seed):
    instance = random_instance(seed, 8, "wide")
    a, rates = instance.learning_index, [None, *instance.rates]
    total = sum(k**a * math.prod(1 + rates[i] * i**a for i in range(k + 1, 9)) for k in range(1, 9))
    assert evaluate(instance, range(8)).makespan == pytest.approx(instance.p0 * total, rel=1e-14)


def test_learning_curve_of_125_units():
    """The value that R's learningCurve package gives."""
    instance = Instance([0] * 125, p0=100, learning_rate="85%")
    assert evaluate(instance, range(125)).makespan == pytest.approx(5201.085, abs=5e-4)


def test_timetable_rows_follow_each_other():
    instance = Instance([2, 3, 0], learning_index=-1, basic_times=[1, 2, 3], jobs=["a", "b", "c"])
    rows = [
        (slot.job, slot.start, slot.duration, slot.finish) for slot in evaluate(instance, ["b", "a", "c"])
    ]
    assert [row[0] for row in rows] == ["b", "a", "c"]
    assert np.allclose([row[1:] for row in rows], [(0, 2, 2), (2, 2.5, 4.5), (4.5, 1, 5.5)], rtol=1e-14)


def test_makespan_beyond_a_double():
    instance = Instance([1e90] * 5, learning_index=-0.1)
    result = solve(instance)
    record = strict_json(result.to_json())
    assert (record["makespan"], record["lower_bound"], record["status"]) == (None, None, "optimal")
    assert format_log(result.log_makespan, 9) == f"{decimal_makespans(instance, [range(5)])[0]:.8e}"
    assert Result.from_dict(record) == result


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ([0, 1], "leaves out index 2"),
        ([0, 1, 1], "repeats index 1"),
        ([1, 2, 3], "index 3"),
        ([0, 1, -1], "index -1"),
        ([0.0, 1.0, 2.0], "holds 0.0"),
        (["1", "2", "4"], 'No job is named "4"'),
        (None, "Give a list"),
    ],
)
def test_bad_orders(order, message):
    with pytest.raises(InputError, match=message):
        evaluate(Instance([1, 2, 3], learning_index=-1), order)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 4}, "Upgrade"),
        ({"sequence": ["1", "2", "3"]}, "does not fit"),
        ({"makespan": 9.0}, "does not fit"),
        ({"log_lower_bound": 0.0}, "status"),
        ({"stopped_by": "lunch"}, "unknown"),
    ],
)
def test_stored_result_that_does_not_add_up_is_refused(change, message):
    record = solve(Instance([1, 2, 3], learning_index=-0.3)).to_dict()
    with pytest.raises(CeladonError, match=message):
        Result.from_dict(record | change)


def test_whole_numbers_stay_indices_with_a_warning_where_they_could_be_names():
    shuffled = Instance([5, 1, 3], learning_index=-1, jobs=[1, 2, 0])
    with pytest.warns(CeladonWarning, match="read as indices"):
        assert evaluate(shuffled, iter([1, 2, 0])).sequence == ("2", "0", "1")
    with warnings.catch_warnings(action="error"):
        assert evaluate(shuffled, ["1", "2", "0"]).order == (0, 1, 2)
        assert evaluate(Instance([5, 1, 3], learning_index=-1, jobs=range(3)), [1, 2, 0]).order == (1, 2, 0)
