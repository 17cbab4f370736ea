"""The `milp` method: either formulation, on HiGHS or on another Pyomo solver."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from celadon.exact.backends.cut_pool import CutModel
from celadon.exact.backends.cuts import solve_with_cuts
from celadon.exact.backends.direct import direct_data, order_from, solve_directly
from celadon.exact.backends.highs import solve_with_highs
from celadon.exact.backends.other_solvers import opened_solver
from celadon.exact.backends.pyomo_models import THETA_UNITS, cut_model, pyomo_model
from celadon.exact.backends.rounds import Outcome, SolverAnswer, checked_formulation
from celadon.exact.backends.solver_names import HIGHS_NAMES
from celadon.exact.backends.watch import Watch
from celadon.exact.convex.bound import Terms
from celadon.model.fields import Indices
from celadon.runtime.run import Run

# What is taken off a solver's bound for its tolerances, as a share of the makespan.
_CUT_ALLOWANCE = 2e-10
_DIRECT_ALLOWANCE = 1e-5
_DIRECT_UNITS = 1e3  # of the objective, in the earliest that the last position can end

# Takes a Pyomo model, and the gap in its objective that is close enough.
Solve = Callable[[Watch, Any, float], SolverAnswer]


def solve_by_milp(run: Run, formulation: str = "cuts", log: bool = False, solver: str = "highs") -> None:
    checked_formulation(formulation)
    solve_formulation = _solve_cut_model if formulation == "cuts" else _solve_direct_model
    name = solver.lower() if isinstance(solver, str) else solver
    if name in HIGHS_NAMES:
        solve_formulation(run, "HiGHS", lambda watch, model, gap: solve_with_highs(watch, model, log, gap))
        return
    with opened_solver(name, log) as other:
        solve_formulation(run, name, lambda watch, model, _: other.solve(watch, model))


def _solve_cut_model(run: Run, solver_name: str, solve: Solve) -> None:
    def cut_round(watch: Watch, cuts: CutModel) -> Outcome:
        answer = solve(watch, cut_model(run, cuts), 1e-10 * THETA_UNITS)
        orders = [cuts.order_of(values) for values in answer.solutions]
        return Outcome(orders, cuts.origin + answer.bound / THETA_UNITS - _CUT_ALLOWANCE, answer.is_final)

    solve_with_cuts(run, solver_name, cut_round)


def _solve_direct_model(run: Run, solver_name: str, solve: Solve) -> None:
    model, size = pyomo_model(run.instance).model, len(run.instance)
    last_unit = direct_data(run.instance).earliest[-1]
    model.makespan.set_value(_DIRECT_UNITS * model.end[size])
    model.ruled_out = pyo.ConstraintList()
    for position, job in np.argwhere(~Terms(run.instance).open_cells()).tolist():
        model.x[position + 1, job].setub(0)

    def direct_round(watch: Watch, start: Indices | None, excluded: list[list[tuple[int, int]]]) -> Outcome:
        for variable in model.component_data_objects(pyo.Var):
            variable.value = None
        if start is not None:
            model.x.set_values({(r, job): int(start[r - 1] == job) for r, job in model.x})
        for cells in excluded[-1:]:
            model.ruled_out.add(sum(model.x[position + 1, job] for position, job in cells) <= size - 1)
        answer = solve(watch, model, 0.0)
        orders = [order_from(values.reshape(size, size)) for values in answer.solutions]
        finish = answer.bound * last_unit / _DIRECT_UNITS
        log_bound = math.log(finish) - _DIRECT_ALLOWANCE if finish > 0 else -math.inf
        return Outcome(orders, log_bound, answer.is_final)

    solve_directly(run, solver_name, direct_round)
