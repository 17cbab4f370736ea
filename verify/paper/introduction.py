"""What the preprint's introduction reports of other objectives: two results, and two rules that fail."""

from dataclasses import replace

from numpy.random import Generator

from celadon.heuristics.constructive.classical import edd, shortest_first, wspt
from celadon.model.answer.timetable import Heuristic
from celadon.model.problem.instance import Instance
from celadon.model.problem.objective import objective_named
from celadon.model.problem.traits import traits_of
from celadon.verify.claims.checks import rule_claim
from celadon.verify.claims.claim import Claim, Verdict
from celadon.verify.claims.samplers import few_jobs, for_objective, index_between, spread_rates
from celadon.verify.paper.shapes import is_v_shaped, shape_claim


def _only_deteriorates(instance: Instance) -> bool:
    traits = traits_of(instance)
    is_total_completion = traits.objective.sums_finishes and not traits.objective.uses_weights
    has_common_time = instance.p0 is not None and traits.has_plain_timing
    return is_total_completion and has_common_time and traits.has_no_learning


def _deteriorating(rng: Generator) -> Instance:
    return Instance(spread_rates(rng, few_jobs(rng)), learning_index=0, objective="total-completion")


def _under_learning(rule: Heuristic, objective: str, statement: str, expected: Verdict) -> Claim:
    stated = objective_named(objective)

    def only_learns(instance: Instance) -> bool:
        traits = traits_of(instance)
        is_stated = traits.problem.is_basic and traits.objective.formula == stated.formula
        is_steady = not instance.rates.any() and not traits.can_wait
        return is_stated and is_steady and instance.learning_index < 0

    def sampler(rng: Generator) -> Instance:
        return for_objective(objective, rng, learning_index=index_between(rng, -1, 0), deteriorates=False)

    statement = f"With learning and rates of 0, {statement}"
    return replace(rule_claim(rule, only_learns, sampler=sampler, statement=statement), expected=expected)


INTRODUCTION_CLAIMS = {
    "v-shape-total-completion": shape_claim(
        "For the total completion time with a common basic time and a = 0, the rates fall and then rise.",
        is_v_shaped,
        "some",
        _only_deteriorates,
        _deteriorating,
    ),
    "spt-learning": _under_learning(
        shortest_first, "total-completion", "shortest first minimises the total completion time.", "held"
    ),
    "wspt-learning": _under_learning(
        wspt, "weighted-completion", "WSPT minimises the weighted completion time.", "refuted"
    ),
    "edd-learning": _under_learning(edd, "max-lateness", "EDD minimises the maximum lateness.", "refuted"),
}
