"""The replay of certificates with typed sums, deadlines and precedences."""

from dataclasses import replace

import numpy as np
import pytest
from rising import forged_success, wide_instance

from celadon import Instance, check_result, evaluate, solve
from celadon.model.answer.certificate import sealed
from celadon.model.answer.result import figures
from celadon.verify.results import figures as stated_figures

from forgery import claimed_optimal

pytestmark = pytest.mark.filterwarnings("ignore::celadon.CeladonWarning")

TOLLS = {"pairs": [[0, 1]], "times": [0, 10], "slopes": [[1]]}


@pytest.fixture(scope="module")
def result():
    return solve(wide_instance(1, 24, "sum(w * C**2)", "deadlines precedences"), certificate=True)


def restated(result, order, value, nodes):
    forged = replace(result, **figures(result.instance, np.array(order, dtype=np.intp), value, value))
    return replace(forged, certificate=sealed({"version": 2, "nodes": nodes}, forged))


@pytest.mark.parametrize("batch", range(2))
def test_no_hints_hide_the_optimum(batch):
    for seed in range(30 * batch, 30 * batch + 30):
        assert forged_success(seed) is None, seed


def test_a_worse_order_is_wrong_under_the_true_hints(result, monkeypatch):
    monkeypatch.setattr(stated_figures, "_SWAPPED_JOBS", 0)
    assert check_result(result).optimality_verified
    order = list(result.order)
    swaps = [[*order[:at], order[at + 1], order[at], *order[at + 2 :]] for at in range(len(order) - 1)]
    timetables = [(evaluate(result.instance, each), each) for each in swaps]
    value, worse = min((each.value, order) for each, order in timetables if not each.violations)
    assert not check_result(restated(result, worse, value, result.certificate["nodes"])).valid


def test_tolls_on_unstated_pairs_prove_nothing_where_the_unit_of_time_changes():
    instance = Instance([0.27, 0.25, 0.19, 0.12, 0.1, 0.07, 0.03], p0=1.6e265, learning_index=-0.8)
    tolls = {"pairs": [[0, job] for job in range(1, 7)], "times": [0, 2], "slopes": [[1000]] * 6}
    nodes = [{"steps": [{"kind": "sum", "prices": [0] * 7, "points": 2000, "tolls": tolls}]}]
    forged = claimed_optimal(solve(instance, certificate=True), (0, 2, 6, 5, 4, 3, 1), nodes)
    assert not check_result(forged).valid


def test_a_false_infeasibility_is_wrong(result):
    assert not check_result(restated(result, [], np.inf, result.certificate["nodes"])).valid


@pytest.mark.parametrize(
    "damage",
    [
        {"pairs": [[0, 24]]},
        {"pairs": [[0]]},
        {"times": [10, 0]},
        {"times": [-1, 1]},
        {"slopes": [["1"]]},
        {"slopes": []},
    ],
)
def test_damaged_tolls_are_named(result, damage):
    step = {"kind": "sum", "prices": [0] * 24, "points": 10, "tolls": TOLLS | damage}
    check = check_result(restated(result, result.order, result.value, [{"steps": [step]}]))
    assert not check.valid
    assert "toll" in check.problems[0]
