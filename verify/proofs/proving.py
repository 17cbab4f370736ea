"""`prove`: try the interchange argument, and failing that look for a counterexample."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import cycle

import numpy as np
import z3

from celadon.model.errors import InputError
from celadon.model.formulas.tree import Op
from celadon.model.numbers.numerals import checked_count
from celadon.model.problem.instance import Instance
from celadon.runtime.run import checked_time_limit
from celadon.verify.claims.claim import Claim
from celadon.verify.claims.quiet import ageing_is_meant
from celadon.verify.proofs import interchange, refuting
from celadon.verify.proofs.conjecture import Conjecture, Texts
from celadon.verify.proofs.deciding import Model, decide, trimmed
from celadon.verify.proofs.meaning import Meaning, meaning_of
from celadon.verify.proofs.proof import Outcome, Proof, Step
from celadon.verify.proofs.ranking import order_for

SAMPLES, TIME_LIMIT = 200, 10.0

_OUTCOMES: dict[str, Outcome] = {"unsat": "proved", "sat": "fails", "unknown": "timed out"}
_NO_INSTANCE = "No instance was found that meets the conditions and on which the law is defined."
_TIED = "Some of its jobs tie in every key. Another order of those may do better: add a key."
_EQUALITY = "An equality is met most easily with a name alone on one side, as in a == log2(0.8)."
_NO_DECIDED_INSTANCE = (
    "Some instances meet the conditions, but the search could decide none. It tries 2 to 5 jobs, in "
    "decimals, whose keys it can tell apart."
)


def prove(
    sort_by: str,
    *,
    law: str | None = None,
    objective: str | None = None,
    agreeable: Texts = (),
    where: Texts = (),
    per_job: Texts = (),
    shared: Texts = (),
    time_limit: float = TIME_LIMIT,
    samples: int = SAMPLES,
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
) -> Proof:
    """Prove that sorting by a key is optimal for every number of jobs, or find a counterexample.

    Parameters
    ----------
    sort_by
        A formula in each job's numbers, as in docs/laws.md. The order is ascending, with ties broken in any
        way. If the key is a quotient, a divisor of 0 puts the job last, or first for a negative dividend.
    law, objective
        As in `Instance`. Any other name in the law is a parameter.
    agreeable
        Further keys. The claim is then made only of instances that have an order ascending in all the keys.
    where
        Conditions on ``a``, the parameters, each job's numbers, ``n``, ``total`` and ``start``.
    per_job, shared
        Parameters of which each job has its own, and those that all share. By default a parameter is each
        job's own if a key names it, or if it has the subscript j, as in ``b_j``.
    time_limit
        Seconds for z3, for each step.
    samples, seed, progress
        As in `verify_claim`, for the search for a counterexample. It screens many more in doubles.

    Raises
    ------
    InputError
        For a bad formula, a key that may be undefined, or conditions that no two jobs or more can meet.

    Examples
    --------
    >>> prove("p", law="p * (1 + done)**a", where="a <= 0", objective="sumwC", agreeable="-w").verdict
    'proved'
    >>> len(prove("p / w", law="p * r**a", where="a <= 0", objective="sumwC").counterexample)
    2
    """
    conjecture = Conjecture.checked(sort_by, law, objective, agreeable, where, per_job, shared, {})
    return settle(conjecture, time_limit, samples, seed, progress)


def settle(
    conjecture: Conjecture,
    time_limit: float | None,
    samples: int,
    seed: int,
    progress: Callable[[float], None] | None = None,
) -> Proof:
    """Do the work of `prove`, for a conjecture that has been read."""
    seconds, samples = checked_time_limit(time_limit), checked_count(samples, "The number of samples")
    rng, show = np.random.default_rng(checked_count(seed, "The seed", least=0)), progress or (lambda _: None)
    meaning = meaning_of(conjecture, seconds)
    proof, leads = interchange_proof(conjecture, meaning, seconds)
    if proof.verdict == "proved":
        return replace(proof, note=meaning.triviality)
    with ageing_is_meant:
        instances = refuting.screened(conjecture, leads, rng, lambda: show(0.0))
        report = refuting.refute(conjecture, instances, samples, rng, show)
    claim = replace(report.claim, statement=" ".join((report.claim.statement, *meaning.remarks)))
    proof = replace(proof, report=replace(report, claim=claim))
    if report.counterexample is not None:
        is_tied = order_for(conjecture, report.counterexample, allows_ties=False) is None
        notes = _guesses(conjecture) + [_TIED] * is_tied
        return replace(proof, verdict="refuted", note=" ".join(notes) or None)
    if report.checked:
        notes = [meaning.triviality] if meaning.triviality else []
    elif meaning.has_instance:
        notes = [_NO_DECIDED_INSTANCE]
    else:
        has_equality = any(node.op is Op.EQUAL for each in conjecture.conditions for node in each.tree)
        notes = [_NO_INSTANCE] + [_EQUALITY] * has_equality
    if any(step.outcome == "timed out" for step in proof.steps):
        notes.append("z3 may need a longer --time-limit, or simpler formulas.")
    return replace(proof, verdict="held" if report.checked else "undecided", note=" ".join(notes) or None)


def _guesses(conjecture: Conjecture) -> list[str]:
    """How a refuted claim may be stronger than the one that was meant."""
    return [
        f"Each job was given its own {name}, because a key names it. If all share it, add --shared {name}."
        for name in conjecture.guessed_parameters
    ]


def interchange_proof(conjecture: Conjecture, meaning: Meaning, seconds: float) -> tuple[Proof, list[Model]]:
    """Put the steps to z3. Return a "proved" or "undecided" proof, and the models of the steps that fail."""
    steps, leads = [], []
    for statement, build in interchange.steps_of(conjecture).items():
        query = build(conjecture)
        decision = decide(query, seconds)
        if decision.answer == "unsat":
            decision = trimmed(query, decision, decision.facts)
        elif decision.model:
            leads.append(decision.model)
        facts = tuple(fact.words for fact in decision.facts)
        steps.append(Step(statement, _OUTCOMES[decision.answer], facts, decision.text))
    steps += meaning.open_steps
    is_proved = meaning.has_instance and all(step.outcome == "proved" for step in steps)
    proof = Proof(
        "proved" if is_proved else "undecided",
        conjecture.statement,
        (*conjecture.scope, *meaning.remarks),
        tuple(steps),
        f"z3 {z3.get_version_string()}",
        _may_limit_jobs=conjecture.limits("n", "total"),
    )
    return proof, leads


def claims_by_value(conjecture_at: Callable[[float], Conjecture], seed: int) -> Callable[[float], Claim]:
    """Make the claims for a threshold. Instances are drawn for a value only once it is searched."""

    def claim_at(value: float) -> Claim:
        conjecture = conjecture_at(value)

        @cache
        def drawn() -> Iterator[Instance]:
            rng = np.random.default_rng(seed)
            instances = refuting.screened(conjecture, [], rng, lambda: None)
            return cycle(each for each in instances if order_for(conjecture, each) is not None)

        def sampler(_: np.random.Generator) -> Instance:
            if (instance := next(drawn(), None)) is None:
                raise InputError(f"{_NO_INSTANCE} Narrow the range, which reaches {value}.")
            return instance

        claim = refuting.claim_of(conjecture, [])
        return replace(claim, statement=" ".join((claim.statement, *_guesses(conjecture))), sampler=sampler)

    return claim_at
