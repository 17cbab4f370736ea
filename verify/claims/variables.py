"""The kinds of number in an instance, and how far a set of instances varies each.

The climb, the shrinker and the report all work from `VARIABLES`. A new kind of number is a new row.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from celadon.model.errors import InputError
from celadon.model.fields import Floats
from celadon.model.instance import Instance

_LABELS = ("name", "jobs", "family", "seed")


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
    always_moves: bool = False

    @property
    def label(self) -> str:
        """All of an instance's numbers of this kind, in words."""
        return self.key.replace("_", " ")

    def is_in(self, instance: Instance) -> bool:
        value = getattr(instance, self.key)
        return value is not None and not (self.key == "start" and value == 0)

    def values(self, instance: Instance) -> Floats:
        return np.atleast_1d(np.asarray(getattr(instance, self.key), dtype=np.float64))

    def is_unequal(self, instance: Instance) -> bool:
        """Whether it differs between the jobs."""
        if self.common_key is not None:
            return getattr(instance, self.common_key) is None
        return bool(np.ptp(self.values(instance)) > 0)

    def written(self, numbers: Mapping[str, Any], values: Floats) -> dict[str, Any]:
        """The arguments of an `Instance`, with these values in place of its own."""
        others = {key: each for key, each in numbers.items() if key not in (self.common_key, self.other_form)}
        return others | {self.key: values if self.per_job else float(values[0])}


RATES = Variable(key="rates", noun="rate", per_job=True, always_moves=True)
BASIC_TIMES = Variable(key="basic_times", noun="basic time", per_job=True, common_key="p0", default=1.0)
LEARNING_INDEX = Variable(
    key="learning_index",
    noun="learning index",
    per_job=False,
    other_form="learning_rate",
    magnitudes=(1e-6, 20),
    always_moves=True,
)
WEIGHTS = Variable(key="weights", noun="weight", per_job=True)
DUE_DATES = Variable(key="due_dates", noun="due date", per_job=True)
RELEASE_DATES = Variable(key="release_dates", noun="release date", per_job=True)
START = Variable(key="start", noun="start", per_job=False)

VARIABLES = (RATES, BASIC_TIMES, WEIGHTS, DUE_DATES, RELEASE_DATES, START, LEARNING_INDEX)
PER_JOB = {variable.key: variable for variable in VARIABLES if variable.per_job}


def variables_in(instance: Instance, variables: Iterable[Variable] = VARIABLES) -> list[Variable]:
    return [variable for variable in variables if variable.is_in(instance)]


def numbers_of(instance: Instance) -> dict[str, Any]:
    """Its arguments as given, without labels: a rate of 50% and an index near -1 are not the same."""
    return {key: value for key, value in instance.to_dict().items() if key not in _LABELS}


def instance_from(numbers: Mapping[str, Any]) -> Instance | None:
    """None if a change has taken a number out of its range."""
    try:
        return Instance.from_dict(numbers)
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


def varied_in(spans: Mapping[str, Span]) -> dict[str, Variable]:
    """By name. A basic time that changed only from instance to instance goes by its common name, "p0"."""
    varied = {}
    for variable in VARIABLES:
        if (span := spans.get(variable.key)) is not None and span.is_varied:
            name = variable.key if span.unequal else variable.common_key or variable.key
            varied[name] = variable
    return varied
