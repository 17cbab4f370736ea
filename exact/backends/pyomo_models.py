"""The two formulations as Pyomo models, and the direct one as a file."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from pyomo.opt import ProblemFormat

from celadon.exact.backends.cut_pool import CutModel
from celadon.exact.backends.direct import order_from
from celadon.exact.backends.direct_data import DirectData, direct_data
from celadon.exact.backends.matrix_model import values_of
from celadon.files.output import checked_destination, replacing
from celadon.files.text import Source
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.objective import Objective
from celadon.model.problem.traits import traits_of
from celadon.runtime.run import Run

# A relative 1e-9 of the makespan is then 1e-3, far above any solver's tolerances.
THETA_UNITS = 1e6
SUFFIXES = (".lp", ".mps")

_UNITS_IN_LATEST = 100.0


@dataclass(frozen=True)
class PyomoModel:
    """The direct formulation in Pyomo. Positions count from 1, and jobs are indices from 0.

    Attributes
    ----------
    model
        The `ConcreteModel`, to extend and solve. The next three are also its components.
    x
        ``x[position, job]`` is 1 where the job stands.
    position_of
        By job, its position as a linear expression.
    finish
        By position, the time at which it ends, as a linear expression.

    Examples
    --------
    >>> len(pyomo_model(Instance([3, 2, 1], learning_rate=0.8)).finish)
    3
    """

    model: Any
    x: Any
    position_of: Any
    finish: Any

    def order(self) -> list[int]:
        """The schedule loaded into the model, as job indices. Raises `SolverError` if there is none."""
        order: list[int] = order_from(values_of(self.x)).tolist()
        return order


def pyomo_model(instance: Instance) -> PyomoModel:
    """Build the direct formulation, to extend and solve with Pyomo. It assumes no lemma.

    Raises
    ------
    TooLargeError
        If its numbers would overflow, or swamp a solver's tolerances.

    Notes
    -----
    The variable ``end[r]`` is position r's finish in a unit of its own, and ``start[r, j]`` is its start
    times ``x[r, j]``, in the unit of the position before. The objective is the component `makespan`, or for
    any other, `cost`. Solvers stop at a relative gap of about 1e-4 unless told otherwise.

    Examples
    --------
    >>> direct = pyomo_model(Instance([0.42, 0.15, 0.9], learning_rate=0.8))
    >>> direct.model.before = pyo.Constraint(expr=direct.position_of[1] + 1 <= direct.position_of[2])
    >>> _ = pyo.SolverFactory("highs").solve(direct.model, options={"mip_rel_gap": 0})
    >>> direct.order()
    [0, 1, 2]
    """
    data, size = direct_data(instance), len(instance)
    positions, jobs = range(1, size + 1), range(size)
    m = pyo.ConcreteModel(name="celadon")
    m.x = pyo.Var(positions, jobs, domain=pyo.Binary)
    m.position_of = pyo.Expression(jobs, rule=lambda m, j: sum(r * m.x[r, j] for r in positions))
    m.one_job = pyo.Constraint(positions, rule=lambda m, r: sum(m.x[r, j] for j in jobs) == 1)
    m.one_position = pyo.Constraint(jobs, rule=lambda m, j: sum(m.x[r, j] for r in positions) == 1)
    finishes = _add_times(m, instance, data)
    objective = problem_of(instance).objective
    if objective.is_makespan:
        m.makespan = pyo.Objective(expr=m.finish[size])
    else:
        completions = [sum(finishes[r, j] for r in positions) for j in jobs]
        m.cost = pyo.Objective(expr=_add_costs(m, objective, data, completions) + data.offset)
    return PyomoModel(m, m.x, m.position_of, m.finish)


def _add_times(m: Any, instance: Instance, data: DirectData) -> dict[tuple[int, int], Any]:
    """Returns, for each position and job, the finish if the job stands there and else 0."""
    traits = traits_of(instance)
    size, is_tight = len(instance), traits.has_plain_timing
    positions, jobs = range(1, size + 1), range(size)
    starting = positions[1:] if data.latest[0] == 0 else positions  # those that may start after time 0
    # A solver's tolerances are absolute. In the user's own units of time it proves false optima.
    unit = (data.earliest if is_tight else data.latest / _UNITS_IN_LATEST).tolist()
    latest, works, slopes = data.latest.tolist(), data.works.tolist(), data.slopes.tolist()
    m.end = pyo.Var(positions, bounds=lambda _, r: (int(is_tight), latest[r] / unit[r]))
    m.start = pyo.Var(starting, jobs, domain=pyo.NonNegativeReals)
    m.finish = pyo.Expression(positions, rule=lambda m, r: unit[r] * m.end[r])

    def follows(m: Any, r: int) -> Any:
        start = sum(m.start[r, j] for j in jobs)
        free = m.end[r - 1] if r > 1 else instance.start / unit[0]
        return start >= free if traits.can_wait else start == free  # needless waiting never pays

    def not_before(m: Any, r: int, j: int) -> Any:
        return m.start[r, j] >= max(int(is_tight), float(data.release_dates[j]) / unit[r - 1]) * m.x[r, j]

    m.follows = pyo.Constraint(starting, rule=follows)
    m.not_before = pyo.Constraint(starting, jobs, rule=not_before)
    m.not_after = pyo.Constraint(
        starting, jobs, rule=lambda m, r, j: m.start[r, j] <= latest[r - 1] / unit[r - 1] * m.x[r, j]
    )
    finishes = {(r, j): works[r - 1][j] * m.x[r, j] for r in positions for j in jobs}
    for r, j in m.start:
        finishes[r, j] += (1 + slopes[r - 1][j]) * unit[r - 1] * m.start[r, j]
    m.takes = pyo.Constraint(
        positions, rule=lambda m, r: m.end[r] == sum(finishes[r, j] for j in jobs) / unit[r]
    )
    return finishes


def _add_costs(m: Any, objective: Objective, data: DirectData, completions: list[Any]) -> Any:
    """Returns the objective, less its offset."""
    jobs, unit = range(len(completions)), float(data.latest[-1]) / _UNITS_IN_LATEST
    lateness = [(completions[j] - due_date) / unit for j, due_date in enumerate(data.due_dates.tolist())]
    weights = data.weights.tolist()
    if objective.counts_jobs:
        m.tardy = pyo.Var(jobs, domain=pyo.Binary)
        m.charged = pyo.Constraint(jobs, rule=lambda m, j: lateness[j] <= _UNITS_IN_LATEST * m.tardy[j])
        return sum(weights[j] * m.tardy[j] for j in jobs)
    if objective.is_maximum:
        m.late = pyo.Var(domain=pyo.NonNegativeReals)
        m.charged = pyo.Constraint(jobs, rule=lambda m, j: m.late >= lateness[j])
        return unit * m.late
    m.late = pyo.Var(jobs, domain=pyo.NonNegativeReals)
    m.charged = pyo.Constraint(jobs, rule=lambda m, j: m.late[j] >= lateness[j])
    return sum(weights[j] * unit * m.late[j] for j in jobs)


def export_model(instance: Instance, destination: Source) -> None:
    """Write the direct formulation as an LP or free MPS file. Its objective is the instance's.

    Raises
    ------
    InputError, TooLargeError
        For a name that ends in neither .lp nor .mps, or as `pyomo_model` does.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> export_model(Instance([3, 2, 1], learning_rate=0.8), path := pathlib.Path(folder.name, "model.lp"))
    >>> "binary" in path.read_text()
    True
    >>> folder.cleanup()
    """
    suffix = checked_destination(destination, SUFFIXES)
    model = pyomo_model(instance).model
    options = {"symbolic_solver_labels": True}
    with replacing(destination) as draft:
        if suffix == ".lp":
            # Given the format as "lp", Pyomo warns on standard output that the file's name does not match.
            model.write(str(draft), ProblemFormat.cpxlp, io_options=options)
        else:
            # GLPK rejects OBJSENSE, and to minimise is the default. PuLP knows integers by markers alone.
            options["skip_objective_sense"] = True
            model.write(str(draft), ProblemFormat.mps, io_options=options, int_marker=True)


def cut_model(run: Run, cuts: CutModel) -> Any:
    """The cut model in Pyomo, with theta in `THETA_UNITS`."""
    m = pyo.ConcreteModel(name="celadon")
    m.x = pyo.Var(range(len(cuts.positions)), domain=pyo.Binary)
    # The room above 0 keeps the best known order feasible, whatever the solver's tolerances.
    m.theta = pyo.Var(bounds=(cuts.floor * THETA_UNITS, 1.0))
    m.least = pyo.Objective(expr=m.theta)
    m.rules = pyo.ConstraintList()
    x = list(m.x.values())
    for variables, count in cuts.groups():
        m.rules.add(sum(x[variable] for variable in variables) == count)
    for constant, row in zip(cuts.constants * THETA_UNITS, cuts.coefficients * THETA_UNITS, strict=True):
        run.check("building the model")
        used = np.flatnonzero(row > 1e-7)  # leaving a coefficient out only weakens the cut
        weighted = LinearExpression(
            constant=float(constant), linear_coefs=row[used].tolist(), linear_vars=[x[v] for v in used]
        )
        m.rules.add(m.theta >= weighted)
    for variables in cuts.excluded:
        m.rules.add(sum(x[variable] for variable in variables) <= len(variables) - 1)
    if cuts.start is not None:
        m.x.set_values(dict.fromkeys(m.x, 0) | dict.fromkeys(cuts.start.tolist(), 1))
        m.theta.value = 0.0
    return m
