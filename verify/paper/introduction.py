"""What the preprint's introduction reports of other objectives: two results, and two rules that fail."""

from dataclasses import replace
from itertools import pairwise

from numpy.random import Generator

from celadon.heuristics.constructive.classical import edd, shortest_first, wspt
from celadon.model.answer.timetable import Heuristic
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of
from celadon.verify.claims.checks import rule_claim, schedule_claim
from celadon.verify.claims.claim import Claim
from celadon.verify.claims.samplers import few_jobs, for_objective, index_between, spread_rates


def ascends(rates: list[float]) -> bool:
    return all(left <= right for left, right in pairwise(rates))


def is_v_shaped(rates: list[float]) -> bool:
    bottom = rates.index(min(rates))
    return ascends(rates[bottom::-1]) and ascends(rates[bottom:])


def _only_deteriorates(instance: Instance) -> bool:
    has_common_time = instance.p0 is not None and traits_of(instance).has_plain_timing
    return (
        instance.objective == "total-completion" and has_common_time and traits_of(instance).has_no_learning
    )


def _deteriorating(rng: Generator) -> Instance:
    return Instance(spread_rates(rng, few_jobs(rng)), learning_index=0, objective="total-completion")


def _under_learning(rule: Heuristic, objective: str, statement: str) -> Claim:
    def only_learns(instance: Instance) -> bool:
        is_steady = not instance.rates.any() and not traits_of(instance).can_wait
        return instance.objective == objective and is_steady and instance.learning_index < 0

    def sampler(rng: Generator) -> Instance:
        return for_objective(objective, rng, learning_index=index_between(rng, -1, 0), deteriorates=False)

    return rule_claim(
        rule, only_learns, sampler=sampler, statement=f"With learning and rates of 0, {statement}"
    )


def _refuted(claim: Claim) -> Claim:
    return replace(claim, expected="refuted")


def introduction_claims() -> dict[str, Claim]:
    return {
        "v-shape-total-completion": schedule_claim(
            lambda instance, order: is_v_shaped(problem_of(instance).rates.sort_keys[list(order)].tolist()),
            _only_deteriorates,
            sampler=_deteriorating,
            statement="For the total completion time with a common basic time and a = 0, "
            "the rates fall and then rise.",
        ),
        "spt-learning": _under_learning(
            shortest_first, "total-completion", "shortest first minimises the total completion time."
        ),
        "wspt-learning": _refuted(
            _under_learning(wspt, "weighted-completion", "WSPT minimises the weighted completion time.")
        ),
        "edd-learning": _refuted(_under_learning(edd, "max-lateness", "EDD minimises the maximum lateness.")),
    }
