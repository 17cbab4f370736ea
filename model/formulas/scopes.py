"""Where `before`, `previous`, `sum` and `max` may stand in a formula, and what they bring into reach."""

from typing import NamedTuple

from celadon.model.formulas.tree import Op

OVER_JOBS = {"before": Op.BEFORE, "previous": Op.PREVIOUS, "sum": Op.SUM, "max": Op.LARGEST}
ENDED_JOB_NAMES = ("C", "duration")  # they have a value only inside one of those

_AGGREGATES = ("sum", "max")
_EARLIER = "The earlier jobs add up to before(x), and all basic times to total."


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
