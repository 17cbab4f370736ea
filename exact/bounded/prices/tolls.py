"""Tolls, by which the look-ahead sees the user's precedences.

A precedence has a *toll*: any function of time that never falls. Its first job pays the toll at its finish,
and its second job is repaid the toll of the time at which the machine is free for it. So no order that obeys
the precedence pays more than it is repaid, but a run that disobeys it does.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from celadon.exact.bounded.prices.toll_kernel import Tariff
from celadon.model.numbers.arrays import Cells, Floats, Indices

_PIECES = 10  # more were no better at 40 jobs
_NARROWEST = 0.99  # a piece begins before this share of its end, or its slope would magnify rounding
_SHORTEST = 1e-100  # far shorter times count as 0 in the search, and a job may then end before it starts


@dataclass(frozen=True)
class Tolls:
    """Each is 0 up to the first time, straight between two times, and flat after the last."""

    pairs: Indices  # a row of two jobs for each precedence
    times: Floats
    slopes: Floats  # by pair and piece; 0 or more
    size: int  # the number of jobs

    @classmethod
    def free(cls, required: Cells, start: float, finishes: Floats) -> Self:
        """No toll yet, for each precedence that no others imply. `finishes` are a good order's."""
        size = len(required)
        times = np.append(start, finishes)[np.linspace(0, size, _PIECES + 1).round().astype(np.intp)]
        times = times[np.append(True, times[:-1] < _NARROWEST * times[1:])]
        if len(times) < 2 or times[1] < _SHORTEST or not required.any():
            return cls(np.empty((0, 2), dtype=np.intp), np.empty(0), np.empty((0, 0)), size)
        links = required.astype(np.float32)
        pairs = np.argwhere(required & (links @ links == 0))
        return cls(pairs, times, np.zeros((len(pairs), len(times) - 1)), size)

    @cached_property
    def tariff(self) -> Tariff:
        """By job: the sums of the tolls that it pays, and that it is repaid."""
        totals = np.zeros((2, self.size, len(self.times)))
        for end, jobs in enumerate(self.pairs.T):
            np.add.at(totals[end, :, 1:], jobs, self.slopes * np.diff(self.times))
        return Tariff(self.times, *totals.cumsum(axis=2))

    @property
    def magnitude(self) -> float:
        """No sum of tolls is larger, nor moves by more than this times a time's relative error."""
        return float((self.slopes @ self.times[1:]).sum())

    def to_dict(self) -> dict[str, Any]:
        """As a certificate states them."""
        used = self.slopes.any(axis=1)
        slopes = [[float(f"{slope:.7g}") for slope in row] for row in self.slopes[used].tolist()]
        return {"pairs": self.pairs[used].tolist(), "times": self.times.tolist(), "slopes": slopes}
