"""Putting a query to z3, with as few facts as will do.

z3 can overrun its time limit, grow without end and miss Ctrl-C. So it works in a process of its own, which
is killed when it is given up on. One that answers in time is kept for the next query.
"""

import math
import time
from typing import Literal, NamedTuple

from celadon.model.errors import SolverError
from celadon.runtime.children import Death, Role, borrowed
from celadon.verify.proofs.facts import Fact, Tier
from celadon.verify.proofs.query import Query

Answer = Literal["unsat", "sat", "unknown"]
Model = dict[str, float]  # by symbol

_MOST_MEGABYTES = 1024
_GRACE_SECONDS = 0.5
_TRIMMING_SECONDS = 0.1


class Decision(NamedTuple):
    answer: Answer
    text: str  # the query that got this answer
    facts: tuple[Fact, ...]
    model: Model  # the last solution seen, which is only a lead
    seconds: float  # without the time to start a process


def _asked(text: str, seconds: float) -> tuple[Answer, Model, float]:
    with borrowed(Role("celadon.verify.proofs.z3_worker:answerer", _MOST_MEGABYTES)) as child:
        try:
            child.wait_until_ready()
        except Death:
            raise SolverError(
                "z3 does not start. Install it again: pip install --force-reinstall z3-solver."
            ) from None
        began = time.monotonic()
        try:
            answer, details = child.call((text, seconds), seconds + _GRACE_SECONDS)
        except (Death, TimeoutError):
            answer, details = "unknown", {}
        if answer == "error":
            raise SolverError(f"z3 failed on a query: {details}. Try simpler formulas.")
        return answer, details, time.monotonic() - began


def ask(query: Query, assumed: tuple[Fact, ...], seconds: float) -> Decision:
    """Decide a query under some facts. It is "unknown" if z3 runs out of time or of memory."""
    text = query.text(assumed)
    answer, model, spent = _asked(text, seconds) if seconds > 0 else ("unknown", {}, 0.0)
    return Decision(answer, text, assumed, model, spent)


def decide(query: Query, seconds: float) -> Decision:
    """Decide a query tier by tier, each with a share of the time left. It is "sat" only under all facts."""
    tiers = list(dict.fromkeys(tuple(fact for fact in query.facts if fact.tier <= tier) for tier in Tier))
    spent, lead = 0.0, Model()
    for index, assumed in enumerate(tiers):
        decision = ask(query, assumed, (seconds - spent) / math.sqrt(len(tiers) - index))
        spent, lead = spent + decision.seconds, decision.model or lead
        if decision.answer == "unsat":
            break
    return decision._replace(model={} if decision.answer == "unsat" else lead, seconds=spent)


def trimmed(query: Query, decision: Decision, spare: tuple[Fact, ...]) -> Decision:
    """Drop each of the `spare` facts that z3 can quickly do without, so that the argument is short."""
    if not spare:
        return decision
    without = ask(query, tuple(fact for fact in decision.facts if fact not in spare), _TRIMMING_SECONDS)
    if without.answer == "unsat":
        return without
    middle = len(spare) // 2
    for half in (spare[middle:], spare[:middle]) if middle else ():
        decision = trimmed(query, decision, half)
    return decision
