"""Lemma 6, Lemma 7 and Theorem 1: the claims that compare two formulas."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb, fmpq

from celadon.heuristics.constructive.paper import lgr
from celadon.heuristics.theory.pi_family import pi_instance
from celadon.model.numbers.balls import PRECISIONS, Real, enclosure, precision, rational, sign
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of
from celadon.verify.claims.checks import described, excess_of
from celadon.verify.claims.claim import Finding
from celadon.verify.claims.oracle import Contest, Step, oracle_for

_LEMMA_6_NUMBERS = 10


def _product(exact: Exact, jobs: Sequence[int], first: int) -> Real:
    """Of 1 + rate r**a, with the jobs in the positions from `first` on, counted from 0."""
    return math.prod(
        (1 + exact.rates[job] * exact.effects[place] for place, job in enumerate(jobs, first)), start=fmpq(1)
    )


def lemma_6(instance: Instance) -> Finding:
    """Whether the rates listed from place m on give the least product ascending, for the last ten m."""
    oracle, keys = oracle_for(instance), problem_of(instance).rates.sort_keys
    size, margin = len(instance), 1.0
    for first in range(max(size - _LEMMA_6_NUMBERS, 0), size - 1):
        ascending = tuple(sorted(range(first, size), key=keys.__getitem__))

        def setup(exact: Exact, first: int = first) -> tuple[Real, Step]:
            effects = exact.effects[first:]
            return fmpq(1), lambda value, job, place: value * (1 + exact.rates[job] * effects[place])

        for contest in oracle.arrangements(ascending, setup):
            with precision(contest.bits):
                if ascending not in contest.values:
                    claimed = _product(contest.exact, ascending, first)
                    return Finding(False, -1.0, excess_of(claimed, contest.least))
                if contest.is_settled:
                    if keys[ascending[0]] < keys[ascending[-1]]:
                        reverse = _product(contest.exact, ascending[::-1], first)
                        margin = min(margin, excess_of(reverse, contest.least))
                    break
        else:
            return Finding(None)
    return Finding(True, margin)


def lemma_7(instance: Instance, factor: Fraction = Fraction(1)) -> Finding:
    """Whether the bound, times `factor`, is at most the optimum. Term by term, so that equality is exact."""
    for contest in oracle_for(instance).optima():
        with precision(contest.bits):
            finding = _bound_against(contest, factor)
        if finding.holds is not None:
            return finding
    return Finding(None)


def _bound_against(contest: Contest, factor: Fraction) -> Finding:
    exact, instance = contest.exact, contest.exact.instance
    oracle, size = oracle_for(instance), len(instance)
    ascending = np.argsort(problem_of(instance).rates.sort_keys, kind="stable").tolist()
    works = [exact.basic_times[0] * effect for effect in exact.effects]
    terms = [_product(exact, ascending[: size - k], k) for k in range(1, size + 1)]
    bound = sum(work * term for work, term in zip(works, terms, strict=True))
    signs = set()
    for order in contest.values:
        room = (1 - rational(factor)) * bound if factor != 1 else fmpq(0)
        for k in range(1, size):
            if oracle.kinds_of(order[k:]) != oracle.kinds_of(ascending[: size - k]):
                room += works[k - 1] * (_product(exact, order[k:], k) - terms[k - 1])
        signs.add(sign(room))
    holds = -1 not in signs
    if holds and None in signs:
        return Finding(None)
    bound *= rational(factor)
    shown: dict[str, object] = {
        "optimum": described(instance, next(iter(contest.values)), contest.least),
        "bound": list(enclosure(bound)),
    }
    excess = excess_of(bound, contest.least)
    margin = max(-excess, 0.0) if holds else -excess
    return Finding(holds, margin, max(excess, 0.0), explain=shown.copy)


def in_pi(instance: Instance) -> bool:
    """Whether the instance is in Pi. Rates such as 4/3 cannot be typed, so the nearest doubles count."""
    size, rates = len(instance), np.sort(instance.rates)
    if instance.learning_index != -2 or not traits_of(instance).is_papers_problem or size < 2:
        return False
    is_large = rates[-1] > (size + 1) ** 2 / size
    return bool(is_large and np.array_equal(rates[:-1], np.sort(pi_instance(size).rates[1:])))


def theorem_1(instance: Instance) -> Finding:
    """Whether LGR exceeds the bound against its order with all but job 1 reversed, and so the optimum."""
    first, *rest = lgr(instance).tolist()
    for bits in PRECISIONS:
        with precision(bits):
            exact = Exact(instance)
            ratio = exact.makespan([first, *rest]) / exact.makespan([first, *rest[::-1]])
            floor = (1 + fmpq(len(instance), 4)) / (2 * arb.const_e())
            if (room := sign(ratio - floor)) is not None:
                shown: dict[str, object] = {
                    "ratio_at_least": list(enclosure(ratio)),
                    "bound": list(enclosure(floor)),
                }
                excess = excess_of(floor, ratio)
                return Finding(room > 0, -excess, max(excess, 0.0), explain=shown.copy)
    return Finding(None)
