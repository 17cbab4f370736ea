"""The compiled parts of the assignment solver. Bounds trust only its word that no order is allowed."""

from typing import NamedTuple

import numpy as np

from celadon.model.numbers.arrays import Floats, Indices
from celadon.runtime.compiler import Matrix, inlined, kernel

INFEASIBLE = UNASSIGNED = -1
_CELLS_PER_CALL = 30_000_000


@kernel
def guess_duals(costs: Matrix, ascending: Indices, taken: Floats, duals: Floats) -> None:
    """Job duals for a common basic time, where a cost depends smoothly on the rate.

    From the largest rate down, each job takes the free position where stepping to the next rate
    saves least. That saving is the slope of the duals. `taken` is 0 for a free position, else infinite.
    """
    size = len(ascending)
    taken[0], duals[ascending[size - 1]] = np.inf, 0.0
    held = 0
    for rank in range(size - 2, -1, -1):
        larger, job = ascending[rank + 1], ascending[rank]
        other = rank - 1  # the next smaller rate, which tells positions apart even for twins
        while other >= 0 and costs[size - 1, ascending[other]] == costs[size - 1, job]:
            other -= 1
        upper, lower = (job, ascending[other]) if other >= 0 else (ascending[size - 1], job)
        least, place = np.inf, 0
        for position in range(size):
            saving = costs[position, upper] - costs[position, lower] + taken[position]
            if saving < least:
                least, place = saving, position
        taken[place] = np.inf
        steps = costs[held, larger] - costs[held, job] + costs[place, larger] - costs[place, job]
        duals[job], held = duals[larger] - steps / 2, place


class Matching(NamedTuple):
    """A partial assignment that is cheapest under its duals."""

    job_at: Indices  # by position
    position_of: Indices  # by job
    duals: Floats  # by job


class Paths(NamedTuple):
    """Scratch space for shortest paths of reduced costs, by job."""

    distance: Floats
    open_dual: Floats  # the job's dual, or minus infinity once it is settled, which puts it out of reach
    came_from: Indices  # a position


@inlined
def _nearest_job(
    costs: Floats, position: int, base: float, matching: Matching, paths: Paths
) -> tuple[int, float]:
    """Shorten the paths through a position. Returns the nearest open job, free if one ties, and how far."""
    nearest, reached = 0, np.inf
    for job in range(len(costs)):
        distance = base + (costs[job] - paths.open_dual[job])
        if distance < paths.distance[job]:
            paths.distance[job], paths.came_from[job] = distance, position
        distance = paths.distance[job]
        if distance <= reached and (distance < reached or matching.position_of[job] == UNASSIGNED):
            nearest, reached = job, distance
    return nearest, reached


@kernel
def augment(costs: Matrix, begin: int, matching: Matching, paths: Paths) -> int:
    """Give each empty position from `begin` on a job, along a shortest path of reduced costs.

    Returns the position at which to go on, which is n at the end; or INFEASIBLE.
    """
    job_at, position_of, duals = matching
    size, visited = len(duals), 0
    for empty in range(begin, size):
        if job_at[empty] != UNASSIGNED:
            continue
        if visited > _CELLS_PER_CALL:
            return empty
        for job in range(size):
            paths.distance[job], paths.open_dual[job] = np.inf, duals[job]
        position, base, reached, nearest = empty, 0.0, 0.0, 0
        while position != UNASSIGNED:
            visited += size
            nearest, reached = _nearest_job(costs[position], position, base, matching, paths)
            if reached == np.inf:
                return INFEASIBLE
            paths.distance[nearest], paths.open_dual[nearest] = np.inf, -np.inf
            position = position_of[nearest]
            if position != UNASSIGNED:
                base = reached - (costs[position, nearest] - duals[nearest])
            duals[nearest] += reached
        for job in range(size):
            if paths.open_dual[job] == -np.inf:  # its dual falls by how much nearer it was than the last
                duals[job] -= reached
        while nearest != UNASSIGNED:
            position = position_of[nearest] = paths.came_from[nearest]
            nearest, job_at[position] = job_at[position], nearest
    return size
