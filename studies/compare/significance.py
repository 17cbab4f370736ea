"""Which heuristic is better: paired tests and least means, which neither rounding nor a unit can sway."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from celadon.model.answer.result import OPTIMAL_GAP
from celadon.model.numbers.arrays import Floats

LEVEL = 0.05

_ROUNDING = 0.01 * OPTIMAL_GAP  # of the values: differences that are closer than this share a rank
_MOST_COUNTED = 13  # up to here SciPy counts all signs too, but takes seconds for it if there are ties


class Errors(NamedTuple):
    """The heuristics' errors, with what it takes to compare them.

    `excess` is by heuristic and instance, and NaN for a failure. The others are by instance.
    """

    excess: Floats
    optima: Floats  # their size in the unit of the error, which is 1 for a relative error
    units: NDArray[np.str_]  # "" for a relative error, and the objective for a difference

    def on(self, chosen: NDArray[np.bool_]) -> "Errors":
        """Those on the instances that a mask chooses."""
        return Errors(self.excess[:, chosen], self.optima[chosen], self.units[chosen])


@dataclass(frozen=True)
class PairedTest:
    """Wilcoxon's two-sided signed-rank test, on the instances that both heuristics answered.

    `wins` counts those on which the first has the smaller error. Values that agree to a relative 1e-9 are
    ties, and are left out of the test. `adjusted_p_value` is by Holm's method, over all the pairs that were
    tested together.
    """

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    p_value: float
    adjusted_p_value: float
    better: str | None  # by its ranks, if the adjusted p-value is below 0.05


def paired_tests(names: Sequence[str], errors: Errors) -> list[PairedTest]:
    """Test each pair of heuristics, and correct the p-values for the number of pairs."""
    tests = []
    for (first, own), (second, other) in combinations(zip(names, errors.excess, strict=True), 2):
        differences, values = own - other, errors.optima + np.maximum(own, other)
        apart = np.abs(differences) > OPTIMAL_GAP * values
        ranks = _signed_ranks(differences[apart], values[apart], errors.units[apart])
        wins, losses = int((ranks < 0).sum()), int((ranks > 0).sum())
        ties = int((~np.isnan(differences)).sum()) - wins - losses
        leader = first if ranks.sum() < 0 else second
        tests.append(PairedTest(first, second, wins, ties, losses, _p_value(ranks), 1.0, leader))
    adjusted = 0.0
    for rank, index in enumerate(sorted(range(len(tests)), key=lambda index: tests[index].p_value)):
        adjusted = min(max(adjusted, (len(tests) - rank) * tests[index].p_value), 1.0)
        better = tests[index].better if adjusted < LEVEL else None
        tests[index] = replace(tests[index], adjusted_p_value=adjusted, better=better)
    return tests


def _signed_ranks(differences: Floats, values: Floats, units: NDArray[np.str_]) -> Floats:
    """Rank each unit's differences on their own, and merge the rankings by percentile.

    The ranks do not depend on the signs, so the test stays valid. With one unit they are Wilcoxon's own.
    """
    from scipy.stats import rankdata

    percentiles = np.zeros(len(differences))
    for unit in np.unique(units):
        own = units == unit
        levels = _levels(np.abs(differences[own]), _ROUNDING * values[own])
        percentiles[own] = (rankdata(levels) - 0.5) / len(levels)
    ranks: Floats = np.sign(differences) * rankdata(percentiles)
    return ranks


def _levels(sizes: Floats, margins: Floats) -> NDArray[np.intp]:
    """Whole numbers that rise with the sizes, and are equal for neighbours within the margin of either."""
    order = np.argsort(sizes)
    rises = np.diff(sizes[order]) > np.maximum(margins[order][1:], margins[order][:-1])
    levels = np.zeros(len(sizes), dtype=np.intp)
    levels[order[1:]] = np.cumsum(rises)
    return levels


def _p_value(ranks: Floats) -> float:
    from scipy.stats import wilcoxon

    if len(ranks) > _MOST_COUNTED:
        return float(wilcoxon(ranks).pvalue)
    sums = np.array(list(product((1, -1), repeat=len(ranks)))) @ ranks
    return float(np.mean(np.abs(sums) >= abs(ranks.sum())))


def instances_needed(heuristics: int) -> int:
    """The fewest instances on which any of so many heuristics can be found better than another.

    Winning all of n instances gives p = 2 / 2**n, which Holm's method multiplies by the number of pairs.
    """
    pairs = max(math.comb(heuristics, 2), 1)
    return math.floor(math.log2(2 * pairs / LEVEL)) + 1


def have_least_mean(errors: Errors) -> NDArray[np.bool_]:
    """By heuristic: whether no other has a smaller mean error. None has, if the errors differ in their unit.

    It is judged on the instances that all answered, so that a failure flatters nobody.
    """
    answered = ~np.isnan(errors.excess)
    shared = errors.on(np.logical_and.reduce(answered[answered.any(axis=1)]))
    if len(answered) < 2 or not answered.any() or len(set(shared.units)) != 1:
        return np.zeros(len(answered), dtype=np.bool_)
    means = shared.excess.mean(axis=1)
    least = np.nanmin(means)
    are_least: NDArray[np.bool_] = means <= least + OPTIMAL_GAP * (least + shared.optima.mean())
    return are_least
