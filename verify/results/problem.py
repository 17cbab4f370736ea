"""An instance as the checker searches it: a problem in doubles whose optimum is not above the true one.

Weights, release dates, the start and a linear law's coefficients are rounded down, and due dates up. Those
doubles then *are* the problem, and all that is computed of it is rounded outwards. A law that is not linear
stays as it is. Either way no job ends earlier for starting later. docs/checker.md numbers the lemmas.
"""

import math
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np
from flint import arb

from celadon.model.answer.times import log_times
from celadon.model.errors import TooLargeError
from celadon.model.formulas.algebra import as_line
from celadon.model.formulas.exactly import settled_sign
from celadon.model.formulas.intervals import Interval, add
from celadon.model.formulas.tree import ONE, Node, Op, applied
from celadon.model.numbers.arrays import Cells, Floats, Indices
from celadon.model.numbers.balls import PRECISIONS, precision
from celadon.model.numbers.numerals import fraction_of
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import Instance, problem_of
from celadon.runtime.run import Run
from celadon.verify.results.rounding import around_sum, at_least_0, below, down, enclosed, log_below, up

LARGEST = 1e280  # of a weight, a due date or a cutoff

_MOST_ORDERED_JOBS = 300  # Lemma 2 is cubic


class RoundedProblem:
    """Positions count from 0. The time after k jobs is in units of ``2**exponents[k]``: nearly always 1."""

    def __init__(self, instance: Instance, order: Indices, run: Run) -> None:
        self.instance, self.objective, self.size = instance, problem_of(instance).objective, len(instance)
        self.shape, self.is_monotone, self.is_linear = (
            run.traits.shape,
            run.traits.is_monotone,
            run.traits.is_linear,
        )
        with precision(PRECISIONS[0]):
            exact = Exact(instance)
            self.weights, self.due_dates = enclosed(exact.weights).low, enclosed(exact.due_dates).high
            if not max(self.weights.max(), np.abs(self.due_dates).max()) < LARGEST:
                raise TooLargeError("A weight or a due date is so large that a cost could overflow.")
            self.releases = enclosed(exact.release_dates)
            self.start = enclosed([exact.start])
            if self.is_linear:
                self.factors, self.works = self._lines(exact, run)
                self.releases, self.start = (
                    Interval(each.low, each.low) for each in (self.releases, self.start)
                )
        # Only a guide, to the units and to where grids should be fine.
        self.log_finishes = log_times(instance, order).finishes.clip(min=-700)
        self.exponents = np.zeros(self.size + 1, dtype=np.int64)
        if self.shape is None and self.is_plain and self.log_finishes[-1] > 600:
            steps = np.diff(np.floor(self.log_finishes.clip(min=0) / math.log(2)), prepend=0)
            self.exponents[1:] = steps.clip(0, 900).cumsum()

    def _lines(self, exact: Exact, run: Run) -> tuple[Floats, Floats]:
        """By position and job: a start at t gives the finish ``factor * t + work``."""
        if self.shape is not None and (line := as_line(exact.law.tree, "t")) is not None:
            factor = applied(Op.ADD, ONE, line.slope)
            return _table_below(self.instance, factor, run), _table_below(self.instance, line.intercept, run)
        effects, rates, times = (
            enclosed(each).low for each in (exact.effects, exact.rates, exact.basic_times)
        )
        factors = np.maximum(at_least_0(1 + at_least_0(np.outer(effects, rates))), 1)
        return factors, at_least_0(np.outer(effects, times))

    def line(self, position: int, jobs: Indices | int) -> tuple[Floats, Floats]:
        """The jobs' factors and works, from one position's unit of time to the next."""
        before, after = self.exponents[position : position + 2].tolist()
        return np.ldexp(self.factors[position, jobs], before - after), np.ldexp(
            self.works[position, jobs], -after
        )

    def finishes(
        self, position: int, jobs: Indices | int, free: Interval, done: Floats | float = 0.0
    ) -> Interval:
        """When the jobs end, from either end of the interval in which the machine is `free`."""
        low, high = (np.maximum(time, dates[jobs]) for time, dates in zip(free, self.releases, strict=True))
        if self.is_linear:
            factor, work = self.line(position, jobs)
            return Interval(around_sum(factor * low + work, 6).low, around_sum(factor * high + work, 6).high)
        assert self.shape is not None
        assert self.shape.tables is not None
        tables, ranges = self.shape.tables, self.shape.ranges

        def ends(starts: Interval) -> Interval:
            durations = tables.durations(jobs, position, starts, tables.sum_of_times(done))
            low, high = add(
                starts, durations
            )  # both are NaN if it may be undefined, but it is never negative
            return Interval(np.fmax(low, starts.low), np.fmin(high, np.inf))

        if ranges is None or not self.is_monotone:
            return ends(Interval(low, high))
        # No order starts outside the range on which the law is shown to be monotone.
        low, high = (
            np.minimum(end.clip(min=ranges.earliest[position]), ranges.latest[position, jobs])
            for end in (low, high)
        )
        return Interval(ends(Interval(low, low)).low, ends(Interval(high, high)).high)

    def costs(self, jobs: Indices | int, finishes: Interval) -> Interval:
        """What each job adds to a sum; or its lateness."""
        low, high = down(finishes.low - self.due_dates[jobs]), finishes.high - self.due_dates[jobs]
        if self.objective.is_maximum:
            return Interval(low, up(high))
        weights = self.weights[jobs]
        if self.objective.counts_jobs:
            return Interval(weights * (low > 0), weights * (high > 0))
        return Interval(at_least_0(weights * low), np.where(high > 0, up(weights * up(high)), 0.0))

    @cached_property
    def precedes(self) -> Cells:
        """Lemmas 2 and 3: some optimal order has job i before job j wherever ``[i, j]`` is true."""
        jobs, kinds = np.arange(self.size), problem_of(self.instance).kinds
        no_worse = kinds[:, None] == kinds
        if (
            self.is_linear
            and not self.releases.low.any()
            and self.factors.min() >= 1
            and self.size <= _MOST_ORDERED_JOBS
        ):
            no_worse = self._gains_by_exchange() & (self.weights[:, None] >= self.weights)
            no_worse &= self.due_dates[:, None] <= self.due_dates
            if self.objective.counts_jobs:
                no_worse &= self.due_dates[:, None] >= self.due_dates
        precedes: Cells = no_worse & (~no_worse.T | (jobs[:, None] < jobs))
        first = int(self.instance.rates.argmax())
        if self.has_common_works and (self.factors[:, [first]] >= self.factors).all():
            precedes[:, first], precedes[first] = False, jobs != first
        return precedes

    def _gains_by_exchange(self) -> Cells:
        """Their factors are equal, and the lead of j's work over i's is 0 or more and never grows."""
        kinds = self.ranks
        first, second = np.nonzero((kinds[:, None] == kinds) & (self.works[-1, :, None] <= self.works[-1]))
        for earlier, later in pairwise(self.works):
            # Rounding keeps the order of two differences, though it may make them equal.
            shrinks = later[second] - later[first] < earlier[second] - earlier[first]
            is_unchanged = (earlier == later)[first] & (earlier == later)[second]
            stays = (
                shrinks
                | is_unchanged
                | ((earlier[first] == earlier[second]) & (later[first] == later[second]))
            )
            first, second = first[stays], second[stays]
        gains = np.zeros((self.size, self.size), dtype=np.bool_)
        gains[first, second] = True
        return gains

    @property
    def is_plain(self) -> bool:
        """The makespan from time 0, of lines and without waiting."""
        return (
            self.objective.is_makespan
            and self.is_linear
            and not (self.start.low.any() or self.releases.low.any())
        )

    @cached_property
    def log_lines(self) -> tuple[Floats, Floats]:
        return log_below(self.factors), log_below(self.works)

    @cached_property
    def ranks(self) -> Indices:
        """Of the jobs' columns of factors. Only equal columns share one."""
        return np.unique(self.factors, axis=1, return_inverse=True)[1].ravel()

    @cached_property
    def turning_times(self) -> Floats:
        """Lemma 9, by position but the last: from any later start, the lower rank is better first."""
        if not self.has_common_works or self.exponents.any():
            return np.full(self.size - 1, np.inf)
        columns = self.factors[:, np.unique(self.ranks, return_index=True)[1]]
        (low, high), (next_low, next_high) = (
            (rows[:, :-1], rows[:, 1:]) for rows in (columns[:-1], columns[1:])
        )
        gain = down(at_least_0(high * next_low) - up(low * next_high))  # for each unit of the start
        loss = up(self.works[:-1, :1] * up(next_high - next_low))
        times: Floats = np.where(gain > 0, up(loss / gain), np.inf).max(axis=1, initial=0.0)
        return times

    @cached_property
    def has_common_works(self) -> bool:
        return self.is_plain and bool((self.works == self.works[:, :1]).all())


