"""Lemma 4, Lemma 5 and Theorem 4, under each reading of GL3.

GL3 holds for a range of beta and perhaps for several choices of job 2. A claim must hold for all of
them, and each of the three is strongest at the largest beta.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from flint import arb

from celadon.heuristics.constructive.beta import largest_and_rest
from celadon.heuristics.theory.cases import least_beta, second_jobs
from celadon.model.numbers.balls import PRECISIONS, Real, precision, to_float
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of
from celadon.verify.claims.checks import check_orders, check_schedules
from celadon.verify.claims.claim import Finding
from celadon.verify.claims.oracle import Order, Step, oracle_for
from celadon.verify.claims.ties import Unseparated, certain_sign
from celadon.verify.paper.samplers import Reading
from celadon.verify.paper.shapes import ascends, rates_in


class Membership(NamedTuple):
    """How an instance is in GL3: each job 2 that works, and what the largest beta then implies."""

    second_jobs: list[int]
    beta: float | None
    last_candidate: int  # AGL3's i1 - 1, at most n
    capped_from: int  # the first position, from 1, whose rate Lemma 5 puts at or above position 2's


Check = Callable[[Instance, Membership], Finding]


def _is_positive(value: Real) -> bool:
    return certain_sign(value) > 0


def _membership(exact: Exact, reading: Reading) -> Membership:
    instance, size = exact.instance, len(exact.instance)
    if not (_is_positive(exact.index + 1) and traits_of(instance).is_papers_problem):
        return Membership([], None, size, size + 1)
    keys, rest = problem_of(instance).rates.sort_keys, largest_and_rest(instance)[1].tolist()
    floor = least_beta(exact)
    if size < 3:
        fits = (
            reading != "repaired"
            or size < 2
            or _is_positive(exact.rate(rest[0]) * exact.learning_rate - floor)
        )
        return Membership((rest or [0]) if fits else [], None, size, size + 1)
    # Position i reaches GL3's threshold when beta * excesses[i] >= 1.
    excesses = {i: 1 / exact.effect(i) - 1 / exact.learning_rate - 1 for i in range(3, size + 1)}
    working: dict[int, tuple[Real, int]] = {}
    for job, cap, _ in second_jobs(exact):
        if reading == "repaired":
            cap = arb(cap).min(arb(exact.rate(job) * exact.learning_rate))
        smaller = sum(keys[other] < keys[job] for other in rest)
        # The last position that breaks the line about job 2, and so must stay below the threshold.
        barred = 2 + smaller if reading == "reversed" else size * (keys[job] < keys[rest[-1]])
        is_barred = barred >= 3 and _is_positive(cap * excesses[barred] - 1)
        beta = 1 / excesses[barred] if is_barred else cap
        if _is_positive(beta - floor):
            reached = (
                i for i in excesses if (i > barred if is_barred else _is_positive(beta * excesses[i] - 1))
            )
            working[job] = beta, next(reached, size + 1)
    if not working:
        return Membership([], None, size, size + 1)
    beta = arb(next(iter(working.values()))[0])
    for other, _ in working.values():
        beta = beta.max(arb(other))
    capped = (i for i in range(4, size + 1) if _is_positive(beta * excesses[i] - 1 + (1 + beta) ** (3 - i)))
    first_reached = min(reached for _, reached in working.values())
    return Membership(list(working), to_float(beta), max(first_reached - 1, 3), next(capped, size + 1))


def membership(instance: Instance, reading: Reading) -> Membership | None:
    """How the instance is in GL3, or None if no precision can tell."""
    for bits in PRECISIONS:
        with precision(bits):
            try:
                return _membership(Exact(instance), reading)
            except Unseparated:
                continue
    return None


def in_gl3(reading: Reading, instance: Instance) -> bool | None:
    """Whether the instance is in GL3, or None if no precision can tell."""
    found = membership(instance, reading)
    return None if found is None else bool(found.second_jobs)


def checked_in_gl3(check: Check, reading: Reading, instance: Instance) -> Finding:
    """Run one of the checks below, and show the largest beta beside its evidence."""
    found = membership(instance, reading)
    if found is None:
        return Finding(None)
    finding = check(instance, found)
    extra = {} if found.beta is None else {"largest_beta": found.beta}
    return replace(finding, explain=lambda: finding.explain() | extra)


def lemma_4(instance: Instance, found: Membership) -> Finding:
    """Whether the others are best in ascending order, after job 1 and each job 2 that works."""
    oracle = oracle_for(instance)
    largest, rest = largest_and_rest(instance)
    if len(rest) < 3:
        return Finding(True)

    def rest_ascends(order: Order) -> bool:
        return ascends(rates_in(instance, order[2:]))

    def after(front: Order) -> Finding:
        def setup(exact: Exact) -> tuple[Real, Step]:
            return exact.makespan(front), lambda time, job, place: exact.finish(time, job, place + 2)

        later = [job for job in rest.tolist() if job not in front]
        contests = oracle.arrangements(later, setup)
        return check_schedules(instance, rest_ascends, "some", [(*front, *later)], contests, front)

    one_of_each_kind = {oracle.kinds[job]: job for job in found.second_jobs}.values()
    findings = [after((largest, job)) for job in one_of_each_kind]
    return min(findings, key=lambda finding: ((False, None, True).index(finding.holds), finding.margin))


def lemma_5(instance: Instance, found: Membership) -> Finding:
    """Whether in every optimum the capped positions have at least position 2's rate."""
    keys = problem_of(instance).rates.sort_keys
    capped = range(found.capped_from - 1, len(instance))
    finding = check_schedules(
        instance, lambda order: all(keys[order[1]] <= keys[order[i]] for i in capped), "every"
    )
    extra = {"positions_at_least_position_2": [i + 1 for i in capped]}
    return replace(finding, explain=lambda: finding.explain() | extra)


def theorem_4(instance: Instance, found: Membership) -> Finding:
    """Whether AGL3 is optimal. It returns the best of its candidates, so one of them must be."""
    largest, ascending = largest_and_rest(instance)
    rest = ascending.tolist()
    seconds = rest[1 : found.last_candidate - 1]
    orders = [(largest, job, *(other for other in rest if other != job)) for job in seconds]
    return check_orders(instance, orders or [(largest, *rest)])
