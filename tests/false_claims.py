"""Results for problems with every twist, true and false, that are made without any solver."""

import math

import numpy as np

from celadon import Result, check_result
from celadon.model.answer.result import figures
from celadon.model.answer.scores import score

from twists import Definition


def claim(instance, order=(), bound=None):
    """By default it says that the order is optimal or, with no order, that none is feasible."""
    order = np.array(order, dtype=np.intp)
    value = score(instance, order) if len(order) else math.inf
    stated = figures(instance, order, value, value if bound is None else bound)
    return Result(instance, "dp", **stated, stopped_by=None, seconds=0.0, proof="").to_dict()


def misjudgement(instance):
    """None if the truth is verified, and neither the runner-up nor a false infeasibility passes."""
    definition = Definition(instance)
    values = definition.values()
    best = min(values, key=values.get, default=())
    check = check_result(claim(instance, best))
    if not (check.optimality_verified if best else check.infeasibility_verified):
        return f"the truth gets {check}"
    if not best:
        return None
    is_constrained = instance.deadlines is not None or instance.subject_to or instance.precedences
    if is_constrained and check_result(claim(instance)).valid:
        return "it passes as infeasible"
    for order in sorted(values, key=values.get):
        if (lead := float(values[order] - values[best])) > 1e-40 and lead > 2e-9 * definition.divisor(order):
            return f"{order} passes as optimal" if check_result(claim(instance, order)).valid else None
    return None
