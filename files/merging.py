"""From a file's record and the options to an instance. An option may add to a file, but not contradict it."""

import math
import re
import warnings
from collections.abc import Mapping
from typing import Any

from celadon.files.read_options import SETTINGS, ReadOptions, flag_of
from celadon.files.records import at
from celadon.model.errors import CeladonWarning, InputError, quote, warn
from celadon.model.problem.doubts import warn_of_doubts
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.law import by_parameter, law_from
from celadon.model.problem.learning import checked_learning_index, checked_learning_rate, index_of_rate
from celadon.model.problem.names import Parameters
from celadon.model.problem.statement import statement_from

_RELEASE = "release"  # the parameter of a law that the release dates supply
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
    law = options.parsed_law(own)
    if not law.is_default and "law" in lacking:
        dates = record.get("release_dates") or lacking.get("release_dates")
        if dates is not None and _RELEASE in law.parameters and _RELEASE not in parameters | own:
            parameters[_RELEASE] = dates
        with at("--law"):
            statement_from({"law": options.law}, Parameters(tuple(parameters | own)))
    with at(place):
        instance = Instance.from_dict({**record, **lacking, "parameters": parameters | own})
        for name in own.keys() & parameters.keys():
            if not _agrees_on_parameter(instance, name, parameters[name]):
                raise InputError(
                    f"--set gives {name} as {quote(parameters[name])}, but the file gives it another value. "
                    "Leave the option out, or change the file."
                )
        for key, value in given.items():
            if key not in lacking and not _agrees(instance, key, value):
                raise InputError(
                    f"{flag_of(key)} is {quote(value)}, but the file gives {_stated(instance, key)}. "
                    "Leave the option out, or change the file."
                )
    warn_of_doubts(problem_of(instance))
    return instance


def _agrees_on_parameter(instance: Instance, name: str, value: object) -> bool:
    record = instance.to_dict()
    other = Instance.from_dict(record | {"parameters": record["parameters"] | {name: value}})
    return (
        problem_of(other).formula_numbers[name].typed() == problem_of(instance).formula_numbers[name].typed()
    )


def _agrees(instance: Instance, key: str, value: object) -> bool:
    if key == "law":
        return problem_of(instance).law.tree == law_from(value, declared=instance.parameters).tree
    if not key.startswith("learning"):
        others = {name: each for name, each in instance.to_dict().items() if name != _OTHER_FORMS.get(key)}
        with warnings.catch_warnings(action="ignore", category=CeladonWarning):  # they were given once
            return Instance.from_dict(others | {key: value}) == instance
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
