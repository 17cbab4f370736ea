import dataclasses
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from celadon import CeladonWarning, InputError, Instance, solve
from celadon.model.numbers.strict_json import loads
from celadon.model.problem.instance import problem_of


@pytest.mark.parametrize(
    "rates",
    [
        [0.1, 0.5, 2],
        (0.1, 0.5, 2.0),
        np.array([0.1, 0.5, 2]),
        np.array([0.1, 0.5, 2], dtype=np.float32),
        pd.Series([0.1, 0.5, 2], index=[7, 3, 5]),
        ["0.1", "50%", "2e0"],
        [Decimal("0.1"), Fraction(1, 2), np.int64(2)],
    ],
)
def test_rates_come_in_any_container(rates):
    assert Instance(rates, learning_index=-1).rates.tolist() == [0.1, 0.5, 2]


@pytest.mark.parametrize("rate", [0.8, 80, "80%", "0,8", "80 %", "80"])
def test_learning_rate_is_a_fraction_or_a_percentage(rate):
    instance = Instance([1], learning_rate=rate)
    assert instance.learning_rate == 0.8
    assert instance.learning_index == pytest.approx(math.log2(0.8), rel=1e-15)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rates": []}, "no jobs"),
        ({"rates": [1, -0.5]}, r"job 2 is -0.5. Rates are finite numbers of 0 or more"),
        ({"rates": [math.nan]}, "job 1 is nan"),
        ({"rates": np.array([1, np.inf])}, "job 2 is inf"),
        ({"rates": [True]}, "job 1 is True"),
        ({"rates": [None]}, "job 1 is None"),
        ({"rates": "123"}, "Give a list"),
        ({"rates": {1, 2}}, "Give a list"),
        ({"rates": np.ones((2, 2))}, "2 dimensions"),
        ({"rates": ["1e999999999"]}, "between 1e-323 and 1e308"),
        ({"rates": [10**400]}, "between 1e-323 and 1e308"),
        ({"p0": -1}, "p0 is -1"),
        ({"weights": [1, -1]}, "weight of job 2 is -1"),
        ({"release_dates": [-1, 0]}, "release date of job 1 is -1"),
        ({"start": -1}, "start is -1"),
        ({"due_dates": [1, 2, 3]}, "2 rates but 3 due dates"),
        ({"objective": "sumwT", "weights": [1, 2]}, "weighted-tardiness needs due dates"),
        ({"objective": "tardy-job"}, 'Did you mean "tardy-jobs"'),
        ({"rates": None}, '"rates" is missing'),
        ({"basic_times": [1, -2]}, "basic time of job 2 is -2"),
        ({"basic_times": [1]}, "2 rates but 1 basic times"),
        ({"basic_times": [1, 2], "p0": 1}, "Both p0 and basic_times"),
        ({"jobs": ["a"]}, "2 rates but 1 job names"),
        ({"jobs": ["a", "a"]}, 'both named "a"'),
        ({"jobs": ["a", " "]}, "name of job 2"),
        ({"learning_rate": 0.8}, "Both a learning index"),
        ({"learning_index": None}, "learning is not given"),
        ({"learning_index": math.nan}, "learning index is nan"),
        ({"learning_index": "80%"}, "is a learning rate"),
        ({"learning_index": None, "learning_rate": -0.32}, "is a learning index"),
        ({"name": 5}, "name is 5"),
    ],
)
def test_bad_input_names_the_value(arguments, message):
    with pytest.raises(InputError, match=message):
        Instance(**({"rates": [1, 2], "learning_index": -0.3} | arguments))


def test_unknown_key_suggests_the_nearest():
    with pytest.raises(InputError, match='Did you mean "learning_rate"'):
        Instance.from_dict({"rates": [1], "lerning_rate": 0.8})


def test_positive_index_is_legal_with_a_warning():
    with pytest.warns(CeladonWarning, match="Did you mean a learning rate"):
        assert Instance([1], learning_index=0.8).learning_index == 0.8


def test_instance_is_immutable():
    rates = np.array([1.0, 2.0])
    instance = Instance(rates, learning_index=-1)
    rates[0] = 9
    assert instance.rates[0] == 1
    with pytest.raises(ValueError, match="WRITEABLE"):
        instance.rates.setflags(write=True)
    with pytest.raises(dataclasses.FrozenInstanceError):
        instance.p0 = 2


def test_equal_basic_times_are_a_common_one():
    assert Instance([1, 2], basic_times=[3, 3.0], learning_index=-1).p0 == 3


def test_typed_digits_survive_json_and_pickle():
    long = "0.1000000000000000000000001"
    instance = Instance(
        [long, 0.1], learning_rate="250%", basic_times=[1, 2], jobs=["ü", 7], name="x", seed=3
    )
    for copy in (Instance.from_dict(loads(instance.to_json())), pickle.loads(pickle.dumps(instance))):
        assert copy == instance
        assert (Fraction(long), Fraction(1, 10)) == (
            problem_of(copy).rates.fraction_at(0),
            problem_of(copy).rates.fraction_at(1),
        )
        assert copy.learning_rate == 2.5


@pytest.mark.parametrize(
    "spans",
    [
        pd.to_timedelta([12, 7], unit="min"),
        pd.Series(pd.to_timedelta([12, 7], unit="min")).tolist(),
        np.array([12, 7], dtype="timedelta64[ns]"),
        np.array([12, 7], dtype="timedelta64[s]"),
    ],
)
def test_time_spans_are_refused_until_they_have_a_unit(spans):
    with pytest.raises(InputError, match=r"basic time of job 1 .* divide it by one"):
        Instance([1, 2], basic_times=spans, learning_index=-1)
    with pytest.raises(InputError, match="divide it by one"):
        solve(Instance([1, 2], learning_index=-1), time_limit=spans[0])
    with pytest.raises(InputError, match="name of job 1"):
        Instance([1, 2], jobs=spans, learning_index=-1)
    minutes = np.asarray(spans, dtype="timedelta64[ns]") / np.asarray(spans, dtype="timedelta64[ns]")[1] * 7
    assert Instance([1, 2], basic_times=minutes, learning_index=-1).basic_times == pytest.approx([12, 7])
