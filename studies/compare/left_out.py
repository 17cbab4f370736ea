"""Instances on which no heuristic can be measured. A comparison counts them, and averages none of them in."""

import math
from collections.abc import Mapping, Sized

from celadon.model.answer.result import Result, bound_of
from celadon.model.problem.instance import problem_of

_REASONS = {
    "infeasible": "proved to have no feasible schedule",
    "unknown": "for which no feasible schedule is known",
    "no_bound": "with neither an optimum nor a lower bound",
}


def reason_to_leave_out(truth: Result) -> str | None:
    """Why a result gives nothing to measure against, as a key of `Comparison.left_out`; else None."""
    if not truth.order:
        return truth.status
    is_unbounded = bound_of(truth) == -math.inf and not problem_of(truth.instance).objective.is_makespan
    return "no_bound" if is_unbounded else None


def left_out_notes(left_out: Mapping[str, Sized]) -> list[str]:
    """A sentence that counts the instances for each reason, unless there are none."""
    counts = [
        f"{len(left_out[reason]):,} {words}" for reason, words in _REASONS.items() if reason in left_out
    ]
    return [f"Instances left out: {'; '.join(counts)}."] if counts else []
