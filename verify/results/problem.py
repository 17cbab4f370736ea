"""An instance as the checker searches it: a problem in doubles whose optimum is not above the true one.

Weights, release dates, the start and a linear law's coefficients are rounded down, and due dates and
deadlines up. Those doubles then *are* the problem, and all that is computed of it is rounded outwards. A
law that is not linear stays as it is, and so does a typed cost. Either way no job ends earlier for starting
later. docs/checker.md numbers the lemmas.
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
from celadon.model.numbers.balls import PRECISIONS, precision, rational
from celadon.model.numbers.numerals import fraction_of
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.objective import OBJECTIVES
from celadon.runtime.run import Run
from celadon.verify.results.fees import Fees, typed_fees
from celadon.verify.results.rounding import around_sum, at_least_0, below, down, enclosed, log_below, up

LARGEST = 1e280  # of a weight, a due date or a cutoff

_MOST_ORDERED_JOBS = 300  # Lemma 2 is cubic
_COMPARED_PIECES = 300


class RoundedProblem:
    """Positions count from 0. The time after k jobs is in units of ``2**exponents[k]``: nearly always 1.

    If only the deadlines matter, the objective is the maximum lateness against them.
    """

    def __init__(self, instance: Instance, order: Indices, run: Run, only_deadlines: bool = False) -> None:
        self.instance, self.stated, self.size = instance, problem_of(instance), len(instance)
        self.objective = OBJECTIVES["max-lateness"] if only_deadlines else self.stated.objective
        self.rising = run.traits.rising_sum if self.objective.is_typed else None
        assert self.objective.is_typed == (self.rising is not None)
        assert run.traits.is_monotone
        self.shape, self.is_linear = run.traits.shape, run.traits.is_linear
        with precision(PRECISIONS[0]):
            exact = Exact(instance)
            self.weights, self.due_dates = enclosed(exact.weights).low, enclosed(exact.due_dates).high
            self.deadlines = np.full(self.size, np.inf)
            if "deadlines" in self.stated.columns:
                self.deadlines = enclosed(
                    list(map(rational, self.stated.columns["deadlines"].fractions()))
                ).high
            if only_deadlines:
                self.weights, self.due_dates = np.ones(self.size), self.deadlines
            elif self.rising is not None:
                self.weights, self.due_dates = np.zeros((2, self.size))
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

        if ranges is None:
            return ends(Interval(low, high))
        # No order starts outside the range on which the law is shown to be monotone.
        low, high = (
            np.minimum(end.clip(min=ranges.earliest[position]), ranges.latest[position, jobs])
            for end in (low, high)
        )
        return Interval(ends(Interval(low, low)).low, ends(Interval(high, high)).high)

    def costs(self, jobs: Indices | int, finishes: Interval) -> Interval:
        """What each job adds to a sum, or its lateness. If it may miss its deadline, up to infinity."""
        if self.rising is None:
            low, high = self._named_costs(jobs, finishes)
        else:
            low, high = self.rising.costs(jobs, finishes.low).low, self.rising.costs(jobs, finishes.high).high
        if self.instance.deadlines is not None:
            high = np.where(finishes.high <= self.deadlines[jobs], high, np.inf)
        return Interval(low, high)

    def _named_costs(self, jobs: Indices | int, finishes: Interval) -> Interval:
        low, high = down(finishes.low - self.due_dates[jobs]), finishes.high - self.due_dates[jobs]
        if self.objective.is_maximum:
            return Interval(low, up(high))
        weights = self.weights[jobs]
        if self.objective.counts_jobs:
            return Interval(weights * (low > 0), weights * (high > 0))
        return Interval(at_least_0(weights * low), np.where(high > 0, up(weights * up(high)), 0.0))

    @cached_property
    def fees(self) -> Fees:
        return typed_fees(self.rising, np.exp(self.log_finishes.clip(max=600)))

    @cached_property
    def precedes(self) -> Cells:
        """Lemmas 2 and 3: some optimal order has job i before job j wherever ``[i, j]`` is true."""
        jobs, kinds = np.arange(self.size), problem_of(self.instance).kinds
        no_worse, required = kinds[:, None] == kinds, self.required
        if (
            self.is_linear
            and not self.releases.low.any()
            and self.factors.min() >= 1
            and self.size <= _MOST_ORDERED_JOBS
        ):
            no_worse = self._gains_by_exchange() & self._rises_faster()
            no_worse &= self.deadlines[:, None] <= self.deadlines
            for job in np.flatnonzero(required.any(axis=0) | required.any(axis=1)):
                no_worse[np.ix_(required[job], ~required[job])] = False  # i follows the job, and j need not
                no_worse[np.ix_(~required[:, job], required[:, job])] = False  # j precedes it, and i need not
        precedes: Cells = required | (no_worse & (~no_worse.T | (jobs[:, None] < jobs)))
        first = int(self.instance.rates.argmax())
        if self.has_common_works and (self.factors[:, [first]] >= self.factors).all():
            precedes[:, first], precedes[first] = False, jobs != first
        return precedes

    @cached_property
    def required(self) -> Cells:
        """The precedences that are stated, and all that follow from them."""
        required: Cells = np.zeros((self.size, self.size), dtype=np.bool_)
        if self.stated.precedences:
            from scipy.sparse.csgraph import shortest_path

            required[tuple(np.transpose(self.stated.precedences))] = True
            steps = shortest_path(required, unweighted=True)
            required[:] = (steps > 0) & (steps < np.inf)
        return required

    def _rises_faster(self) -> Cells:
        """The cost of i less that of j never falls with time."""
        if (rising := self.rising) is None:
            weights, dates = self.weights, self.due_dates
            is_faster = (weights[:, None] >= weights) & (dates[:, None] <= dates)
            if self.objective.counts_jobs:
                is_faster &= dates[:, None] >= dates
            return np.asarray(is_faster)
        # A cost is flat until its job's earliest finish, and after the latest.
        is_faster = (rising.kinds[:, None] == rising.kinds) & (rising.earliest[:, None] <= rising.earliest)
        shares = np.geomspace(1e-6, 1, _COMPARED_PIECES)
        knots = np.union1d(np.append(rising.earliest, rising.latest), shares * rising.latest)
        slopes = rising.slopes(np.arange(self.size)[:, None], Interval(knots[:-1], knots[1:]))
        for job, least in enumerate(slopes.low):
            is_faster[job] |= (least >= slopes.high).all(axis=1)
        return np.asarray(is_faster)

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
        """The makespan from time 0, of lines, and without waiting or constraints."""
        return (
            self.objective.is_makespan
            and not self.stated.is_constrained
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
    if problem.objective.is_typed:
        return Fraction(0)
    weights = common(problem.weights.fractions())
    if problem.objective.counts_jobs:
        return weights
    is_steady = problem.law.is_default and problem.learning.exact_index == 0
    if not is_steady or any(rate % 1 for rate in problem.rates.fractions()):
        return Fraction(0)
    columns = problem.basic_times, problem.release_dates, problem.due_dates
    return weights * common([fraction_of(instance.start), *(x for each in columns for x in each.fractions())])
