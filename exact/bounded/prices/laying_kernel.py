"""The lines of a position's choices under curves and tolls. A named objective needs none of this compiled."""

import numpy as np

from celadon.exact.bounded.prices.table_kernel import (
    Lines,
    Offers,
    cell_from,
    finish_from,
    finish_from_left,
    is_flat,
    least_rise,
    priced_cost,
)
from celadon.exact.bounded.prices.toll_kernel import Tariff, least_toll_slope, toll_at
from celadon.runtime.compiler import kernel
from celadon.timing.curve_kernel import Curves, cost_in, least_slope, piece_from


@kernel
def lay_lines(offers: Offers, curves: Curves, tariff: Tariff, later: Lines, lines: Lines) -> None:
    """Set the offers' `lefts` and `rises`, with the curves and the tolls. The tariff's times are grid points.

    What is repaid grows with time, so a choice's lines are then lowered until they never fall.
    """
    times, lefts, rises = tariff.times, offers.lefts, offers.rises
    for choice, job in enumerate(offers.job):
        limit, landing, cells = min(offers.deadline[choice], later.grid[-1]), 0, 0
        piece = curves.first[job] if len(curves.knots) else 0
        for cell in range(len(lines.best)):
            free, until = lines.grid[cell], lines.grid[cell + 1]
            begin = finish_from_left(offers, choice, lines, cell)
            if free > offers.closes[choice] or begin > limit:
                break
            end = begin if is_flat(offers, choice, free) else finish_from(offers, choice, until)
            landing, cells = cell_from(later, landing, begin), cell + 1
            left = priced_cost(offers, choice, later, landing, begin)
            rise = least_rise(offers, choice, later, landing, begin, free, until) if left < np.inf else 0.0
            if len(curves.knots):
                piece = piece_from(curves, job, piece, begin)
                left += cost_in(curves, piece, begin)
                rise += least_slope(curves, piece, begin, end) * (end - begin)
            if len(times):
                repaid = toll_at(times, tariff.repaid[job], free)
                left += toll_at(times, tariff.paid[job], begin) - repaid
                rise += least_toll_slope(times, tariff.paid[job], begin, end) * (end - begin)
                rise -= toll_at(times, tariff.repaid[job], until) - repaid
            lefts[choice, cell], rises[choice, cell] = left, rise
        ceiling = np.inf
        for cell in range(cells - 1, -1, -1):
            right = min(lefts[choice, cell] + rises[choice, cell], ceiling)
            ceiling = lefts[choice, cell] = min(lefts[choice, cell], right)
            rises[choice, cell] = right - ceiling if right < np.inf else 0.0
