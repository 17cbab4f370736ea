import pickle

import numpy as np
import pytest

from celadon import InputError, Instance, evaluate, solve
from celadon.model.problem.instance import fingerprint


def duration(law, **parameters):
    return evaluate(Instance(basic_times=[6], start=2, law=law, parameters=parameters), [0])[0].duration


@pytest.mark.parametrize(
    ("law", "value"),
    [
        ("p + 2^3^2 / 2^9", 7),
        ("p - -t^2", 10),
        ("2 * t^2", 8),
        ("p × t − 1", 11),
        ("p if 1 < t <= 2 else 0", 6),
        ("p if t > 2 or not r else 1", 1),
        ("p * (t = 2) + (t != 2)", 6),
        ("1 if t > 5 and 1 / (t - 2) > 0 else 3", 3),
        ("min(9, p, total + n) + max(done, 1)", 7),
        ("  p\n\t+ .5e1 ", 11),
        ("(-t)**3 + 10 + 0**0", 3),
    ],
)
def test_the_language(law, value):
    assert duration(law) == value


def test_any_word_can_name_a_parameter():
    assert duration("p * lambda + β + class", **{"lambda": 2, "β": [1], "class": "0,5"}) == 13.5


@pytest.mark.parametrize(
    ("law", "column", "words"),
    [
        ("p * rat", 5, 'the name "rat" has no value. Did you mean "rate"?'),
        ("p + alpha*t", 5, 'Did you mean "rate"?'),
        ("p * max(r, limit)", 12, "--set limit=VALUE"),
        ("p(t)", 1, "A product needs its *"),
        ("p * (1 + t", 5, "never closed"),
        ("p + t)", 6, "closes nothing"),
        ("p * [1 + t]", 5, "round brackets"),
        ("p * 0,5", 1, "Decimals take a point"),
        ("p +", 4, "is expected here"),
        ("p + * t", 5, "is expected here"),
        ("p if t > 1", 3, "needs an else"),
        ("p * (rate or 2)", 6, "join comparisons"),
        ("p * exp", 5, "needs brackets"),
        ("max(p)", 1, "two values or more"),
        ("sqrt(p, t)", 1, "takes one value"),
        ("p + 9**9**9**9", 8, "beyond 1e308"),
        ("p + 1/0", 5, "undefined"),
        ("p + 1e999", 5, "cannot be used"),
        ("é + p.real", 6, '"." has no meaning'),
        ("__import__('os')", 12, "has no meaning"),
        ("p + max(*t, 1)", 9, "is expected here"),
        ("(" * 60 + "p" + ")" * 60, 51, "nested more than 50 deep"),
        ("-" * 900 + "p", None, "nested more than 50 deep"),
        ("p" + "+p" * 400, 1, "nested more than 50 deep"),
        ("0<(" * 12 + "t" + ")<1" * 12, None, "more than 1000 parts"),
    ],
)
def test_an_error_points_at_its_place(law, column, words):
    with pytest.raises(InputError) as raised:
        duration(law)
    message, shown, mark = str(raised.value).split("\n")
    assert words in message
    if column is not None:
        assert f"at character {column}:" in message
        assert (shown + " ")[len(mark) - 1] == (law + " ")[column - 1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"law": "p + " * 300 + "p"}, "the limit is 1,000"),
        ({"law": ""}, "Give a formula as text"),
        ({"law": ["p"]}, "Give a formula as text"),
        ({"law": "p * r**a"}, "The learning is not given"),
        ({"law": "p + d"}, "The law needs due dates"),
        ({"law": "p", "parameters": {"limit": 1}}, "does not use it"),
        ({"parameters": {"limit": 1}, "learning_index": 0}, "does not use it"),
        ({"law": "p * x", "parameters": {"x": [1, 2, 3]}}, "2 jobs but 3 values of the parameter x"),
        ({"law": "p * x", "parameters": {"x": [1, float("nan")]}}, "parameter x of job 2 is nan"),
        ({"law": "p * x", "parameters": {"x": None}}, "The parameter x is None"),
        ({"law": "p * x", "parameters": [1]}, "values by name"),
        ({"law": "p * r**a", "parameters": {"a": -1}}, "Give it as the learning index"),
        ({"law": "p", "parameters": {"2x": 1}}, "no digit first"),
    ],
)
def test_arguments_that_do_not_fit(arguments, words):
    with pytest.raises(InputError, match=words):
        Instance(basic_times=[1, 2], **arguments)


@pytest.mark.parametrize(
    "law",
    [
        "r^a*(t*rate+p)",
        "p*r**a + rate*t*r**a",
        "(p + rate*t) / r**(-a)",
        "(p + rate*t) * exp(a * log(r))",
        "(p+rate*t)*(1/r)**-a",
        "2*(p/2 + 0.5*t*rate) * r**(a/2) * r**(a/2)",
    ],
)
def test_the_default_law_is_known_however_it_is_spelt(law):
    usual = Instance([0.4, 0.1, 0.9], learning_index=-2)
    spelt = Instance([0.4, 0.1, 0.9], learning_index=-2, law=law)
    assert (spelt.law, fingerprint(spelt)) == ("(p + rate*t) * r**a", fingerprint(usual))
    assert (solve(spelt).method, solve(spelt).to_dict()["format"]) == ("agl1", 1)


@pytest.mark.parametrize(
    "law", ["(p + rate*t) * r**-a", "p + rate*t * r**a", "(p + rate*t) * (r**2)**(a/2) + 1e-300"]
)
def test_a_near_miss_is_another_law(law):
    assert Instance([0.4], learning_index=-2, law=law).law == law


def test_a_law_travels_with_every_digit():
    parameters = {"limit": "0.70000000000000000001", "delay": np.array([3.0, -1.5])}
    instance = Instance(basic_times=[1, 2], law="p*limit + abs(delay)", parameters=parameters)
    assert '"parameters": {"delay": [3.0, -1.5], "limit": 0.70000000000000000001}' in instance.to_json()
    assert "learning" not in instance.to_json()
    assert pickle.loads(pickle.dumps(instance)) == instance
    assert instance != Instance(basic_times=[1, 2], law=instance.law, parameters=parameters | {"limit": 0.7})
    assert solve(instance, "shortest-first").to_dict()["format"] == 2
    with pytest.raises(TypeError):
        instance.parameters["limit"] = 1
