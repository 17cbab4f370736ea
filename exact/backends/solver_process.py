"""A process of its own for Pyomo's solvers.

Pyomo's interfaces replace `sys.stdout`, redirect descriptors and handle signals, all for the whole process,
and some cannot be cancelled from a thread. Here they disturb nobody, and can be interrupted or killed.
"""

import atexit
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import psutil

Answer = TypeVar("Answer")

_KILL = getattr(signal, "SIGKILL", signal.SIGTERM)  # on Windows, SIGTERM kills
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from celadon.exact.backends.solver_process import serve; serve()"
)


class ProcessDied(Exception):
    """The process ended before it answered."""


def _surroundings() -> tuple[dict[str, str], str]:
    """What decides which programs and licences a solver finds."""
    return dict(os.environ), os.getcwd()


class SolverProcess:
    def __init__(self) -> None:
        self.surroundings = _surroundings()
        self._owes_answer = False
        self._is_retired = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _START, json.dumps(list(map(str, sys.path)))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # Ctrl-C at a terminal must not reach it: an answer is judged by whether the solver was stopped.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    @property
    def is_reusable(self) -> bool:
        return not (self._owes_answer or self._is_retired)

    def retire(self) -> None:
        """Never lend it again, since what Pyomo remembers there may be wrong."""
        self._is_retired = True

    def call(self, function: Callable[[], Answer]) -> Answer:
        """Call a function there. It must be one that can be pickled, and must not raise."""
        requests, answers = self._process.stdin, self._process.stdout
        assert requests is not None
        assert answers is not None
        self._owes_answer = True
        try:
            pickle.dump(pickle.dumps(function), requests)
            requests.flush()
            answer: Answer = pickle.load(answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ProcessDied(f"its process ended with status {self._process.wait()}") from None
        self._owes_answer = False
        return answer

    def interrupt(self) -> None:
        """Act as Ctrl-C would, on which most solvers hand over what they have. Windows has no such signal."""
        self._send(_KILL if sys.platform == "win32" else signal.SIGINT)

    def kill(self) -> None:
        self._send(_KILL)

    def _send(self, number: int) -> None:
        self.retire()
        if self.is_alive:
            _signal_family(self._process.pid, number)

    def close(self) -> None:
        self.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                assert pipe is not None
                pipe.close()


def _signal_family(pid: int, number: int) -> None:
    """Signal the programs that a process has started, and then the process."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        for member in [*process.children(recursive=True), process]:
            with suppress(psutil.Error):
                member.send_signal(number)


# Starting a process takes about a second, which a loop over small instances should pay only once.
_idle: list[SolverProcess] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def _take_idle() -> SolverProcess | None:
    while True:
        try:
            process = _idle.pop()  # atomic, so no two threads get the same
        except IndexError:
            return None
        if process.is_alive and process.surroundings == _surroundings():
            return process
        process.close()


@atexit.register
def _close_idle() -> None:
    while process := _take_idle():
        process.close()


@contextmanager
def borrowed_process() -> Iterator[SolverProcess]:
    """A process for this thread alone. It is kept for the next caller if it was left in peace."""
    process = _take_idle() or SolverProcess()
    try:
        yield process
    finally:
        if process.is_reusable:
            _idle.append(process)
        else:
            process.close()


def serve() -> None:
    """Call each function that comes on standard input. Its end means that the parent is gone."""
    signal.signal(signal.SIGINT, lambda *_: None)  # meant for the solvers, which have their own handlers
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a batch system signals every process; the parent decides
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    null_device = os.open(os.devnull, os.O_RDWR)
    os.dup2(null_device, 0)  # on Windows, a thread that waits on descriptor 0 blocks the loading of DLLs
    os.dup2(null_device, 1)  # whatever a solver prints must not pass for an answer
    pending: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            while True:
                pending.put(pickle.load(requests))
        _signal_family(os.getpid(), _KILL)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        function: Callable[[], Any] = pickle.loads(pending.get())
        pickle.dump(function(), answers)
        answers.flush()
