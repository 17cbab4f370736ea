"""What a claim is, and what checking it on one instance yields."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from celadon.model.problem.instance import Instance

Verdict = Literal["held", "refuted", "undecided"]
Scope = Literal["some", "every"]
Precondition = Callable[[Instance], bool | None]
Sampler = Callable[[np.random.Generator], Instance]


@dataclass(frozen=True)
class Finding:
    """A claim on one instance.

    Attributes
    ----------
    holds
        None if no precision could decide it.
    margin
        The room that is left, about 1 at most, and negative in a violation. It only guides the search.
    excess
        In a violation, by what share the claim is off. Shrinking keeps it large.
    ratio
        For a claim about a ratio: the ratio found, and the bound on it.
    explain
        Returns lines for a reader. It is called only for findings that are shown.

    Examples
    --------
    >>> from celadon import verify_claim
    >>> claim = Claim("Few jobs.", lambda instance: Finding(len(instance) < 4, margin=1 - len(instance) / 4))
    >>> len(verify_claim(claim, samples=20).counterexample)
    4
    """

    holds: bool | None
    margin: float = 1.0
    excess: float = 0.0
    ratio: tuple[float, float] | None = None
    explain: Callable[[], dict[str, object]] = dict


class Trial(NamedTuple):
    instance: Instance
    finding: Finding


@dataclass(frozen=True)
class Claim:
    """A statement about every instance that meets a precondition. See also `rule_claim` and `schedule_claim`.

    Attributes
    ----------
    check
        From an instance that meets the precondition to a `Finding`, or plainly to True or False.
    precondition
        From an instance to True or False. By default every instance meets it.
    sampler
        Draws an instance from a NumPy `Generator`, ideally within the precondition. By default the
        instances have 2 to 8 jobs and come from all over the paper's model, with a basic time of 1.
    family
        In place of a sampler: returns the instances to check.
    scope
        Whether it speaks of "some" optimal schedule or of "every" one, if of either.
    expected
        Sets the command's exit status. The search never sees it.

    Examples
    --------
    >>> from celadon import solve, verify_claim
    >>> claim = Claim("No makespan is below p0.", lambda instance: solve(instance).makespan >= instance.p0)
    >>> verify_claim(claim, samples=20).verdict
    'held'
    """

    statement: str
    check: Callable[[Instance], Finding | bool]
    precondition: Precondition | None = None
    sampler: Sampler | None = None
    family: Callable[[], Iterable[Instance]] | None = None
    scope: Scope | None = None
    id: str = "claim"
    expected: Verdict = "held"
