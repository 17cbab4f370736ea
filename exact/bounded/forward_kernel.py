"""The compiled step of the forward search: from the states of one position to those of the next.

A state is a set of jobs (a row of 64-bit words) with three numbers: the log time at which it ends,
the log time before its last job, and the sum of the duals of the jobs that remain.

Why dropping is safe. Fix one optimal order that has twins in index order and lies in the allowed
cells. Each of its prefixes ends as early as its set can, or the order would not be optimal. So it is
enough to keep, for each of those sets, one state that is as early up to rounding. Each step below
either spares that state, or accounts for it in the bound that the search returns.
"""

import math

import numpy as np
from numpy.typing import NDArray

from celadon.model.fields import Floats, Indices
from celadon.runtime.compiler import kernel

Words = NDArray[np.int64]

TIME, EARLIER, DUALS, BOUND = range(4)  # the columns of a state's numbers
PARENT, JOB, KEY = range(3)  # the columns of its links
_STEPS_PER_CALL = 3_000_000


@kernel("f8(f8, f8)")
def _add_logs(left: float, right: float) -> float:
    return max(left, right) + math.log1p(math.exp(-abs(left - right)))


@kernel("f8(f8, f8[::1], f8[::1])")
def _chord(ratio: float, grid: Floats, values: Floats) -> float:
    """The look-ahead between its grid points, and 0 outside them."""
    low, high = 0, len(grid) - 1
    if high < 0 or not grid[low] <= ratio < grid[high]:
        return 0.0
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if grid[middle] <= ratio else (low, middle)
    return float(values[low] + (values[high] - values[low]) * (ratio - grid[low]) / (grid[high] - grid[low]))


