"""Checking a stored result from scratch. docs/checker.md says what it shares with the solvers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from celadon.model.answer.certificate import VERSION, digest
from celadon.model.answer.result import Result
from celadon.model.answer.stored import require_result
from celadon.model.answer.timetable import checked_order
from celadon.model.errors import InputError, TooLargeError, quote
from celadon.model.limits import MAX_MATRIX_JOBS
from celadon.model.numbers.balls import PRECISIONS, Real, enclosure, precision, rational
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import Instance
from celadon.model.problem.traits import PLAIN, traits_of
from celadon.runtime.machine import GIB
from celadon.runtime.run import Run, Stop, checked_memory_limit, checked_time_limit
from celadon.verify.results import settling
from celadon.verify.results.closed_forms import optimum_by_theorem
from celadon.verify.results.convex import log_convex_bound
from celadon.verify.results.figures import checked_figure, read_figures, read_without_schedule
from celadon.verify.results.hints import Node, Wrong, nodes_of
from celadon.verify.results.listing import listing_problems, not_checked
from celadon.verify.results.opening import opening_bounds
from celadon.verify.results.orders import ENUMERATED_JOBS, any_order_below
from celadon.verify.results.problem import step_of
from celadon.verify.results.prospects import TooManySets
from celadon.verify.results.replay import can_replay, order_below
from celadon.verify.results.rounding import above, below
from celadon.verify.results.term_ranges import bound_by_term_ranges
from celadon.verify.results.truth import OPTIMAL_GAP, Truth, truth_of
from celadon.verify.results.verdict import Check as Check
from celadon.verify.results.verdict import summary_of

TIME_LIMIT, MEMORY_LIMIT = 300.0, 4.0  # seconds and GiB

_AIM = 0.98 * OPTIMAL_GAP  # the search aims this far below the stated bound
_BY_HINTS = "a search that follows the certificate"
_PLAIN_JOBS, _PLAIN_JOBS_IF_ASKED = 20, 26  # for a DP without hints; and if a certificate asks for one


def check_result(
    result: Result | Mapping[str, Any],
    progress: Callable[[float], None] | None = None,
    *,
    time_limit: float | None = TIME_LIMIT,
    memory_limit: float | None = MEMORY_LIMIT,
) -> Check:
    """Recompute a result's figures, and prove its lower bound again without the solver.

    The proof is by a theorem or a simple bound where one suffices, by the certificate's hints, or by a search
    of the checker's own, which reaches about 20 jobs.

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
    has_none = record["sequence"] is None and run.problem.is_constrained
    try:
        order = None if has_none else checked_order(run.instance, record["sequence"]).tolist()
    except InputError as error:
        return Check(False, (str(error),))
    truth = None if order is None else truth_of(run.instance, order)
    try:
        check = _Checking(record, truth, run).check()
    except Wrong as wrong:
        check = Check(False, (str(wrong),))
    if truth is not None:
        check = replace(check, makespan=enclosure(truth.makespan), value=enclosure(truth.value))
    return replace(check, not_checked=not_checked(record))


class _Proved(NamedTuple):
    bound: Real  # an exact number, not a range
    words: str


