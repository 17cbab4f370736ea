"""The picture of one schedule."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from celadon.model.answer.result import Result
from celadon.model.answer.scores import lateness
from celadon.model.answer.times import Times, log_times
from celadon.model.answer.timetable import Timetable
from celadon.model.numbers.arrays import Floats, Indices, log_or_minus_infinity
from celadon.model.numbers.numerals import format_time
from celadon.model.problem.instance import Instance, problem_of
from celadon.studies.plots.figures import COLOURS, LEGEND_BESIDE, new_figure, plain, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMED_JOBS = 30  # more names than this would overlap
_MOST_BARS = 2000
_TITLE_LENGTH = 60
_FORMULA_LENGTH = 80
_SETUP_STYLE: dict[str, Any] = {"facecolor": "0.8", "edgecolor": "0.35", "hatch": "/////", "linewidth": 0}
_ROUNDING = 1e-9  # a gap below this share of the axis is not drawn, and so is not in the legend
_LINEAR_SPAN = math.log(1000)


def plot_schedule(
    schedule: Result | Timetable, axes: "tuple[Axes, Axes] | None" = None
) -> "tuple[Axes, Axes]":
    """Draw the Gantt chart above the rates by position, and return the two axes.

    Where the instance has them, the chart marks due dates, tardy jobs, deadlines, release dates, setups and
    idle time. If the rates are all 0, or no formula reads them, the lower panel shows the basic times.

    Parameters
    ----------
    axes
        Where to draw. By default on a new figure: save it with ``axes[0].figure.savefig(path)``.

    Raises
    ------
    InputError
        For a result that has no schedule.

    Examples
    --------
    >>> from celadon import Instance, solve
    >>> gantt, rates = plot_schedule(solve(Instance([0.42, 0.15, 0.9], learning_rate=0.8)))
    >>> rates.get_xlabel()
    'position'
    """
    timetable = schedule.timetable if isinstance(schedule, Result) else schedule
    order = np.array(timetable.order)
    if axes is None:
        height = min(max(0.2 * len(order) + 0.8, 2.0), 6.0 if len(order) <= _NAMED_JOBS else 3.5)
        axes = tuple(new_figure(7, height + 2.4).subplots(2, height_ratios=[height, 1.8]))
    gantt, by_position = axes
    _draw_gantt(gantt, timetable, order)
    gantt.set_title(_title(schedule, timetable), loc="left", fontsize=10)
    _draw_rates(by_position, timetable, order)
    return gantt, by_position


def _title(schedule: Result | Timetable, timetable: Timetable) -> str:
    """The value and its status, and then a line for each formula."""
    instance = timetable.instance
    problem = problem_of(instance)
    objective = problem.objective
    title = f"makespan {format_time(timetable.makespan, timetable.log_makespan, 8)}"
    if not objective.is_makespan:
        title = f"{'value' if objective.is_typed else objective.label} {timetable.value:.8g}"
    if isinstance(schedule, Result):
        title += f" ({schedule.status}, {schedule.method})"
    elif timetable.violations:
        title += " (infeasible)"
    name = f"{plain(instance.name)}: " if instance.name else ""
    if len(name + title) > _TITLE_LENGTH:
        name = name.rstrip() + "\n"
    if problem.uses("a"):
        title += f", learning rate {100 * instance.learning_rate:.4g}%"
    formulas = {
        "objective": objective.name if objective.is_typed else None,
        "law": None if problem.law.is_default else instance.law,
        "setup": instance.setup,
        "subject to": "; ".join(instance.subject_to),
    }
    lines = [f"{key} {text}" for key, text in formulas.items() if text]
    if shared := ", ".join(problem.shared_parameters):
        lines += [f"{lines.pop()}, {shared}"] if len(lines) == 1 else [shared]
    return "\n".join([name + title, *(plain(line, _FORMULA_LENGTH) for line in lines)])


@dataclass(frozen=True)
class _TimeAxis:
    """Plain time, or its log10 where the times span too many decades for that."""

    in_logs: bool
    left: float
    right: float

    @classmethod
    def of(cls, log_finishes: Floats) -> "_TimeAxis":
        first, last = log_finishes[log_finishes > -np.inf][[0, -1]] if log_finishes[-1] > -np.inf else (0, 0)
        if last - first < _LINEAR_SPAN and abs(last) < 600:
            return cls(False, 0.0, math.exp(last))
        first, last = first / math.log(10), last / math.log(10)
        return cls(True, first - max(0.03 * (last - first), 0.1), last)

    @property
    def edge(self) -> float:
        """Just after the last finish."""
        return self.right + 0.005 * (self.right - self.left)

    def place(self, log_times: Floats) -> Floats:
        """A time beyond either end is drawn at that end."""
        places: Floats = log_times / math.log(10) if self.in_logs else np.exp(log_times)
        return places.clip(self.left, self.edge)


def _draw_gantt(ax: "Axes", timetable: Timetable, order: Indices) -> None:
    instance, size = timetable.instance, len(order)
    times = log_times(instance, order)
    axis, positions = _TimeAxis.of(times.finishes), np.arange(1, size + 1)
    starts, ends = axis.place(times.starts), axis.place(times.finishes)
    is_tardy = np.zeros(size, dtype=np.bool_)
    if instance.due_dates is not None:
        is_tardy = lateness(instance, order, instance.due_dates) > 0
    # On a very long schedule, a bar stands for several positions.
    cuts = np.unique(np.linspace(0, size, _MOST_BARS + 1).round().astype(np.intp))
    first, last = cuts[:-1], cuts[1:] - 1
    rows, heights = (first + last) / 2 + 1, np.diff(cuts) * (0.7 if size <= _NAMED_JOBS else 1.0)
    for tardy, label, colour in ((False, "on time", COLOURS[0]), (True, "tardy", COLOURS[1])):
        if (chosen := is_tardy[last] == tardy).any():
            lefts, rights = starts[first][chosen], ends[last][chosen]
            style: dict[str, Any] = {"color": colour, "edgecolor": colour}
            bars = ax.barh(rows[chosen], rights - lefts, heights[chosen], lefts, **style)
            bars.set_label(label if instance.due_dates is not None else "_bars")
    _draw_gaps(ax, timetable, axis, times)
    _draw_dates(ax, timetable.instance, axis, order)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize=9, **LEGEND_BESIDE)
    if size <= _NAMED_JOBS:
        ax.set_yticks(positions, [plain(name, 24) for name in timetable.sequence], fontsize=9)
    ax.set(
        xlabel="log10 of time (time 0 is off the left edge)" if axis.in_logs else "time",
        ylabel="job" if size <= _NAMED_JOBS else "position",
        xlim=(axis.left, axis.right + 0.01 * (axis.right - axis.left)),
        ylim=(size + 0.6, 0.4),
    )
    ax.spines[["top", "right"]].set_visible(False)


def _draw_gaps(ax: "Axes", timetable: Timetable, axis: _TimeAxis, times: Times) -> None:
    """What lies between two jobs: the setup, which begins once the machine is free, and then the wait."""
    instance, size = timetable.instance, len(timetable)
    shown = np.arange(0, size, math.ceil(size / _MOST_BARS))
    log_frees = np.append(log_or_minus_infinity([instance.start]), times.finishes[:-1])[shown]
    frees, starts = axis.place(log_frees), axis.place(times.starts[shown])
    readies = frees if instance.release_dates is not None else starts
    if instance.setup is not None and instance.release_dates is not None:
        setups = [timetable[index].setup for index in shown.tolist()]
        log_setups = log_or_minus_infinity([math.inf if each is None else each for each in setups])
        readies = np.minimum(axis.place(np.logaddexp(log_frees, log_setups)), starts)
    height = 0.7 if size <= _NAMED_JOBS else size / len(shown)
    for lefts, rights, label, style in (
        (frees, readies, "setup", _SETUP_STYLE),
        (readies, starts, "idle", {"color": "0.85"}),
    ):
        if (drawn := rights - lefts > _ROUNDING * (axis.right - axis.left)).any():
            ax.barh(shown[drawn] + 1, (rights - lefts)[drawn], height, lefts[drawn], label=label, **style)


def _draw_dates(ax: "Axes", instance: Instance, axis: _TimeAxis, order: Indices) -> None:
    positions, points = np.arange(1, len(order) + 1), 4 if len(order) <= _NAMED_JOBS else 2
    style: dict[str, Any] = {"color": "black", "clip_on": False}

    def places(dates: Floats) -> Floats:
        return axis.place(log_or_minus_infinity(dates[order].clip(min=0)))

    for dates, marker, label in (
        (instance.release_dates, ">", "release date"),
        (instance.due_dates, "D", "due date"),
    ):
        if dates is not None:
            ax.plot(places(dates), positions, marker, label=label, markersize=points, **style)
    if instance.deadlines is not None:
        deadlines = places(instance.deadlines)
        # Drawn at the edge, a far deadline would look like one that binds.
        if (near := deadlines < axis.edge).any():
            style |= {"markersize": 3 * points, "markeredgewidth": points / 2}
            ax.plot(deadlines[near], positions[near], "|", label="deadline", **style)


def _draw_rates(ax: "Axes", timetable: Timetable, order: Indices) -> None:
    from matplotlib.ticker import MaxNLocator

    rates, label = timetable.instance.rates[order], "growth rate"
    if not (problem_of(timetable.instance).uses("rate") and rates.any()):
        rates, label = timetable.instance.basic_times[order], "basic time"
    if rates.max() > 1e100:  # matplotlib's own scales overflow near the end of the doubles
        rates, label = np.log10(1 + rates), f"log10 of 1 + {label}"
    elif rates.min() > 1e-100 and rates.max() > 300 * rates.min():
        ax.set_yscale("log")
    marker = "o" if len(order) <= 200 else ""
    ax.plot(np.arange(1, len(order) + 1), rates, marker=marker, markersize=4, linewidth=1, color=COLOURS[1])
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="position", ylabel=label)
    tidy(ax)
