"""How far one schedule is from the truth. What counts as optimal is left to `Result`, so the two agree."""

import math
from dataclasses import replace

import numpy as np

from celadon.model.answer.result import OPTIMAL_GAP, Result, bound_of, figures, score_of, shown
from celadon.model.answer.scores import score, score_error
from celadon.model.errors import CheckError
from celadon.model.numbers.arrays import Indices
from celadon.model.problem.instance import problem_of

_LOG_LARGEST = 690.0  # of an error: a larger one is cut to this, which leaves room for sums and per cents


def _reference(truth: Result) -> float:
    """The score that heuristics are measured against."""
    return score_of(truth) if truth.status == "optimal" else bound_of(truth)


def reference_value(truth: Result) -> float:
    """The optimum, or the lower bound if that is all that is proved. It is infinite beyond a double."""
    value = truth.value if truth.status == "optimal" else truth.lower_bound
    return math.inf if value is None else value


def has_ratio(truth: Result) -> bool:
    """Whether a relative error has a meaning, which it lacks where the optimum is 0 or less."""
    return _reference(truth) > (-math.inf if problem_of(truth.instance).objective.is_makespan else 0)


def answer_to(truth: Result, order: Indices) -> Result:
    """A heuristic's order as a result, whose lower bound is the reference of the truth."""
    return replace(truth, **figures(truth.instance, order, score(truth.instance, order), _reference(truth)))


def check_truth(truth: Result, answer: Result, heuristic: str, label: str) -> None:
    """Raise `CheckError` if an answer beats the recorded bound by more than rounding explains."""
    instance, value, bound = truth.instance, score_of(answer), bound_of(truth)
    if value >= bound - score_error(instance, np.array(answer.order), value):
        return
    if replace(answer, **figures(instance, np.array(answer.order), bound, value)).gap > 0.01 * OPTIMAL_GAP:
        recorded = "optimum" if truth.status == "optimal" else "lower bound"
        raise CheckError(
            f"THE TRUTH IS WRONG. On {label}, {heuristic} reaches {shown(answer)[0]}, "
            f"which beats the recorded {recorded} of {shown(truth)[1]}. Use none of these figures. "
            "If the file is as Celadon wrote it, please report this with the instance."
        )


def excess_of(answer: Result, truth: Result) -> float:
    """An answer's relative error, or its difference where there is no ratio. An optimal one has 0."""
    if answer.status == "optimal":
        return 0.0
    value, reference = score_of(answer), _reference(truth)
    if not problem_of(truth.instance).objective.is_makespan:
        return min((value - reference) / (reference if has_ratio(truth) else 1.0), math.exp(_LOG_LARGEST))
    if has_ratio(truth):
        return math.expm1(min(value - reference, _LOG_LARGEST))
    return math.exp(min(value, _LOG_LARGEST))
