"""The kinds of number in an instance, and how far a set of instances varies each.

The climb, the shrinker and the report all work from `VARIABLES`. A new kind of number is a new row, and
each parameter of a formula adds one.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from celadon.model.errors import InputError
from celadon.model.numbers.arrays import Floats
from celadon.model.problem.instance import LABELS, Instance, problem_of
from celadon.model.problem.record import PARAMETER_PREFIX


@dataclass(frozen=True, kw_only=True)
class Variable:
    """A kind of number.

    Attributes
    ----------
    key
        Its name as an argument and as an attribute of `Instance`.
    noun
        One such number, in words.
    common_key
        The argument that stands in for `key` when all jobs share one value.
    other_form
        An argument that gives the same number in another way.
    default
        The value that goes without saying.
    magnitudes
        The climb takes no value beyond these, either side of 0.
    law_name
        If no formula reads this name, the number has no effect.
    always_moves
        Whether the climb moves it even if the sampler holds it fixed.
    """

    key: str
    noun: str
    per_job: bool
    common_key: str | None = None
    other_form: str | None = None
    default: float | None = None
    magnitudes: tuple[float, float] = (1e-12, 1e12)
    law_name: str | None = None
    always_moves: bool = False

    @property
    def label(self) -> str:
        """All of an instance's numbers of this kind, in words."""
        return self.noun if self.key.startswith(PARAMETER_PREFIX) else self.key.replace("_", " ")

    def _in(self, instance: Instance) -> Any:
        if self.key.startswith(PARAMETER_PREFIX):
            return instance.parameters.get(self.noun)
        return getattr(instance, self.key)

    def is_in(self, instance: Instance) -> bool:
        if self.law_name and not problem_of(instance).uses(self.law_name):
            return False
        value = self._in(instance)
        return value is not None and not (self.key == "start" and value == 0)

    def values(self, instance: Instance) -> Floats:
        """The instance's numbers of this kind: one for each job, or a single one."""
        return np.atleast_1d(np.asarray(self._in(instance), dtype=np.float64))

    def is_unequal(self, instance: Instance) -> bool:
        """Whether it differs between the jobs."""
        if self.common_key is not None:
            return getattr(instance, self.common_key) is None
        return bool(np.ptp(self.values(instance)) > 0)

    def written(self, numbers: Mapping[str, Any], values: Floats) -> dict[str, Any]:
        """The arguments of an `Instance`, with these values in place of its own."""
        others = {key: each for key, each in numbers.items() if key not in (self.common_key, self.other_form)}
        return others | {self.key: values if self.per_job else float(values[0])}


RATES = Variable(key="rates", noun="rate", per_job=True, law_name="rate", always_moves=True)
BASIC_TIMES = Variable(key="basic_times", noun="basic time", per_job=True, common_key="p0", default=1.0)
LEARNING_INDEX = Variable(
    key="learning_index",
    noun="learning index",
    per_job=False,
    other_form="learning_rate",
    magnitudes=(1e-6, 20),
    law_name="a",
    always_moves=True,
)
WEIGHTS = Variable(key="weights", noun="weight", per_job=True)
DUE_DATES = Variable(key="due_dates", noun="due date", per_job=True)
RELEASE_DATES = Variable(key="release_dates", noun="release date", per_job=True)
DEADLINES = Variable(key="deadlines", noun="deadline", per_job=True)
START = Variable(key="start", noun="start", per_job=False)

VARIABLES = (RATES, BASIC_TIMES, WEIGHTS, DUE_DATES, RELEASE_DATES, DEADLINES, START, LEARNING_INDEX)


def _parameter(name: str, per_job: bool) -> Variable:
    return Variable(key=PARAMETER_PREFIX + name, noun=name, per_job=per_job)


def variables_in(instance: Instance) -> list[Variable]:
    """The kinds of number that have an effect in the instance."""
    parameters = [
        _parameter(name, not isinstance(value, float)) for name, value in instance.parameters.items()
    ]
    return [variable for variable in VARIABLES if variable.is_in(instance)] + parameters


def variable_named(key: str, per_job: bool) -> Variable:
    """The kind with this key. An unknown key is a parameter's, which may be `per_job`."""
    known = (variable for variable in VARIABLES if variable.key == key)
    return next(known, None) or _parameter(key.removeprefix(PARAMETER_PREFIX), per_job)


def numbers_of(instance: Instance) -> dict[str, Any]:
    """Its arguments as given, without labels: a rate of 50% and an index near -1 are not the same.

    Each parameter is an entry of its own. Only what has an entry for each job is a list.
    """
    numbers = {key: value for key, value in instance.to_dict().items() if key not in LABELS}
    if instance.subject_to:
        numbers["subject_to"] = instance.subject_to
    if precedences := problem_of(instance).precedences:  # the jobs lose their names, and go by number
        numbers["precedences"] = tuple((first + 1, second + 1) for first, second in precedences)
    parameters: dict[str, Any] = numbers.pop("parameters", {})
    return numbers | {PARAMETER_PREFIX + name: value for name, value in parameters.items()}


def instance_from(numbers: Mapping[str, Any]) -> Instance | None:
    """The reverse of `numbers_of`. None if a change has taken a number out of its range."""
    own = {key: value for key, value in numbers.items() if not key.startswith(PARAMETER_PREFIX)}
    parameters = {key.removeprefix(PARAMETER_PREFIX): numbers[key] for key in numbers if key not in own}
    try:
        return Instance.from_dict({"parameters": parameters, **own})
    except InputError:
        return None


class Span(NamedTuple):
    """One kind of number over many instances: its range, and in how many it differed between the jobs."""

    least: float
    most: float
    unequal: int

    @property
    def is_varied(self) -> bool:
        return self.least < self.most or self.unequal > 0


def widen(spans: dict[str, Span], instance: Instance) -> None:
    """Let the span of each kind of number take in one more instance."""
    for variable in variables_in(instance):
        values = variable.values(instance).tolist()
        before = spans.get(variable.key, Span(values[0], values[0], 0))
        unequal = before.unequal + variable.is_unequal(instance)
        spans[variable.key] = Span(min(before.least, *values), max(before.most, *values), unequal)


def varied_keys(spans: Mapping[str, Span]) -> set[str]:
    """The keys of the kinds of number that varied."""
    return {key for key, span in spans.items() if span.is_varied}


def varied_in(spans: Mapping[str, Span]) -> dict[str, Variable]:
    """The kinds that varied, by name. A basic time that changed only between instances goes by "p0"."""
    varied = {}
    for key in dict.fromkeys([*(variable.key for variable in VARIABLES), *spans]):
        if (span := spans.get(key)) is not None and span.is_varied:
            variable = variable_named(key, per_job=span.unequal > 0)
            name = variable.key if span.unequal else variable.common_key or variable.key
            varied[name] = variable
    return varied
