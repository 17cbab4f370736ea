"""No tolerance of the maximum lateness grows with the jobs that come after the latest one."""

import json
from itertools import permutations

import pytest

from celadon import CeladonWarning, CheckError, Instance, Result, check_result, optimal_schedules, solve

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
