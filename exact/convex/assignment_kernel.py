"""The compiled parts of the assignment solver. Bounds trust only its word that no order is allowed."""

import numpy as np

from celadon.model.fields import Floats, Indices
from celadon.runtime.compiler import kernel

INFEASIBLE = -1
_CELLS_PER_CALL = 30_000_000


@kernel("void(f8[:, ::1], intp[::1], f8[::1], f8[::1])")
def guess_duals(costs: Floats, ascending: Indices, taken: Floats, duals: Floats) -> None:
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


@kernel("intp(f8[:, ::1], intp, f8[::1], intp[::1], intp[::1], f8[::1], f8[::1], intp[::1])")
def augment(
    costs: Floats,
    begin: int,
    duals: Floats,
    job_at: Indices,
    position_of: Indices,
    distances: Floats,
    open_duals: Floats,
    came_from: Indices,
) -> int:
    """Give each empty position from `begin` on a job, along a shortest path of reduced costs.

    Returns the position at which to go on, which is n at the end. -1 marks what is unassigned.
    """
    size, visited = len(duals), 0
    for empty in range(begin, size):
        if job_at[empty] >= 0:
            continue
        if visited > _CELLS_PER_CALL:
            return empty
        for job in range(size):
            distances[job], open_duals[job] = np.inf, duals[job]
        position, base, reached, nearest = empty, 0.0, 0.0, 0
        while position >= 0:
            visited += size
            reached = np.inf
            for job in range(size):
                distance = base + (costs[position, job] - open_duals[job])
                if distance < distances[job]:
                    distances[job], came_from[job] = distance, position
                if distances[job] <= reached and (distances[job] < reached or position_of[job] < 0):
                    reached, nearest = distances[job], job
            if reached == np.inf:
                return INFEASIBLE
            # A settled job is out of reach from now on. Its dual is finished below.
            position, distances[nearest], open_duals[nearest] = position_of[nearest], np.inf, -np.inf
            if position >= 0:
                base = reached - (costs[position, nearest] - duals[nearest])
            duals[nearest] += reached
        for job in range(size):
            if open_duals[job] == -np.inf:
                duals[job] -= reached
        while nearest >= 0:
            position = position_of[nearest] = came_from[nearest]
            nearest, job_at[position] = job_at[position], nearest
    return size
