"""A linear Pyomo model as plain arrays, which HiGHS takes and which can be sent to another process."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from celadon.model.numbers.arrays import Floats, Indices


@dataclass(frozen=True)
class Column:
    """A variable. `start` is its value in a known solution, if it has one."""

    lower: float
    upper: float
    is_integer: bool
    start: float | None


@dataclass(frozen=True)
class MatrixModel:
    """Minimise ``costs @ v + offset``, where ``row_lower <= matrix @ v <= row_upper``.

    The matrix is held as compressed sparse rows, and not by SciPy, which is slow to load in a new process.
    `x_columns` lists where the variables of the Pyomo model's ``x`` stand in v.
    """

    columns: list[Column]
    costs: Floats
    offset: float
    row_starts: Indices
    entry_columns: Indices
    entries: Floats
    row_lower: Floats
    row_upper: Floats
    x_columns: list[int]


def matrices_of(model: Any) -> MatrixModel:
    """A linear Pyomo model's arrays. It must have the variables ``x``."""
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    by_row = form.A.tocsr()
    senses = np.array([row.bound_type for row in form.rows])
    column_of = {id(variable): number for number, variable in enumerate(form.columns)}
    return MatrixModel(
        columns=[_column(variable) for variable in form.columns],
        costs=form.c.toarray()[0],
        offset=float(form.c_offset[0]),
        row_starts=by_row.indptr,
        entry_columns=by_row.indices,
        entries=by_row.data,
        row_lower=np.where(senses <= 0, form.rhs, -math.inf),
        row_upper=np.where(senses >= 0, form.rhs, math.inf),
        x_columns=[column_of[id(variable)] for variable in model.x.values()],
    )


def _column(variable: Any) -> Column:
    return Column(
        lower=-math.inf if variable.lb is None else variable.lb,
        upper=math.inf if variable.ub is None else variable.ub,
        is_integer=variable.is_integer(),
        start=variable.value,
    )


def values_of(variables: Any) -> Floats:
    """The values of an indexed Pyomo variable, with 0 where there is none."""
    return np.array([variable.value or 0.0 for variable in variables.values()], dtype=np.float64)


def rebuilt_in_pyomo(matrices: MatrixModel) -> Any:
    """A Pyomo model with the variables ``v``, one for each column, and the objective ``cost``."""
    model = pyo.ConcreteModel(name="celadon")
    model.v = pyo.Var(range(len(matrices.columns)))
    variables = list(model.v.values())
    for variable, column in zip(variables, matrices.columns, strict=True):
        variable.domain = pyo.Integers if column.is_integer else pyo.Reals
        variable.bounds = column.lower, column.upper
        variable.set_value(column.start, skip_validation=True)

    def weighted_sum(weights: Any, columns: Any) -> Any:
        return LinearExpression(linear_coefs=weights.tolist(), linear_vars=[variables[c] for c in columns])

    costly = np.flatnonzero(matrices.costs)
    model.cost = pyo.Objective(expr=weighted_sum(matrices.costs[costly], costly) + matrices.offset)
    model.rows = pyo.ConstraintList()
    for row, (lower, upper) in enumerate(zip(matrices.row_lower, matrices.row_upper, strict=True)):
        in_row = slice(matrices.row_starts[row], matrices.row_starts[row + 1])
        total = weighted_sum(matrices.entries[in_row], matrices.entry_columns[in_row])
        if lower == upper:
            model.rows.add(total == float(upper))
        elif lower == -math.inf:
            model.rows.add(total <= float(upper))
        else:  # the mixed standard form has no row with two different limits
            model.rows.add(total >= float(lower))
    return model
