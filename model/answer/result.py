"""What a method returns, and its JSON form."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np

from celadon.model.answer.scores import gap_scale, score, score_error
from celadon.model.answer.times import log_makespan, makespan, rounding_margin, time_error
from celadon.model.answer.timetable import Timetable, checked_order
from celadon.model.display import data_frame, facts_html, shortly
from celadon.model.errors import CheckError, InputError, quote, warn
from celadon.model.numbers.arrays import Indices
from celadon.model.numbers.numerals import checked_number, exp_or_none
from celadon.model.numbers.strict_json import dumps
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of

FORMATS = (1, 2)
OPTIMAL_GAP = 1e-9

_COLUMNS = (
    *("objective", "status", "value", "lower_bound", "gap", "makespan", "log_makespan"),
    *("method", "stopped_by", "seconds", "sequence"),
)
_REMARKS = ("celadon_version", "chosen_because")  # text that a result may lack

StopReason = Literal["time_limit", "memory_limit", "gap", "interrupt"]


@dataclass(frozen=True, repr=False)
class Result:
    """A schedule, and what is proved about it. `value`, `lower_bound` and `gap` are of its objective.

    Attributes
    ----------
    method
        The method that ran; never "auto".
    order
        Indices into the instance's rates, from 0.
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

    @property
    def objective(self) -> str:
        """The instance's objective."""
        return self.instance.objective

    @property
    def value(self) -> float | None:
        """The objective of the sequence, recomputed from it. None only for a makespan beyond 1e308."""
        return self.makespan if self._value is None else self._value

    @property
    def lower_bound(self) -> float | None:
        """No schedule has a smaller value. None only for a makespan beyond 1e308."""
        if self.log_lower_bound is None:
            return self._bound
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
        return gap_scale(self.instance, np.array(self.order), score_of(self))

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """Optimal when a gap of at most 1e-9 is proved."""
        return "optimal" if self.gap <= OPTIMAL_GAP else "feasible"

    @property
    def timetable(self) -> Timetable:
        """The start, duration and finish of each job."""
        return Timetable(self.instance, self.order, self.makespan, self.log_makespan)

    @property
    def sequence(self) -> tuple[str, ...]:
        """The job names in order."""
        return self.timetable.sequence

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        record = {
            "format": 1 if traits_of(self.instance).fits_format_1 else 2,
            "instance": self.instance.to_dict(),
            "method": self.method,
            "status": self.status,
            "stopped_by": self.stopped_by,
            "sequence": list(self.sequence),
            "objective": self.objective,
            "value": self.value,
            "makespan": self.makespan,
            "lower_bound": self.lower_bound,
            "log_makespan": stored_log(self.log_makespan),
            "log_lower_bound": stored_log(self.log_lower_bound),
            "gap": self.gap,
            "seconds": self.seconds,
            "proof": self.proof,
        }
        record |= {key: getattr(self, key) for key in _REMARKS if getattr(self, key) is not None}
        return record if self.certificate is None else record | {"certificate": dict(self.certificate)}

    def to_json(self) -> str:
        """One line of strict JSON."""
        return dumps(self.to_dict())

    def __repr__(self) -> str:
        gap = "" if self.status == "optimal" else f", gap={self.gap:.3g}"
        return (
            f"Result({self.status}, {self.objective}={shown(self)[0]}{gap}, method={self.method!r}, "
            f"sequence={shortly(self.sequence)})"
        )

    def _repr_html_(self) -> str:
        is_open = self.status != "optimal"
        facts = {
            "instance": self.instance.name,
            "status": "feasible: not proved optimal" if is_open else "optimal",
            "lower bound": f"{shown(self)[1]}, a gap of {self.gap:.3g}" if is_open else None,
            "proved by": self.proof,
            "stopped by": self.stopped_by,
            "method": f"{self.method}, in {self.seconds:.3g} s",
        }
        return facts_html(facts) + self.timetable._repr_html_()

    def to_pandas(self) -> Any:
        """A `DataFrame` of one row. `celadon.to_pandas` takes many results."""
        return to_pandas([self])

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> Self:
        """Open a stored result. Raises `CheckError` if its figures do not belong to its sequence."""
        require_result(record)
        instance = Instance.from_dict(record["instance"])
        order = checked_order(instance, record["sequence"])
        if record.get("stopped_by") not in (None, *get_args(StopReason)):
            raise InputError(f"The result's stopped_by is {quote(record['stopped_by'])}, which is unknown.")
        result = cls(
            instance=instance,
            method=str(record["method"]),
            **figures(instance, order, *_stored_scores(record, instance, order)),
            stopped_by=record.get("stopped_by"),
            seconds=_stored_number(record, "seconds"),
            proof=str(record.get("proof", "")),
            certificate=record.get("certificate"),
            celadon_version=_stored_text(record, "celadon_version"),
            chosen_because=_stored_text(record, "chosen_because"),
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
    return write(score_of(result), result.value, digits), write(bound_of(result), result.lower_bound, digits)


def figures(instance: Instance, order: Indices, score: float, bound: float) -> dict[str, Any]:
    """The fields of a result that follow from an order, its score and a bound on the scores."""
    bound = min(bound, score)
    shared = {"order": tuple(order.tolist()), "makespan": makespan(instance, order)}
    if problem_of(instance).objective.is_makespan:
        return shared | {"log_makespan": score, "log_lower_bound": bound}
    return shared | {
        "log_makespan": log_makespan(instance, order),
        "log_lower_bound": None,
        "_value": score,
        "_bound": bound,
    }


def stored_log(logarithm: float | None) -> float | None:
    """A logarithm as it is stored. JSON has no infinity, so null stands for the logarithm of 0."""
    return None if logarithm == -math.inf else logarithm


def _stored_number(record: Mapping[str, Any], key: str) -> float:
    if key.startswith("log_") and record[key] is None and record["format"] == 2:
        return -math.inf
    return float(checked_number(record.get(key, 0), f"The result's {key}", "It must be a number."))


def _stored_text(record: Mapping[str, Any], key: str) -> str | None:
    return str(record[key]) if key in record else None


def _stored_scores(record: Mapping[str, Any], instance: Instance, order: Indices) -> tuple[float, float]:
    """The score and the bound as they were written, so that the status stays what it was."""
    objective, true_log = problem_of(instance).objective, log_makespan(instance, order)
    logarithms = [_stored_number(record, "log_makespan")]
    for key in ("makespan", "value") if objective.is_makespan else ("makespan",):
        if isinstance(plain := record.get(key), int | float) and plain > 0:
            logarithms.append(math.log(plain))
    lost_by_underflow = math.ulp(0.0) / (exp_or_none(true_log) or math.inf)
    slack = max(1e-11, rounding_margin(instance, true_log), 2 * lost_by_underflow)
    fits = all(math.isclose(each, true_log, rel_tol=1e-13, abs_tol=slack) for each in logarithms)
    if objective.is_makespan:
        stated, bound = logarithms[0], _stored_number(record, "log_lower_bound")
    else:
        stated, bound = _stored_number(record, "value"), _stored_number(record, "lower_bound")
        true = score(instance, order)
        is_close = abs(stated - true) <= 2 * score_error(instance, order, true)
        if not is_close and abs(stated - true) <= _rounding_of_older_lateness(record, instance, true_log):
            stated, bound, is_close = true, min(bound, true), True
        fits &= is_close
    if not fits or bound > stated or record.get("objective", objective.name) != objective.name:
        raise CheckError(
            f"The result's {objective.label} or bound does not fit its sequence. Solve it again."
        )
    return stated, bound


def _rounding_of_older_lateness(record: Mapping[str, Any], instance: Instance, log_makespan: float) -> float:
    """Above 2,000 jobs, releases up to 0.3.0 kept a maximum lateness only to the makespan's digits."""
    is_older = record.get("celadon_version") in (None, "0.3.0") and len(instance) > 2000
    is_affected = is_older and problem_of(instance).objective.is_maximum
    return 4 * time_error(instance) * (exp_or_none(log_makespan) or 0.0) if is_affected else 0.0


def is_result(record: object) -> bool:
    """Whether a JSON value is meant as a result."""
    return isinstance(record, Mapping) and "format" in record and "instance" in record


def require_result(record: Mapping[str, Any]) -> None:
    """Refuse a record that is no result, or one in a format that this version does not know."""
    if not is_result(record):
        raise InputError("This is not a result. Make one with `celadon solve --json` or `celadon truth`.")
    if record["format"] not in FORMATS or isinstance(record["format"], bool):
        raise InputError(
            f"The result has format {quote(record['format'])}, and this version reads up to {FORMATS[-1]}. "
            "Upgrade Celadon."
        )
    keys = ("method", "status", "sequence", "log_makespan", "log_lower_bound")
    for key in keys if record["format"] == 1 else (*keys, "objective", "value", "lower_bound"):
        if key not in record:
            raise InputError(f'The result has no "{key}". Solve it again.')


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
