"""OR-Tools CP-SAT. It computes in integers, and every number is rounded down, so its bounds are exact."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from ortools.sat.python import cp_model

from celadon.exact.backends.cut_pool import CutModel
from celadon.exact.backends.cuts import solve_with_cuts
from celadon.exact.backends.direct import Exclusion, closed_cells, order_from, solve_directly
from celadon.exact.backends.direct_data import DirectData, direct_data
from celadon.exact.backends.rounds import NO_SOLUTION_EXISTS, Outcome, SolverAnswer, checked_formulation
from celadon.exact.backends.watch import Watch, call_cancellably
from celadon.model.errors import SolverError
from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.objective import Objective
from celadon.model.problem.traits import traits_of
from celadon.runtime.run import Run

NAME = "CP-SAT"

_THETA_UNITS = 2**40  # per unit of log makespan
_TIME_UNITS = 2**30  # in a position's latest finish
_FACTOR_UNITS = 2**29


@dataclass(frozen=True)
class CpSatModel:
    """The direct formulation in CP-SAT. Positions count from 1, and jobs are indices from 0.

    Attributes
    ----------
    model
        The `CpModel`, to extend and solve.
    x
        ``x[position, job]`` is true where the job stands.
    position_of
        By job, its position as a linear expression.
    finish, time_unit
        A position ends at ``finish[position] * time_unit[position]``, rounded down. Take the exact times
        from `evaluate`.
    value_unit, value_offset
        The objective's value is at least the model's times `value_unit`, plus `value_offset`, and very
        nearly so.

    Examples
    --------
    >>> from celadon import Instance
    >>> len(cpsat_model(Instance([3, 2, 1], learning_rate=0.8)).position_of)
    3
    """

    model: cp_model.CpModel
    x: dict[tuple[int, int], cp_model.IntVar]
    position_of: list[cp_model.LinearExpr]
    finish: dict[int, cp_model.IntVar]
    time_unit: dict[int, float]
    value_unit: float = 1.0
    value_offset: float = 0.0

    def solver(self) -> cp_model.CpSolver:
        """A solver with presolve off. With it on, OR-Tools 9.15 can prove false optima of this model.

        Ctrl-C stops its search and raises `KeyboardInterrupt`. `order` then gives the best schedule so far.
        """
        return _configured(_InterruptibleSolver())

    def order(self, solver: cp_model.CpSolver) -> list[int]:
        """The schedule that the solver found, as job indices. Raises `SolverError` if it found none."""
        solution = solver.response_proto.solution
        values = [solution[variable.index] if len(solution) else 0 for variable in self.x.values()]
        order: list[int] = order_from(np.array(values, dtype=np.float64)).tolist()
        return order


class _InterruptibleSolver(cp_model.CpSolver):
    """Native code holds up `KeyboardInterrupt`, so the search runs on a thread of its own."""

    def solve(
        self, model: cp_model.CpModel, solution_callback: cp_model.CpSolverSolutionCallback | None = None
    ) -> cp_model.CpSolverStatus:
        return call_cancellably(partial(super().solve, model, solution_callback), self.stop_search)


def _configured(solver: cp_model.CpSolver) -> cp_model.CpSolver:
    # CP-SAT's handler never gives SIGINT back to Python, and the next Ctrl-C would kill the process.
    solver.parameters.catch_sigint_signal = False
    solver.parameters.num_workers = 1
    # In OR-Tools 9.15, presolve adds coefficients in 32 bits, and on these models it then loses solutions
    # and proves false optima (google/or-tools#5293). The solver's own cuts only slow these models down.
    solver.parameters.cp_model_presolve = False
    solver.parameters.cut_level = 0
    return solver


def cpsat_model(instance: Instance) -> CpSatModel:
    """Build the direct formulation, to extend and solve with OR-Tools. It assumes no lemma.

    Raises
    ------
    TooLargeError
        If its numbers would not fit the solver's integers with enough digits.

    Examples
    --------
    >>> direct = cpsat_model(Instance([0.42, 0.15, 0.9], learning_rate=0.8))
    >>> _ = direct.model.add(direct.position_of[1] < direct.position_of[2])
    >>> solver = direct.solver()
    >>> _ = solver.solve(direct.model)
    >>> direct.order(solver)
    [0, 1, 2]
    """
    data, size, model = direct_data(instance), len(instance), cp_model.CpModel()
    positions, jobs = range(1, size + 1), range(size)
    x = {(r, job): model.new_bool_var(f"x_{r}_{job}") for r in positions for job in jobs}
    for r in positions:
        model.add_exactly_one(x[r, job] for job in jobs)
        model.add_exactly_one(x[other, r - 1] for other in positions)
    units = (data.latest / _TIME_UNITS).tolist()
    direct = CpSatModel(
        model=model,
        x=x,
        position_of=[
            cp_model.LinearExpr.weighted_sum([x[r, job] for r in positions], positions) for job in jobs
        ],
        finish={r: model.new_int_var(0, _TIME_UNITS, f"finish_{r}") for r in positions},
        time_unit={r: units[r] for r in positions},
        value_unit=data.most_cost / _TIME_UNITS,
        value_offset=data.offset,
    )
    _add_times(direct, instance, data, units)
    objective = problem_of(instance).objective
    model.minimize(direct.finish[size] if objective.is_makespan else _add_costs(direct, objective, data))
    return direct


def _below(number: float) -> int:
    return math.floor(number - abs(number) * 1e-14)  # the shrink outweighs the rounding in the doubles


def _above(number: float) -> int:
    return math.ceil(number * (1 + 1e-14))


def _add_times(direct: CpSatModel, instance: Instance, data: DirectData, units: list[float]) -> None:
    """A position's start is in the unit of the finish before it."""
    model, jobs = direct.model, range(len(instance))
    start: cp_model.IntVar | int = _below(instance.start / units[0]) if instance.start else 0
    for r, finish in direct.finish.items():
        if traits_of(instance).can_wait:
            dates = [_below(date / units[r - 1]) for date in data.release_dates.tolist()]
            release = cp_model.LinearExpr.weighted_sum([direct.x[r, job] for job in jobs], dates)
            free, start = start, model.new_int_var(0, _TIME_UNITS, f"start_{r}")
            model.add_max_equality(start, [free, release])
        for job in jobs:
            factor = (1 + data.slopes[r - 1, job]) * units[r - 1] / units[r]
            divisor = math.floor(_FACTOR_UNITS / max(factor, 1))  # so that no product passes 2^59
            exact = _below(factor * divisor) * start + _below(data.works[r - 1, job] / units[r] * divisor)
            rounded_down = model.add_linear_constraint(exact - divisor * finish, 0, divisor - 1)
            rounded_down.only_enforce_if(direct.x[r, job])
        start = finish


