"""Lemma 10: tolls on the precedences, from a hint. Any that never fall are valid."""

from itertools import pairwise

import numpy as np

from celadon.model.numbers.arrays import Cells, Floats, Indices
from celadon.verify.results.fees import Fees
from celadon.verify.results.hints import TollHint
from celadon.verify.results.problem import RoundedProblem
from celadon.verify.results.rounding import around_sum, at_least_0, up

_LARGEST = 1e280
_TINY = 1e-280  # stands for what a time can lose by underflow


class Tolls:
    """The first job of a pair pays at its finish. The second is repaid when the machine is free for it."""

    def __init__(self, problem: RoundedProblem, hint: TollHint) -> None:
        self.times, (first, second) = hint.times, hint.pairs.T
        slopes = hint.slopes.clip(0, _LARGEST / (1 + self.times[-1]) / (1 + hint.slopes.size))
        # Only stated pairs: a problem with those has one unit of time, which the tolls need.
        slopes *= problem.required[first, second][:, None]
        # Whole multiples of one power of 2 for each piece, so that every sum over jobs is exact.
        units = np.ldexp(1.0, np.frexp(slopes.sum(axis=0) + 1e-280)[1] - 50)
        slopes = np.floor(slopes / units) * units
        self.paying, self.repaying = np.zeros((2, problem.size, len(units)))  # slopes, by job and piece
        np.add.at(self.paying, first, slopes)
        np.add.at(self.repaying, second, slopes)
        # Under a law that is rounded down, a job of no length may end before it starts, by a few roundings.
        self.allowance = float(up(problem.size * 2.0**-47 * (slopes @ (self.times[1:] + _TINY)).sum()))

    def _values(self, slopes: Floats, times: Floats) -> tuple[Floats, Floats]:
        """From below and from above. The last axis of `slopes` is by piece."""
        total = np.zeros(())
        for piece, (begin, end) in enumerate(pairwise(self.times)):
            total = total + slopes[..., piece] * (times.clip(begin, end) - begin)
        return around_sum(total, len(self.times) + 2)

    def repaid(self, jobs: Indices, free: Floats) -> Floats:
        """From above, by job and time."""
        return self._values(self.repaying[jobs, None], free)[1]

    def added_to(self, fees: Fees) -> Fees:
        """The fees, with what each job pays."""
        paid = self._values(self.paying[:, None], fees.knots)[0]
        begins, ends = fees.knots, np.append(fees.knots[1:], np.inf)
        least = np.where((begins < self.times[0]) | (ends > self.times[-1]), 0.0, np.inf)
        for piece, (begin, end) in enumerate(pairwise(self.times)):
            meets = (begins < end) & (ends > begin)
            least = np.where(meets, np.minimum(least, self.paying[:, piece, None]), least)
        return Fees(fees.knots, at_least_0(fees.values + paid), at_least_0(fees.slopes + least))

    def still_owed(self, remaining: Cells, rows: Indices, jobs: Indices, finishes: Floats) -> Floats:
        """From below: the tolls of the pairs of which only the first job is done, after each row's job."""
        net = self.repaying - self.paying
        return self._values((remaining @ net)[rows] - net[jobs], finishes)[0]
