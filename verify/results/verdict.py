"""What the checker has found, as a record and in words."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

_CLAIMS = {"optimal": "That it is optimal", "infeasible": "That it is infeasible"}
_WHY_NOT = {
    "time_limit": "The check ran out of time. Give it a longer --time-limit.",
    "memory_limit": "The check ran out of memory. Give it a higher --memory-limit.",
    "rounding": "Doubles cannot decide it: a schedule is too close, or too near a due date or a threshold.",
    "range": "Its numbers are too near the ends of a double's range.",
    "not_monotone": "Its law is not shown to be monotone, and it has too many orders to try them all.",
    "too_many_jobs": "It has too many jobs for the checker's own search, and no simpler bound suffices.",
    "no_certificate": "It has too many jobs to do without hints. Solve it with --certificate.",
}


@dataclass(frozen=True)
class Check:
    """What `check_result` found.

    Attributes
    ----------
    verdict
        "verified" if the result's lower bound is proved again, and with it a status of optimal or infeasible;
        "wrong"; or "not verified", where no more is known than that the figures fit the sequence.
    valid
        False if anything that the result states is shown to be wrong. `problems` says what.
    makespan, value
        Two decimals between which the sequence's makespan lies, and the same for its objective.
    verified_bound, log_verified_bound, verified_gap
        The lower bound that the checker has proved; for the makespan, its logarithm; and the gap to it.
    bound_verified, optimality_verified
        Whether that is within a relative 1e-9 of the result's lower bound, and of its value.
    verified_by
        What the proof rests on, in words.
    stopped_by
        Why the bound is not verified: "time_limit", "memory_limit", "no_certificate", "not_monotone",
        "too_many_jobs", "rounding" or "range".
    not_checked
        In words, anything else that the result states, and that the verdict does not cover.
    infeasibility_verified
        Whether the checker has proved that no schedule meets the constraints.

    Examples
    --------
    >>> from celadon import Instance, check_result, solve
    >>> check_result(solve(Instance([9, 0.1, 3, 0.2, 1], learning_rate=0.7))).verified_by
    "the checker's own DP"
    """

    valid: bool
    problems: tuple[str, ...]
    makespan: tuple[str, str] | None = None
    log_verified_bound: float | None = None
    verified_gap: float | None = None
    bound_verified: bool = False
    optimality_verified: bool = False
    summary: str = "The result is wrong."
    value: tuple[str, str] | None = None
    verified_bound: float | None = None
    verified_by: str | None = None
    stopped_by: str | None = None
    not_checked: tuple[str, ...] = ()
    infeasibility_verified: bool = False

    @property
    def verdict(self) -> Literal["verified", "not verified", "wrong"]:
        """The outcome in a word or two."""
        if not self.valid:
            return "wrong"
        return "verified" if self.bound_verified else "not verified"

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {"verdict": self.verdict} | asdict(self)


def summary_of(check: Check, status: str, is_makespan: bool) -> str:
    """The summary of a result with this status, in which nothing is shown to be wrong."""
    figure, has_sequence = "makespan" if is_makespan else "value", status in ("optimal", "feasible")
    if check.stopped_by is not None:
        claim, fit = (
            _CLAIMS.get(status, "Its lower bound"),
            f" The {figure} fits the sequence." * has_sequence,
        )
        return f"{claim} is NOT verified. {_WHY_NOT[check.stopped_by]}{fit}"
    if check.infeasibility_verified:
        return f"No schedule meets the constraints, by {check.verified_by}."
    if not has_sequence:
        bound = (
            f"Its lower bound holds, by {check.verified_by}"
            if check.verified_by
            else "It states no lower bound"
        )
        return f"{bound}. It has no schedule, and does not say whether there is one."
    if check.verified_by is None:
        return f"The {figure} is right, and it states no lower bound."
    proved = "it is optimal" if check.optimality_verified else f"the gap is at most {check.verified_gap:.3g}"
    return f"The {figure} is right, and {proved}, by {check.verified_by}."