@kernel(
    "UniTuple(intp, 2)(intp, intp, i8[:, ::1], f8[:, ::1], i8[:, ::1], f8[:, ::1], i8[:, ::1], intp[::1], "
    "intp,"
    " intp[::1], intp[::1], intp[::1], i8[::1], f8[:, ::1], f8[::1], f8[::1], f8[::1], f8[::1], f8[::1],"
    " f8[::1], f8[::1], UniTuple(f8, 8))"
)
def expand(
    position: int,
    begin: int,
    sets: Words,
    numbers: Floats,
    links: Words,
    child_numbers: Floats,
    child_links: Words,
    slots: Indices,
    count: int,
    choices: Indices,
    waiting: Indices,
    twin_before: Indices,
    keys: Words,
    growth: Floats,
    log_effects: Floats,
    log_times: Floats,
    duals: Floats,
    costs_now: Floats,
    costs_later: Floats,
    grid: Floats,
    values: Floats,
    scalars: tuple[float, ...],
) -> tuple[int, int]:
    """Add each of `choices` at `position` to the states from `begin` on. Returns where to go on, and `count`.

    `costs_now` are this position's reduced costs, and `costs_later` each job's least at any later one;
    that is 0 except for the `waiting` jobs. `slots` is a hash table of the `count` children so far.
    """
    cutoff, margin, share_before, floor_before, share, floor, centre, scale = scalars
    effect, mask = log_effects[position], len(slots) - 1
    end = min(len(sets), begin + 1 + _STEPS_PER_CALL // (len(waiting) + 8 * len(choices) + 1))
    for state in range(begin, end):
        if count + len(choices) > len(child_links):
            return state, count
        done, time, last = sets[state], numbers[state, TIME], links[state, JOB]
        owed = 0.0
        for job in waiting:
            owed += costs_later[job] * (1 - (done[job >> 6] >> (job & 63) & 1))
        base = numbers[state, DUALS] + owed + floor_before + (share_before * time if position else 0.0)
        for job in choices:
            # The convex bound, plus the reduced costs that are sure to be paid, reaches the cutoff.
            if done[job >> 6] >> (job & 63) & 1 or base + costs_now[job] - costs_later[job] >= cutoff:
                continue
            twin = twin_before[job]
            if twin >= 0 and not done[twin >> 6] >> (twin & 63) & 1:  # twins go in index order
                continue
            finish = _add_logs(time + growth[position, job], effect + log_times[job])
            rest = numbers[state, DUALS] - duals[job]
            bound = rest + owed - costs_later[job] + floor + share * finish
            if bound >= cutoff:
                continue
            ahead = _chord(math.exp(finish - centre), grid, values)
            if ahead > 0:
                bound = max(bound, rest + scale + math.log(ahead))
                if bound >= cutoff:
                    continue
            if position:
                # The adjacent-swap test: the same set ends earlier, by more than rounding, if swapped.
                swapped = _add_logs(
                    numbers[state, EARLIER] + growth[position - 1, job],
                    log_effects[position - 1] + log_times[job],
                )
                if _add_logs(swapped + growth[position, last], effect + log_times[last]) < finish - margin:
                    continue
            key = links[state, KEY] ^ keys[job]
            slot = key & mask
            child = slots[slot]
            while child >= 0:
                if child_links[child, KEY] == key:  # equal keys prove nothing: compare the whole sets
                    other, other_job, differs = sets[child_links[child, PARENT]], child_links[child, JOB], 0
                    for word in range(len(done)):
                        added = (job >> 6 == word) << (job & 63) ^ (other_job >> 6 == word) << (
                            other_job & 63
                        )
                        differs |= done[word] ^ other[word] ^ added
                    if not differs:
                        break
                slot = slot + 1 & mask
                child = slots[slot]
            if child < 0:
                child = slots[slot] = count
                count += 1
            elif child_numbers[child, TIME] <= finish:  # of two orders of one set, the earlier serves
                continue
            child_links[child, PARENT], child_links[child, JOB], child_links[child, KEY] = state, job, key
            child_numbers[child, TIME], child_numbers[child, EARLIER] = finish, time
            child_numbers[child, DUALS], child_numbers[child, BOUND] = rest, bound
    return end, count


@kernel("void(i8[::1], intp[::1])")
def rehash(keys: Words, slots: Indices) -> None:
    mask = len(slots) - 1
    for child in range(len(keys)):
        slot = keys[child] & mask
        while slots[slot] >= 0:
            slot = slot + 1 & mask
        slots[slot] = child


@kernel("void(intp, i8[:, ::1], f8[:, ::1], intp[::1], f8[::1], f8[::1], f8[::1], f8[:, ::1], f8[::1])")
def finish_ascending(
    position: int,
    sets: Words,
    numbers: Floats,
    ascending: Indices,
    rates: Floats,
    effects: Floats,
    turning_times: Floats,
    growth: Floats,
    makespans: Floats,
) -> None:
    """Set the log makespan of each state whose best completion is ascending, and infinity for the others.

    For a common basic time and a < 0. The smaller rate goes first in positions i and i + 1 whenever i
    starts at `turning_times[i]` or later. No order of the remaining jobs starts position i before
    ``start * product + added``, where the product takes the smallest rates in ascending order (Lemma 6)
    and `added` leaves the later basic times without growth. If even that is late enough for every i,
    swaps sort any completion without making it worse.
    """
    size = len(ascending)
    for state in range(len(sets)):
        done, makespans[state] = sets[state], np.inf
        grown, added, place = math.exp(min(numbers[state, TIME], 600.0)), 0.0, position
        for job in ascending:
            if place >= size - 1 or grown + added < turning_times[place]:
                break
            if not done[job >> 6] >> (job & 63) & 1:
                grown, added = min(grown * (1 + rates[job] * effects[place]), 1e300), added + effects[place]
                place += 1
        if place < size - 1:
            continue
        # The makespan is exp(log_product) * scaled, and `inverse` is exp(-log_product).
        log_product, place = numbers[state, TIME], position
        scaled, inverse = 1.0, math.exp(-log_product)
        for job in ascending:
            if not done[job >> 6] >> (job & 63) & 1:
                log_product += growth[place, job]
                inverse /= 1 + rates[job] * effects[place]
                scaled += effects[place] * inverse
                place += 1
        makespans[state] = log_product + math.log(scaled)
