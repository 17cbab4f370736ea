"""Fitting curves under rising costs. A piece starts at the cost's least value there, and has its least slope.

That needs no convexity. Where a cost is smooth the loss is of second order in a piece's width, and a corner
or a jump is closed in by ever shorter pieces. Cutting a piece never lowers a curve.
"""

from typing import NamedTuple

import numpy as np

from celadon.model.formulas.intervals import Interval
from celadon.model.numbers.arrays import EPSILON, Floats, Indices, rows_of
from celadon.model.problem.rising import RisingSum
from celadon.runtime.run import Run
from celadon.timing.curve_kernel import Curves

_MOST_PIECES, _MOST_PARTS = 400_000, 16
_SHORTEST = 1e-12  # a piece's width, as a share of its time
_STEEPEST = 1e280


class Need(NamedTuple):
    """Where the curves should be close to the costs. It affects speed alone."""

    finishes: Interval  # by job
    most_cost: float
    tolerance: float


class _Pieces(NamedTuple):
    job: Indices
    begin: Floats
    end: Floats
    value: Floats
    slope: Floats


def coarsest(rising: RisingSum) -> Curves:
    """One piece for all of a job's finishes, and the flat one after it."""
    jobs, latest = np.arange(len(rising.earliest)), np.full(len(rising.earliest), rising.latest)
    begins = np.append(np.minimum(rising.earliest, latest), latest)
    flat = _Pieces(np.tile(jobs, 2), begins, np.tile(latest, 2), *np.zeros((2, len(begins))))
    return _joined([_fitted(rising, flat, flat.begin, flat.end)])


def pinned(rising: RisingSum, curves: Curves, finishes: Floats) -> Curves:
    """The curves with a knot at each job's finish, so that they lose only rounding there."""
    pieces = _pieces_of(curves)
    times = finishes[pieces.job]
    is_cut = (pieces.begin < times) & (times < pieces.end)
    cut, times = rows_of(pieces, is_cut), times[is_cut]
    halves = _fitted(rising, cut, cut.begin, times), _fitted(rising, cut, times, cut.end)
    return _joined([rows_of(pieces, ~is_cut), *halves])


def tightened(run: Run, rising: RisingSum, curves: Curves, need: Need) -> Curves:
    """The curves with each piece cut until it meets the need, or there are too many."""
    pieces, done, count = _pieces_of(curves), list[_Pieces](), len(curves.knots)
    at_ends = np.append(pieces.value[1:], 0.0)
    while True:
        run.check("fitting the costs")
        parts = _parts_for(pieces, at_ends, need)
        count += int((parts - 1).sum())
        if count > _MOST_PIECES or parts.max() == 1:
            return _joined([*done, pieces])
        done.append(rows_of(pieces, parts == 1))
        pieces = _cut(rising, rows_of(pieces, parts > 1), parts[parts > 1])
        at_ends = rising.costs(pieces.job, pieces.end).low


def _parts_for(pieces: _Pieces, at_ends: Floats, need: Need) -> Indices:
    """A piece is furthest below the cost at its end."""
    widths, (soonest, latest) = pieces.end - pieces.begin, need.finishes
    matters = (pieces.end >= soonest[pieces.job]) & (pieces.begin <= latest[pieces.job])
    matters &= (pieces.value < need.most_cost) & (widths > _SHORTEST * pieces.end + 1e-300)
    losses = (at_ends - pieces.value - pieces.slope * widths).clip(0, _MOST_PARTS**2 * need.tolerance)
    return np.where(matters, np.ceil(np.sqrt(losses / need.tolerance)), 1).clip(min=1).astype(np.intp)


def _cut(rising: RisingSum, pieces: _Pieces, parts: Indices) -> _Pieces:
    parents, lasts = rows_of(pieces, np.repeat(np.arange(len(parts)), parts)), parts.cumsum() - 1
    shares = (np.arange(parts.sum()) - np.repeat(lasts + 1 - parts, parts)) / np.repeat(parts, parts)
    begins = parents.begin + shares * (parents.end - parents.begin)
    ends = np.roll(begins, -1)
    ends[lasts] = pieces.end
    return _fitted(rising, parents, begins, ends)


def _fitted(rising: RisingSum, parents: _Pieces, begins: Floats, ends: Floats) -> _Pieces:
    """A part of each parent. It is no lower than the parent, however wide the intervals are."""
    inherited = (parents.value + parents.slope * (begins - parents.begin)) * (1 - 2 * EPSILON)
    values = np.maximum(rising.costs(parents.job, begins).low, np.maximum(inherited, parents.value))
    slopes = rising.slopes(parents.job, Interval(begins, ends)).low.clip(parents.slope, _STEEPEST)
    return _Pieces(parents.job, begins, ends, values, slopes)


def _pieces_of(curves: Curves) -> _Pieces:
    jobs = np.repeat(np.arange(len(curves.first) - 1), np.diff(curves.first))
    ends, lasts = np.roll(curves.knots, -1), curves.first[1:] - 1
    ends[lasts] = curves.knots[lasts]
    return _Pieces(jobs, curves.knots, ends, curves.values, curves.slopes)


def _joined(parts: list[_Pieces]) -> Curves:
    """A cost never falls, so a value may be raised to an earlier one. No piece ends above the next."""
    pieces = _Pieces._make(map(np.concatenate, zip(*parts, strict=True)))
    pieces = rows_of(pieces, np.lexsort((pieces.begin, pieces.job)))
    first = np.append(0, np.bincount(pieces.job).cumsum())
    values = np.concatenate([np.maximum.accumulate(each) for each in np.split(pieces.value, first[1:-1])])
    widths = pieces.end - pieces.begin
    with np.errstate(all="ignore"):
        slopes = np.where(widths > 0, np.minimum(pieces.slope, (np.roll(values, -1) - values) / widths), 0.0)
    return Curves(first, pieces.begin, values, slopes)
