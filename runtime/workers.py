"""Worker processes on this machine. Tasks and answers are lines of text.

Each is spawned as a fresh interpreter and answers its tasks in turn, so a death or a time-out is pinned on
the right task. Unlike multiprocessing's workers they do not import the caller's script, which therefore
needs no ``if __name__ == "__main__"``, and they leave when their parent is killed.
"""

import importlib
import json
import math
import os
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Generic, NamedTuple, TypeVar

from celadon.model.errors import printable

Task = TypeVar("Task")

# A terminal or a batch system signals every process at once. The parent answers for its workers.
_START = """
import signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
import json, sys
sys.path[:] = json.loads(sys.argv[1])
from celadon.runtime.workers import serve
serve()
"""
_QUICK_SECONDS, _QUICK_BACKLOG = 0.001, 16
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_READY = "\n"  # a worker's first line. No answer is empty


class Death(NamedTuple):
    """In place of an answer."""

    status: int
    is_timeout: bool = False

    @property
    def words(self) -> str:
        return f"by signal {-self.status}" if self.status < 0 else f"with exit status {self.status}"


class Worker(Generic[Task]):
    def __init__(self, opening: str, events: "queue.SimpleQueue[tuple[Worker[Task], str]]") -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps(list(map(str, sys.path)))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            env=os.environ | dict.fromkeys(_THREAD_VARIABLES, "1"),
        )
        self.backlog: deque[Task] = deque()
        self.since = math.inf  # when it began its task in hand; never while it is starting up
        self._listener = threading.Thread(target=self._listen, args=(events,), daemon=True)
        self._listener.start()
        self.write([opening])

    def _listen(self, events: "queue.SimpleQueue[tuple[Worker[Task], str]]") -> None:
        for line in self.process.stdout or ():
            if line.endswith("\n"):
                events.put((self, line))
        events.put((self, ""))

    def write(self, lines: list[str]) -> None:
        assert self.process.stdin is not None
        with suppress(OSError):  # it has died, which the listener reports
            self.process.stdin.write("".join(f"{line}\n" for line in lines))
            self.process.stdin.flush()

    def stop(self) -> int:
        self.process.kill()
        self._listener.join(timeout=1)  # a process that the task started may hold the pipe open
        for pipe in (self.process.stdin, *([] if self._listener.is_alive() else [self.process.stdout])):
            with suppress(OSError):
                assert pipe is not None
                pipe.close()
        return self.process.wait()


@dataclass
class Pool(Generic[Task]):
    """In each worker, the function "module:name" takes `setup`, and returns one from a line to its answer."""

    target: str
    setup: Any  # JSON
    line_of: Callable[[Task], str]
    workers: int
    time_limit: float = math.inf  # for each task
    _events: "queue.SimpleQueue[tuple[Worker[Task], str]]" = field(default_factory=queue.SimpleQueue)
    _busy: set[Worker[Task]] = field(default_factory=set)
    _orphans: list[Task] = field(default_factory=list)

    def answers(self, tasks: Iterator[Task]) -> Generator[tuple[Task, str | Death], None, None]:
        """As they come."""
        try:
            for _ in range(self.workers):
                self._employ(None, tasks, 1)
            while self._busy:
                worker, line = self._next_event()
                if line == _READY:
                    worker.since = time.perf_counter()
                    continue
                task = worker.backlog.popleft()
                if not line:
                    self._busy.remove(worker)
                    self._orphans += worker.backlog
                    death = Death(worker.stop(), is_timeout=line is None)
                    self._employ(None, tasks, 1)
                    yield task, death
                    continue
                # Tasks wait in line only while they are so quick that asking for each would cost as much.
                before, worker.since = worker.since, time.perf_counter()
                wanted = _QUICK_BACKLOG if worker.since - before < _QUICK_SECONDS else 1
                if len(worker.backlog) <= wanted // 2:
                    self._employ(worker, tasks, wanted - len(worker.backlog))
                yield task, line[:-1]
        finally:
            for worker in self._busy:
                worker.stop()

    def _next_event(self) -> tuple[Worker[Task], str | None]:
        """A line, which is empty at a death; or None at a time-out."""
        while True:
            oldest = min(self._busy, key=lambda worker: worker.since)
            left = oldest.since + self.time_limit - time.perf_counter()
            if left <= 0 and self._events.empty():
                return oldest, None
            with suppress(queue.Empty):  # on Windows an endless wait would not see Ctrl-C
                worker, line = self._events.get(timeout=min(max(left, 0.0), 0.5))
                if worker in self._busy:  # and not the end of one that was stopped
                    return worker, line

    def _employ(self, worker: Worker[Task] | None, tasks: Iterator[Task], count: int) -> None:
        batch = [self._orphans.pop() for _ in range(min(count, len(self._orphans)))] or list(
            islice(tasks, count)
        )
        if batch:
            self._busy.add(worker := worker or Worker(json.dumps([self.target, self.setup]), self._events))
            worker.backlog.extend(batch)
            worker.write(list(map(self.line_of, batch)))
        elif worker is not None and not worker.backlog:
            self._busy.remove(worker)
            worker.stop()


def serve() -> None:
    """Answer each line of standard input. Its end means that the parent is gone, so leave at once."""
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)  # whatever a task prints must not pass for an answer
    # On Windows, loading a DLL such as SciPy's deadlocks while a thread reads descriptor 0 (numpy#24290).
    lines = os.fdopen(os.dup(0), encoding="utf-8")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    tasks: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in lines:
            tasks.put(line)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    target, setup = json.loads(tasks.get())
    module, name = target.split(":")
    answer_for, answer = getattr(importlib.import_module(module), name)(setup), ""
    while True:
        try:
            answers.write(f"{printable(answer)}\n")
            answers.flush()
        except BrokenPipeError:
            os._exit(0)
        answer = answer_for(tasks.get())
