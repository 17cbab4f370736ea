"""Local search for any problem, by its step. It may pass through orders that break a constraint."""

from fractions import Fraction

import numpy as np

from celadon.heuristics.constructive.precedences import within_precedences
from celadon.heuristics.local_search import general_kernel
from celadon.heuristics.local_search.any_objective_kernel import Effort
from celadon.heuristics.local_search.general_kernel import Walk
from celadon.heuristics.local_search.restarts import Worth, descend_and_restart, go_round_until_fruitless
from celadon.model.formulas.tree import COMPARISONS, ONE, ZERO, Node, Op, applied, number
from celadon.model.numbers.arrays import Indices
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run
from celadon.timing.programs import stepper_of

_STEPS_PER_ROUND = 5_000_000  # above about 200 jobs, a move spans only as far as this allows
_OPERATIONS_PER_CALL = 2_000_000
_STEPS_IN_RESTARTS = 1_500_000
_LEAST_FAULT = number(Fraction(1, 2**30))


def restarts_for(size: int) -> int:
    """How many restarts so many jobs can afford."""
    return min(size * size // 4, 100, _STEPS_IN_RESTARTS // size**3)


def improve_in_general(run: Run, order: Indices, restarts: int = 0) -> None:
    """Descend from an order, and from shaken copies of the best. Offer each better order to the run."""
    load_kernels(general_kernel.__name__, run)
    stepper, size = stepper_of(run.traits, _shortfall), len(order)
    precedes = run.problem.precedence_matrix()
    steps = 1 + _OPERATIONS_PER_CALL // len(stepper.one_job.code)
    effort = Effort(reach=max(2 * _STEPS_PER_ROUND // size**2, 2), steps=steps)

    def descend(order: Indices) -> Worth:
        walk = Walk(order, np.empty((size + 2, len(stepper.first))), np.zeros(size + 1), np.empty(2))
        general_kernel.time_walk(stepper, walk, 0)
        go_round_until_fruitless(
            run, order, lambda at, count: general_kernel.go_round(stepper, precedes, walk, at, count, effort)
        )
        return tuple(walk.worth.tolist())

    descend_and_restart(run, descend, within_precedences(run.problem, order), restarts)


def _shortfall(condition: Node) -> Node:
    """By how much a condition fails, which shows the search a way to meet it."""
    if condition.op not in COMPARISONS:
        return applied(Op.SUBTRACT, ONE, condition)
    distance = applied(Op.ABS, applied(Op.SUBTRACT, *condition.parts))
    return applied(Op.IF, condition, ZERO, applied(Op.ADD, distance, _LEAST_FAULT))
