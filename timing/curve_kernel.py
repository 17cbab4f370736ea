"""A typed cost inside a kernel: for each job, a *curve* of straight pieces that lies under its cost."""

from typing import NamedTuple

import numpy as np

from celadon.model.numbers.arrays import Floats, Indices
from celadon.runtime.compiler import inlined, kernel


class Curves(NamedTuple):
    """No curve ever falls. Each is flat before its first knot, and from its last one on."""

    first: Indices  # by job, and one more: where its pieces begin in the other arrays
    knots: Floats  # by piece: the time at which it begins
    values: Floats
    slopes: Floats


NO_CURVES = Curves(np.empty(0, dtype=np.intp), *np.empty((3, 0)))


@inlined
def _piece_at(curves: Curves, job: int, time: float) -> int:
    piece = curves.first[job]
    count = curves.first[job + 1] - piece
    while count > 1:
        half = count >> 1
        piece, count = piece + half * (curves.knots[piece + half] <= time), count - half
    return int(piece)


@inlined
def piece_from(curves: Curves, job: int, piece: int, time: float) -> int:
    """The job's piece that holds a time, given one of its pieces that is no later."""
    while piece + 1 < curves.first[job + 1] and curves.knots[piece + 1] <= time:
        piece += 1
    return piece


@inlined
def cost_in(curves: Curves, piece: int, finish: float) -> float:
    """The cost of a finish that lies in this piece. Not even rounding takes it above the next piece."""
    if curves.slopes[piece] == 0:
        return float(curves.values[piece])
    rise = curves.slopes[piece] * max(finish - curves.knots[piece], 0.0)
    return float(min(curves.values[piece] + rise, curves.values[piece + 1]))


@inlined
def cost_on(curves: Curves, job: int, finish: float) -> float:
    """What a job costs if it ends then."""
    return cost_in(curves, _piece_at(curves, job, finish), finish)


@inlined
def least_slope(curves: Curves, piece: int, begin: float, end: float) -> float:
    """The least slope from a finish in this piece to a later one. Between pieces a curve only jumps up."""
    slope = curves.slopes[piece] * (curves.knots[piece] <= begin)
    while slope > 0 and curves.knots[piece + 1] < end:
        piece += 1
        slope = min(slope, curves.slopes[piece])
    return float(slope)


@kernel
def look_up(curves: Curves, jobs: Indices, finishes: Floats, costs: Floats) -> None:
    """Set the cost of each job at its finish."""
    for entry in range(len(jobs)):
        costs[entry] = cost_on(curves, jobs[entry], finishes[entry])
