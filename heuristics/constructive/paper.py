"""The paper's rules. Each returns indices into the rates, and keeps ties in their order."""

import math

import numpy as np

from celadon.heuristics.constructive.beta import largest_and_rest, largest_beta
from celadon.model.errors import InputError, quote
from celadon.model.numbers.arrays import Floats, Indices, log_or_minus_infinity
from celadon.model.numbers.numerals import checked_number
from celadon.model.problem.factors import log_growth, log_learning
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of


def lgr(instance: Instance) -> Indices:
    """Largest growth rate first. Optimal in GL2 (Theorem 3), and unbounded in general (Theorem 1).

    Examples
    --------
    >>> lgr(Instance([0.42, 0.15, 0.9], learning_rate=0.8)).tolist()
    [2, 0, 1]
    """
    return np.argsort(-problem_of(instance).rates.sort_keys, kind="stable")


def agl1(instance: Instance) -> Indices:
    """The largest rate first, then the others ascending. Optimal in GL1 (Theorem 2).

    Examples
    --------
    >>> agl1(Instance([0.42, 0.15, 0.9], learning_rate=0.5)).tolist()
    [2, 1, 0]
    """
    largest, rest = largest_and_rest(instance)
    return np.concatenate(([largest], rest))


def agl3(instance: Instance, beta: float | None = None) -> Indices:
    """The largest rate first, then the best candidate for position 2, then the others ascending.

    Parameters
    ----------
    beta
        With jobs 2..n in ascending order, the candidates are jobs 3 to i1 - 1, where i1 is the least i
        with ``i**-a >= 2**-a + 1 + 1/beta``. The default is the largest beta that puts the instance in
        GL3. Outside GL3, the default is to try every job.

    Notes
    -----
    Theorem 4 claims that this is optimal in GL3, but it is false as printed. After the sort, all the
    candidates together cost O(n).

    Examples
    --------
    >>> agl3(Instance([30, 0.01, 5, 6, 20], learning_index=-0.7)).tolist()
    [0, 4, 1, 2, 3]
    """
    if beta is not None:
        beta = _checked_beta(beta)
    order = agl1(instance)
    if len(order) < 3:
        return order
    if beta is None and traits_of(instance).is_papers_problem:
        beta = largest_beta(instance.rates[order[1:]], instance.learning_index)
    # Indices into `order` count from 0, so the paper's job k is at k - 1.
    first, end = (1, len(order)) if beta is None else (2, last_candidate(instance, beta))
    chosen = first + int(_log_makespans_by_second_job(instance, order)[first - 1 : end - 1].argmin())
    order[1 : chosen + 1] = np.roll(order[1 : chosen + 1], 1)
    return order


def _checked_beta(beta: object) -> float:
    remedy = "Give a number above 0."
    if (number := checked_number(beta, "beta", remedy)) <= 0:
        raise InputError(f"beta is {quote(beta)}. {remedy}")
    return number


def last_candidate(instance: Instance, beta: float) -> int:
    """AGL3's i1 - 1, kept between 3 and n. It goes by logarithms, as i1 can be astronomically large."""
    exponent = -instance.learning_index
    log_threshold = math.log(2**exponent + 1 + 1 / beta)
    if exponent * math.log(len(instance)) < log_threshold:
        return len(instance)
    return min(max(math.ceil(math.exp(log_threshold / exponent)) - 1, 3), len(instance))


def _log_makespans_by_second_job(instance: Instance, order: Indices) -> Floats:
    """For k = 1..n-1, the log makespan when order[k] moves up to position 2, less a common constant.

    Jobs before the moved one shift a position later, and the others stay. The constant is the growth
    of positions 3..n when nothing moves; leaving it out keeps the logarithms small and precise.
    """
    effects = log_learning(instance)
    rates, log_times = instance.rates[order], log_or_minus_infinity(instance.basic_times[order])
    staying, shifted = log_growth(rates[2:], effects[2:]), log_growth(rates[1:-1], effects[2:])
    second = np.logaddexp(log_times[0] + log_growth(rates[1:], effects[1]), log_times[1:] + effects[1])
    shifted_work = np.logaddexp.accumulate(log_times[1:-1] + effects[2:] - np.cumsum(shifted))
    later_work = np.logaddexp.accumulate((log_times[2:] + effects[2:] - np.cumsum(staying))[::-1])[::-1]
    second[1:] = np.logaddexp(second[1:], shifted_work) + np.cumsum(shifted - staying)
    second[:-1] = np.logaddexp(second[:-1], later_work)
    return np.asarray(second)
