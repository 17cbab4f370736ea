"""The theorems of docs/theorems.md, as claims. The oracle that checks them assumes none of them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
from flint import arb, fmpq
from numpy.random import Generator

from celadon.heuristics.constructive.paper import agl3, lgr
from celadon.heuristics.theory.cases import case_of
from celadon.heuristics.theory.structure import Theorems, theorem_r_condition, turning_time
from celadon.heuristics.theory.turning_times import Turning
from celadon.model.numbers.balls import PRECISIONS, precision
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of
from celadon.verify.claims.checks import check_ratio, check_rule, check_schedules
from celadon.verify.claims.claim import Claim, Finding, Precondition, Sampler
from celadon.verify.claims.oracle import Order, oracle_for
from celadon.verify.claims.samplers import few_jobs, in_gl, index_between, log_uniform, spread_rates
from celadon.verify.paper import samplers
from celadon.verify.paper.shapes import ascends, is_v_shaped, rates_in, shape_claim

LGR_RATIO_IN_GL4 = fmpq(1075, 1000)


def has_turning_times(instance: Instance) -> bool:
    """The precondition of the claims here. Pickled reports name it."""
    return traits_of(instance).has_turning_times


def _rate_for_theorem_r(exponent: float) -> float:
    """The second rate at which position 3 starts at its turning time, but not too near 0."""
    third_turning_time = float(1 / (4**exponent - 3**exponent))
    return max((third_turning_time - 1) * 2**exponent - 1, 1e-3)


def _just_off(rng: Generator) -> float:
    """A factor near 1, on either side."""
    return float((1 + log_uniform(rng, 1e-9, 0.3)) ** rng.choice([1, -1]))


def barely_late(
    rng: Generator, small_rate: Callable[[float], float], exponents: tuple[float, float]
) -> Instance:
    """Two large rates bring position 3 just past its turning time, and the others are nearly equal."""
    exponent = -index_between(rng, -exponents[1], -exponents[0])
    rest = small_rate(exponent) * (1 + rng.random(rng.integers(3, 6)) * log_uniform(rng, 1e-6, 1))
    second = _rate_for_theorem_r(exponent) * (1 + log_uniform(rng, 1e-6, 0.1))
    return Instance([2 * second, second, *rest], learning_index=-exponent)


def rate_for_theorem_b(exponent: float) -> float:
    return float(max(1 - 2 * exponent, 1e-6) * 3 ** (exponent - 1))


def near_lgr_boundary(rng: Generator) -> Instance:
    """Rates are scaled until LGR's closest position starts at about its turning time."""
    rates, index = spread_rates(rng, max(few_jobs(rng), 4)), index_between(rng, -0.8, -0.02)
    low, high = -40.0, 40.0
    for _ in range(36):
        middle = (low + high) / 2
        is_late = Turning(Instance(rates * math.exp(middle), learning_index=index)).lgr_leads.max() > 0
        low, high = (low, middle) if is_late else (middle, high)
    return Instance(rates * math.exp(max(low, -12)) * _just_off(rng), learning_index=index)


def near_theorem_r(rng: Generator) -> Instance:
    exponent = -index_between(rng, -1, -0.02)
    least = _rate_for_theorem_r(exponent) * _just_off(rng)
    spread = rng.random(max(few_jobs(rng), 4)) * log_uniform(rng, 1e-4, 30)
    return Instance(least * (1 + spread - spread.min()), learning_index=-exponent)


def with_short_arm(rng: Generator) -> Instance:
    draw = (near_theorem_r, near_lgr_boundary, in_gl)[rng.integers(3)]
    return draw(rng)


def longest_arm(instance: Instance) -> int | None:
    """Theorem F's K(b), or None unless 1/2 < b < 1. A K that no schedule can reach is cut short."""
    if not traits_of(instance).has_turning_times or not -1 < instance.learning_index < -0.5:
        return None
    with precision(PRECISIONS[0]):
        exact, total = Exact(instance), arb(1)
        for arm in count(1):
            total += exact.effect(arm + 1)
            if total >= turning_time(exact, arm + 2) or arm >= len(instance):
                break
    return arm


def ascends_from(instance: Instance, position: int) -> Finding:
    return check_schedules(instance, lambda order: ascends(rates_in(instance, order)[position - 1 :]), "some")


def ends_with_the_larger(instance: Instance, head: int) -> Finding:
    """Whether all but the largest rate and the `head` - 1 smallest come last, ascending."""
    tail = np.sort(problem_of(instance).rates.sort_keys)[head - 1 : -1].tolist()
    return check_schedules(instance, lambda order: rates_in(instance, order)[head:] == tail, "some")


