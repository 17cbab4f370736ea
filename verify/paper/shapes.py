"""Claims about how the rates rise and fall along an optimal schedule."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from celadon.model.problem.instance import Instance, problem_of
from celadon.verify.claims.checks import schedule_claim
from celadon.verify.claims.claim import Claim, Precondition, Sampler, Scope

Shape = Callable[[list[float]], bool]  # of the rates by position


def rates_in(instance: Instance, order: Sequence[int]) -> list[float]:
    """By position, numbers that compare as the typed rates do."""
    rates: list[float] = problem_of(instance).rates.sort_keys[list(order)].tolist()
    return rates


def ascends(rates: list[float]) -> bool:
    """Whether no rate is below the one before it."""
    return all(left <= right for left, right in pairwise(rates))


def is_v_shaped(rates: list[float]) -> bool:
    """Whether the rates fall and then rise. Either arm may be empty."""
    bottom = rates.index(min(rates))
    return ascends(rates[bottom::-1]) and ascends(rates[bottom:])


def shape_claim(statement: str, shape: Shape, scope: Scope, when: Precondition, sampler: Sampler) -> Claim:
    """The claim that the rates of some, or every, optimal schedule have a shape."""

    def has_shape(instance: Instance, order: Sequence[int]) -> bool:
        return shape(rates_in(instance, order))

    return schedule_claim(has_shape, when, scope=scope, sampler=sampler, statement=statement)
