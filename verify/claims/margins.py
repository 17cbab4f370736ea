"""How close a claim about optimal schedules is to failing, in doubles. It guides the search alone.

Going from one schedule to another, some terms of the makespan grow and others shrink. The margin is
the net change over the gross change: 1 if every term grows, 0 at a tie, and -1 if all shrink. Unlike a
difference of makespans, it does not vanish just because two rates are close. For another
objective, the terms are the jobs' costs. An infeasible schedule is no rival.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from celadon.model.answer.times import term_shares
from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.problem.factors import log_growth, log_learning
from celadon.model.problem.instance import Instance
from celadon.model.problem.traits import traits_of
from celadon.timing.costing import Costing
from celadon.verify.claims.estimates import estimates_of
from celadon.verify.claims.oracle import Order

_NOISE = 1e-13


@cache
def _moves(size: int, first: int) -> Indices:
    """Every swap and insertion that leaves the positions before `first` alone."""
    moves = {tuple(range(size))}
    for i in range(first, size):
        for j in range(first, size):
            moved, swapped = list(range(size)), list(range(size))
            moved.insert(j, moved.pop(i))
            swapped[i], swapped[j] = j, i
            moves |= {tuple(moved), tuple(swapped)}
    return np.array(sorted(moves), dtype=np.intp)


def margins(instance: Instance, order: Order, rivals: Indices) -> Floats:
    """The margin of each row of `rivals` over the order; 1 where they differ by no more than rounding."""
    traits = traits_of(instance)
    if not traits.problem.is_basic:
        return _estimated_margins(instance, order, rivals)
    changes = (_term_changes if traits.is_plain_makespan else _cost_changes)(instance, order, rivals)
    gross = np.abs(changes).sum(axis=1)
    return np.where(gross > _NOISE, changes.sum(axis=1) / np.maximum(gross, _NOISE), 1.0)


def _estimated_margins(instance: Instance, order: Order, rivals: Indices) -> Floats:
    """Under any formula. Its terms need not be in the objective's unit, so both changes are shares."""
    values, terms, may_be_feasible = estimates_of(instance, np.vstack((order, rivals)))
    with np.errstate(all="ignore"):
        net = (values[1:] - values[0]) / (np.abs(values[1:]) + abs(values[0]))
        sizes = np.abs(terms).sum(axis=1)
        shares = np.nan_to_num(np.abs(terms[1:] - terms[0]).sum(axis=1) / (sizes[1:] + sizes[0]))
        gross = np.maximum(shares.max(axis=1, initial=0.0), np.abs(net))
        return np.where((np.abs(net) > _NOISE) & may_be_feasible[1:], net / gross, 1.0)


def _cost_changes(instance: Instance, order: Order, rivals: Indices) -> Floats:
    """By rival and job, as shares. A maximum gets two terms: its change, spread as widely as any job's."""
    costing, orders = Costing(instance), np.vstack((order, rivals))
    costs = np.empty(orders.shape)
    for jobs, ends in costing.clock.along(orders):
        costs[np.arange(len(orders)), jobs] = costing.costs(jobs, ends.low)
    changes = costs[1:] - costs[0]
    if costing.objective.is_maximum:
        net = costs[1:].max(axis=1) - costs[0].max()
        latest = costs[0].argmax()
        noise = _NOISE * (abs(costs[0, latest]) + abs(costing.packed.due_dates[latest]))
        gross = np.where(np.abs(net) > noise, np.abs(changes).max(axis=1), 0.0)
        changes = np.column_stack((gross + net, net - gross)) / 2
    shares: Floats = changes / (np.abs(costs[0]).sum() or 1.0)
    return shares


def _term_changes(instance: Instance, order: Order, rivals: Indices) -> Floats:
    base, effects, times = np.array(order), log_learning(instance), np.log(instance.basic_times)
    growth = log_growth(instance.rates[rivals], effects) - log_growth(instance.rates[base], effects)
    changes = times[rivals] - times[base]
    changes[:, :-1] += growth[:, :0:-1].cumsum(axis=1)[:, ::-1]
    shares: Floats = term_shares(instance, base) * np.expm1(changes.clip(max=500))
    return shares


def nearest_breach(
    instance: Instance, order: Order, is_fine: Callable[[Order], bool], first: int = 0
) -> float:
    """The least margin of a neighbouring schedule that lacks the property."""
    rivals = np.array(order)[_moves(len(order), first)]
    found = margins(instance, order, rivals)
    for rival in np.argsort(found, kind="stable"):
        if found[rival] < 1 and not is_fine(tuple(rivals[rival].tolist())):
            return max(float(found[rival]), 0.0)
    return 1.0


def neighbours(order: Order) -> list[Order]:
    """The order itself, and each that one swap or insertion makes of it."""
    return [tuple(rival) for rival in np.array(order)[_moves(len(order), 0)].tolist()]
