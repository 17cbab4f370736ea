"""`compare`: run heuristics on the instances of a truth file."""

import math
import os
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, product
from pathlib import Path
from statistics import fmean, stdev
from typing import Any, NamedTuple

import numpy as np

from celadon.files import records
from celadon.files.text import Source, label_of
from celadon.model.answer.result import Result
from celadon.model.answer.stored import is_result
from celadon.model.errors import CeladonError, CheckError, InputError, quote, warn
from celadon.model.numbers.numerals import checked_count
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of
from celadon.runtime.plugins import describe_failure, is_plugin
from celadon.runtime.run import checked_positive
from celadon.studies.compare.comparison import FIGURES, GROUPINGS, Comparison, Failure
from celadon.studies.compare.entrants import (
    DEFAULT_HEURISTICS,
    Heuristics,
    Outcome,
    default_heuristics,
    entrants_from,
)
from celadon.studies.compare.excess import answer_to, check_truth, excess_of, has_ratio, reference_value
from celadon.studies.compare.running import Runner, Task
from celadon.studies.truth.sweep import truth
from celadon.studies.truth.truth_file import key_of, rank_of

Show = Callable[[str, int, int], None]

_MOST_CAUSES = 20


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
    instances = [row.result.instance for row in rows]
    entrants = given or entrants_from(default_heuristics(instances))
    if repeats > 1 and not any(entrant.is_randomised for entrant in entrants):
        warn("No heuristic takes an argument rng, so each runs once on each instance, whatever the repeats.")
    files = [each.source for each in entrants if isinstance(each.source, str)]
    are_named = len(files) == len(entrants)
    is_spread = workers is not None and (are_named or not was_solved)
    is_apart = limit < math.inf or is_spread or (are_named and any(map(is_plugin, files)))
    runner = Runner(entrants, instances, seed, limit, (workers or 1) if is_apart else None)
    return _measure(rows, runner, repeats, show)


class _Row(NamedTuple):
    label: str
    result: Result


def _truth_from(
    source: Source | Iterable[Any], time_limit: float | None, workers: int | None, show: Show
) -> tuple[list[_Row], bool]:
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


def _best_rows(entries: Iterable[tuple[str, Result | Instance]]) -> list[_Row]:
    rows: dict[bytes, _Row] = {}
    repeats = 0
    for place, result in entries:
        if not isinstance(result, Result):
            raise InputError(
                f"At {place} an instance stands among results. Solve the whole set with `celadon truth`."
            )
        key = key_of(result.instance.to_json())
        repeats += key in rows
        if key not in rows or rank_of(result) < rank_of(rows[key].result):
            rows[key] = _Row(result.instance.name or place, replace(result, certificate=None))
    if repeats:
        warn(f"Each instance counts once, so {repeats:,} of the rows are left out as repeats.")
    return list(rows.values())


class _Attempt(NamedTuple):
    """One heuristic on one instance, over its runs. The numbers are NaN if any of them failed."""

    excess: float = math.nan
    best_excess: float = math.nan
    worst_excess: float = math.nan
    share_optimal_runs: float = math.nan
    spread: float = math.nan
    seconds: float = math.nan
    cpu_seconds: float = math.nan
    failure: str | None = None


