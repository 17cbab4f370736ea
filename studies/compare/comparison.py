"""How far each heuristic is from the truth: the figures, and the tables made of them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from celadon.files.table_styles import FORMATS, Table
from celadon.model.display import data_frame, lines_html, table_html
from celadon.model.errors import InputError, quote, suggest
from celadon.model.fields import Floats
from celadon.model.result import OPTIMAL_GAP
from celadon.studies.compare import paper_table
from celadon.studies.compare.paper_layout import paper_table_of
from celadon.studies.compare.significance import PairedTest, paired_tests
from celadon.studies.compare.summary import Summary, long_table

GROUPINGS = ("size", "learning-rate", "family", "objective", "law")
LAYOUTS = ("long", "paper")
TESTS_NOTE = "Paired Wilcoxon tests, with Holm's correction. One is better if p is below 0.05:"
DIFFERENCE_NOTE = (
    "Where the optimum is 0 or less, a relative error means nothing. Those instances are counted under "
    '"by diff.", and their differences from it are shown in place of per cents.'
)
UNPROVED_NOTE = "Without a proved optimum, against the lower bound (the true excess is at most this):"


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
        `proved` is False; it is NaN where the heuristic failed.
    runs, best_excess, spread, cpu_seconds
        How often each heuristic ran on an instance. `excess`, `seconds` (wall time) and `cpu_seconds` are
        means over those runs; `best_excess` is the least, and `spread` the standard deviation.
    relative
        False for an instance whose optimum is 0 or less. Its excess is then value - optimum.
    groups
        For "size", "learning-rate", "family", "objective" and "law": each instance's value.
    failures
        For each heuristic, the causes.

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

    def __post_init__(self) -> None:
        object.__setattr__(self, "relative", np.broadcast_to(self.relative, len(self.instances)).copy())

    def summaries(self, chosen: NDArray[np.bool_]) -> Iterator[Summary]:
        """Each heuristic's figures on the instances that a mask chooses."""

        def mean_of(figures: Floats | None, index: int, instances: NDArray[np.bool_]) -> float | None:
            return None if figures is None else _figure(np.mean, figures[index, instances])

        for index, (name, excess) in enumerate(zip(self.names, self.excess, strict=True)):
            answered, total = chosen & ~np.isnan(excess), int(chosen.sum())
            ratios, differences = excess[answered & self.relative], excess[answered & ~self.relative]
            optimal = (ratios <= OPTIMAL_GAP).sum() + (differences == 0).sum()
            ranked = np.flatnonzero(answered & (self.relative == bool(len(ratios))))
            yield Summary(
                name=name,
                instances=total,
                failed=total - int(answered.sum()),
                mean_excess=_figure(np.mean, ratios),
                median_excess=_figure(np.median, ratios),
                max_excess=_figure(np.max, ratios),
                share_optimal=float(optimal / total) if total else None,
                mean_seconds=mean_of(self.seconds, index, answered),
                worst_instance=self.instances[ranked[excess[ranked].argmax()]] if len(ranked) else None,
                by_difference=int((chosen & ~self.relative).sum()),
                mean_difference=_figure(np.mean, differences),
                max_difference=_figure(np.max, differences),
                mean_best_excess=mean_of(self.best_excess, index, answered & self.relative),
                mean_spread=mean_of(self.spread, index, answered & self.relative),
                mean_cpu_seconds=mean_of(self.cpu_seconds, index, answered),
            )

    def _grouped(self, by: str, proved: bool) -> Iterator[tuple[Any, list[Summary]]]:
        chosen, values = self.proved == proved, self.groups[checked_grouping(by)]
        for value in np.unique(values[chosen]).tolist():
            yield value, list(self.summaries(chosen & (values == value)))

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
            "heuristics": entries,
            "paired_tests": list(map(asdict, self.paired_tests())),
        }

    def paired_tests(self) -> list[PairedTest]:
        """Wilcoxon's test for each pair of heuristics, on the proved instances, with Holm's correction."""
        return paired_tests(self.names, self.excess[:, self.proved])

    def to_pandas(self) -> Any:
        """A `DataFrame` with a row for each heuristic and instance."""
        by_instance = {
            "instance": np.array(self.instances),
            **self.groups,
            "proved": self.proved,
            "relative": self.relative,
        }
        figures = {
            key: getattr(self, key) for key in ("excess", "best_excess", "spread", "seconds", "cpu_seconds")
        }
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
        return f"Comparison({counts}; mean errors {', '.join(means)})"

    def _repr_html_(self) -> str:
        blocks = self._blocks([], {"group"}, with_tests=True)
        return "".join(
            lines_html([block]) if isinstance(block, str) else table_html(block.header, block.rows)
            for block in blocks
        )

    def table(self, style: str = "text", by: str | Iterable[str] = (), layout: str = "long") -> str:
        """The table as "text", "csv", "markdown" or "latex". Errors are in per cent; in CSV, fractions.

        The "long" layout has a row for each heuristic, overall and then grouped `by` each grouping. As text
        it ends with the paired tests. The "paper" layout has columns for each heuristic, and a row for each
        combination of the groupings, which are by default the size and the learning rate.
        """
        checked_table(style, layout)
        groupings = [checked_grouping(name) for name in ([by] if isinstance(by, str) else by)]
        if layout == "paper":
            return "\n".join(paper_table.STYLES[style](paper_table_of(self, groupings)))
        if style == "csv":
            rows = [
                [against, group, *("" if cell is None else str(cell) for cell in asdict(summary).values())]
                for proved, against in ((True, "optimum"), (False, "lower bound"))
                for group, summary in self._rows(groupings, proved)
            ]
            header = ["against", "group", *Summary.__dataclass_fields__]
            return "\n".join(FORMATS[style](Table(header, rows, {0, 1, 2, header.index("worst_instance")})))
        left_out = {*["group"] * (not groupings), *["worst instance"] * (style != "text")}
        blocks = self._blocks(groupings, left_out, with_tests=style == "text")
        return "\n\n".join(
            block if isinstance(block, str) else "\n".join(FORMATS[style](block)) for block in blocks
        )

    def _blocks(self, groupings: list[str], left_out: set[str], with_tests: bool) -> Iterator[Table | str]:
        if max(self.runs, default=1) == 1:
            left_out = left_out | {"best run %", "s.d. %"}
        if self.proved.any():
            yield long_table(self._rows(groupings, proved=True), left_out)
        if not self.proved.all():
            yield from (
                UNPROVED_NOTE,
                long_table(self._rows(groupings, proved=False), left_out | {"optimal %"}),
            )
        if not self.relative.all():
            yield DIFFERENCE_NOTE
        if with_tests and len(self.names) > 1 and self.proved.any():
            rows = [
                [
                    test.first,
                    test.second,
                    *map(str, (test.wins, test.ties, test.losses)),
                    f"{test.adjusted_p_value:.2g}",
                    test.better or "",
                ]
                for test in self.paired_tests()
            ]
            yield from (
                TESTS_NOTE,
                Table(["first", "second", "wins", "ties", "losses", "p", "better"], rows, {0, 1, 6}),
            )

    def _rows(self, groupings: list[str], proved: bool) -> list[tuple[str, Summary]]:
        if not (self.proved == proved).any():
            return []
        rows = [("all", summary) for summary in self.summaries(self.proved == proved)]
        for by in groupings:
            for value, summaries in self._grouped(by, proved):
                label = (
                    f"n = {value}"
                    if by == "size"
                    else f"rate {100 * value:.4g}%"
                    if by == "learning-rate"
                    else value
                )
                rows += [(label, summary) for summary in summaries]
        return rows


def _figure(statistic: Callable[[Floats], Any], values: Floats) -> float | None:
    return float(statistic(values)) if len(values) else None


def checked_table(style: str, layout: str) -> None:
    for what, word, known in (("format", style, FORMATS), ("layout", layout, LAYOUTS)):
        if word not in known:
            raise InputError(f"The {what} {quote(word)} is unknown. {suggest(word, known)}")
    if layout == "paper" and style not in paper_table.STYLES:
        raise InputError("The paper layout is for reading. For CSV, use the long layout.")


def checked_grouping(name: str) -> str:
    spelled = str(name).replace("_", "-")
    if spelled not in GROUPINGS:
        raise InputError(f"The grouping {quote(name)} is unknown. {suggest(name, GROUPINGS)}")
    return spelled
