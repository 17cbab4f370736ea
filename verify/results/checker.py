"""Checking a stored result from scratch. docs/checker.md says what it shares with the solvers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from flint import arb

from celadon.model.answer.certificate import VERSION, digest
from celadon.model.answer.result import Result
from celadon.model.answer.stored import require_result
from celadon.model.answer.timetable import checked_order
from celadon.model.errors import InputError, TooLargeError, quote
from celadon.model.limits import MAX_MATRIX_JOBS
from celadon.model.numbers.balls import Real, enclosure, precision, rational
from celadon.model.problem.instance import Instance
from celadon.model.problem.traits import PLAIN, traits_of
from celadon.runtime.machine import GIB
from celadon.runtime.run import Run, Stop, checked_memory_limit, checked_time_limit
from celadon.verify.results import outlook, settling
from celadon.verify.results.closed_forms import optimum_by_theorem
from celadon.verify.results.convex import log_convex_bound
from celadon.verify.results.figures import checked_figure, read_figures
from celadon.verify.results.hints import Node, Wrong, nodes_of
from celadon.verify.results.listing import listing_problems, not_checked
from celadon.verify.results.opening import opening_bounds
from celadon.verify.results.problem import step_of
from celadon.verify.results.replay import order_below
from celadon.verify.results.rounding import above, below
from celadon.verify.results.truth import OPTIMAL_GAP, Truth, truth_of

TIME_LIMIT, MEMORY_LIMIT = 300.0, 4.0  # seconds and GiB

_AIM = 0.98 * OPTIMAL_GAP  # the search aims this far below the stated bound
_PLAIN_JOBS, _PLAIN_JOBS_IF_ASKED = 20, 26  # for a DP without hints; and if a certificate asks for one
_WHY_NOT = {
    "time_limit": "The check ran out of time. Give it a longer --time-limit.",
    "memory_limit": "The check ran out of memory. Give it a higher --memory-limit.",
    "rounding": "Doubles cannot decide it: a schedule is too close, or too near a due date or a threshold.",
    "range": "Its numbers are too near the ends of a double's range.",
    "not_monotone": "Its law is not shown to be monotone, and it has too many orders to try them all.",
    "no_certificate": "It has too many jobs to do without hints. Solve it with --certificate.",
}


@dataclass(frozen=True)
class Check:
    """What `check_result` found.

    Attributes
    ----------
    verdict
        "verified" if the result's lower bound is proved again, and with it a status of optimal; "wrong"; or
        "not verified", where no more is known than that the figures fit the sequence.
    valid
        False if anything that the result states is shown to be wrong. `problems` says what.
    makespan, value
        Two decimals between which the sequence's makespan lies, and the same for its objective.
    verified_bound, log_verified_bound, verified_gap
        The lower bound that the checker has proved; for the makespan, its logarithm; and the gap to it.
    bound_verified, optimality_verified
        Whether that is within a relative 1e-9 of the result's lower bound, and of its value.
    verified_by
        What the proof rests on, in words.
    stopped_by
        Why the bound is not verified: "time_limit", "memory_limit", "no_certificate", "not_monotone",
        "rounding" or "range".
    not_checked
        In words, anything else that the result states, and that the verdict does not cover.

    Examples
    --------
    >>> from celadon import solve
    >>> check_result(solve(Instance([9, 0.1, 3, 0.2, 1], learning_rate=0.7))).verified_by
    "the checker's own DP"
    """

    valid: bool
    problems: tuple[str, ...]
    makespan: tuple[str, str] | None = None
    log_verified_bound: float | None = None
    verified_gap: float | None = None
    bound_verified: bool = False
    optimality_verified: bool = False
    summary: str = "The result is wrong."
    value: tuple[str, str] | None = None
    verified_bound: float | None = None
    verified_by: str | None = None
    stopped_by: str | None = None
    not_checked: tuple[str, ...] = ()

    @property
    def verdict(self) -> Literal["verified", "not verified", "wrong"]:
        """The outcome in a word or two."""
        if not self.valid:
            return "wrong"
        return "verified" if self.bound_verified else "not verified"

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {"verdict": self.verdict} | asdict(self)


def check_result(
    result: Result | Mapping[str, Any],
    progress: Callable[[float], None] | None = None,
    *,
    time_limit: float | None = TIME_LIMIT,
    memory_limit: float | None = MEMORY_LIMIT,
) -> Check:
    """Recompute a result's figures, and prove its lower bound again without the solver.

    The proof is by a theorem or a simple bound where one suffices, by the certificate's hints, or up to 20
    jobs by a plain DP.

    Parameters
    ----------
    result
        A `Result`, or its JSON form.
    progress
        Called with the share of the step in hand that is done.
    time_limit, memory_limit
        Seconds and GiB. A bound whose proof needs more is not verified; the result is still valid.

    Raises
    ------
    InputError
        If it is no result at all, or is in a format that this version does not know.

    Examples
    --------
    >>> from celadon import solve
    >>> check = check_result(solve(Instance([0.42, 0.15, 0.9], learning_rate=0.8), certificate=True))
    >>> check.valid, check.optimality_verified
    (True, True)
    """
    record, show = result.to_dict() if isinstance(result, Result) else result, progress or (lambda _: None)
    require_result(record)
    run = Run(
        Instance.from_dict(record["instance"]),
        time_limit=checked_time_limit(time_limit),
        memory_limit=checked_memory_limit(memory_limit) * GIB,
        progress=lambda state: show(state.fraction or 0.0),
    )
    try:
        order = checked_order(run.instance, record["sequence"]).tolist()
    except InputError as error:
        return Check(False, (str(error),))
    truth = truth_of(run.instance, order)
    try:
        check = _Checking(record, truth, run).check()
    except Wrong as wrong:
        check = Check(False, (str(wrong),))
    return replace(
        check,
        makespan=enclosure(truth.makespan),
        value=enclosure(truth.value),
        not_checked=not_checked(record),
    )


class _Proved(NamedTuple):
    bound: Real  # an exact number, not a range
    words: str


class _Checking:
    """Balls are computed inside `precision`, and the search outside, so that threads can search at once."""

    def __init__(self, record: Mapping[str, Any], truth: Truth, run: Run) -> None:
        self.record, self.truth, self.run = record, truth, run
        self.exact, self.bits = truth.exact, truth.bits
        self.instance, self.certificate = run.instance, _known(record.get("certificate"), run.instance)
        with precision(self.bits):
            self.stated, self.problems = read_figures(record, truth)
            self.goal = truth.value if record["status"] == "optimal" else self.stated.lower_bound
        self.proved: _Proved | None = None

    def check(self) -> Check:
        nodes, stopped_by = self._hints(), None
        try:
            if "all_optimal" in self.record:
                self.problems += listing_problems(
                    self.record["all_optimal"], self.stated, self.truth, self.run
                )
            with precision(self.bits):
                self._prove_directly()
            if not self.problems and not self._reaches(self.goal):
                stopped_by = self._search(nodes)
        except Stop as stop:
            stopped_by = stop.reason
        except TooLargeError:
            stopped_by = "range"
        except MemoryError:
            stopped_by = "memory_limit"
        return self._outcome(stopped_by)

    def _hints(self) -> list[Node] | None:
        if self.certificate is None:
            return None
        names = [self.instance.jobs[job] for job in self.truth.order]
        if self.certificate.get("digest") != digest(
            self.instance, names, self.stated.score, self.stated.bound
        ):
            self.problems.append(
                "The instance, the sequence, the value or the bound has changed since it was certified."
            )
        return nodes_of(self.certificate, len(names)) if self.certificate["version"] > 1 else None

    def _raise_to(self, bound: Real, words: str) -> None:
        if arb(bound).is_finite() and (self.proved is None or arb(bound).lower() > self.proved.bound):
            self.proved = _Proved(arb(bound).lower(), words)

    def _gap_from(self, value: Real) -> float:
        with precision(self.bits):
            if self.proved is None or self.proved.bound >= value:
                return math.inf if self.proved is None else 0.0
            divisor = self.truth.divisor(value)
            return above((value - self.proved.bound) / divisor) if divisor > 0 else 1.0

    def _reaches(self, value: Real) -> bool:
        return self._gap_from(value) <= OPTIMAL_GAP

    def _prove_directly(self) -> None:
        certificate = self.certificate or {}
        if certificate.get("version") == 1 or "log_bound" in certificate:
            log_bound = log_convex_bound(self.exact, certificate, partial(self.run.check, "convex bound"))
            self._raise_to(arb(log_bound).exp(), "the certificate's convex bound")
            claimed = checked_figure(certificate.get("log_bound"), "The certificate's log_bound")
            if log_bound < claimed - self.stated.allowance:
                self.problems.append(
                    "The certificate's weights and duals do not prove the bound that it states."
                )
        if not self.exact.objective.is_lateness and self.goal <= 0:
            self._raise_to(arb(0), "costs that are never negative")
        if self.problems or self._reaches(self.goal):
            return
        if (found := optimum_by_theorem(self.exact, partial(self.run.check, "theorem"))) is not None:
            self._raise_to(*found)
            self.problems += self.stated.disproved_by(arb(found[0]))
            return
        for bound, words in opening_bounds(self.exact, partial(self.run.check, "opening bounds")):
            self._raise_to(bound, words)
            if self._reaches(self.goal):
                return

    def _search(self, nodes: list[Node] | None) -> str | None:
        """Returns why it proves nothing, if it does not."""
        has_hints = nodes is not None and (len(nodes) > 1 or bool(nodes[0].steps))
        most_jobs = MAX_MATRIX_JOBS if has_hints else _PLAIN_JOBS if nodes is None else _PLAIN_JOBS_IF_ASKED
        if (size := len(self.instance)) > most_jobs:
            return "no_certificate"
        is_monotone = self.run.traits.is_monotone
        if size > outlook.MOST_JOBS and not is_monotone:
            return "not_monotone"
        with precision(self.bits):
            bound = cutoff = (self.goal - _AIM * self.truth.divisor(self.goal)).lower()
            if step := rational(step_of(self.instance)):  # Lemma 4
                bound = (cutoff / step).upper().ceil() * step
                cutoff = (bound - arb(0.9995) * step).upper()
        words = "a search that follows the certificate" if has_hints else "the checker's own DP"
        found = order_below(cutoff, nodes or [Node([], None)], np.array(self.truth.order), self.run)
        can_settle = size <= (settling.MOST_JOBS if is_monotone else settling.MOST_JOBS_WITHOUT_DOMINANCE)
        if found is not None and not self._is_disproved_by(found) and can_settle:
            words = "the checker's own DP in exact arithmetic"
            found = settling.order_below_exactly(cutoff, is_monotone, self.run)
            if found is not None:
                self._is_disproved_by(found)
        if found is not None:
            return "rounding"
        with precision(self.bits):
            self._raise_to(bound, words)
        return None

    def _is_disproved_by(self, order: list[int]) -> bool:
        """Time an order that a search has found, and note the problem if it contradicts the result."""
        value = truth_of(self.instance, order).value
        with precision(self.bits):
            self.problems += self.stated.disproved_by(value)
        return bool(self.problems)

    def _outcome(self, stopped_by: str | None) -> Check:
        check = Check(not self.problems, tuple(self.problems))
        if self.proved is not None:
            with precision(self.bits):
                bound = self.proved.bound
                logarithm = max(below(bound.log()), -1e300) if bound > 0 else -1e300
                check = replace(
                    check,
                    verified_bound=below(bound) if abs(bound) < 1e308 else None,
                    log_verified_bound=logarithm if self.exact.objective.is_makespan else None,
                    verified_gap=self._gap_from(self.truth.value),
                    verified_by=self.proved.words,
                )
        if self.problems:
            return check
        is_optimal, is_covered = self._reaches(self.truth.value), self._reaches(self.goal)
        stopped_by = None if is_covered else stopped_by or "rounding"
        figure = "makespan" if self.exact.objective.is_makespan else "value"
        if stopped_by is None:
            proved = "it is optimal" if is_optimal else f"the gap is at most {check.verified_gap:.3g}"
            summary = f"The {figure} is right, and {proved}, by {check.verified_by}."
        else:
            claim = "That it is optimal" if self.record["status"] == "optimal" else "Its lower bound"
            summary = f"{claim} is NOT verified. {_WHY_NOT[stopped_by]} The {figure} fits the sequence."
        return replace(
            check,
            bound_verified=is_covered,
            optimality_verified=is_optimal,
            summary=summary,
            stopped_by=stopped_by,
        )


def _known(certificate: object, instance: Instance) -> Mapping[str, Any] | None:
    if certificate is None:
        return None
    if not isinstance(certificate, Mapping) or type(version := certificate.get("version")) is not int:
        raise Wrong("The certificate is damaged: it states no version.")
    if not 1 <= version <= VERSION:
        raise InputError(
            f"The certificate has version {quote(version)}, and this version reads up to {VERSION}. "
            "Upgrade Celadon."
        )
    if (version == 1 or "log_bound" in certificate) and not traits_of(instance).is_plain_makespan:
        raise Wrong(f"A certificate's convex bound covers only {PLAIN}.")
    return certificate
