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


def unless_monotone(traits: Traits) -> str | None:
    """The objection of a method in which an earlier finish stands for a later one."""
    if not traits.problem.is_basic:
        return "takes no setup, no constraint, no typed objective, and no law that reads other jobs"
    if traits.shape is None or traits.is_monotone:
        return None
    return f"needs a monotone law, and this one is {traits.shape.words}"


def unless_free_of_done(traits: Traits) -> str | None:
    """The objection of one that also times a job by its position and its start alone."""
    return "cannot take a law that uses done" if traits.law.uses("done") else unless_monotone(traits)


def unless_linear(traits: Traits) -> str | None:
    """The objection of one that also needs each finish as a line."""
    shape = traits.shape
    if shape is not None and shape.tables is not None and shape.lines is None and not traits.law.uses("done"):
        return "needs a law that is linear in t, and this one is not"
    return unless_free_of_done(traits)
