"""Lemma 11: lines under a job's *fee*, which is its typed cost and the tolls that it pays at its finish.

A table asks for a fee at millions of finishes, so the formula is enclosed once, on pieces of time.
"""

from typing import NamedTuple

import numpy as np

from celadon.model.formulas.intervals import Interval
from celadon.model.numbers.arrays import Floats
from celadon.model.problem.rising import RisingSum
from celadon.runtime.compiler import Matrix

_PIECES_PER_JOB, _MOST_CELLS = 200, 400_000


class Fees(NamedTuple):
    """Lines under what the jobs pay at their finishes. The last piece is flat, and has no end."""

    knots: Floats  # where the pieces begin. The first is 0
    values: Matrix  # by job and piece, from below: the fee where the piece begins
    slopes: Matrix  # and its least slope on the piece


def typed_fees(rising: RisingSum | None, finishes: Floats) -> Fees:
    """The fees without tolls. A good order's `finishes` show where the pieces should be short."""
    size, count = len(finishes), min(_PIECES_PER_JOB * len(finishes), _MOST_CELLS // len(finishes))
    guides = np.concatenate(([0.0], finishes, [1.5 * finishes[-1]]))
    knots = np.unique(np.interp(np.linspace(0, size + 1, count), np.arange(size + 2), guides))
    if rising is None:
        return Fees(knots, *np.zeros((2, size, len(knots))))
    knots = np.union1d(knots, np.geomspace(1e-6, 1, count // 10) * rising.latest)
    jobs = np.arange(size)[:, None]
    slopes = rising.slopes(jobs, Interval(knots[:-1], knots[1:])).low
    return Fees(knots, rising.costs(jobs, knots).low, np.pad(slopes, ((0, 0), (0, 1))))
