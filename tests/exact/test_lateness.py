"""No tolerance of the maximum lateness grows with the jobs that come after the latest one."""

import json
from itertools import permutations

import numpy as np
import pytest

from celadon import (
    CeladonWarning,
    CheckError,
    Instance,
    Result,
    check_result,
    optimal_schedules,
    read_results,
    solve,
    truth,
)
from celadon.exact.bounded.prices.aim import Aim
from celadon.exact.bounded.prices.node import PricedExplorer
from celadon.exact.bounded.prices.table import PricedTable, Prices
from celadon.exact.bounded.prices.tolls import Tolls
from celadon.runtime.run import Run
from celadon.timing.costing import Costing

from lateness import faults_on
from oracle import Definition

URGENT = {"basic_times": [9, 3, 12, 15], "release_dates": [1, 6, 14, 16], "due_dates": [24, 33, 17, 46]}


def with_growing_jobs(count, rate):
    """They are due far off, and so go last."""
    own = {"basic_times": 4, "release_dates": 0, "due_dates": 1e30}
    columns = {key: URGENT[key] + [own[key]] * count for key in own}
    return Instance([0.1, 0, 0, 0] + [rate] * count, **columns, learning_index=0, objective="Lmax")


OPTIMUM = float(Definition(with_growing_jobs(0, 0)).optimum())


@pytest.mark.parametrize("batch", range(2))
def test_statuses_and_verdicts_agree_with_enumeration(batch):
    assert not [fault for seed in range(20 * batch, 20 * batch + 20) for fault in faults_on(seed)]


@pytest.mark.parametrize("method", ["auto", "bounded", "local-search"])
def test_many_growing_jobs_change_nothing(method):
    result = solve(with_growing_jobs(45, 1), method, workers=1)
    assert (result.makespan > 1e14, result.status, result.value) == (True, "optimal", OPTIMUM)


def test_the_gap_is_a_share_of_the_latest_jobs_finish():
    result = solve(with_growing_jobs(14, 6), "edd")
    latest = max(result.timetable, key=lambda slot: slot.lateness)
    assert result.status == "feasible"
    assert result.gap == pytest.approx((result.value - result.lower_bound) / latest.finish)


def test_all_optima_tie_in_the_lateness_itself():
    instance = with_growing_jobs(2, 1e8)
    values = {order: Definition(instance).figures(order)[1] for order in permutations(range(6))}
    assert set(optimal_schedules(instance)) == {order for order in values if values[order] == OPTIMUM}


def as_release_0_3(result, **changes):
    record = json.loads(result.to_json()) | changes
    gap = (record["value"] - record["lower_bound"]) / record["makespan"]
    return record | {"gap": gap, "status": "optimal" if gap <= 1e-9 else "feasible"}


def test_a_false_optimum_of_an_older_release_opens_as_feasible_and_is_called_wrong():
    record = as_release_0_3(solve(with_growing_jobs(14, 6), "edd"))
    assert record["status"] == "optimal"
    with pytest.warns(CeladonWarning, match="opens as feasible"):
        assert Result.from_dict(record).status == "feasible"
    assert "It is not optimal" in check_result(record).problems[0]


def test_an_older_gap_alone_is_not_wrong():
    instance = with_growing_jobs(14, 6)
    assert check_result(as_release_0_3(solve(instance), lower_bound=OPTIMUM - 2)).optimality_verified
    poor = as_release_0_3(solve(with_growing_jobs(3, 2), "edd"))
    assert (poor["status"], check_result(poor).verdict) == ("feasible", "verified")
    assert not check_result(poor | {"gap": poor["gap"] / 2}).valid


def test_an_edited_value_is_wrong_however_long_the_last_job_is():
    instance = Instance(basic_times=[70, 1e19], due_dates=[20, 1e22], learning_index=0, objective="Lmax")
    edited = solve(instance).to_dict() | {"value": 49.999, "lower_bound": 49.999}
    assert "the sequence gives 50.0" in check_result(edited).problems[0]
    with pytest.raises(CheckError):
        Result.from_dict(edited)


def test_a_listed_optimum_is_judged_by_its_own_latest_job(cli):
    jobs = "--basic-times", "2,700,1e15", "--due-dates", "3,703,1000000000000702", "-a", 0
    record = cli("solve", *jobs, "--objective", "Lmax", "--all", "--json").json
    assert record["all_optimal"]["sequences"] == [["1", "2", "3"]]
    record["all_optimal"] |= {"count": 2, "sequences": [["1", "2", "3"], ["2", "1", "3"]]}
    assert "has 699" in check_result(record).problems[0]
    record["all_optimal"]["tolerance"] = 1
    assert "their tolerance is 1" in check_result(record).not_checked[-1]


def test_one_far_due_date_does_not_weaken_the_bound():
    def margin_with(last):
        instance = Instance(
            basic_times=[*range(10, 30), 500],
            due_dates=[90] * 20 + [last],
            learning_rate=0.8,
            objective="Lmax",
        )
        run = Run(instance)
        run.offer(np.arange(21))
        explorer = PricedExplorer(Costing(instance), run.order)
        aim = Aim(explorer.costing, run.order, run.upper)
        prices = Prices(np.zeros(21), Tolls.free(np.zeros((21, 21), dtype=bool), 0.0, aim.times.finishes))
        return PricedTable(run, aim, explorer.root(run).windows, prices, 64).margin

    assert margin_with(1e16) == margin_with(1e4) < 1e-9


def test_an_older_value_of_many_jobs_opens_with_its_lost_digits_restored():
    dates = [round(1.01**k) + 40 for k in range(1, 2100)] + [round(1.01**2100)]
    instance = Instance([0.01] * 2100, p0=0, start=1, due_dates=dates, learning_index=0, objective="Lmax")
    result = solve(instance)
    older = result.to_dict() | dict.fromkeys(["value", "lower_bound"], result.value + 1e-5)
    assert Result.from_dict(older | {"celadon_version": "0.3.0"}).value == result.value
    with pytest.raises(CheckError):
        Result.from_dict(older)


def test_truth_solves_a_false_optimum_of_an_older_release_again(tmp_path):
    instance, path = with_growing_jobs(14, 6), tmp_path / "truth.jsonl"
    path.write_text(json.dumps(as_release_0_3(solve(instance, "edd"), time_limit=None)) + "\n")
    with pytest.warns(CeladonWarning, match="opens as feasible"):
        assert truth([instance], path, workers=1).solved == 1
    assert [(each.status, each.value) for each in read_results(path)] == [("optimal", OPTIMUM)]
