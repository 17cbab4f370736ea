"""Tasks on worker processes. Each answers in turn, so a death or a time-out is pinned on the right task."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Generic, TypeVar

from celadon.runtime.children import Child, Death, Events, Role, Sign, next_event

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_QUICK_SECONDS, _QUICK_BACKLOG = 0.001, 16


@dataclass
class Pool(Generic[Task, Answer]):
    """Children of one role. A task whose worker dies or overruns gets the answer that `at_death` gives."""

    role: Role
    request_of: Callable[[Task], object]
    at_death: Callable[[Death], Answer]
    workers: int
    time_limit: float = math.inf  # for each task
    _events: Events = field(default_factory=Events)
    _backlogs: dict[Child, deque[Task]] = field(default_factory=dict)  # of each worker that is running
    _since: dict[Child, float] = field(default_factory=dict)  # when it began its task in hand
    _orphans: list[Task] = field(default_factory=list)

    def answers(self, tasks: Iterator[Task]) -> Generator[tuple[Task, Answer], None, None]:
        """Yield each task with its answer, as they come. Closing the generator stops the workers."""
        try:
            for _ in range(self.workers):
                self._employ(None, tasks, 1)
            while self._backlogs:
                oldest = min(self._since, key=self._since.__getitem__)
                worker, answer = next_event(self._events, oldest, self._since[oldest] + self.time_limit)
                if worker not in self._backlogs:  # the end of one that was stopped
                    continue
                before, self._since[worker] = self._since[worker], time.perf_counter()
                if answer is Sign.READY:
                    continue
                backlog = self._backlogs[worker]
                task = backlog.popleft()
                if isinstance(answer, Sign):
                    answer = self.at_death(Death(self._dismiss(worker), is_timeout=answer is Sign.OVERDUE))
                    self._employ(None, tasks, 1)
                else:
                    # Tasks wait in line only while they are so quick that asking for each would cost as much.
                    wanted = _QUICK_BACKLOG if self._since[worker] - before < _QUICK_SECONDS else 1
                    if len(backlog) <= wanted // 2:
                        self._employ(worker, tasks, wanted - len(backlog))
                yield task, answer
        finally:
            for worker in self._backlogs:
                worker.stop()

    def _employ(self, worker: Child | None, tasks: Iterator[Task], count: int) -> None:
        """Give up to `count` tasks to a worker, or to a new one. One that is left with none is stopped."""
        orphans = [self._orphans.pop() for _ in range(min(count, len(self._orphans)))]
        if batch := orphans or list(islice(tasks, count)):
            if worker is None:
                worker = Child(self.role, self._events)
                self._backlogs[worker], self._since[worker] = deque(), math.inf  # starting up is not timed
            self._backlogs[worker].extend(batch)
            worker.send(map(self.request_of, batch))
        elif worker is not None and not self._backlogs[worker]:
            self._dismiss(worker)

    def _dismiss(self, worker: Child) -> int:
        """Stop a worker, leave its tasks to the others, and return its exit status."""
        self._orphans += self._backlogs.pop(worker)
        del self._since[worker]
        return worker.stop()