def has_a_best_candidate(instance: Instance) -> Finding:
    """AGL3 takes the best of its candidates: the largest rate, any job, and then the rest ascending."""
    largest = problem_of(instance).rates.sort_keys.max()
    best = oracle_for(instance).canonical(agl3(instance, 1e-300).tolist())

    def is_candidate(order: Order) -> bool:
        rates = rates_in(instance, order)
        return rates[0] == largest and ascends(rates[2:])

    return check_schedules(instance, is_candidate, "some", [best])


def within_theorem_e(instance: Instance, share: float = 1.0) -> Finding:
    logarithm = share * Turning(instance).log_lgr_ratio()
    return check_ratio(instance, lgr, lambda _: arb(min(logarithm, 700.0)).exp() if logarithm else fmpq(1))


def _decides_lgr(instance: Instance) -> Finding:
    finding, said = check_rule(instance, lgr), Theorems(instance).lgr[0]
    if said or finding.holds is None:
        return finding
    return replace(finding, holds=not finding.holds, margin=-finding.margin)


def _meets_theorem_r(found: Theorems) -> bool | None:
    return found.size > 2 and found.instance.learning_index > -1 and theorem_r_condition(found.instance).holds


def _where(test: Callable[[Theorems], object]) -> Precondition:
    return lambda instance: traits_of(instance).has_turning_times and bool(test(Theorems(instance)))


def _v_shape_by(theorem: str, statement: str, sampler: Sampler) -> Claim:
    when = _where(lambda found: found.v_shape[0] and found.v_shape[1].theorem.startswith(theorem))
    return shape_claim(statement, is_v_shaped, "every", when, sampler)


def jobs_in_question(instance: Instance) -> int:
    theorems = Theorems(instance)
    return theorems.turning.jobs_in_question(theorems.ascent[0] or len(instance))


def claims_beyond() -> dict[str, Claim]:
    """The theorems' claims, by id."""
    has_ascent = _where(lambda found: found.ascent[0])
    return {
        "theorem-a": _v_shape_by(
            "Theorem A",
            "For a <= -1/2, or if T_(i+1) - T_i < i^a for i = 3 to n - 2, the rates fall and then rise.",
            partial(barely_late, small_rate=lambda _: 1e-4, exponents=(0.465, 0.55)),
        ),
        "theorem-b": _v_shape_by(
            "Theorem B",
            "If every rate is at least (1 + 2a) j^(-a - 1), where j is LGR's first late position, "
            "the rates fall and then rise.",
            partial(barely_late, small_rate=rate_for_theorem_b, exponents=(0.02, 0.5)),
        ),
        "theorem-c": Claim(
            "LGR is optimal if none of its positions starts after its turning time, and else it is not, "
            "unless rates tie there.",
            _decides_lgr,
            _where(lambda found: found.lgr[0] is not None),
            near_lgr_boundary,
            scope="some",
        ),
        "theorem-d": Claim(
            "The rates ascend from the position that `classify` gives.",
            lambda instance: ascends_from(instance, Theorems(instance).ascent[0] or len(instance)),
            has_ascent,
            with_short_arm,
            scope="some",
        ),
        "theorem-e": Claim(
            "LGR's ratio to the optimum is at most the bound on what swaps can gain.",
            within_theorem_e,
            has_turning_times,
            in_gl,
        ),
        "theorem-e-constant": Claim(
            "In GL4, LGR's ratio to the optimum is below 1.075.",
            partial(check_ratio, rule=lgr, bound=lambda _: LGR_RATIO_IN_GL4, strict=True),
            lambda instance: case_of(instance, "GL4").holds,
            partial(samplers.in_case, "GL4"),
        ),
        "theorem-f": Claim(
            "For -1 < a < -1/2, the rates ascend from position K + 2, where K depends on a alone.",
            lambda instance: ascends_from(instance, (longest_arm(instance) or 0) + 2),
            lambda instance: longest_arm(instance) is not None,
            lambda rng: Instance(
                spread_rates(rng, few_jobs(rng)), learning_index=index_between(rng, -1, -0.64)
            ),
            scope="some",
        ),
        "theorem-g": Claim(
            "Only the largest rate and the m - 1 smallest are in question. The others come last, ascending.",
            lambda instance: ends_with_the_larger(instance, jobs_in_question(instance)),
            has_ascent,
            with_short_arm,
            scope="some",
        ),
        "theorem-r": Claim(
            "If -1 < a < 0 and every rate is at least 2^-a (T_3 - 1) - 1, AGL3 is optimal.",
            has_a_best_candidate,
            _where(_meets_theorem_r),
            near_theorem_r,
            scope="some",
        ),
    }
