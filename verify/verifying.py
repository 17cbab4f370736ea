"""`verify_claim`: find a claim by its name, search for a counterexample, and report."""

import zlib
from collections.abc import Callable
from dataclasses import replace

import networkx as nx
import numpy as np

from celadon.model.errors import InputError, quote, suggest
from celadon.model.numbers.numerals import checked_count
from celadon.model.problem.instance import Instance
from celadon.runtime.plugins import is_plugin, load_plugin
from celadon.verify.claims.claim import Claim
from celadon.verify.claims.quiet import ageing_is_meant
from celadon.verify.claims.report import Report
from celadon.verify.claims.search import SAMPLES, Search
from celadon.verify.paper.statements import CLAIMS, PROOFS, is_built_in, proof_graph


def claim_named(name: str) -> Claim:
    """A built-in claim by its id, or a user's by file.py:name."""
    if is_plugin(name):
        if not isinstance(claim := load_plugin(name), Claim):
            raise InputError(
                f"{name} is not a Claim. Make one with `claim = celadon.rule_claim(rule, when=condition)`."
            )
        return replace(claim, id=name)
    if name not in CLAIMS:
        raise InputError(
            f"The claim {quote(name)} is unknown. {suggest(name, CLAIMS)} Your own is file.py:name."
        )
    return CLAIMS[name]


def verify_claim(
    claim: Claim | str,
    *,
    seed: int = 0,
    samples: int = SAMPLES,
    basic_times: bool = False,
    instance: Instance | None = None,
    progress: Callable[[float], None] | None = None,
) -> Report:
    """Look for a counterexample to a claim, or certify the claim on one instance.

    Parameters
    ----------
    claim
        A `Claim`, the id of a built-in one, such as "theorem-4", or "file.py:name".
    samples
        How many sampled instances to check. The climb from the tightest adds up to a quarter more,
        and where the jobs' basic times differ, mixing adds up to a half more. For a claim about a
        ratio, as many again go to the search for the worst one.
    basic_times
        Give most samples a basic time per job, unless the claim's sampler does so itself. Without it, the
        default sampler keeps a common basic time, and "held" says nothing about unequal ones.
    instance
        Check this instance alone.
    progress
        Called with the share of the samples that is done.

    Raises
    ------
    InputError
        If the claim's own code raises. The message shows the instance, and the exception is its cause.

    Examples
    --------
    >>> kiln = Instance([200, 0.001, 135, 137, 138], learning_index=-0.03)
    >>> report = verify_claim("theorem-4", instance=kiln)
    >>> report.verdict, f"{report.excess:.1e}"
    ('refuted', '2.5e-08')
    """
    plugin = claim if isinstance(claim, str) and is_plugin(claim) else None
    claim = claim_named(claim) if isinstance(claim, str) else claim
    if not isinstance(claim, Claim):
        raise InputError(f"{quote(claim)} is not a Claim. Make one with rule_claim(rule, when).")
    samples, seed = checked_count(samples, "The number of samples"), checked_count(seed, "The seed", least=0)
    if basic_times and instance is not None:
        raise InputError("Basic times cannot be sampled when one instance is given. Keep one of the two.")
    rng = np.random.default_rng([seed, zlib.crc32(claim.statement.encode(errors="replace"))])
    search = Search(claim, rng, adds_basic_times=basic_times, is_built_in=is_built_in(claim))
    with ageing_is_meant:
        if instance is not None:
            search.attempt(instance)
        elif claim.family is not None:
            for member in search.guarded("family", lambda: list(claim.family() if claim.family else ())):
                search.attempt(member)
        else:
            search.sample(samples, progress or (lambda _: None))
            search.mix(samples // 2)
            search.climb(samples // 4)
            search.worsen(samples)
            search.shrink()
    report = search.report(instance is not None)
    if not is_built_in(claim):
        return replace(report, shell_name=plugin)
    resting = nx.descendants(proof_graph(), claim.id) if report.verdict == "refuted" else set()
    return replace(report, shell_name=claim.id, dependents=tuple(sorted(resting)), proof=PROOFS.get(claim.id))
