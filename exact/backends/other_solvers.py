"""Solving a Pyomo model with a solver other than HiGHS: starting it, stopping it, and judging its answer."""

import math
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from celadon.exact.backends import pyomo_call
from celadon.exact.backends.matrix_model import matrices_of
from celadon.exact.backends.pyomo_call import Report, Request
from celadon.exact.backends.rounds import NO_SOLUTION_EXISTS, SolverAnswer
from celadon.exact.backends.solver_names import Interface, interfaces_for, not_installed
from celadon.exact.backends.watch import Watch
from celadon.model.errors import SolverError
from celadon.runtime.children import Child, Death, borrowed

_GRACE_SECONDS = 3.0  # for a stopped solver to hand over what it has
_SECONDS_BETWEEN_SIGNALS = 1.0  # one may come before the solver listens, but at the fifth SCIP quits
_SIZE_LIMIT_WORDS = ("size-limited", "size limits")  # Gurobi's and CPLEX's
_PLUGIN_LOCK = threading.Lock()


@dataclass(frozen=True)
class OtherSolver:
    """`process` is None for a solver that the user has registered with Pyomo, which exists only here."""

    name: str
    interface: Interface
    process: Child | None
    log: bool

    def solve(self, watch: Watch, model: Any) -> SolverAnswer:
        """Solve a Pyomo model, and return what can be believed of the answer."""
        run, matrices = watch.run, matrices_of(model)
        run.check(self.name)
        request = Request(self.interface, matrices, time.time() + run.time_left, run.workers or 1)
        if self.process is None:
            with _PLUGIN_LOCK, redirect_stdout(sys.stderr):
                said, log_text = pyomo_call.report(request, self.log), ""
        else:
            said, log_text = self._ask(self.process, watch, request)
        # A solver may stop somewhat early by its own clock. One that stops long before has failed.
        is_near_limit = run.time_left < max(1.0, run.seconds)
        was_timed_out = run.time_left <= 0 or (said.ending == "stopped" and is_near_limit)
        if was_timed_out or watch.stopped_by is not None:
            return stopped_answer(self.interface, said, log_text)
        return self._final_answer(said)

    def _ask(self, process: Child, watch: Watch, request: Request) -> tuple[Report, str]:
        """Returns the solver's report and its log."""
        with tempfile.TemporaryDirectory(prefix="celadon-", ignore_cleanup_errors=True) as folder:
            log_file = Path(folder, "solver.log")
            log_file.touch()
            call = partial(process.call, partial(pyomo_call.report_with_log, request, log_file))
            try:
                with _echoed(log_file) if self.log else nullcontext():
                    said = watch.wait_for(call, _Stopper(process, watch))
            except Death as death:
                said = Report("failed", str(death))
            if said.ending == "failed":
                process.is_retired = True  # what Pyomo remembers there may be wrong
            return said, log_file.read_text(errors="replace")

    def _final_answer(self, said: Report) -> SolverAnswer:
        if said.ending == "infeasible":
            return NO_SOLUTION_EXISTS
        if said.ending != "optimal" or said.x_values is None:
            raise _failure(self.name, said.message)
        bound = said.objective if self.interface.exact_options else said.stated_bound
        if bound == -math.inf:
            raise SolverError(
                f"{self.name} states no lower bound, so it can prove nothing. Try another solver."
            )
        return SolverAnswer([said.x_values], bound, is_final=True)


@contextmanager
def opened_solver(name: str, log: bool) -> Iterator[OtherSolver]:
    """Lend the solver of this name. Raises `SolverError` if it is unknown, refused or not installed."""
    interfaces = interfaces_for(name)
    is_plugin = not pyo.SolverFactory.get_class(name).__module__.startswith("pyomo.")
    find = partial(pyomo_call.first_installed, interfaces)
    with nullcontext() if is_plugin else borrowed(pyomo_call.solver_role()) as process:
        try:
            interface = find() if process is None else process.call(find)
        except Death as death:
            raise _failure(name, str(death)) from None
        if interface is None:
            if process is not None:
                process.is_retired = True  # or Pyomo would remember this once the solver is installed
            raise not_installed(name)
        yield OtherSolver(name, interface, process, log)


def stopped_answer(interface: Interface, said: Report, log_text: str) -> SolverAnswer:
    """What can be believed of a solver that was cut short, which may take that for the end of its search."""
    if said.ending in ("optimal", "infeasible"):
        bound = -math.inf
    elif interface.bound_in_log is not None:
        bound = interface.bound_in_log(log_text)
    else:
        bound = said.stated_bound if interface.reports_stopped_bound else -math.inf
    solutions = [] if said.x_values is None else [said.x_values]
    # With a bound that meets its own solution, it would have had no search left to stop.
    return SolverAnswer(solutions, bound if bound < said.objective else -math.inf)


def _failure(name: str, message: str) -> SolverError:
    if any(words in message for words in _SIZE_LIMIT_WORDS):
        remedy = "Add a full licence, or leave --solver out to use HiGHS."
    else:
        remedy = "Run again with --log, or try another solver."
    return SolverError(f"{name} failed: {message.rstrip('.')}. {remedy}")


@dataclass
class _Stopper:
    """Called again and again once the solver should stop: interrupts it, and in the end kills it."""

    process: Child
    watch: Watch
    first_call: float | None = None
    last_signal: float = -math.inf

    def __call__(self) -> None:
        now = time.perf_counter()
        if self.first_call is None:
            self.first_call = now
        # The solver knows the time limit, and GLPK would lose its solution to a signal.
        stops_by_itself = self.watch.stopped_by == "time_limit"
        if now > self.first_call + _GRACE_SECONDS:
            self.process.kill()
        elif not stops_by_itself and now > self.last_signal + _SECONDS_BETWEEN_SIGNALS:
            self.last_signal = now
            self.process.interrupt()


@contextmanager
def _echoed(log_file: Path) -> Iterator[None]:
    """Copy a file to standard error as it grows."""
    ended = threading.Event()

    def echo() -> None:
        with log_file.open(errors="replace") as log:
            while not ended.wait(0.1):
                sys.stderr.write(log.read())
            sys.stderr.write(log.read())

    thread = threading.Thread(target=echo, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
