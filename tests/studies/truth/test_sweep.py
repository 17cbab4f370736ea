import csv
import errno
import os
import resource
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from celadon import (
    InputError,
    Instance,
    SolverError,
    check_result,
    export_truth,
    generate,
    read_results,
    solve,
    truth,
)
from celadon.studies.truth import cluster, truth_file

from oracle import OBJECTIVES
from support import CELADON, ROOT, run_celadon

SMALL = list(generate("unit", 7, learning_rate=0.8, count=6))


def write_set(path, instances):
    path.write_text("".join(instance.to_json() + "\n" for instance in instances))
    return path


def by_name(path):
    results = list(read_results(path))
    assert len({result.instance for result in results}) == len(results)
    return sorted(results, key=lambda result: result.instance.name)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def lines_in(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


@pytest.fixture(scope="module")
def long_set(tmp_path_factory):
    """A set that takes a few seconds, and the results of an unbroken run."""
    folder = tmp_path_factory.mktemp("long")
    under_a_law = generate("field-none", 6, law="p + x * sqrt(t)", job_parameters={"x": (0, 1)}, count=2)
    usual = generate("wide", [18, 32], learning_rate=[0.8, 0.7], count=99)
    source = write_set(folder / "set.jsonl", [*under_a_law, *usual])
    truth(source, folder / "unbroken.jsonl")
    return source, by_name(folder / "unbroken.jsonl")


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_killed_run_resumes_to_the_same_results(long_set, tmp_path, how):
    (source, unbroken), output = long_set, tmp_path / "truth.jsonl"
    with subprocess.Popen(
        [CELADON, "truth", source, "-o", output, "--workers", "2"], stderr=subprocess.DEVNULL
    ) as run:
        wait_for(lambda: lines_in(output) >= 10)
        workers = psutil.Process(run.pid).children()
        with pytest.raises(InputError, match="another run"):
            truth(source, output)
        for worker in workers:
            if worker.cpu_times().user > 0.3:  # it has started, and must not wait on descriptor 0
                assert os.readlink(f"/proc/{worker.pid}/fd/0") == os.devnull
        run.send_signal(how)
    assert run.returncode == (-9 if how == signal.SIGKILL else 128 + how)
    wait_for(lambda: all(is_gone(worker) for worker in workers))
    before = lines_in(output)
    assert before < len(unbroken)
    assert truth(source, output).solved == len(unbroken) - before
    assert by_name(output) == unbroken


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.slow
def test_dead_worker_costs_one_instance(long_set, tmp_path):
    (source, unbroken), output = long_set, tmp_path / "truth.jsonl"
    command = [CELADON, "truth", source, "-o", output, "--workers", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        wait_for(lambda: lines_in(output) >= 10)
        psutil.Process(run.pid).children()[0].kill()
        assert "worker died by signal 9" in run.stderr.read()
    assert (run.returncode, lines_in(output)) == (1, len(unbroken) - 1)
    truth(source, output)
    assert by_name(output) == unbroken


def test_full_disk_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # the limit would leave cached modules cut short
    source, output = write_set(tmp_path / "set.jsonl", SMALL), tmp_path / "truth.jsonl"
    full = run_celadon(
        "truth",
        source,
        "-o",
        output,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2500, 2500)),
    )
    assert (full.returncode, "carries on" in full.stderr) == (2, True)
    assert 0 < len(by_name(output)) < 6
    truth(source, output)
    assert by_name(output) == [solve(instance) for instance in SMALL]


@pytest.mark.parametrize("kept", [1, 5, 200, -1])
def test_torn_last_line(tmp_path, kept):
    output = tmp_path / "truth.jsonl"
    output.write_text(
        "".join(solve(instance).to_json() + "\n" for instance in SMALL[:2])
        + (solve(SMALL[2]).to_json() + "\n")[:kept]
    )
    assert truth(SMALL, output).solved == (3 if kept == -1 else 4)
    assert by_name(output) == [solve(instance) for instance in SMALL]


