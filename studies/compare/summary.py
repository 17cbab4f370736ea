"""One heuristic's figures over some instances, and how tables write them."""

from dataclasses import dataclass, replace
from typing import Any

MEANS_ONLY_NOTE = "Single runs were not stored: worst is the worst mean, and optimal needs every run."


@dataclass(frozen=True)
class Summary:
    """One heuristic on some instances. The excesses leave out its failures; the shares count them.

    The excesses are relative, and so leave out the `by_difference` instances whose optimum is 0 or less.
    `missed_by_difference` counts those of them on which a run failed or was not optimal.

    An instance's error is the mean of its runs, and `share_optimal` counts the instances on which every run
    was optimal. The last four figures are of single runs. They are None for repeated runs that were stored
    without them.
    """

    name: str
    instances: int
    failed: int
    mean_excess: float | None
    median_excess: float | None
    max_excess: float | None
    share_optimal: float | None
    mean_seconds: float | None
    worst_instance: str | None
    by_difference: int
    mean_difference: float | None
    max_difference: float | None
    mean_best_excess: float | None
    mean_spread: float | None
    mean_cpu_seconds: float | None
    missed_by_difference: int = 0
    max_run_excess: float | None = None
    max_run_difference: float | None = None
    worst_run_instance: str | None = None
    share_optimal_runs: float | None = None


def printed(row: Summary) -> Summary:
    """The figures that a table shows. Where single runs were not stored, the means stand in for them."""
    if row.share_optimal_runs is not None:
        return row
    return replace(
        row,
        max_run_excess=row.max_excess,
        max_run_difference=row.max_difference,
        worst_run_instance=row.worst_instance,
        share_optimal_runs=row.share_optimal,
    )


def group_label(by: str, value: Any) -> str:
    """One value of a grouping, as text."""
    return f"{100 * value:.4g}%" if by == "learning-rate" else str(value)


def figure_text(value: float | None, factor: float = 1) -> str:
    """A figure times a factor, to at least three significant digits."""
    if value is None:
        return "n/a"
    return f"{value * factor:.0f}" if 999 < value * factor < 1e7 else f"{value * factor:.3g}"


def share_text(share: float | None) -> str:
    """A share in per cent. It is rounded down, so that 100 means all."""
    return "n/a" if share is None else f"{int(share * 1000 + 1e-9) / 10:.1f}"
