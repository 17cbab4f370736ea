"""Whether the figures that a result states belong to its sequence. Call these inside `precision`.

A stated figure is a double, and may carry rounding. It is wrong only if it surely lies outside the true
figure's ball, widened by an *allowance*. Allowances decide what is wrong, and never what is verified.
"""

import math
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from flint import arb

from celadon.model.errors import UndefinedDuration, quote
from celadon.model.numbers.balls import Real, enclosure, larger
from celadon.model.problem.exact import Exact
from celadon.model.problem.objective import Objective
from celadon.model.problem.traits import traits_of
from celadon.verify.results.hints import Wrong
from celadon.verify.results.truth import OPTIMAL_GAP, Truth, truth_of

_SWAPPED_JOBS = 40  # it is quadratic, and no time limit cuts it short
_BOUND_ROUNDING = 1e-12  # the allowance of a bound that has no schedule beside it, as a share
_LEAST_DOUBLE = math.ulp(0.0)
_LOST_DIGITS = 1000  # by this factor at most may a due date magnify the rounding of a finish


class Stated(NamedTuple):
    """As scores: logarithms for the makespan. `allowance` is the rounding that they may carry.

    The score is infinite if there is no schedule, and so is the bound if the result says that none exists.
    """

    score: float
    bound: float
    allowance: Real
    is_logarithm: bool
    optimal_down_to: Real | None  # if it is called optimal: the least value that any order may then have

    @property
    def lower_bound(self) -> Real:
        return _exp(self.bound) if self.is_logarithm else arb(self.bound)

    def disproved_by(self, value: Real) -> list[str]:
        """The problem, if some schedule's value contradicts the bound or the status."""
        if self.bound == math.inf:
            return [f"It is not infeasible: a schedule is feasible, and has {enclosure(value, 15)[1]}."]
        least = arb(self.bound) - self.allowance
        if self.bound > -math.inf and value < (least.exp() if self.is_logarithm else least):
            return [f"The lower bound is false: a schedule has {enclosure(value, 15)[1]}."]
        if self.optimal_down_to is not None and value < self.optimal_down_to:
            return [f"It is not optimal: a schedule has {enclosure(value, 15)[1]}."]
        return []


