"""Solving one instance of a sweep, in a worker process here or on a cluster. Tasks and answers are text."""

import os
import queue
import sys
import threading
import warnings
from typing import Any, NamedTuple

from celadon.exact import dp, solving
from celadon.exact.bounded.search import DEFAULT_MEMORY, KERNELS
from celadon.model.compiler import load_kernels
from celadon.model.errors import CeladonWarning, TooLargeError, printable
from celadon.model.files.strict_json import loads
from celadon.model.instance import Instance
from celadon.model.machine import GIB
from celadon.model.plugins import describe_failure
from celadon.studies.truth_file import row_of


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
        instance, settings = Instance.from_dict(loads(instance_json)), dict(settings)
        run = solving.new_run(instance, memory_limit=settings["memory_limit"])
        if settings["method"] == "auto":
            settings["method"] = solving.choose_method(run)
        if settings["method"] == "bounded":
            if not settings.pop("has_own_limit"):
                settings["memory_limit"] = min(settings["memory_limit"], DEFAULT_MEMORY / GIB)
            for module in KERNELS:  # compiling must not eat the first instance's time
                load_kernels(module, run)
        elif settings["method"] == "dp" and dp.table_bits(instance) > dp.SMALL_BITS:
            load_kernels(dp.KERNELS, run)  # always, so that the last bit never depends on what came before
        settings.pop("has_own_limit", None)
        result = solving.solve(instance, **settings)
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
    tasks: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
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
