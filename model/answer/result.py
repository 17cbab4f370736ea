"""What a method returns, and its JSON form."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np

from celadon.model.answer.scores import gap_scale
from celadon.model.answer.stored import require_result, stored_number, stored_scores, stored_text
from celadon.model.answer.times import log_makespan, makespan
from celadon.model.answer.timetable import Timetable, checked_order
from celadon.model.display import data_frame, facts_html, shortly
from celadon.model.errors import CheckError, InputError, quote, warn
from celadon.model.numbers.arrays import Indices
from celadon.model.numbers.numerals import exp_or_none
from celadon.model.numbers.strict_json import dumps
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of

OPTIMAL_GAP = 1e-9

_COLUMNS = (
    *("objective", "status", "value", "lower_bound", "gap", "makespan", "log_makespan"),
    *("method", "stopped_by", "seconds", "sequence"),
)
STATUS_WORDS = {
    "optimal": "optimal",
    "feasible": "feasible: not proved optimal",
    "infeasible": "infeasible: no schedule meets the constraints",
    "unknown": "unknown: no feasible schedule was found, and there may be one",
}
_REMARKS = ("celadon_version", "chosen_because", "violation")  # text that a result may lack

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
StopReason = Literal["time_limit", "memory_limit", "gap", "interrupt"]


@dataclass(frozen=True, repr=False)
class Result:
    """A schedule, and what is proved about it. `value`, `lower_bound` and `gap` are of its objective.

    Attributes
    ----------
    method
        The method that ran; never "auto".
    order
        Indices into the instance's rates, from 0. It is empty if there is no schedule, as under constraints
        there may be. `sequence`, `value` and `makespan` are then None.
    makespan, log_makespan
        Of the order, whatever the objective; never taken from a solver. `makespan` is None beyond 1e308.
    log_lower_bound
        The natural logarithm of a makespan that no schedule beats. None for any other objective.
    stopped_by
        None if the method ran to its end; else "time_limit", "memory_limit", "gap" or "interrupt".
    seconds
        Wall time, model building included.
    proof
        What the lower bound rests on, in words.
    certificate
        The hints from which `check_result` proves the bound again, if they were asked for.
    celadon_version
        Of the program that solved it. None for a result that was stored before 0.3.0.
    chosen_because
        Why "auto" took this method, in words. None if the method was named.
    violation
        If a rule's order is infeasible: the constraints that it breaks, in words.

    Examples
    --------
    >>> from celadon import solve
    >>> solve(Instance([3, 2, 1], learning_index=-2))
    Result(optimal, makespan=1.9444444444444, method='agl1', sequence=('1', '3', '2'))
    """

    instance: Instance = field(repr=False)
    method: str
    order: tuple[int, ...]
    makespan: float | None
    log_makespan: float
    log_lower_bound: float | None
    stopped_by: StopReason | None
    seconds: float = field(compare=False)
    proof: str
    certificate: Mapping[str, Any] | None = field(default=None, repr=False, hash=False)
    # For any objective but the makespan, whose figures are above.
    _value: float | None = field(default=None, repr=False)
    _bound: float | None = field(default=None, repr=False)
    celadon_version: str | None = field(default=None, compare=False)
    chosen_because: str | None = field(default=None, compare=False)
    violation: str | None = None

    @property
    def objective(self) -> str:
        """The instance's objective."""
        return self.instance.objective

    @property
    def value(self) -> float | None:
        """The objective of the sequence, recomputed from it. None also for a makespan beyond 1e308."""
        return self.makespan if self._value is None else _finite(self._value)

    @property
    def lower_bound(self) -> float | None:
        """No schedule has a smaller value. None if that is beyond 1e308, or if no number can be named."""
        if self.log_lower_bound is None:
            return _finite(self._bound)
        if not self.makespan or self.gap > 0.5:
            return exp_or_none(self.log_lower_bound)
        return self.makespan * math.exp(self.log_lower_bound - self.log_makespan)

    @property
    def gap(self) -> float:
        """(value - lower_bound) / |value|.

        For the maximum lateness the divisor is at least the smaller of two times: the finish of the job that
        is latest, and the start plus the sum of the basic times.
        """
        return problem_of(self.instance).objective.gap(score_of(self), bound_of(self), self._scale)

    @cached_property
    def _scale(self) -> float:
        return gap_scale(self.instance, np.array(self.order), score_of(self)) if self.order else 1.0

    @property
    def status(self) -> Status:
        """Optimal when a gap of at most 1e-9 is proved.

        Without a schedule it is "infeasible" if it is proved that there is none, and else "unknown".
        """
        if not self.order:
            return "infeasible" if bound_of(self) == math.inf else "unknown"
        return "optimal" if self.gap <= OPTIMAL_GAP else "feasible"

    @property
    def timetable(self) -> Timetable:
        """The start, duration and finish of each job. Raises `InputError` if there is no schedule."""
        if not self.order:
            raise InputError(f"The result has no schedule, since its status is {self.status}.")
        return Timetable(self.instance, self.order, self.makespan, self.log_makespan)

    @property
    def sequence(self) -> tuple[str, ...] | None:
        """The job names in order."""
        return self.timetable.sequence if self.order else None

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        record = {
            "format": traits_of(self.instance).format,
            "instance": self.instance.to_dict(),
            "method": self.method,
            "status": self.status,
            "stopped_by": self.stopped_by,
            "sequence": None if self.sequence is None else list(self.sequence),
            "objective": self.objective,
            "value": self.value,
            "makespan": self.makespan,
            "lower_bound": self.lower_bound,
            "log_makespan": stored_log(self.log_makespan),
            "log_lower_bound": stored_log(self.log_lower_bound),
            "gap": _finite(self.gap) if self.order else None,
            "seconds": self.seconds,
            "proof": self.proof,
        }
        record |= {key: getattr(self, key) for key in _REMARKS if getattr(self, key) is not None}
        return record if self.certificate is None else record | {"certificate": dict(self.certificate)}

    def to_json(self) -> str:
        """One line of strict JSON."""
        return dumps(self.to_dict())

    def __repr__(self) -> str:
        if self.sequence is None:
            return f"Result({self.status}, method={self.method!r})"
        gap = "" if self.status == "optimal" else f", gap={self.gap:.3g}"
        return (
            f"Result({self.status}, {self.objective}={shown(self)[0]}{gap}, method={self.method!r}, "
            f"sequence={shortly(self.sequence)})"
        )

    def _repr_html_(self) -> str:
        is_open = self.status in ("feasible", "unknown")
        facts = {
            "instance": self.instance.name,
            "status": STATUS_WORDS[self.status],
            "violation": self.violation,
            "lower bound": f"{shown(self)[1]}, a gap of {self.gap:.3g}" if is_open else None,
            "proved by": self.proof,
            "stopped by": self.stopped_by,
            "method": f"{self.method}, in {self.seconds:.3g} s",
        }
        return facts_html(facts) + (self.timetable._repr_html_() if self.order else "")

    def to_pandas(self) -> Any:
        """A `DataFrame` of one row. `celadon.to_pandas` takes many results."""
        return to_pandas([self])

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> Self:
        """Open a stored result. Raises `CheckError` if its figures do not belong to its sequence."""
        require_result(record)
        instance = Instance.from_dict(record["instance"])
        has_none = record["sequence"] is None and problem_of(instance).is_constrained
        order = np.empty(0, dtype=np.intp) if has_none else checked_order(instance, record["sequence"])
        if record.get("stopped_by") not in (None, *get_args(StopReason)):
            raise InputError(f"The result's stopped_by is {quote(record['stopped_by'])}, which is unknown.")
        result = cls(
            instance=instance,
            method=str(record["method"]),
            **figures(instance, order, *stored_scores(record, instance, order)),
            stopped_by=record.get("stopped_by"),
            seconds=stored_number(record, "seconds"),
            proof=str(record.get("proof", "")),
            certificate=record.get("certificate"),
            celadon_version=stored_text(record, "celadon_version"),
            chosen_because=stored_text(record, "chosen_because"),
            violation=stored_text(record, "violation"),
        )
        if record["status"] == "optimal" != result.status and _was_optimal_by_makespan(result):
            warn(
                "A stored maximum lateness was called optimal by Celadon 0.3.0 or earlier, whose gap was a "
                "share of the makespan. Its bound does not prove that, so it opens as feasible. "
                "Run `celadon check` on it, or solve it again."
            )
        elif record["status"] != result.status:
            raise CheckError(
                f"The result's status is {quote(record['status'])}, but its gap is {result.gap:.3g}. "
                "Solve it again."
            )
        return result


