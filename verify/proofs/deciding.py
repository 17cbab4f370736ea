"""Putting a query to z3, with as few facts as will do.

z3 can overrun its time limit, grow without end and miss Ctrl-C. So it works in a process of its own, which
is killed when it is given up on. One that answers in time is kept for the next query.
"""

import atexit
import json
import math
import os
import queue
import time
from collections import defaultdict
from contextlib import suppress
from typing import Literal, NamedTuple

from celadon.model.errors import SolverError
from celadon.runtime.workers import Worker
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


class _Z3Process:
    def __init__(self) -> None:
        self._lines: queue.SimpleQueue[tuple[Worker[str], str]] = queue.SimpleQueue()
        opening = json.dumps(["celadon.verify.proofs.z3_worker:answerer", _MOST_MEGABYTES])
        self.worker = Worker(opening, self._lines)
        self._is_ready = False

    def answer(self, text: str, seconds: float) -> tuple[str, float]:
        """Return z3's line, which is empty if it died or overran, and the seconds that it took."""
        self._is_ready = self._is_ready or bool(self._next_line(math.inf))
        if not self._is_ready:
            raise SolverError("z3 does not start. Install it again: pip install --force-reinstall z3-solver.")
        began = time.monotonic()
        self.worker.write([json.dumps([text, seconds])])
        return self._next_line(began + seconds + _GRACE_SECONDS), time.monotonic() - began

    def _next_line(self, deadline: float) -> str:
        while time.monotonic() < deadline or not self._lines.empty():
            with suppress(queue.Empty):  # on Windows an endless wait would not see Ctrl-C
                return self._lines.get(timeout=0.1)[1]
        return ""


# By the id of the process that started them, since a forked child must not talk to its parent's.
_idle: defaultdict[int, list[_Z3Process]] = defaultdict(list)


def _idle_or_new() -> _Z3Process:
    with suppress(IndexError):
        while (process := _idle[os.getpid()].pop()).worker.process.poll() is not None:
            process.worker.stop()
        return process
    return _Z3Process()


@atexit.register
def _stop_idle() -> None:
    for process in _idle.pop(os.getpid(), []):
        process.worker.stop()


def _asked(text: str, seconds: float) -> tuple[Answer, Model, float]:
    process, line = _idle_or_new(), ""
    try:
        line, spent = process.answer(text, seconds)
    finally:
        if not line:
            process.worker.stop()
    if not line:
        return "unknown", {}, spent
    _idle[os.getpid()].append(process)
    answer, details = json.loads(line)
    if answer == "error":
        raise SolverError(f"z3 failed on a query: {details}. Try simpler formulas.")
    return answer, details, spent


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
