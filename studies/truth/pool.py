"""Worker processes on this machine.

Each is spawned as a fresh interpreter and answers its tasks in turn, so a death is pinned on the right
instance. Unlike multiprocessing's workers they do not import the caller's script, which therefore needs
no ``if __name__ == "__main__"``, and they leave when their parent is killed.
"""

import json
import os
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import asdict
from itertools import islice

from celadon.exact.options import Options
from celadon.studies.truth.worker import Answer, Task

# A terminal or a batch system signals every process at once. The parent answers for its workers.
_START = """
import signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
import json, sys
sys.path[:], options = json.loads(sys.argv[1])
from celadon.exact.options import Options
from celadon.studies.truth.worker import serve
serve(Options(**options))
"""
_QUICK_SECONDS, _QUICK_BACKLOG = 0.001, 16
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class _Worker:
    def __init__(self, options: Options, events: "queue.SimpleQueue[tuple[_Worker, str]]") -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps([list(map(str, sys.path)), asdict(options)])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            env=os.environ | dict.fromkeys(_THREAD_VARIABLES, "1"),
        )
        self.backlog: deque[Task] = deque()
        self.last_answer = 0.0
        self._listener = threading.Thread(target=self._listen, args=(events,), daemon=True)
        self._listener.start()

    def _listen(self, events: "queue.SimpleQueue[tuple[_Worker, str]]") -> None:
        for line in self.process.stdout or ():
            if line.endswith("\n"):
                events.put((self, line))
        events.put((self, ""))

    def send(self, tasks: list[Task]) -> None:
        assert self.process.stdin is not None
        self.backlog.extend(tasks)
        with suppress(OSError):  # it has died, which the listener reports
            self.process.stdin.write("".join(task.instance + "\n" for task in tasks))
            self.process.stdin.flush()

    def stop(self) -> int:
        self.process.kill()
        self._listener.join()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                assert pipe is not None
                pipe.close()
        return self.process.wait()


def solve_here(
    tasks: Iterator[Task], options: Options, workers: int
) -> Generator[tuple[Task, Answer], None, None]:
    events: queue.SimpleQueue[tuple[_Worker, str]] = queue.SimpleQueue()
    busy: set[_Worker] = set()
    orphans: list[Task] = []

    def employ(worker: _Worker | None, count: int) -> None:
        batch = [orphans.pop() for _ in range(min(count, len(orphans)))] or list(islice(tasks, count))
        if batch:
            busy.add(worker := worker or _Worker(options, events))
            worker.send(batch)
        elif worker is not None and not worker.backlog:
            busy.remove(worker)
            worker.stop()

    try:
        for _ in range(workers):
            employ(None, 1)
        while busy:
            try:
                worker, line = events.get(timeout=0.5)  # on Windows an endless wait would not see Ctrl-C
            except queue.Empty:
                continue
            if worker not in busy:  # the end of one that was stopped
                continue
            task, now = worker.backlog.popleft(), time.perf_counter()
            if not line:
                busy.remove(worker)
                orphans += worker.backlog
                employ(None, 1)
                yield task, _death(worker.stop())
                continue
            # Tasks wait in line only while they are so quick that asking for each would cost as much.
            wanted = _QUICK_BACKLOG if now - worker.last_answer < _QUICK_SECONDS else 1
            worker.last_answer = now
            if len(worker.backlog) <= wanted // 2:
                employ(worker, wanted - len(worker.backlog))
            kind, _, text = line[:-1].partition(" ")
            yield task, Answer(kind, text)
    finally:
        for worker in busy:
            worker.stop()


def _death(status: int) -> Answer:
    how = f"by signal {-status}" if status < 0 else f"with exit status {status}"
    return Answer("failed", f"Its worker died {how}. If memory ran out, use fewer --workers.")
