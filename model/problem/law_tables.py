"""Typed formulas on one instance, in intervals. What depends on job and position alone is held in tables."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from flint import arb, fmpq

from celadon.model.formulas.exactly import Undefined, settled_sign
from celadon.model.formulas.intervals import Doubles, Interval, around, enclosure_of, of_fraction
from celadon.model.formulas.tree import Node, Op, named
from celadon.model.numbers.arrays import EPSILON, Floats, Indices
from celadon.model.numbers.balls import PRECISIONS, precision
from celadon.model.numbers.columns import Column, constant_column
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.step import is_moving

_TIGHT = 1e-13  # an entry of a table that is relatively wider is computed again, in balls
_MOST_BITS = 2**22  # over the entries of one pass. Those beyond it stay wide, which is safe


def decimals_of(column: Column) -> Interval:
    """Intervals that hold the decimals that were typed."""
    is_exact = around(column.values).low == column.values
    is_exact[list(column.long)] = False
    return around(column.values, is_exact=is_exact)


class LawTables:
    """Every array has a row for each position or a single row, and a column for each job or a single one."""

    def __init__(self, instance: Instance) -> None:
        problem, size = problem_of(instance), len(instance)
        self.instance, self.problem, self.law = instance, problem, problem.law
        times, index = problem.basic_times.fractions(), problem.learning.exact_index
        are_whole = all(time.denominator == 1 for time in times) and sum(times) < 2**53
        self.done_error = 0.0 if are_whole else EPSILON * (size + 2)  # of any sum of basic times
        with np.errstate(all="ignore"):
            numbers = {name: decimals_of(column) for name, column in problem.formula_numbers.items()} | {
                "a": around(instance.learning_index, 4 * EPSILON, np.False_)
                if index is None
                else of_fraction(index),
                "n": around(size),
                "r": around(np.arange(1.0, size + 1)[:, None]),
                "total": self.sum_of_times(instance.basic_times.sum()),
            }
        self.numbers = {name: Interval(*np.atleast_2d(*ends)) for name, ends in numbers.items()}
        self.start = Interval._make(end[0] for end in decimals_of(constant_column(instance.start, 1)))
        self.tables: dict[str, Interval] = {}  # by their names in the `reduced` trees
        self._names: dict[Node, str] = {}

    def sum_of_times(self, total: Doubles) -> Interval:
        """An interval that holds the true sum of some basic times, given their sum in doubles."""
        return Interval(total * np.float64(1 - self.done_error), total * np.float64(1 + self.done_error))

    def table(self, tree: Node) -> Interval:
        """The values of a formula that is not moving. Each is tight, or NaN if it is undefined."""
        ends = np.broadcast_arrays(*np.atleast_2d(*enclosure_of(tree, self.numbers)))
        low, high = (end.copy() for end in ends)
        if tree.op not in (Op.NAME, Op.NUMBER):
            cells = np.argwhere(~(high - low <= _TIGHT * np.abs(low))).tolist()
            for bits in PRECISIONS:
                if cells:
                    cells = self._tighten(tree, Interval(low, high), cells[: _MOST_BITS // bits], bits)
        return Interval(low, high)

    def _tighten(self, tree: Node, table: Interval, cells: list[list[int]], bits: int) -> list[list[int]]:
        """Returns the cells that need more precision."""
        left = []
        with precision(bits), np.errstate(all="ignore"):
            exact = Exact(self.instance)
            for position, job in cells:
                try:
                    value = exact.formula(tree, job, position)
                except Undefined:
                    continue
                value = fmpq(0) if settled_sign(value) == 0 else value
                if arb(value).rel_accuracy_bits() < 60:
                    left.append([position, job])
                elif abs(arb(value)) < 1e308:
                    is_exact = np.bool_(arb(nearest := float(arb(value).mid())) == value)
                    table.low[position, job], table.high[position, job] = around(
                        nearest, 2 * EPSILON, is_exact
                    )
        return left

    def reduced(self, tree: Node) -> Node:
        """The tree, with the name of a table for each largest part that is not moving."""
        if is_moving(tree):
            return tree.mapped(self.reduced)
        if tree not in self._names:
            self.tables[f"#{len(self._names)}"] = self.table(tree)
            self._names[tree] = f"#{len(self._names)}"
        return named(self._names[tree])

    def enclosure(
        self, reduced: Node, jobs: Indices | int, position: int, moving: Mapping[str, Interval]
    ) -> Interval:
        """Enclose a reduced tree for some jobs in a position. The arguments broadcast."""
        fixed = {name: entries(self.tables[name], position, jobs) for name in reduced.names - moving.keys()}
        return enclosure_of(reduced, {**fixed, **moving})

    @cached_property
    def moving_tree(self) -> Node:
        """The law, reduced."""
        return self.reduced(self.law.tree)

    def durations(self, jobs: Indices | int, position: int, starts: Interval, done: Interval) -> Interval:
        """Enclose the jobs' durations in a position, under a law that reads no other job."""
        return self.enclosure(self.moving_tree, jobs, position, {"t": starts, "done": done})


def entries(table: Interval, position: int, jobs: Indices | int) -> Interval:
    """A table's entries for some jobs in one position."""

    def of(ends: Floats) -> Doubles:
        row = ends[position if len(ends) > 1 else 0]
        return row[jobs if len(row) > 1 else 0]

    return Interval(of(table.low), of(table.high))