def test_instances_are_matched_by_content(tmp_path):
    output = tmp_path / "truth.jsonl"
    truth(SMALL[:4], output)
    changed = Instance(**SMALL[0].to_dict() | {"p0": 2})
    sweep = truth([changed, *SMALL[::-1], SMALL[5]], output)
    assert (sweep.solved, sweep.instances, sweep.repeats, lines_in(output)) == (3, 7, 1, 7)


@pytest.mark.parametrize(
    "content", ["my notes", "my notes\n", SMALL[0].to_json() + "\n", '{"format": 1, "inst\n{"format": 1}\n']
)
def test_output_that_is_no_truth_file_is_left_alone(tmp_path, content):
    (output := tmp_path / "out.jsonl").write_text(content)
    with pytest.raises(InputError, match="not a truth file"):
        truth(SMALL, output)
    assert output.read_text() == content


def test_output_that_is_the_input(tmp_path):
    source = write_set(tmp_path / "set.jsonl", SMALL)
    (tmp_path / "link.jsonl").symlink_to(source)
    with pytest.raises(InputError, match="is the input"):
        truth(source, tmp_path / "link.jsonl")


def test_bad_and_failing_instances_are_reported_and_the_rest_go_on(tmp_path):
    source = write_set(
        tmp_path / "set.jsonl", [*SMALL[:2], *generate("unit", 60, learning_rate=0.8), SMALL[2]]
    )
    source.write_text(
        source.read_text() + '{"rates": [-1], "learning_index": 0}\n{"rates\n' + SMALL[3].to_json()
    )
    sweep = truth(source, tmp_path / "truth.jsonl", method="dp")
    assert sweep.optimal == 4
    assert ["line 3" in failure and "dp needs" in failure for failure in sweep.failures] == [True]
    assert ["line 5" in sweep.unreadable[0], "line 6" in sweep.unreadable[1]] == [True, True]


def test_table_too_large_for_its_share_is_solved_alone(tmp_path):
    instances = generate("unit", 20, learning_rate=0.8, count=2)  # 4 MiB each
    sweep = truth(instances, tmp_path / "truth.jsonl", method="dp", workers=2, memory_limit=6 / 1024)
    assert (sweep.optimal, sweep.failures) == (2, ())


def test_unproved_rows_are_retried_with_a_longer_limit(tmp_path):
    output, instances = tmp_path / "truth.jsonl", list(generate("field-unit", 7, learning_rate=0.8, count=6))
    assert truth(instances, output, time_limit=1e-9, certificate=True).unproved > 0
    export_truth(output, tmp_path / "open.solu")
    assert {"=best=", "=bestdual="} <= {
        line.split()[0] for line in (tmp_path / "open.solu").read_text().splitlines()
    }
    assert truth(instances, output, time_limit=1e-9).solved == 0
    assert truth(instances, output, time_limit=60).optimal == 6
    assert [result.order for result in by_name(output)] == [solve(instance).order for instance in instances]
    assert all(check_result(result).valid and result.certificate for result in by_name(output))


def test_retry_survives_a_kill_and_keeps_the_better_of_each_bound(tmp_path):
    [instance], output = generate("wide", 12, learning_rate=0.9, seed=1), tmp_path / "truth.jsonl"
    good_order, good_bound = solve(instance, "local-search"), solve(instance, "agl1", certificate=True)
    output.write_text(good_order.to_json() + "\n")
    (tmp_path / ".truth.jsonl.retries").write_text(good_bound.to_json() + '\n{"form')
    with truth_file.opened(output):
        [merged] = read_results(output)
    assert (merged.order, merged.log_lower_bound) == (good_order.order, good_bound.log_lower_bound)


