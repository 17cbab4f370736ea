"""A problem as data. `Instance` checks the arguments that make one, and is its public face."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celadon.model.numbers.arrays import Cells, Indices
from celadon.model.numbers.columns import Column, constant_column
from celadon.model.problem.constraints import Constraint, Precedence
from celadon.model.problem.law import Law
from celadon.model.problem.learning import Learning
from celadon.model.problem.names import JOB_NAMES, RELEASE
from celadon.model.problem.objective import Objective
from celadon.model.problem.statement import Statement

PARAMETER_PREFIX = "parameters."  # with it, no parameter's name is one of an instance's own keys
RELEASE_DATE, DEADLINE = "release date", "the deadline"  # their names in a step, which no parameter can have


@dataclass(frozen=True, eq=False)
class Problem:
    """The jobs' numbers, and the formulas that say what a job does to the time and to the cost."""

    columns: Mapping[str, Column]  # by key: the rates, the basic times, and each other list that is given
    parameters: Mapping[str, float | Column]
    names: tuple[str, ...] | None  # None for "1", "2", ...
    start: float
    learning: Learning
    statement: Statement
    precedences: tuple[Precedence, ...]

    @property
    def law(self) -> Law:
        return self.statement.law

    @property
    def setup(self) -> Law | None:
        return self.statement.setup

    @property
    def objective(self) -> Objective:
        return self.statement.objective

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return self.statement.constraints

    def uses(self, name: str) -> bool:
        """Whether any formula reads this name."""
        return name in self.statement.names

    @property
    def has_default_timing(self) -> bool:
        """Whether the law is the default, and there is no setup. Doubles then time an order at any size."""
        return self.law.is_default and self.setup is None

    @property
    def times_by_start(self) -> bool:
        """Whether a job's finish follows from its position, `done`, and when the machine is free."""
        return self.setup is None and not self.law.tree.reads_other_jobs

    @property
    def is_constrained(self) -> bool:
        """Whether some orders may be infeasible."""
        return bool(self.constraints or self.precedences or "deadlines" in self.columns)

    @cached_property
    def is_basic(self) -> bool:
        """Whether a partial schedule comes down to one time and one named cost, and any order will do."""
        return self.times_by_start and not self.objective.is_typed and not self.is_constrained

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
    def formula_numbers(self) -> dict[str, Column]:
        """By name: each job's own numbers that some formula or the step reads, and the parameters."""
        keys = {
            name: key for name, key in (JOB_NAMES | {RELEASE: "release_dates"}).items() if self.uses(name)
        }
        keys |= {"p": "basic_times", RELEASE_DATE: "release_dates", DEADLINE: "deadlines"}
        own = {name: self.columns[key] for name, key in keys.items() if key in self.columns}
        return own | {
            name: each if isinstance(each, Column) else constant_column(each, self.size)
            for name, each in self.parameters.items()
        }

    @cached_property
    def kinds(self) -> Indices:
        """For each job, the first of its *twins*: the jobs whose typed numbers all equal its own.

        A job that stands in a precedence has no twin.
        """
        is_ordered = np.isin(np.arange(self.size), self.precedences)
        columns = (*self.columns.values(), *self.parameters.values())
        keys = [each.sort_keys for each in columns if isinstance(each, Column)]
        numbers = np.column_stack([*keys, is_ordered * np.arange(1, self.size + 1)])
        _, firsts, groups = np.unique(numbers, axis=0, return_index=True, return_inverse=True)
        return firsts[groups.ravel()]

    def precedence_matrix(self) -> Cells:
        """A new array, in which ``[i, j]`` says that a stated precedence puts job i before job j."""
        precedes = np.zeros((self.size, self.size), dtype=np.bool_)
        for first, second in self.precedences:
            precedes[first, second] = True
        return precedes

    @property
    def shared_parameters(self) -> list[str]:
        """In words, those that are one number for all jobs."""
        return [f"{name} = {each:.12g}" for name, each in self.parameters.items() if isinstance(each, float)]
