"""The objectives. Each is regular: no job gains by finishing later.

Methods compare *scores*. The score of the makespan is its logarithm, since it passes 1e308 at ordinary
sizes. The score of any other objective is its value.
"""

import math
import re
from dataclasses import dataclass
from enum import Enum

import numpy as np

from celadon.model.errors import InputError, quote, suggest
from celadon.model.numbers.arrays import Floats
from celadon.model.numbers.numerals import exp_or_none, format_log, format_time


class Charge(Enum):
    """What a job costs, for each unit of its weight. Without due dates, every job is due at 0."""

    LATENESS = "C - d, of which the largest counts"
    TARDINESS = "max(C - d, 0), summed"
    TARDY = "1 if C > d, summed"


@dataclass(frozen=True, kw_only=True)
class Objective:
    name: str
    label: str
    symbol: str
    charge: Charge
    uses_weights: bool = False
    uses_due_dates: bool = False
    aliases: tuple[str, ...] = ()

    @property
    def needs(self) -> tuple[str, ...]:
        """The keys of an instance that it cannot do without."""
        return ("weights",) * self.uses_weights + ("due_dates",) * self.uses_due_dates

    @property
    def is_maximum(self) -> bool:
        return self.charge is Charge.LATENESS

    @property
    def least_score(self) -> float:
        """No schedule of any instance has less."""
        return -math.inf if self.charge is Charge.LATENESS else 0.0

    def costs(self, lateness: Floats, weights: Floats) -> Floats:
        """Of each job. The arrays may hold a row for each of many schedules."""
        if self.charge is Charge.LATENESS:
            return lateness
        with np.errstate(over="ignore"):  # an order with an infinite cost is refused where it is scored
            return weights * (np.maximum(lateness, 0.0) if self.charge is Charge.TARDINESS else lateness > 0)

    @property
    def combine(self) -> np.ufunc:
        """How two costs make one."""
        return np.maximum if self.charge is Charge.LATENESS else np.add

    def value_of(self, score: float) -> float | None:
        """None beyond a double."""
        return score

    def gap(self, score: float, bound: float, scale: float) -> float:
        """The relative gap. `scale` is the order's `gap_scale`."""
        if bound >= score:
            return 0.0
        return (score - bound) / scale if scale else 1.0

    def format(self, score: float, value: float | None = None, digits: int = 14) -> str:
        """`value` may give the score's value with more digits than the score holds."""
        return f"{score:.{digits}g}"


class _Makespan(Objective):
    def value_of(self, score: float) -> float | None:
        return exp_or_none(score)

    def gap(self, score: float, bound: float, scale: float) -> float:
        return -math.expm1(bound - score) if bound < score else 0.0

    def format(self, score: float, value: float | None = None, digits: int = 14) -> str:
        return format_log(score, digits) if value is None else format_time(value, score, digits)


MAKESPAN: Objective = _Makespan(name="makespan", label="makespan", symbol="Cmax", charge=Charge.LATENESS)

_TABLE = (
    MAKESPAN,
    Objective(
        name="total-completion",
        label="total completion time",
        symbol="sumC",
        charge=Charge.TARDINESS,
    ),
    Objective(
        name="weighted-completion",
        label="weighted completion time",
        symbol="sumwC",
        charge=Charge.TARDINESS,
        uses_weights=True,
        aliases=("twct",),
    ),
    Objective(
        name="max-lateness",
        label="maximum lateness",
        symbol="Lmax",
        charge=Charge.LATENESS,
        uses_due_dates=True,
    ),
    Objective(
        name="total-tardiness",
        label="total tardiness",
        symbol="sumT",
        charge=Charge.TARDINESS,
        uses_due_dates=True,
    ),
    Objective(
        name="weighted-tardiness",
        label="weighted tardiness",
        symbol="sumwT",
        charge=Charge.TARDINESS,
        uses_weights=True,
        uses_due_dates=True,
        aliases=("twt",),
    ),
    Objective(
        name="tardy-jobs",
        label="tardy jobs",
        symbol="sumU",
        charge=Charge.TARDY,
        uses_due_dates=True,
        aliases=("number of tardy jobs",),
    ),
    Objective(
        name="weighted-tardy-jobs",
        label="weighted tardy jobs",
        symbol="sumwU",
        charge=Charge.TARDY,
        uses_weights=True,
        uses_due_dates=True,
        aliases=("weighted number of tardy jobs",),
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
    if name is None:
        return MAKESPAN
    if not isinstance(name, str) or (objective := _BY_SPELLING.get(_spelling(name[:100]))) is None:
        raise InputError(f"The objective {quote(name)} is unknown. {suggest(name, OBJECTIVES)}")
    return objective