def _add_costs(direct: CpSatModel, objective: Objective, data: DirectData) -> cp_model.LinearExpr:
    """Returns the objective. Each position's cost is at least its true one, rounded down."""
    model, is_largest = direct.model, objective.is_maximum
    costs = [model.new_int_var(0, _TIME_UNITS, f"cost_{r}") for r in ([0] if is_largest else direct.finish)]
    for (r, job), stands in direct.x.items():
        cost, finish, unit = costs[0 if is_largest else r - 1], direct.finish[r], direct.time_unit[r]
        weight, due_date = data.weights[job] / direct.value_unit, data.due_dates[job]
        if objective.counts_jobs:
            is_tardy = model.new_bool_var("")
            model.add(finish <= min(_above(due_date / unit), _TIME_UNITS)).only_enforce_if(
                [stands, ~is_tardy]
            )
            model.add(cost >= _below(weight)).only_enforce_if(is_tardy)
        else:
            exact = _below(weight * unit * _FACTOR_UNITS) * finish - _above(weight * due_date * _FACTOR_UNITS)
            model.add(_FACTOR_UNITS * cost + (_FACTOR_UNITS - 1) >= exact).only_enforce_if(stands)
    return cp_model.LinearExpr.sum(costs)


def solve_by_cpsat(run: Run, formulation: str | None = None, log: bool = False) -> None:
    """The `cpsat` method: solve either formulation with CP-SAT."""
    if checked_formulation(formulation, run.instance) == "cuts":
        solve_with_cuts(run, NAME, partial(_cut_round, log=log))
        return
    direct = cpsat_model(run.instance)
    for cell in closed_cells(run.instance):
        direct.model.add(direct.x[cell] == 0)

    def solve_once(watch: Watch, start: Indices | None, exclusion: Exclusion | None) -> SolverAnswer:
        direct.model.clear_hints()  # type: ignore[no-untyped-call]
        for position, job in enumerate([] if start is None else start.tolist(), start=1):
            direct.model.add_hint(direct.x[position, job], True)
        if exclusion is not None:
            direct.model.add(sum(direct.x[cell] for cell in exclusion.cells) < exclusion.length)
        answer = _solve(watch, direct.model, list(direct.x.values()), log)
        return replace(answer, bound=answer.bound * direct.value_unit * (1 - 1e-14) + direct.value_offset)

    solve_directly(run, NAME, solve_once)


