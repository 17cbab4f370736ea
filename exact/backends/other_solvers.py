"""Solving a Pyomo model with any solver that Pyomo knows."""

import io
import math
import subprocess
import sys
from contextlib import redirect_stdout
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept

from celadon.exact.backends.pyomo_models import values_of
from celadon.model.errors import SolverError, quote, suggest
from celadon.model.fields import Floats
from celadon.model.run import Run

_HOW_TO_INSTALL = {
    "cbc": "Install it with `apt install coinor-cbc` or `conda install -c conda-forge coincbc`.",
    "glpk": "Install it with `apt install glpk-utils` or `conda install -c conda-forge glpk`.",
    "scip": "Install it with `conda install -c conda-forge scip`.",
    "gurobi": "Install it with `pip install gurobipy`, and add a licence.",
    "cplex": "Install CPLEX, and put its `cplex` program on the PATH.",
}
# The names of each solver's options: for its relative gap, its time limit and its threads.
_OPTIONS = {
    "cbc": ("ratioGap", "sec", "threads"),
    "glpk": ("mipgap", "tmlim", None),
    "scip": ("limits/gap", "limits/time", None),
    "gurobi": ("MIPGap", "TimeLimit", "Threads"),
    "cplex": ("mip_tolerances_mipgap", "timelimit", "threads"),
}
_NO_ABSOLUTE_GAP: dict[str, dict[str | None, float]] = {
    "cbc": {"allowableGap": 0, "increment": 1e-6},
    "gurobi": {"MIPGapAbs": 0},
    "cplex": {"mip_tolerances_absmipgap": 0},
}
_ENDS = pyo.TerminationCondition
_STOPPED = (_ENDS.maxTimeLimit, _ENDS.feasible, _ENDS.intermediateNonInteger, _ENDS.noSolution, _ENDS.other)


def require_solver(name: object) -> None:
    known = sorted(solver for solver in pyo.SolverFactory if not solver.startswith("_"))
    if not isinstance(name, str) or name not in known:
        raise SolverError(
            f"Pyomo knows no solver {quote(name)}. {suggest(name, known)} HiGHS needs no installing."
        )
    with LoggingIntercept(io.StringIO(), "pyomo"):
        try:
            is_there = pyo.SolverFactory(name).available(exception_flag=False)
        except (ApplicationError, RuntimeError, ImportError):
            is_there = False
    if not is_there:
        advice = _HOW_TO_INSTALL.get(_family(name), "Install it, and put its program on the PATH.")
        raise SolverError(
            f"The solver {quote(name)} is not installed. {advice} Or leave --solver out to use HiGHS."
        )


def _family(name: str) -> str:
    return next((family for family in _OPTIONS if family in name), name)


def solve_with_pyomo(run: Run, model: Any, log: bool, name: str) -> tuple[list[Floats], float, bool]:
    """Returns the values of `model.x` if there are any, a bound on the objective, and whether it ended."""
    run.check(name)
    solver, keywords = pyo.SolverFactory(name), dict[str, Any]()
    gap_option, time_option, threads_option = _OPTIONS.get(_family(name), (None, None, None))
    options: dict[str | None, Any] = {gap_option: 0, **_NO_ABSOLUTE_GAP.get(_family(name), {})}
    if run.time_left < 1e6:
        options[time_option] = keywords["timelimit"] = max(math.ceil(run.time_left), 1)
    if (run.workers or 1) > 1:
        options[threads_option] = run.workers
    solver.options.update({key: value for key, value in options.items() if key is not None})
    if next(iter(model.x.values())).value is not None and solver.warm_start_capable():
        keywords["warmstart"] = True
    try:
        with LoggingIntercept(io.StringIO(), "pyomo"), redirect_stdout(sys.stderr):
            # By default Pyomo loads the solution at once, and raises if a time limit has left none.
            results = solver.solve(model, tee=log, load_solutions=False, **keywords)
            ending = results.solver.termination_condition
            if is_solved := len(results.solution) > 0 and ending in (_ENDS.optimal, _ENDS.feasible):
                model.solutions.load_from(results)
    except subprocess.TimeoutExpired:
        return [], -math.inf, False
    except (ApplicationError, RuntimeError, ValueError) as error:
        raise SolverError(f"{name} failed: {error}. Run again with --log, or try another solver.") from None
    if ending == _ENDS.infeasible and run.time_left > 0:
        return [], math.inf, True
    found = [values_of(model.x)] if is_solved else []
    if ending == _ENDS.optimal and is_solved:
        # An unknown solver may stop at its own default gap, so only the bound that it states counts.
        stated = results.problem.lower_bound
        bound = (
            pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
            if gap_option
            else stated
        )
        if bound is None or not math.isfinite(bound):
            raise SolverError(f"{name} states no lower bound, so it can prove nothing. Try another solver.")
        return found, float(bound), True
    if ending in (*_STOPPED, _ENDS.infeasible) and run.time_left < 1:
        return found, -math.inf, False
    raise SolverError(f'{name} answered "{ending}". Run again with --log, or try another solver.')
