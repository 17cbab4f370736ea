"""Any problem's step, inside a kernel. A partial schedule carries a row of intervals, two doubles each."""

import math
from typing import NamedTuple

from celadon.model.formulas.intervals import add, maximum
from celadon.model.limits import MAX_TYPED_TIME
from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.problem.step import Rule
from celadon.runtime.compiler import Flags, inlined, kernel
from celadon.timing.formula_kernel import Program, carry_out, interval_at


class Stepper(NamedTuple):
    """It serves one thread. A *fault* is above 0 where a constraint is broken, and else 0."""

    one_job: Program  # pushes each definition, each term, and the fault of the guards
    end: Program  # pushes the objective, and the fault of the limits
    rules: Indices  # by carried number
    is_length: Flags  # by definition: whether it must be 0 or more
    first: Floats  # what the empty schedule carries
    stack: Floats


@kernel
def advance(stepper: Stepper, before: Floats, job: int, position: int, after: Floats) -> float:
    """Enclose what is carried after one more job, and return the least fault. The two rows may be one.

    If some formula may be undefined, or a length of time negative, the time afterwards is NaN.
    """
    stack, count = stepper.stack, len(stepper.rules)
    for at in range(2 * count):
        stack[at] = before[at]
    carry_out(stepper.one_job, job, position, stack, count)
    first_term = count + len(stepper.is_length)
    fault = stack[2 * (first_term + count)]
    is_defined = fault >= 0
    for at in range(len(stepper.is_length)):
        if stepper.is_length[at]:
            length = interval_at(stack, count + at)
            is_defined &= length.low >= 0 and length.high <= MAX_TYPED_TIME
    for at in range(count):
        value = interval_at(stack, first_term + at)
        if stepper.rules[at] == Rule.ADD:
            value = add(interval_at(stack, at), value)
        elif stepper.rules[at] == Rule.MAX and position:
            value = maximum(interval_at(stack, at), value)
        after[2 * at], after[2 * at + 1] = value
        is_defined &= value.low <= value.high
    if not is_defined:
        after[0] = after[1] = math.nan
    return float(fault)


@inlined
def surely_met_guards(stepper: Stepper) -> bool:
    """Of the step that `advance` has just taken."""
    return bool(stepper.stack[2 * (2 * len(stepper.rules) + len(stepper.is_length)) + 1] == 0)


@kernel
def at_the_end(stepper: Stepper, carried: Floats) -> tuple[float, float]:
    """The least objective and the least fault of a whole schedule. NaN where one may be undefined."""
    stack, count = stepper.stack, len(stepper.rules)
    for at in range(2 * count):
        stack[at] = carried[at]
    carry_out(stepper.end, 0, 0, stack, count)
    return stack[2 * count], stack[2 * count + 2]


@inlined
def copy_row(source: Floats, target: Floats) -> None:
    """Slices would allocate."""
    for at in range(len(source)):
        target[at] = source[at]
