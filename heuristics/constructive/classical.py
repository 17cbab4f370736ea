"""The textbook rules. Each keeps ties in their order."""

import heapq

import numpy as np

from celadon.heuristics.constructive.rough_step import rough_step
from celadon.heuristics.constructive.sorting import ascending, by_ratio
from celadon.model.answer.times import time_error
from celadon.model.errors import InputError
from celadon.model.numbers.arrays import Floats, Indices, log_or_minus_infinity
from celadon.model.numbers.numerals import fraction_of
from celadon.model.problem.factors import log_growth, log_learning
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of


def _is_weighted(instance: Instance) -> bool:
    """Whether it holds weights, and its objective is not the sum that weighs every job alike."""
    objective = problem_of(instance).objective
    return instance.weights is not None and not (objective.sums_finishes and objective.is_positional)


def _per_weight(instance: Instance, numerators: Floats) -> Floats:
    """In logarithms."""
    assert instance.weights is not None
    with np.errstate(invalid="ignore"):
        log_ratios: Floats = log_or_minus_infinity(numerators) - log_or_minus_infinity(instance.weights)
    return log_ratios


def wspt(instance: Instance) -> Indices:
    """Ascending basic time over weight. Optimal for the weighted completion time with a = 0 and rates of 0.

    Examples
    --------
    >>> wspt(Instance(basic_times=[6, 2, 3], weights=[4, 1, 3], learning_index=0)).tolist()
    [2, 0, 1]
    """
    if not _is_weighted(instance):
        return ascending(instance, "basic_times")
    return by_ratio(instance, ("basic_times", "weights"), _per_weight(instance, instance.basic_times))


def weighted_rate_rule(instance: Instance) -> Indices:
    """Ascending ``rate / (weight * (1 + rate))``. Optimal for the weighted completion time when p = a = 0.

    Examples
    --------
    >>> jobs = Instance([1, 3, 0.5], p0=0, start=1, weights=[1, 5, 2], learning_index=0)
    >>> weighted_rate_rule(jobs).tolist()
    [1, 2, 0]
    """
    if not _is_weighted(instance):
        return ascending(instance, "rates")
    log_ratios = _per_weight(instance, instance.rates / (1 + instance.rates))
    return by_ratio(
        instance, ("rates", "weights"), log_ratios, lambda rate, weight: rate / (1 + rate) / weight
    )


def edd(instance: Instance) -> Indices:
    """Earliest due date first. Optimal for the maximum lateness with a = 0 and rates of 0.

    Examples
    --------
    >>> edd(Instance(basic_times=[6, 2, 3], due_dates=[9, 11, 4], learning_index=0)).tolist()
    [2, 0, 1]
    """
    if instance.due_dates is None:
        raise InputError(
            "This rule needs due dates. Give them, with an objective that uses them, such as max-lateness."
        )
    return ascending(instance, "due_dates")


def moore(instance: Instance) -> Indices:
    """Take the jobs by due date, and whenever one is tardy, put the longest so far at the end.

    Notes
    -----
    It gives the fewest tardy jobs with a = 0 and rates of 0, in O(n log n) (Moore, 1968). Otherwise the jobs
    are timed again after each removal, in O(n^2), and the longest is the one that takes longest where it
    stands.

    Examples
    --------
    >>> moore(Instance(basic_times=[6, 2, 3], due_dates=[6, 7, 8], learning_index=0)).tolist()
    [1, 2, 0]
    """
    by_due_date = edd(instance)
    removed = _removed_exactly if traits_of(instance).has_constant_times else _removed
    return by_due_date[np.argsort(np.isin(by_due_date, removed(instance, by_due_date)), kind="stable")]


def _removed_exactly(instance: Instance, by_due_date: Indices) -> list[int]:
    problem = problem_of(instance)
    times, due_dates = problem.basic_times.fractions(), problem.columns["due_dates"].fractions()
    finish, removed = fraction_of(instance.start), []
    longest_first: list[tuple[object, int]] = []
    for job in by_due_date.tolist():
        heapq.heappush(longest_first, (-times[job], job))
        finish += times[job]
        if finish > due_dates[job]:
            removed.append(heapq.heappop(longest_first)[1])
            finish -= times[removed[-1]]
    return removed


def _removed(instance: Instance, by_due_date: Indices) -> list[int]:
    first, after = rough_step(instance)
    due_dates, lenience = problem_of(instance).columns["due_dates"].typed(), 1 - time_error(instance)
    kept, removed, moments = by_due_date.tolist(), [], [first]
    while (position := len(moments) - 1) < len(kept):
        moments.append(after(moments[-1], kept[position], position))
        if moments[-1].finish * lenience > due_dates[kept[position]]:
            durations = [each.duration for each in moments[1:]]
            longest = durations.index(max(durations))
            removed.append(kept.pop(longest))
            del moments[longest + 1 :]
    return removed


def by_position_factor(instance: Instance) -> Indices:
    """Short jobs to the positions where a basic time counts most, as if every rate were the mean.

    With equal rates, the makespan and the total completion time are sums of a factor of each position times
    its basic time. That makes the assignment problem a matter of sorting.
    """
    effects = log_learning(instance)
    grown = np.cumsum(log_growth(float((instance.rates / len(instance)).sum()), effects))
    reach = (
        grown[-1]
        if problem_of(instance).objective.is_makespan
        else np.logaddexp.accumulate(grown[::-1])[::-1]
    )
    order = np.empty(len(instance), dtype=np.intp)
    order[np.argsort(grown - reach - effects, kind="stable")] = ascending(instance, "basic_times")
    return order


def ratio_rule(instance: Instance) -> Indices:
    """Ascending basic time over rate. Optimal without learning, a = 0 (Browne and Yechiali, 1990).

    Examples
    --------
    >>> ratio_rule(Instance([0.1, 0, 0.5], basic_times=[1, 1, 2], learning_index=0)).tolist()
    [2, 0, 1]
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        log_ratios = np.log(instance.basic_times) - np.log(instance.rates)
    return by_ratio(instance, ("basic_times", "rates"), log_ratios)


def shortest_first(instance: Instance) -> Indices:
    """Ascending basic time. Optimal when every rate is 0 and a <= 0 (Mosheiov, 2001).

    Examples
    --------
    >>> shortest_first(Instance([0, 0, 0], basic_times=[3, 1, 2], learning_rate=0.8)).tolist()
    [1, 2, 0]
    """
    return ascending(instance, "basic_times")
