"""From a file's record and the options to an instance. An option may add to a file, but not contradict it."""

import math
import re
import warnings
from collections.abc import Mapping
from itertools import product
from typing import Any

from celadon.files.read_options import SETTINGS, ReadOptions, flag_of
from celadon.files.records import at
from celadon.model.errors import CeladonWarning, InputError, quote, warn
from celadon.model.formulas.tree import COMPARISONS, Node
from celadon.model.problem.constraints import Constraint, checked_precedences, constraints_from
from celadon.model.problem.doubts import warn_of_doubts
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.law import by_parameter
from celadon.model.problem.learning import checked_learning_index, checked_learning_rate, index_of_rate
from celadon.model.problem.names import Parameters
from celadon.model.problem.statement import FORMULA_KEYS, Statement

_OTHER_FORMS = {
    "learning_index": "learning_rate",
    "learning_rate": "learning_index",
    "p0": "basic_times",
    "basic_times": "p0",
}
_NOTED = re.compile(
    r"\b(learning[ _]?rate|learning[ _]?index|p0)\W{0,5}?[\s:=]+(-?[0-9]+(?:[.,][0-9]+)?%?)", re.I
)


def completed(record: Any, place: str | None, options: ReadOptions) -> Instance:
    """The instance, with the options filling what the record at `place`, if any, leaves out."""
    with at(place):
        if not isinstance(record, Mapping):
            return Instance.from_dict(record)
        own, parameters = by_parameter(record.get("parameters")), by_parameter(options.parameters)
    given = options.settings | dict(options.lists)
    stated = {key for key, value in record.items() if value is not None}
    lacking = {key: value for key, value in given.items() if not stated & {key, _OTHER_FORMS.get(key)}}
    typed = options.statement(own, is_open=False)
    with at(place):
        own_constraints = constraints_from(record.get("subject_to"), Parameters(tuple(parameters | own)))
        constraints = _joined(own_constraints, typed.constraints)
        additions = {"parameters": parameters | own, "subject_to": [each.text for each in constraints]}
        instance = Instance.from_dict({**record, **lacking, **additions})
        for name in own.keys() & parameters.keys():
            if not _agrees_on_parameter(instance, name, parameters[name]):
                raise InputError(
                    f"--set gives {name} as {quote(parameters[name])}, but the file gives it another value. "
                    "Leave the option out, or change the file."
                )
        for key, value in given.items():
            if key in lacking:
                continue
            is_formula = key in FORMULA_KEYS
            agrees = _has_formula(instance, key, typed) if is_formula else _agrees(instance, key, value)
            if not agrees:
                raise InputError(
                    f"{flag_of(key)} is {quote(value)}, but the file gives {_stated(instance, key)}. "
                    "Leave the option out, or change the file."
                )
    if options.precedences is not None:
        with at("--precedences" if place is None else f"{place}, with --precedences"):
            instance = _with_precedences(instance, options.precedences)
    warn_of_doubts(problem_of(instance))
    return instance


def _joined(own: tuple[Constraint, ...], given: tuple[Constraint, ...]) -> list[Constraint]:
    """The file's constraints, and then the options' new ones.

    Another limit on the same quantity is meant to replace the file's, and would be idle if it were looser.
    """
    new = [each for each in given if each.tree not in {other.tree for other in own}]
    for added, stated in product(new, own):
        if _limited(added.tree) == _limited(stated.tree):
            raise InputError(
                f"--subject-to is {quote(added.text)}, but the file gives {quote(stated.text)}. "
                "Leave the option out, or change the file."
            )
    return [*own, *new]


def _limited(comparison: Node) -> list[Node | None]:
    """The lesser and the greater side of a comparison, with None for one that is only a limit."""
    if comparison.op not in COMPARISONS:
        return [comparison]
    return [side if side.reads_other_jobs else None for side in comparison.parts]


def _with_precedences(instance: Instance, given: object) -> Instance:
    """The instance with further precedences. One that contradicts the file's closes a cycle."""
    names = instance.jobs
    added = [(names[first], names[second]) for first, second in checked_precedences(given, names)]
    return _changed(instance, "precedences", [*instance.precedences, *added])


def _changed(instance: Instance, key: str, value: object) -> Instance:
    others = {name: each for name, each in instance.to_dict().items() if name != _OTHER_FORMS.get(key)}
    with warnings.catch_warnings(action="ignore", category=CeladonWarning):  # they were given once
        return Instance.from_dict(others | {key: value})


def _agrees_on_parameter(instance: Instance, name: str, value: object) -> bool:
    other = _changed(instance, "parameters", instance.to_dict()["parameters"] | {name: value})
    return (
        problem_of(other).formula_numbers[name].typed() == problem_of(instance).formula_numbers[name].typed()
    )


def _has_formula(instance: Instance, key: str, typed: Statement) -> bool:
    """Whether the instance has that law, setup or objective, however it is spelt."""

    def tree_in(statement: Statement) -> Node | None:
        setup = None if statement.setup is None else statement.setup.tree
        return {"law": statement.law.tree, "setup": setup, "objective": statement.objective.formula}[key]

    return tree_in(problem_of(instance).statement) == tree_in(typed)


def _agrees(instance: Instance, key: str, value: object) -> bool:
    if not key.startswith("learning"):
        return _changed(instance, key, value) == instance
    if key == "learning_rate":
        index = index_of_rate(checked_learning_rate(value))
    else:
        index = checked_learning_index(value)
    return math.isclose(index, instance.learning_index, rel_tol=1e-14)


def _stated(instance: Instance, key: str) -> str:
    if key.startswith("learning"):
        return f"the learning index {instance.learning_index:.6g} (a rate of {instance.learning_rate:.4%})"
    if key in ("p0", "basic_times"):
        return "a basic time per job" if instance.p0 is None else f"p0 = {instance.p0:g}"
    if key == "setup" and instance.setup is None:
        return "a setup of 0"
    return f"the {key} {getattr(instance, key)}" if key in SETTINGS else f"other {key.replace('_', ' ')}"


def compare_notes(notes: Mapping[int, str], instance: Instance, label: str) -> None:
    """Warn of a title or a comment that states another value than the instance has."""
    for row, text in notes.items():
        for name, value in _NOTED.findall(text):
            key = re.sub("^learning.?(?=rate|index)", "learning_", name.lower())
            try:
                agrees = _agrees(instance, key, value)
            except InputError:
                continue
            if not agrees:
                warn(f"{label}, row {row} says {name} {value}, but this run uses {_stated(instance, key)}.")
