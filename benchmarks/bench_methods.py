"""The solver back ends on the grid, and every exact method on one plot."""

import time
from collections.abc import Iterator
from pathlib import Path

from celadon import Instance, TooLargeError, solve
from celadon.exact.backends.cut_pool import CutPool
from celadon.heuristics.local_search.starts import search_locally
from celadon.runtime.run import Run
from celadon.studies.plots.figures import line_style, new_figure, save_figure, tidy

from baselines import by_didppy
from protocol import CELLS, cell, table, target

_SIZES, _LIMIT = (10, 15, 20, 25, 30, 50, 100), 3.0


def _time(instance: Instance, method: str, limit: float, formulation: str | None = None) -> float | str:
    """The seconds to a proof, or why there is none."""
    if method == "didppy":
        started = time.perf_counter()
        return "unproved" if by_didppy(instance, limit) is None else time.perf_counter() - started
    try:
        result = solve(instance, method, time_limit=limit, formulation=formulation)
    except TooLargeError:
        return "refused"
    return result.seconds if result.status == "optimal" else f"gap {result.gap:.0e}"


def back_ends() -> None:
    runs = [(20, "cuts", 20), (30, "cuts", 60), (10, "direct", 5), (20, "direct", 5)]
    columns = [(method, *run) for run in runs for method in ("cpsat", "milp")]
    for method in ("cpsat", "milp"):
        _time(cell("unit", 80, 5)[0], method, 60)  # imports
    proved = dict.fromkeys(columns, 0)

    def rows() -> Iterator[list[object]]:
        for family, rate in CELLS:
            times = [
                _time(cell(family, rate, size)[0], method, limit, form)
                for method, size, form, limit in columns
            ]
            for column, seconds in zip(columns, times, strict=True):
                proved[column] += isinstance(seconds, float)
            yield [f"{family} {rate}%", *times]

    table(["cell", *(f"{method} {form} {size}" for method, size, form, _ in columns)], rows())
    for method, size, form, limit in columns[:4]:
        target(
            f"{method} proves, of 16 at n = {size}",
            proved[method, size, form, limit],
            ">=",
            16 if size == 20 else 14,
        )


def second_opinion() -> None:
    """How often anything is left to search when the solver is first called."""

    def is_left_open(instance: Instance) -> bool:
        run = Run(instance)
        search_locally(run)
        CutPool(run).add_easy_cuts([])
        return not run.proved

    sizes = (10, 20, 30, 50)
    counts = [
        sum(is_left_open(each) for family, rate in CELLS for each in cell(family, rate, size, 4))
        for size in sizes
    ]
    table(["jobs", *sizes], [["left open, of 64", *counts]])


def all_methods() -> None:
    """Writes docs/images/methods.png. A method stops at the first size where it proves nothing."""
    ax, rows = new_figure(7, 4).subplots(), []
    for index, method in enumerate(["bounded", "cpsat", "milp", "dp", "didppy", "enumerate"]):
        _time(cell("unit", 80, 5)[0], method, 60)
        times: list[float] = []
        counts: list[int] = []
        for size in _SIZES:
            tried = (
                []
                if 0 in counts
                else [_time(cell(family, rate, size)[0], method, _LIMIT) for family, rate in CELLS]
            )
            proved = [seconds for seconds in tried if isinstance(seconds, float) and seconds <= _LIMIT]
            times, counts = sorted(times + proved), [*counts, len(proved)]
        rows.append([method, *counts])
        steps = [times[0], *times, _LIMIT], [0, *range(1, len(times) + 1), len(times)]
        ax.step(*steps, where="post", label=method, markevery=[-1], clip_on=False, **line_style(index))
    ax.set(
        xscale="log",
        xlabel="seconds for one instance",
        ylabel=f"instances proved, of {16 * len(_SIZES)}",
        ylim=(0, 16 * len(_SIZES)),
    )
    ax.set_title(f"The grid at n = {', '.join(map(str, _SIZES))}", loc="left", fontsize=11)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1.02, 1))
    tidy(ax)
    save_figure(ax, Path(__file__).parent.parent / "docs/images/methods.png")
    table([f"proved of 16 in {_LIMIT:g} s", *_SIZES], rows)
