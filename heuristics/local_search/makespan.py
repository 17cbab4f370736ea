"""Local search for the plain makespan, where each move is judged in constant time."""

import math

import numpy as np

from celadon.heuristics.local_search import makespan_kernel
from celadon.heuristics.local_search.makespan_kernel import Jobs, Positions, Stretch
from celadon.model.answer.times import log_finishes, term_shares
from celadon.model.numbers.arrays import Indices
from celadon.model.problem.factors import log_learning
from celadon.model.problem.instance import Instance
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run

_MOVES_PER_SWEEP = 20_000_000  # above about 4,500 jobs, a move spans only as far as this allows
_MOVES_PER_CALL = 4_000_000
_MAX_SWEEPS = 200


def descend(run: Run, order: Indices) -> None:
    """For the plain makespan: sweep until a sweep gains nothing, offering each order to the run."""
    value = run.offer(order)
    load_kernels(makespan_kernel.__name__, run)
    instance, order, size = run.instance, order.copy(), len(order)
    reach = min(size, max(_MOVES_PER_SWEEP // size, 16))
    stride = _MOVES_PER_CALL // reach
    unit = instance.basic_times.max()
    jobs = Jobs(rates=instance.rates.copy(), basic_times=instance.basic_times / unit)
    for _ in range(_MAX_SWEEPS):
        positions, start = _positions_of(instance, order, unit), 0.0
        for begin in range(0, size, stride):
            run.check("local search")
            stretch = Stretch(begin=begin, end=min(begin + stride, size), reach=reach)
            start = makespan_kernel.sweep(order, jobs, positions, stretch, start)
        before, value = value, run.offer(order)
        if not value < before - 1e-13:
            return


def _positions_of(instance: Instance, order: Indices, unit: float) -> Positions:
    """With the order's own finishes as the reference."""
    finishes, effects = log_finishes(instance, order), log_learning(instance)
    log_carry = np.concatenate(([-np.inf], -np.diff(finishes)))
    with np.errstate(over="ignore"):  # an overflow spoils a move's estimate, and `offer` then rejects it
        return Positions(
            carry=np.exp(log_carry),
            growth=np.exp(log_carry + effects),
            work=np.exp(effects + math.log(unit) - finishes),
            influence=np.cumsum(term_shares(instance, order)),
        )
