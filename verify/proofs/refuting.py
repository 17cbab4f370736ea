"""The search for a real counterexample to a sorting rule. Doubles screen, and balls decide."""

from collections.abc import Callable, Iterable
from itertools import cycle

import numpy as np
from numpy.random import Generator

from celadon.model.errors import TooLargeError
from celadon.model.problem.instance import Instance
from celadon.verify.claims.checks import check_rule
from celadon.verify.claims.claim import Claim, Finding
from celadon.verify.claims.report import Report
from celadon.verify.claims.search import Search
from celadon.verify.proofs.candidates import population_of
from celadon.verify.proofs.conjecture import Conjecture
from celadon.verify.proofs.deciding import Model
from celadon.verify.proofs.ranking import order_for

_COUNTS = {2: 600, 3: 600, 4: 200, 5: 60}  # of the instances that are screened at once, by their jobs
_ROUNDS = 14
_SUSPECTS = 8  # from one round
_LEAST_EXCESS = 1e-11


def screened(
    conjecture: Conjecture, leads: Iterable[Model], rng: Generator, tick: Callable[[], None]
) -> list[Instance]:
    """Draw instances. Those that seem to break the rule come first, and the fewest jobs first among them."""
    suspects: list[Instance | None] = []
    others: list[Instance | None] = []
    for size, count in _COUNTS.items():
        population, some_leads = population_of(conjecture, size, count, rng), cycle([*leads, {}])
        for _ in range(_ROUNDS):
            tick()
            if lead := next(some_leads):
                population.follow(lead)
            for _ in range(2):
                excesses = population.excesses()
                worst = np.argsort(-excesses)[:_SUSPECTS]
                suspects += map(population.instance, worst[excesses[worst] > _LEAST_EXCESS].tolist())
                some = rng.permutation(np.flatnonzero(excesses >= 0))[:3]
                others += map(population.instance, some.tolist())
                population.walk()
            if len(suspects) >= 8 * _SUSPECTS:
                return [each for each in (*suspects, *others) if each is not None]
    shuffled = [others[index] for index in rng.permutation(len(others))]
    return [each for each in (*suspects, *shuffled) if each is not None]


def claim_of(conjecture: Conjecture, instances: list[Instance], allows_ties: bool = True) -> Claim:
    """Make a claim of the conjecture, which samples the given instances in turn."""
    samples = cycle(instances)

    def check(instance: Instance) -> Finding:
        try:
            return check_rule(instance, lambda _: order_for(conjecture, instance) or [])
        except TooLargeError:
            return Finding(None)

    return Claim(
        " ".join((conjecture.statement, *conjecture.ownership)),
        check,
        lambda instance: order_for(conjecture, instance, allows_ties) is not None,
        lambda _: next(samples),
        scope="some",
    )


def refute(
    conjecture: Conjecture,
    instances: list[Instance],
    samples: int,
    rng: Generator,
    progress: Callable[[float], None],
) -> Report:
    """Search for a counterexample. One without ties in the keys is the more telling, and is preferred."""
    search = Search(claim_of(conjecture, instances), rng)
    if instances:
        search.sample(min(samples, len(instances)), progress)
        search.mix(samples // 2)
        search.climb(samples // 2)
    if search.violation is not None:
        untied = Search(claim_of(conjecture, instances, allows_ties=False), rng)
        untied.spans = search.spans
        for instance in (search.violation.instance, *instances[: 8 * _SUSPECTS]):
            if untied.violation is None:
                untied.attempt(instance)
        search = search if untied.violation is None else untied
        search.shrink()
    search.accepted = search.draws  # or the report would advise a sampler, which `prove` does not take
    return search.report(is_single=False)
