"""The model of a problem with every twist, against the definition."""

import math
import pickle
import random
from fractions import Fraction

import pytest

from celadon import InputError, Instance, evaluate
from celadon.model.numbers.strict_json import loads
from celadon.model.problem.instance import fingerprint
from celadon.model.problem.traits import traits_of

from twists import Definition, twisted_instance, twisted_record

JOBS = {"basic_times": [3, 1, 2], "weights": [1, 2, 3], "due_dates": [2, 4, 3], "law": "p"}


def close(found, expected):
    return found == pytest.approx(float(expected), rel=1e-13, abs=1e-40)


@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_an_order_has_the_times_the_value_and_the_violations_of_the_definition(size):
    for seed in range(60):
        instance, definition = twisted_instance(seed, size), Definition(twisted_record(seed, size))
        shuffled = tuple(random.Random(seed).sample(range(size), size))
        for order in (shuffled, *list(definition.values())[:1]):
            timetable, broken, free = evaluate(instance, order), definition.broken(order), definition.start
            assert close(timetable.value, definition.value(order)), instance
            assert len(timetable.violations) == len(set(broken)), instance
            for words, kind in (("must go before", "precedences"), ("deadline", "deadlines")):
                assert any(words in each for each in timetable.violations) == (kind in broken), instance
            for slot, job in zip(timetable, definition.jobs(order), strict=True):
                times = slot.setup or 0, slot.start, slot.duration, slot.finish
                assert all(map(close, times, (job.setup, job.t, job.duration, job.C))), instance
                assert abs((slot.idle or 0) - float(job.t - job.setup - free)) <= 1e-13 * slot.finish
                free = job.C


def test_json_and_pickles_keep_every_digit_and_every_constraint():
    for seed in range(100):
        instance, values = twisted_instance(seed, 3), Definition(twisted_record(seed, 3)).values()
        for copy in (Instance.from_dict(loads(instance.to_json())), pickle.loads(pickle.dumps(instance))):
            assert copy == instance
            assert Definition(copy).values() == values


@pytest.mark.parametrize(
    "twist",
    [
        {"law": "p + before(w)"},
        {"law": "p + previous(w)"},
        {"law": "p + release", "release_dates": [0, 0, 0]},
        {"setup": 1},
        {"objective": "sum(C**2)"},
        {"subject_to": "sum(C) <= 99"},
        {"deadlines": [9, 9, 9]},
        {"precedences": [["1", "2"]]},
    ],
)
def test_each_twist_needs_format_3_and_changes_the_fingerprint(twist):
    instance = Instance(**JOBS | twist)
    assert traits_of(instance).format == 3
    assert instance != Instance(**JOBS)


def test_a_twist_that_says_nothing_is_none():
    instance = Instance(**JOBS, setup=0, subject_to=[], precedences=[], objective="max(t + duration)")
    assert (instance, traits_of(instance).format) == (Instance(**JOBS), 2)


# As version 0.3.0 gives them.
FINGERPRINTS = {
    "C": "a66fd4a8a61b3afe",
    "duration": "190ab69ecf80a738",
    "before": "c772e35716b5c80c",
    "previous": "fa05b4c5f6c059ac",
    "sum": "459a43e27baed2b3",
    "release": "8dd9bf38e71bd76b",
}


@pytest.mark.parametrize("name", FINGERPRINTS)
def test_a_released_instance_may_have_a_parameter_whose_name_has_since_got_a_meaning(name):
    given = {"law": f"p + {name}*t", "parameters": {name: 2}, "release_dates": [0, 5, 1]}
    instance = Instance(**JOBS | given, objective="sum(C)")
    assert (fingerprint(instance)[:16], traits_of(instance).format) == (FINGERPRINTS[name], 2)
    assert evaluate(instance, [0, 1, 2]).value == 3 + 16 + 50


def test_a_deadline_that_is_just_missed_says_by_how_much():
    instance = Instance(basic_times=[0.1, 0.2], law="p", deadlines=[0.1, "0.2" + "9" * 24])
    assert evaluate(instance, [0, 1]).violations == ('job "2" ends 1e-25 after its deadline of 0.3',)
    assert not evaluate(Instance(basic_times=[0.1, 0.2], law="p", deadlines=[0.1, 0.3]), [0, 1]).violations


def test_a_term_needs_a_value_for_every_job_unless_its_condition_stands_inside():
    outside = Instance(**JOBS, objective="sum(log(p - 1)) if n > 5 else sum(C)")
    with pytest.raises(InputError, match=r'job "2" in position 2.*Put any condition inside'):
        assert evaluate(outside, [0, 1, 2]).value
    inside = Instance(**JOBS, objective="sum(log(p - 1) if p > 1 else 0)")
    assert close(evaluate(inside, [0, 1, 2]).value, math.log(2))


def test_a_long_sum_of_fractions_keeps_its_digits_once_it_goes_on_in_balls():
    rng = random.Random(0)
    times = [rng.uniform(1, 100) for _ in range(1000)]
    instance = Instance(basic_times=times, law="p", objective="sum(r / p)")
    exact = sum(position / Fraction(repr(time)) for position, time in enumerate(times, start=1))
    assert evaluate(instance, range(1000)).value == float(exact)
