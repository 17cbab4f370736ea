"""Running heuristics: in this process, or in workers, where a hang or a crash costs one instance."""

import base64
import json
import math
import pickle
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import cloudpickle

from celadon.heuristics.local_search import any_objective, makespan
from celadon.heuristics.local_search.starts import local_search
from celadon.model.errors import CeladonWarning, InputError, quote
from celadon.model.numbers.strict_json import loads
from celadon.model.problem.instance import Instance
from celadon.model.problem.traits import traits_of
from celadon.runtime.compiler import load_kernels
from celadon.runtime.plugins import describe_failure
from celadon.runtime.run import Run
from celadon.runtime.workers import Death, Pool
from celadon.studies.compare.entrants import Entrant, Outcome


class Task(NamedTuple):
    instance: int
    entrant: int
    repeat: int


@dataclass(frozen=True)
class Runner:
    entrants: list[Entrant]
    instances: list[Instance]
    seed: int
    time_limit: float = math.inf
    workers: int | None = None  # None for this process

    def outcomes(self, tasks: Iterator[Task]) -> Generator[tuple[Task, Outcome], None, None]:
        """As they come."""
        if self.workers is None:
            _load(self._kernels)
            for task in tasks:
                yield (
                    task,
                    self.entrants[task.entrant].run(self.instances[task.instance], self.seed, task.repeat),
                )
            return
        setup = {"entrants": list(map(_packed, self.entrants)), "seed": self.seed, "kernels": self._kernels}
        text_of = lru_cache(maxsize=1)(lambda index: self.instances[index].to_json())

        def line_of(task: Task) -> str:
            return f"{task.entrant} {task.repeat} {text_of(task.instance)}"

        pool = Pool[Task](f"{__name__}:answerer", setup, line_of, self.workers, self.time_limit)
        with closing(pool.answers(tasks)) as answers:
            for task, answer in answers:
                yield task, self._outcome(answer)

    @property
    def _kernels(self) -> list[str]:
        """To be loaded first, or a first instance's time would include that."""
        if all(entrant.function is not local_search for entrant in self.entrants):
            return []
        return list(
            {
                makespan.KERNELS if traits_of(each).is_plain_makespan else any_objective.KERNELS
                for each in self.instances
            }
        )

    def _outcome(self, answer: str | Death) -> Outcome:
        if not isinstance(answer, Death):
            return Outcome(*json.loads(answer))
        if answer.is_timeout:
            return Outcome(failure=f"It was stopped at the time limit of {self.time_limit:g} s.")
        return Outcome(failure=f"It ended the interpreter, {answer.words}.")


def _load(kernels: list[str]) -> None:
    for module in kernels:
        load_kernels(module, Run(Instance([0], learning_index=0)))


def _packed(entrant: Entrant) -> str:
    try:
        return base64.b64encode(cloudpickle.dumps((entrant.name, entrant.source))).decode()
    except Exception as error:
        raise InputError(
            f"{quote(entrant.name)} cannot be sent to a worker process: {describe_failure(error)}. "
            'Put it in a file, and give it as "file.py:name".'
        ) from error


def answerer(setup: dict[str, Any]) -> Callable[[str], str]:
    warnings.simplefilter("ignore", CeladonWarning)  # said once already, when the results were read
    entrants = [Entrant(*pickle.loads(base64.b64decode(packed))) for packed in setup["entrants"]]
    _ = [entrant.is_randomised for entrant in entrants]  # loads their files, before any clock starts
    _load(setup["kernels"])
    instance_from = lru_cache(maxsize=1)(lambda text: Instance.from_dict(loads(text)))

    def answer_for(line: str) -> str:
        entrant, repeat, text = line.split(" ", 2)
        return json.dumps(entrants[int(entrant)].run(instance_from(text), setup["seed"], int(repeat)))

    return answer_for