def _measure(rows: list[_Row], runner: Runner, repeats: int, show: Show) -> Comparison:
    counts = [repeats if entrant.is_randomised else 1 for entrant in runner.entrants]
    # Both are by instance and heuristic, and the runs then by repeat.
    runs: dict[tuple[int, int], dict[int, Outcome]] = defaultdict(dict)
    attempts: dict[tuple[int, int], _Attempt] = {}

    def tasks() -> Iterator[Task]:
        """A failure spares the other runs, since a hang would cost its time limit in each."""
        for row, entrant in product(range(len(rows)), range(len(counts))):
            for repeat in range(counts[entrant]):
                if (row, entrant) not in attempts:
                    yield Task(row, entrant, repeat)

    try:
        with closing(runner.outcomes(tasks())) as outcomes:
            for task, outcome in outcomes:
                runs[place := task[:2]][task.repeat] = outcome
                if place not in attempts and (outcome.failure or len(runs[place]) == counts[task.entrant]):
                    in_turn = [each for _, each in sorted(runs.pop(place).items())]
                    name = runner.entrants[task.entrant].name
                    attempts[place] = _attempt(name, rows[task.instance], in_turn)
                    show("compared", len(attempts) // len(counts), len(rows))
    except KeyboardInterrupt:
        if (so_far := _comparison(rows, attempts, runner, counts)).instances:
            raise InterruptedComparison(so_far) from None
        raise
    return _comparison(rows, attempts, runner, counts)


def _attempt(name: str, row: _Row, runs: list[Outcome]) -> _Attempt:
    if failures := [run.failure for run in runs if run.failure]:
        return _Attempt(failure=failures[0])
    try:
        answers = [answer_to(row.result, np.array(run.order)) for run in runs]
    except CeladonError as error:
        return _Attempt(failure=describe_failure(error))
    for answer in answers:
        check_truth(row.result, answer, name, row.label)
    excesses = [excess_of(answer, row.result) for answer in answers]
    return _Attempt(
        excess=fmean(excesses),
        best_excess=min(excesses),
        worst_excess=max(excesses),
        share_optimal_runs=excesses.count(0) / len(runs),
        spread=stdev(excesses) if len(runs) > 1 else 0.0,
        seconds=fmean(run.seconds for run in runs),
        cpu_seconds=fmean(run.cpu_seconds for run in runs),
    )


def _groups_of(instance: Instance) -> tuple[int, float, str, str, str]:
    """In the order of GROUPINGS."""
    law = ", ".join([instance.law, *problem_of(instance).shared_parameters])
    learning_rate = float(f"{instance.learning_rate:.4g}")
    return len(instance), learning_rate, instance.family or "none", instance.objective, law


def _comparison(
    rows: list[_Row], attempts: dict[tuple[int, int], _Attempt], runner: Runner, counts: list[int]
) -> Comparison:
    """Of the instances that every heuristic has finished."""
    names, entrants = tuple(entrant.name for entrant in runner.entrants), range(len(counts))
    finished = [row for row in range(len(rows)) if all((row, entrant) in attempts for entrant in entrants)]
    labels, results = tuple(rows[row].label for row in finished), [rows[row].result for row in finished]
    by_heuristic = [[attempts[row, entrant] for row in finished] for entrant in entrants]
    by_grouping = zip(*(_groups_of(result.instance) for result in results), strict=True)
    arrays = {
        key: np.array([[getattr(each, key) for each in own] for own in by_heuristic]) for key in FIGURES
    }
    return Comparison(
        names=names,
        instances=labels,
        proved=np.array([result.status == "optimal" for result in results]),
        relative=np.array(list(map(has_ratio, results))),
        reference=np.array(list(map(reference_value, results))),
        groups={name: np.array(values) for name, values in zip(GROUPINGS, by_grouping, strict=False)},
        failures={name: _failures(labels, each) for name, each in zip(names, by_heuristic, strict=True)},
        runs=tuple(counts),
        is_papers_problem=all(traits_of(each.instance).is_common_time_makespan for each in results),
        **arrays,
    )


def _failures(labels: Iterable[str], attempts: Iterable[_Attempt]) -> list[Failure]:
    """The commonest cause first."""
    labels_by_cause: dict[str, list[str]] = {}
    for label, attempt in zip(labels, attempts, strict=True):
        if (cause := attempt.failure) is not None:
            has_room = cause in labels_by_cause or len(labels_by_cause) < _MOST_CAUSES
            labels_by_cause.setdefault(cause if has_room else "other causes", []).append(label)
    failures = [Failure(cause, len(failed), failed[0]) for cause, failed in labels_by_cause.items()]
    return sorted(failures, key=lambda failure: -failure.count)
