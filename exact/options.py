"""How an instance is to be solved. The command, `solve` and the workers of a sweep all pass this."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from celadon.exact.methods import METHODS, suggest_method
from celadon.model.answer.certificate import Branch
from celadon.model.errors import InputError, quote
from celadon.model.numbers.numerals import checked_count, checked_number
from celadon.model.problem.instance import Instance
from celadon.runtime.machine import GIB
from celadon.runtime.run import Progress, Run, checked_memory_limit, checked_time_limit

AUTO_TIME_LIMIT = 60.0

_MOST_WORKERS = 1024
# The options that only some methods take, and how the command spells each.
_FLAGS = {
    "beta": "--beta",
    "solver": "--solver",
    "formulation": "--formulation",
    "log": "--log",
    "largest_first": "--no-lemma-1",
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `solve`, checked. It holds only what JSON can carry."""

    method: str = "auto"
    time_limit: float | None = None
    gap: float | None = None
    workers: int | None = None
    memory_limit: float | None = None  # GiB
    certificate: bool = False
    largest_first: bool = True
    beta: float | None = None
    solver: str | None = None
    formulation: str | None = None
    log: bool = False
    memory_share: float = math.inf  # bytes: this run's part of the machine, where several run at once

    def __post_init__(self) -> None:
        known = ["auto", *METHODS]
        if not isinstance(self.method, str) or self.method not in known:
            raise InputError(
                f"The method {quote(self.method)} is unknown. {suggest_method(self.method, known)}"
            )
        checks = {
            "time_limit": checked_time_limit,
            "gap": _checked_gap,
            "workers": _checked_workers,
            "memory_limit": checked_memory_limit,
            "certificate": bool,
            "largest_first": bool,
            "log": bool,
        }
        for name, check in checks.items():
            if (value := getattr(self, name)) is not None or check is bool:
                object.__setattr__(self, name, check(value))

    @property
    def seconds(self) -> float:
        """The time limit in force."""
        if self.time_limit is not None:
            return self.time_limit
        return AUTO_TIME_LIMIT if self.method == "auto" else math.inf

    @property
    def particular(self) -> dict[str, Any]:
        """The options that are given, among those that only some methods take."""
        return {name: getattr(self, name) for name in _FLAGS if getattr(self, name) != getattr(Options, name)}

    def require_fitting_method(self) -> None:
        """Raise `InputError` if an option is given that the method does not take."""
        for name in self.particular:
            takers = [method.name for method in METHODS.values() if name in method.options]
            if self.method not in takers:
                raise InputError(
                    f"{_FLAGS[name]} does not apply to {self.method}. Add --method {' or '.join(takers)}."
                )

    def new_run(self, instance: Instance, progress: Callable[[Progress], None] | None = None) -> Run:
        """A run of the instance under these limits. Its clock starts now."""
        if not isinstance(instance, Instance):
            raise InputError(
                f"{quote(instance)} is not an Instance. Build one with Instance(...) or read_instance(...)."
            )
        memory_limit = self.memory_limit or math.inf
        return Run(
            instance,
            time_limit=self.seconds,
            target_gap=self.gap or 0.0,
            workers=self.workers,
            memory_limit=None if memory_limit == math.inf else memory_limit * GIB,
            memory_share=self.memory_share,
            progress=progress,
            hints=Branch() if self.certificate else None,
        )


def _checked_gap(gap: object) -> float:
    remedy = "Give a fraction from 0 to below 1, such as 1e-6."
    if not 0 <= (number := checked_number(gap or 0, "The gap", remedy)) < 1:
        raise InputError(f"The gap is {quote(gap)}. {remedy}")
    return float(number)


def _checked_workers(workers: object) -> int:
    return min(checked_count(workers, "The number of workers"), _MOST_WORKERS)
