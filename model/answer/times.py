"""When the jobs of an order start and finish.

With ``e_r = r**a`` and plain timing, position r finishes at ``C_r = C_{r-1} (1 + rate e_r) + p e_r``.
Unrolled, the makespan is a sum of one term per position: its basic time, grown by the factor of every
later job. Makespans pass 1e308 at ordinary sizes, so the terms are handled as logarithms.

A typed law or a setup may cancel digits or jump, so their orders are timed in balls.
"""

import math
import sys
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from celadon.model.numbers.arrays import EPSILON, Floats, Indices, log_or_minus_infinity, log_sum_exp
from celadon.model.numbers.compensated import running_growth, running_sum
from celadon.model.numbers.numerals import exp_or_none
from celadon.model.problem.factors import learning_effects, log_growth, log_learning
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import Traits, traits_of


class Times(NamedTuple):
    """By position: plain times, or their logarithms."""

    starts: Floats
    durations: Floats
    finishes: Floats


def log_terms(instance: Instance, order: Indices) -> Floats:
    """The logarithm of each position's term in the makespan, under plain timing."""
    effects = log_learning(instance)
    terms = np.log(instance.basic_times[order]) + effects
    terms[:-1] += running_sum(log_growth(instance.rates[order], effects)[:0:-1])[::-1]
    return terms


def log_makespan(instance: Instance, order: Indices) -> float:
    """The natural logarithm of an order's makespan, at any size."""
    if traits_of(instance).has_plain_timing:
        return log_sum_exp(log_terms(instance, order))
    value, logarithm = _stepped_makespan(instance, order)
    return math.log(value) if value and value >= sys.float_info.min else logarithm


def term_shares(instance: Instance, order: Indices) -> Floats:
    """Each position's term as a share of the makespan."""
    terms = log_terms(instance, order)
    shares: Floats = np.exp(terms - terms.max())
    shares /= shares.sum()
    return shares


def earlier_shares(shares: Floats) -> Floats:
    """For each position, the total share of the positions before it."""
    return np.concatenate(([0.0], running_sum(shares[:-1])))


def makespan(instance: Instance, order: Indices) -> float | None:
    """The makespan, or None beyond a double. Products keep digits that exp(log) would lose."""
    if not traits_of(instance).has_plain_timing:
        return _stepped_makespan(instance, order)[0]
    with np.errstate(over="ignore", invalid="ignore"):
        effects = learning_effects(instance)
        terms = instance.basic_times[order] * effects
        gains = instance.rates[order] * effects
        terms[:-1] *= running_growth(gains[:0:-1])[::-1]
        total = float(terms.sum())
    kept_its_digits = math.isfinite(total) and effects[-1] >= sys.float_info.min
    return total if kept_its_digits else exp_or_none(log_makespan(instance, order))


def _stepped_makespan(instance: Instance, order: Indices) -> tuple[float | None, float]:
    if not problem_of(instance).has_default_timing:
        time = float(plain_times(instance, order).finishes[-1])
        return time, float(log_or_minus_infinity(time))
    logarithm = float(log_times(instance, order).finishes[-1])
    return trusted(float(plain_times(instance, order).finishes[-1]), logarithm), logarithm


def trusted(time: float, logarithm: float) -> float | None:
    """The plain time has more digits, unless overflow or underflow has parted it from its logarithm."""
    is_whole = 0 < time < math.inf and abs(math.log(time) - logarithm) < 1e-11
    return time if is_whole else exp_or_none(logarithm)


def plain_times(instance: Instance, order: Indices) -> Times:
    """An order's times in doubles, which are exact for whole numbers, and not finite beyond 1e308."""
    if not problem_of(instance).has_default_timing:
        return _typed_times(traits_of(instance), order.astype(np.intp).tobytes())
    columns = instance.basic_times, instance.rates, problem_of(instance).release_dates.values
    jobs = zip(
        *(column[order].tolist() for column in columns), learning_effects(instance).tolist(), strict=True
    )
    finish, rows = float(instance.start), []
    for basic_time, rate, release_date, effect in jobs:
        start = max(finish, release_date)
        duration = (basic_time + rate * start) * effect
        finish = start + duration
        rows.append((start, duration, finish))
    return Times(*np.array(rows).T)


