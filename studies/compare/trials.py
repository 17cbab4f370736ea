"""`compare`: run heuristics on the instances of a truth file."""

import math
import os
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from celadon.files import records
from celadon.files.text import Source, label_of
from celadon.model.answer.result import Result
from celadon.model.answer.stored import is_result
from celadon.model.errors import CheckError, InputError, quote, warn
from celadon.model.numbers.numerals import checked_count
from celadon.model.problem.instance import Instance
from celadon.runtime.plugins import is_plugin
from celadon.runtime.run import checked_positive
from celadon.studies.compare.comparison import Comparison
from celadon.studies.compare.entrants import (
    DEFAULT_HEURISTICS,
    Heuristics,
    default_heuristics,
    entrants_from,
)
from celadon.studies.compare.left_out import left_out_notes, reason_to_leave_out
from celadon.studies.compare.measuring import Row, Show, measure
from celadon.studies.compare.running import Runner
from celadon.studies.truth.sweep import truth
from celadon.studies.truth.truth_file import key_of, rank_of


class InterruptedComparison(KeyboardInterrupt):
    """Ctrl-C during `compare`. `comparison` is of the instances that every heuristic had finished."""

    def __init__(self, comparison: Comparison) -> None:
        super().__init__(comparison)
        self.comparison = comparison


def compare(
    source: Source | Iterable[Result] | Iterable[Instance],
    heuristics: Heuristics = DEFAULT_HEURISTICS,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Show | None = None,
    repeats: int = 1,
    seed: int = 0,
    heuristic_time_limit: float | None = None,
) -> Comparison:
    """Measure heuristics against proved optima.

    Parameters
    ----------
    source
        A truth file or results; or a set of instances, which is solved first and then forgotten.
    heuristics
        Names of built-in rules, "file.py:name", "LABEL=file.py:name" or functions; or a dict that labels
        them. By default, the rules that suit the instances. One with an argument `rng` gets a NumPy
        generator.
    time_limit
        For solving a set first, as in `truth`.
    workers
        Processes, for solving a set first and for the heuristics. By default these run one at a time.
    progress
        Called with the activity, how many are done, and how many are due (0 if unknown).
    repeats, seed
        How often a heuristic that takes `rng` runs on each instance. The same seed gives the same errors.
    heuristic_time_limit
        Seconds for one run. A run that is stopped, or that crashes its process, fails on that instance.

    Raises
    ------
    CheckError
        If a heuristic beats a recorded optimum or lower bound, which shows that the truth is wrong.
    KeyboardInterrupt
        On Ctrl-C. If some instances are finished, its attribute `comparison` has them.

    Notes
    -----
    An infeasible order is a failure. No heuristic runs on an instance that is not known to have a feasible
    schedule, or that has no bound: the comparison lists those as `left_out`.

    A heuristic from a file runs in a worker process. A function runs in this one, unless it has a time limit,
    or results are compared on `workers`. It is then copied, and what it changes is not seen here.

    Examples
    --------
    >>> from celadon import generate, solve
    >>> results = [solve(instance) for instance in generate("unit", 8, learning_rate=0.5, count=5)]
    >>> compare(results, ["agl1"]).to_dict()["heuristics"][0]["share_optimal"]
    1.0
    """
    given = None if heuristics is DEFAULT_HEURISTICS else entrants_from(heuristics)
    repeats, seed = checked_count(repeats, "The number of repeats"), checked_count(seed, "The seed", least=0)
    limit = checked_positive(
        heuristic_time_limit, "The heuristics' time limit", "Give a number of seconds above 0."
    )
    workers = None if workers is None else checked_count(workers, "The number of workers")
    show = progress or (lambda *_: None)
    rows, was_solved = _truth_from(source, time_limit, workers, show)
    rows, left_out = _sorted_out(rows)
    instances = [row.result.instance for row in rows]
    entrants = given or entrants_from(default_heuristics(instances))
    if repeats > 1 and not any(entrant.is_randomised for entrant in entrants):
        warn("No heuristic takes an argument rng, so each runs once on each instance, whatever the repeats.")
    files = [each.source for each in entrants if isinstance(each.source, str)]
    are_named = len(files) == len(entrants)
    is_spread = workers is not None and (are_named or not was_solved)
    is_apart = limit < math.inf or is_spread or (are_named and any(map(is_plugin, files)))
    runner = Runner(entrants, instances, seed, limit, (workers or 1) if is_apart else None)
    measured, is_interrupted = measure(rows, runner, repeats, show)
    comparison = replace(measured, left_out=left_out)
    if is_interrupted:
        raise InterruptedComparison(comparison)
    return comparison


