"""Typed formulas inside a kernel. They are a program of interval operations, so none is ever compiled."""

from typing import NamedTuple

import numpy as np

from celadon.model.formulas.intervals import (
    Interval,
    absolute,
    add,
    at_most,
    ceil,
    divide,
    equal,
    exp,
    floor,
    hull,
    less,
    log,
    maximum,
    minimum,
    multiply,
    power,
    sqrt,
    subtract,
)
from celadon.model.formulas.tree import Op
from celadon.model.numbers.arrays import Floats
from celadon.runtime.compiler import IndexMatrix, Matrix, inlined, kernel, scratch

OP, OFFSET, BY_POSITION, BY_JOB = range(4)  # the columns of a program's code


class Program(NamedTuple):
    """Operations on a stack, which has two doubles for each interval.

    An Op.NUMBER pushes the entry at its offset, plus its strides for the cell. An Op.NAME pushes the interval
    that stands at its offset in the stack.
    """

    code: IndexMatrix
    entries: Matrix  # a row of the two ends for each entry of each table
    done_error: float  # relative, of a sum of basic times


class Formula(NamedTuple):
    """A program, and the range of times on which its shape is known."""

    program: Program
    earliest: Floats  # by the number of jobs done: when the machine can be free
    latest: Matrix  # by position and job: its latest start
    uses_time: bool


@inlined
def _of_two(op: int, x: Interval, y: Interval) -> Interval:
    if op == Op.ADD:
        return add(x, y)
    if op == Op.SUBTRACT:
        return subtract(x, y)
    if op == Op.MULTIPLY:
        return multiply(x, y)
    if op == Op.DIVIDE:
        return divide(x, y)
    if op == Op.POWER:
        return power(x, y)
    if op == Op.MIN:
        return minimum(x, y)
    if op == Op.MAX:
        return maximum(x, y)
    if op == Op.LESS:
        return less(x, y)
    return at_most(x, y) if op == Op.AT_MOST else equal(x, y)


@inlined
def _of_one(op: int, x: Interval) -> Interval:
    if op == Op.ABS:
        return absolute(x)
    if op == Op.EXP:
        return exp(x)
    if op == Op.LOG:
        return log(x)
    if op == Op.SQRT:
        return sqrt(x)
    return floor(x) if op == Op.FLOOR else ceil(x)


@inlined
def _chosen(condition: Interval, if_so: Interval, if_not: Interval) -> Interval:
    if condition.low == 1:
        return if_so
    if condition.high == 0:
        return if_not
    return hull(if_so, if_not) if condition.low == 0 else condition


@inlined
def interval_at(stack: Floats, place: int) -> Interval:
    """One of the intervals in a stack, or in any array that is laid out like one."""
    return Interval(stack[2 * place], stack[2 * place + 1])


@inlined
def carry_out(program: Program, job: int, position: int, stack: Floats, height: int) -> None:
    """Push the value of each of the program's formulas on a stack that holds the `height` named intervals."""
    for step in range(len(program.code)):
        op, offset = program.code[step, OP], program.code[step, OFFSET]
        if op == Op.NUMBER:
            row = offset + program.code[step, BY_POSITION] * position + program.code[step, BY_JOB] * job
            value = Interval(program.entries[row, 0], program.entries[row, 1])
        elif op == Op.NAME:
            value = interval_at(stack, offset)
        elif op == Op.IF:
            height -= 3
            value = _chosen(
                interval_at(stack, height), interval_at(stack, height + 1), interval_at(stack, height + 2)
            )
        elif op < Op.ABS:
            height -= 2
            value = _of_two(op, interval_at(stack, height), interval_at(stack, height + 1))
        else:
            height -= 1
            value = _of_one(op, interval_at(stack, height))
        stack[2 * height], stack[2 * height + 1] = value
        height += 1


@kernel
def duration_of(
    program: Program, job: int, position: int, earliest: float, latest: float, done: float
) -> tuple[float, float]:
    """The least and most duration from a start between two times. Both are NaN if it may be undefined."""
    stack = scratch()
    stack[0], stack[1] = earliest, latest
    stack[2], stack[3] = done * (1 - program.done_error), done * (1 + program.done_error)
    carry_out(program, job, position, stack, 2)
    return stack[4], stack[5]


@inlined
def least_duration(formula: Formula, job: int, position: int, start: float, done: float) -> float:
    """A job's duration, from below.

    One that may be undefined counts as 0. That draws a search to it, and timing its order names it.
    """
    least = duration_of(formula.program, job, position, start, start, done)[0]
    return least if least > 0 else 0.0


@inlined
def earliest_finish(formula: Formula, job: int, position: int, start: float, done: float) -> float:
    """A job's finish, from below. No true start lies outside the known range, so it is moved into that."""
    start = min(max(start, formula.earliest[position]), formula.latest[position, job])
    duration = np.float64(least_duration(formula, job, position, start, done))
    finish = add(Interval(np.float64(start), np.float64(start)), Interval(duration, duration)).low
    return float(max(finish, formula.earliest[position + 1]))
