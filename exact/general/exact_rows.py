"""A label's row from balls, for the few partial orders that doubles cannot time."""

import numpy as np
from flint import arb

from celadon.model.formulas.intervals import around
from celadon.model.numbers.arrays import EPSILON, Floats, Indices
from celadon.model.numbers.balls import with_enough_bits
from celadon.model.problem.exact import Advance, Exact
from celadon.model.problem.instance import Instance

_GOOD_BITS = 60


def exact_row(instance: Instance, order: Indices) -> Floats | None:
    """None if the last job breaks a guard. Raises `UndefinedDuration` if a formula has no value."""

    def last_step() -> Advance:
        *_, last = Exact(instance).walk(order.tolist())
        return last

    def is_settled(step: Advance) -> bool:
        numbers = (*step.carried.values(), *step.verdicts)
        return all(arb(each).rel_accuracy_bits() > _GOOD_BITS for each in numbers)

    step, row = with_enough_bits(last_step, is_settled), []
    if any(verdict == 0 for verdict in step.verdicts):
        return None
    for ball in map(arb, step.carried.values()):
        is_exact = np.bool_(ball == float(ball.mid()))
        row.append(around(float(ball.lower()), 2 * EPSILON, is_exact).low)
        row.append(around(float(ball.upper()), 2 * EPSILON, is_exact).high)
    return np.array(row)
