"""How far each heuristic is from the truth: the figures, and the tables made of them."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from celadon.files.table_styles import FORMATS, Table
from celadon.model.errors import InputError, quote, suggest
from celadon.model.fields import Floats
from celadon.model.result import OPTIMAL_GAP

GROUPINGS = ("size", "learning-rate", "family")
UNPROVED_NOTE = "Without a proved optimum, against the lower bound (the true excess is at most this):"


@dataclass(frozen=True)
class Summary:
    """One heuristic on some instances. The excesses leave out its failures; `share_optimal` counts them."""

    name: str
    instances: int
    failed: int
    mean_excess: float | None
    median_excess: float | None
    max_excess: float | None
    share_optimal: float | None
    mean_seconds: float | None
    worst_instance: str | None


@dataclass(frozen=True)
class Failure:
    cause: str
    count: int
    first_instance: str


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` measured.

    Attributes
    ----------
    names, instances
        Of the heuristics and of the instances. An instance without a name goes by its line.
    excess, seconds
        Arrays by heuristic and instance. Excess is makespan / optimum - 1, or over the lower bound where
        `proved` is False; it is NaN where the heuristic failed.
    groups
        For "size", "learning-rate" and "family": each instance's value.
    failures
        For each heuristic, the causes.
    """

    names: tuple[str, ...]
    instances: tuple[str, ...] = field(repr=False)
    proved: NDArray[np.bool_] = field(repr=False)
    excess: Floats = field(repr=False)
    seconds: Floats = field(repr=False)
    groups: dict[str, NDArray[Any]] = field(repr=False)
    failures: dict[str, list[Failure]] = field(repr=False)

    def _summaries(self, chosen: NDArray[np.bool_]) -> Iterator[Summary]:
        for name, excess, seconds in zip(self.names, self.excess, self.seconds, strict=True):
            answered = np.flatnonzero(chosen & ~np.isnan(excess))
            values, total = excess[answered], int(chosen.sum())
            share = float((values <= OPTIMAL_GAP).sum() / total) if total else None
            if not len(values):
                yield Summary(name, total, total, None, None, None, share, None, None)
                continue
            middle = float(values.mean()), float(np.median(values)), float(values.max())
            worst = self.instances[answered[values.argmax()]]
            yield Summary(
                name, total, total - len(values), *middle, share, float(seconds[answered].mean()), worst
            )

    def _grouped(self, by: str, proved: bool) -> Iterator[tuple[Any, list[Summary]]]:
        chosen, values = self.proved == proved, self.groups[checked_grouping(by)]
        for value in np.unique(values[chosen]).tolist():
            yield value, list(self._summaries(chosen & (values == value)))

    def to_dict(self) -> dict[str, Any]:
        """The JSON form. A heuristic's own figures are over the proved instances alone."""
        entries = [asdict(summary) for summary in self._summaries(self.proved)]
        for entry, unproved in zip(entries, self._summaries(~self.proved), strict=True):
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
        }

    def table(self, style: str = "text", by: str | Iterable[str] = ()) -> str:
        """The table as "text", "csv", "markdown" or "latex", overall and then grouped `by` each grouping.

        Excess is in per cent, except in CSV, which holds plain fractions with every digit.
        """
        if style not in FORMATS:
            raise InputError(f"The format {quote(style)} is unknown. {suggest(style, FORMATS)}")
        groupings = [checked_grouping(name) for name in ([by] if isinstance(by, str) else by)]
        parts = {
            proved: self._rows(groupings, proved) for proved in (True, False) if (self.proved == proved).any()
        }
        if style == "csv":
            rows = [
                [
                    "optimum" if proved else "lower bound",
                    group,
                    *("" if cell is None else str(cell) for cell in asdict(summary).values()),
                ]
                for proved, part in parts.items()
                for group, summary in part
            ]
            header = ["against", "group", *Summary.__dataclass_fields__]
            return "\n".join(FORMATS[style](Table(header, rows, {0, 1, 2, len(header) - 1})))
        blocks = []
        for proved, part in parts.items():
            blocks += [] if proved else [UNPROVED_NOTE]
            blocks.append(
                "\n".join(FORMATS[style](_readable(part, proved, bool(groupings), style == "text")))
            )
        return "\n\n".join(blocks)

    def _rows(self, groupings: list[str], proved: bool) -> list[tuple[str, Summary]]:
        rows = [("all", summary) for summary in self._summaries(self.proved == proved)]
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


def checked_grouping(name: str) -> str:
    spelled = str(name).replace("_", "-")
    if spelled not in GROUPINGS:
        raise InputError(f"The grouping {quote(name)} is unknown. {suggest(name, GROUPINGS)}")
    return spelled


def _scaled(value: float | None, factor: float) -> str:
    if value is None:
        return "n/a"
    return f"{value * factor:.0f}" if 999 < value * factor < 1e7 else f"{value * factor:.3g}"


def _readable(rows: list[tuple[str, Summary]], proved: bool, grouped: bool, names_worst: bool) -> Table:
    header = [
        "group",
        "heuristic",
        "instances",
        "failed",
        "mean %",
        "median %",
        "worst %",
        "optimal %",
        "time ms",
        "worst instance",
    ]
    cells = [
        [
            group,
            row.name,
            str(row.instances),
            str(row.failed),
            *(_scaled(value, 100) for value in (row.mean_excess, row.median_excess, row.max_excess)),
            # Rounded down, so that 100 means all.
            f"{int((row.share_optimal or 0) * 1000 + 1e-9) / 10:.1f}",
            _scaled(row.mean_seconds, 1000),
            (row.worst_instance or "") if row.max_excess else "",
        ]
        for group, row in rows
    ]
    wanted = {
        "group": grouped,
        "failed": any(row.failed for _, row in rows),
        "optimal %": proved,
        "worst instance": names_worst,
    }
    kept = [column for column, title in enumerate(header) if wanted.get(title, True)]
    text_columns = {place for place, column in enumerate(kept) if column in (0, 1, len(header) - 1)}
    return Table(
        [header[column] for column in kept], [[row[column] for column in kept] for row in cells], text_columns
    )