class _Checking:
    """Balls are computed inside `precision`, and the search outside, so that threads can search at once.

    `truth` is None if the result has no sequence. `goal` is the bound that it claims, and may be infinite.
    """

    def __init__(self, record: Mapping[str, Any], truth: Truth | None, run: Run) -> None:
        self.record, self.truth, self.run = record, truth, run
        self.bits = PRECISIONS[0] if truth is None else truth.bits
        self.instance, self.certificate = run.instance, _known(record.get("certificate"), run.instance)
        with precision(self.bits):
            if truth is None:
                self.exact = Exact(run.instance)
                self.stated, self.problems = read_without_schedule(record, run.objective)
            else:
                self.exact = truth.exact
                self.stated, self.problems = read_figures(record, truth)
            is_optimal = truth is not None and record["status"] == "optimal"
            self.goal = truth.value if truth and is_optimal else self.stated.lower_bound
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
        names = None if self.truth is None else [self.instance.jobs[job] for job in self.truth.order]
        if self.certificate.get("digest") != digest(
            self.instance, names, self.stated.score, self.stated.bound
        ):
            self.problems.append(
                "The instance, the sequence, the value or the bound has changed since it was certified."
            )
        return nodes_of(self.certificate, len(self.instance)) if self.certificate["version"] > 1 else None

    def _raise_to(self, bound: Real, words: str) -> None:
        """An infinite bound says that no order is feasible."""
        least = arb(bound).lower()
        if least > (-math.inf if self.proved is None else self.proved.bound):
            self.proved = _Proved(least, words)

    def _divisor(self, value: Real) -> Real:
        return abs(value) if self.truth is None else self.truth.divisor(value)

    def _gap_from(self, value: Real) -> float:
        with precision(self.bits):
            if self.proved is None or self.proved.bound >= value:
                return math.inf if self.proved is None else 0.0
            divisor = self._divisor(value)
            return above((value - self.proved.bound) / divisor) if 0 < divisor < math.inf else 1.0

    def _reaches(self, value: Real) -> bool:
        return value == -math.inf or self._gap_from(value) <= OPTIMAL_GAP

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
        if not (self.run.objective.is_lateness or self.run.objective.is_typed) and self.goal <= 0:
            self._raise_to(arb(0), "costs that are never negative")
        if self.problems or self._reaches(self.goal):
            return
        if not self.run.problem.is_basic:  # the theorems and bounds below are proved for no other
            if len(self.instance) > ENUMERATED_JOBS:
                self._raise_to(bound_by_term_ranges(self.run), "intervals that hold each job's terms")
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
        """Choose the search that suits the problem. Each returns why it proves nothing, if it does not."""
        if self.run.traits.is_one_time_and_cost:
            return self._search_by_labels(nodes)
        if nodes is not None and _has_hints(nodes) and can_replay(self.run.traits):
            return self._search_by_hints_or_steps(nodes)
        return self._search_by_steps()

    def _cutoff(self) -> Real:
        """Call it inside `precision`."""
        return self.goal if self.goal == math.inf else (self.goal - _AIM * self._divisor(self.goal)).lower()

    def _search_by_steps(self) -> str | None:
        """For any problem. It takes no hints."""
        with precision(self.bits):
            cutoff = self._cutoff()
        try:
            found = any_order_below(cutoff, self.run)
        except TooManySets:
            return "not_monotone" if self.run.problem.is_basic else "too_many_jobs"
        return self._conclude(found, cutoff, "the checker's own search of the orders")

    def _search_by_hints_or_steps(self, nodes: list[Node]) -> str | None:
        """For a typed sum, deadlines and precedences. The steps decide what doubles cannot."""
        deadlines = self.instance.deadlines
        if self.truth is not None:
            guide = np.array(self.truth.order)
        elif deadlines is not None:
            guide = np.argsort(deadlines, kind="stable")
        else:
            return self._search_by_steps()
        with precision(self.bits):
            cutoff, bound = self._cutoff_and_bound()
        found = order_below(cutoff, nodes, guide, self.run)
        if found is None or self._contradictions(found):
            return self._conclude(found, bound, _BY_HINTS)
        stopped_by = self._search_by_steps()
        return "rounding" if stopped_by == "too_many_jobs" else stopped_by

    def _cutoff_and_bound(self) -> tuple[Real, Real]:
        """Lemma 4: if no order is below the first, none is below the second. Call it inside `precision`."""
        cutoff = self._cutoff()
        if cutoff == math.inf or not (step := rational(step_of(self.instance))):
            return cutoff, cutoff
        bound = (cutoff / step).upper().ceil() * step
        return (bound - arb(0.9995) * step).upper(), bound

    def _search_by_labels(self, nodes: list[Node] | None) -> str | None:
        """For one time and one named cost, of which less is better. It follows any hints."""
        assert self.truth is not None
        has_hints = nodes is not None and _has_hints(nodes)
        most_jobs = MAX_MATRIX_JOBS if has_hints else _PLAIN_JOBS if nodes is None else _PLAIN_JOBS_IF_ASKED
        if (size := len(self.instance)) > most_jobs:
            return "no_certificate"
        with precision(self.bits):
            cutoff, bound = self._cutoff_and_bound()
        words = _BY_HINTS if has_hints else "the checker's own DP"
        found = order_below(cutoff, nodes or [Node([], None)], np.array(self.truth.order), self.run)
        if found is not None and size <= settling.MOST_JOBS and not self._contradictions(found):
            words = "the checker's own DP in exact arithmetic"
            found = settling.order_below_exactly(cutoff, self.run)
        return self._conclude(found, bound, words)

    def _conclude(self, found: list[int] | None, bound: Real, words: str) -> str | None:
        """A search that has found no order proves the bound. An order may disprove the result."""
        if found is not None:
            self.problems += self._contradictions(found)
            return "rounding"
        with precision(self.bits):
            self._raise_to(bound, words)
        return None

    def _contradictions(self, order: list[int]) -> list[str]:
        """The problem, if an order that a search has found contradicts the result."""
        found = truth_of(self.instance, order)
        with precision(self.bits):
            return self.stated.disproved_by(found.value) if found.is_feasible else []

    def _outcome(self, stopped_by: str | None) -> Check:
        check = Check(not self.problems, tuple(self.problems))
        if self.proved is not None:
            with precision(self.bits):
                bound = self.proved.bound
                logarithm = max(below(bound.log()), -1e300) if bound > 0 else -1e300
                has_logarithm = self.run.objective.is_makespan and bound.is_finite()
                check = replace(
                    check,
                    verified_bound=below(bound) if abs(bound) < 1e308 else None,
                    log_verified_bound=logarithm if has_logarithm else None,
                    verified_gap=None if self.truth is None else self._gap_from(self.truth.value),
                    verified_by=self.proved.words,
                )
        if self.problems:
            return check
        is_feasible = self.truth is None or self.truth.is_feasible  # else no precision can tell
        is_covered = is_feasible and self._reaches(self.goal)
        check = replace(
            check,
            bound_verified=is_covered,
            optimality_verified=is_feasible and self.truth is not None and self._reaches(self.truth.value),
            infeasibility_verified=self.truth is None and self._reaches(arb(math.inf)),
            stopped_by=None if is_covered else stopped_by or "rounding",
        )
        return replace(
            check, summary=summary_of(check, self.record["status"], self.run.objective.is_makespan)
        )


def _has_hints(nodes: list[Node]) -> bool:
    return len(nodes) > 1 or bool(nodes[0].steps)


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