def _table_below(instance: Instance, part: Node, run: Run) -> Floats:
    """By position and job: a part of a linear law, from balls. It must be 0 or more."""
    size, has_jobs = len(instance), bool(part.names - {"r", "a", "n", "total"})
    table = np.empty((size if "r" in part.names else 1, size if has_jobs else 1))
    cells = list(np.ndindex(table.shape))
    for bits in PRECISIONS:
        with precision(bits):
            exact, wide = Exact(instance), []
            for position, job in cells:
                run.check("the law's tables")
                value = arb(exact.formula(part, job, position))
                table[position, job] = 0.0 if settled_sign(value) == 0 else below(value)
                wide += [(position, job)] * (value.rel_accuracy_bits() < 60)
        cells = wide
    if not (table >= 0).all():
        raise TooLargeError("A coefficient of the law cannot be told from a negative number.")
    return np.array(np.broadcast_to(table, (size, size)))


def step_of(instance: Instance) -> Fraction:
    """Lemma 4: every order's true value is a whole multiple of this. 0 if no such number is known."""

    def common(numbers: list[Fraction]) -> Fraction:
        denominator = math.lcm(*(number.denominator for number in numbers))
        return Fraction(math.gcd(*(int(number * denominator) for number in numbers)), denominator)

    problem = problem_of(instance)
    weights = common(problem.weights.fractions())
    if problem.objective.counts_jobs:
        return weights
    is_steady = problem.law.is_default and problem.learning.exact_index == 0
    if not is_steady or any(rate % 1 for rate in problem.rates.fractions()):
        return Fraction(0)
    columns = problem.basic_times, problem.release_dates, problem.due_dates
    return weights * common([fraction_of(instance.start), *(x for each in columns for x in each.fractions())])
