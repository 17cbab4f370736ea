"""The two formulations as Pyomo models, and the direct one as a file."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from pyomo.opt import ProblemFormat

from celadon.exact.backends.cut_pool import CutModel
from celadon.exact.backends.direct import direct_data, order_from
from celadon.exact.backends.matrix_model import values_of
from celadon.files.output import checked_destination, replacing
from celadon.files.text import Source
from celadon.model.instance import Instance
from celadon.runtime.run import Run

# A relative 1e-9 of the makespan is then 1e-3, far above any solver's tolerances.
THETA_UNITS = 1e6
SUFFIXES = (".lp", ".mps")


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
    """

    model: Any
    x: Any
    position_of: Any
    finish: Any

    def order(self) -> list[int]:
        """The schedule loaded into the model, as job indices. Raises `SolverError` if there is none."""
        order: list[int] = order_from(values_of(self.x).reshape(len(self.finish), -1)).tolist()
        return order


def pyomo_model(instance: Instance) -> PyomoModel:
    """Build the direct formulation, to extend and solve with Pyomo. It assumes no lemma.

    Raises
    ------
    TooLargeError
        If its numbers would overflow, or swamp a solver's tolerances.

    Notes
    -----
    The variable ``end[r]`` is position r's finish over the earliest that it can be, and ``start[r, j]``
    stands for ``end[r - 1] * x[r, j]``. Solvers stop at a relative gap of about 1e-4 unless told otherwise.

    Examples
    --------
    >>> direct = pyomo_model(Instance([0.42, 0.15, 0.9], learning_rate=0.8))
    >>> direct.model.before = pyo.Constraint(expr=direct.position_of[1] + 1 <= direct.position_of[2])
    >>> _ = pyo.SolverFactory("highs").solve(direct.model, options={"mip_rel_gap": 0})
    >>> direct.order()
    [0, 1, 2]
    """
    data, size = direct_data(instance), len(instance)
    works, slopes, earliest, latest = (values.tolist() for values in vars(data).values())
    positions, later, jobs = range(1, size + 1), range(2, size + 1), range(size)
    m = pyo.ConcreteModel(name="celadon")
    m.x = pyo.Var(positions, jobs, domain=pyo.Binary)
    # A solver's tolerances are absolute. In the user's own units of time it proves false optima.
    unit = dict(zip(positions, earliest, strict=True))
    big_m = {r: latest[r - 1] / unit[r] for r in positions}
    m.end = pyo.Var(positions, bounds=lambda _, r: (1, big_m[r]))
    m.start = pyo.Var(later, jobs, domain=pyo.NonNegativeReals)
    m.finish = pyo.Expression(positions, rule=lambda m, r: unit[r] * m.end[r])
    m.position_of = pyo.Expression(jobs, rule=lambda m, j: sum(r * m.x[r, j] for r in positions))
    m.makespan = pyo.Objective(expr=m.finish[size])
    m.one_job = pyo.Constraint(positions, rule=lambda m, r: sum(m.x[r, j] for j in jobs) == 1)
    m.one_position = pyo.Constraint(jobs, rule=lambda m, j: sum(m.x[r, j] for r in positions) == 1)
    m.follows = pyo.Constraint(later, rule=lambda m, r: sum(m.start[r, j] for j in jobs) == m.end[r - 1])
    m.not_before = pyo.Constraint(later, jobs, rule=lambda m, r, j: m.start[r, j] >= m.x[r, j])
    m.not_after = pyo.Constraint(later, jobs, rule=lambda m, r, j: m.start[r, j] <= big_m[r - 1] * m.x[r, j])

    def takes(m: Any, r: int) -> Any:
        time = sum(works[r - 1][j] / unit[r] * m.x[r, j] for j in jobs)
        if r > 1:
            time += sum((1 + slopes[r - 1][j]) * unit[r - 1] / unit[r] * m.start[r, j] for j in jobs)
        return m.end[r] == time

    m.takes = pyo.Constraint(positions, rule=takes)
    return PyomoModel(m, m.x, m.position_of, m.finish)


def export_model(instance: Instance, destination: Source) -> None:
    """Write the direct formulation as an LP or free MPS file. Its objective is the makespan.

    Raises
    ------
    InputError, TooLargeError
        For a name that ends in neither .lp nor .mps, or as `pyomo_model` does.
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
