"""The rules by name, and those that make sense for an instance."""

from collections.abc import Callable, Iterator

import numpy as np

from celadon.heuristics.constructive import classical
from celadon.heuristics.constructive.paper import agl1, agl3, lgr
from celadon.model.numbers.arrays import Indices
from celadon.model.problem.instance import Instance
from celadon.model.problem.traits import traits_of
from celadon.runtime.run import Run

_GRACE_SECONDS = 0.25
_MOORE_JOBS, _MOORE_JOBS_IN_BALLS = 1000, 100  # his rule can be quadratic

RULES: dict[str, Callable[[Instance], Indices]] = {
    "lgr": lgr,
    "agl1": agl1,
    "agl3": agl3,
    "ratio": classical.ratio_rule,
    "shortest-first": classical.shortest_first,
    "wspt": classical.wspt,
    "edd": classical.edd,
    "moore": classical.moore,
    "weighted-rate": classical.weighted_rate_rule,
    "assignment": classical.by_position_factor,
}


def offer_rules(run: Run) -> list[tuple[float, Indices]]:
    """Offer the order of each rule that makes sense to the run, and return each with its score.

    Timing a very long order takes seconds. So once the time limit is well past, the other rules are left out.
    """
    offered = []
    for order in _rule_orders(run.instance):
        offered.append((run.offer(order), order))
        if run.time_left < -_GRACE_SECONDS:
            break
    return offered


def _rule_orders(instance: Instance) -> Iterator[Indices]:
    """The likeliest are first."""
    traits = traits_of(instance)
    if traits.is_plain_makespan:
        rules = (
            [agl3, lgr] if instance.p0 is not None else [classical.ratio_rule, classical.shortest_first, agl3]
        )
    else:
        rules = [classical.wspt, classical.ratio_rule, classical.shortest_first, classical.weighted_rate_rule]
    if traits.objective.uses_due_dates:
        has_few = len(instance) <= (_MOORE_JOBS if traits.law.is_default else _MOORE_JOBS_IN_BALLS)
        rules = [classical.edd, *rules, classical.moore] if has_few else [classical.edd, *rules]
    yield from (rule(instance) for rule in rules)
    if traits.can_wait:
        yield np.argsort(traits.problem.release_dates.values, kind="stable")
