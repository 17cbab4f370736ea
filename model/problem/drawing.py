"""What `generate` and the claims' samplers share: which numbers a statement needs, and where they may lie."""

from collections.abc import Collection, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from celadon.model.errors import InputError, quote, warn
from celadon.model.formulas.tree import Op
from celadon.model.numbers.arrays import Floats
from celadon.model.problem.instance import Number
from celadon.model.problem.law import by_parameter, checked_range, quantity_of
from celadon.model.problem.statement import Statement

Draws = Mapping[str, tuple[Number, Number] | Set[Number] | range]  # as a user gives `job_parameters`

_MOST_CHOICES = 10_000


class Domain(NamedTuple):
    """The values of a parameter: any from `low` to `high`, or only the `choices` if there are some."""

    low: float
    high: float
    choices: tuple[float, ...] = ()

    def holds(self, values: Floats) -> bool:
        """Whether all these values are in it."""
        if self.choices:
            return bool(np.isin(values, self.choices).all())
        return bool(self.low <= values.min() and values.max() <= self.high)

    def chosen(self, rng: np.random.Generator, size: int) -> Floats:
        """So many of the choices, each as likely as any other."""
        return np.array(self.choices)[(rng.random(size) * len(self.choices)).astype(np.intp)]


def checked_domains(given: object, what: str) -> dict[str, Domain]:
    """By parameter. A pair gives two ends, and a set or a `range` gives the values to choose from."""
    return {name: _checked_domain(each, name) for name, each in by_parameter(given, what).items()}


def _checked_domain(given: object, name: str) -> Domain:
    if not isinstance(given, Set | range):
        return Domain(*checked_range(given, name))
    if not given or len(given[: _MOST_CHOICES + 1] if isinstance(given, range) else given) > _MOST_CHOICES:
        raise InputError(
            f"The values of {name} are {quote(given)}. Give from 1 to {_MOST_CHOICES:,} of them."
        )
    choices = sorted({float(quantity_of(name).checked(each, f"A value of {name}")) for each in given})
    return Domain(choices[0], choices[-1], tuple(choices))


def warn_of_equalities(statement: Statement, fractional: Collection[str]) -> None:
    """Warn if a formula tests for equality a parameter that is drawn as any decimal, as for families."""
    nodes = (node for tree in statement.typed_trees.values() for node in tree)
    tested = {part.name for node in nodes if node.op is Op.EQUAL for part in node.parts}
    for name in sorted(tested.intersection(fractional)):
        warn(
            f"A formula tests {name} for equality, but it is drawn as any decimal in its range. "
            f'List its values instead, as in --draw {name}=1,2 or {{"{name}": {{1, 2}}}}.'
        )


def arguments_of(statement: Statement) -> dict[str, Any]:
    """The formulas, as arguments of `Instance`."""
    return {
        "law": statement.law.text,
        "setup": None if statement.setup is None else statement.setup.text,
        "objective": statement.objective.name,
        "subject_to": [each.text for each in statement.constraints],
    }
