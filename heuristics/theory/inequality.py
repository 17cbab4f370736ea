"""An inequality of a theorem, with its two sides."""

from dataclasses import dataclass

from celadon.model.numbers.balls import Real, sign, to_float

_SIGNS_THAT_HOLD = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "=": (0,)}


@dataclass(frozen=True)
class Condition:
    """One inequality. `margin` is the room that is left, and is negative by as much as it fails.

    `holds` is decided exactly, and is None if no precision could decide it. The other numbers are
    rounded for display, and are None beyond a double.
    """

    statement: str
    left: float | None
    relation: str
    right: float | None
    holds: bool | None
    margin: float | None


def condition(statement: str, left: Real, relation: str, right: Real) -> Condition:
    """Decide an inequality between two fractions or balls."""
    difference = left - right
    found = sign(difference)
    holds = None if found is None else found in _SIGNS_THAT_HOLD[relation]
    margin = -abs(difference) if relation == "=" else difference if ">" in relation else -difference
    return Condition(statement, to_float(left), relation, to_float(right), holds, to_float(margin))