def _sorted_out(rows: list[Row]) -> tuple[list[Row], dict[str, tuple[str, ...]]]:
    """The rows on which heuristics can be measured; and the labels of the others, by the reason."""
    kept, left_out = [], defaultdict(list)
    for row in rows:
        if (reason := reason_to_leave_out(row.result)) is None:
            kept.append(row)
        else:
            left_out[reason].append(row.label)
    if not kept:
        raise InputError(
            f"There is nothing to compare on. {left_out_notes(left_out)[0]} "
            "Loosen the constraints, or run `celadon truth` for longer."
        )
    return kept, {reason: tuple(labels) for reason, labels in left_out.items()}


def _truth_from(
    source: Source | Iterable[Any], time_limit: float | None, workers: int | None, show: Show
) -> tuple[list[Row], bool]:
    """The results, and whether they had to be solved for."""
    entries = _entries(source)
    if (first := next(entries, None)) is None:
        raise InputError("There is nothing to compare on. Give at least one instance.")
    entries = chain([first], entries)
    if isinstance(first[1], Result):
        if time_limit is not None:
            raise InputError(
                "--time-limit is for solving a set first, but these are results. "
                "Leave it out, or give --heuristic-time-limit."
            )
        return _best_rows(entries), False
    with tempfile.TemporaryDirectory() as folder:
        solved = Path(folder, "truth.jsonl")
        instances = [_placed(place, entry) for place, entry in entries]
        tick = partial(show, "solved")
        sweep = truth(instances, solved, time_limit=time_limit, workers=workers, progress=tick)
        if sweep.failures:
            raise CheckError(
                f"{len(sweep.failures):,} instances could not be solved. The first is {sweep.failures[0]}"
            )
        places = {instance: place for place, instance in enumerate(instances)}
        return sorted(_best_rows(_entries(solved)), key=lambda row: places[row.result.instance]), True


def _placed(place: str, entry: Result | Instance) -> Instance:
    """Results come back in any order, so an instance without a name takes its place as one."""
    instance = entry.instance if isinstance(entry, Result) else entry
    return instance if instance.name else Instance.from_dict(instance.to_dict() | {"name": place})


def _entries(source: Source | Iterable[Any]) -> Iterator[tuple[str, Result | Instance]]:
    if not isinstance(source, str | os.PathLike):
        for number, entry in enumerate(source, start=1):
            if not isinstance(entry, Result | Instance):
                raise InputError(f"Entry {number} is {quote(entry)}. Give results or instances.")
            yield f"entry {number}", entry
        return
    for place, record in records.read_records(source):
        with records.at(place):
            entry = Result.from_dict(record) if is_result(record) else Instance.from_dict(record)
        yield place.removeprefix(f"{label_of(source)}, "), entry


def _best_rows(entries: Iterable[tuple[str, Result | Instance]]) -> list[Row]:
    rows: dict[bytes, Row] = {}
    repeats = 0
    for place, result in entries:
        if not isinstance(result, Result):
            raise InputError(
                f"At {place} an instance stands among results. Solve the whole set with `celadon truth`."
            )
        key = key_of(result.instance.to_json())
        repeats += key in rows
        if key not in rows or rank_of(result) < rank_of(rows[key].result):
            rows[key] = Row(result.instance.name or place, replace(result, certificate=None))
    if repeats:
        warn(f"Each instance counts once, so {repeats:,} of the rows are left out as repeats.")
    return list(rows.values())
