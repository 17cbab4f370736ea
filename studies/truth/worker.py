"""Solving one instance of a sweep, in a worker process here or on a cluster. Tasks and answers are text."""

import math
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from celadon.exact.bounded.search import kernels_for
from celadon.exact.dp import depth_first_kernel, labels, subsets
from celadon.exact.options import Options
from celadon.exact.planning import bounded_suits, plan_for
from celadon.exact.solving import solve_with
from celadon.heuristics.local_search import any_objective
from celadon.model.errors import CeladonWarning, TooLargeError
from celadon.model.numbers.strict_json import loads
from celadon.model.problem.instance import Instance
from celadon.runtime.compiler import load_kernels
from celadon.runtime.plugins import describe_failure
from celadon.runtime.workers import Death, Pool
from celadon.studies.truth.truth_file import row_of


class Task(NamedTuple):
    label: str
    instance: str  # JSON


class Answer(NamedTuple):
    """Of the kind "optimal" or "feasible" with a result's line, or "too-large" or "failed" with a cause."""

    kind: str
    text: str


def _load_kernels(instance: Instance, options: Options) -> None:
    """Before the clock starts, as compiling must not eat the first instance's time."""
    run = replace(options, time_limit=math.inf).new_run(instance)
    method = plan_for(run, options.method).method.name
    if method == "bounded" or (options.certificate and bounded_suits(run)):
        for module in kernels_for(instance):
            load_kernels(module, run)
    if method == "dp" and not run.traits.is_default_makespan:
        for module in (any_objective.KERNELS, labels.KERNELS):
            load_kernels(module, run)
    elif method == "depth-first":
        for module in (any_objective.KERNELS, depth_first_kernel.__name__):
            load_kernels(module, run)
    elif method == "dp" and subsets.table_bits(instance) > subsets.SMALL_BITS:
        load_kernels(subsets.KERNELS, run)  # always, so that the last bit never depends on what came before


def answer_for(instance_json: str, options: Options) -> Answer:
    try:
        warnings.simplefilter("ignore", CeladonWarning)  # said once already, when the set was read
        instance = Instance.from_dict(loads(instance_json))
        _load_kernels(instance, options)
        result = solve_with(instance, options)
        return Answer(result.status, row_of(result, options.seconds))
    except Exception as error:
        return Answer(
            "too-large" if isinstance(error, TooLargeError | MemoryError) else "failed",
            describe_failure(error),
        )


def answerer(setup: dict[str, Any]) -> Callable[[str], str]:
    options = Options(**setup)
    return lambda line: " ".join(answer_for(line, options))


def solve_here(
    tasks: Iterator[Task], options: Options, workers: int
) -> Generator[tuple[Task, Answer], None, None]:
    pool = Pool[Task](f"{__name__}:answerer", asdict(options), lambda task: task.instance, workers)
    with closing(pool.answers(tasks)) as answers:
        for task, line in answers:
            if isinstance(line, Death):
                yield (
                    task,
                    Answer(
                        "failed", f"Its worker died {line.words}. If memory ran out, use fewer --workers."
                    ),
                )
            else:
                yield task, Answer(*line.split(" ", 1))
