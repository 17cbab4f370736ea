"""A formula as algebra: its expansion, which ignores the spelling, and its parts if it is a line."""

from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from celadon.model.formulas.tree import ONE, ZERO, Node, Op, applied, number

_MOST_TERMS = 200
_MOST_BITS = 1000  # of a coefficient, so that a double holds it
_LARGEST_EXPANDED_POWER = 4

Term = frozenset[tuple[Node, Node]]  # a product of bases, each with its exponent
Sum = dict[Term, Fraction]  # each term with its coefficient, which is not 0

_CONSTANT: Term = frozenset()


class _TooLong(Exception):
    pass


def expanded(tree: Node) -> Node:
    """Products multiplied out, and like terms collected. It has the tree's value wherever that is defined."""
    try:
        return _tree_of(_sum_of(tree))
    except _TooLong:
        return tree


def _sum_of(node: Node) -> Sum:
    if node.op is Op.NUMBER:
        return {_CONSTANT: node.number} if node.number else {}
    parts = [_sum_of(part) for part in node.parts]
    match node.op:
        case Op.ADD:
            return _plus(*parts)
        case Op.SUBTRACT:
            return _plus(parts[0], _times(parts[1], {_CONSTANT: Fraction(-1)}))
        case Op.MULTIPLY:
            return _times(*parts)
        case Op.DIVIDE:
            return _times(parts[0], _raised(parts[1], {_CONSTANT: Fraction(-1)}))
        case Op.POWER:
            return _raised(*parts)
        case Op.EXP if (power := _as_power(parts[0])) is not None:
            return power
    return _factor(Node(node.op, tuple(map(_tree_of, parts)), node.name), ONE)


def _factor(base: Node, exponent: Node) -> Sum:
    return {_CONSTANT if exponent == ZERO else frozenset([(base, exponent)]): Fraction(1)}


def _plus(left: Sum, right: Sum) -> Sum:
    total = {term: left.get(term, 0) + right.get(term, Fraction(0)) for term in left | right}
    bits = (max(abs(each.numerator), each.denominator).bit_length() for each in total.values())
    if len(total) > _MOST_TERMS or max(bits, default=0) > _MOST_BITS:
        raise _TooLong
    return {term: coefficient for term, coefficient in total.items() if coefficient}


def _times(left: Sum, right: Sum) -> Sum:
    if len(left) * len(right) > _MOST_TERMS:
        raise _TooLong
    products = ({_product(one, other): left[one] * right[other]} for one in left for other in right)
    return reduce(_plus, products, {})


def _product(left: Term, right: Term) -> Term:
    exponents = dict(left)
    for base, exponent in right:
        exponents[base] = (
            expanded(applied(Op.ADD, exponents[base], exponent)) if base in exponents else exponent
        )
    return frozenset((base, exponent) for base, exponent in exponents.items() if exponent != ZERO)


def _raised(base: Sum, exponent: Sum) -> Sum:
    """Only a whole exponent is passed on to the factors: the root of x**2 is not x."""
    power = _tree_of(exponent)
    if (
        power.op is Op.NUMBER
        and power.number.denominator == 1
        and abs(power.number) <= _LARGEST_EXPANDED_POWER
    ):
        if power.number >= 0:
            return reduce(_times, [base] * int(power.number), {_CONSTANT: Fraction(1)})
        if len(base) == 1:
            [(term, coefficient)] = base.items()
            inverse = frozenset((each, expanded(applied(Op.SUBTRACT, ZERO, old))) for each, old in term)
            return _raised({inverse: 1 / coefficient}, {_CONSTANT: -power.number})
    tree = _tree_of(base)
    if tree.op is Op.POWER and tree.parts[1] == number(-1):
        return _factor(tree.parts[0], expanded(applied(Op.SUBTRACT, ZERO, power)))
    return _factor(tree, power)


def _as_power(exponent: Sum) -> Sum | None:
    """exp(y log x) as x**y."""
    if len(exponent) == 1:
        [(term, coefficient)] = exponent.items()
        if len(logarithms := [each for each in term if each[0].op is Op.LOG and each[1] == ONE]) == 1:
            return _factor(logarithms[0][0].parts[0], _tree_of({term - set(logarithms): coefficient}))
    return None


def _tree_of(terms: Sum) -> Node:
    def product(term: Term) -> Node:
        factors = [base if power == ONE else applied(Op.POWER, base, power) for base, power in term]
        coefficient = [] if factors and terms[term] == 1 else [number(terms[term])]
        return _joined(Op.MULTIPLY, coefficient + factors)

    tree = _joined(Op.ADD, [product(term) for term in terms] or [ZERO])
    if tree.size > 20 * _MOST_TERMS:
        raise _TooLong
    return tree


def _joined(op: Op, nodes: list[Node]) -> Node:
    """In an order of their own, and as a shallow tree."""
    if len(nodes) == 1:
        return nodes[0]
    nodes = sorted(nodes, key=lambda node: [(each.op, each.name, each.number) for each in node])
    return applied(op, _joined(op, nodes[: len(nodes) // 2]), _joined(op, nodes[len(nodes) // 2 :]))


class Line(NamedTuple):
    """``intercept + slope * x``. It is defined exactly where the formula is."""

    intercept: Node
    slope: Node


def as_line(tree: Node, name: str) -> Line | None:
    """The tree as a line in the name, or None unless it plainly is one."""
    if name not in tree.names:
        return Line(tree, ZERO)
    if tree.op is Op.NAME:
        return Line(ZERO, ONE)
    lines = [line for part in tree.parts if (line := as_line(part, name)) is not None]
    if len(lines) < len(tree.parts):
        return None
    is_fixed = [name not in part.names for part in tree.parts]
    if tree.op in (Op.ADD, Op.SUBTRACT):
        return Line._make(applied(tree.op, *pair) for pair in zip(*lines, strict=True))
    if tree.op in (Op.MULTIPLY, Op.DIVIDE) and is_fixed[1]:
        return Line._make(applied(tree.op, each, tree.parts[1]) for each in lines[0])
    if tree.op is Op.MULTIPLY and is_fixed[0]:
        return Line._make(applied(tree.op, tree.parts[0], each) for each in lines[1])
    if tree.op is Op.IF and is_fixed[0]:
        return Line._make(applied(Op.IF, tree.parts[0], *pair) for pair in zip(*lines[1:], strict=True))
    return lines[0] if tree.op is Op.POWER and tree.parts[1] == ONE else None
