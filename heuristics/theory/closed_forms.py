"""The instances for which a sound theorem names an optimal rule. Theorem 4 as printed is not one.

Each is proved in docs/model.md, docs/objectives.md or docs/theorems.md. None holds with release dates,
constraints, or any typed formula.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from celadon.heuristics.constructive.paper import agl3, last_candidate
from celadon.heuristics.theory.turning_times import LEAST_EXPONENT, Turning
from celadon.model.numbers.arrays import EPSILON, Indices
from celadon.model.problem.instance import Instance
from celadon.model.problem.traits import Traits


class ClosedForm(NamedTuple):
    rule: str
    proof: str
    order: Callable[[Instance], Indices] | None = None  # if the rule needs more than its defaults
    rounding: Callable[[Instance], float] = lambda instance: 0.0  # by which that order's score may miss


def _only_learns(traits: Traits) -> bool:
    return (traits.instance.learning_index < 0 or traits.has_no_learning) and not traits.instance.rates.any()


def _learns_fast(traits: Traits) -> bool:
    learning = traits.problem.learning
    if learning.index > -0.99 or not traits.is_common_time_makespan:
        return False
    index, rate = learning.exact_index, learning.exact_rate
    return index <= -1 if index is not None else rate is not None and rate <= Fraction(1, 2)


def _is_in_gl2(traits: Traits) -> bool:
    instance = traits.instance
    # The cheap test spares most instances the import of Arb, which has the last word.
    if not traits.is_common_time_makespan or -instance.learning_index * math.e * len(instance) > 1.001:
        return False
    from celadon.heuristics.theory.cases import case_of

    return bool(case_of(instance, "GL2").holds)


def _passes_lgr_test(traits: Traits) -> bool:
    """Theorem C. Where doubles cannot tell, balls have the last word."""
    if not traits.has_turning_times or traits.instance.learning_index <= -1:
        return False
    turning = Turning(traits.instance)
    worst = turning.lgr_leads.max(initial=-math.inf)
    if abs(worst) > turning.margin:
        return bool(worst < 0)
    from celadon.heuristics.theory.structure import lgr_signs

    return bool((lgr_signs(turning) <= 0).all())


def _meets_theorem_r(traits: Traits) -> bool:
    instance = traits.instance
    if not traits.has_turning_times or not instance.learning_index > -1 or len(instance) < 3:
        return False
    exponent = max(-instance.learning_index, LEAST_EXPONENT)
    turning_time = 3**-exponent / math.expm1(exponent * math.log(4 / 3))
    # The cheap test spares most instances the import of Arb.
    if 1 + (1 + instance.rates.min()) * 2**-exponent < 0.999 * turning_time:
        return False
    from celadon.heuristics.theory.structure import theorem_r_condition

    return bool(theorem_r_condition(instance).holds)


def _beta_for_theorem_r(instance: Instance) -> float:
    """Any beta up to the smallest rate over 2^-a will do. This one keeps well clear of that."""
    return min(max(float(instance.rates.min()) / 4, 1e-300), 100.0)


def _candidates_rounding(instance: Instance) -> float:
    """AGL3 compares its candidates by sums of logarithms, with a term for each position that they shift."""
    shifted = last_candidate(instance, _beta_for_theorem_r(instance))
    largest_term = 1 + math.log1p(np.partition(instance.rates, -2)[-2])
    return 16 * EPSILON * (1 - instance.learning_index * math.log(shifted)) * shifted * largest_term


def closed_form(traits: Traits) -> ClosedForm | None:
    """The first theorem that names an optimal rule for the instance, if any does."""
    if traits.can_wait or not traits.law.is_default or not traits.problem.is_basic:
        return None
    return next(_closed_forms(traits), None)


def _closed_forms(traits: Traits) -> Iterator[ClosedForm]:
    objective = traits.objective
    if objective.is_makespan and traits.has_no_learning:
        yield ClosedForm("ratio", "Browne and Yechiali's theorem: the ratio rule is optimal when a = 0")
    if objective.is_positional and _only_learns(traits):
        yield ClosedForm(
            "shortest-first", "Mosheiov's theorem: shortest first is optimal when every rate is 0"
        )
    if traits.is_common_time_makespan and traits.instance.learning_index > 0:
        yield ClosedForm("lgr", "the adjacent-swap test: LGR is optimal for a common basic time and a > 0")
    if _learns_fast(traits) and traits.is_papers_problem:
        yield ClosedForm("agl1", "Theorem 2: AGL1 is optimal in GL1")
    if _learns_fast(traits):
        yield ClosedForm(
            "agl1", "the adjacent-swap test: AGL1 is optimal for a common basic time and a <= -1"
        )
    if _is_in_gl2(traits):
        yield ClosedForm("lgr", "Theorem 3: LGR is optimal in GL2")
    if objective.is_positional and traits.has_equal_rates:
        yield ClosedForm("assignment", "an assignment: with equal rates, each position weighs its basic time")
    if _passes_lgr_test(traits):
        yield ClosedForm("lgr", "Theorem C: no position of LGR starts after its turning time")
    if _meets_theorem_r(traits):
        yield ClosedForm(
            "agl3",
            "Theorem R: AGL3 is optimal where the smallest rate is this large",
            order=lambda instance: agl3(instance, _beta_for_theorem_r(instance)),
            rounding=_candidates_rounding,
        )
    if objective.sums_finishes and traits.has_constant_times:
        yield ClosedForm("wspt", "Smith's theorem: WSPT is optimal when a = 0 and every rate is 0")
    if objective.sums_finishes and traits.only_deteriorates:
        proof = "an interchange: rate / (w (1 + rate)) ascends when a = 0 and every p is 0"
        yield ClosedForm("weighted-rate", proof)
    if objective.is_lateness and (traits.has_constant_times or traits.only_deteriorates):
        proof = "Jackson's theorem: EDD is optimal when a set's finish does not depend on its order"
        yield ClosedForm("edd", proof)
    if objective.counts_jobs and not objective.uses_weights and traits.has_constant_times:
        yield ClosedForm("moore", "Moore's theorem: his rule is optimal when a = 0 and every rate is 0")
