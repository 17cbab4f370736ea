"""A problem as data. `Instance` checks the arguments that make one, and is its public face."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celadon.model.numbers.arrays import Indices
from celadon.model.numbers.columns import Column, constant_column
from celadon.model.problem.law import JOB_NAMES, Law
from celadon.model.problem.learning import Learning
from celadon.model.problem.objective import Objective

PARAMETER_PREFIX = "parameters."  # with it, no parameter's name is one of an instance's own keys


@dataclass(frozen=True, eq=False)
class Problem:
    """The jobs' numbers, and the formulas that say what a job does to the time and to the cost."""

    columns: Mapping[str, Column]  # by key: the rates, the basic times, and each other list that is given
    parameters: Mapping[str, float | Column]
    names: tuple[str, ...] | None  # None for "1", "2", ...
    start: float
    learning: Learning
    law: Law
    objective: Objective

    @property
    def size(self) -> int:
        return len(self.rates.values)

    @property
    def rates(self) -> Column:
        return self.columns["rates"]

    @property
    def basic_times(self) -> Column:
        return self.columns["basic_times"]

    @cached_property
    def weights(self) -> Column:
        """As the objective sees them: 1 unless it uses them."""
        return self.columns["weights"] if self.objective.uses_weights else constant_column(1.0, self.size)

    @cached_property
    def due_dates(self) -> Column:
        """As the objective sees them: 0 unless it uses them."""
        return self.columns["due_dates"] if self.objective.uses_due_dates else constant_column(0.0, self.size)

    @cached_property
    def release_dates(self) -> Column:
        """0 unless they are given."""
        return self.columns.get("release_dates") or constant_column(0.0, self.size)

    @cached_property
    def law_numbers(self) -> dict[str, Column]:
        """By name: each job's own numbers that the law uses, and its parameters."""
        own = {name: self.columns[key] for name, key in JOB_NAMES.items() if self.law.uses(name)}
        return own | {
            name: each if isinstance(each, Column) else constant_column(each, self.size)
            for name, each in self.parameters.items()
        }

    @cached_property
    def kinds(self) -> Indices:
        """For each job, the first of its *twins*: the jobs whose typed numbers all equal its own."""
        columns = (*self.columns.values(), *self.parameters.values())
        numbers = np.column_stack([each.sort_keys for each in columns if isinstance(each, Column)])
        _, firsts, groups = np.unique(numbers, axis=0, return_index=True, return_inverse=True)
        return firsts[groups.ravel()]

    @property
    def shared_parameters(self) -> list[str]:
        """In words, those that are one number for all jobs."""
        return [f"{name} = {each:.12g}" for name, each in self.parameters.items() if isinstance(each, float)]
