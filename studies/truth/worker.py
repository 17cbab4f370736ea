"""Solving one instance of a sweep, in a worker process here or on a cluster. Tasks and answers are text."""

import os
import queue
import threading
import time
import warnings
from typing import Any, NamedTuple

from celadon.exact import solving
from celadon.exact.bounded.search import KERNELS
from celadon.exact.dp import subsets
from celadon.model.errors import CeladonWarning, TooLargeError, printable
from celadon.model.instance import Instance
from celadon.model.strict_json import loads
from celadon.runtime.compiler import load_kernels
from celadon.runtime.machine import GIB
from celadon.runtime.plugins import describe_failure
from celadon.studies.truth.truth_file import row_of


class Task(NamedTuple):
    label: str
    instance: str  # JSON


class Answer(NamedTuple):
    """Of the kind "optimal" or "feasible" with a result's line, or "too-large" or "failed" with a cause."""

    kind: str
    text: str


def answer_for(instance_json: str, settings: dict[str, Any]) -> Answer:
    """`settings` are arguments of `solve`; the memory limit is this worker's share."""
    try:
        warnings.simplefilter("ignore", CeladonWarning)  # said once already, when the set was read
        instance, method = Instance.from_dict(loads(instance_json)), settings["method"]
        own_limit = settings["memory_limit"] if settings["has_own_limit"] else None
        run = solving.new_run(instance, workers=settings["workers"], memory_limit=own_limit)
        run.memory_share = settings["memory_limit"] * GIB
        first_method = solving.choose_method(run) if method == "auto" else method
        if first_method == "bounded":
            for module in KERNELS:  # compiling must not eat the first instance's time
                load_kernels(module, run)
        elif first_method == "dp" and subsets.table_bits(instance) > subsets.SMALL_BITS:
            load_kernels(
                subsets.KERNELS, run
            )  # always, so that the last bit never depends on what came before
        run.started, run.time_limit = time.perf_counter(), settings["time_limit"]
        result = solving.execute(run, method, {}, settings["certificate"])
        return Answer(result.status, row_of(result, settings["time_limit"]))
    except Exception as error:
        return Answer(
            "too-large" if isinstance(error, TooLargeError | MemoryError) else "failed",
            describe_failure(error),
        )


def serve(settings: dict[str, Any]) -> None:
    """Answer each line of standard input. Its end means that the parent is gone, so leave at once."""
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)  # whatever a solver prints must not pass for an answer
    # On Windows, loading a DLL such as SciPy's deadlocks while a thread reads descriptor 0 (numpy#24290).
    lines = os.fdopen(os.dup(0), encoding="utf-8")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    tasks: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in lines:
            tasks.put(line)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        answer = answer_for(tasks.get(), settings)
        try:
            answers.write(f"{answer.kind} {printable(answer.text)}\n")
            answers.flush()
        except BrokenPipeError:
            os._exit(0)
