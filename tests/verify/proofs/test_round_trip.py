"""What `prove` prints, typed back in, is the same claim."""

import itertools
import json
import re

import numpy as np
import pytest

from celadon import Instance, evaluate
from celadon.verify.proofs.conjecture import Conjecture

PRINTED = re.compile(
    r"Under the law (?P<law>.+?)(?:, with (?P<where>.+?))?, any order "
    r"(?:of non-decreasing (?P<key>.+?)|in which (?P<first>.+?) and (?P<second>.+?) are both non-decreasing) "
    r"minimises the (?P<objective>[a-z ]+)\."
)


def typed_back(output):
    """The options that a reader would take from the printed claim."""
    text = " ".join(output.split())
    parts = PRINTED.search(text).groupdict()
    options = {name: parts[name] for name in ("law", "where", "objective")}
    options |= {"sort-by": parts["key"] or parts["first"], "agreeable": parts["second"]}
    pairs = [*options.items()]
    pairs += [("per-job", name) for name in re.findall(r"Each job has its own (\w+)\.", text)]
    pairs += [("shared", name) for name in re.findall(r"All jobs share (\w+)\.", text)]
    return [f"--{name}={value}" for name, value in pairs if value]


def random_condition(rng, name):
    def side():
        return f"({name}{rng.choice(['<=', ' <= ', ' >= '])}{rng.integers(-1, 2)})"

    space = rng.choice(["", " ", "\t", "\n"])
    shapes = ["{} or {}", "{} or {}", "{} and {}", "{} if {} else {}", "not {} or {}", "({} or {})", "{}"]
    return rng.choice(shapes).replace(" ", space).format(side(), side(), side())


def test_the_printed_conditions_hold_where_the_typed_ones_do():
    rng = np.random.default_rng(0)
    for _ in range(200):
        where = [random_condition(rng, "a") for _ in range(3)]
        statement = Conjecture.checked("p", "p * r**a", None, (), where, (), (), {}).statement
        printed = PRINTED.search(statement)["where"]
        for a in np.arange(-1.5, 2, 0.5):
            assert eval(printed, {"a": a}) == all(eval(f"({each})", {"a": a}) for each in where), where


def random_options(rng):
    """The first condition is loose; the second makes the rule true, unless the brackets are lost."""
    law, name, bound = [
        ("p * r**a", "a", "a <= 0"),
        ("p_j r^a", "a", "a ≤ 0"),
        ("p + b*t", "b", "b >= 0"),
        ("p_j + b_j t", "b", "b_j >= 0"),
        ("p * (1 + all*t)", "all", "all >= 0"),
    ][rng.integers(5)]
    keys = ["p", "p", "-p", "p if p > 1 else p/2", *([f"p + {name}"] * 2)]
    options = [f"--law={law}", f"--sort-by={rng.choice(keys)}", "--objective=sumC"]
    options += [f"--where={random_condition(rng, name)}", f"--where={bound}"]
    options += ["--agreeable=-w", "--objective=sumwC"] * (rng.random() < 0.3)
    return options + [f"--{rng.choice(['shared', 'per-job'])}={name}"] * (name != "a" and rng.random() < 0.5)


def verdict_of(outcome):
    return re.match(r"\w+", outcome.out)[0] if outcome.out else "refused"


@pytest.mark.parametrize("seeds", [range(8), pytest.param(range(8, 24), marks=pytest.mark.slow)], ids=str)
def test_the_printed_claim_gets_the_same_verdict(cli, seeds):
    verdicts = set()
    for seed in seeds:
        outcome = cli("prove", *random_options(np.random.default_rng(seed)), "--samples=5")
        verdicts.add(verdict := verdict_of(outcome))
        if verdict != "refused":
            assert verdict_of(cli("prove", *typed_back(outcome.out), "--samples=5")) == verdict, outcome.out
    assert verdicts >= {"proved", "refuted"}


def test_a_refutation_says_whose_the_parameters_are(cli):
    claim = "prove", "--law=p * (c + k*t)", "--objective=sumwC", "--where=c > 0 and k > 0", "--samples=5"
    key = "--sort-by=p / (w * (c + k*p))"
    output = cli(*claim, key, "--shared=c").out
    assert "Each job has its own k. All jobs share c." in output
    assert ("--shared k" in output, "--shared c" in output) == (True, False)
    assert "--shared" not in cli(*claim, key, "--shared=c", "--per-job=k").out
    instance = Instance.from_dict(json.loads(re.search("instance: +(.+)", output)[1]))
    rates, c = instance.parameters["k"], instance.parameters["c"]
    keys = instance.basic_times / (instance.weights * (c + np.array(rates) * instance.basic_times))
    least = min(evaluate(instance, order).value for order in itertools.permutations(instance.jobs))
    assert evaluate(instance, [instance.jobs[job] for job in np.argsort(keys)]).value > least


@pytest.mark.parametrize(
    ("typed", "printed"),
    [("a <= A", "a <= -0.5"), ("-1 <= a <= 2A", "-1 <= a <= 2 * -0.5"), ("a < A²", "a < (-0.5) ** (2)")],
)
def test_a_threshold_is_printed_as_its_value(typed, printed):
    stated = Conjecture.checked("p", "p * r**a", None, (), typed, (), (), {"A": -0.5})
    again = Conjecture.checked("p", "p * r**a", None, (), printed, (), (), {})
    assert (stated.statement, stated.conditions[0].tree) == (again.statement, again.conditions[0].tree)


def test_a_refuted_threshold_states_its_claim(cli):
    rule = "prove", "--law=p + b*t", "--sort-by=p + b", "--samples=5"
    record = cli(*rule, "--where=0 <= b <= B", "--threshold=B=1:2", "--tolerance=1", "--json").json
    assert ("0 <= b <= 1," in record["statement"], "--shared b" in record["statement"]) == (True, True)
    assert verdict_of(cli("prove", *typed_back(record["statement"]), "--samples=5")) == "refuted"
