"""Figures of a comparison. They use the proved instances alone."""

from typing import TYPE_CHECKING, Any

import numpy as np

from celadon.model.errors import InputError
from celadon.model.result import OPTIMAL_GAP
from celadon.studies.compare.comparison import Comparison
from celadon.studies.plots.figures import line_style, new_figure, plain, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RATES = 12  # more learning rates than this are put into as many bins
_FLOOR = 1e-3  # per cent: the axes are linear below it, so that 0 has a place


def _axes(comparison: Comparison, ax: "Axes | None") -> "Axes":
    if not comparison.proved.any():
        raise InputError(
            "No instance has a proved optimum, so there is nothing to draw. Run `truth` for longer."
        )
    return ax or new_figure(7, 4).subplots()


def _percent(value: float, _: object) -> str:
    return f"{value:g}"


def _finish(ax: "Axes", comparison: Comparison, lines: list[Any], title: str) -> "Axes":
    ax.legend(
        lines,
        [plain(name, 28) for name in comparison.names],
        frameon=False,
        loc="upper left",
        bbox_to_anchor=(1, 1),
    )
    ax.set_title(f"{title}, on {comparison.proved.sum():,} instances", loc="left", fontsize=11)
    tidy(ax)
    return ax


def plot_excess(comparison: Comparison, ax: "Axes | None" = None) -> "Axes":
    """Draw each heuristic's mean excess by learning rate, and return the axes."""
    ax = _axes(comparison, ax)
    rates = 100 * comparison.groups["learning-rate"][comparison.proved]
    if len(np.unique(rates)) > _MOST_RATES:
        edges = np.linspace(rates.min(), rates.max(), _MOST_RATES + 1)
        rates = ((edges[1:] + edges[:-1]) / 2)[np.digitize(rates, edges[1:-1])]
    ticks, lines = np.unique(rates), []
    for index, excess in enumerate(100 * comparison.excess[:, comparison.proved]):
        groups = [excess[(rates == rate) & ~np.isnan(excess)] for rate in ticks]
        means = [min(group.mean(), 1e100) if len(group) else np.nan for group in groups]
        lines += ax.plot(ticks, means, **line_style(index), markerfacecolor="none", clip_on=False)
    ax.set_yscale("symlog", linthresh=_FLOOR, linscale=0.5)
    ax.yaxis.set_major_formatter(_percent)
    ax.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
    ax.set(
        xlabel="learning rate (%)",
        ylabel="mean excess over the optimum (%)",
        ylim=(0, max(2 * ax.dataLim.ymax, 10 * _FLOOR)),
    )
    return _finish(ax, comparison, lines, "Excess by learning rate")


def plot_profile(comparison: Comparison, ax: "Axes | None" = None) -> "Axes":
    """Draw a performance profile: the share of instances within each excess. A failure is within none."""
    ax = _axes(comparison, ax)
    percents = np.minimum(
        100 * np.where(comparison.excess <= OPTIMAL_GAP, 0, comparison.excess)[:, comparison.proved], 1e100
    )
    end, lines = 2 * np.nanmax(percents, initial=0.5), []
    for index, row in enumerate(percents):
        ranked = np.sort(row[~np.isnan(row)])
        steps = np.unique(np.concatenate(([0, end], ranked, np.geomspace(_FLOOR, end, 60))))
        shares = 100 * np.searchsorted(ranked, steps, side="right") / len(row)
        marked = np.searchsorted(steps, np.geomspace(_FLOOR, end, 60)[3 * index % 12 :: 12]).tolist()
        lines += ax.step(
            steps, shares, where="post", **line_style(index), markevery=marked, markerfacecolor="none"
        )
    ax.set_xscale("symlog", linthresh=_FLOOR, linscale=0.9)
    ax.xaxis.set_major_formatter(_percent)
    ax.set(
        xlabel="excess over the optimum (%)",
        ylabel="instances within that excess (%)",
        xlim=(0, end),
        ylim=(-2, 102),
    )
    return _finish(ax, comparison, lines, "Performance profile")
