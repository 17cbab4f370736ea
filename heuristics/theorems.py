"""The instances for which a sound theorem names an optimal rule. Theorem 4 is not one."""

import math
from fractions import Fraction
from typing import NamedTuple

from celadon.model.instance import Instance, exact_learning, in_paper_model


class ClosedForm(NamedTuple):
    rule: str
    proof: str


def closed_form(instance: Instance) -> ClosedForm | None:
    index = instance.learning_index
    if index == 0 and exact_learning(instance)[0] == 0:
        return ClosedForm("ratio", "Browne and Yechiali's theorem: the ratio rule is optimal when a = 0")
    if index < 0 and not instance.rates.any():
        return ClosedForm(
            "shortest-first", "Mosheiov's theorem: shortest first is optimal when every rate is 0"
        )
    if instance.p0 is None:
        return None
    # The two uses of the adjacent-swap test are derived in docs/model.md.
    if index > 0:
        return ClosedForm("lgr", "the adjacent-swap test: LGR is optimal for a common basic time and a > 0")
    if index < -0.99 and _learns_fast(instance):
        if in_paper_model(instance):
            return ClosedForm("agl1", "Theorem 2: AGL1 is optimal in GL1")
        return ClosedForm(
            "agl1", "the adjacent-swap test: AGL1 is optimal for a common basic time and a <= -1"
        )
    # The cheap test spares most instances the import of Arb, which has the last word.
    if -index * math.e * len(instance) < 1.001:
        from celadon.heuristics.cases import case_of

        if case_of(instance, "GL2").holds:
            return ClosedForm("lgr", "Theorem 3: LGR is optimal in GL2")
    return None


def _learns_fast(instance: Instance) -> bool:
    index, rate = exact_learning(instance)
    return index <= -1 if index is not None else rate is not None and rate <= Fraction(1, 2)
