"""A formula in exact fractions where they serve, and else in Arb balls at the precision in force."""

from collections.abc import Callable

from flint import arb, ctx, fmpq

from celadon.model.formulas.tree import Node, Op
from celadon.model.numbers.balls import PRECISIONS, Real, larger, rational, sign

_MOST_BITS = 20_000  # of a fraction. Repeated squaring would soon fill the memory
_LARGEST_ROOT = 64
_ROUNDED_BITS = 256  # the last bits of a ball, which rounding may have spoilt
_SIGNS_THAT_HOLD = {Op.LESS: (-1,), Op.AT_MOST: (-1, 0), Op.EQUAL: (0,)}


class Undefined(ArithmeticError):
    """Surely, and not for want of precision. Its argument says why."""


def value_of(tree: Node, lookup: Callable[[Node], Real | None]) -> Real:
    """The formula's value, as a fraction or a ball.

    `lookup` gives each name's value, and may give that of any other node.

    A ball that is not finite means that more precision is needed.
    """
    if tree.op is Op.NUMBER:
        return rational(tree.number)
    if (known := lookup(tree)) is not None:
        return known
    if tree.op is Op.IF:
        return _chosen(tree, lookup)
    return result_of(tree.op, *[value_of(part, lookup) for part in tree.parts])


def result_of(op: Op, *operands: Real) -> Real:
    """The value of one operation other than a choice, as `value_of` works it out."""
    for operand in operands:
        if not (isinstance(operand, fmpq) or operand.is_finite()):
            return arb.nan()
    return kept_short(_applied(op, *operands) if len(operands) == 2 else _function(op, *operands))


def kept_short(value: Real) -> Real:
    """A ball in place of a fraction that has grown too long."""
    return arb(value) if isinstance(value, fmpq) and value.height_bits() > _MOST_BITS else value


def sum_of(x: Real, y: Real) -> Real:
    """x + y. If the last precision loses one of them, as in 1 + exp(-6000), the ball is made wider.

    `settled_sign` then leaves a comparison with the other one open, and does not take it for a tie.
    """
    total = x + y
    if ctx.prec >= PRECISIONS[-1] and not isinstance(total, fmpq):
        small, large = sorted((abs(arb(x)), abs(arb(y))), key=arb.mid)
        if 0 < small < large * arb(2) ** (_ROUNDED_BITS - ctx.prec):
            return total + large * arb(0, 1) * arb(2) ** -(ctx.prec // 4)
    return total


def settled_sign(value: Real) -> int | None:
    """-1, 0, 1, or None if it is uncertain. What the last precision cannot tell from 0 counts as 0."""
    if (found := sign(value)) is None and ctx.prec >= PRECISIONS[-1]:
        return 0 if abs(value) < arb(2) ** -(ctx.prec // 2) else None
    return found


def _chosen(tree: Node, lookup: Callable[[Node], Real | None]) -> Real:
    condition, if_so, if_not = tree.parts
    verdict = value_of(condition, lookup)
    if verdict == 1 or verdict == 0:
        return value_of(if_so if verdict == 1 else if_not, lookup)
    try:
        either = arb(value_of(if_so, lookup)).union(arb(value_of(if_not, lookup)))
    except Undefined:
        return arb.nan()
    return either if verdict.is_finite() else verdict


def _applied(op: Op, x: Real, y: Real) -> Real:
    match op:
        case Op.ADD:
            return sum_of(x, y)
        case Op.SUBTRACT:
            return sum_of(x, -y)
        case Op.MULTIPLY:
            return fmpq(0) if x == 0 or y == 0 else x * y
        case Op.DIVIDE:
            if settled_sign(y) == 0:
                raise Undefined("it divides by 0")
            return x / y
        case Op.POWER:
            return _power(x, y)
        case Op.MIN:
            return -larger(-x, -y)
        case Op.MAX:
            return y if ctx.prec >= PRECISIONS[-1] and settled_sign(x - y) == 0 else larger(x, y)
    side = settled_sign(x - y)
    return arb(0).union(arb(1)) if side is None else fmpq(side in _SIGNS_THAT_HOLD[op])


def _power(base: Real, exponent: Real) -> Real:
    side, way = settled_sign(base), settled_sign(exponent)
    if way == 0 or base == 1:
        return fmpq(1)
    if side == 0:
        if way == -1:
            raise Undefined("it divides by 0")
        return fmpq(0) if way == 1 else arb.nan()
    if (whole := _whole(exponent)) is not None:
        if isinstance(base, fmpq) and base.height_bits() * abs(whole) <= _MOST_BITS:
            return base**whole
        return arb(base) ** whole
    if side == -1 and (isinstance(exponent, fmpq) or not exponent.contains_integer()):
        raise Undefined("it takes a fractional power of a negative number")
    if isinstance(base, fmpq) and isinstance(exponent, fmpq) and exponent.q <= _LARGEST_ROOT:
        degree = int(exponent.q)
        if (root := fmpq(base.p.root(degree), base.q.root(degree))) ** degree == base:
            return _power(root, fmpq(exponent.p))
    return arb(base) ** arb(exponent) if side == 1 else arb.nan()


def _whole(value: Real) -> int | None:
    if isinstance(value, fmpq):
        return int(value.p) if value.q == 1 else None
    nearest = value.unique_fmpz() if abs(value) < 2**1024 else None
    return int(nearest) if nearest is not None and settled_sign(value - nearest) == 0 else None


def _function(op: Op, x: Real) -> Real:
    side = settled_sign(x)
    match op:
        case Op.ABS:
            return abs(x)
        case Op.EXP:
            return fmpq(1) if x == 0 else arb(x).exp()
        case Op.LOG:
            if side in (-1, 0):
                raise Undefined("it takes the logarithm of a number that is not above 0")
            return fmpq(0) if x == 1 else arb(x).log()
        case Op.SQRT:
            if side == -1:
                raise Undefined("it takes the square root of a negative number")
            return _power(x, fmpq(1, 2))
    if (whole := _whole(x)) is not None:
        return fmpq(whole)
    rounded = x.floor() if op is Op.FLOOR else x.ceil()
    if isinstance(x, fmpq):
        return fmpq(rounded)
    return rounded if (whole := _whole(rounded)) is None else fmpq(whole)
