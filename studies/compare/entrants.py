"""The heuristics of a comparison: their names, the defaults, and one run of one."""

import inspect
import math
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from celadon.exact.methods import suggest_method
from celadon.heuristics.constructive.catalogue import RULES
from celadon.heuristics.local_search.starts import local_search
from celadon.model.answer.timetable import checked_order
from celadon.model.errors import InputError, quote, warn
from celadon.model.problem.instance import Instance, fingerprint, problem_of
from celadon.model.problem.traits import traits_of
from celadon.runtime.plugins import describe_failure, is_plugin, load_plugin

Function = Callable[..., Iterable[int] | Iterable[str]]  # of an instance, and perhaps of `rng`
Heuristics = Iterable[str | Function] | Mapping[str, str | Function]

BUILT_IN: dict[str, Function] = {**RULES, "local-search": local_search}
DEFAULT_HEURISTICS = ("lgr", "agl1", "agl3", "local-search")

_NEEDS = {"wspt": "weights", "weighted-rate": "weights", "edd": "due_dates", "moore": "due_dates"}


def _suiting(instance: Instance) -> Iterator[str]:
    traits = traits_of(instance)
    if traits.is_plain_makespan:
        yield from DEFAULT_HEURISTICS
    if traits.is_common_time_makespan:
        return
    objective = traits.objective
    has_rates = bool(instance.rates.any()) and traits.law.uses("rate")
    suits = {
        "moore": objective.counts_jobs,
        "edd": objective.uses_due_dates,
        "wspt": objective.uses_weights,
        "shortest-first": not (objective.counts_jobs and objective.uses_weights),
        "weighted-rate" if objective.uses_weights else "ratio": has_rates and not objective.uses_due_dates,
    }
    yield from filter(suits.get, suits)


def default_heuristics(instances: list[Instance]) -> list[str]:
    """The heuristics that suit some instance's objective and law, and can run on all."""
    plain_first = sorted(instances, key=lambda instance: not traits_of(instance).is_plain_makespan)
    names = [name for instance in plain_first for name in _suiting(instance)]
    lacking = {key for key in _NEEDS.values() if any(getattr(each, key) is None for each in instances)}
    return [name for name in dict.fromkeys([*names, "local-search"]) if _NEEDS.get(name) not in lacking]


class Outcome(NamedTuple):
    """Of one run. It has an order or a failure."""

    order: list[int] | None = None
    seconds: float = math.nan
    cpu_seconds: float = math.nan
    failure: str | None = None


@dataclass(frozen=True)
class Entrant:
    name: str
    source: str | Function  # a built-in name, "file.py:name", or the function itself

    @cached_property
    def function(self) -> Function:
        source = self.source
        if isinstance(source, str) and source not in BUILT_IN and not is_plugin(source):
            raise InputError(
                f"The heuristic {quote(source)} is unknown. "
                f"{suggest_method(source, BUILT_IN)} Your own is file.py:name."
            )
        function = (BUILT_IN.get(source) or load_plugin(source)) if isinstance(source, str) else source
        if not callable(function):
            raise InputError(
                f"{quote(self.name)} is not a function. A heuristic takes an Instance and returns an order."
            )
        return function

    @cached_property
    def is_randomised(self) -> bool:
        """Whether it has an argument `rng`, to which it gives no generator of its own."""
        try:
            parameter = inspect.signature(self.function).parameters.get("rng")
        except (TypeError, ValueError):
            return False
        return parameter is not None and (parameter.default is parameter.empty or parameter.default is None)

    def run(self, instance: Instance, seed: int, repeat: int) -> Outcome:
        """Run it once, and time it. Every heuristic gets the same random stream from the same arguments."""
        options: dict[str, Any] = {}
        if self.is_randomised:
            options["rng"] = np.random.default_rng([seed, zlib.crc32(fingerprint(instance).encode()), repeat])
        started, cpu_started = time.perf_counter(), time.process_time()
        try:
            answer = self.function(instance, **options)
            answer = list(answer) if isinstance(answer, Iterator) else answer
            times = time.perf_counter() - started, time.process_time() - cpu_started
            if problem_of(instance).is_constrained and isinstance(answer, Sized) and not len(answer):
                return Outcome(failure="It found no feasible order.")  # as local search may say
            return Outcome(checked_order(instance, answer).tolist(), *times)
        except (Exception, SystemExit) as error:
            return Outcome(failure=describe_failure(error))


def _labelled(entry: str | Function) -> tuple[str, str | Function]:
    if not isinstance(entry, str):
        return str(getattr(entry, "__name__", entry)), entry
    label, _, source = entry.partition("=")
    is_a_path = Path(entry.rpartition(":")[0]).is_file()  # which may hold an equals sign
    return (label.strip(), source.strip()) if label.strip() and source and not is_a_path else (entry, entry)


def entrants_from(heuristics: Heuristics) -> list[Entrant]:
    """Read the `heuristics` of `compare`, and load each. A repeated one is kept once."""
    given = [heuristics] if isinstance(heuristics, str) or callable(heuristics) else heuristics
    entrants: dict[str, Entrant] = {}
    for name, source in given.items() if isinstance(given, Mapping) else map(_labelled, given):
        entrant = Entrant(str(name), source)
        first = entrants.setdefault(entrant.name, entrant)
        if first.function is not entrant.function:
            raise InputError(
                f"Two heuristics are called {quote(name)}. Label them, in a dict or as LABEL=NAME."
            )
        if first is not entrant:
            warn(f"The heuristic {quote(name)} is given twice, and is run once. Two labels keep both.")
    if not entrants:
        raise InputError("There is no heuristic to compare. Give at least one.")
    return list(entrants.values())
