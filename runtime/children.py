"""A child interpreter: starting it, asking it, keeping an idle one, and killing it. Messages are pickles.

Unlike multiprocessing's workers a child does not import the caller's script, which therefore needs no
``if __name__ == "__main__"``, and it leaves when its parent is killed.
"""

import atexit
import json
import math
import os
import pickle
import pkgutil
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import Enum
from typing import IO, Any, NamedTuple, cast

# A terminal or a batch system signals every process at once. The parent answers for its children.
_START = """
import signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
import json, sys
sys.path[:] = json.loads(sys.argv[1])
from celadon.runtime.children import serve
serve()
"""
_KILL = getattr(signal, "SIGKILL", signal.SIGTERM)  # on Windows, SIGTERM kills
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# What children have said: answers and signs. Several may share one queue.
Events = queue.SimpleQueue[tuple["Child", Any]]
Sign = Enum("Sign", ["READY", "ENDED", "OVERDUE"])


class Role(NamedTuple):
    """In the child, the function "module:name" takes `setup`, and returns one from a request to its answer.

    A child's numerical libraries get one thread, and what it prints goes to standard error. A *detached*
    child is for running solvers: it may use every core, what it prints is dropped, Ctrl-C at a terminal
    does not reach it, and the programs that it has started are signalled and killed with it.
    """

    target: str
    setup: Any
    is_detached: bool = False


class Death(Exception):
    """A child ended before it answered."""

    def __init__(self, status: int, is_timeout: bool = False) -> None:
        super().__init__(f"its process ended with status {status}")
        self.is_timeout = is_timeout
        self.words = f"by signal {-status}" if status < 0 else f"with exit status {status}"


def _started(role: Role) -> "subprocess.Popen[bytes]":
    arguments = ["-P", "-c", _START, json.dumps(list(map(str, sys.path)))]
    options: dict[str, Any] = {"env": os.environ | _ONE_THREAD}
    if role.is_detached:
        arguments.insert(0, "-u")  # so that a solver's log is whole when it is killed
        group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        options = {"stderr": subprocess.DEVNULL, "start_new_session": True, "creationflags": group}
    command = [sys.executable, *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options)


class Child:
    """A fresh interpreter that answers its requests in turn. Either `call` it, or `send` and read events."""

    def __init__(self, role: Role, events: Events | None = None) -> None:
        self.role, self._events = role, events or Events()
        self.is_retired = False  # set it, and the child is never lent again
        self._is_ready = self._owes_answer = False
        self._process = _started(role)
        self._requests = cast(IO[bytes], self._process.stdin)
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        self.send([role])

    def _listen(self) -> None:
        try:
            with cast(IO[bytes], self._process.stdout) as answers:
                for message in _read(answers):
                    self._events.put((self, pickle.loads(message)))
        finally:
            self._events.put((self, Sign.ENDED))

    @property
    def is_reusable(self) -> bool:
        is_at_rest = self._is_ready and not self._owes_answer
        return is_at_rest and not self.is_retired and self._process.poll() is None

    def send(self, requests: Iterable[object]) -> None:
        """Put requests in line, without waiting for their answers."""
        _write(self._requests, requests)

    def wait_until_ready(self) -> None:
        """Return once it has started up. Raises `Death` if it cannot."""
        self._is_ready = self._is_ready or self._next_message(math.inf) is Sign.READY

    def call(self, request: object, seconds: float = math.inf) -> Any:
        """Return the answer to a request, or raise `Death` or `TimeoutError`. Starting up is not timed."""
        self.wait_until_ready()
        deadline, self._owes_answer = time.perf_counter() + seconds, True
        self.send([request])
        answer = self._next_message(deadline)
        self._owes_answer = False
        return answer

    def _next_message(self, deadline: float) -> Any:
        _, message = next_event(self._events, self, deadline)
        if message is Sign.OVERDUE:
            raise TimeoutError
        if message is Sign.ENDED:
            raise Death(self.stop())
        return message

    def interrupt(self) -> None:
        """Act as Ctrl-C would, on which most solvers hand over what they have. Windows has no such signal."""
        self._signal(_KILL if sys.platform == "win32" else signal.SIGINT)

    def kill(self) -> None:
        """Kill it without waiting. Another thread may be in `call`."""
        self._signal(_KILL)

    def _signal(self, number: int) -> None:
        self.is_retired = True
        if self.role.is_detached and self._process.poll() is None:
            _signal_programs(self._process.pid, number)
        self._process.send_signal(number)

    def stop(self) -> int:
        """Kill it, and return its exit status."""
        self.kill()
        self._listener.join(timeout=1)  # a process that the child forked may hold the pipe open
        with suppress(OSError):
            self._requests.close()
        return self._process.wait()


