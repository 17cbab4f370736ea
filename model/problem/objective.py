"""The objectives, as formulas. Eight have names. Those are regular: no job gains by finishing later.

Methods compare *scores*. The score of the makespan is its logarithm, since it passes 1e308 at ordinary
sizes. The score of any other objective is its value.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from celadon.model.errors import InputError, quote, suggest, warn
from celadon.model.formulas.scopes import how_to_type
from celadon.model.formulas.tree import ZERO, Node, Op, applied, is_condition, named
from celadon.model.numbers.arrays import Floats
from celadon.model.numbers.numerals import exp_or_none, format_time
from celadon.model.problem.names import ANY_PARAMETERS, Parameters, parameters_in, schedule_formula

# A job's cost is one of these, perhaps times its weight w. Its finish is C, and its due date d.
_FINISH = named("C")
_LATENESS = applied(Op.SUBTRACT, _FINISH, named("d"))
_TARDINESS = applied(Op.MAX, _LATENESS, ZERO)
_IS_TARDY = applied(Op.LESS, named("d"), _FINISH)


def _weighted(cost: Node) -> Node:
    return applied(Op.MULTIPLY, named("w"), cost)


def _sum(cost: Node) -> Node:
    return applied(Op.SUM, cost)


def _largest(cost: Node) -> Node:
    return applied(Op.LARGEST, cost)


_IN_DOUBLES: dict[Op, np.ufunc] = {
    Op.ADD: np.add,
    Op.SUBTRACT: np.subtract,
    Op.MULTIPLY: np.multiply,
    Op.MAX: np.maximum,
    Op.LESS: np.less,
}


@dataclass(frozen=True)
class Objective:
    """A formula in `sum` and `max` over the jobs. Every property follows from that, never from the name.

    A *typed* one is any that has no name. All the properties that say what form it has are false for it.
    """

    name: str  # of a typed one: its text
    label: str
    symbol: str
    formula: Node
    aliases: tuple[str, ...] = ()
    is_typed: bool = False

    @property
    def cost(self) -> Node:
        """What a named one adds up, or takes the largest of."""
        assert not self.is_typed
        return self.formula.parts[0]

    @property
    def parameters(self) -> list[str]:
        return sorted(parameters_in(self.formula))

    @property
    def uses_weights(self) -> bool:
        return "w" in self.formula.names

    @property
    def uses_due_dates(self) -> bool:
        return "d" in self.formula.names

    @property
    def needs(self) -> tuple[str, ...]:
        """The keys of an instance that it cannot do without."""
        return ("weights",) * self.uses_weights + ("due_dates",) * self.uses_due_dates

    @property
    def is_maximum(self) -> bool:
        return not self.is_typed and self.formula.op is Op.LARGEST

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
        return not self.is_typed and _IS_TARDY in self.cost

    @property
    def sums_times(self) -> bool:
        """Whether each unit of time past a job's due date adds its weight to a sum."""
        return not (self.is_typed or self.is_maximum or self.counts_jobs)

    @property
    def sums_finishes(self) -> bool:
        """Whether it is linear in the finishes, and counts them all."""
        return self.sums_times and not self.uses_due_dates

    @property
    def is_positional(self) -> bool:
        """Whether a cost depends on the finish alone, so that it does not matter which job ends when."""
        return not self.is_typed and self.cost == _FINISH

    @property
    def least_score(self) -> float:
        """No schedule of any instance has less."""
        return -math.inf if self.is_maximum or self.is_typed else 0.0

    @property
    def combine(self) -> np.ufunc:
        """How two costs make one, in doubles."""
        return np.maximum if self.is_maximum else np.add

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
        if score == math.inf:
            return math.inf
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


MAKESPAN = Objective("makespan", "makespan", "Cmax", _largest(_FINISH))

_TABLE = (
    MAKESPAN,
    Objective("total-completion", "total completion time", "sumC", _sum(_FINISH)),
    Objective(
        "weighted-completion", "weighted completion time", "sumwC", _sum(_weighted(_FINISH)), ("twct",)
    ),
    Objective("max-lateness", "maximum lateness", "Lmax", _largest(_LATENESS)),
    Objective("total-tardiness", "total tardiness", "sumT", _sum(_TARDINESS)),
    Objective("weighted-tardiness", "weighted tardiness", "sumwT", _sum(_weighted(_TARDINESS)), ("twt",)),
    Objective("tardy-jobs", "tardy jobs", "sumU", _sum(_IS_TARDY), ("number of tardy jobs",)),
    Objective(
        "weighted-tardy-jobs",
        "weighted tardy jobs",
        "sumwU",
        _sum(_weighted(_IS_TARDY)),
        ("weighted number of tardy jobs",),
    ),
)
OBJECTIVES = {objective.name: objective for objective in _TABLE}