def test_exports_keep_names_as_text(tmp_path, cli):
    names = ["=1+1", "a b", "a b", None]
    instances = [Instance([1e90] * 5 + [k], learning_index=-0.1, name=name) for k, name in enumerate(names)]
    (tmp_path / "truth.jsonl").write_text("".join(solve(each).to_json() + "\n" for each in instances))
    assert (
        cli("export", "truth.jsonl", "-o", "t.csv").status
        == cli("export", "truth.jsonl", "-o", "t.solu").status
        == 0
    )
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == ["'=1+1", "a b", "a b", ""]
    assert rows[0]["makespan"].endswith("e+359")
    words = [line.split() for line in (tmp_path / "t.solu").read_text().splitlines()]
    assert {(line[0], len(line)) for line in words} == {("=opt=", 3)}
    assert len({line[1] for line in words}) == 4


@pytest.mark.filterwarnings("ignore:flock not supported")
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_file_system_without_locks(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    output = tmp_path / "truth.jsonl"
    with truth_file.opened(output), pytest.raises(InputError, match="another run") as refusal:
        truth(SMALL, output)
    marker = Path(str(refusal.value).split("delete ")[1].removesuffix("."))
    marker.write_text("1\na-node-that-died\n")
    with pytest.raises(InputError, match=marker.name):
        truth(SMALL, output)
    marker.unlink()
    assert truth(SMALL, output).optimal == 6


def test_rows_that_two_runs_wrote_count_once(tmp_path):
    output, proved = tmp_path / "truth.jsonl", [solve(instance, "dp") for instance in SMALL]
    stopped = [solve(instance, "dp", time_limit=1e-9) for instance in SMALL]
    write_set(output, [*stopped[:3], *proved, *stopped, *proved[:1]])
    export_truth(output, tmp_path / "truth.solu")
    assert [line.split()[0] for line in (tmp_path / "truth.solu").read_text().splitlines()] == ["=opt="] * 6
    sweep = truth(SMALL, output)
    assert (sweep.solved, sweep.optimal) == (0, 6)
    assert [result.order for result in by_name(output)] == [result.order for result in proved]


@pytest.mark.slow
def test_cluster_checks_versions_and_survives_a_killed_worker(long_set, tmp_path):
    (source, unbroken), output = long_set, tmp_path / "truth.jsonl"
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", str(Path(sys.executable).with_name("dask"))
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [dask, "worker", address, *local, "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path]
    commands = [[dask, "scheduler", "--port", str(port), *local], worker, worker]
    processes = [subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path) for command in commands]
    (tmp_path / "old/celadon-0.0.1.dist-info").mkdir(parents=True)
    (tmp_path / "old/celadon-0.0.1.dist-info/METADATA").write_text("Name: celadon\nVersion: 0.0.1\n")
    try:
        from distributed import Client

        with Client(address, timeout=100) as client:
            client.wait_for_workers(2, timeout=100)
            outdated, folder = list(client.nthreads())[:1], str(tmp_path / "old")
            client.run(lambda: sys.path.insert(0, folder), workers=outdated)
            with pytest.raises(SolverError, match=rf"{outdated[0]} has Celadon 0\.0\.1, and this is"):
                truth(source, output, scheduler=address)
            client.run(lambda: sys.path.remove(folder), workers=outdated)
            assert "same version" in client.submit(cluster._remote_answer, "", {}, "0.0.1").result().text
        processes.append(
            run := subprocess.Popen([CELADON, "truth", source, "-o", output, "--scheduler", address])
        )
        wait_for(lambda: lines_in(output) >= 20)
        processes[1].kill()
        assert lines_in(output) < len(unbroken)
        assert run.wait(timeout=200) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert by_name(output) == unbroken


def test_reference_set_is_what_its_command_makes():
    path = ROOT / "examples/reference.jsonl"
    grid = generate(
        ["unit", "small", "scaled", "wide"], [10, 20, 50], learning_rate=[0.9, 0.8, 0.7, 0.6], count=5, seed=1
    )
    field = generate("field", [10, 20], objective=OBJECTIVES, seed=1)
    stored = by_name(path)
    assert [result.instance for result in stored] == sorted(
        [*grid, *field], key=lambda instance: instance.name
    )
    assert path.stat().st_size < 2 * 10**6
    assert all(result.status == "optimal" and "nodes" in result.certificate for result in stored)
    assert all(check_result(result).optimality_verified for result in stored[::9])