@lru_cache(maxsize=8)
def _typed_times(traits: Traits, order: bytes) -> Times:
    """Balls are slow, and each figure of a result asks for the same order's times.

    Traits stand for their instance here, because they are quick to compare.
    """
    from celadon.model.problem.decided import decided_times

    times = decided_times(traits.instance, np.frombuffer(order, dtype=np.intp).tolist()).T
    times.flags.writeable = False
    return Times(*times)


def _add_logs(left: float, right: float) -> float:
    larger = max(left, right)
    return larger if larger == -math.inf else larger + math.log1p(math.exp(-abs(left - right)))


def log_times(instance: Instance, order: Indices) -> Times:
    """The logarithms of an order's times, at any size."""
    if not problem_of(instance).has_default_timing:
        return Times._make(map(log_or_minus_infinity, plain_times(instance, order)))
    effects = log_learning(instance)
    log_basic_times = log_or_minus_infinity(instance.basic_times[order])
    log_releases = log_or_minus_infinity(problem_of(instance).release_dates.values[order])
    log_start = float(log_or_minus_infinity(instance.start))
    if traits_of(instance).has_plain_timing:
        finishes = log_finishes(instance, order)
    else:
        columns = log_releases, log_growth(instance.rates[order], effects), log_basic_times + effects
        finishes, finish = np.empty(len(order)), log_start
        for position, (release, growth, work) in enumerate(np.column_stack(columns).tolist()):
            finishes[position] = finish = _add_logs(max(finish, release) + growth, work)
    starts = np.maximum(np.append(log_start, finishes[:-1]), log_releases)
    delays = log_or_minus_infinity(instance.rates[order]) + starts
    return Times(starts, np.logaddexp(log_basic_times, delays) + effects, finishes)


def log_finishes(instance: Instance, order: Indices) -> Floats:
    """The logarithm of each position's finish, under plain timing."""
    effects = log_learning(instance)
    growth = log_growth(instance.rates[order], effects)
    growth[0] = 0.0  # the first job starts at 0, so its rate has no effect
    grown = running_sum(growth)
    finishes: Floats = grown + np.logaddexp.accumulate(np.log(instance.basic_times[order]) + effects - grown)
    return finishes


def rounding_margin(instance: Instance, logarithm: float) -> float:
    """A bound on the error in a log makespan of this size that was computed in n steps of doubles.

    A step adds or multiplies a few numbers whose logarithms are at most `size`, and passes earlier
    relative errors on without enlarging them.
    """
    if not problem_of(instance).has_default_timing:
        return 8 * EPSILON * (abs(logarithm) + 1) if logarithm > -math.inf else 0.0
    times = instance.basic_times
    if not traits_of(instance).has_plain_timing:
        times = np.concatenate((times, problem_of(instance).release_dates.values, [instance.start]))
        if logarithm == -math.inf or not (times := times[times > 0]).size:
            return 0.0
    size = abs(logarithm) + max(-math.log(times.min()), math.log(times.max()))
    size += abs(instance.learning_index) * math.log(len(instance)) + 1
    return 2 * EPSILON * (len(instance) + 8) * size


def step_error(instance: Instance) -> float:
    """A bound on the relative error that one job adds to a plain time.

    Its three numbers and four operations are each off by half a unit in the last place. ``r**a`` is off by
    one unit, and by ``|a| log r`` times the relative error of a, which is two units if a rate was typed.
    """
    return EPSILON * (6 + 2 * abs(instance.learning_index) * math.log(len(instance)))


def time_error(instance: Instance) -> float:
    """A bound on the relative error of any plain time. No step enlarges an earlier one."""
    return len(instance) * step_error(instance)