def _was_optimal_by_makespan(result: Result) -> bool:
    room = score_of(result) - bound_of(result)
    objective = problem_of(result.instance).objective
    return objective.is_lateness and room <= OPTIMAL_GAP * (result.makespan or 0.0)


def to_pandas(results: Iterable[Result]) -> Any:
    """A pandas `DataFrame` with a row for each result, such as those of `read_results`.

    Examples
    --------
    >>> from celadon import generate, solve
    >>> to_pandas(map(solve, generate("unit", [5, 6], learning_rate=0.8)))["jobs"].tolist()
    [5, 6]
    """

    def row(result: Result) -> dict[str, Any]:
        if not isinstance(result, Result):
            raise InputError(f"{quote(result)} is not a Result. For a file, pass read_results(path).")
        labels = {key: getattr(result.instance, key) for key in ("name", "family", "law", "learning_rate")}
        return labels | {"jobs": len(result.instance)} | {key: getattr(result, key) for key in _COLUMNS}

    return data_frame(list(map(row, results)))


def score_of(result: Result) -> float:
    """The value as a score."""
    return result.log_makespan if result._value is None else result._value


def bound_of(result: Result) -> float:
    """The lower bound as a score."""
    bound = result.log_lower_bound if result._bound is None else result._bound
    assert bound is not None
    return bound


def shown(result: Result, digits: int = 14) -> tuple[str, str]:
    """The value and the lower bound, as text."""
    write = problem_of(result.instance).objective.format
    value = write(score_of(result), result.value, digits) if result.order else "none"
    has_bound = result.lower_bound is not None or math.isfinite(bound_of(result))
    return value, write(bound_of(result), result.lower_bound, digits) if has_bound else "none"


def figures(instance: Instance, order: Indices, score: float, bound: float) -> dict[str, Any]:
    """The fields of a result that follow from an order, its score and a bound on the scores."""
    bound = min(bound, score)
    shared = {"order": tuple(order.tolist()), "makespan": makespan(instance, order) if len(order) else None}
    if problem_of(instance).objective.is_makespan:
        return shared | {"log_makespan": score, "log_lower_bound": bound}
    return shared | {
        "log_makespan": log_makespan(instance, order) if len(order) else math.inf,
        "log_lower_bound": None,
        "_value": score,
        "_bound": bound,
    }


def _finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def stored_log(logarithm: float | None) -> float | None:
    """A logarithm as it is stored. JSON has no infinity, so null stands for that of 0, or for none."""
    return _finite(logarithm)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`. It ends a loop as any interrupt does; `result` is the best found so far.

    Examples
    --------
    >>> from celadon import solve
    >>> try:
    ...     result = solve(Instance([3, 2, 1], learning_rate=0.8))
    ... except Interrupted as interruption:
    ...     result = interruption.result
    """

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result
