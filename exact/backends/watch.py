"""Running a solver on another thread, so that this one sees the limits and Ctrl-C."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Self, TypeVar

from celadon.model.answer.result import StopReason
from celadon.runtime.run import Run, Stop

Answer = TypeVar("Answer")


@dataclass
class Watch:
    """A `with` block around one call of a solver, and the recording of its answer.

    Ctrl-C cancels the solver, but is raised only at the end of the block: what the solver found is kept.
    """

    run: Run
    solver_name: str
    stopped_by: StopReason | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.stopped_by == "interrupt":
            raise KeyboardInterrupt

    def wait_for(self, solve: Callable[[], Answer], cancel: Callable[[], object]) -> Answer:
        """The answer of `solve`, which is cancelled at a limit or on Ctrl-C."""
        return call_cancellably(solve, cancel, self._wait_until_stopped)

    def _wait_until_stopped(self, task: Future[Answer]) -> None:
        try:
            while wait([task], timeout=0.05).not_done:
                self.run.check(self.solver_name)
        except Stop as stop:
            self.stopped_by = stop.reason
        except KeyboardInterrupt:
            self.stopped_by = "interrupt"


def _wait_until_done(task: Future[Answer]) -> None:
    while wait([task], timeout=0.05).not_done:  # on Windows an endless wait would not see Ctrl-C
        pass


def call_cancellably(
    solve: Callable[[], Answer],
    cancel: Callable[[], object],
    wait_on: Callable[[Future[Answer]], None] = _wait_until_done,
) -> Answer:
    """Call `solve` on a new thread, and cancel it once `wait_on` returns or raises."""
    pool = ThreadPoolExecutor(1)
    task = pool.submit(solve)
    try:
        pool.shutdown(wait=False)  # a second Ctrl-C must not wait for the solver
        wait_on(task)
    finally:
        while not task.done():  # again and again, in case the solver had not yet begun
            cancel()
            wait([task], timeout=0.02)
    return task.result()
