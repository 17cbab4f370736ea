"""A map over learning index and rate scale: which rule comes closest, and where each theorem applies."""

from typing import TYPE_CHECKING, Any

import numpy as np

from celadon.exact.solving import solve
from celadon.heuristics.theory.cases import classify
from celadon.model.answer.result import OPTIMAL_GAP
from celadon.model.numbers.numerals import checked_count
from celadon.model.problem.instance import Instance
from celadon.studies.compare.entrants import Heuristics
from celadon.studies.compare.trials import compare
from celadon.studies.plots.figures import COLOURS, LEGEND_BESIDE, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_THEOREMS: dict[str, tuple[str, Any]] = {
    "GL1": ("GL1: AGL1 is optimal", "-"),
    "GL2": ("GL2: LGR is optimal", "--"),
    "GL3": ("GL3: Theorem 4, false as printed", "-."),
    "GL4": ("GL4: LGR is bounded", ":"),
}
_LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "pad": 2}
_HATCHES = ("", "///", "...", "xxx", "\\\\\\", "ooo", "+++")


def plot_rule_map(
    heuristics: Heuristics = ("lgr", "agl1", "agl3"),
    jobs: int = 8,
    ax: "Axes | None" = None,
    heuristic_time_limit: float | None = None,
) -> "Axes":
    """Draw which heuristic comes closest to the optimum, with the outline of each case, and return the axes.

    Notes
    -----
    It draws instances of its own, of the paper's problem. Each cell is one, whose rates are evenly spaced up
    to the scale. A tie goes to the heuristic that is listed first.

    Examples
    --------
    >>> plot_rule_map(["lgr", "agl1"], jobs=3).get_xlabel()
    'learning index a'
    """
    steps = np.arange(1, checked_count(jobs, "The number of jobs", least=3) + 1) / jobs
    exponents = 10 ** (np.arange(-39.5, 8) / 20)  # so that a = -1 falls halfway between two columns
    scales = np.geomspace(0.01, 3000, 48)
    instances = [
        Instance(scale * steps, learning_index=-exponent) for scale in scales for exponent in exponents
    ]
    comparison = compare(map(solve, instances), heuristics, heuristic_time_limit=heuristic_time_limit)
    excess = np.nan_to_num(comparison.excess, nan=np.inf).reshape(-1, len(scales), len(exponents))
    first_closest = (excess <= excess.min(axis=0) + OPTIMAL_GAP).argmax(axis=0)
    closest = np.where(np.isfinite(excess).any(axis=0), first_closest, -1)
    cases = [classify(instance) for instance in instances]

    ax = ax or new_figure(8, 4.6).subplots()
    from matplotlib.colors import to_rgba
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    handles: list[Any] = []
    for index in range(len(comparison.names)):
        colour, hatch = to_rgba(COLOURS[index % len(COLOURS)], 0.35), _HATCHES[index % len(_HATCHES)]
        if (wins := closest == index).any():
            region = ax.contourf(exponents, scales, wins, [0.5, 1.5], colors=[colour], hatches=[hatch])
            region.set(edgecolor="0.55", linewidth=0)
        handles.append(Patch(facecolor=colour, hatch=hatch, edgecolor="0.55", linewidth=0))
    for name, (_, dashes) in _THEOREMS.items():
        inside = np.array([bool(case[name].holds) for case in cases]).reshape(closest.shape)
        if inside.any():
            ax.contour(exponents, scales, inside, [0.5], colors="black", linestyles=dashes, linewidths=1.4)
            row, column = np.argwhere(inside).mean(axis=0).round().astype(int)
            ax.text(exponents[column], scales[row], name, ha="center", va="center", bbox=_LABEL_BOX)
        handles.append(Line2D([], [], color="black", linestyle=dashes))
    labels = [f"{plain(name, 24)} is closest" for name in comparison.names]
    labels += [label for label, _ in _THEOREMS.values()]
    ax.legend(handles, labels, fontsize=9, handleheight=1.4, **LEGEND_BESIDE)
    ax.set(xscale="log", yscale="log", xlabel="learning index a", ylabel="largest growth rate")
    ax.set_xticks([0.02, 0.05, 0.1, 0.2, 0.5, 1, 2], ["-0.02", "-0.05", "-0.1", "-0.2", "-0.5", "-1", "-2"])
    ax.set_title(
        f"The closest rule on the map's own instances:\nthe makespan of {jobs} jobs with evenly spaced rates",
        loc="left",
        fontsize=11,
    )
    return ax
