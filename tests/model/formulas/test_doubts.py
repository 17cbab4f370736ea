import pickle
import warnings

import pytest

from celadon import Instance, Result, evaluate, generate, solve
from celadon.model.formulas.parsing import parse
from celadon.model.problem.instance import with_jobs

TIMES = [12, 8, 15]


def warnings_of(action, *arguments, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        action(*arguments, **keywords)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("p*max(r^a,0,7)", "point: 0.7"),
        ("p*max{0,75, r^a}", "point: 0.75"),
        ("p + min(1,5*t, max(t, d))", "point: 1.5"),
        ("max(p, min(t*0,05, d))", "two values of min"),
        ("b*(t - d)^+ + p", "max(x, 0)"),
    ],
)
def test_a_doubtful_spelling_gives_one_warning(formula, words):
    [message] = warnings_of(parse, formula, "The key")
    assert message.startswith("The key")
    assert words in message


@pytest.mark.parametrize(
    "formula",
    ["max(t-5,0)", "max(0,1-t)", "max(t, 0, 7)", "max(t-5,0,d)", "min(t,0.5,7)", "max(min(t,1),2,p)"],
)
def test_commas_that_separate_give_none(formula):
    assert warnings_of(parse, formula, "It") == []


@pytest.mark.parametrize(
    ("law", "is_doubtful"),
    [
        ("p*r^(-a)", True),
        ("p/r^a", True),
        ("p*(1 + done)^-a", True),
        ("p*(1 + t)^-a", True),
        ("p*(1 - done/total)^a", True),
        ("p*min(r^-a, 1.1)", True),
        ("p*r^a", False),
        ("p*(r/n)^a", False),
        ("p*(1 + done)^a", False),
        ("p*max(r^a, 0.7)", False),
        ("(p + 5*t)*r^a", False),
        ("p*r^(a + 1)", False),
    ],
)
def test_a_learning_rate_that_makes_jobs_age(law, is_doubtful):
    found = warnings_of(Instance, basic_times=TIMES, law=law, learning_rate="80%")
    assert ["ageing" in message for message in found] == [True] * is_doubtful
    if is_doubtful:
        instance = Instance.from_dict({"basic_times": TIMES, "law": law, "learning_rate": 0.8})
        assert evaluate(instance, [1, 2, 0])[2].duration > evaluate(instance, [0, 1, 2])[0].duration


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"basic_times": TIMES, "law": "a + 0.1*t", "learning_index": 2}, ["basic times have no effect"]),
        ({"rates": [1, 2], "p0": 5, "law": "1 + rate*t"}, ["basic times have no effect"]),
        ({"rates": [1, 2], "law": "p*r", "learning_rate": 0.8}, ["rate has no effect", "rates have no"]),
        ({"basic_times": TIMES, "law": "p_j + α_j t"}, ["none are given"]),
        ({"basic_times": TIMES, "law": "p = p*r"}, ["only the right side"]),
        ({"rates": [1, 2], "law": "rate*t", "start": 1}, []),
        ({"basic_times": TIMES, "law": "1 + done/total"}, []),
        ({"basic_times": TIMES, "law": "p*r^(-a)", "learning_index": 0.3}, []),
    ],
)
def test_numbers_that_do_not_suit_the_law(arguments, words):
    found = warnings_of(Instance, **arguments)
    assert len(found) == len(words)
    assert all(map(str.__contains__, found, words))


def test_copies_and_stored_results_repeat_no_warning():
    with pytest.warns() as caught:
        instance = Instance([1, 2, 3], p0=4, law="max(10*r^-a,0,9)", learning_rate=0.8)
    assert len(caught) == 4
    assert warnings_of(lambda: pickle.loads(pickle.dumps(with_jobs(instance, [2, 0])))) == []
    assert warnings_of(lambda: Result.from_dict(solve(instance).to_dict())) == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"law": "p*r^(-a)", "learning_rate": [0.8, 0.9]}, ["ageing"]),
        ({"law": "r^a", "basic_times": (1, 9)}, ["basic times have no effect"]),
        ({"law": "p*r^a"}, []),
        ({"due_dates": (20, 100)}, ["due dates is in shares"]),
        ({"release_dates": (0, 50)}, ["release dates is in shares"]),
        ({"due_dates": (0.5, 1.5), "release_dates": (0, 3), "weights": (20, 100)}, []),
    ],
)
def test_a_whole_set_gives_each_warning_once(arguments, words):
    found = warnings_of(lambda: list(generate("field", [4, 5], count=2, **arguments)))
    assert len(found) == len(words)
    assert all(map(str.__contains__, found, words))
