"""Solving one instance of a sweep, in a worker process here or on a cluster."""

import json
import math
import warnings
from collections.abc import Callable, Generator, Iterator
from dataclasses import asdict, replace
from typing import NamedTuple

from celadon.exact.bounded.search import kernels_for
from celadon.exact.dp import labels_kernel, subsets
from celadon.exact.general import layers_kernel, outlook_kernel
from celadon.exact.options import Options
from celadon.exact.planning import bounded_suits, plan_for
from celadon.exact.solving import solve_with
from celadon.heuristics.local_search import any_objective_kernel, general_kernel, makespan_kernel
from celadon.model.errors import CeladonWarning, TooLargeError, printable
from celadon.model.numbers.strict_json import loads
from celadon.model.problem.instance import Instance
from celadon.model.problem.traits import traits_of
from celadon.runtime.children import Death, Role
from celadon.runtime.compiler import load_kernels
from celadon.runtime.plugins import describe_failure
from celadon.runtime.workers import Pool
from celadon.studies.truth.truth_file import row_of


class Task(NamedTuple):
    label: str
    instance: str  # JSON


class Answer(NamedTuple):
    """Of a result's status with its line; or of the kind "too-large" or "failed" with a cause."""

    kind: str
    text: str


def descent_kernel(instance: Instance) -> str:
    """The name of the module of kernels that local search needs for an instance."""
    traits = traits_of(instance)
    if traits.is_plain_makespan:
        return makespan_kernel.__name__
    return (any_objective_kernel if traits.problem.is_basic else general_kernel).__name__


def _load_kernels(instance: Instance, options: Options) -> None:
    """Load what the method needs before the clock starts, as compiling must not eat an instance's time."""
    run = replace(options, time_limit=math.inf).new_run(instance)
    method = plan_for(run, options.method).method.name
    modules = []
    if method == "bounded" or (options.certificate and bounded_suits(run)):
        modules += kernels_for(instance)
    descent = descent_kernel(instance)
    if method == "local-search":
        modules += [descent]
    elif method == "depth-first" or (method == "dp" and not run.traits.is_one_time_and_cost):
        modules += [descent, layers_kernel.__name__, outlook_kernel.__name__]
    elif method == "dp" and not run.traits.is_default_makespan:
        modules += [descent, labels_kernel.__name__]
    elif method == "dp" and subsets.table_bits(instance) > subsets.SMALL_BITS:
        modules += [subsets.KERNELS]  # always, so that the last bit never depends on what came before
    for module in modules:
        load_kernels(module, run)


def answer_for(instance_json: str, options: Options) -> Answer:
    """Solve one instance. An exception becomes an answer too."""
    try:
        warnings.simplefilter("ignore", CeladonWarning)  # said once already, when the set was read
        instance = Instance.from_dict(loads(instance_json))
        _load_kernels(instance, options)
        result = solve_with(instance, options)
        return Answer(result.status, row_of(result, options.seconds))
    except Exception as error:
        kind = "too-large" if isinstance(error, TooLargeError | MemoryError) else "failed"
        return Answer(kind, describe_failure(error))


def _answerer(options_json: str) -> Callable[[str], Answer]:
    options = Options(**json.loads(options_json))

    def on_one_line(instance_json: str) -> Answer:
        kind, text = answer_for(instance_json, options)
        return Answer(kind, printable(text))

    return on_one_line


def _at_death(death: Death) -> Answer:
    return Answer("failed", f"Its worker died {death.words}. If memory ran out, use fewer --workers.")


def solve_here(
    tasks: Iterator[Task], options: Options, workers: int
) -> Generator[tuple[Task, Answer], None, None]:
    """Solve the tasks on this machine's workers, and yield each with its answer as it comes."""
    role = Role(f"{__name__}:_answerer", json.dumps(asdict(options)))  # a pickle may name the caller's script
    return Pool[Task, Answer](role, lambda task: task.instance, _at_death, workers).answers(tasks)
