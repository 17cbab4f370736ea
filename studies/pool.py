"""Worker processes on this machine.

Each is spawned as a fresh interpreter and holds one task at a time, so a death is pinned on the right
instance. Unlike multiprocessing's workers they do not import the caller's script, which therefore needs
no ``if __name__ == "__main__"``, and they leave when their parent is killed.
"""

import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Iterator
from contextlib import suppress
from typing import Any

from celadon.studies.worker import Answer, Task

_START = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); import json, sys; "
    "sys.path[:], settings = json.loads(sys.argv[1]); "
    "from celadon.studies.worker import serve; serve(settings)"
)
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class _Worker:
    def __init__(self, settings: dict[str, Any], events: "queue.SimpleQueue[tuple[_Worker, str]]") -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps([list(map(str, sys.path)), settings])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            env=os.environ | dict.fromkeys(_THREAD_VARIABLES, "1"),
        )
        self._listener = threading.Thread(target=self._listen, args=(events,), daemon=True)
        self._listener.start()

    def _listen(self, events: "queue.SimpleQueue[tuple[_Worker, str]]") -> None:
        for line in self.process.stdout or ():
            if line.endswith("\n"):
                events.put((self, line))
        events.put((self, ""))

    def send(self, task: Task) -> None:
        with suppress(OSError):  # it has died, which the listener reports
            print(task.instance, file=self.process.stdin, flush=True)

    def stop(self) -> int:
        self.process.kill()
        self._listener.join()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                assert pipe is not None
                pipe.close()
        return self.process.wait()


def solve_here(
    tasks: Iterator[Task], settings: dict[str, Any], workers: int
) -> Generator[tuple[Task, Answer], None, None]:
    events: queue.SimpleQueue[tuple[_Worker, str]] = queue.SimpleQueue()
    busy: dict[_Worker, Task] = {}

    def employ(worker: _Worker | None) -> None:
        if (task := next(tasks, None)) is not None:
            busy[worker := worker or _Worker(settings, events)] = task
            worker.send(task)
        elif worker is not None:
            worker.stop()

    try:
        for _ in range(workers):
            employ(None)
        while busy:
            try:
                worker, line = events.get(timeout=0.5)  # on Windows an endless wait would not see Ctrl-C
            except queue.Empty:
                continue
            if (task := busy.pop(worker, None)) is None:  # the end of one that was stopped
                continue
            answer = Answer(*json.loads(line)) if line else _death(worker.stop())
            employ(worker if line else None)
            yield task, answer
    finally:
        for worker in busy:
            worker.stop()


def _death(status: int) -> Answer:
    how = f"by signal {-status}" if status < 0 else f"with exit status {status}"
    return Answer("failed", f"Its worker died {how}. If memory ran out, use fewer --workers.")
