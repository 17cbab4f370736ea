"""Reading a stored result: its format, and whether its figures belong to its sequence."""

import math
from collections.abc import Mapping
from typing import Any

from celadon.model.answer.scores import score, score_error, violations
from celadon.model.answer.times import log_makespan, rounding_margin, time_error
from celadon.model.errors import CheckError, InputError, quote
from celadon.model.numbers.arrays import Indices
from celadon.model.numbers.numerals import checked_number, exp_or_none
from celadon.model.problem.instance import Instance, problem_of

FORMATS = (1, 2, 3)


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


def stored_number(record: Mapping[str, Any], key: str) -> float:
    """A figure of the record. Where null is allowed, it stands for minus infinity."""
    may_be_null = (
        record["format"] > 1 if key.startswith("log_") else record["format"] > 2 and key == "lower_bound"
    )
    if may_be_null and record[key] is None:
        return -math.inf
    return float(checked_number(record.get(key, 0), f"The result's {key}", "It must be a number."))


def stored_text(record: Mapping[str, Any], key: str) -> str | None:
    """A remark that the record may lack."""
    return str(record[key]) if key in record else None


def stored_scores(record: Mapping[str, Any], instance: Instance, order: Indices) -> tuple[float, float]:
    """The score and the bound as they were written, so that the status stays what it was."""
    if not len(order):
        return _stored_without_schedule(record, instance)
    if broken := violations(instance, order):
        raise CheckError(f"The result's sequence is infeasible: {broken[0]}. Solve it again.")
    objective, true_log = problem_of(instance).objective, log_makespan(instance, order)
    logarithms = [stored_number(record, "log_makespan")]
    for key in ("makespan", "value") if objective.is_makespan else ("makespan",):
        if isinstance(plain := record.get(key), int | float) and plain > 0:
            logarithms.append(math.log(plain))
    lost_by_underflow = math.ulp(0.0) / (exp_or_none(true_log) or math.inf)
    slack = max(1e-11, rounding_margin(instance, true_log), 2 * lost_by_underflow)
    fits = all(math.isclose(each, true_log, rel_tol=1e-13, abs_tol=slack) for each in logarithms)
    if objective.is_makespan:
        stated, bound = logarithms[0], stored_number(record, "log_lower_bound")
    else:
        stated, bound = stored_number(record, "value"), stored_number(record, "lower_bound")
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


def _stored_without_schedule(record: Mapping[str, Any], instance: Instance) -> tuple[float, float]:
    if any(record.get(key) is not None for key in ("value", "makespan", "log_makespan")):
        raise CheckError("The result has a value, but no sequence. Solve it again.")
    if record["status"] == "infeasible":
        return math.inf, math.inf
    key = "log_lower_bound" if problem_of(instance).objective.is_makespan else "lower_bound"
    return math.inf, stored_number(record, key)


def _rounding_of_older_lateness(record: Mapping[str, Any], instance: Instance, log_makespan: float) -> float:
    """Above 2,000 jobs, releases up to 0.3.0 kept a maximum lateness only to the makespan's digits."""
    is_older = record.get("celadon_version") in (None, "0.3.0") and len(instance) > 2000
    is_affected = is_older and problem_of(instance).objective.is_maximum
    return 4 * time_error(instance) * (exp_or_none(log_makespan) or 0.0) if is_affected else 0.0