def next_event(events: Events, awaited: Child, deadline: float) -> tuple[Child, Any]:
    """Return the next event. Past the deadline, by `time.perf_counter`, it is that `awaited` is overdue."""
    while (left := deadline - time.perf_counter()) > 0 or not events.empty():
        with suppress(queue.Empty):  # on Windows an endless wait would not see Ctrl-C
            return events.get(timeout=min(max(left, 0.0), 0.1))
    return awaited, Sign.OVERDUE


def _signal_programs(pid: int, number: int) -> None:
    """Signal the programs that a process has started, and theirs."""
    import psutil

    with suppress(psutil.Error):
        for program in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                program.send_signal(number)


def _write(pipe: IO[bytes], messages: Iterable[object]) -> None:
    """Pickle each twice, so that a thread can read it without importing what it names."""
    data = b"".join(pickle.dumps(pickle.dumps(message)) for message in messages)
    with suppress(OSError):  # the other side has died, which the listener notices
        pipe.write(data)
        pipe.flush()


def _read(pipe: IO[bytes]) -> Iterator[bytes]:
    """Yield each whole message, still pickled, until the other side is gone."""
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


# Starting a child can take a second, which a loop over small problems should pay only once. They are kept by
# the id of the process that started them, since a fork must not talk to its parent's, and then by target.
_idle: dict[int, dict[str, list[Child]]] = {}


def _idle_or_new(idle: list[Child], role: Role) -> Child:
    with suppress(IndexError):
        while True:
            child = idle.pop()  # atomic, so no two threads get the same
            if child.is_reusable and child.role == role:
                return child
            child.stop()
    return Child(role)


@contextmanager
def borrowed(role: Role) -> Iterator[Child]:
    """Lend a child to this thread alone. It is kept for the next caller if it was left in peace."""
    idle = _idle.setdefault(os.getpid(), {}).setdefault(role.target, [])
    child = _idle_or_new(idle, role)
    try:
        yield child
    finally:
        if child.is_reusable:
            idle.append(child)
        else:
            child.stop()


@atexit.register
def _stop_idle() -> None:
    for idle in _idle.pop(os.getpid(), {}).values():
        for child in idle:
            child.stop()


def serve() -> None:
    """Answer each request on standard input. Its end means that the parent is gone, so leave at once."""
    requests = _read(os.fdopen(os.dup(0), "rb"))
    answers = os.fdopen(os.dup(1), "wb", closefd=False)  # so it ends only once the exit status is settled
    os.dup2(2, 1)  # whatever is printed must not pass for an answer
    # On Windows, loading a DLL such as SciPy's deadlocks while a thread reads descriptor 0 (numpy#24290).
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    pending: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    if (opening := next(requests, None)) is None:
        return
    role: Role = pickle.loads(opening)

    def listen() -> None:
        for request in requests:
            pending.put(request)
        if role.is_detached:
            _signal_programs(os.getpid(), _KILL)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    answer_for = pkgutil.resolve_name(role.target)(role.setup)
    _write(answers, [Sign.READY])
    while True:
        _write(answers, [answer_for(pickle.loads(pending.get()))])
