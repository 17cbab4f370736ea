"""The instances for which a sound theorem names an optimal rule. Theorem 4 as printed is not one.

Each is proved in docs/model.md, docs/objectives.md or docs/theorems.md. None holds with release dates, or
for a typed law.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from celadon.heuristics.constructive.paper import agl3, last_candidate
from celadon.heuristics.theory.turning_times import LEAST_EXPONENT, Turning, has_turning_times
from celadon.model.numbers.arrays import EPSILON, Indices
from celadon.model.problem.instance import (
    Instance,
    exact_learning,
    has_no_learning,
    has_releases,
    in_paper_model,
    is_classical,
    is_plain,
    rate_keys,
    typed_law,
)


class ClosedForm(NamedTuple):
    rule: str
    proof: str
    order: Callable[[Instance], Indices] | None = None  # if the rule needs more than its defaults
    rounding: Callable[[Instance], float] = lambda instance: 0.0  # by which that order's score may miss


class _Theorem(NamedTuple):
    objectives: tuple[str, ...]
    applies: Callable[[Instance], bool]
    form: ClosedForm


def _only_learns(instance: Instance) -> bool:
    return (instance.learning_index < 0 or has_no_learning(instance)) and not instance.rates.any()


def _only_deteriorates(instance: Instance) -> bool:
    return instance.p0 == 0 and has_no_learning(instance)


def _has_equal_rates(instance: Instance) -> bool:
    keys = rate_keys(instance)
    return bool(keys.min() == keys.max())


def _has_common_time(instance: Instance) -> bool:
    return is_plain(instance) and instance.p0 is not None


def _ages(instance: Instance) -> bool:
    return instance.learning_index > 0 and _has_common_time(instance)


def _learns_fast(instance: Instance) -> bool:
    if instance.learning_index > -0.99 or not _has_common_time(instance):
        return False
    index, rate = exact_learning(instance)
    return index <= -1 if index is not None else rate is not None and rate <= Fraction(1, 2)


def _is_in_gl2(instance: Instance) -> bool:
    # The cheap test spares most instances the import of Arb, which has the last word.
    if not _has_common_time(instance) or -instance.learning_index * math.e * len(instance) > 1.001:
        return False
    from celadon.heuristics.theory.cases import case_of

    return bool(case_of(instance, "GL2").holds)


def _passes_lgr_test(instance: Instance) -> bool:
    """Theorem C. Where doubles cannot tell, balls have the last word."""
    if not has_turning_times(instance) or instance.learning_index <= -1:
        return False
    turning = Turning(instance)
    worst = turning.lgr_leads.max(initial=-math.inf)
    if abs(worst) > turning.margin:
        return bool(worst < 0)
    from celadon.heuristics.theory.structure import lgr_signs

    return bool((lgr_signs(turning) <= 0).all())


def _meets_theorem_r(instance: Instance) -> bool:
    if not has_turning_times(instance) or not instance.learning_index > -1 or len(instance) < 3:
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


_MAKESPAN = ("makespan",)
_THEOREMS = (
    _Theorem(
        _MAKESPAN,
        has_no_learning,
        ClosedForm("ratio", "Browne and Yechiali's theorem: the ratio rule is optimal when a = 0"),
    ),
    _Theorem(
        ("makespan", "total-completion"),
        _only_learns,
        ClosedForm("shortest-first", "Mosheiov's theorem: shortest first is optimal when every rate is 0"),
    ),
    _Theorem(
        _MAKESPAN,
        _ages,
        ClosedForm("lgr", "the adjacent-swap test: LGR is optimal for a common basic time and a > 0"),
    ),
    _Theorem(
        _MAKESPAN,
        lambda instance: _learns_fast(instance) and in_paper_model(instance),
        ClosedForm("agl1", "Theorem 2: AGL1 is optimal in GL1"),
    ),
    _Theorem(
        _MAKESPAN,
        _learns_fast,
        ClosedForm("agl1", "the adjacent-swap test: AGL1 is optimal for a common basic time and a <= -1"),
    ),
    _Theorem(_MAKESPAN, _is_in_gl2, ClosedForm("lgr", "Theorem 3: LGR is optimal in GL2")),
    _Theorem(
        ("makespan", "total-completion"),
        _has_equal_rates,
        ClosedForm("assignment", "an assignment: with equal rates, each position weighs its basic time"),
    ),
    _Theorem(
        _MAKESPAN,
        _passes_lgr_test,
        ClosedForm("lgr", "Theorem C: no position of LGR starts after its turning time"),
    ),
    _Theorem(
        _MAKESPAN,
        _meets_theorem_r,
        ClosedForm(
            "agl3",
            "Theorem R: AGL3 is optimal where the smallest rate is this large",
            order=lambda instance: agl3(instance, _beta_for_theorem_r(instance)),
            rounding=_candidates_rounding,
        ),
    ),
    _Theorem(
        ("weighted-completion",),
        is_classical,
        ClosedForm("wspt", "Smith's theorem: WSPT is optimal when a = 0 and every rate is 0"),
    ),
    _Theorem(
        ("total-completion", "weighted-completion"),
        _only_deteriorates,
        ClosedForm(
            "weighted-rate", "an interchange: rate / (w (1 + rate)) ascends when a = 0 and every p is 0"
        ),
    ),
    _Theorem(
        ("max-lateness",),
        lambda instance: is_classical(instance) or _only_deteriorates(instance),
        ClosedForm(
            "edd", "Jackson's theorem: EDD is optimal when a set's finish does not depend on its order"
        ),
    ),
    _Theorem(
        ("tardy-jobs",),
        is_classical,
        ClosedForm("moore", "Moore's theorem: his rule is optimal when a = 0 and every rate is 0"),
    ),
)


def closed_form(instance: Instance) -> ClosedForm | None:
    if has_releases(instance) or typed_law(instance):
        return None
    fitting = (theorem for theorem in _THEOREMS if instance.objective in theorem.objectives)
    return next((theorem.form for theorem in fitting if theorem.applies(instance)), None)
