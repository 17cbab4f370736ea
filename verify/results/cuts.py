"""Lemma 5, for the makespan from time 0: a cut bounds every order, each cell, and each partial order."""

import numpy as np
from flint import arb
from numpy.typing import NDArray

from celadon.model.numbers.arrays import Cells, Floats, Indices
from celadon.model.numbers.balls import PRECISIONS, precision
from celadon.verify.results.hints import Cut
from celadon.verify.results.problem import RoundedProblem
from celadon.verify.results.region import Region
from celadon.verify.results.rounding import (
    LOG_2,
    above,
    around_sum,
    at_least_0,
    below,
    down,
    log_below,
    sum_below,
    up,
)

_UNIT = 2**52


def takes_cut(problem: RoundedProblem, cut: Cut) -> bool:
    """Whether Lemma 5 applies to this problem and these shares."""
    return problem.is_plain and min(problem.factors.min(), problem.works.min(), cut.shares.max()) > 0


class ConvexBound:
    """For the orders of a region, of which `narrowed` holds all that are below its cutoff."""

    def __init__(self, region: Region, cut: Cut) -> None:
        self.problem = problem = region.problem
        # Whole multiples of 2**-52 that add up to 1, so that their running sums are exact.
        sizes = cut.shares.clip(min=0) / cut.shares.max()
        counts = np.floor(sizes / sizes.sum() * _UNIT)
        counts[counts.argmax()] += _UNIT - counts.sum()
        shares, self.duals = counts / _UNIT, cut.duals - cut.duals.min()
        self.earlier = np.append(0.0, shares.cumsum())  # by the number of jobs done
        log_factors, log_works = problem.log_lines
        costs = down(down(self.earlier[:-1, None] * log_factors) + down(shares[:, None] * log_works))
        costs = np.where(region.allowed, down(costs - self.duals), np.inf)
        least = costs.min(axis=1)
        with precision(PRECISIONS[0]):
            self.entropies = [
                below(-arb(share) * arb(share or 1).log()) for share in (*shares, *self.earlier)
            ]
            self.log_cutoff = above((arb(region.cutoff) * arb(2) ** int(problem.exponents[-1])).log())
        self.by_position = down(least + self.entropies[: problem.size])
        gap = up(self.log_cutoff - sum_below(np.append(self.by_position, self.duals)))
        reduced = np.where(region.allowed, at_least_0(costs - least[:, None]), np.inf)
        self.narrowed = region.within(~(reduced >= gap))
        self.least_later = np.minimum.accumulate(reduced[::-1])[::-1].clip(max=max(gap, 0.0))

    def rules_out(
        self, length: int, remaining: Cells, rows: Indices, jobs: Indices, times: Floats
    ) -> NDArray[np.bool_]:
        """Whether each partial order is sure to reach the cutoff.

        Each order of that length adds a job to a row of `remaining`, and ends at its time or later.
        """
        size = self.problem.size
        if length == size:
            return np.zeros(len(rows), dtype=np.bool_)
        owed = at_least_0(self.duals + self.least_later[length])
        later = down(around_sum(remaining @ owed, size).low[rows] - owed[jobs])
        log_unit = down(int(self.problem.exponents[length]) * LOG_2.low)
        own = down(self.earlier[length] * down(log_below(times) + log_unit))
        constant = sum_below(np.append(self.by_position[length:], self.entropies[size + length]))
        is_out: NDArray[np.bool_] = down(down(own + later) + constant) >= self.log_cutoff
        return is_out
