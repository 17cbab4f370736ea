"""Telling that a typed objective equals a named one, however it is spelt.

A named cost is a polynomial for an early job, another for a job that ends on its due date, and a third for a
tardy one. Formulas that agree in all three cases are equal. Where that is not shown, a formula stays typed.
"""

from celadon.model.formulas.algebra import expanded
from celadon.model.formulas.tree import COMPARISONS, ONE, ZERO, Node, Op, applied, named, number
from celadon.model.problem.names import parameters_in

# In each case the finish is the due date, plus or minus a number above 0. No parameter has its name.
_DUE_DATE, _DISTANCE = named("d"), named("@distance")
_FINISHES = (applied(Op.SUBTRACT, _DUE_DATE, _DISTANCE), _DUE_DATE, applied(Op.ADD, _DUE_DATE, _DISTANCE))
_SIGNS_THAT_HOLD = {Op.LESS: {-1}, Op.AT_MOST: {-1, 0}, Op.EQUAL: {0}}
_ANY_SIGN = frozenset({-1, 0, 1})


def normal_form(formula: Node) -> tuple[Op, tuple[Node, ...]] | None:
    """The one aggregate, and its cost in each case. None if the formula plainly has no name."""
    if parameters_in(formula) or not all(map(_is_always_defined, formula)):
        return None
    whole = expanded(formula)
    if not whole.is_over_jobs or whole.parts[0].reads_other_jobs:
        return None
    cost = whole.parts[0].substituted({"t": applied(Op.SUBTRACT, named("C"), named("duration"))})
    return whole.op, tuple(expanded(_decided(cost.substituted({"C": finish}))) for finish in _FINISHES)


def _is_always_defined(node: Node) -> bool:
    """Expansion would hide that the rest may have no value, as in C * d / d."""
    if node.op not in (Op.DIVIDE, Op.POWER):
        return node.op not in (Op.LOG, Op.SQRT)
    last = node.parts[1]
    return last.op is Op.NUMBER and (last != ZERO if node.op is Op.DIVIDE else last == ONE)


def _decided(node: Node) -> Node:
    """The formula without each choice that is settled by the sign of the lateness."""
    node = node.mapped(_decided)
    if node.op is Op.IF and node.parts[0] in (ZERO, ONE):
        return node.parts[1 if node.parts[0] == ONE else 2]
    if node.op is Op.ABS and not {-1, 1} <= (signs := _signs(expanded(node.parts[0]))):
        return applied(Op.MULTIPLY, number(-1 if -1 in signs else 1), node.parts[0])
    if node.op not in (Op.MIN, Op.MAX, *COMPARISONS):
        return node
    signs = _signs(expanded(applied(Op.SUBTRACT, *node.parts)))
    if node.op in COMPARISONS:
        holding = signs & _SIGNS_THAT_HOLD[node.op]
        return number(holding == signs) if holding in (signs, set()) else node
    if {-1, 1} <= signs:
        return node
    smaller, larger = node.parts[::-1] if 1 in signs else node.parts
    return smaller if node.op is Op.MIN else larger


def _signs(node: Node) -> frozenset[int]:
    """Those that a product may have. A weight is 0 or more."""
    if node.op is Op.NUMBER:
        return frozenset({(node.number > 0) - (node.number < 0)})
    if node.op is Op.MULTIPLY:
        left, right = map(_signs, node.parts)
        return frozenset(one * other for one in left for other in right)
    return {_DISTANCE: frozenset({1}), named("w"): frozenset({0, 1})}.get(node, _ANY_SIGN)