def _cut_round(watch: Watch, cuts: CutModel, log: bool) -> Outcome:
    model = cp_model.CpModel()
    x = [model.new_bool_var("") for _ in cuts.positions]
    theta = model.new_int_var(math.floor(cuts.floor * _THETA_UNITS), 0, "theta")
    for variables, count in cuts.groups():
        model.add(cp_model.LinearExpr.sum([x[variable] for variable in variables]) == count)
    constants = [math.floor(constant * _THETA_UNITS) for constant in cuts.constants]
    coefficients = np.floor(cuts.coefficients * _THETA_UNITS).astype(np.int64)
    for constant, row in zip(constants, coefficients, strict=True):
        watch.run.check("building the model")
        model.add(theta >= cp_model.LinearExpr.weighted_sum(x, row.tolist()) + constant)
    for variables in cuts.excluded:
        model.add_bool_or([~x[variable] for variable in variables])
    if cuts.start is not None:
        chosen = set(cuts.start.tolist())
        for number, variable in enumerate(x):
            model.add_hint(variable, number in chosen)
        at_start = int((coefficients[:, cuts.start].sum(axis=1) + constants).max())
        model.add_hint(theta, max(at_start, math.floor(cuts.floor * _THETA_UNITS)))
    model.minimize(theta)
    answer = _solve(watch, model, x, log, absolute_gap=1e-10 * _THETA_UNITS)
    orders = [cuts.order_of(values) for values in answer.solutions]
    return Outcome(orders, cuts.origin + answer.bound / _THETA_UNITS, answer.is_final)


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, variables: Sequence[cp_model.IntVar]) -> None:
        super().__init__()
        self.variables = variables
        self.found: list[Floats] = []

    def on_solution_callback(self) -> None:
        self.found.append(np.array([self.value(variable) for variable in self.variables], dtype=np.float64))


def _solve(
    watch: Watch,
    model: cp_model.CpModel,
    variables: Sequence[cp_model.IntVar],
    log: bool,
    absolute_gap: float = 0.0,
) -> SolverAnswer:
    watch.run.check(NAME)
    solver, collector, bounds = _configured(cp_model.CpSolver()), _Collector(variables), [-math.inf]
    solver.parameters.num_workers = watch.run.workers or 1
    solver.parameters.absolute_gap_limit = absolute_gap
    solver.parameters.log_search_progress, solver.parameters.log_to_stdout = log, False
    if log:
        solver.log_callback = lambda line: print(line, file=sys.stderr)
    # After an early stop, the response's own bound may be a bare 0.
    solver.best_bound_callback = bounds.append
    status = watch.wait_for(lambda: solver.solve(model, collector), solver.stop_search)
    if status == cp_model.INFEASIBLE:
        return NO_SOLUTION_EXISTS
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return SolverAnswer(collector.found, solver.best_objective_bound, is_final=status == cp_model.OPTIMAL)
    if status == cp_model.UNKNOWN:
        return SolverAnswer(collector.found, max(bounds))
    raise SolverError(
        f"CP-SAT answered {solver.status_name(status)}: {model.validate()[:200]}. Try --method milp."
    )
