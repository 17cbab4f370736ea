"""Solving the direct formulation to a proof."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from celadon.exact.backends.rounds import Outcome, SolverAnswer, infeasible
from celadon.exact.backends.watch import Watch
from celadon.exact.convex.bound import Terms
from celadon.heuristics.local_search.starts import search_locally
from celadon.heuristics.theory.lower_bounds import quick_bound
from celadon.model.errors import SolverError
from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of
from celadon.runtime.run import Run, Stop
from celadon.timing.costing import Costing

_MAX_ROUNDS = 100
_TIE = 2e-13

Cell = tuple[int, int]  # a position from 1, and a job


class Exclusion(NamedTuple):
    """A beginning that leads to no better schedule: not all of its `length` positions may use these cells."""

    cells: list[Cell]
    length: int


# Takes the order to start from, if any, and what to rule out from now on. Its bound is on the objective's
# value.
Round = Callable[[Watch, Indices | None, Exclusion | None], SolverAnswer]


def order_from(values: Floats) -> Indices:
    """The order in a solver's values of x, by position and job."""
    size = math.isqrt(values.size)
    values = values.reshape(size, size)
    order: Indices = values.argmax(axis=1)
    if len(set(order.tolist())) < size or not (values.max(axis=1) > 0.5).all():
        raise SolverError("The model holds no schedule. Solve it first, and check that the solver found one.")
    return order


def closed_cells(instance: Instance) -> list[Cell]:
    """The cells that Lemma 1 rules out, where it applies."""
    if not traits_of(instance).is_plain_makespan:
        return []
    closed = np.argwhere(~Terms(instance).open_cells()).tolist()
    return [(position + 1, job) for position, job in closed]


def solve_directly(run: Run, solver_name: str, solve: Round) -> None:
    """Solve the direct formulation round by round, until the best schedule is proved.

    A solver's bound is good to about 1e-5, not 1e-9. So each order that close is timed, and ruled out.
    """
    instance, costing = run.instance, Costing(run.instance)
    run.prove(*quick_bound(instance))
    search_locally(run)
    start: Indices | None = Terms(instance).fitted(run.order) if run.traits.is_plain_makespan else run.order
    exclusion, cutoff = None, math.inf
    for _ in range(_MAX_ROUNDS):
        with Watch(run, solver_name) as watch:
            answer = solve(watch, start, exclusion)
            if answer.bound == math.inf and exclusion is None:
                raise infeasible(solver_name)
            orders = [order_from(values) for values in answer.solutions]
            outcome = Outcome(orders, costing.bound(answer.bound), answer.is_final)
            outcome.offer_orders(run)
            cutoff = costing.cutoff(run, _TIE, cutoff)
            outcome.prove_bound(run, costing.bound(cutoff), f"{solver_name} on the direct formulation")
        if run.proved:
            return
        run.check(solver_name)
        if not outcome.is_final or not orders:
            raise Stop("time_limit")
        start, exclusion = None, _exclusion(costing, orders[-1], cutoff)


def _exclusion(costing: Costing, order: Indices, cutoff: float) -> Exclusion:
    """The order's shortest beginning that is sure to cost the cutoff, or else all of it; twins included."""
    packed, objective = costing.packed, costing.objective
    finish, cost, length = np.array(packed.start), packed.no_cost, 0
    for length, job in enumerate(order[:-1].tolist(), start=1):
        finish = costing.clock.finishes(job, length - 1, finish)
        cost = objective.combine(cost, costing.costs(job, finish))
        others = order[length:]
        costs = costing.costs(others, costing.clock.soonest(others, length, finish))
        if objective.combine.reduce(costs, initial=cost) >= cutoff:
            break
    length, kinds = max(length, 1), problem_of(costing.instance).kinds
    twins = np.argwhere(kinds[order[:length], None] == kinds).tolist()
    return Exclusion([(position + 1, job) for position, job in twins], length)
