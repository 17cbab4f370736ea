"""What a method returns, and its JSON form."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self, get_args

from celadon.model.errors import CheckError, InputError, quote
from celadon.model.instance import Instance
from celadon.model.numerals import checked_number, exp_or_none
from celadon.model.schedule import Timetable, evaluate, rounding_margin
from celadon.model.strict_json import dumps

FORMAT = 1
OPTIMAL_GAP = 1e-9

StopReason = Literal["time_limit", "memory_limit", "gap", "interrupt"]


def relative_gap(log_makespan: float, log_lower_bound: float) -> float:
    return -math.expm1(log_lower_bound - log_makespan) if log_lower_bound < log_makespan else 0.0


@dataclass(frozen=True)
class Result:
    """A schedule, and what is proved about it.

    Attributes
    ----------
    method
        The method that ran; never "auto".
    order
        Indices into the instance's rates, from 0.
    makespan, log_makespan
        Computed from the order, never taken from a solver. `makespan` is None beyond 1e308.
    log_lower_bound
        The natural logarithm of a bound that no schedule beats.
    stopped_by
        None if the method ran to its end; else "time_limit", "memory_limit", "gap" or "interrupt".
    seconds
        Wall time, model building included.
    proof
        What the lower bound rests on, in words.
    certificate
        Data from which `check_result` recomputes a bound, if it was asked for.
    """

    instance: Instance = field(repr=False)
    method: str
    order: tuple[int, ...]
    makespan: float | None
    log_makespan: float
    log_lower_bound: float
    stopped_by: StopReason | None
    seconds: float = field(compare=False)
    proof: str
    certificate: Mapping[str, Any] | None = field(default=None, repr=False, hash=False)

    @property
    def gap(self) -> float:
        """(makespan - lower_bound) / makespan."""
        return relative_gap(self.log_makespan, self.log_lower_bound)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """Optimal when a gap of at most 1e-9 is proved."""
        return "optimal" if self.gap <= OPTIMAL_GAP else "feasible"

    @property
    def lower_bound(self) -> float | None:
        """No schedule has a smaller makespan. None beyond 1e308."""
        if self.makespan is None or self.gap > 0.5:
            return exp_or_none(self.log_lower_bound)
        return self.makespan * math.exp(self.log_lower_bound - self.log_makespan)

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
            "format": FORMAT,
            "instance": self.instance.to_dict(),
            "method": self.method,
            "status": self.status,
            "stopped_by": self.stopped_by,
            "sequence": list(self.sequence),
            "makespan": self.makespan,
            "lower_bound": self.lower_bound,
            "log_makespan": self.log_makespan,
            "log_lower_bound": self.log_lower_bound,
            "gap": self.gap,
            "seconds": self.seconds,
            "proof": self.proof,
        }
        return record if self.certificate is None else record | {"certificate": dict(self.certificate)}

    def to_json(self) -> str:
        """One line of strict JSON."""
        return dumps(self.to_dict())

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> Self:
        """Open a stored result. Raises `CheckError` if its figures do not belong to its sequence."""
        require_result(record)
        instance = Instance.from_dict(record["instance"])
        timetable = evaluate(instance, record["sequence"])
        stored, bound, seconds = (
            float(checked_number(record.get(key, 0), f"The result's {key}", "It must be a number."))
            for key in ("log_makespan", "log_lower_bound", "seconds")
        )
        plain = record.get("makespan")
        logarithms = [stored, math.log(plain)] if isinstance(plain, int | float) and plain > 0 else [stored]
        slack = max(1e-11, rounding_margin(instance, timetable.log_makespan))
        fits = all(math.isclose(x, timetable.log_makespan, rel_tol=1e-13, abs_tol=slack) for x in logarithms)
        if not fits or bound > stored:
            raise CheckError("The result's makespan or bound does not fit its sequence. Solve it again.")
        if record.get("stopped_by") not in (None, *get_args(StopReason)):
            raise InputError(f"The result's stopped_by is {quote(record['stopped_by'])}, which is unknown.")
        result = cls(
            instance=instance,
            method=str(record["method"]),
            order=timetable.order,
            makespan=timetable.makespan,
            log_makespan=stored,
            log_lower_bound=bound,
            stopped_by=record.get("stopped_by"),
            seconds=seconds,
            proof=str(record.get("proof", "")),
            certificate=record.get("certificate"),
        )
        if record["status"] != result.status:
            raise CheckError(
                f"The result's status is {quote(record['status'])}, but its gap is {result.gap:.3g}. "
                "Solve it again."
            )
        return result


def is_result(record: object) -> bool:
    return isinstance(record, Mapping) and "format" in record and "instance" in record


def require_result(record: Mapping[str, Any]) -> None:
    """Refuse a record that is no result, or one in a format that this version does not know."""
    if not is_result(record):
        raise InputError("This is not a result. Make one with `celadon solve --json` or `celadon truth`.")
    if record["format"] != FORMAT or isinstance(record["format"], bool):
        raise InputError(
            f"The result has format {quote(record['format'])}, and this version reads format {FORMAT}. "
            "Upgrade Celadon."
        )
    for key in ("method", "status", "sequence", "log_makespan", "log_lower_bound"):
        if key not in record:
            raise InputError(f'The result has no "{key}". Solve it again.')


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`. It ends a loop as any interrupt does; `result` is the best found so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result
