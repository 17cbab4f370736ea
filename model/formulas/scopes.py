"""Where `before`, `previous`, `sum` and `max` may stand in a formula, and what they bring into reach."""

import re
from typing import NamedTuple

from celadon.model.formulas.tree import Op

OVER_JOBS = {"before": Op.BEFORE, "previous": Op.PREVIOUS, "sum": Op.SUM, "max": Op.LARGEST}
ENDED_JOB_NAMES = ("C", "duration")  # they have a value only inside one of those

_AGGREGATES = ("sum", "max")
_EARLIER = "The earlier jobs add up to before(x), and all basic times to total."
# What papers call a measure of the schedule, and how it is typed.
_MEASURES = {
    "Cmax": "The makespan is max(C).",
    "Lmax": "The maximum lateness is max(C - d).",
    "Tmax": "The maximum tardiness is max(max(C - d, 0)).",
    "Emax": "The maximum earliness is max(max(d - C, 0)).",
    "TADC": "The total absolute difference of completion times is sum((2*r - n - 1) * C).",
    "C": "The total completion time is sum(C), and the makespan is max(C).",
    "L": "A job's lateness is C - d.",
    "T": "A job's tardiness is max(C - d, 0).",
    "E": "A job's earliness is max(d - C, 0).",
    "U": "A job is tardy if C > d, which is 1 or 0.",
    "F": "A job's flow time is C - release.",
    "Y": "A job's late work is min(max(C - d, 0), duration).",
}


def how_to_type(symbol: str) -> str | None:
    """A sentence with the formula of a measure such as T_j or C_max, if the symbol is one."""
    return _MEASURES.get(re.sub(r"_j$|[_{}]", "", symbol))


class Scope(NamedTuple):
    """A formula is either of one job that has yet to run, or of a whole schedule."""

    is_of_schedule: bool
    of_a_job: frozenset[str]  # the names whose value differs from job to job
    parameters: frozenset[str]
    is_open: bool  # whether any unknown name is one more parameter

    def objection_to_call(self, name: str, enclosing: list[str]) -> str | None:
        """Why a function over the jobs cannot stand inside these others, if it cannot."""
        if name not in _AGGREGATES:
            if self.is_of_schedule and not enclosing:
                return f"{name}(x) belongs to one job, so it must stand inside sum or max."
            return None
        if enclosing:
            advice = "A larger of two values is max(x, y)." if name == "max" else _EARLIER
            return f"{name} over the jobs cannot stand inside {enclosing[-1]}. {advice}"
        if self.is_of_schedule:
            return None
        if name == "max":
            return "max takes two values or more, except over the jobs in an objective or a constraint."
        return f"sum over all jobs belongs in an objective or a constraint. {_EARLIER}"

    def objection_to_name(self, name: str, enclosing: list[str]) -> str | None:
        """Why a name has no value inside these functions over the jobs, if it has none."""
        is_parameter = name in self.parameters
        if enclosing and is_parameter and name in ENDED_JOB_NAMES:
            return f"{name} is the job's own here, and also a parameter. Rename the parameter."
        # Where the names are open, T may yet be a column, but Tmax is none.
        is_unknown = not is_parameter and name != "C" and (not self.is_open or name.endswith("max"))
        if self.is_of_schedule and is_unknown and (formula := how_to_type(name)):
            return f"{name} has no value, unless it is given as a parameter. {formula}"
        if enclosing:
            return None
        is_ended = name in ENDED_JOB_NAMES and not is_parameter
        if self.is_of_schedule and (is_ended or name in self.of_a_job):
            return f"{name} differs from job to job, so it must stand inside sum or max, as in sum({name})."
        if is_ended and not self.is_open:
            return (
                f"a job's own {name} is not known before it has run. It starts at t. "
                f"The earlier jobs are read as before({name}) or previous({name})."
            )
        return None
