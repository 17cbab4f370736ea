"""Figures of a comparison. They use the proved instances alone, and say which they leave out."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from celadon.model.answer.result import OPTIMAL_GAP
from celadon.model.errors import InputError
from celadon.model.numbers.arrays import Floats
from celadon.studies.compare.comparison import Comparison
from celadon.studies.compare.groups import checked_grouping
from celadon.studies.plots.figures import LEGEND_BESIDE, line_style, new_figure, plain, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXIS_LABELS = {"learning-rate": "learning rate (%)", "size": "number of jobs"}
_MOST_PLACES = 12  # more values than this are put into as many bins
_LARGEST = 1e100  # that is drawn


def _axes(comparison: Comparison, ax: "Axes | None") -> "Axes":
    if not comparison.proved.any():
        raise InputError(
            "No instance has a proved optimum, so there is nothing to draw. Run `truth` for longer."
        )
    return ax or new_figure(7, 4).subplots()


class _Shown(NamedTuple):
    """Relative errors in per cent; or differences, if no optimum is above 0."""

    instances: NDArray[np.bool_]
    excess: Floats  # by heuristic, and by instance among those
    axis_label: str
    floor: float  # the axes are linear below it, so that 0 has a place
    ceiling: float  # they reach this at least


def _shown(comparison: Comparison) -> _Shown:
    instances = comparison.proved & comparison.relative
    if instances.any():
        excess = comparison.excess[:, instances]
        percents = 100 * np.where(excess <= OPTIMAL_GAP, 0, excess)
        return _Shown(instances, percents, "relative error (%)", 1e-3, 1)
    differences = comparison.excess[:, comparison.proved]
    largest = np.nanmax(differences, initial=0) or 1.0  # the axes follow it, whatever the unit of time
    decade = 10 ** np.floor(np.log10(min(largest, _LARGEST)))
    return _Shown(comparison.proved, differences, "difference from the optimum", decade / 1000, decade)


def _finish(ax: "Axes", comparison: Comparison, shown: _Shown, lines: list[Any], title: str) -> "Axes":
    labels = []
    for index, (name, excess) in enumerate(zip(comparison.names, shown.excess, strict=True)):
        runs, failed = comparison.runs[index] if comparison.runs else 1, np.isnan(excess).sum()
        remarks = [f"mean of {runs} runs"] * (runs > 1) + [f"failed on {failed:,}"] * bool(failed)
        labels.append(plain(name, 28) + "".join(f"\n({remark})" for remark in remarks))
    ax.legend(lines, labels, **LEGEND_BESIDE)
    count = shown.instances.sum()
    title = f"{title}, on {count:,} instance{'s' * int(count > 1)}"
    for left_out, what in (
        (comparison.proved.sum() - count, "an optimum of 0 or less"),
        ((~comparison.proved).sum(), "no proved optimum"),
        (sum(map(len, comparison.left_out.values())), "no schedule or no bound"),
    ):
        if left_out:
            title += f"\n({left_out:,} more {'have' if left_out > 1 else 'has'} {what}: see the table)"
    ax.set_title(title, loc="left", fontsize=11)
    tidy(ax)
    return ax


def _places(comparison: Comparison, by: str) -> tuple[Floats, list[str]]:
    """Where each instance stands on the axis, and the label of each place."""
    values = comparison.groups[by]
    if by not in ("size", "learning-rate"):
        names, places = np.unique(values, return_inverse=True)
        return places.astype(np.float64), [plain(name, 24) for name in names.tolist()]
    values = values * (100.0 if by == "learning-rate" else 1.0)
    if len(np.unique(values)) > _MOST_PLACES:
        edges = np.linspace(values.min(), values.max(), _MOST_PLACES + 1)
        values = ((edges[1:] + edges[:-1]) / 2)[np.digitize(values, edges[1:-1])]
    return values, [f"{value:.0f}" if by == "size" else f"{value:.3g}" for value in np.unique(values)]


def plot_excess(comparison: Comparison, ax: "Axes | None" = None, by: str = "learning-rate") -> "Axes":
    """Draw each heuristic's mean relative error, and return the axes.

    A place at which no instance has such an error is marked "n/a".

    Parameters
    ----------
    by
        "learning-rate", "size", "family", "objective", "law", "setup" or "constraints".

    Examples
    --------
    >>> from celadon import compare, generate, solve
    >>> found = compare(map(solve, generate("unit", [6, 8], learning_rate=0.6)), ["lgr", "agl1"])
    >>> plot_excess(found, by="size").get_xlabel()
    'number of jobs'
    """
    by, ax, shown = checked_grouping(by), _axes(comparison, ax), _shown(comparison)
    places, labels = _places(comparison, by)
    ticks, places, lines = np.unique(places), places[shown.instances], []
    is_named = by not in _AXIS_LABELS  # names have nothing between them to join
    for index, excess in enumerate(shown.excess):
        groups = [excess[(places == tick) & ~np.isnan(excess)] for tick in ticks]
        means = [min(group.mean(), _LARGEST) if len(group) else np.nan for group in groups]
        style = line_style(index)
        style["linestyle"] = "none" if is_named else style["linestyle"]
        lines += ax.plot(ticks, means, **style, markerfacecolor="none", clip_on=False)
    floor = 10 ** np.floor(np.log10(np.clip(ax.dataLim.ymin, shown.floor, shown.ceiling)))  # no empty decades
    ax.set_yscale("symlog", linthresh=floor, linscale=0.5)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set_xticks(ticks, labels, rotation=20 * is_named, ha="right" if is_named else "center")
    ax.set(
        xlabel=_AXIS_LABELS.get(by, by),
        ylabel=f"mean {shown.axis_label}",
        ylim=(0, max(2 * ax.dataLim.ymax, 10 * shown.floor)),
    )
    for tick in np.setdiff1d(ticks, places):
        ax.text(tick, 0.03, "n/a", transform=ax.get_xaxis_transform(), ha="center", color="0.4")
    ax.update_datalim([(ticks[0], 0), (ticks[-1], 0)], updatey=False)
    ax.autoscale_view(scaley=False)
    return _finish(ax, comparison, shown, lines, f"Error by {by.replace('-', ' ')}")


def plot_profile(comparison: Comparison, ax: "Axes | None" = None) -> "Axes":
    """Draw a performance profile: the share of instances within each excess. A failure is within none.

    Examples
    --------
    >>> from celadon import compare, generate, solve
    >>> found = compare(map(solve, generate("unit", [6, 8], learning_rate=0.6)), ["lgr", "agl1"])
    >>> len(plot_profile(found).lines)
    2
    """
    ax = _axes(comparison, ax)
    shown = _shown(comparison)
    percents = np.minimum(shown.excess, _LARGEST)
    end, lines = 2 * np.nanmax(percents, initial=shown.ceiling / 2), []
    grid = np.geomspace(shown.floor, end, 60)
    for index, row in enumerate(percents):
        ranked = np.sort(row[~np.isnan(row)])
        steps = np.unique(np.concatenate(([0, end], ranked, grid)))
        shares = 100 * np.searchsorted(ranked, steps, side="right") / len(row)
        marked = np.searchsorted(steps, grid[3 * index % 12 :: 12]).tolist()
        lines += ax.step(
            steps, shares, where="post", **line_style(index), markevery=marked, markerfacecolor="none"
        )
    ax.set_xscale("symlog", linthresh=shown.floor, linscale=0.9)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlabel=shown.axis_label, ylabel="instances within that error (%)", xlim=(0, end), ylim=(-2, 102))
    return _finish(ax, comparison, shown, lines, "Performance profile")
