"""`truth`: solve a set of instances into a truth file, carrying on from whatever is there."""

import math
import os
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, get_args

from celadon.exact.methods import METHODS
from celadon.exact.options import Options
from celadon.files.output import checked_destination
from celadon.files.sets import InstanceFile
from celadon.files.text import Source
from celadon.model.answer.result import Status
from celadon.model.errors import InputError, printable, quote
from celadon.model.numbers.numerals import checked_count
from celadon.model.problem.instance import Instance
from celadon.runtime.machine import core_count, free_memory
from celadon.studies.truth import truth_file
from celadon.studies.truth.cluster import solve_on_cluster
from celadon.studies.truth.truth_file import PROVED, key_of
from celadon.studies.truth.worker import Answer, Task, solve_here

Instances = Source | InstanceFile | Iterable[Instance]


@dataclass(frozen=True)
class Sweep:
    """What `truth` did. Each distinct instance is `optimal`, `infeasible`, `unproved`, or a failure.

    Attributes
    ----------
    infeasible, unproved
        How many are proved to have no feasible schedule; and how many are "feasible" or "unknown".
    solved
        How many this run solved. The others were in the file already.
    repeats
        Entries of the set that were the same as an earlier one, labels included.
    failures, unreadable
        A sentence for each instance that could not be solved, and for each entry that is no instance.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> from celadon import generate, truth
    >>> path = pathlib.Path(folder.name, "truth.jsonl")
    >>> sweep = truth(generate("unit", 5, learning_rate=0.8, count=2), path, workers=1)
    >>> sweep.optimal, sweep.failures
    (2, ())
    >>> folder.cleanup()
    """

    instances: int
    optimal: int
    unproved: int
    solved: int
    repeats: int
    failures: tuple[str, ...]
    unreadable: tuple[str, ...]
    seconds: float
    infeasible: int = 0


def truth(
    instances: Instances,
    output: Source,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    workers: int | None = None,
    memory_limit: float | None = None,
    certificate: bool = False,
    retry: bool = False,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    report: Callable[[str], None] | None = None,
) -> Sweep:
    """Solve every instance that the output does not hold yet, and add a result per line as it comes.

    Parameters
    ----------
    instances
        The path of a set, or the instances themselves, such as those of `read_instances`.
    method, certificate
        As for `solve`, though the method must be "auto" or an exact one. With `certificate`, rows that
        lack a complete one are solved again to get it.
    time_limit
        Seconds for each instance; 60 by default for "auto". An unproved row is solved again whenever this
        is longer than the limit that it had, or if `retry` is set. It keeps the better of each bound.
    workers
        Processes; by default one for each core.
    memory_limit
        GiB for all workers together; by default what is free. An instance too large for its share is
        solved last, alone. On a cluster it is for each task.
    scheduler
        The address of a Dask scheduler, to solve there instead.
    progress, report
        Called with how many are done and due; and with a sentence about each failure, as it happens.

    Raises
    ------
    InputError
        If the output is the input, is no truth file, is in use, or cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> from celadon import generate, truth
    >>> path = pathlib.Path(folder.name, "truth.jsonl")
    >>> sweep = truth(generate("unit", 5, learning_rate=0.8, count=2), path, workers=1)
    >>> len(path.read_text().splitlines())
    2
    >>> folder.cleanup()
    """
    started = time.perf_counter()
    if isinstance(instances, str | os.PathLike):
        instances = InstanceFile(instances)
    options = Options(
        method=method, time_limit=time_limit, memory_limit=memory_limit, certificate=certificate
    )
    if method != "auto" and not METHODS[method].is_exact:
        raise InputError(
            f"{method} is a heuristic, and ground truth needs an exact method. Use `celadon compare` for it."
        )
    if scheduler is not None and workers is not None:
        raise InputError("--workers counts processes on this machine, but --scheduler is given. Keep one.")
    workers = core_count() if workers is None else checked_count(workers, "The number of workers")
    source = instances.source if isinstance(instances, InstanceFile) else None
    suffix = checked_destination(output, source=source)
    if output == "-" or suffix in (".csv", ".solu"):
        raise InputError(
            f"The output is {quote(output)}. Name a .jsonl file; `celadon export` turns it into CSV or .solu."
        )
    failures: list[str] = []
    unreadable: list[str] = []

    def fail(problems: list[str], message: str) -> None:
        problems.append(message)
        if report is not None:
            report(message)

    with truth_file.opened(Path(output)) as file, tempfile.TemporaryFile("w+", encoding="utf-8") as spool:
        limit = min(options.seconds, 1e300)

        def is_due(key: bytes) -> bool:
            lacks_certificate = certificate and key not in file.certified
            return lacks_certificate or file.standings.get(key, -1.0) < (math.inf if retry else limit)

        keys, counts = _plan(_entries(instances), is_due, spool, lambda text: fail(unreadable, text))
        if not keys:
            raise InputError(
                f"There is no instance to solve. {unreadable[0] if unreadable else 'Give at least one.'}"
            )
        spool.seek(0)
        tasks = (Task(*line[:-1].split("\t")) for line in spool)
        with closing(_answers(tasks, options, min(workers, counts["due"]), scheduler)) as answers:
            for task, answer in answers:
                if answer.kind in get_args(Status):
                    file.record(key_of(task.instance), answer.text, answer.kind, limit)
                    counts["solved"] += 1
                else:
                    fail(failures, f"{task.label}: {answer.text}")
                if progress is not None:
                    progress(counts["solved"] + len(failures), counts["due"])
    proved = Counter(file.standings[key] == PROVED for key in keys if key in file.standings)
    infeasible = len(keys & file.infeasible)
    return Sweep(
        instances=len(keys),
        optimal=proved[True] - infeasible,
        infeasible=infeasible,
        unproved=proved[False],
        solved=counts["solved"],
        repeats=counts["repeats"],
        failures=tuple(failures),
        unreadable=tuple(unreadable),
        seconds=time.perf_counter() - started,
    )


