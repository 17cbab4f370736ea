"""Which figures of a comparison go into the table for a paper, and which of them are marked."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from celadon.model.errors import InputError
from celadon.studies.compare.groups import PROBLEM_GROUPS
from celadon.studies.compare.paper_table import Cell, Group, Kind, PaperTable
from celadon.studies.compare.significance import Errors, have_least_mean, instances_needed, paired_tests
from celadon.studies.compare.summary import MEANS_ONLY_NOTE, Summary, group_label, printed

Mask = NDArray[np.bool_]  # by instance

_NO_RATIO = "≤ 0"


class Measured(NamedTuple):
    """What the table needs of a `Comparison`."""

    runs: dict[str, int]  # by heuristic
    proved: Mask
    relative: Mask
    groups: dict[str, NDArray[Any]]
    errors: Errors
    summaries: Callable[[Mask], Iterator[Summary]]
    has_single_runs: bool
    remarks: list[str]


def paper_table_of(found: Measured, groupings: list[str]) -> PaperTable:
    """The table with a row for each combination of the groupings that has an instance, and one for all."""
    if not found.proved.any():
        raise InputError("No instance has a proved optimum. Run `truth` for longer, or use the long layout.")
    differing = [by for by in PROBLEM_GROUPS if len(set(found.groups[by])) > 1]
    groupings = groupings or [*differing, "size", "learning-rate"]
    labels, members = zip(*_rows(found, groupings), strict=True)
    counted = _counted(found)
    groups = [Group("", list(counted)), *_groups(found, has_misses=_NO_RATIO in counted)]
    rows = []
    for inside in members:
        counts = {title: Cell(int((inside & each).sum()), Kind.COUNT) for title, each in counted.items()}
        cells = [counts, *_cells(found, inside & found.proved)]
        rows.append([own[title] for group, own in zip(groups, cells, strict=True) for title in group.titles])
    titles = [{"size": "n", "learning-rate": "rate"}.get(by, by) for by in groupings]
    notes = _notes(found, [inside & found.proved for inside in members])
    return PaperTable(titles, groups, list(zip(labels, rows, strict=True)), list(notes))


def _rows(found: Measured, groupings: list[str]) -> Iterator[tuple[list[str], Mask]]:
    """The labels and the instances of each row."""
    keys = list(zip(*(found.groups[by].tolist() for by in groupings), strict=True))
    for key in sorted(set(keys)):
        labels = list(map(group_label, groupings, key))
        yield labels, np.array([each == key for each in keys])
    yield ["all", *[""] * (len(groupings) - 1)], np.ones(len(keys), dtype=np.bool_)


def _counted(found: Measured) -> dict[str, Mask]:
    """The columns that count instances, and which instances each counts."""
    columns = {
        "inst.": np.ones_like(found.proved),
        "unproved": ~found.proved,
        _NO_RATIO: found.proved & ~found.relative,
    }
    return {title: instances for title, instances in columns.items() if instances.any()}


def _groups(found: Measured, has_misses: bool) -> Iterator[Group]:
    for name, runs in found.runs.items():
        of_runs = ["best", "s.d."] if runs > 1 and (found.proved & found.relative).any() else []
        yield Group(name, ["mean", *of_runs, "worst", "opt.", *(["missed"] if has_misses else []), "ms"])


def _cells(found: Measured, chosen: Mask) -> Iterator[dict[str, Cell]]:
    """Each heuristic's cells in a row, by title. Differences are shown only if there is no relative error."""
    names, errors = list(found.runs), found.errors
    has_ratios = bool((chosen & found.relative).any())
    averaged = errors.on(chosen & found.relative if has_ratios else chosen)
    winners = Counter(test.better for test in paired_tests(names, errors.on(chosen)))
    for row, is_best in zip(map(printed, found.summaries(chosen)), have_least_mean(averaged), strict=True):
        mean, worst = _mean_and_worst(row, set(averaged.units))
        yield {
            "mean": mean._replace(
                is_best=bool(is_best),
                is_significant=bool(is_best) and winners[row.name] == len(names) - 1,
                has_failures=row.failed > 0,
            ),
            "best": _per_cent(row.mean_best_excess),
            "s.d.": _per_cent(row.mean_spread),
            "worst": worst,
            "opt.": Cell(row.share_optimal_runs, Kind.SHARE),
            "missed": Cell(row.missed_by_difference, Kind.COUNT),
            "ms": Cell(row.mean_cpu_seconds and 1000 * row.mean_cpu_seconds, Kind.TIME),
        }


def _mean_and_worst(row: Summary, units: set[str]) -> tuple[Cell, Cell]:
    """Differences in several objectives have neither."""
    if units == {""} or len(units) > 1:
        return _per_cent(row.mean_excess), _per_cent(row.max_run_excess)
    return Cell(row.mean_difference, Kind.DIFFERENCE), Cell(row.max_run_difference, Kind.DIFFERENCE)


def _per_cent(error: float | None) -> Cell:
    return Cell(error and 100 * error, Kind.ERROR)


def _notes(found: Measured, rows: list[Mask]) -> Iterator[str]:
    """`rows` has the proved instances of each row."""
    has_rivals, most_runs = len(found.runs) > 1, max(found.runs.values())
    yield "Relative errors in per cent." + (" The least mean is in bold." if has_rivals else "")
    yield "inst.: instances. opt.: per cent of runs that were optimal. ms: mean CPU time."
    if most_runs > 1:
        if (found.proved & found.relative).any():
            yield f"best, s.d.: the least error of {most_runs} runs and their standard deviation, averaged."
        yield "worst: the largest error of any single run." if found.has_single_runs else MEANS_ONLY_NOTE
    if not found.proved.all():
        yield "unproved: instances without a proved optimum, which the figures leave out."
    yield from found.remarks
    if (found.proved & ~found.relative).any():
        yield f"{_NO_RATIO}: instances whose optimum is 0 or less, which have no relative error."
        yield "missed: those of them on which a run was not optimal."
    if any(chosen.any() and not found.relative[chosen].any() for chosen in rows):
        yield "In parentheses: differences from the optimum, in a row without relative errors."
    if np.isnan(found.errors.excess[:, found.proved]).any():
        yield "† Without the instances on which it failed. The best is judged without those."
    if has_rivals:
        yield "* Better than each other heuristic (Wilcoxon, Holm's correction in each row, p < 0.05)."
        needed = instances_needed(len(found.runs))
        if short := sum(int(chosen.sum()) < needed for chosen in rows):
            where = "every row" if short == len(rows) else f"{short} of the rows"
            yield f"Too few instances for any star in {where}: it takes at least {needed}."
