"""The same sweep on a Dask cluster. Its workers need Celadon installed; they share no files with us."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from celadon.model.errors import InputError, SolverError, quote, warn
from celadon.model.machine import GIB, free_memory
from celadon.studies.worker import Answer, Task, answer_for

_CONNECT_SECONDS = 15
_TASKS_PER_THREAD = 3


def _remote_answer(instance_json: str, settings: dict[str, Any]) -> Answer:
    from distributed import get_worker

    worker = get_worker()
    memory = 0.7 * min(worker.memory_manager.memory_limit or float("inf"), free_memory()) / GIB
    share = settings["memory_limit"] if settings["has_own_limit"] else memory / worker.state.nthreads
    return answer_for(instance_json, settings | {"memory_limit": share, "workers": 1})


def solve_on_cluster(
    tasks: Iterator[Task], settings: dict[str, Any], address: str
) -> Iterator[tuple[Task, Answer]]:
    """Dask itself runs a dead worker's tasks again elsewhere, and gives up on one that kills several."""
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
        running: dict[Any, Task] = {}
        threads, idle_seconds = 0, 0
        while True:
            try:
                if not threads or idle_seconds:
                    threads = sum(client.nthreads().values())
                for task in islice(tasks, max(_TASKS_PER_THREAD * max(threads, 1) - len(running), 0)):
                    running[client.submit(_remote_answer, task.instance, settings, pure=False)] = task
                if not running:
                    return
                done, idle_seconds = _finished(wait, list(running)), idle_seconds + 1
                if client.status != "running":
                    raise ConnectionError(client.status)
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
