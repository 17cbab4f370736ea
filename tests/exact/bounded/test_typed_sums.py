"""The bounded search with typed sums, deadlines and precedences."""

import numpy as np
import pytest
from rising import SUMS, hold_to_enumeration, rising_instance, wide_instance

from celadon import InputError, Instance, check_result, evaluate, solve
from celadon.exact.bounded.prices.costings import CurvedCosting
from celadon.exact.bounded.prices.precedence import precedence
from celadon.exact.bounded.prices.windows import Windows
from celadon.model.problem.traits import traits_of
from celadon.runtime.run import Run
from celadon.timing.costing import Costing

from support import bounded_with, poorly_started
from twists import Definition

pytestmark = pytest.mark.filterwarnings("ignore::celadon.CeladonWarning")

FEW_JOBS = {"basic_times": [12, 7, 20, 9], "weights": [4, 2, 3, 1], "due_dates": [30, 10, 25, 45], "law": "p"}


def costing_of(run):
    return CurvedCosting(run) if run.objective.is_typed else Costing(run.instance)


@pytest.mark.parametrize("batch", range(3))
def test_equals_enumeration_from_a_poor_start(batch):
    statuses = {hold_to_enumeration(seed).status for seed in range(35 * batch, 35 * batch + 35)}
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        ("sum(w * C**2)", "precedences"),
        ("sum(w * max(C - d, 0)**2)", "deadlines precedences"),
        ("sum(w * sqrt(C))", "deadlines"),
        ("makespan", "deadlines precedences"),
    ],
)
def test_equals_dp_and_is_verified(objective, constraints):
    instance = wide_instance(1, 13, objective, constraints)
    with poorly_started():
        result = bounded_with(instance, certificate=True)
    assert result.status == "optimal"
    assert result.value == pytest.approx(solve(instance, "dp").value, rel=1e-9)
    assert check_result(result).verified_by == "a search that follows the certificate"


def test_auto_proves_what_is_beyond_dp():
    result = solve(wide_instance(0, 25, "sum(w * C**2)", "deadlines precedences"), certificate=True)
    assert (result.method, result.status) == ("bounded", "optimal")
    assert check_result(result).optimality_verified


def test_some_optimal_order_obeys_every_precedence():
    for seed in range(120):
        instance = rising_instance(seed, 4)
        values, precedes = Definition(instance).values(), precedence(costing_of(Run(instance)))
        obeying = [
            value for order, value in values.items() if not np.tril(precedes[np.ix_(order, order)]).any()
        ]
        assert float(min(obeying, default=0)) == pytest.approx(float(min(values.values(), default=0))), seed


def test_the_curves_lie_under_every_order_and_meet_the_one_that_they_are_fitted_to():
    seen = set()
    for seed in range(150):
        run = Run(rising_instance(seed, 4))
        if not run.objective.is_typed or not (values := Definition(run.instance).values()):
            continue
        seen.add(run.instance.objective)
        run.offer(np.array(worst := max(values, key=values.get)))
        costing = costing_of(run)
        costing = costing.fitted_to(run, run.order, Windows.widest(costing).finishes)
        for order, value in values.items():
            bound = costing.bound(
                costing.costs(np.array(order), costing.finishes_along(np.array(order))).sum()
            )
            assert bound <= float(value) + 1e-15 * abs(float(value)) + 1e-40, seed
            if order == worst and "**" in run.instance.objective:
                assert bound == pytest.approx(float(value), rel=1e-10, abs=1e-10), seed
    assert len(seen) == len(SUMS)


@pytest.mark.parametrize("objective", ["sum(C**2)", "total-completion"])
def test_deadlines_that_are_met_exactly_are_met_beyond_the_reach_of_dp(objective):
    """Only the listed order keeps them, and in doubles its sums would be too large."""
    tenths = np.arange(30) % 7 + 1
    jobs = {"basic_times": tenths / 10, "law": "p", "objective": objective}
    deadlines = tenths.cumsum() / 10
    assert ((tenths / 10).cumsum() > deadlines).any()
    with poorly_started():
        result = solve(Instance(**jobs, deadlines=deadlines), certificate=True)
    assert (result.method, result.status, result.order) == ("bounded", "optimal", tuple(range(30)))
    assert check_result(result).optimality_verified
    deadlines[20] -= 1e-6
    result = solve(Instance(**jobs, deadlines=deadlines), certificate=True)
    assert (result.method, result.status) == ("bounded", "infeasible")
    assert check_result(result).infeasibility_verified


def test_a_deadline_that_doubles_cannot_decide_gives_no_claim_beyond_the_reach_of_dp():
    deadlines = [*range(1, 30), "29.99999999999999999999999"]
    result = solve(Instance(basic_times=[1] * 30, law="p", objective="sum(C**2)", deadlines=deadlines))
    assert (result.status, result.sequence) == ("unknown", None)


@pytest.mark.parametrize("limit", [1e-6, 0.05, 0.3])
def test_a_time_limit_leaves_a_valid_bound(limit):
    instance = wide_instance(3, 14, "sum(w * C**2)", "deadlines precedences")
    with poorly_started():
        result = bounded_with(instance, time_limit=limit, state_cap=1)
    assert result.status != "infeasible"
    assert result.lower_bound <= solve(instance, "dp").value
    assert not (result.order and evaluate(instance, result.order).violations)


@pytest.mark.parametrize(
    "objective",
    [
        "sum(w * (1 - exp(-C / 50)))",
        "sum(w * min(max(C - d, 0), p))",
        "sum(w * C**2) / sum(w) + max(p)",
        "3 - sum(-C**2)",
    ],
)
def test_a_rising_sum_is_recognised(objective):
    instance = Instance(**FEW_JOBS, objective=objective)
    assert traits_of(instance).rising_sum is not None
    assert solve(instance, "bounded").value == pytest.approx(solve(instance, "enumerate").value)


@pytest.mark.parametrize(
    "twist",
    [
        {"objective": "sum(abs(C - d))"},
        {"objective": "sum((C - d)**2)"},
        {"objective": "sum(C**2) - sum(w * C**2)"},
        {"objective": "sum(C - (C > d))"},
        {"objective": "sum(r * C)"},
        {"objective": "sum(C * duration)"},
        {"objective": "sum(C + previous(C))"},
        {"objective": "sum(C) * sum(w * C)"},
        {"objective": "max(w * C)"},
        {"objective": "sum(C**2)", "setup": "p / 10"},
        {"objective": "sum(C**2)", "law": "p + 0.1 * before(duration)"},
        {"objective": "sum(C**2)", "law": "p + (9 if t < 20 else 0)"},
        {"objective": "sum(C**2)", "subject_to": ["max(C - d) <= 20"]},
    ],
)
def test_what_is_not_shown_to_rise_is_refused(twist):
    with pytest.raises(InputError, match=r"^bounded .* Use --method dp"):
        solve(Instance(**FEW_JOBS | twist), "bounded")
