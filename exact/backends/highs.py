"""Solving a Pyomo model with HiGHS.

The model goes to highspy as matrices. Pyomo's own interface cannot be cancelled from another thread,
and takes over the process's standard output while it solves.
"""

import math
import sys
from typing import Any

import highspy
import numpy as np

from celadon.exact.backends.matrix_model import MatrixModel, matrices_of
from celadon.exact.backends.rounds import NO_SOLUTION_EXISTS, SolverAnswer
from celadon.exact.backends.watch import Watch
from celadon.model.errors import SolverError

_STATUS = highspy.HighsModelStatus
_STOPPED = (_STATUS.kInterrupt, _STATUS.kTimeLimit)


def solve_with_highs(watch: Watch, model: Any, log: bool, absolute_gap: float) -> SolverAnswer:
    """Solve a Pyomo model to within `absolute_gap`, or until the watch stops it."""
    run, matrices = watch.run, matrices_of(model)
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
    _require(highs.passModel(_linear_program(matrices)), "the model")
    known = {
        number: column.start for number, column in enumerate(matrices.columns) if column.start is not None
    }
    if known:
        starts = np.array(list(known.values()), dtype=np.float64)
        highs.setSolution(len(known), np.array(list(known), dtype=np.int32), starts)
    # HiGHS keeps a pool per calling thread, and refuses to resize it. The watch calls from a new thread.
    watch.wait_for(highs.run, highs.cancelSolve)
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _STATUS.kInfeasible:
        return NO_SOLUTION_EXISTS
    if status != _STATUS.kOptimal and status not in _STOPPED:
        raise SolverError(f'HiGHS answered "{highs.modelStatusToString(status)}". Try --method cpsat.')
    solutions = [saved.col_value for saved in highs.getSavedMipSolutions()]
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        solutions.append(highs.getSolution().col_value)
    x_values = [np.array(values)[matrices.x_columns] for values in solutions]
    bound = info.mip_dual_bound if info.valid and info.mip_node_count >= 0 else -math.inf
    return SolverAnswer(x_values, bound, is_final=status == _STATUS.kOptimal)


def _require(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}. Upgrade highspy, or try --method cpsat.")


def _linear_program(matrices: MatrixModel) -> Any:
    program, kinds = highspy.HighsLp(), highspy.HighsVarType
    program.num_row_, program.num_col_ = len(matrices.row_lower), len(matrices.columns)
    program.col_cost_, program.offset_ = matrices.costs, matrices.offset
    program.col_lower_ = [column.lower for column in matrices.columns]
    program.col_upper_ = [column.upper for column in matrices.columns]
    program.row_lower_, program.row_upper_ = matrices.row_lower, matrices.row_upper
    program.integrality_ = [
        kinds.kInteger if column.is_integer else kinds.kContinuous for column in matrices.columns
    ]
    program.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    program.a_matrix_.start_ = matrices.row_starts
    program.a_matrix_.index_ = matrices.entry_columns
    program.a_matrix_.value_ = matrices.entries
    return program