def checked_figure(value: object, what: str) -> float:
    """A number of a result or a certificate, as a double. Raises `Wrong` if it is none."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= sys.float_info.max:
        raise Wrong(f"{what} is {quote(value)}, which is not a number.")
    return float(value)


def _logarithm(record: Mapping[str, Any], key: str) -> float:
    return -math.inf if record[key] is None and record["format"] > 1 else checked_figure(record[key], key)


def _plain_bound(record: Mapping[str, Any]) -> float:
    """From format 3 on, null says that no bound is known."""
    bound = record.get("lower_bound")
    return -math.inf if bound is None and record["format"] > 2 else checked_figure(bound, "lower_bound")


def _exp(logarithm: float) -> Real:
    return arb(logarithm).exp() if logarithm > -math.inf else arb(0)


def read_figures(record: Mapping[str, Any], truth: Truth) -> tuple[Stated, list[str]]:
    """What the result states, and each way in which that does not fit its sequence. Raises `Wrong`."""
    if truth.broken:
        raise Wrong(f"The sequence is infeasible: {'; '.join(truth.broken)}.")
    objective, allowance = truth.exact.objective, _log_allowance(truth)
    problems = _misstated_makespan(record, truth.makespan, allowance)
    if objective.is_makespan:
        score, bound = _logarithm(record, "log_makespan"), _logarithm(record, "log_lower_bound")
        problems += _misfits(record, "lower_bound", _exp(bound), allowance, "log_lower_bound")
        if "value" in record:
            problems += _misfits(record, "value", truth.makespan, allowance, "the sequence")
        floor = None
    else:
        score, bound = checked_figure(record.get("value"), "value"), _plain_bound(record)
        allowance = value_allowance(truth)
        if abs(truth.value - score) > allowance:
            problems.append(f"value is {score!r}, but the sequence gives {float(truth.value)!r}.")
        floor = truth.value - OPTIMAL_GAP * truth.divisor(truth.value) - allowance
    problems += _misnamed(record, objective)
    stated = Stated(
        score, bound, allowance, objective.is_makespan, floor if record["status"] == "optimal" else None
    )
    return stated, problems + _misstated_gap(record, stated, truth) + stated.disproved_by(
        _best_neighbour(truth)
    )


def read_without_schedule(record: Mapping[str, Any], objective: Objective) -> tuple[Stated, list[str]]:
    """The same, for a result that has no sequence. It states a bound at most."""
    status = record["status"]
    if status not in ("infeasible", "unknown"):
        raise Wrong(f"status is {quote(status)}, but there is no sequence.")
    bound_keys = ("lower_bound", "log_lower_bound") if status == "infeasible" else ()
    problems = _misnamed(record, objective) + [
        f"{key} is {quote(record[key])}, but the status {status} has none."
        for key in ("value", "makespan", "log_makespan", "gap", *bound_keys)
        if record.get(key) is not None
    ]
    if status == "infeasible":
        bound, allowance = math.inf, 0.0
    elif objective.is_makespan:
        bound = _logarithm(record, "log_lower_bound")
        allowance = _BOUND_ROUNDING * (1 + abs(bound)) if bound > -math.inf else 0.0
        problems += _misfits(record, "lower_bound", _exp(bound), allowance, "log_lower_bound")
    else:
        bound = _plain_bound(record)
        allowance = _BOUND_ROUNDING * abs(bound) if bound > -math.inf else 0.0
    return Stated(math.inf, bound, allowance, objective.is_makespan, None), problems


def _misnamed(record: Mapping[str, Any], objective: Objective) -> list[str]:
    if record.get("objective", objective.name) == objective.name:
        return []
    return [f"objective is {quote(record['objective'])}, but the instance's is {objective.name}."]


def _log_allowance(truth: Truth) -> float:
    """For the logarithm of a makespan. Each rounding is a share of the largest logarithm that it meets."""
    instance, makespan = truth.exact.instance, truth.makespan
    size = abs(float(makespan.log())) if makespan > 0 else 0.0
    if traits_of(instance).is_plain_makespan:
        return 1e-14 * (100 + size + abs(math.log(instance.basic_times.min())))
    if not truth.exact.problem.has_default_timing:
        return 1e-12 + 2e-15 * size
    times = [*truth.exact.basic_times, *truth.exact.release_dates, truth.exact.start]
    size += max((abs(math.log(time)) for time in times if time > 0), default=0.0)
    size += abs(instance.learning_index) * math.log(len(instance)) + 1
    return 1e-12 + 4.5e-16 * (len(instance) + 8) * size


def value_allowance(truth: Truth) -> Real:
    """The rounding that a stated value may carry, for any objective but the makespan."""
    exact, jobs = truth.exact, len(truth.order)
    size = abs(truth.value)
    if exact.objective.is_typed:  # it comes from balls, and is rounded once
        return 1e-15 * size
    if exact.objective.counts_jobs:
        return 1e-15 * math.log2(2 * jobs) * size
    if exact.objective.uses_due_dates:
        weight = 1 if exact.objective.is_maximum else sum(exact.weights)
        size = arb(size + weight * truth.makespan).min(_LOST_DIGITS * arb(truth.divisor(truth.value)))
    return jobs * (2.7e-15 + 1e-15 * abs(exact.instance.learning_index) * math.log(jobs)) * size


def _misstated_makespan(record: Mapping[str, Any], makespan: Real, allowance: float) -> list[str]:
    stated = _logarithm(record, "log_makespan")
    problems = _misfits(record, "makespan", makespan, allowance, "the sequence")
    if abs(_exp(stated) - makespan) > allowance * makespan:
        true = -math.inf if makespan == 0 else float(makespan.log())
        problems.insert(0, f"log_makespan is {stated!r}, but the sequence gives {true!r}.")
    return problems


def _misfits(record: Mapping[str, Any], key: str, time: Real, share: float, source: str) -> list[str]:
    """The problem, if there is one, with a figure that should be this time. It may underflow."""
    if record.get(key) is None:
        return [f"{key} is missing, though a double can hold it."] if time < 8e307 else []
    value = checked_figure(record[key], key)
    is_off = value < 0 or abs(time - value) > share * time + 2 * _LEAST_DOUBLE
    return [f"{key} is {value!r}, which does not fit {source}."] if is_off else []


def _misstated_gap(record: Mapping[str, Any], stated: Stated, truth: Truth) -> list[str]:
    gaps = _right_gaps(stated, truth)
    if "gap" in record and (record["gap"] is not None or gaps[0] < math.inf):  # JSON has no infinity
        gap, tolerance = (
            checked_figure(record["gap"], "gap"),
            1e-11 + 10 * _log_allowance(truth) * truth.exact.objective.is_lateness,
        )
        if not any(math.isclose(gap, each, rel_tol=tolerance, abs_tol=1e-15) for each in gaps):
            return [f"gap is {gap!r}, but the value and the bound give {gaps[0]!r}."]
        gaps = [gap]
    if record["status"] not in ["optimal" if gap <= OPTIMAL_GAP else "feasible" for gap in gaps]:
        return [f"status is {quote(record['status'])}, but the gap is {gaps[0]:.3g}."]
    return []


def _right_gaps(stated: Stated, truth: Truth) -> list[float]:
    """Several jobs may be latest. And up to release 0.3.0, the gap of a lateness went by the makespan."""
    if stated.bound >= stated.score:
        return [0.0]
    if stated.is_logarithm:
        return [-math.expm1(stated.bound - stated.score)]
    if stated.bound == -math.inf:
        return [math.inf, 1.0]  # the second is that of any bound under a value of 0
    times = (
        truth.time_scales(margin=2 * stated.allowance) + [truth.makespan] * truth.exact.objective.is_lateness
    )
    divisors = [larger(arb(abs(stated.score)), time) for time in times]
    return [float((arb(stated.score) - stated.bound) / each) if each > 0 else 1.0 for each in divisors]


def _best_neighbour(truth: Truth) -> Real:
    """The least value of the order itself and, where that is quick, of feasible ones a swap away."""
    exact, order, best = truth.exact, truth.order, truth.value
    if traits_of(exact.instance).is_plain_makespan:
        return _best_after_a_swap(exact, order, [arb(0), *truth.finishes])
    for first in range(len(order) - 1 if len(order) <= _SWAPPED_JOBS else 0):
        swapped = [*order[:first], order[first + 1], order[first], *order[first + 2 :]]
        with suppress(UndefinedDuration):
            value = arb(exact.value(swapped))
            if value.is_finite() and not value >= best and _is_feasible(exact, swapped):
                best = best.min(value)
    return best


def _is_feasible(exact: Exact, order: list[int]) -> bool:
    return not exact.problem.is_constrained or truth_of(exact.instance, order).is_feasible


def _best_after_a_swap(exact: Exact, order: list[int], starts: list[Real]) -> Real:
    """For the plain makespan, in O(n). The last of the `starts` is the makespan."""
    best, later_growth = starts[-1], arb(1)
    for position in range(len(order) - 1, 0, -1):
        swapped = exact.finish(
            exact.finish(starts[position - 1], order[position], position - 1), order[position - 1], position
        )
        best = best.min(starts[-1] + (swapped - starts[position + 1]) * later_growth)
        later_growth *= 1 + exact.rates[order[position]] * exact.effects[position]
    return best
