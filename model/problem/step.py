"""What one job does, as formulas. Every problem comes to this one form, whatever its twists.

A partial schedule *carries* a few numbers: the time at which the machine is free, each `before(x)` and
`previous(x)` that some formula reads, and each `sum(x)` and `max(x)` so far. A step works out its
*definitions* in turn, such as the job's start and finish, and then gives each carried number a new term.
Names that begin with @ are those numbers and definitions. No parameter can have one.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, reduce
from typing import NamedTuple

from celadon.model.formulas.algebra import as_line
from celadon.model.formulas.tree import ZERO, Node, Op, applied, named
from celadon.model.problem.constraints import Constraint
from celadon.model.problem.record import DEADLINE, RELEASE_DATE, Problem

FREE, SETUP, START, DURATION, FINISH = "@free", "@setup", "@start", "@duration", "@finish"

_DONE = applied(Op.BEFORE, named("p"))
_OF_A_JOB_THAT_RAN = {"t": named(START), "duration": named(DURATION), "C": named(FINISH)}


class Rule(IntEnum):
    """How a term changes a carried number. A sum starts at 0, and a maximum at its first term."""

    REPLACE = 0
    ADD = 1
    MAX = 2


_RULES = {Op.BEFORE: Rule.ADD, Op.PREVIOUS: Rule.REPLACE, Op.SUM: Rule.ADD, Op.LARGEST: Rule.MAX}


class Carried(NamedTuple):
    name: str
    rule: Rule
    term: Node


class Definition(NamedTuple):
    name: str
    tree: Node
    noun: str = ""  # given for a length of time, which must be 0 or more


@dataclass(frozen=True)
class Step:
    """Definitions, terms and guards read the `state` as it was before the step, and never the `totals`."""

    state: tuple[Carried, ...]  # the first is FREE, and starts at the instance's start; the others at 0
    totals: tuple[Carried, ...]
    definitions: tuple[Definition, ...]
    guards: tuple[Constraint, ...]  # must hold at every job. That of the deadlines has the text DEADLINE
    limits: tuple[Constraint, ...]  # must hold of what the whole schedule carries
    objective: Node  # likewise a formula in that

    @cached_property
    def carried(self) -> tuple[Carried, ...]:
        return (*self.state, *self.totals)


def is_moving(node: Node) -> bool:
    """Whether a part of a step or of a law depends on more than the job and its position."""
    return any(name.startswith("@") or name in ("t", "done") for name in node.names)


def step_for(problem: Problem) -> Step:
    """The problem's step. `Traits.step` remembers it."""
    builder = _Builder()
    free = named(FREE)
    definitions = []
    if problem.setup is not None:
        definitions.append(Definition(SETUP, builder.resolved(problem.setup.tree, {"t": free}), "setup"))
        free = applied(Op.ADD, free, named(SETUP))
    has_releases = "release_dates" in problem.columns
    definitions += [
        Definition(START, applied(Op.MAX, free, named(RELEASE_DATE)) if has_releases else free),
        Definition(DURATION, builder.resolved(problem.law.tree, {"t": named(START)}), "duration"),
        Definition(FINISH, applied(Op.ADD, named(START), named(DURATION))),
    ]
    guards, limits = [], []
    if "deadlines" in problem.columns:
        guards.append(Constraint(DEADLINE, applied(Op.AT_MOST, named(FINISH), named(DEADLINE))))
    for text, tree in problem.constraints:
        for part in _conjuncts(tree):
            if (guard := _for_every_job(part)) is not None:
                guards.append(Constraint(text, builder.resolved(guard, _OF_A_JOB_THAT_RAN)))
            else:
                limits.append(Constraint(text, builder.resolved(_with_sums_joined(part), {})))
    objective = builder.resolved(_with_sums_joined(problem.objective.formula), {})
    state = (Carried(FREE, Rule.REPLACE, named(FINISH)), *builder.state.values())
    return Step(
        state, tuple(builder.totals.values()), tuple(definitions), tuple(guards), tuple(limits), objective
    )


class _Builder:
    """Gives each function over the jobs a carried number. Equal ones share it."""

    def __init__(self) -> None:
        self.state: dict[Node, Carried] = {}
        self.totals: dict[Node, Carried] = {}

    def resolved(self, node: Node, meanings: dict[str, Node]) -> Node:
        """The tree, with a name for each function over the jobs."""
        if node.op is Op.NAME:
            return self.resolved(_DONE, {}) if node.name == "done" else meanings.get(node.name, node)
        if not node.is_over_jobs:
            return node.mapped(lambda part: self.resolved(part, meanings))
        term = self.resolved(node.parts[0], _OF_A_JOB_THAT_RAN)
        if node.op is Op.LARGEST and term == named(FINISH):  # no job ends before the one ahead of it
            return named(FREE)
        known = self.state if node.op in (Op.BEFORE, Op.PREVIOUS) else self.totals
        new = Carried(f"@{1 + len(self.state) + len(self.totals)}", _RULES[node.op], term)
        return named(known.setdefault(applied(node.op, term), new).name)


def _conjuncts(condition: Node) -> list[Node]:
    if condition.op is Op.IF and condition.parts[2] == ZERO and condition.parts[1] != ZERO:
        return [each for part in condition.parts[:2] for each in _conjuncts(part)]
    return [condition]


def _for_every_job(condition: Node) -> Node | None:
    """``x <= limit``, if the condition is ``max(x) <= limit``. That needs nothing to be carried."""
    if condition.op not in (Op.LESS, Op.AT_MOST):
        return None
    largest, limit = condition.parts
    is_fixed = not limit.reads_other_jobs and not limit.names & set(_OF_A_JOB_THAT_RAN)
    return applied(condition.op, largest.parts[0], limit) if largest.op is Op.LARGEST and is_fixed else None


def _with_sums_joined(formula: Node) -> Node:
    """``2*sum(x) + sum(y)`` as ``sum(2*x + y)``. The fewer numbers are carried, the more can be compared."""
    if formula.is_over_jobs:
        return formula
    names: dict[Node, str] = {}

    def hidden(node: Node) -> Node:
        return named(names.setdefault(node, f"@{len(names)}")) if node.is_over_jobs else node.mapped(hidden)

    rest, terms = hidden(formula), []
    for aggregate, name in names.items():
        line = as_line(rest, name) if aggregate.op is Op.SUM else None
        if line is not None and not is_moving(line.slope) and not line.slope.names & set(_OF_A_JOB_THAT_RAN):
            rest = rest.substituted({name: ZERO})
            terms.append(applied(Op.MULTIPLY, line.slope, aggregate.parts[0]))
    if len(terms) < 2:
        return formula.mapped(_with_sums_joined)
    joined = applied(Op.SUM, reduce(lambda left, right: applied(Op.ADD, left, right), terms))
    return applied(Op.ADD, rest.substituted({name: node for node, name in names.items()}), joined)
