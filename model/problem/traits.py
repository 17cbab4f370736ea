"""What is true of an instance. A method, a rule or a theorem asks here for what its proof needs."""

import math
import threading
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from celadon.model.limits import MAX_PRICED_JOBS, NEGLIGIBLE
from celadon.model.numbers.numerals import fraction_of
from celadon.model.problem.factors import learning_effects, log_growth, log_learning
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.names import reads_release_dates

if TYPE_CHECKING:
    from celadon.model.problem.law_tables import LawTables
    from celadon.model.problem.rising import RisingSum
    from celadon.model.problem.shape import Shape
    from celadon.model.problem.step import Step
    from celadon.model.problem.survey import Survey

# `is_plain_makespan`, in words.
PLAIN = (
    "the makespan under the default law from time 0, with basic times above 0 "
    "and no release dates, setups or constraints"
)

_LOG_RANGE = math.log(1e290)  # leaves room for sums and products of the times
_FAST_GROWTH = 5.0  # the logarithm of the factor by which the rates multiply the first job's time


class Traits:
    """Each is worked out when first asked for. Those of a formula alone are on `law` and `objective`."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.problem = instance, problem_of(instance)
        self.law, self.objective = self.problem.law, self.problem.objective

    @cached_property
    def shape(self) -> "Shape | None":
        """What is shown of a typed law on this instance's times. The default law needs no showing."""
        if self.problem.has_default_timing:
            return None
        from celadon.model.problem.shape import surveyed_shape

        return surveyed_shape(self.instance)

    @cached_property
    def step(self) -> "Step":
        """What one job does, in the form that every problem has."""
        from celadon.model.problem.step import step_for

        return step_for(self.problem)

    @cached_property
    def tables(self) -> "LawTables":
        """The fixed parts of the step's formulas, by job and position."""
        from celadon.model.problem.law_tables import LawTables

        return LawTables(self.instance)

    @cached_property
    def survey(self) -> "Survey | None":
        """What is shown of the step's carried numbers. None unless each formula is surely defined."""
        from celadon.model.problem.survey import surveyed_step

        return surveyed_step(self.step, self.tables, self.has_constant_times)

    @cached_property
    def rising_sum(self) -> "RisingSum | None":
        """A typed objective as a sum of costs that never fall with a job's finish, if that is shown."""
        if not self.objective.is_typed:
            return None
        from celadon.model.problem.rising import rising_sum
        from celadon.model.problem.shape import surveyed_shape

        return rising_sum(self.shape or surveyed_shape(self.instance))

    @property
    def is_monotone(self) -> bool:
        """No job ends earlier for starting later."""
        return self.shape is None or self.shape.is_monotone

    @property
    def is_one_time_and_cost(self) -> bool:
        """A partial schedule is a finish and a cost, and less is better in both."""
        return self.problem.is_basic and self.is_monotone

    @property
    def is_linear(self) -> bool:
        """Each finish is ``factor * t + work``, with both of 0 or more, and known by job and position."""
        return self.shape is None or self.shape.is_tabular

    @cached_property
    def can_wait(self) -> bool:
        """The machine may have to wait for a job."""
        dates, start = self.instance.release_dates, self.instance.start
        if dates is not None and dates.max() == start > 0:  # rounding may have made two decimals equal
            return max(self.problem.release_dates.fractions()) > fraction_of(start)
        return dates is not None and bool(dates.max() > start)

    @cached_property
    def has_no_learning(self) -> bool:
        """The learning index is exactly 0."""
        return self.instance.learning_index == 0 and self.problem.learning.exact_index == 0

    @cached_property
    def has_equal_rates(self) -> bool:
        """All jobs deteriorate alike."""
        return self.problem.rates.common_value() is not None

    @property
    def only_deteriorates(self) -> bool:
        """Under the default law, each job multiplies its start by a factor of its own."""
        return self.problem.has_default_timing and self.has_no_learning and self.instance.p0 == 0

    @cached_property
    def has_constant_times(self) -> bool:
        """Each job takes its basic time and none waits. A set's finish is then the same in any order."""
        is_steady = self.problem.has_default_timing and self.has_no_learning and not self.instance.rates.any()
        return is_steady and not self.can_wait

    @cached_property
    def has_plain_timing(self) -> bool:
        """The law is the default, the machine starts at 0 and never waits, and no basic time is 0."""
        never_waits = self.instance.start == 0 and not self.can_wait
        return self.problem.has_default_timing and never_waits and bool(self.instance.basic_times.min() > 0)

    @property
    def is_default_makespan(self) -> bool:
        """Only the last finish counts, and the default law gives its logarithm at any size."""
        return self.objective.is_makespan and self.law.is_default and self.problem.is_basic

    @cached_property
    def is_plain_makespan(self) -> bool:
        """The makespan is a sum with a term for each position: the problem of the convex bound."""
        return self.is_default_makespan and self.has_plain_timing

    @cached_property
    def is_common_time_makespan(self) -> bool:
        """That, with one basic time for all jobs. The largest rate then goes first (Lemma 1)."""
        return self.is_plain_makespan and self.instance.p0 is not None

    @property
    def has_turning_times(self) -> bool:
        """That, with learning: the problem of docs/theorems.md."""
        return self.is_common_time_makespan and self.instance.learning_index < 0

    @property
    def is_papers_problem(self) -> bool:
        """That, with rates above 0: the paper's GL."""
        return self.has_turning_times and bool(self.instance.rates.min() > 0)

    @property
    def format(self) -> int:
        """The oldest format of results that can hold it."""
        problem = self.problem
        if reads_release_dates(problem.statement.names, problem.parameters) or not problem.is_basic:
            return 3
        return 1 if self.is_plain_makespan and len(self.problem.columns) == 2 else 2

    @cached_property
    def costs_multiply(self) -> bool:
        """The makespan is best bounded in logarithms: with a common basic time, or under fast growth."""
        if not self.is_plain_makespan:
            return False
        if self.is_common_time_makespan or self.problem.size > MAX_PRICED_JOBS or not self.slopes_fit_doubles:
            return True
        mean_effect = learning_effects(self.instance).mean()
        return bool(np.log1p(self.instance.rates * mean_effect).sum() > _FAST_GROWTH)

    @cached_property
    def _time_step(self) -> Fraction:
        """Every finish and every lateness is a whole multiple of this; 0 if no such number is known."""
        problem = self.problem
        if not (problem.has_default_timing and self.has_no_learning) or any(
            x % 1 for x in problem.rates.fractions()
        ):
            return Fraction(0)
        columns = problem.basic_times, problem.release_dates, problem.due_dates
        return _common_step([fraction_of(problem.start), *(x for each in columns for x in each.fractions())])

    @cached_property
    def value_step(self) -> Fraction:
        """Every order's value is a whole multiple of this; 0 if no such number is known."""
        if self.objective.is_typed:
            return Fraction(0)
        weight_step = _common_step(self.problem.weights.fractions())
        return weight_step if self.objective.counts_jobs else weight_step * self._time_step

    @cached_property
    def has_whole_times(self) -> bool:
        """Every time is a whole number that a double holds, so that nothing is rounded."""
        instance, problem = self.instance, self.problem
        if (instance.rates % 1).any() or self._time_step < 1 or self._time_step.denominator > 1:
            return False
        all_work = instance.start + problem.release_dates.values.max() + instance.basic_times.sum()
        return bool(all_work * np.prod(1 + instance.rates) + np.abs(problem.due_dates.values).max() < 2**52)

    @cached_property
    def fits_doubles(self) -> bool:
        """No order's times or costs overflow, and none lose digits by underflow."""
        instance, problem = self.instance, self.problem
        if not problem.has_default_timing:  # its times are held to that range one by one
            return True
        times = np.concatenate((instance.basic_times, problem.release_dates.values, [instance.start]))
        times = times[times > 0] if times.any() else np.ones(1)
        effects, weights = log_learning(instance), np.append(problem.weights.values, 1.0)
        log_latest = math.log(times.max()) + math.log(2 * problem.size) + effects.max() + self._log_growth
        log_latest = max(log_latest, math.log1p(np.abs(problem.due_dates.values).max()))
        log_largest = log_latest + math.log(weights.max()) + math.log(len(weights))
        log_least = min(math.log(times.min()), 0) + effects.min() + math.log(weights[weights > 0].min())
        return bool(log_least > -_LOG_RANGE and log_largest < _LOG_RANGE)

    @cached_property
    def slopes_fit_doubles(self) -> bool:
        """The cost of one unit of delay stays in range too. It may not where all the times are tiny."""
        log_weight = math.log(self.problem.size * max(self.problem.weights.values.max(), 1.0))
        return self.fits_doubles and self._log_growth + log_weight < _LOG_RANGE and not self.may_run_backwards

    @property
    def may_run_backwards(self) -> bool:
        """Whether a job could seem to end before it starts, once a search takes its tiny work for 0."""
        if self.shape is None or (lines := self.shape.lines) is None:
            return False
        return bool(((lines.slopes.low < 0) & (lines.works.low > 0) & (lines.works.low <= NEGLIGIBLE)).any())

    @cached_property
    def _log_growth(self) -> float:
        """The logarithm of the most by which the jobs can multiply a delay."""
        if self.shape is not None:
            return self.shape.log_growth
        return float(log_growth(np.sort(self.instance.rates), np.sort(log_learning(self.instance))).sum())


def _common_step(numbers: list[Fraction]) -> Fraction:
    denominator = math.lcm(*(number.denominator for number in numbers))
    return Fraction(math.gcd(*(int(number * denominator) for number in numbers)), denominator)


_this_thread = threading.local()


def traits_of(instance: Instance) -> Traits:
    """The instance's traits. A law's shape can be large, so each thread remembers only its latest."""
    traits: Traits | None = getattr(_this_thread, "traits", None)
    if traits is None or traits.instance is not instance:
        traits = _this_thread.traits = Traits(instance)
    return traits
