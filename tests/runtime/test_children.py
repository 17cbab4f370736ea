"""Child interpreters, one at a time and in a pool. Here they call the functions that they are sent."""

import operator
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import psutil
import pytest

from celadon.runtime import children
from celadon.runtime.children import Death, Role, borrowed
from celadon.runtime.workers import Pool

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it needs signals and sleep")

# `partial(operator.call)` is the function from a request to its answer.
CALLER = Role("functools:partial", operator.call)
DETACHED = CALLER._replace(is_detached=True)


@pytest.fixture(autouse=True)
def no_idle_child():
    yield
    children._stop_idle()


def pid_of(role):
    with borrowed(role) as child:
        return child.call(os.getpid)


def ends(pid):
    with suppress(psutil.NoSuchProcess):
        deadline = time.monotonic() + 20
        while psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.01)
    return True


def test_a_child_is_kept_until_its_role_changes_or_it_is_retired():
    first = pid_of(CALLER)
    assert pid_of(CALLER) == first != (second := pid_of(DETACHED))
    with borrowed(DETACHED) as child:
        child.is_retired = True
    assert (psutil.pid_exists(first), psutil.pid_exists(second)) == (False, False)


def test_a_late_answer_never_reaches_the_next_caller():
    with borrowed(CALLER) as child, pytest.raises(TimeoutError):
        child.call(partial(time.sleep, 0.3), seconds=0.01)
    with borrowed(CALLER) as child:
        assert child.call(partial(abs, -7)) == 7


@pytest.mark.parametrize(
    ("role", "function", "words"),
    [
        (CALLER, partial(sys.exit, 3), "with exit status 3"),
        (CALLER, partial(int, "x"), "with exit status 1"),
        (CALLER, partial(signal.raise_signal, signal.SIGHUP), "by signal 1"),
        (Role("os:absent", None), os.getpid, "with exit status 1"),
    ],
)
def test_a_death_tells_how_the_child_ended(role, function, words):
    with borrowed(role) as child, pytest.raises(Death) as death:
        child.call(function)
    assert death.value.words == words


@pytest.mark.parametrize(("role", "shown", "threads"), [(CALLER, "noise", "1"), (DETACHED, "", "5")])
def test_output_threads_and_signals(role, shown, threads, capfd, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "5")
    with borrowed(role) as child:
        assert child.call(partial(os.write, 1, b"noise")) == 5
        for number in (signal.SIGINT, signal.SIGTERM):
            child.call(partial(signal.raise_signal, number))
        assert child.call(partial(os.getenv, "OMP_NUM_THREADS")) == threads
        assert (child.call(os.getpgrp) != os.getpgrp()) == role.is_detached
    assert capfd.readouterr() == ("", shown)


def test_a_detached_child_and_its_program_leave_with_a_killed_parent():
    code = """
import operator, os, signal, time
from functools import partial
from celadon.runtime.children import Child, Role
child = Child(Role("functools:partial", operator.call, is_detached=True))
print(child.call(os.getpid), child.call(partial(os.spawnlp, os.P_NOWAIT, "sleep", "sleep", "60")), flush=True)
child.send([partial(time.sleep, 60)])
signal.raise_signal(signal.SIGKILL)
"""
    done = subprocess.run([sys.executable, "-P", "-c", code], stdout=subprocess.PIPE, check=False)
    assert [ends(int(pid)) for pid in done.stdout.split()] == [True, True]


def test_a_pool_pins_a_death_and_a_time_out_on_their_tasks():
    faults = {100: partial(os._exit, 4), 200: partial(time.sleep, 60)}  # amid quick tasks, which wait in line

    def request_of(task):
        return faults.get(task, partial(abs, -task))

    pool = Pool(CALLER, request_of, lambda death: death.is_timeout or death.words, workers=2, time_limit=1)
    expected = {task: task for task in range(300)} | {100: "with exit status 4", 200: True}
    assert sorted(pool.answers(iter(range(300)))) == sorted(expected.items())
