"""Progress on standard error: only on a terminal, and only once a run has lasted two seconds."""

import sys
import time
from typing import TYPE_CHECKING, Self

from celadon.model.errors import printable
from celadon.model.numbers.numerals import format_log
from celadon.runtime.run import Progress

if TYPE_CHECKING:
    import rich.progress

_QUIET_SECONDS = 2.0


class Meter:
    """One line that is redrawn in place, and wiped at the end."""

    def __init__(self, enabled: bool = True) -> None:
        self._enabled = enabled and sys.stderr is not None and sys.stderr.isatty()
        self._started = time.perf_counter()
        self._bar: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def show(self, text: str, fraction: float | None = None) -> None:
        """Show the text, and the fraction of the work that is done if that is known."""
        if not self._enabled or time.perf_counter() < self._started + _QUIET_SECONDS:
            return
        if self._bar is None:
            self._bar = _new_bar()
        [task] = self._bar.tasks
        task.total = None if fraction is None else 1
        self._bar.update(task.id, description=printable(text), completed=fraction or 0)

    def show_count(self, done: int, total: int, noun: str) -> None:
        """Show how many of the total are done."""
        self.show(f"{done:,} of {total:,} {noun}", done / max(total, 1))

    def show_solve(self, progress: Progress) -> None:
        """Show a solve's time, activity, best value, bound and gap."""
        parts = [f"{progress.seconds:.0f} s", progress.activity]
        figures = {
            "best": (progress.value, progress.log_makespan),
            "bound": (progress.lower_bound, progress.log_lower_bound),
        }
        for label, (value, logarithm) in figures.items():
            if logarithm is not None:
                parts.append(f"{label} {format_log(logarithm, 10)}")
            elif value is not None:
                parts.append(f"{label} {value:.10g}")
        if progress.gap is not None:
            parts.append(f"gap {progress.gap:.1e}")
        self.show("  ".join(parts), progress.fraction)


def _new_bar() -> "rich.progress.Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    text = TextColumn("{task.description}", markup=False)
    columns = text, BarColumn(bar_width=None), TaskProgressColumn(), TimeRemainingColumn(compact=True)
    bar = Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=5
    )
    bar.add_task("")
    bar.start()
    return bar
