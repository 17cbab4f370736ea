"""Modules that a release had and that have moved since. Users' pickles name them, so they still import."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each stands for the public names alone, and for the classes that those hold.
_MOVED = {
    "exact.optima": "exact.dp.optima",
    "heuristics.bounds": "heuristics.theory.lower_bounds",
    "heuristics.cases": "heuristics.theory.cases",
    "heuristics.classical": "heuristics.constructive.classical",
    "heuristics.conditions": "heuristics.theory.inequality",
    "heuristics.families": "heuristics.theory.pi_family",
    "heuristics.improvement": "heuristics.local_search.starts",
    "heuristics.rules": "heuristics.constructive.catalogue",
    "heuristics.structure": "heuristics.theory.structure",
    "model.cases": "heuristics.theory.cases",
    "model.instance": "model.problem.instance",
    "model.numerals": "model.numbers.numerals",
    "model.result": "model.answer.result",
    "model.run": "runtime.run",
    "model.schedule": "model.answer.timetable",
    "studies.comparison": "studies.compare.comparison",
    "studies.sweep": "studies.truth.sweep",
    "verify.checker": "verify.results.checker",
    "verify.claim": "verify.claims.claim",
    "verify.report": "verify.claims.report",
}


class MovedModules:
    """A finder and loader for `sys.meta_path`. Importing an old name gives the module of today."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        is_moved = name.startswith("celadon.") and name.removeprefix("celadon.") in _MOVED
        return ModuleSpec(name, self) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        today = _MOVED[module.__name__.removeprefix("celadon.")]
        sys.modules[module.__name__] = importlib.import_module(f"celadon.{today}")
