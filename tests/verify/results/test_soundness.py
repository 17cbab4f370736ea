"""The checker verifies true optima, and nothing else."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from flint import arb

from celadon import CheckError, Instance, TooLargeError, check_result, evaluate, generate, solve
from celadon.exact.bounded import forward, tree
from celadon.exact.bounded.logs.judge import LogJudge
from celadon.exact.bounded.prices import node as priced_node
from celadon.exact.bounded.prices.judge import PriceJudge
from celadon.exact.bounded.prices.table import PricedTable
from celadon.exact.convex.bound import Relaxation, Terms
from celadon.heuristics.theory.closed_forms import closed_form
from celadon.model.answer.result import figures
from celadon.model.answer.scores import score
from celadon.model.numbers.balls import precision
from celadon.model.problem.traits import Traits, traits_of
from celadon.runtime.run import Run
from celadon.verify.results import rounding
from celadon.verify.results.hints import Node
from celadon.verify.results.replay import order_below

from contested import field_like
from forgery import claimed_optimal, successful_forgery
from laws import LAWS, instance_under
from oracle import OBJECTIVES, awkward_instance
from support import bounded_with, poorly_started, random_instance


@pytest.mark.parametrize("batch", range(3))
def test_a_forger_gets_nowhere(batch):
    assert not list(filter(None, map(successful_forgery, range(40 * batch, 40 * batch + 40))))


def test_rounding_is_directed():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 300)) * 10.0 ** rng.integers(-170, 150, (2, 300))
    for operation in (np.add, np.subtract, np.multiply, np.divide):
        with np.errstate(all="ignore"):
            results = operation(x, y)
        for one, other, result in zip(x, y, results, strict=True):
            exact = operation(Fraction(one), Fraction(other))
            assert not math.isfinite(result) or float(rounding.down(result)) <= exact <= float(
                rounding.up(result)
            )
    numbers = np.concatenate((np.abs(x), 1 + np.abs(rng.normal(size=300)) * 1e-3, [1, 0.5, 2, 1e308]))
    with precision(200):
        for number, bound in zip(numbers.tolist(), rounding.log_below(numbers).tolist(), strict=True):
            assert bound <= arb(number).log() <= bound + 3e-15 * (1 + abs(bound))


def closed_form_instances():
    rng = np.random.default_rng(1)
    for objective in OBJECTIVES:
        for index in (0, -0.3, 0.2, -1.2, -0.85):
            for times, rates in ((None, "any"), ("any", 0), ("any", 0.25), (0, "any"), ("any", "any")):
                drawn = rng.integers(0, 9, (4, 6))
                yield Instance(
                    drawn[0] / 4 if rates == "any" else [rates] * 6,
                    basic_times=drawn[1] if times == "any" else None if times is None else [0] * 6,
                    weights=drawn[2],
                    due_dates=3 * drawn[3],
                    learning_index=index,
                    objective=objective,
                    start=0 if times is None else 1,
                )


def test_each_closed_form_is_verified_by_its_theorem_and_a_worse_order_is_wrong():
    proofs = set()
    for instance in (each for each in closed_form_instances() if closed_form(traits_of(each))):
        best = solve(instance, "enumerate")
        assert check_result(solve(instance)).optimality_verified, instance
        proofs.add(check_result(best).verified_by)
        other = claimed_optimal(best, best.order[::-1], [{}])
        assert check_result(other).valid is (other.value <= best.value + 1e-12 * abs(best.value)), instance
    assert len(proofs - {"the checker's own DP", "costs that are never negative"}) == 5


def test_theorems_need_no_certificate_at_any_size():
    for family, rate in (("scaled", 80), ("unit", 45), ("wide", 56)):
        [instance] = generate(family, 5000, learning_rate=rate)
        assert "Theorem" in check_result(solve(instance, certificate=True)).verified_by


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_small_results_need_no_certificate(objective):
    for seed in range(6):
        instance = field_like(seed, 10, objective) if seed % 2 else awkward_instance(seed, 5, objective)
        check = check_result(solve(instance, "dp"))
        assert check.valid
        assert check.optimality_verified or (seed % 2 == 0 and check.stopped_by == "rounding"), instance


@pytest.mark.parametrize("name", LAWS)
def test_every_law_is_covered(name):
    checks = [
        check_result(solve(instance_under(name, 7, 6, each), certificate=True)) for each in OBJECTIVES[::3]
    ]
    assert all(check.optimality_verified or check.stopped_by == "rounding" for check in checks)
    assert sum(check.optimality_verified for check in checks) >= 2


def test_a_makespan_beyond_a_double():
    instance = Instance(np.geomspace(1e-3, 1e60, 24), learning_index=-0.2)
    result = solve(instance, "bounded", certificate=True)
    assert (result.makespan, check_result(result).optimality_verified) == (None, True)
    assert check_result(
        solve(Instance(instance.rates[::2] * 1e20, basic_times=range(1, 13), learning_index=-0.2))
    ).optimality_verified


def test_a_feasible_results_bound_is_covered():
    [plain] = generate("wide", 60, learning_rate=0.9, seed=4)
    [tardy] = generate("field-tied", 26, learning_rate=0.9, objective="sumwT")
    for result in (
        solve(plain, gap=1e-3, certificate=True),
        solve(tardy, gap=0.05, certificate=True),
        solve(tardy, "edd", certificate=True),
    ):
        check = check_result(result)
        assert (result.status, check.bound_verified, check.optimality_verified) == ("feasible", True, False)


def altering(owner, name, change):
    """A patch after which `change` sees the object and what its method returned, and gives the answer."""
    original = getattr(owner, name)
    return owner, name, lambda self, *arguments: change(self, original(self, *arguments))


def raised_table(table, _):
    for lines in table.lines[1:-1]:
        lines.left[:] += 0.5 * abs(table.aim.cutoff)


def first_by_index(terms):
    allowed = np.ones((len(terms.positions),) * 2, dtype=bool)
    allowed[0, 1:] = allowed[1:, 0] = False
    return allowed


LOGARITHM = {
    "Lemma 1": (Terms, "open_cells", first_by_index),
    "1, cells": altering(Relaxation, "reduced_costs", lambda _, costs: 1e4 * costs),
    "3, a state's bound": altering(
        LogJudge,
        "_position",
        lambda _, at: at._replace(cost_later=at.cost_later + 0.05, waiting=np.arange(len(at.cost))),
    ),
    "4, the look-ahead": altering(
        LogJudge,
        "_bounds",
        lambda _, at: at._replace(table=at.table._replace(log_scale=at.table.log_scale + 0.1)),
    ),
    "5, swaps": altering(LogJudge, "_bounds", lambda _, at: at._replace(margin=-0.01)),
    "6, twins": (
        Terms,
        "precedes",
        property(
            lambda terms: (
                np.triu(np.ones((len(terms.positions),) * 2, bool), 2)
                & (terms.positions > 0)[:, None]
                & (terms.positions != terms.instance.rates.argmax())
            )
        ),
    ),
    "7, the ascending finish": (
        Terms,
        "turning_times",
        property(lambda terms: np.full(len(terms.positions), 1e-9)),
    ),
    "8, the cap": altering(
        forward.ForwardSearch, "search", lambda _, found: found._replace(least_dropped=np.inf)
    ),
}
PRICES = {
    "1, windows": altering(
        PricedTable, "narrowed", lambda _, both: (replace(both[0], latest=0.8 * both[0].latest), both[1])
    ),
    "2, dominance": altering(
        PriceJudge, "_trade", lambda _, trade: trade._replace(growth=0.0, cost_margin=-9.0)
    ),
    "3, what is owed": altering(
        PricedTable, "narrowed", lambda table, both: (both[0], both[1] + 0.02 * table.aim.cutoff)
    ),
    "4, the priced table": altering(PricedTable, "__init__", raised_table),
    "6, precedence": (
        priced_node,
        "precedence",
        lambda costing: np.less.outer(*[costing.instance.basic_times] * 2),
    ),
    "9, branching": altering(priced_node._Exploration, "_halves", lambda _, halves: halves[:1]),
    "steps": (
        Traits,
        "value_step",
        property(lambda traits: Fraction(int(traits.instance.basic_times.sum()))),
    ),
}


@pytest.mark.parametrize("rule", [*LOGARITHM, *PRICES])
def test_each_false_optimum_of_a_broken_rule_is_caught(rule, monkeypatch):
    false = 0
    for seed in range(40):
        instance = (
            random_instance(seed, 8, "wide")
            if rule in LOGARITHM
            else field_like(seed, 7, OBJECTIVES[2 + 3 * (seed % 2)])
        )
        optimum = solve(instance, "dp").value
        with monkeypatch.context() as patch, poorly_started():
            patch.setattr(*(LOGARITHM | PRICES)[rule])
            patch.setattr(tree, "core_count", lambda: 1)
            if rule in LOGARITHM:  # or the convex bound's own orders would hold the optimum
                patch.setattr("celadon.exact.convex.bound._MAX_STEPS", 1)
            try:
                result = bounded_with(instance, 5, certificate=True, state_cap=1 if rule[0] in "89" else None)
            except (CheckError, AssertionError):
                continue
        if result.status == "optimal" and result.value > optimum * (1 + 2e-9):
            assert not check_result(result).valid
            false += 1
        if false == 3:
            return
    assert false > 0


LARGEST = 1.7976931348623157e308
NEAR_OVERFLOW = {
    "a due date": {
        "objective": "Lmax",
        "basic_times": [1, 1, 5, 1],
        "due_dates": [11, 11, 12, LARGEST],
        "release_dates": [10, 10, 0, 0],
    },
    "weights": {
        "objective": "sumwU",
        "basic_times": [1, 1, 1, 9],
        "due_dates": [1, 9, 0.5, 1],
        "weights": [1e308, 1, 1, 1.5e308],
        "rates": [0, 0, 0, 0.1],
    },
    "a cost": {
        "objective": "sumwC",
        "basic_times": [1, 3, 5, 2],
        "weights": [1e279] * 3 + [9e279],
        "start": 1e5,
    },
}


@pytest.mark.parametrize("name", NEAR_OVERFLOW)
def test_no_search_is_trusted_near_overflow(name):
    instance = Instance(**NEAR_OVERFLOW[name], learning_rate=0.8)
    with pytest.raises(TooLargeError, match="overflow"):
        order_below(evaluate(instance, range(4)).value, [Node([], None)], np.arange(4), Run(instance))


def test_a_value_beyond_a_double_is_never_right():
    record = solve(
        Instance(basic_times=[9, 5], weights=[1, 1], learning_rate=0.8, objective="sumwC")
    ).to_dict()
    record["instance"]["weights"] = [1e308, 1e308]
    assert not check_result(record).valid


def test_a_poor_sequence_does_not_loosen_the_check_of_its_bound():
    instance = Instance(
        basic_times=[1e12, 1, 1, 1], due_dates=[2e12, 1, 1, 9], learning_rate=0.8, objective="sumT"
    )
    poor = replace(solve(instance), **figures(instance, np.arange(4), score(instance, np.arange(4)), 2000.0))
    assert not check_result(poor).bound_verified


def test_a_wide_ball_disproves_nothing():
    instance = Instance(basic_times=[2, 3], law="p*r + (100 if r == 2 and sqrt(t)**2 >= 3 else 0)")
    assert check_result(claimed_optimal(solve(instance, "shortest-first"), (0, 1), [{}])).valid
