"""The convex lower bound.

The log makespan is the log-sum-exp of the terms ``z_k``, and each ``z_k`` is linear in the assignment
of jobs to positions. So any weights w >= 0 that sum to 1 give a linear *cut*

    log Cmax >= sum_k w_k (a log k - log w_k) + sum_i (W_i L[i, job] + w_i log p[job])

where ``W_i`` is the sum of the weights before i and ``L[i, j] = log(1 + rate_j i**a)``. It is tight for
an order whose terms have the shares w. The least right-hand side is an assignment problem, and
Frank-Wolfe finds the best weights.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from celadon.model.fields import Floats, Indices
from celadon.model.instance import Instance
from celadon.model.run import Run
from celadon.model.schedule import EPSILON, earlier_shares, log_growth, log_learning

MAX_MATRIX_JOBS = 4000  # an n x n matrix of doubles is then 122 MiB
PROOF = "the convex bound"

_LEAST_WEIGHT = 1e-200  # keeps every logarithm finite, and changes no bound by a visible amount


@dataclass(frozen=True)
class Cut:
    """``log Cmax >= constant + sum over positions i of costs[i, job at i]``, up to `margin` for rounding."""

    weights: Floats
    constant: float
    costs: Floats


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
        terms: Floats = self.log_times[order] + self.log_effects + self.log_unit
        terms[:-1] += self.growth[self.positions, order][:0:-1].cumsum()[::-1]
        return terms

    def cut(self, weights: Floats) -> Cut:
        weights = np.maximum(weights, _LEAST_WEIGHT)
        weights /= weights.sum()
        costs = earlier_shares(weights)[:, None] * self.growth
        if self.instance.p0 is None:
            costs += np.outer(weights, self.log_times)
        return Cut(weights, math.fsum(weights * (self.log_effects - np.log(weights))) + self.log_unit, costs)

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
        """An order's log makespan is at least `log_bound` plus its reduced costs, none of which is negative."""
        reduced: Floats = self.cut.costs - self.assignment.job_duals
        reduced -= self.assignment.position_duals[:, None]
        return reduced


# Takes the costs and an order that is probably close to the cheapest. None means that no order is allowed.
Oracle = Callable[[Floats, Indices], Assignment | None]


def feasible_duals(costs: Floats, order: Indices, job_duals: Floats) -> Assignment:
    """Complete any job duals to feasible ones, so that no bound rests on an assignment solver being right."""
    job_duals = job_duals - job_duals[job_duals.argmin()]
    return Assignment(order, (costs - job_duals).min(axis=1), job_duals)


def frank_wolfe(
    run: Run,
    terms: Terms,
    oracle: Oracle,
    orders: list[Indices],
    *,
    is_whole_problem: bool = True,
    accuracy: float = 0.02,
    max_steps: int = 200,
    guide: Indices | None = None,
    start_weights: Floats | None = None,
) -> Relaxation | None:
    """Raise the bound until it is within `accuracy` of the gap from the best that any weights give.

    Every order met is offered to the run. `orders` must be ones that the oracle allows; if there are
    none, give `start_weights` and a `guide` for the oracle. Returns None if the oracle allows no order.
    """
    orders = list(orders)
    columns = np.array([terms.of(order) for order in orders]).reshape(len(orders), len(terms.positions))
    mixture = np.full(len(orders), 1 / max(len(orders), 1))
    best: tuple[Cut, Assignment, float, float] | None = None
    for _ in range(max_steps):
        run.check("convex bound")
        if orders:
            mixture, weights, relaxed = best_mixture(columns, mixture)
            used = mixture > 0
            orders = [order for order, keep in zip(orders, used, strict=True) if keep]
            columns, mixture, guide = columns[used], mixture[used], orders[int(mixture[used].argmax())]
        else:
            weights, relaxed = start_weights, math.inf
        cut = terms.cut(weights)
        if (assignment := oracle(cut.costs, guide)) is None:
            return None
        column = terms.of(assignment.order)
        if _log_sum_exp(column)[0] < run.log_makespan:
            run.offer(assignment.order)
        margin = terms.margin(run.log_makespan, assignment)
        bound = math.fsum([cut.constant, *assignment.position_duals.tolist(), *assignment.job_duals.tolist()])
        if best is None or bound - margin > best[2]:
            best = (cut, assignment, bound - margin, margin)
            if is_whole_problem:
                run.prove(best[2], PROOF)
        left = run.log_makespan - best[2]
        if left <= CLOSED_GAP or relaxed - best[2] <= max(accuracy * left, 4 * margin):
            break
        orders.append(assignment.order)
        columns, mixture = np.vstack((columns, column)), np.append(mixture, 0.0 if len(mixture) else 1.0)
    assert best is not None
    return Relaxation(*best, orders, mixture)


# Searches close the gap to here, which leaves room below the 1e-9 of `optimal`.
CLOSED_GAP = 2e-10


def _log_sum_exp(terms: Floats) -> tuple[float, Floats]:
    largest = terms.max()
    shares = np.exp(terms - largest)
    total = shares.sum()
    return largest + math.log(total), shares / total


def best_mixture(columns: Floats, mixture: Floats) -> tuple[Floats, Floats, float]:
    """Minimise ``logsumexp(mixture @ columns)`` over mixtures, by Newton steps on the columns in use.

    Returns the mixture, the shares of its terms, and its value. Accuracy here affects only how good
    the weights are, never whether their bound is valid.
    """
    base = columns[mixture.argmax()]
    offsets, shift = columns - base, base.max()
    base = base - shift
    value, weights = _log_sum_exp(base + mixture @ offsets)
    for _ in range(50):
        slopes = offsets @ weights
        slopes -= slopes @ mixture
        if -slopes.min() < 1e-13:
            break
        direction = _newton_direction(offsets, weights, slopes, mixture)
        shrinking = np.flatnonzero(direction < 0)
        if not len(shrinking) or direction @ slopes >= 0:
            direction = -mixture.copy()
            direction[slopes.argmin()] += 1
            shrinking = np.flatnonzero(direction < 0)
            if not len(shrinking):
                break
        room = mixture[shrinking] / -direction[shrinking]
        step = min(1.0, room.min())
        for _ in range(40):
            trial = mixture + step * direction
            trial[shrinking[room <= step]] = 0.0
            trial_value, trial_weights = _log_sum_exp(base + trial @ offsets)
            if trial_value <= value + 1e-15:
                break
            step /= 3
        else:
            break
        mixture, value, weights = trial / trial.sum(), trial_value, trial_weights
    return mixture, weights, value + shift


def _newton_direction(offsets: Floats, weights: Floats, slopes: Floats, mixture: Floats) -> Floats:
    free = np.flatnonzero((mixture > 0) | (slopes == slopes.min()))
    pivot = free[mixture[free].argmax()]
    free = free[free != pivot]
    differences = offsets[free] - offsets[pivot]
    gradient = slopes[free] - slopes[pivot]
    differences -= gradient[:, None]
    hessian = (differences * weights) @ differences.T
    hessian.flat[:: len(free) + 1] *= 1 + 1e-10
    hessian.flat[:: len(free) + 1] += 1e-20
    direction = np.zeros(len(mixture))
    try:
        direction[free] = -np.linalg.solve(hessian, gradient)
    except np.linalg.LinAlgError:
        return direction
    direction[(mixture == 0) & (direction < 0)] = 0.0
    direction[pivot] = -direction.sum()
    return direction
