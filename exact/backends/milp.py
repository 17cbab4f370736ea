"""The `milp` method: either formulation, on HiGHS or on another Pyomo solver."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from celadon.exact.backends.cut_pool import CutModel
from celadon.exact.backends.cuts import solve_with_cuts
from celadon.exact.backends.direct import Exclusion, closed_cells, solve_directly
from celadon.exact.backends.direct_data import direct_data
from celadon.exact.backends.highs import solve_with_highs
from celadon.exact.backends.other_solvers import opened_solver
from celadon.exact.backends.pyomo_models import THETA_UNITS, cut_model, pyomo_model
from celadon.exact.backends.rounds import Outcome, SolverAnswer, checked_formulation
from celadon.exact.backends.solver_names import HIGHS_NAMES
from celadon.exact.backends.watch import Watch
from celadon.model.numbers.arrays import Indices
from celadon.runtime.run import Run

# What is taken off a solver's bound for its tolerances, as a share of the makespan or of the most cost.
_CUT_ALLOWANCE = 2e-10
_DIRECT_ALLOWANCE = 1e-5
_DIRECT_UNITS = 1e3  # of the objective, in the earliest makespan or in the most cost

# Takes a Pyomo model, and the gap in its objective that is close enough.
Solve = Callable[[Watch, Any, float], SolverAnswer]


def solve_by_milp(run: Run, formulation: str | None = None, log: bool = False, solver: str = "highs") -> None:
    """Solve either formulation with the named solver."""
    formulation = checked_formulation(formulation, run.instance)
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
    model, data = pyomo_model(run.instance).model, direct_data(run.instance)
    is_tight = run.traits.is_plain_makespan
    unit = float(data.earliest[-1] if is_tight else data.most_cost) / _DIRECT_UNITS
    [objective] = model.component_data_objects(pyo.Objective)
    objective.set_value((objective.expr - data.offset) / unit)
    model.ruled_out = pyo.ConstraintList()
    for cell in closed_cells(run.instance):
        model.x[cell].setub(0)

    def direct_round(watch: Watch, start: Indices | None, exclusion: Exclusion | None) -> SolverAnswer:
        for variable in model.component_data_objects(pyo.Var):
            variable.value = None
        if start is not None:
            model.x.set_values({(r, job): int(start[r - 1] == job) for r, job in model.x})
        if exclusion is not None:
            model.ruled_out.add(sum(model.x[cell] for cell in exclusion.cells) <= exclusion.length - 1)
        answer = solve(watch, model, 0.0)
        cost = answer.bound * unit
        cost = cost * (1 - _DIRECT_ALLOWANCE) if is_tight else cost - _DIRECT_ALLOWANCE * data.most_cost
        return replace(answer, bound=cost + data.offset)

    solve_directly(run, solver_name, direct_round)
