"""The convex lower bound.

The log makespan is the log-sum-exp of the terms ``z_k``, and each ``z_k`` is linear in the assignment
of jobs to positions. So any shares w >= 0 that sum to 1 give a linear *cut*

    log Cmax >= sum_k w_k (a log k - log w_k) + sum_i (W_i L[i, job] + w_i log p[job])

where ``W_i`` is the sum of the shares before i and ``L[i, j] = log(1 + rate_j i**a)``. It is tight for
an order whose terms have those shares of the makespan. The least right-hand side is an assignment
problem, and Frank-Wolfe finds the best shares.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from celadon.exact.convex.mixtures import best_mixture
from celadon.model.answer.times import earlier_shares
from celadon.model.numbers.arrays import EPSILON, Cells, Floats, Indices, log_sum_exp
from celadon.model.problem.factors import log_growth, log_learning
from celadon.model.problem.instance import Instance
from celadon.runtime.run import Run

PROOF = "the convex bound"
# Searches close the gap to here, which leaves room for rounding below the 1e-9 of `optimal`.
CLOSED_GAP = 2e-10


_MAX_STEPS = 200
_ACCURACY = 0.005
_LEAST_SHARE = 1e-200  # keeps every logarithm finite, and changes no bound by a visible amount


@dataclass(frozen=True)
class Cut:
    """``log Cmax >= constant + sum over positions i of costs[i, job at i]``."""

    shares: Floats
    constant: float
    costs: Floats

    def least(self, duals: "Assignment") -> float:
        """The least value of the cut that these duals prove."""
        return math.fsum([self.constant, *duals.position_duals.tolist(), *duals.job_duals.tolist()])


class Assignment(NamedTuple):
    """A cheapest order under some costs, with duals: ``position_duals[i] + job_duals[j] <= costs[i, j]``."""

    order: Indices
    position_duals: Floats
    job_duals: Floats


class Terms:
    """The matrices behind the terms of one instance."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.positions = np.arange(len(instance))
        self.log_effects = log_learning(instance)
        self.log_unit = math.log(instance.basic_times.min())
        self.log_times = np.log(instance.basic_times) - self.log_unit

    @cached_property
    def growth(self) -> Floats:
        growth = log_growth(self.instance.rates, self.log_effects[:, None])
        growth[0] = 0.0  # the first job starts at 0, so its rate has no effect
        return growth

    def of(self, order: Indices) -> Floats:
        """The logarithm of each position's term in this order."""
        terms: Floats = self.log_times[order] + self.log_effects + self.log_unit
        terms[:-1] += self.growth[self.positions, order][:0:-1].cumsum()[::-1]
        return terms

    @cached_property
    def ascending(self) -> Indices:
        """The jobs by rate. Twins, which have the same rate and basic time, are neighbours in index order."""
        return np.lexsort((self.instance.basic_times, self.instance.rates))

    @cached_property
    def kinds(self) -> Indices:
        """For each job, a number that it shares with its twins alone, and that grows along `ascending`."""
        rates, times = self.instance.rates[self.ascending], self.instance.basic_times[self.ascending]
        kinds = np.empty_like(self.ascending)
        kinds[self.ascending] = np.cumsum(np.append(False, (np.diff(rates) != 0) | (np.diff(times) != 0)))
        return kinds

    @cached_property
    def precedes(self) -> Cells:
        """``[i, j]`` says that job i is an earlier twin of job j."""
        precedes: Cells = np.triu(self.kinds[:, None] == self.kinds, 1)
        return precedes

    @cached_property
    def turning_times(self) -> Floats:
        """If position i starts this late, in basic times, the smaller rate goes first in i and i + 1.

        This is the adjacent-swap test for a common basic time. Infinity means never, or not known.
        """
        exponent, places = -self.instance.learning_index, self.positions + 1.0
        if self.instance.p0 is None or exponent < 1e-100 or -self.log_effects[-1] > 500:
            return np.full(len(places), np.inf)
        times: Floats = np.exp(self.log_effects) / np.expm1(exponent * np.log1p(1 / places))
        return times

    def canonical(self, order: Indices) -> Indices:
        """The same schedule with twins in index order."""
        return self.order_of_kinds(self.kinds[order])

    def order_of_kinds(self, kinds: Indices) -> Indices:
        """The canonical order that has these kinds in its positions."""
        order = np.empty_like(self.ascending)
        order[np.argsort(kinds, kind="stable")] = self.ascending
        return order

    def open_cells(self) -> Cells:
        """Where jobs may stand. With a common basic time, the largest rate goes first (Lemma 1)."""
        allowed = np.ones((len(self.positions),) * 2, dtype=np.bool_)
        if self.instance.p0 is not None:
            first = self.instance.rates.argmax()
            allowed[0] = allowed[:, first] = False
            allowed[0, first] = True
        return allowed

    def fitted(self, order: Indices) -> Indices:
        """An order that is no worse, is canonical, and keeps to `open_cells`."""
        order = order.copy()
        if self.instance.p0 is not None:
            largest = int(self.instance.rates[order].argmax())
            order[[0, largest]] = order[[largest, 0]]
        return self.canonical(order)

    def cut(self, shares: Floats) -> Cut:
        """The cut that these shares give."""
        shares = np.maximum(shares, _LEAST_SHARE)
        shares /= shares.sum()
        costs = earlier_shares(shares)[:, None] * self.growth
        if self.instance.p0 is None:
            costs += np.outer(shares, self.log_times)
        return Cut(shares, math.fsum(shares * (self.log_effects - np.log(shares))) + self.log_unit, costs)

    def margin(self, log_makespan: float, assignment: Assignment) -> float:
        """A bound on the rounding in a cut's value for any order of at most this log makespan.

        Each cost is right to a few units in the last place, plus the error of ``a log r``; the costs of
        such an order add up to at most `size`; and the sums are exactly rounded.
        """
        steepest = abs(float(self.log_effects[-1]))
        size = (
            abs(log_makespan)
            + abs(self.log_unit)
            + self.log_times.max()
            + steepest
            + math.log(len(self.positions))
        )
        duals = np.abs(assignment.position_duals).sum() + np.abs(assignment.job_duals).sum()
        return float(EPSILON * (32 * (size + 1) + 2 * duals + (4 + 2 * steepest) * len(self.positions)))


