"""Whether a conjecture says anything: it may be about no instance, about trivial ones, or have no order."""

import math
from typing import NamedTuple

from celadon.model.errors import InputError, quote
from celadon.verify.proofs import interchange
from celadon.verify.proofs.conjecture import Conjecture
from celadon.verify.proofs.deciding import decide
from celadon.verify.proofs.proof import Step
from celadon.verify.proofs.query import symbol_for
from celadon.verify.proofs.witnesses import look_for_instances

_MOST_CUTS = 8
_NOTE_SECONDS = 2.0
_SIZE = symbol_for(interchange.SHARED, "n")


class Meaning(NamedTuple):
    has_instance: bool  # for certain
    remarks: list[str]  # on divisors that can be 0
    open_steps: list[Step]  # that a key is defined, where z3 ran out of time
    triviality: str | None


def meaning_of(conjecture: Conjecture, seconds: float) -> Meaning:
    """Find what a conjecture is about. Raises `InputError` if that is nothing, or if a key may fail."""
    size = _possible_size(conjecture, seconds)
    open_steps = _require_keys(conjecture, seconds)
    has_instance, order_matters = look_for_instances(conjecture, size)
    if not has_instance and decide(interchange.some_timed_jobs(conjecture), seconds).answer == "unsat":
        raise InputError(
            "Under these conditions the law never gives a duration of 0 or more to every job in every order, "
            "with two jobs or more. Change the law or the conditions."
        )
    remarks = [
        f"In the key {key.text}, x/0 counts as +inf, or -inf if x < 0."
        for key in conjecture.keys
        if key.is_quotient
        and decide(interchange.divisor_vanishes(conjecture, key), seconds).answer != "unsat"
    ]
    is_suspect = has_instance and not order_matters
    triviality = _triviality(conjecture, min(seconds, _NOTE_SECONDS)) if is_suspect else None
    return Meaning(has_instance, remarks, open_steps, triviality)


def _possible_size(conjecture: Conjecture, seconds: float) -> int:
    """A number of jobs that may meet the conditions. To z3 it is real, so each fraction is cut off."""
    query = interchange.some_jobs(conjecture)
    for _ in range(_MOST_CUTS):
        decision = decide(query, seconds)
        if decision.answer == "unsat":
            raise InputError(
                "The conditions contradict each other: no instance of two jobs or more meets them. "
                "Note that each holds for every job, and that p, rate, w and the start are 0 or more."
            )
        size, seconds = decision.model.get(_SIZE, 2.0), seconds - decision.seconds
        if size.is_integer():
            break
        query.assume(f"(or (<= {_SIZE} {math.floor(size)}.0) (>= {_SIZE} {math.ceil(size)}.0))")
    return math.ceil(size)


def _require_keys(conjecture: Conjecture, seconds: float) -> list[Step]:
    open_steps = []
    for key in conjecture.keys:
        if (query := interchange.key_fails(conjecture, key)) is None:
            continue
        decision = decide(query, seconds)
        if decision.answer == "sat":
            raise InputError(
                f"The key {quote(key.text)} is not shown to be defined for every job: it may divide by 0, or "
                'take a root or a logarithm out of range. Add a condition, such as --where "p > 0".'
            )
        if decision.answer == "unknown":
            open_steps.append(
                Step(f"The key {key.text} is defined for every job", "timed out", (), decision.text)
            )
    return open_steps


def _triviality(conjecture: Conjecture, seconds: float) -> str:
    """What can be said, now that no instance was found on which the order matters."""
    opening, label = "The law and the conditions leave only trivial instances", conjecture.objective.label
    if decide(interchange.takes_time(conjecture), seconds).answer == "unsat":
        return f"{opening}: every duration is 0, so any rule is optimal."
    if decide(interchange.exchange_matters(conjecture), seconds).answer == "unsat":
        return f"{opening}: all orders have the same {label}, so any rule is optimal."
    return f"The instances may all be trivial: on each one that was tried, the orders had the same {label}."
