"""Modules that a release had and that have moved since. Users' pickles name them, so they still import."""

import importlib
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType

# By old name: the modules that now hold its public names, and whatever those objects hold.
_MOVED = {
    "heuristics.bounds": "heuristics.theory.lower_bounds",
    "heuristics.cases": "heuristics.theory.cases",
    "heuristics.classical": "heuristics.constructive.classical",
    "heuristics.conditions": "heuristics.theory.inequality",
    "heuristics.families": "heuristics.theory.pi_family",
    "heuristics.improvement": "heuristics.local_search.starts",
    "heuristics.rules": "heuristics.constructive.paper heuristics.constructive.classical",
    "heuristics.structure": "heuristics.theory.structure",
    "heuristics.turning": "verify.paper.beyond",
    "model.cases": "heuristics.theory.cases",
    "model.instance": "model.problem.instance verify.paper.statements",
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
    """A finder and loader for `sys.meta_path`. It makes a module that looks each name up where it now is."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        is_moved = name.startswith("celadon.") and name.removeprefix("celadon.") in _MOVED
        return ModuleSpec(name, self) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_moved_member, module.__name__.removeprefix("celadon."))


def _moved_member(old_module: str, name: str) -> object:
    for today in () if name.startswith("__") else _MOVED[old_module].split():
        if hasattr(module := importlib.import_module(f"celadon.{today}"), name):
            return getattr(module, name)
    raise AttributeError(f"celadon.{old_module} has no attribute {name!r}")
