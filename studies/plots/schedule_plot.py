"""The picture of one schedule."""

import math
from typing import TYPE_CHECKING

import numpy as np

from celadon.model.fields import Indices
from celadon.model.numerals import format_time
from celadon.model.result import Result
from celadon.model.schedule import Timetable, log_finishes
from celadon.studies.plots.figures import COLOURS, new_figure, plain, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMED_JOBS = 30  # more names than this would overlap
_MOST_BARS = 2000
_LINEAR_SPAN = math.log(1000)


def plot_schedule(
    schedule: Result | Timetable, axes: "tuple[Axes, Axes] | None" = None
) -> "tuple[Axes, Axes]":
    """Draw the Gantt chart above the rates by position, and return the two axes.

    Parameters
    ----------
    axes
        Where to draw. By default on a new figure: save it with ``axes[0].figure.savefig(path)``.

    Examples
    --------
    >>> from celadon import Instance, solve
    >>> gantt, rates = plot_schedule(solve(Instance([0.42, 0.15, 0.9], learning_rate=0.8)))
    >>> rates.get_xlabel()
    'position'
    """
    timetable = schedule.timetable if isinstance(schedule, Result) else schedule
    instance, order = timetable.instance, np.array(timetable.order)
    if axes is None:
        height = min(max(0.2 * len(order) + 0.8, 2.0), 6.0 if len(order) <= _NAMED_JOBS else 3.5)
        axes = tuple(new_figure(7, height + 2.4).subplots(2, height_ratios=[height, 1.8]))
    gantt, by_position = axes
    _draw_gantt(gantt, timetable, order)
    title = f"makespan {format_time(timetable.makespan, timetable.log_makespan, 8)}"
    if isinstance(schedule, Result):
        title += f" ({schedule.status}, {schedule.method})"
    name = f"{plain(instance.name)}: " if instance.name else ""
    gantt.set_title(
        f"{name}{title}, learning rate {100 * instance.learning_rate:.4g}%", loc="left", fontsize=10
    )
    _draw_rates(by_position, timetable, order)
    return gantt, by_position


def _draw_gantt(ax: "Axes", timetable: Timetable, order: Indices) -> None:
    finishes = log_finishes(timetable.instance, order)
    if finishes[-1] - finishes[0] < _LINEAR_SPAN and abs(finishes[-1]) < 600:
        ends, origin, label = np.exp(finishes), 0.0, "time"
    else:
        ends, label = (
            finishes / math.log(10),
            "log10 of time (the first job starts at time 0, off the left edge)",
        )
        origin = ends[0] - max(0.03 * (ends[-1] - ends[0]), 0.1)
    edges = np.concatenate(([origin], ends))
    if len(order) <= _NAMED_JOBS:
        positions = np.arange(1, len(order) + 1)
        ax.barh(
            positions, np.diff(edges), left=edges[:-1], color=COLOURS[0], edgecolor=COLOURS[0], height=0.7
        )
        ax.set_yticks(positions, [plain(name, 24) for name in timetable.sequence], fontsize=9)
    else:  # on a very long schedule, a bar stands for several positions
        cuts = np.unique(np.linspace(0, len(order), _MOST_BARS + 1).round().astype(np.intp))
        ax.barh(
            cuts[:-1] + 0.5,
            np.diff(edges[cuts]),
            np.diff(cuts),
            edges[cuts[:-1]],
            align="edge",
            color=COLOURS[0],
            edgecolor=COLOURS[0],
        )
    ax.set(xlabel=label, ylabel="job" if len(order) <= _NAMED_JOBS else "position")
    ax.set(xlim=(origin, ends[-1] + 0.01 * (ends[-1] - origin)), ylim=(len(order) + 0.6, 0.4))
    ax.spines[["top", "right"]].set_visible(False)


def _draw_rates(ax: "Axes", timetable: Timetable, order: Indices) -> None:
    from matplotlib.ticker import MaxNLocator

    rates, label = timetable.instance.rates[order], "growth rate"
    if rates.max() > 1e100:  # matplotlib's own scales overflow near the end of the doubles
        rates, label = np.log10(1 + rates), "log10 of 1 + growth rate"
    elif rates.min() > 1e-100 and rates.max() > 300 * rates.min():
        ax.set_yscale("log")
    marker = "o" if len(order) <= 200 else ""
    ax.plot(np.arange(1, len(order) + 1), rates, marker=marker, markersize=4, linewidth=1, color=COLOURS[1])
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="position", ylabel=label)
    tidy(ax)
