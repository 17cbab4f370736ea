"""How far each heuristic is from the truth: the figures, and the tables made of them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from celadon.files.table_styles import FORMATS
from celadon.model.answer.result import OPTIMAL_GAP
from celadon.model.display import data_frame
from celadon.model.errors import InputError, quote, suggest
from celadon.model.numbers.arrays import Floats
from celadon.studies.compare import long_layout, paper_table
from celadon.studies.compare.groups import GROUPINGS, PROBLEM_GROUPS, checked_grouping
from celadon.studies.compare.left_out import left_out_notes
from celadon.studies.compare.paper_layout import Mask, Measured, paper_table_of
from celadon.studies.compare.significance import Errors, PairedTest, instances_needed, paired_tests
from celadon.studies.compare.summary import Summary, group_label

LAYOUTS = ("long", "paper")
FIGURES = ("excess", "best_excess", "spread", "seconds", "cpu_seconds", "worst_excess", "share_optimal_runs")

_Statistic = Callable[[Floats], Any]


@dataclass(frozen=True)
class Failure:
    cause: str
    count: int
    first_instance: str


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` measured.

    Attributes
    ----------
    names, instances
        Of the heuristics and of the instances. An instance without a name goes by its line.
    excess, seconds
        Arrays by heuristic and instance. Excess is value / optimum - 1, or over the lower bound where
        `proved` is False. It is 0 for a run that is optimal as `Result.status` means it, and NaN where the
        heuristic failed.
    runs, best_excess, spread, cpu_seconds
        How often each heuristic ran on an instance. `excess`, `seconds` (wall time) and `cpu_seconds` are
        means over those runs; `best_excess` is the least, and `spread` the standard deviation.
    worst_excess, share_optimal_runs
        The largest excess of those runs, and the share of them that were optimal. Both are None for repeated
        runs that were stored without them.
    reference
        Each instance's optimum, or its lower bound where `proved` is False. It is infinite beyond 1e308.
    relative
        False for an instance whose reference is 0 or less. Its excess is then value - reference.
    groups
        For "size", "learning-rate", "family", "objective", "law", "setup" and "constraints": each instance's
        value.
    failures
        For each heuristic, the causes. An infeasible order is one.
    left_out
        The names of the instances that stand in no other attribute, by the reason: "infeasible" or "unknown",
        which is their status, or "no_bound".

    Examples
    --------
    >>> from celadon import compare, generate, solve
    >>> found = compare(map(solve, generate("unit", [6, 8], learning_rate=0.6)), ["lgr", "agl1"])
    >>> found.excess.shape, found.paired_tests()[0].first
    ((2, 2), 'lgr')
    """

    names: tuple[str, ...]
    instances: tuple[str, ...] = field(repr=False)
    proved: NDArray[np.bool_] = field(repr=False)
    excess: Floats = field(repr=False)
    seconds: Floats = field(repr=False)
    groups: dict[str, NDArray[Any]] = field(repr=False)
    failures: dict[str, list[Failure]] = field(repr=False)
    relative: NDArray[np.bool_] = field(default_factory=lambda: np.ones(1, dtype=np.bool_), repr=False)
    runs: tuple[int, ...] = ()
    best_excess: Floats | None = None
    spread: Floats | None = None
    cpu_seconds: Floats | None = None
    is_papers_problem: bool = True  # whether every instance is of the makespan with a common basic time
    worst_excess: Floats | None = None
    share_optimal_runs: Floats | None = None
    reference: Floats | None = None
    left_out: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """Fill in what earlier releases did not record, as far as it follows from the rest."""
        count = len(self.instances)
        lacking = {by: np.full(count, value) for by, value in PROBLEM_GROUPS.items() if by not in self.groups}
        vars(self).update(relative=np.broadcast_to(self.relative, count).copy(), groups=self.groups | lacking)
        if self.worst_excess is None and max(self.runs, default=1) == 1:
            shares = np.where(np.isnan(self.excess), np.nan, self._are_optimal(self.excess))
            vars(self).update(worst_excess=self.excess, share_optimal_runs=shares)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"relative": True, "left_out": {}} | state)
        self.__post_init__()

    def _are_optimal(self, excess: Floats) -> NDArray[np.bool_]:
        """Earlier releases kept relative errors within the gap, which are now stored as 0."""
        return excess <= np.where(self.relative, OPTIMAL_GAP, 0)

    def summaries(self, chosen: NDArray[np.bool_]) -> Iterator[Summary]:
        """Each heuristic's figures on the instances that a mask chooses."""
        return (self._summary(index, chosen) for index in range(len(self.names)))

    def _summary(self, index: int, chosen: NDArray[np.bool_]) -> Summary:
        answered, total = chosen & ~np.isnan(self.excess[index]), int(chosen.sum())
        ratios, differences = answered & self.relative, answered & ~self.relative
        worst_runs = self.excess if self.worst_excess is None else self.worst_excess
        missed = chosen & ~self._are_optimal(worst_runs[index])

        def over(instances: Mask, statistic: _Statistic, figures: Floats | None) -> float | None:
            if figures is None or not instances.any():
                return None
            return float(statistic(figures[index, instances]))

        def worst_of(instances: Mask, or_else: Mask, figures: Floats | None) -> str | None:
            instances = instances if instances.any() else or_else
            if figures is None or not instances.any():
                return None
            return self.instances[np.where(instances, figures[index], -np.inf).argmax()]

        return Summary(
            name=self.names[index],
            instances=total,
            failed=total - int(answered.sum()),
            mean_excess=over(ratios, np.mean, self.excess),
            median_excess=over(ratios, np.median, self.excess),
            max_excess=over(ratios, np.max, self.excess),
            share_optimal=(total - int(missed.sum())) / total if total else None,
            mean_seconds=over(answered, np.mean, self.seconds),
            worst_instance=worst_of(ratios, differences, self.excess),
            by_difference=int((chosen & ~self.relative).sum()),
            mean_difference=over(differences, np.mean, self.excess),
            max_difference=over(differences, np.max, self.excess),
            mean_best_excess=over(ratios, np.mean, self.best_excess),
            mean_spread=over(ratios, np.mean, self.spread),
            mean_cpu_seconds=over(answered, np.mean, self.cpu_seconds),
            missed_by_difference=int((missed & ~self.relative).sum()),
            max_run_excess=over(ratios, np.max, self.worst_excess),
            max_run_difference=over(differences, np.max, self.worst_excess),
            worst_run_instance=worst_of(missed & ratios, missed & differences, self.worst_excess),
            share_optimal_runs=over(chosen, lambda each: np.nansum(each) / total, self.share_optimal_runs),
        )

    def _grouped(self, by: str, proved: bool) -> Iterator[tuple[Any, list[Summary]]]:
        chosen, values = self.proved == proved, self.groups[checked_grouping(by)]
        for value in np.unique(values[chosen]).tolist():
            yield value, list(self.summaries(chosen & (values == value)))

    def _errors(self) -> Errors:
        optima = np.where(self.relative, 1.0, 0.0 if self.reference is None else np.abs(self.reference))
        return Errors(self.excess, optima, np.where(self.relative, "", self.groups["objective"]))

    def to_dict(self) -> dict[str, Any]:
        """The JSON form. A heuristic's own figures are over the proved instances alone."""
        entries = [asdict(summary) for summary in self.summaries(self.proved)]
        for entry, unproved in zip(entries, self.summaries(~self.proved), strict=True):
            entry["failures"] = [asdict(failure) for failure in self.failures[entry["name"]]]
            entry["unproved"] = asdict(unproved) if unproved.instances else None
            entry["groups"] = {by: [] for by in GROUPINGS}
        for by in GROUPINGS:
            for value, summaries in self._grouped(by, proved=True):
                for entry, summary in zip(entries, summaries, strict=True):
                    entry["groups"][by].append({"value": value} | asdict(summary))
        proved = int(self.proved.sum())
        return {
            "instances": len(self.instances),
            "proved": proved,
            "unproved": len(self.instances) - proved,
            "left_out": {reason: list(names) for reason, names in self.left_out.items()},
            "heuristics": entries,
            "paired_tests": list(map(asdict, self.paired_tests())),
            "instances_needed": instances_needed(len(self.names)),
        }

    def paired_tests(self) -> list[PairedTest]:
        """Wilcoxon's test for each pair of heuristics, on the proved instances, with Holm's correction."""
        return paired_tests(self.names, self._errors().on(self.proved))

    def to_pandas(self) -> Any:
        """A `DataFrame` with a row for each heuristic and instance."""
        by_instance = {
            "instance": np.array(self.instances),
            **self.groups,
            "proved": self.proved,
            "relative": self.relative,
        }
        figures = {key: getattr(self, key) for key in FIGURES}
        return data_frame(
            {"heuristic": np.repeat(self.names, len(self.instances))}
            | {key.replace("-", "_"): np.tile(values, len(self.names)) for key, values in by_instance.items()}
            | {key: values.ravel() for key, values in figures.items() if values is not None}
        )

    def __repr__(self) -> str:
        means = (
            f"{row.name!r}: {'n/a' if row.mean_excess is None else f'{row.mean_excess:.3%}'}"
            for row in self.summaries(self.proved)
        )
        counts = f"{len(self.instances):,} instances, {self.proved.sum():,} proved"
        if self.left_out:
            counts += f", {sum(map(len, self.left_out.values())):,} more left out"
        return f"Comparison({counts}; mean errors {', '.join(means)})"

    def _repr_html_(self) -> str:
        return long_layout.as_html(self._long_table([]))

    def table(self, style: str = "text", by: str | Iterable[str] = (), layout: str = "long") -> str:
        """The table as "text", "csv", "markdown" or "latex". Errors are in per cent; in CSV, fractions.

        The "long" layout has a row for each heuristic, overall and then grouped `by` each grouping. As text
        it ends with the paired tests. The "paper" layout has columns for each heuristic, and a row for each
        combination of the groupings, which are by default the size and the learning rate.
        """
        checked_table(style, layout)
        groupings = [checked_grouping(name) for name in ([by] if isinstance(by, str) else by)]
        if layout == "paper":
            return "\n".join(paper_table.STYLES[style](paper_table_of(self._measured(), groupings)))
        return long_layout.written(self._long_table(groupings), style)

    def _measured(self) -> Measured:
        return Measured(
            runs=dict(zip(self.names, self.runs or (1,) * len(self.names), strict=True)),
            proved=self.proved,
            relative=self.relative,
            groups=self.groups,
            errors=self._errors(),
            summaries=self.summaries,
            has_single_runs=self.worst_excess is not None,
            remarks=left_out_notes(self.left_out),
        )

    def _long_table(self, groupings: list[str]) -> long_layout.LongTable:
        return long_layout.LongTable(
            proved=self._rows(groupings, proved=True),
            unproved=self._rows(groupings, proved=False),
            most_runs=max(self.runs, default=1),
            tests=self.paired_tests,
            remarks=left_out_notes(self.left_out),
        )

    def _rows(self, groupings: list[str], proved: bool) -> list[tuple[str, Summary]]:
        if not (self.proved == proved).any():
            return []
        rows = [("all", summary) for summary in self.summaries(self.proved == proved)]
        for by in groupings:
            prefix = {"size": "n = ", "learning-rate": "rate "}.get(by, "")
            for value, summaries in self._grouped(by, proved):
                rows += [(prefix + group_label(by, value), summary) for summary in summaries]
        return rows


def checked_table(style: str, layout: str) -> None:
    """Refuse a format or a layout that is unknown, or a pair of them that does not exist."""
    for what, word, known in (("format", style, FORMATS), ("layout", layout, LAYOUTS)):
        if word not in known:
            raise InputError(f"The {what} {quote(word)} is unknown. {suggest(word, known)}")
    if layout == "paper" and style not in paper_table.STYLES:
        raise InputError("The paper layout is for reading. For CSV, use the long layout.")
