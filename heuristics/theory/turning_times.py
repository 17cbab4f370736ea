"""The tests of docs/theorems.md that take a pass over the jobs, in doubles and with a margin for rounding.

They are for the plain makespan with a common basic time, which is the unit of time, and with b = -a > 0.
Position i is *late* if it starts at its turning time ``T_i = 1 / ((i+1)**b - i**b)`` or after. The
smaller rate then goes first in positions i and i + 1. Positions count from 1 here, as in the proofs.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from celadon.model.numbers.arrays import EPSILON, Floats, Indices, log_sum_exp
from celadon.model.numbers.compensated import running_sum
from celadon.model.problem.factors import log_growth, log_learning
from celadon.model.problem.instance import Instance, problem_of

LEAST_EXPONENT = 1e-100  # below it, doubles decide nothing


class Sides(NamedTuple):
    """The logarithms of a time and of the turning time with which it is compared."""

    position: int
    log_time: float
    log_turning_time: float


class Turning:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.size, self.exponent = instance, len(instance), -instance.learning_index
        self.ascending: Indices = np.argsort(problem_of(instance).rates.sort_keys, kind="stable")
        self.rates, self.log_effects = instance.rates[self.ascending], log_learning(instance)
        # A log time near a turning time sums n terms that are each off by a few units in the last place.
        self.margin = 64 * EPSILON * (self.size + 1000) * (1 + math.log(self.size)) * max(self.exponent, 1)
        if self.exponent < LEAST_EXPONENT:
            self.margin = math.inf

    @cached_property
    def log_turning_times(self) -> Floats:
        """Entry i - 1 is for position i."""
        steps = max(self.exponent, LEAST_EXPONENT) * np.log1p(1 / np.arange(1.0, self.size + 1))
        logarithms: Floats = self.log_effects - np.log(np.expm1(steps))
        return logarithms

    def log_starts(self, rates: Floats, first: int = 2, log_start: float = 0.0) -> Floats:
        """The log starts of position `first` and those after it, with these rates; and last their end."""
        effects = self.log_effects[first - 1 : first - 1 + len(rates)]
        grown = np.append(0.0, running_sum(log_growth(rates, effects)))
        starts: Floats = grown + np.logaddexp.accumulate(np.append(log_start, effects) - grown)
        return starts

    @cached_property
    def lgr_leads(self) -> Floats:
        """Theorem C: log(G_{i-1} / T_i) for i = 2..n-1, where G are LGR's finishes."""
        return self.log_starts(self.rates[-2:1:-1])[: max(self.size - 2, 0)] - self.log_turning_times[1:-1]

    def sides(self, position: int, lead: float) -> Sides:
        """A position's turning time, and the time that leads it by this logarithm."""
        log_turning_time = float(self.log_turning_times[position - 1])
        return Sides(position, log_turning_time + lead, log_turning_time)

    def after_falling_arm(self, free: int) -> Sides | None:
        """Theorem D(ii): whether position k + 2 is surely late after k falling jobs."""
        lead = self.log_starts(self.rates[free:0:-1])[-1] - self.log_turning_times[free + 1]
        return self.sides(free + 2, float(lead)) if lead > self.margin else None

    def after_any_jobs(self, free: int) -> Sides | None:
        """Theorem D(i): whether every position from k + 2 on is surely late. Gives the closest one."""
        products = np.append(0.0, running_sum(log_growth(self.rates[:free], self.log_effects[free])))
        log_start = log_sum_exp(self.log_effects[: free + 1] + products[::-1])
        if free == 1 and self.exponent < 0.999:  # position 2 does not hold the smallest rate alone
            log_start = float(self.log_starts(self.rates[1:2])[-1])
        if log_start <= self.log_turning_times[free + 1]:
            return None
        starts = self.log_starts(self.rates[: self.size - free - 3], free + 2, log_start)
        leads = starts - self.log_turning_times[free + 1 : -1]
        closest = int(leads.argmin())
        return self.sides(free + 2 + closest, float(leads[closest])) if leads[closest] > self.margin else None

    def fewest_free(self, test: Callable[[int], Sides | None]) -> int | None:
        """A number of free jobs that passes the test: the least, if every larger one passes too."""
        most, high = self.size - 3, 1
        while high < most and test(high) is None:
            high *= 2
        high = min(high, most)
        if high < 1 or test(high) is None:
            return None
        return bisect_left(range(high), True, lo=max(high // 2, 1), key=lambda free: test(free) is not None)

    def jobs_in_question(self, ascends_from: int) -> int:
        """Theorem G: some optimum has the largest rate and the m - 1 smallest in its first m positions."""
        free, least = ascends_from - 2, self.rates[0]
        floors = np.concatenate((np.full(free, least), self.rates[: self.size - free - 1]))
        grown = np.append(0.0, running_sum(log_growth(floors, self.log_effects[1:])))
        discounted = np.cumsum(np.exp(self.log_effects - grown))  # Q_1, Q_2, ...
        sides = (np.exp(-self.log_effects[1:]) + least) / discounted[:-1]  # by position, from 2
        passes = np.flatnonzero(sides[free:] > sides[:free].max(initial=0.0) * (1 + self.margin))
        return ascends_from + int(passes[0]) if len(passes) else self.size

    def log_lgr_ratio(self) -> float:
        """Theorem E: from above, the logarithm of LGR's makespan over the optimum."""
        if self.size < 3:
            return 0.0
        least, largest = self.rates[0], self.rates[-2]
        slack, places = min(self.margin, 1.0), np.arange(2.0, self.size)
        inverses = np.exp(-self.log_starts(np.full(self.size - 3, largest))) * (1 - slack)  # 1 / U_{i-1}
        gains = np.exp(-self.log_turning_times[1:-1]) * (1 + slack) - inverses
        with np.errstate(over="ignore"):
            powers = np.exp(-self.log_effects)
            here, following = powers[1:-1], powers[2:]
            if not np.isfinite(divisors := (here + least + inverses) * (following + least)).all():
                return math.inf
            shares = gains.clip(min=0) / (divisors + here * inverses)
            total = float(np.minimum(places - 1, self.size - places) @ shares)
        return float(largest - least + 2 * EPSILON * largest) * total * (1 + slack)
