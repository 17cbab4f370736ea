"""The tolls inside kernels: their values for the bounds, and the passes that tune them."""

from typing import NamedTuple

import numpy as np

from celadon.exact.bounded.tuning_kernel import LEAST_FLOW, Step, chance_of
from celadon.model.numbers.arrays import Floats, Indices
from celadon.runtime.compiler import Matrix, ShortMatrix, inlined, kernel


class Tariff(NamedTuple):
    """By job and time. Without tolls there are no times."""

    times: Floats
    paid: Matrix
    repaid: Matrix


class Crossings(NamedTuple):
    """A position's choices in the tuning. A time is an index into the tariff's, with a fraction."""

    untolled: Matrix  # by point and choice: its cost
    begins: Floats  # by point
    ends: ShortMatrix  # by point and choice


@inlined
def _piece_at(times: Floats, time: float) -> int:
    piece = 0
    while piece + 2 < len(times) and times[piece + 1] <= time:
        piece += 1
    return piece


@inlined
def toll_at(times: Floats, tolls: Floats, time: float) -> float:
    """The value of a toll, or of a sum of them, which is given at the tariff's times."""
    piece = _piece_at(times, time)
    share = min(max((time - times[piece]) / (times[piece + 1] - times[piece]), 0.0), 1.0)
    return float(tolls[piece] + share * (tolls[piece + 1] - tolls[piece]))


@inlined
def least_toll_slope(times: Floats, tolls: Floats, begin: float, end: float) -> float:
    """Its least slope between two times."""
    slope = np.inf if times[0] <= begin and end <= times[-1] else 0.0
    for piece in range(_piece_at(times, begin), _piece_at(times, max(begin, end)) + 1):
        slope = min(slope, (tolls[piece + 1] - tolls[piece]) / (times[piece + 1] - times[piece]))
    return float(slope)


@inlined
def _between(table: Matrix, job: int, place: float) -> float:
    piece = int(place)
    return float(table[job, piece] + (place - piece) * (table[job, piece + 1] - table[job, piece]))


@inlined
def _spread(table: Matrix, job: int, place: float, amount: float) -> None:
    piece = int(place)
    table[job, piece] += amount * (piece + 1 - place)
    table[job, piece + 1] += amount * (place - piece)


@kernel
def charge_tolls(crossings: Crossings, tariff: Tariff, jobs: Indices, cost: Matrix) -> None:
    """Set the cost of each choice from each point."""
    for point in range(len(cost)):
        for choice, job in enumerate(jobs):
            paid = _between(tariff.paid, job, crossings.ends[point, choice])
            repaid = _between(tariff.repaid, job, crossings.begins[point])
            cost[point, choice] = crossings.untolled[point, choice] + paid - repaid


@kernel
def count_traffic(crossings: Crossings, step: Step, flows: Floats, traffic: Tariff) -> None:
    """Add how often the runs pay each entry of the tariff, and are repaid it. `flows` are by spot."""
    for spot in range(2 * len(step.choices.cost)):
        if flows[spot] < LEAST_FLOW:
            continue
        for choice, job in enumerate(step.choices.jobs):
            flow = flows[spot] * chance_of(step, spot, choice)
            if flow > 0:
                _spread(traffic.paid, job, crossings.ends[spot >> 1, choice], flow)
                _spread(traffic.repaid, job, crossings.begins[spot >> 1], flow)
