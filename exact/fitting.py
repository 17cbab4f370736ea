"""What each exact method is sound for. A function here gives the reason for a refusal, or None."""

from celadon.model.problem.traits import PLAIN, Traits


def unless_typed(traits: Traits) -> str | None:
    """The objection of a method that times jobs by a formula."""
    return (
        "is for a typed law, and this is the default one"
        if traits.law.is_default and traits.problem.is_basic
        else None
    )


def unless_turning(traits: Traits) -> str | None:
    """The objection of a method that rests on docs/theorems.md."""
    if traits.has_turning_times:
        return None
    return f"needs {PLAIN}; a common basic time; and a learning index below 0"


def unless_timed_by_start(traits: Traits) -> str | None:
    """The objection of a method that times a job by position and start, and prefers an earlier finish."""
    if not traits.problem.times_by_start:
        return "takes no setup, and no law that reads other jobs"
    if traits.law.uses("done"):
        return "cannot take a law that uses done"
    if traits.shape is None or traits.is_monotone:
        return None
    return f"needs a monotone law, and this one is {traits.shape.words}"


def unless_rising(traits: Traits) -> str | None:
    """The objection of one that also needs each job's cost to rise with its finish, and read no more."""
    if traits.problem.constraints:
        return "takes deadlines and precedences, but no constraint that is a formula"
    if (objection := unless_timed_by_start(traits)) is not None:
        return objection
    if traits.objective.is_typed and traits.rising_sum is None:
        return (
            "needs a named objective, or a sum of costs that each depend on a job's finish alone and never "
            "fall with it, and this one is not shown to be either"
        )
    return None


def unless_linear(traits: Traits) -> str | None:
    """The objection of one that needs a named objective without constraints, and each finish as a line."""
    if not traits.problem.is_basic:
        return "takes no setup, no constraint, no typed objective, and no law that reads other jobs"
    shape = traits.shape
    if shape is not None and shape.tables is not None and shape.lines is None and not traits.law.uses("done"):
        return "needs a law that is linear in t, and this one is not"
    return unless_timed_by_start(traits)