def _spelling(text: str) -> str:
    """Without case, punctuation and subscripts, so that "Σ w_j C_j" is "sumwC"."""
    plain = re.sub(r"[\W_]", "", re.sub("[σς∑]", "sum", text.lower()))
    return re.sub("[ij]", "", plain) if plain.startswith("sum") else plain


def _may_be_a_name(text: str) -> bool:
    """A spelling ignores signs, so this must keep -Cmax, sum(w / C) and sum(j * C) from passing for names."""
    if not re.search(_OPENS_A_SUM, text):
        text = re.sub(r"(?<=\w)\s*[-‐-―−]\s*(?=\w)", " ", text)
    has_other_signs = re.search(r"""[^\w\s(){}\[\]\\$*·×.,:;'"∑]|\*\*""", text)
    has_index_as_factor = re.search(r"\([ij] |\b[ij]\s*[*·×]|[*·×]\s*[ij]\b", text)
    goes_on_after_bracket = re.search(r"\).*\w", text) and text.count("(") == 1
    return not (has_other_signs or has_index_as_factor or goes_on_after_bracket)


_OPENS_A_SUM = r"[({Σ∑\\]"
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


def objective_from(text: object, parameters: Parameters = ANY_PARAMETERS) -> Objective:
    """The objective that a name or a formula spells. None stands for the makespan.

    A formula that plainly equals a named objective gives that one.
    """
    if text is None:
        return MAKESPAN
    if not isinstance(text, str):
        raise InputError(f"The objective {quote(text)} is unknown. {suggest(text, OBJECTIVES)}")
    by_name = _BY_SPELLING.get(_spelling(text[:100])) if _may_be_a_name(text[:100]) else None
    if by_name is not None:
        return _read_as_formula(text, parameters) or by_name
    if not re.search(r"[({*+/^<>=Σ∑\\]", text):
        advice = how_to_type(text.strip()) or suggest(text, OBJECTIVES)
        raise InputError(
            f'The objective {quote(text)} is unknown. {advice} Or type a formula, such as "sum(w * C**2)".'
        )
    objective = _typed(text, parameters)
    if is_condition(objective.formula):
        warn(
            f"The objective {quote(text)} is a comparison, so it is 1 or 0. A constraint goes in subject_to."
        )
    return objective


def _read_as_formula(text: str, parameters: Parameters) -> Objective | None:
    """For a text that also spells a name. sum(t) is a formula, but sum(T) is the total tardiness.

    The name stands wherever the formula could not be meant, since it reads no time.
    """
    times = {"C", "t"} if re.search("[({]", text) else {"C"}
    with suppress(InputError):
        if re.search(_OPENS_A_SUM, text):
            typed = _typed(text, parameters._replace(is_open=False))
            return typed if typed.formula.names & times else None
    return None


def mistakable_for(objective: Objective) -> Objective | None:
    """The named objective that a typed one would be with a capital T, as sum(t) is for sum(T)."""
    is_like_a_name = objective.is_typed and _may_be_a_name(objective.name)
    return (
        _BY_SPELLING.get(_spelling(objective.name))
        if is_like_a_name and "t" in objective.formula.names
        else None
    )


def _typed(text: str, parameters: Parameters) -> Objective:
    from celadon.model.problem.sameness import normal_form

    formula = schedule_formula(text, "The objective", parameters)
    if (named_one := _by_normal_form().get(normal_form(formula))) is not None:
        return named_one
    spelt = " ".join(text.split())
    return Objective(spelt, spelt, spelt, formula, is_typed=True)


@cache
def _by_normal_form() -> dict[object, Objective]:
    from celadon.model.problem.sameness import normal_form

    return {normal_form(objective.formula): objective for objective in _TABLE}


def objective_named(name: object) -> Objective:
    """The named objective that a text spells, for those parts of the program that take no other."""
    if (objective := objective_from(name)).is_typed:
        raise InputError(
            f"The objective {quote(name)} is a formula, and only a named one will do here. "
            f"Choose from: {', '.join(OBJECTIVES)}."
        )
    return objective
