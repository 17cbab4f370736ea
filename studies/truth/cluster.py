"""The same sweep on a Dask cluster. Its workers need Celadon installed; they share no files with us."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from importlib import metadata
from itertools import islice
from typing import Any

from celadon.exact.options import Options
from celadon.model.errors import InputError, SolverError, quote, warn
from celadon.runtime.machine import free_memory
from celadon.studies.truth.worker import Answer, Task, answer_for

_CONNECT_SECONDS = 15
_TASKS_PER_THREAD = 3
_SAME_VERSION = "Install the same version on every machine, and restart Dask there."


@cache
def _version() -> str:
    return metadata.version("celadon")


def _require_same_version(client: Any) -> None:
    """Another version would fail on every task, or put results of another make into the file."""

    def installed() -> str:  # nested, so that it travels as code and runs where Celadon is missing
        from importlib import metadata

        try:
            return f"Celadon {metadata.version('celadon')}"
        except metadata.PackageNotFoundError:
            return "no Celadon"

    found = {"The scheduler": client.run_on_scheduler(installed)}
    found |= {f"The worker {address}": theirs for address, theirs in client.run(installed).items()}
    for machine, theirs in found.items():
        if theirs != installed():
            raise SolverError(f"{machine} has {theirs}, and this is {installed()}. {_SAME_VERSION}")


def _remote_answer(instance_json: str, options: Options, version: str) -> Answer:
    from distributed import get_worker

    if version != (installed := _version()):  # it joined after the run began
        return Answer("failed", f"Its worker has Celadon {installed}, and not {version}. {_SAME_VERSION}")
    worker = get_worker()
    memory = 0.7 * min(worker.memory_manager.memory_limit or math.inf, free_memory())
    share = memory / worker.state.nthreads if options.memory_limit is None else math.inf
    return answer_for(instance_json, replace(options, memory_share=share, workers=1))


def solve_on_cluster(tasks: Iterator[Task], options: Options, address: str) -> Iterator[tuple[Task, Answer]]:
    """Yield each task with its answer. Dask runs a dead worker's tasks again, unless one kills several."""
    try:
        from distributed import Client, wait
    except ImportError:
        raise SolverError(
            "--scheduler needs Dask. Install Celadon with its extra: pip install '.[cluster]'."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {quote(address)} ({error}). Start one with `dask scheduler`."
        ) from None
    with client, client.as_current():
        _require_same_version(client)
        running: dict[Any, Task] = {}
        threads, idle_seconds = 0, 0
        while True:
            try:
                if not threads or idle_seconds:
                    before, threads = threads, sum(client.nthreads().values())
                    if threads != before:
                        _require_same_version(client)
                for task in islice(tasks, max(_TASKS_PER_THREAD * max(threads, 1) - len(running), 0)):
                    future = client.submit(_remote_answer, task.instance, options, _version(), pure=False)
                    running[future] = task
                if not running:
                    return
                done, idle_seconds = _finished(wait, list(running)), idle_seconds + 1
                if client.status != "running":
                    raise ConnectionError(client.status)
            except SolverError:
                raise
            except Exception as error:
                raise SolverError(
                    f"The scheduler at {address} is lost ({error}). Every finished result is kept: "
                    "the same command carries on."
                ) from None
            if not threads and idle_seconds == 5:
                warn(f"The scheduler has no workers. Waiting for one: start it with `dask worker {address}`.")
            for future in done:
                idle_seconds = 0
                try:
                    answer = future.result()
                except Exception as error:
                    answer = Answer("failed", f"{type(error).__name__}: {str(error)[:300]}")
                yield running.pop(future), answer


def _finished(wait: Any, futures: list[Any]) -> list[Any]:
    try:
        return list(wait(futures, timeout=1, return_when="FIRST_COMPLETED").done)
    except TimeoutError:
        return []
