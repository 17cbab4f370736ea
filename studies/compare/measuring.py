"""Running each heuristic on each instance, and gathering the figures into a `Comparison`."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import product
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

from celadon.model.answer.result import Result
from celadon.model.answer.scores import violations
from celadon.model.errors import CeladonError
from celadon.model.problem.instance import Instance
from celadon.model.problem.traits import traits_of
from celadon.runtime.plugins import describe_failure
from celadon.studies.compare.comparison import FIGURES, Comparison, Failure
from celadon.studies.compare.entrants import Outcome
from celadon.studies.compare.excess import answer_to, check_truth, excess_of, has_ratio, reference_value
from celadon.studies.compare.groups import GROUPINGS, groups_of
from celadon.studies.compare.running import Runner, Task

Show = Callable[[str, int, int], None]

_MOST_CAUSES = 20


class Row(NamedTuple):
    label: str
    result: Result


class Measurement(NamedTuple):
    """Of the instances that every heuristic had finished."""

    comparison: Comparison
    is_interrupted: bool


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
    constraint: str | None = None  # if it failed by an infeasible order: the first that this breaks


def measure(rows: list[Row], runner: Runner, repeats: int, show: Show) -> Measurement:
    """Run the heuristics. Ctrl-C is passed on only if no instance is finished."""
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
            return Measurement(so_far, is_interrupted=True)
        raise
    return Measurement(_comparison(rows, attempts, runner, counts), is_interrupted=False)


def _attempt(name: str, row: Row, runs: list[Outcome]) -> _Attempt:
    if failures := [run.failure for run in runs if run.failure]:
        return _Attempt(failure=failures[0])
    instance, orders = row.result.instance, [np.array(run.order) for run in runs]
    try:
        if broken := next(filter(None, (violations(instance, order) for order in orders)), None):
            failure = f"Its order is infeasible: {'; '.join(broken)}."
            return _Attempt(failure=failure, constraint=_constraint_in(broken[0], instance))
        answers = [answer_to(row.result, order) for order in orders]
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


def _constraint_in(violation: str, instance: Instance) -> str:
    """The constraint that a violation speaks of, without the jobs and times of this one instance."""
    typed = (text for text in instance.subject_to if violation.startswith(f"{text} does not hold"))
    return next(typed, "deadlines" if "after its deadline" in violation else "precedences")


def _comparison(
    rows: list[Row], attempts: dict[tuple[int, int], _Attempt], runner: Runner, counts: list[int]
) -> Comparison:
    """Of the instances that every heuristic has finished."""
    names, entrants = tuple(entrant.name for entrant in runner.entrants), range(len(counts))
    finished = [row for row in range(len(rows)) if all((row, entrant) in attempts for entrant in entrants)]
    labels, results = tuple(rows[row].label for row in finished), [rows[row].result for row in finished]
    by_heuristic = [[attempts[row, entrant] for row in finished] for entrant in entrants]
    groups = [groups_of(result.instance) for result in results]
    arrays = {
        key: np.array([[getattr(each, key) for each in own] for own in by_heuristic]) for key in FIGURES
    }
    return Comparison(
        names=names,
        instances=labels,
        proved=np.array([result.status == "optimal" for result in results]),
        relative=np.array(list(map(has_ratio, results))),
        reference=np.array(list(map(reference_value, results))),
        groups={by: np.array([each[by] for each in groups]) for by in GROUPINGS},
        failures={name: _failures(labels, each) for name, each in zip(names, by_heuristic, strict=True)},
        runs=tuple(counts),
        is_papers_problem=all(traits_of(each.instance).is_common_time_makespan for each in results),
        left_out={},
        **arrays,
    )


def _failures(labels: Iterable[str], attempts: Iterable[_Attempt]) -> list[Failure]:
    """The commonest cause first. Orders that break the same constraint have the words of the first."""
    failures: dict[str, Failure] = {}
    for label, attempt in zip(labels, attempts, strict=True):
        if (cause := attempt.failure) is None:
            continue
        key = attempt.constraint or cause
        if key not in failures and len(failures) >= _MOST_CAUSES:
            key = cause = "other causes"
        so_far = failures.get(key, Failure(cause, 0, label))
        failures[key] = replace(so_far, count=so_far.count + 1)
    return sorted(failures.values(), key=lambda failure: -failure.count)