@dataclass(frozen=True)
class Relaxation:
    """The best cut found and its duals. `orders`, mixed by `mixture`, solve the relaxed problem."""

    cut: Cut
    assignment: Assignment
    log_bound: float
    margin: float
    orders: list[Indices]
    mixture: Floats

    def reduced_costs(self) -> Floats:
        """By cell: what it adds at least to `log_bound`. None is negative."""
        reduced: Floats = self.cut.costs - self.assignment.job_duals
        reduced -= self.assignment.position_duals[:, None]
        return reduced

    def with_job_duals(
        self, terms: Terms, allowed: Cells, duals: Floats, log_makespan: float
    ) -> "Relaxation":
        """The same cut under other job duals, with the bound that those prove."""
        assignment = feasible_duals(np.where(allowed, self.cut.costs, np.inf), self.assignment.order, duals)
        margin = terms.margin(log_makespan, assignment)
        return replace(
            self, assignment=assignment, log_bound=self.cut.least(assignment) - margin, margin=margin
        )


# Takes the costs. None means that no order is allowed.
Oracle = Callable[[Floats], Assignment | None]


def closing_gap(run: Run) -> float:
    """How far below the best log makespan a bound may stay: next to nothing, or the gap asked for."""
    return max(CLOSED_GAP, -0.99 * math.log1p(-run.target_gap))


def feasible_duals(costs: Floats, order: Indices, job_duals: Floats) -> Assignment:
    """Complete any job duals to feasible ones, so that no bound rests on an assignment solver being right."""
    job_duals = job_duals - job_duals[job_duals.argmin()]
    return Assignment(order, (costs - job_duals).min(axis=1), job_duals)


def frank_wolfe(
    run: Run,
    terms: Terms,
    oracle: Oracle,
    orders: list[Indices],
    start_shares: Floats | None = None,
    on_gain: Callable[[Relaxation], None] | None = None,
) -> Relaxation | None:
    """Raise the bound until no shares could close much more of the gap. `on_gain` sees each better one.

    Every order met is offered to the run. `orders` must be ones that the oracle allows; if there are
    none, give `start_shares`. Returns None if the oracle allows no order.
    """
    columns = np.array([terms.of(order) for order in orders]).reshape(len(orders), len(terms.positions))
    mixture = np.full(len(orders), 1 / max(len(orders), 1))
    best: Relaxation | None = None
    for _ in range(_MAX_STEPS):
        run.check("convex bound")
        if orders:
            mixture, shares, relaxed = best_mixture(columns, mixture)
            used = mixture > 0
            orders = [order for order, keep in zip(orders, used, strict=True) if keep]
            columns, mixture = columns[used], mixture[used]
        else:
            assert start_shares is not None
            shares, relaxed = start_shares, math.inf
        cut = terms.cut(shares)
        if (assignment := oracle(cut.costs)) is None:
            return None
        column = terms.of(assignment.order)
        if log_sum_exp(column) < run.upper:
            run.offer(assignment.order)
        orders, columns = [*orders, assignment.order], np.vstack((columns, column))
        mixture = np.append(mixture, 0.0 if len(mixture) else 1.0)
        margin = terms.margin(run.upper, assignment)
        bound = cut.least(assignment) - margin
        if best is None or bound > best.log_bound:
            best = Relaxation(cut, assignment, bound, margin, orders, mixture)
            if on_gain is not None:
                on_gain(best)
        left = run.upper - best.log_bound
        if left <= closing_gap(run) or relaxed - best.log_bound <= max(_ACCURACY * left, 4 * margin):
            break
    assert best is not None
    return replace(best, orders=orders, mixture=mixture)
