"""A formula that rounds a line in t, rewritten by period and phase.

Intervals take t and floor(t / P) for unrelated, and so cannot see that t - P floor(t / P) lies from 0 to P.
With ``t = P k + s`` that is the phase s itself, once the formula is expanded. The line is then k at the
*edge* where s is 0, and between k and k + 1 within the period.
"""

from functools import lru_cache
from typing import NamedTuple

from celadon.model.formulas.algebra import as_line, expanded
from celadon.model.formulas.tree import ONE, ZERO, Node, Op, applied, named

PERIOD, PHASE = "@period", "@phase"  # no parameter has these names

_ROUNDINGS = (Op.FLOOR, Op.CEIL)
_MOST_LINES = 4
_MOST_PARTS = 400  # the algebra of more would take seconds, which no time limit cuts short
_MOST_CHOICES = 4  # each doubles the cases of a jump


class Periodic(NamedTuple):
    """The last three read PERIOD, and `within` also PHASE. They hold where the whole is defined."""

    line: Node
    rise: Node  # the line's slope
    length: Node  # of a period, which is 1 / rise. It is negative if the line falls
    within: Node  # for a phase strictly between 0 and the length
    at_edge: Node
    jumps: tuple[Node, Node]  # as the line rises: from the period before to the edge, and on from there


@lru_cache(maxsize=1000)
def periodic_forms(tree: Node, name: str) -> tuple[Periodic, ...]:
    """A form for each of the first few lines in the name that the formula rounds."""
    rounded = (node.parts[0] for node in tree if node.op in _ROUNDINGS and name in node.names)
    lines = {expanded(each): each for each in rounded if as_line(each, name) is not None}
    forms = (_form(tree, name, line) for line in list(lines.values())[:_MOST_LINES])
    return tuple(form for form in forms if form is not None)


def _form(tree: Node, name: str, line: Node) -> Periodic | None:
    """None if it is too long, or if the name stands only in the roundings. Intervals lose nothing then."""
    period, key, parts = named(PERIOD), expanded(line), as_line(line, name)
    assert parts is not None

    def with_roundings(node: Node, ceiling: Node) -> Node:
        if node.op in _ROUNDINGS and expanded(node.parts[0]) == key:
            return period if node.op is Op.FLOOR else ceiling
        return node.mapped(lambda part: with_roundings(part, ceiling))

    inside = with_roundings(tree, applied(Op.ADD, period, ONE))
    if name not in inside.names or expanded(parts.slope) == ZERO:
        return None
    length = applied(Op.DIVIDE, ONE, parts.slope)
    edge = applied(Op.MULTIPLY, applied(Op.SUBTRACT, period, parts.intercept), length)
    within = inside.substituted({name: applied(Op.ADD, edge, named(PHASE))})
    if within.size > _MOST_PARTS:
        return None
    within = _simplified(within)
    at_edge = _simplified(with_roundings(tree, period).substituted({name: edge}))
    before = within.substituted({PERIOD: applied(Op.SUBTRACT, period, ONE), PHASE: length})
    jumps = _difference(at_edge, before), _difference(within.substituted({PHASE: ZERO}), at_edge)
    return Periodic(line, parts.slope, _simplified(length), within, at_edge, jumps)


def _simplified(tree: Node) -> Node:
    """The inverse of an inverse is a bracket, which only a second pass multiplies out."""
    return expanded(expanded(tree))


def _difference(left: Node, right: Node) -> Node:
    """Case by case, so that what two branches share cancels."""

    def by_cases(tree: Node, depth: int) -> Node:
        choice = next((node for node in tree if node.op is Op.IF), None)
        if choice is None or depth == _MOST_CHOICES:
            return _simplified(tree)
        cases = (by_cases(_replaced(tree, choice, branch), depth + 1) for branch in choice.parts[1:])
        return applied(Op.IF, choice.parts[0], *cases)

    return by_cases(_simplified(applied(Op.SUBTRACT, left, right)), 0)


def _replaced(tree: Node, old: Node, new: Node) -> Node:
    return new if tree == old else tree.mapped(lambda part: _replaced(part, old, new))
