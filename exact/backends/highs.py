"""Solving a Pyomo model with HiGHS.

The model goes to highspy as matrices. Pyomo's own interface cannot be cancelled from another thread,
and takes over the process's standard output while it solves.
"""

import math
import sys
from typing import Any

import highspy
import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from celadon.exact.backends.rounds import watched
from celadon.model.errors import SolverError
from celadon.model.fields import Floats
from celadon.model.run import Run

_STATUS = highspy.HighsModelStatus
_STOPPED = (_STATUS.kInterrupt, _STATUS.kTimeLimit)


def solve_with_highs(
    run: Run, model: Any, log: bool, absolute_gap: float
) -> tuple[list[Floats], float, bool]:
    """Returns the values of `model.x` in each solution, a bound on the objective, and whether it ended."""
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    run.check("HiGHS")
    highs = highspy.Highs()
    options = {
        "output_flag": log,
        "log_to_console": False,
        "threads": run.workers or 1,
        "time_limit": max(run.time_left, 0.0),
        "mip_rel_gap": 0.0,  # its default of 1e-4 would call a runner-up optimal
        "presolve": "off",  # with it, about one direct model in 2,000 got a bound above its optimum
        "mip_abs_gap": absolute_gap,
        "mip_improving_solution_save": True,
    }
    for name, value in options.items():
        _require(highs.setOptionValue(name, value), f"the option {name}")
    if log:
        highs.cbLogging.subscribe(lambda event: sys.stderr.write(event.message))
    highs.HandleUserInterrupt = True
    _require(highs.passModel(_linear_program(form)), "the model")
    known = [
        (column, variable.value) for column, variable in enumerate(form.columns) if variable.value is not None
    ]
    if known:
        columns, values = zip(*known, strict=True)
        highs.setSolution(len(known), np.array(columns, dtype=np.int32), np.array(values, dtype=np.float64))
    # HiGHS keeps a pool per calling thread, and refuses to resize it. `watched` calls from a new thread.
    watched(run, "HiGHS", highs.run, highs.cancelSolve)
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _STATUS.kInfeasible:
        return [], math.inf, True
    if status != _STATUS.kOptimal and status not in _STOPPED:
        raise SolverError(f'HiGHS answered "{highs.modelStatusToString(status)}". Try --method cpsat.')
    solutions = [saved.col_value for saved in highs.getSavedMipSolutions()]
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        solutions.append(highs.getSolution().col_value)
    column_of = {id(variable): column for column, variable in enumerate(form.columns)}
    wanted = [column_of[id(variable)] for variable in model.x.values()]
    bound = info.mip_dual_bound if info.valid and info.mip_node_count >= 0 else -math.inf
    return [np.array(values)[wanted] for values in solutions], bound, status == _STATUS.kOptimal


def _require(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}. Upgrade highspy, or try --method cpsat.")


def _linear_program(form: Any) -> Any:
    program, matrix, senses = (
        highspy.HighsLp(),
        form.A.tocsc(),
        np.array([row.bound_type for row in form.rows]),
    )
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_, program.offset_ = form.c.toarray()[0], float(form.c_offset[0])
    program.col_lower_ = [-math.inf if variable.lb is None else variable.lb for variable in form.columns]
    program.col_upper_ = [math.inf if variable.ub is None else variable.ub for variable in form.columns]
    program.row_lower_ = np.where(senses <= 0, form.rhs, -math.inf)
    program.row_upper_ = np.where(senses >= 0, form.rhs, math.inf)
    kinds = highspy.HighsVarType
    program.integrality_ = [
        kinds.kInteger if variable.is_integer() else kinds.kContinuous for variable in form.columns
    ]
    program.a_matrix_.start_, program.a_matrix_.index_, program.a_matrix_.value_ = (
        matrix.indptr,
        matrix.indices,
        matrix.data,
    )
    return program
