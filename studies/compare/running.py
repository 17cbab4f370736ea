"""Running heuristics: in this process, or in workers, where a hang or a crash costs one instance."""

import math
import pickle
import warnings
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import cloudpickle

from celadon.heuristics.local_search.starts import local_search
from celadon.model.errors import CeladonWarning, InputError, quote
from celadon.model.numbers.strict_json import loads
from celadon.model.problem.instance import Instance
from celadon.runtime.children import Death, Role
from celadon.runtime.compiler import load_kernels
from celadon.runtime.plugins import describe_failure
from celadon.runtime.run import Run
from celadon.runtime.workers import Pool
from celadon.studies.compare.entrants import Entrant, Outcome
from celadon.studies.truth.worker import descent_kernel


class Task(NamedTuple):
    instance: int
    entrant: int
    repeat: int


class _Setup(NamedTuple):
    entrants: list[bytes]
    seed: int
    kernels: list[str]


@dataclass(frozen=True)
class Runner:
    entrants: list[Entrant]
    instances: list[Instance]
    seed: int
    time_limit: float = math.inf
    workers: int | None = None  # None for this process

    def outcomes(self, tasks: Iterator[Task]) -> Generator[tuple[Task, Outcome], None, None]:
        """Run the tasks, and yield each with its outcome as it comes."""
        if self.workers is None:
            _load(self._kernels)
            for task in tasks:
                entrant, instance = self.entrants[task.entrant], self.instances[task.instance]
                yield task, entrant.run(instance, self.seed, task.repeat)
            return
        setup = _Setup(list(map(_packed, self.entrants)), self.seed, self._kernels)
        text_of = lru_cache(maxsize=1)(lambda index: self.instances[index].to_json())

        def request_of(task: Task) -> tuple[Task, str]:
            return task, text_of(task.instance)

        role = Role(f"{__name__}:_answerer", setup)
        yield from Pool(role, request_of, self._at_death, self.workers, self.time_limit).answers(tasks)

    @property
    def _kernels(self) -> list[str]:
        """The modules to load first, or a first instance's time would include that."""
        if all(entrant.function is not local_search for entrant in self.entrants):
            return []
        return sorted(set(map(descent_kernel, self.instances)))

    def _at_death(self, death: Death) -> Outcome:
        if death.is_timeout:
            return Outcome(failure=f"It was stopped at the time limit of {self.time_limit:g} s.")
        return Outcome(failure=f"It ended the interpreter, {death.words}.")


def _load(kernels: list[str]) -> None:
    for module in kernels:
        load_kernels(module, Run(Instance([0], learning_index=0)))


def _packed(entrant: Entrant) -> bytes:
    try:
        return bytes(cloudpickle.dumps((entrant.name, entrant.source)))
    except Exception as error:
        raise InputError(
            f"{quote(entrant.name)} cannot be sent to a worker process: {describe_failure(error)}. "
            'Put it in a file, and give it as "file.py:name".'
        ) from error


def _answerer(setup: _Setup) -> Callable[[tuple[Task, str]], Outcome]:
    warnings.simplefilter("ignore", CeladonWarning)  # said once already, when the results were read
    entrants = [Entrant(*pickle.loads(packed)) for packed in setup.entrants]
    _ = [entrant.is_randomised for entrant in entrants]  # loads their files, before any clock starts
    _load(setup.kernels)
    instance_from = lru_cache(maxsize=1)(lambda text: Instance.from_dict(loads(text)))

    def answer_for(request: tuple[Task, str]) -> Outcome:
        task, text = request
        return entrants[task.entrant].run(instance_from(text), setup.seed, task.repeat)

    return answer_for
