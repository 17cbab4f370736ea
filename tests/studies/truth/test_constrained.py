"""Truth files whose results may be infeasible or unknown."""

import csv
import math

import numpy as np
import pytest

from celadon import CeladonWarning, Instance, Result, export_truth, read_results, truth
from celadon.exact.options import Options
from celadon.model.answer.result import figures
from celadon.model.answer.scores import score
from celadon.studies.truth import worker
from celadon.studies.truth.truth_file import row_of

from twists import Definition, assert_true_to, twisted_instance


def problem(name, cap, objective="-max(-C)"):
    formulas = {"law": "p", "setup": "+1", "objective": objective, "subject_to": [f"sum(C) <= {cap}"]}
    return Instance(basic_times=[3, 1, 2], name=name, **formulas)


OPEN, CLOSED = problem("open", 100), problem("closed", 15)


def stored(instance, order=(), bound=-math.inf):
    """A result as a run that was cut short may have left it."""
    order = np.array(order, dtype=np.intp)
    value = score(instance, order) if len(order) else math.inf
    fields = figures(instance, order, value, bound)
    return Result(instance, "dp", stopped_by="time_limit", seconds=1.0, proof="", **fields)


def write(path, *results):
    path.write_text("".join(row_of(result, 1.0) + "\n" for result in results))
    return path


def test_results_are_true_and_a_second_run_solves_nothing(tmp_path):
    instances, path = [twisted_instance(seed, 4) for seed in range(40)], tmp_path / "truth.jsonl"
    optima = {instance: Definition(instance).optimum() for instance in instances}
    sweep, infeasible = truth(instances, path, workers=1), list(optima.values()).count(None)
    assert (sweep.optimal, sweep.infeasible, sweep.unproved) == (40 - infeasible, infeasible, 0)
    assert infeasible > 0
    for result in read_results(path):
        assert_true_to(result, optima[result.instance])
    again = truth(instances, path, retry=True, time_limit=1000)
    assert (again.solved, again.optimal, again.infeasible) == (0, sweep.optimal, infeasible)


@pytest.mark.slow
def test_on_a_cluster(tmp_path):
    from distributed import LocalCluster

    path = write(tmp_path / "truth.jsonl", stored(CLOSED))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        sweep = truth([OPEN, CLOSED], path, scheduler=cluster.scheduler_address)
    assert (sweep.optimal, sweep.infeasible, sweep.failures) == (1, 1, ())


def test_an_unknown_row_waits_for_a_longer_limit(tmp_path, cli):
    path = write(tmp_path / "truth.jsonl", stored(OPEN), stored(CLOSED, bound=1.0))
    (tmp_path / "set.jsonl").write_text(f"{OPEN.to_json()}\n{CLOSED.to_json()}\n")
    sweep = truth([OPEN, CLOSED], path, time_limit=1)
    assert (sweep.solved, sweep.unproved, sweep.infeasible) == (0, 2, 0)
    out = cli("truth", "set.jsonl", "-o", path, "--workers", 1).out
    assert "2 instances: 1 optimal, 1 infeasible, 0 unproved, 0 failed" in out
    outcomes = [(each.status, each.value, each.stopped_by) for each in read_results(path)]
    assert outcomes == [("optimal", 2, None), ("infeasible", None, None)]


@pytest.mark.parametrize("way", [1, -1])
def test_merging_keeps_the_schedule_of_one_row_and_the_bound_of_another(tmp_path, way):
    path = write(tmp_path / "truth.jsonl", *[stored(OPEN, bound=1.5), stored(OPEN, [0, 1, 2])][::way])
    assert truth([OPEN], path, time_limit=1).unproved == 1
    [merged] = read_results(path)
    assert (merged.status, merged.value, merged.lower_bound) == ("feasible", 4, 1.5)


@pytest.mark.parametrize("way", [1, -1])
def test_a_schedule_refutes_an_infeasible_row_and_is_not_thereby_optimal(tmp_path, way):
    path = write(tmp_path / "truth.jsonl", *[stored(OPEN, bound=math.inf), stored(OPEN, [0, 1, 2])][::way])
    export_truth(path, tmp_path / "truth.solu")
    assert (tmp_path / "truth.solu").read_text() == "=best= open 4.0\n"
    with pytest.warns(CeladonWarning, match="says infeasible"):
        sweep = truth([OPEN], path, time_limit=1)
    assert (sweep.optimal, sweep.infeasible, sweep.unproved) == (0, 0, 1)


def test_export(tmp_path):
    results = [stored(CLOSED, bound=math.inf), stored(OPEN), stored(OPEN, bound=1.5)]
    results += [stored(problem("last", 15, "makespan"), bound=math.inf)]
    path = write(tmp_path / "truth.jsonl", *results)
    for suffix in (".csv", ".solu"):
        export_truth(path, path.with_suffix(suffix))
    solu = ["=inf= closed", "=unkn= open", "=bestdual= open 1.5", "=inf= last"]
    assert path.with_suffix(".solu").read_text().splitlines() == solu
    rows = list(csv.DictReader(path.with_suffix(".csv").read_text().splitlines()))
    assert [row["lower_bound"] for row in rows] == ["", "1.5", ""]
    lacking = ("makespan", "log_makespan", "log_lower_bound", "gap", "sequence", "value")
    assert {row[key] for row in rows for key in lacking} == {""}
    formulas = [rows[0][key] for key in ("objective", "setup", "subject_to")]
    assert formulas == ["'-max(-C)", "'+1", "sum(C) <= 15"]


def test_the_kernel_of_local_search_is_loaded_before_the_clock_starts(monkeypatch):
    events = []
    monkeypatch.setattr(worker, "load_kernels", lambda module, _: events.append(module.rpartition(".")[2]))
    monkeypatch.setattr(worker, "solve_with", lambda *_: events.append("solved") or stored(OPEN))
    assert worker.answer_for(OPEN.to_json(), Options(method="local-search")).kind == "unknown"
    assert events == ["general_kernel", "solved"]
