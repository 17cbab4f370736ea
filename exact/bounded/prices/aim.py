"""An objective as the priced search sees it: what each position is charged, and which orders need no look."""

from functools import cached_property

import numpy as np

from celadon.exact.bounded.prices.table_kernel import Offers
from celadon.model.answer.times import plain_times
from celadon.model.numbers.arrays import EPSILON, Floats, Indices
from celadon.timing.costing import Costing

_ROUNDED_DOWN = 1 - 8 * EPSILON
_NO_MATRIX = np.empty((0, 0))


class Aim:
    """To find an order that costs less than the cutoff.

    A sum charges every position. A maximum charges one position its lateness, which is no more than the
    maximum, and gives every job the deadline that the cutoff implies.
    """

    def __init__(self, costing: Costing, order: Indices, cutoff: float) -> None:
        self.costing, self.packed, self.order, self.cutoff = costing, costing.packed, order, cutoff
        self.times = plain_times(costing.instance, order)
        self.is_charged = np.ones(costing.size, dtype=np.bool_)
        self.deadlines = costing.deadlines
        if costing.objective.is_maximum:
            due_dates = self.packed.due_dates
            implied = due_dates + cutoff + 2 * EPSILON * (np.abs(due_dates) + abs(cutoff))
            self.deadlines = np.minimum(self.deadlines, implied)
            self.is_charged = np.arange(costing.size) == self._last_bottleneck()

    def _last_bottleneck(self) -> int:
        """The last position whose lateness is nearly the largest, and after which no job is due as early."""
        due_dates = self.packed.due_dates[self.order]
        lateness = self.times.finishes - due_dates
        mean_duration = np.ptp(self.times.finishes) / len(lateness)
        is_last = due_dates < np.append(np.minimum.accumulate(due_dates[:0:-1])[::-1], np.inf)
        return int(np.flatnonzero(is_last & (lateness >= lateness[is_last].max() - mean_duration))[-1])

    def offers(self, position: int, jobs: Indices, prices: Floats, closes: Floats) -> Offers:
        """What these jobs would do in a position. `prices` and `closes` are of all jobs."""
        packed, line = self.packed, self.costing.clock.line(jobs, position)
        shrink = packed.timing.shrink * _ROUNDED_DOWN
        return Offers(
            charge=packed.charge,
            job=jobs,
            release_date=packed.timing.release_dates[jobs],
            closes=closes[jobs],
            factor=line.factors * shrink,
            work=line.works * shrink,
            earliest_ends=_NO_MATRIX,
            latest_ends=_NO_MATRIX,
            deadline=self.deadlines[jobs],
            weight=packed.weights[jobs] * self.is_charged[position],
            due_date=packed.due_dates[jobs],
            price=prices[jobs],
            lefts=_NO_MATRIX,
            rises=_NO_MATRIX,
        )

    def on_grid(self, offers: Offers, position: int, grid: Floats) -> Offers:
        """The offers, with the finishes from each point if the law is not linear."""
        clock = self.costing.clock
        if clock.is_linear:
            return offers
        ends = clock.finishes_between(offers.job[:, None], position, grid)
        return offers._replace(earliest_ends=np.maximum.accumulate(ends.low, axis=1), latest_ends=ends.high)

    def finishes(self, offers: Offers, position: int, free: Floats) -> Floats:
        """When each offer ends, as the table times it."""
        if not self.costing.clock.is_linear:
            return self.costing.clock.finishes(offers.job, position, free)
        return np.maximum(free, offers.release_date) * offers.factor + offers.work

    @cached_property
    def marginal_costs(self) -> Floats:
        """By job: what the order saves without it. These are the first prices."""
        size = self.costing.size
        left_out, finishes, totals = np.arange(size), np.full(size, self.packed.start), np.zeros(size)
        last_charged = np.flatnonzero(self.is_charged)[-1]
        for position in range(size - 1):
            places = position + (position >= left_out)
            jobs = self.order[places]
            finishes = self.costing.clock.finishes(jobs, position, finishes)
            is_charged = self.is_charged[places] | ((left_out == last_charged) & (places == last_charged - 1))
            totals += np.where(is_charged, self.costing.costs(self.order[places], finishes), 0.0)
        savings = np.empty(size)
        savings[self.order] = (
            self.costing.costs(self.order, self.times.finishes)[self.is_charged].sum() - totals
        )
        return savings
