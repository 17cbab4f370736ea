"""One call of a solver through Pyomo, in a process of its own.

Pyomo's interfaces replace `sys.stdout`, redirect descriptors and handle signals, all for the whole process,
and some cannot be cancelled from a thread. There they disturb nobody, and can be interrupted or killed.
"""

import math
import operator
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

import pyomo.environ as pyo
from pyomo.common import tee
from pyomo.common.enums import CaptureOutputMode
from pyomo.common.tempfiles import TempfileManager

from celadon.exact.backends.matrix_model import MatrixModel, rebuilt_in_pyomo, values_of
from celadon.exact.backends.solver_names import Interface
from celadon.model.numbers.arrays import Floats
from celadon.runtime.children import Role

Ending = Literal["optimal", "infeasible", "stopped", "failed"]

_CONDITION = pyo.TerminationCondition
_STOPPED = (
    _CONDITION.maxTimeLimit,
    _CONDITION.maxIterations,
    _CONDITION.userInterrupt,
    _CONDITION.resourceInterrupt,
    _CONDITION.feasible,
    _CONDITION.intermediateNonInteger,
)
_CPLEX_STOPPED = (107, 108, 113, 114)  # at the time limit or by a signal, with or without a solution
_GUROBI_INTERRUPTED = 11
_NO_LIMIT = 1e6  # seconds


@dataclass(frozen=True)
class Request:
    """`deadline` is on the clock of `time.time`, which processes share."""

    interface: Interface
    matrices: MatrixModel
    deadline: float
    threads: int


@dataclass(frozen=True)
class Report:
    """What the solver said, not yet judged. `message` words its ending, and `objective` is its solution's."""

    ending: Ending
    message: str
    x_values: Floats | None = None
    objective: float = math.inf
    stated_bound: float = -math.inf


def solver_role() -> Role:
    """Return the role of a child that calls the functions that it is sent. They must not raise."""
    # These decide which programs and licences a solver finds, so a change of them needs a new child.
    surroundings = dict(os.environ), os.getcwd()
    # Ctrl-C at a terminal must not reach it: an answer is judged by whether the solver was stopped.
    return Role(f"{__name__}:_answerer", surroundings, is_detached=True)


def _answerer(_surroundings: object) -> Callable[[Callable[[], object]], object]:
    signal.signal(signal.SIGINT, lambda *_: None)  # if it were ignored, the solvers' programs would be deaf
    return operator.call


def first_installed(interfaces: Sequence[Interface]) -> Interface | None:
    """Return the first of the interfaces whose solver Pyomo finds."""
    for interface in interfaces:
        with suppress(Exception):  # each interface has its own way to fail
            if pyo.SolverFactory(interface.name).available(exception_flag=False):
                return interface
    return None


def report_with_log(request: Request, log_file: Path) -> Report:
    """Return `report`, with this process's output in the log, and Pyomo's files in the log's folder."""
    # Pyomo would capture the log in a pipe, which fills for good while a solver holds the interpreter's lock.
    tee.OVERRIDE_CAPTURE_OUTPUT = CaptureOutputMode.DISABLE
    TempfileManager.tempdir = str(log_file.parent)
    if request.interface.name == "scip_direct":
        _let_threads_run_beside_scip()
    _redirect_output(log_file)
    try:
        return report(request, log=True)
    finally:
        _redirect_output(Path(os.devnull))
        TempfileManager.tempdir = None


def _redirect_output(path: Path) -> None:
    with path.open("ab") as target:
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
            os.dup2(target.fileno(), stream.fileno())


@cache
def _let_threads_run_beside_scip() -> None:
    """Or this process could not notice that its parent is gone, and SCIP would search on for nobody."""
    import pyscipopt

    if optimize := getattr(pyscipopt.Model, "optimizeNogil", None):
        pyscipopt.Model = type("Model", (pyscipopt.Model,), {"optimize": lambda model: optimize(model)})


def report(request: Request, log: bool) -> Report:
    """Call the solver, and return what it said. An exception becomes the ending "failed"."""
    try:
        return _solve(request, log)
    except Exception as error:  # each solver has exceptions of its own
        return Report("failed", " ".join(str(error).split()) or type(error).__name__)


def _solve(request: Request, log: bool) -> Report:
    model, solver = rebuilt_in_pyomo(request.matrices), pyo.SolverFactory(request.interface.name)
    keywords = _configure(solver, request)
    # By default Pyomo loads the solution at once, and raises if a time limit has left none.
    results = solver.solve(model, tee=log, load_solutions=False, **keywords)
    condition = results.solver.termination_condition
    ending, message = _ending(request.interface, solver, condition), f'it answered "{condition}"'
    if ending in ("infeasible", "failed"):
        return Report(ending, message)
    stated = results.problem.lower_bound
    stated_bound = float(stated) if isinstance(stated, int | float) and math.isfinite(stated) else -math.inf
    if not _load_solution(model, results):
        return Report(ending, message, stated_bound=stated_bound)
    x_values = values_of(model.v)[request.matrices.x_columns]
    return Report(ending, message, x_values, pyo.value(model.cost), stated_bound)


def _configure(solver: Any, request: Request) -> dict[str, Any]:
    """Set the solver's options. Returns the keywords for its `solve`."""
    interface, keywords = request.interface, dict[str, Any]()
    options = dict(interface.exact_options)
    seconds = max(request.deadline - time.time(), 0.01)
    if seconds < _NO_LIMIT:
        if interface.time_option is None:
            keywords["timelimit"] = math.ceil(seconds)
        else:
            options[interface.time_option] = math.ceil(seconds) if interface.takes_whole_seconds else seconds
    if interface.threads_option and (request.threads > 1 or interface.uses_every_core):
        options[interface.threads_option] = request.threads
    for name, value in options.items():
        solver.options[name] = value
    has_start = any(column.start is not None for column in request.matrices.columns)
    if has_start and hasattr(solver, "warm_start_capable") and solver.warm_start_capable():
        keywords["warmstart"] = True
    return keywords


def _ending(interface: Interface, solver: Any, condition: Any) -> Ending:
    if condition == _CONDITION.optimal:
        return "optimal"
    if condition == _CONDITION.infeasible:
        return "infeasible"
    # Pyomo calls an interrupt of these two an error, as it does numerical trouble. Their own codes tell.
    if interface.name == "cplex_direct":
        is_stopped = solver._solver_model.solution.get_status() in _CPLEX_STOPPED
    elif interface.name == "gurobi_direct" and solver._solver_model.Status == _GUROBI_INTERRUPTED:
        is_stopped = True
    else:
        is_stopped = condition in _STOPPED
    return "stopped" if is_stopped else "failed"


def _load_solution(model: Any, results: Any) -> bool:
    """Returns whether there was one. Stopped before it has any, CBC hands over a fractional point."""
    if not results.solution or not results.solution(0).variable:
        return False
    if results.solver.termination_condition == _CONDITION.intermediateNonInteger:
        return False
    results.solver.status = pyo.SolverStatus.ok  # Pyomo refuses to load what an interrupted solver found
    model.solutions.load_from(results)
    return True
