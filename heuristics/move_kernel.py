"""The compiled sweep of local search."""

from celadon.model.fields import Floats, Indices
from celadon.runtime.compiler import kernel

SWAP, LATER, EARLIER = 0, 1, 2
LEAST_GAIN = 1e-13  # above rounding, so that ties cannot make the search cycle


@kernel("f8(intp[::1], intp, intp, intp, f8, f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], f8[::1])")
def sweep(
    order: Indices,
    begin: int,
    end: int,
    reach: int,
    start: float,
    rates: Floats,
    basic_times: Floats,
    carry: Floats,
    growth: Floats,
    work: Floats,
    influence: Floats,
) -> float:
    """For each position i in begin..end, make the best move between i and a position up to `reach` later.

    A time at position k is in units of a reference finish there, so nothing overflows: a job that
    starts at t ends at ``t * (carry[k] + rate * growth[k]) + basic_time * work[k]``. A move between i
    and j helps exactly if it lowers the finish of j, and ``influence[j]`` weighs that gain. As j grows,
    the jobs between are carried as a map ``t -> slope * t + offset``, so each move costs O(1).

    `start` is the finish before position `begin`. Returns the finish before position `end`.
    """
    for i in range(begin, end):
        rate_i, time_i = rates[order[i]], basic_times[order[i]]
        finish_i = start * (carry[i] + rate_i * growth[i]) + time_i * work[i]
        finish = finish_i  # of position j - 1, as the order stands
        slope = 1.0  # of the jobs between i and j, where they stand
        pulled = start  # the finish of those jobs, each one position earlier
        pushed_slope, pushed_offset = 1.0, 0.0  # of jobs i..j-1, each one position later
        best_gain, best_move, best_j = LEAST_GAIN, -1, i
        for j in range(i + 1, min(i + reach + 1, len(order))):
            rate_j, time_j = rates[order[j]], basic_times[order[j]]
            j_at_i = start * (carry[i] + rate_j * growth[i]) + time_j * work[i]
            i_factor, i_work = carry[j] + rate_i * growth[j], time_i * work[j]
            swapped = (finish + (j_at_i - finish_i) * slope) * i_factor + i_work

            pulled = pulled * (carry[j - 1] + rate_j * growth[j - 1]) + time_j * work[j - 1]
            later = pulled * i_factor + i_work

            factor = carry[j] + rates[order[j - 1]] * growth[j]
            pushed_slope *= factor
            pushed_offset = pushed_offset * factor + basic_times[order[j - 1]] * work[j]
            earlier = pushed_slope * j_at_i + pushed_offset

            factor = carry[j] + rate_j * growth[j]
            slope *= factor
            finish = finish * factor + time_j * work[j]
            least = min(swapped, later, earlier)
            if (finish - least) * influence[j] > best_gain * finish:
                best_gain, best_j = (finish - least) * influence[j] / finish, j
                best_move = SWAP if least == swapped else LATER if least == later else EARLIER

        if best_move == SWAP:
            order[i], order[best_j] = order[best_j], order[i]
        elif best_move == LATER:
            for k in range(i, best_j):
                order[k], order[k + 1] = order[k + 1], order[k]
        elif best_move == EARLIER:
            for k in range(best_j, i, -1):
                order[k], order[k - 1] = order[k - 1], order[k]
        start = start * (carry[i] + rates[order[i]] * growth[i]) + basic_times[order[i]] * work[i]
    return start