def _entries(instances: InstanceFile | Iterable[Instance]) -> Iterator[tuple[str, Instance | InputError]]:
    if isinstance(instances, InstanceFile):
        yield from instances.attempts()
        return
    for number, instance in enumerate([instances] if isinstance(instances, Instance) else instances, start=1):
        if not isinstance(instance, Instance):
            raise InputError(f"Entry {number} is {quote(instance)}, not an Instance.")
        yield f"instance {number}", instance


def _plan(
    entries: Iterator[tuple[str, Instance | InputError]],
    is_due: Callable[[bytes], bool],
    spool: IO[str],
    refuse: Callable[[str], None],
) -> tuple[set[bytes], Counter[str]]:
    """Write each instance that is due to the spool, so that only its key stays in memory."""
    keys: set[bytes] = set()
    counts: Counter[str] = Counter()
    for place, entry in entries:
        if isinstance(entry, InputError):
            refuse(str(entry))
        elif (key := key_of(text := entry.to_json())) in keys:
            counts["repeats"] += 1
        else:
            keys.add(key)
            if is_due(key):
                counts["due"] += 1
                spool.write(f"{printable(f'{entry.name} ({place})' if entry.name else place)}\t{text}\n")
    return keys, counts


def _answers(
    tasks: Iterator[Task], options: Options, workers: int, scheduler: str | None
) -> Generator[tuple[Task, Answer], None, None]:
    if not workers:
        return
    if scheduler is not None:
        yield from solve_on_cluster(tasks, options, scheduler)
        return
    free = 0.85 * free_memory()

    def shared_by(count: int) -> Options:
        return replace(
            options,
            workers=max(core_count() // count, 1) if options.method in ("auto", "dp") else 1,
            memory_limit=options.memory_limit and options.memory_limit / count,
            memory_share=free / count,
        )

    too_large = []
    with closing(solve_here(tasks, shared_by(workers), workers)) as answers:
        for task, answer in answers:
            if answer.kind == "too-large" and workers > 1:
                too_large.append(task)
            else:
                yield task, answer
    yield from solve_here(iter(too_large), shared_by(1), 1)
