"""The objectives, as formulas. Each is regular: no job gains by finishing later.

Methods compare *scores*. The score of the makespan is its logarithm, since it passes 1e308 at ordinary
sizes. The score of any other objective is its value.
"""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from celadon.model.errors import InputError, quote, suggest
from celadon.model.formulas.tree import ZERO, Node, Op, applied, named
from celadon.model.numbers.arrays import Floats
from celadon.model.numbers.numerals import exp_or_none, format_time

# A job's cost is one of these, perhaps times its weight w. Its finish is C, and its due date d.
_FINISH = named("C")
_LATENESS = applied(Op.SUBTRACT, _FINISH, named("d"))
_TARDINESS = applied(Op.MAX, _LATENESS, ZERO)
_IS_TARDY = applied(Op.LESS, named("d"), _FINISH)


def _weighted(cost: Node) -> Node:
    return applied(Op.MULTIPLY, named("w"), cost)


# By aggregate: the costs that the searches and the checker have a step for.
_KNOWN_COSTS = {
    Op.MAX: [_FINISH, _LATENESS],
    Op.ADD: [each for cost in (_FINISH, _TARDINESS, _IS_TARDY) for each in (cost, _weighted(cost))],
}
_IN_DOUBLES: dict[Op, np.ufunc] = {
    Op.ADD: np.add,
    Op.SUBTRACT: np.subtract,
    Op.MULTIPLY: np.multiply,
    Op.MAX: np.maximum,
    Op.LESS: np.less,
}


@dataclass(frozen=True)
class Objective:
    """The sum or the largest of the jobs' costs. Every property follows from that, never from the name."""

    name: str
    label: str
    symbol: str
    aggregate: Op  # ADD or MAX
    cost: Node
    aliases: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.cost not in _KNOWN_COSTS[self.aggregate]:
            raise ValueError(f"No search has a step for the cost of {self.name}.")

    @property
    def uses_weights(self) -> bool:
        return "w" in self.cost.names

    @property
    def uses_due_dates(self) -> bool:
        return "d" in self.cost.names

    @property
    def needs(self) -> tuple[str, ...]:
        """The keys of an instance that it cannot do without."""
        return ("weights",) * self.uses_weights + ("due_dates",) * self.uses_due_dates

    @property
    def is_maximum(self) -> bool:
        return self.aggregate is Op.MAX

    @cached_property
    def is_makespan(self) -> bool:
        """Whether only the last finish counts. Its score is then a logarithm."""
        return self.is_maximum and self.cost == _FINISH

    @property
    def is_lateness(self) -> bool:
        """Whether it is a maximum against due dates, and so may be 0 or less while the times are large."""
        return self.is_maximum and self.uses_due_dates

    @cached_property
    def counts_jobs(self) -> bool:
        """Whether a job's cost jumps from 0 to its weight at its due date. Any other cost is convex."""
        return _IS_TARDY in self.cost

    @property
    def sums_times(self) -> bool:
        """Whether each unit of time past a job's due date adds its weight to a sum."""
        return not (self.is_maximum or self.counts_jobs)

    @property
    def sums_finishes(self) -> bool:
        """Whether it is linear in the finishes, and counts them all."""
        return self.sums_times and not self.uses_due_dates

    @property
    def is_positional(self) -> bool:
        """Whether a cost depends on the finish alone, so that it does not matter which job ends when."""
        return self.cost == _FINISH

    @property
    def least_score(self) -> float:
        """No schedule of any instance has less."""
        return -math.inf if self.is_maximum else 0.0

    @property
    def combine(self) -> np.ufunc:
        """How two costs make one, in doubles."""
        return _IN_DOUBLES[self.aggregate]

    def costs(self, lateness: Floats, weights: Floats) -> Floats:
        """Each job's cost, in doubles. The arrays may hold a row for each of many schedules.

        Time counts from the job's due date, because a caller may know the lateness better than the finish.
        """
        with np.errstate(over="ignore"):  # an order with an infinite cost is refused where it is scored
            costs: Floats = _in_doubles(self.cost, {"C": lateness, "d": 0.0, "w": weights})
        return costs

    def value_of(self, score: float) -> float | None:
        """The value that a score stands for; None beyond a double."""
        return exp_or_none(score) if self.is_makespan else score

    def gap(self, score: float, bound: float, scale: float) -> float:
        """The relative gap. `scale` is the order's `gap_scale`."""
        if bound >= score:
            return 0.0
        if self.is_makespan:
            return -math.expm1(bound - score)
        return (score - bound) / scale if scale else 1.0

    def format(self, score: float, value: float | None = None, digits: int = 14) -> str:
        """The value as text. `value` may give it with more digits than the score holds."""
        return format_time(value, score, digits) if self.is_makespan else f"{score:.{digits}g}"


def _in_doubles(tree: Node, values: dict[str, Any]) -> Any:
    if tree.parts:
        return _IN_DOUBLES[tree.op](*(_in_doubles(part, values) for part in tree.parts))
    return values[tree.name] if tree.name else float(tree.number)


MAKESPAN = Objective("makespan", "makespan", "Cmax", Op.MAX, _FINISH)

_TABLE = (
    MAKESPAN,
    Objective("total-completion", "total completion time", "sumC", Op.ADD, _FINISH),
    Objective(
        "weighted-completion", "weighted completion time", "sumwC", Op.ADD, _weighted(_FINISH), ("twct",)
    ),
    Objective("max-lateness", "maximum lateness", "Lmax", Op.MAX, _LATENESS),
    Objective("total-tardiness", "total tardiness", "sumT", Op.ADD, _TARDINESS),
    Objective("weighted-tardiness", "weighted tardiness", "sumwT", Op.ADD, _weighted(_TARDINESS), ("twt",)),
    Objective("tardy-jobs", "tardy jobs", "sumU", Op.ADD, _IS_TARDY, ("number of tardy jobs",)),
    Objective(
        "weighted-tardy-jobs",
        "weighted tardy jobs",
        "sumwU",
        Op.ADD,
        _weighted(_IS_TARDY),
        ("weighted number of tardy jobs",),
    ),
)
OBJECTIVES = {objective.name: objective for objective in _TABLE}


def _spelling(text: str) -> str:
    """Without case, punctuation and subscripts, so that "Σ w_j C_j" is "sumwC"."""
    plain = re.sub(r"[\W_]", "", re.sub("[σς∑]", "sum", text.lower()))
    return re.sub("[ij]", "", plain) if plain.startswith("sum") else plain


_BY_SPELLING = {
    _spelling(word): objective
    for objective in _TABLE
    for word in (
        objective.name,
        objective.label,
        f"total {objective.label}",
        objective.symbol,
        *objective.aliases,
    )
}


def objective_named(name: object) -> Objective:
    """The objective with this name, symbol or label, in any spelling. None stands for the makespan."""
    if name is None:
        return MAKESPAN
    if not isinstance(name, str) or (objective := _BY_SPELLING.get(_spelling(name[:100]))) is None:
        raise InputError(f"The objective {quote(name)} is unknown. {suggest(name, OBJECTIVES)}")
    return objective
