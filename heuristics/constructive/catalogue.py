"""The rules by name, and those that make sense for an instance."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from celadon.heuristics.constructive import classical
from celadon.heuristics.constructive.paper import agl1, agl3, lgr
from celadon.heuristics.constructive.precedences import within_precedences
from celadon.heuristics.constructive.sorting import ascending
from celadon.model.numbers.arrays import Indices
from celadon.model.problem.instance import Instance
from celadon.model.problem.traits import traits_of
from celadon.runtime.run import Run

_GRACE_SECONDS = 0.25
_MOORE_JOBS, _MOORE_JOBS_IN_BALLS = 1000, 100  # his rule can be quadratic


class Rule(NamedTuple):
    name: str
    function: Callable[[Instance], Indices]
    summary: str
    options: tuple[str, ...] = ()  # those arguments of `solve` that the function takes


CATALOGUE = (
    Rule("lgr", lgr, "largest growth rate first"),
    Rule("agl1", agl1, "the paper's rule for GL1"),
    Rule("agl3", agl3, "the paper's rule for GL3", options=("beta",)),
    Rule("ratio", classical.ratio_rule, "ascending basic time over rate, for a = 0"),
    Rule("shortest-first", classical.shortest_first, "ascending basic time, for rates of 0"),
    Rule("wspt", classical.wspt, "ascending basic time over weight"),
    Rule("edd", classical.edd, "earliest due date first"),
    Rule("moore", classical.moore, "Moore's rule for tardy jobs"),
    Rule("weighted-rate", classical.weighted_rate_rule, "ascending rate / (weight (1 + rate))"),
    Rule("assignment", classical.by_position_factor, "short jobs where they count most, for equal rates"),
)
RULES = {rule.name: rule.function for rule in CATALOGUE}


def offer_rules(run: Run) -> list[tuple[float, Indices]]:
    """Offer the order of each rule that makes sense to the run, and return each with its score.

    Timing a very long order takes seconds. So once the time limit is well past, the other rules are left out.
    """
    offered = []
    for wanted in _rule_orders(run.instance):
        order = within_precedences(run.problem, wanted)
        offered.append((run.offer(order), order))
        if run.time_left < -_GRACE_SECONDS:
            break
    return offered


def _rule_orders(instance: Instance) -> Iterator[Indices]:
    """The likeliest are first."""
    traits = traits_of(instance)
    if instance.deadlines is not None:
        yield ascending(instance, "deadlines")
    if traits.is_plain_makespan:
        rules = (
            [agl3, lgr] if instance.p0 is not None else [classical.ratio_rule, classical.shortest_first, agl3]
        )
    else:
        rules = [classical.wspt, classical.ratio_rule, classical.shortest_first, classical.weighted_rate_rule]
    if traits.objective.uses_due_dates:
        has_few = len(instance) <= (
            _MOORE_JOBS if traits.problem.has_default_timing else _MOORE_JOBS_IN_BALLS
        )
        rules = [classical.edd, *rules, classical.moore] if has_few else [classical.edd, *rules]
    yield from (rule(instance) for rule in rules)
    if traits.can_wait:
        yield np.argsort(traits.problem.release_dates.values, kind="stable")
