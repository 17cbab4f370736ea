"""The tree of a formula. It has few kinds of node, so that each reading of it is short."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from functools import cached_property


class Op(IntEnum):
    """A comparison gives 1 or 0. `IF` takes a condition, which is one of those, and then two values."""

    NUMBER = 0
    NAME = 1
    IF = 2
    ADD = 3
    SUBTRACT = 4
    MULTIPLY = 5
    DIVIDE = 6
    POWER = 7
    MIN = 8
    MAX = 9
    LESS = 10
    AT_MOST = 11
    EQUAL = 12
    ABS = 13
    EXP = 14
    LOG = 15
    SQRT = 16
    FLOOR = 17
    CEIL = 18
    # Over the jobs. No reading of a tree meets these, since a problem's step has a name for each.
    BEFORE = 19
    PREVIOUS = 20
    SUM = 21
    LARGEST = 22


COMPARISONS = (Op.LESS, Op.AT_MOST, Op.EQUAL)
FUNCTIONS = {op.name.lower(): op for op in (Op.MIN, Op.MAX, *(op for op in Op if Op.ABS <= op <= Op.CEIL))}


@dataclass(frozen=True)
class Node:
    op: Op
    parts: tuple["Node", ...] = ()
    name: str = ""
    number: Fraction = Fraction(0)

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset([self.name] if self.op is Op.NAME else ()).union(*(p.names for p in self.parts))

    @property
    def is_over_jobs(self) -> bool:
        return self.op >= Op.BEFORE

    @cached_property
    def reads_other_jobs(self) -> bool:
        """Whether a function over the jobs stands anywhere in it."""
        return self.is_over_jobs or any(part.reads_other_jobs for part in self.parts)

    @cached_property
    def outer_names(self) -> frozenset[str]:
        """The names that stand outside every function over the jobs."""
        if not self.reads_other_jobs:
            return self.names
        return frozenset[str]().union(*(part.outer_names for part in self.parts if not self.is_over_jobs))

    @cached_property
    def size(self) -> int:
        return 1 + sum(part.size for part in self.parts)

    @cached_property
    def depth(self) -> int:
        return 1 + max((part.depth for part in self.parts), default=0)

    def __iter__(self) -> Iterator["Node"]:
        """Every node, each after its parts."""
        for part in self.parts:
            yield from part
        yield self

    def mapped(self, change: Callable[["Node"], "Node"]) -> "Node":
        """The same operation on changed parts."""
        return Node(self.op, tuple(map(change, self.parts))) if self.parts else self

    def substituted(self, values: Mapping[str, "Node"]) -> "Node":
        """The tree with these names replaced."""
        if self.op is Op.NAME:
            return values.get(self.name, self)
        return self.mapped(lambda part: part.substituted(values))


def number(value: Fraction | int) -> Node:
    """The tree of a number."""
    return Node(Op.NUMBER, number=Fraction(value))


def named(name: str) -> Node:
    """The tree of a name."""
    return Node(Op.NAME, name=name)


def applied(op: Op, *parts: Node) -> Node:
    """The tree of an operation on some parts."""
    return Node(op, parts)


ZERO, ONE = number(0), number(1)


def is_condition(node: Node) -> bool:
    """Whether its value can only be 1 or 0."""
    if node.op is Op.IF:
        return all(map(is_condition, node.parts[1:]))
    return node.op in COMPARISONS or node in (ZERO, ONE)
