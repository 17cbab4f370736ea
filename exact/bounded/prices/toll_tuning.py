"""Better tolls, and prices with them. Any give a valid bound, so nothing here is exact.

The tolls have too many slopes for Newton steps. The smoothed look-ahead gives the gradient in all of them at
once, and L-BFGS-B climbs by that while the temperature falls.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from celadon.exact.bounded.prices import toll_kernel
from celadon.exact.bounded.prices.aim import Aim
from celadon.exact.bounded.prices.table import Prices
from celadon.exact.bounded.prices.toll_kernel import Crossings, Tariff
from celadon.exact.bounded.tuning import SmoothedLookahead, Softened
from celadon.exact.bounded.tuning_kernel import Step
from celadon.model.numbers.arrays import Floats

_STEPS = 40  # at one temperature
_HOTTEST, _COLDEST, _COOLING = 0.01, 0.003, 3.0  # temperatures are shares of the gap that is left
_TOLL_UNIT = 0.5  # beside a price's


def tuned_with_tolls(
    smoothed: SmoothedLookahead, crossings: list[Crossings], aim: Aim, prices: Prices
) -> Prices:
    """Climb from the prices under which `smoothed` was made."""
    climb, cutoff = _Climb(smoothed, crossings, aim, prices), aim.cutoff
    point = best = climb.first_point
    frozen = 1e-9 * abs(cutoff) + 1e-300
    reached = climb.bound_at(point, frozen)
    first = max(abs(cutoff - reached), frozen)
    temperature = first * _HOTTEST
    while temperature > _COLDEST * max(cutoff - reached, 0.03 * first) and reached < cutoff + 0.3 * first:
        point = climb.climbed(point, temperature)
        if (bound := climb.bound_at(point, frozen)) > reached:
            best, reached = point, bound
        temperature /= _COOLING
    return climb.prices_at(best)


class _Climb:
    """A point holds the prices, and then each toll's rise over each piece.

    The prices are those that go with tolls of 0 where the best order has their pairs. A rise then changes
    nothing there, and so hardly disturbs the prices.
    """

    def __init__(
        self, smoothed: SmoothedLookahead, crossings: list[Crossings], aim: Aim, prices: Prices
    ) -> None:
        self.smoothed, self.crossings, self.given, self.size = smoothed, crossings, prices, len(aim.order)
        tolls = prices.tolls
        middles = aim.times.finishes[np.argsort(aim.order)[tolls.pairs]].mean(axis=1, keepdims=True)
        self.is_early, self.widths = tolls.times[1:] < middles, np.diff(tolls.times)
        rises = tolls.slopes * self.widths
        self.first_point = np.append(prices.by_job + self._centring(rises), rises / _TOLL_UNIT)

    def _centring(self, rises: Floats) -> Floats:
        early = (rises * self.is_early).sum(axis=1)
        paid, repaid = (np.bincount(jobs, early, self.size) for jobs in self.given.tolls.pairs.T)
        return np.asarray(repaid - paid, dtype=np.float64)

    def prices_at(self, point: Floats) -> Prices:
        rises = point[self.size :].reshape(self.is_early.shape).clip(min=0) * _TOLL_UNIT
        tolls = replace(self.given.tolls, slopes=rises / self.widths)
        return Prices(point[: self.size] - self._centring(rises), tolls)

    def _softened(self, point: Floats, temperature: float) -> Softened:
        prices = self.prices_at(point)
        for crossings, choices in zip(self.crossings, self.smoothed.choices, strict=True):
            toll_kernel.charge_tolls(crossings, prices.tolls.tariff, choices.jobs, choices.cost)
        return self.smoothed.softened(prices.by_job - self.given.by_job, temperature)

    def bound_at(self, point: Floats, temperature: float) -> float:
        return self._softened(point, temperature).bound + float(self.given.by_job.sum())

    def _gradient(self, steps: list[Step]) -> Floats:
        tolls = self.given.tolls
        traffic = Tariff(tolls.times, *np.zeros((2, self.size, len(tolls.times))))
        for crossings, step, flows in zip(self.crossings, steps, self.smoothed.flows(steps), strict=False):
            toll_kernel.count_traffic(crossings, step, flows, traffic)
        by_time = traffic.paid[tolls.pairs[:, 0]] - traffic.repaid[tolls.pairs[:, 1]]
        by_rise = by_time[:, :0:-1].cumsum(axis=1)[:, ::-1] - self.is_early * by_time.sum(
            axis=1, keepdims=True
        )
        return np.append(1 - traffic.paid.sum(axis=1), by_rise * _TOLL_UNIT)

    def climbed(self, point: Floats, temperature: float) -> Floats:
        """Some steps at one temperature, which is their unit."""
        level = self._softened(point, temperature).bound

        def loss(scaled: Floats) -> tuple[float, Floats]:
            softened = self._softened(scaled * temperature, temperature)
            return (level - softened.bound) / temperature, -self._gradient(softened.steps)

        limits = [(None, None)] * self.size + [(0, None)] * (len(point) - self.size)
        found = minimize(
            loss, point / temperature, jac=True, method="L-BFGS-B", bounds=limits, options={"maxfun": _STEPS}
        )
        return np.asarray(found.x * temperature)
