"""Which laws each exact method is sound for. A function here gives the reason for a refusal, or None."""

from typing import TYPE_CHECKING

from celadon.heuristics.theory.turning_times import has_turning_times
from celadon.model.problem.instance import PLAIN, Instance, typed_law

if TYPE_CHECKING:
    from celadon.model.problem.shape import Shape


def _shape(instance: Instance) -> "Shape | None":
    """None for the default law, whose solves do not wait for the formulas' modules."""
    if typed_law(instance) is None:
        return None
    from celadon.model.problem.shape import shape_of

    return shape_of(instance)


def unless_typed(instance: Instance) -> str | None:
    return None if typed_law(instance) else "is for a typed law, and this is the default one"


def unless_turning(instance: Instance) -> str | None:
    if has_turning_times(instance):
        return None
    return f"needs {PLAIN}; a common basic time; and a learning index below 0"


def unless_monotone(instance: Instance) -> str | None:
    shape = _shape(instance)
    if shape is None or shape.is_monotone:
        return None
    return f"needs a monotone law, and this one is {shape.words}"


def unless_free_of_done(instance: Instance) -> str | None:
    law = typed_law(instance)
    return "cannot take a law that uses done" if law and law.uses("done") else unless_monotone(instance)


def unless_linear(instance: Instance) -> str | None:
    shape = _shape(instance)
    if shape is not None and shape.tables is not None and shape.lines is None and not shape.uses_done:
        return "needs a law that is linear in t, and this one is not"
    return unless_free_of_done(instance)


def established(instance: Instance) -> str:
    """What a proof adds about the law."""
    shape = _shape(instance)
    return "" if shape is None else f"; the law is {shape.words}"
