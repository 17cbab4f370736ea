"""The `milp` method: either formulation, on HiGHS or on another Pyomo solver."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from celadon.exact.backends.cut_pool import CutModel
from celadon.exact.backends.cuts import solve_with_cuts
from celadon.exact.backends.direct import direct_data, order_from, solve_directly
from celadon.exact.backends.highs import solve_with_highs
from celadon.exact.backends.other_solvers import require_solver, solve_with_pyomo
from celadon.exact.backends.pyomo_models import THETA_UNITS, cut_model, pyomo_model
from celadon.exact.backends.rounds import Outcome, checked_formulation
from celadon.exact.convex import Terms
from celadon.model.fields import Floats, Indices
from celadon.model.run import Run

# What is taken off a solver's bound for its tolerances, as a share of the makespan.
_CUT_ALLOWANCE = 2e-10
_DIRECT_ALLOWANCE = 1e-5
_DIRECT_UNITS = 1e3  # of the objective, in the earliest that the last position can end


def solve_by_milp(run: Run, formulation: str = "cuts", log: bool = False, solver: str = "highs") -> None:
    checked_formulation(formulation)
    solver = solver.lower() if isinstance(solver, str) else solver
    if not (is_highs := solver in ("highs", "appsi_highs")):
        require_solver(solver)
    name = "HiGHS" if is_highs else solver

    def solve(model: Any, absolute_gap: float) -> tuple[list[Floats], float, bool]:
        return (
            solve_with_highs(run, model, log, absolute_gap)
            if is_highs
            else solve_with_pyomo(run, model, log, solver)
        )

    def cut_round(cuts: CutModel) -> Outcome:
        found, bound, is_final = solve(cut_model(run, cuts), 1e-10 * THETA_UNITS)
        log_bound = cuts.origin + bound / THETA_UNITS - _CUT_ALLOWANCE
        return Outcome([cuts.order_of(values) for values in found], log_bound, is_final)

    if formulation == "cuts":
        solve_with_cuts(run, name, cut_round)
        return
    model, size = pyomo_model(run.instance).model, len(run.instance)
    last_unit = direct_data(run.instance).earliest[-1]
    model.makespan.set_value(_DIRECT_UNITS * model.end[size])
    model.ruled_out = pyo.ConstraintList()
    for position, job in np.argwhere(~Terms(run.instance).open_cells()).tolist():
        model.x[position + 1, job].setub(0)

    def direct_round(start: Indices | None, excluded: list[list[tuple[int, int]]]) -> Outcome:
        for variable in model.component_data_objects(pyo.Var):
            variable.value = None
        if start is not None:
            model.x.set_values({(r, job): int(start[r - 1] == job) for r, job in model.x})
        for cells in excluded[-1:]:
            model.ruled_out.add(sum(model.x[position + 1, job] for position, job in cells) <= size - 1)
        found, bound, is_final = solve(model, 0.0)
        log_bound = (
            math.log(bound * last_unit / _DIRECT_UNITS) - _DIRECT_ALLOWANCE if bound > 0 else -math.inf
        )
        return Outcome([order_from(values.reshape(size, size)) for values in found], log_bound, is_final)

    solve_directly(run, name, direct_round)
