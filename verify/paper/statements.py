"""The claims of Wang and Cheng's preprint as printed, their repairs, and all other built-in claims."""

import operator
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

import networkx as nx
from flint import arb

from celadon.heuristics.constructive.paper import agl1, lgr
from celadon.heuristics.theory.cases import case_of
from celadon.heuristics.theory.pi_family import pi_instance
from celadon.model.numbers.balls import Real, rational, sign_of
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import Instance
from celadon.model.problem.traits import traits_of
from celadon.verify.claims.checks import check_ratio, rule_claim
from celadon.verify.claims.claim import Claim, Precondition, Sampler, Scope, Verdict
from celadon.verify.claims.samplers import in_gl, with_index_in
from celadon.verify.paper import gl3, inequalities, samplers
from celadon.verify.paper.beyond import claims_beyond
from celadon.verify.paper.introduction import INTRODUCTION_CLAIMS
from celadon.verify.paper.samplers import Reading
from celadon.verify.paper.shapes import ascends, is_v_shaped, shape_claim

_USES = {
    "theorem-2": ("lemma-1", "lemma-2"),
    "theorem-3": ("lemma-1", "lemma-3"),
    "theorem-4": ("lemma-1", "lemma-3", "lemma-4", "lemma-5"),
    "lemma-7": ("lemma-6",),
    "theorem-5": ("lemma-7",),
    "theorem-4-repaired": ("lemma-1", "lemma-3", "lemma-4-repaired", "lemma-5-repaired"),
    **dict.fromkeys(("theorem-a", "theorem-c", "theorem-d", "theorem-e"), ("lemma-1",)),
    "theorem-b": ("theorem-c",),
    "theorem-e-constant": ("theorem-e",),
    "theorem-f": ("theorem-d",),
    "theorem-g": ("theorem-d",),
    "theorem-r": ("lemma-1", "lemma-3"),
}
_READINGS = {
    "printed": "In GL3",
    "repaired": "In GL3 with rate 2 >= 2^-a beta",
    "reversed": "In GL3 with rate 2 <= rate i",
}


def in_paper_model(instance: Instance) -> bool:
    """The precondition of the claims about GL. Pickled reports name it."""
    return traits_of(instance).is_papers_problem


def _in_case(name: str) -> tuple[Precondition, Sampler]:
    return lambda instance: case_of(instance, name).holds, partial(samplers.in_case, name)


def _index_is(compare: Callable[[int, int], bool], limit: Fraction) -> Precondition:
    def precondition(instance: Instance) -> bool | None:
        if not traits_of(instance).is_papers_problem:
            return False
        side = sign_of(lambda: Exact(instance).index - rational(limit))
        return None if side is None else compare(side, 0)

    return precondition


def _bound_of_theorem_5(exact: Exact) -> Real:
    return arb(1 / (2 * exact.learning_rate)).exp()


def _gl3_claims(reading: Reading, expected: Verdict) -> dict[str, Claim]:
    """Under one reading of GL3, by the printed claims' ids."""
    when, sampler = partial(gl3.in_gl3, reading), partial(samplers.in_gl3, reading)

    def claim(check: gl3.Check, scope: Scope, text: str) -> Claim:
        checked = partial(gl3.checked_in_gl3, check, reading)
        return Claim(f"{_READINGS[reading]}, {text}", checked, when, sampler, scope=scope, expected=expected)

    return {
        "lemma-4": claim(
            gl3.lemma_4, "some", "after jobs 1 and 2, the others are best in ascending order of rate."
        ),
        "lemma-5": claim(
            gl3.lemma_5,
            "every",
            "position 2's rate is at most that of any position i "
            "with i^-a >= 2^-a + 1 + 1/beta - 1/(beta (1 + beta)^(i - 3)).",
        ),
        "theorem-4": claim(gl3.theorem_4, "some", "AGL3 is optimal."),
    }


def _claims() -> dict[str, Claim]:
    general = in_paper_model, in_gl
    gl1, gl2, gl4 = map(_in_case, ("GL1", "GL2", "GL4"))
    moderate = _index_is(operator.ge, Fraction(-1)), partial(with_index_in, -1, 0)
    fast = _index_is(operator.le, Fraction(-1, 2)), partial(with_index_in, -1.1, -0.5)
    slow = _index_is(operator.gt, Fraction(-1, 2)), partial(with_index_in, -0.5, 0)
    printed = _gl3_claims("printed", "refuted")
    return {
        "lemma-1": shape_claim(
            "A job with the largest rate stands first.",
            lambda rates: rates[0] == max(rates),
            "every",
            *general,
        ),
        "lemma-2": shape_claim(
            "In GL1, the rates of positions 2 to n ascend.", lambda rates: ascends(rates[1:]), "some", *gl1
        ),
        "lemma-3": shape_claim(
            "For -1 <= a < 0, position 2's rate is at least position 3's.",
            lambda rates: ascends(rates[1:3][::-1]),
            "some",
            *moderate,
        ),
        "lemma-4": printed["lemma-4"],
        "lemma-5": printed["lemma-5"],
        "lemma-6": Claim(
            "A product of factors 1 + rate k^a, k = m..n, is least when the rates ascend.",
            inequalities.lemma_6,
            *general,
        ),
        "lemma-7": Claim(
            "The sum of each term's own least value is a lower bound on the makespan.",
            inequalities.lemma_7,
            *general,
        ),
        "theorem-1": Claim(
            "LGR is unbounded: on the family Pi its ratio to the optimum exceeds (1 + n/4) / (2e).",
            inequalities.theorem_1,
            inequalities.in_pi,
            family=lambda: map(pi_instance, range(2, 201)),
        ),
        "theorem-2": rule_claim(agl1, gl1[0], sampler=gl1[1], statement="In GL1, AGL1 is optimal."),
        "theorem-3": rule_claim(lgr, gl2[0], sampler=gl2[1], statement="In GL2, LGR is optimal."),
        "theorem-4": printed["theorem-4"],
        "theorem-5": Claim(
            "In GL4, LGR's ratio to the optimum is below exp(2^(-a - 1)).",
            partial(check_ratio, rule=lgr, bound=_bound_of_theorem_5, strict=True),
            *gl4,
        ),
        **{f"{name}-repaired": claim for name, claim in _gl3_claims("repaired", "held").items()},
        "theorem-4-reversed": _gl3_claims("reversed", "refuted")["theorem-4"],
        "v-shape-below-half": shape_claim(
            "For a <= -1/2, the rates fall and then rise.", is_v_shaped, "every", *fast
        ),
        "v-shape-above-half": replace(
            shape_claim("For -1/2 < a < 0, the rates fall and then rise.", is_v_shaped, "some", *slow),
            expected="refuted",
        ),
    }


_DEFAULT = _claims()
DEFAULT_CLAIMS = tuple(_DEFAULT)  # those that `celadon verify` checks unasked
_BEYOND = claims_beyond()
CLAIMS = {name: replace(claim, id=name) for name, claim in (_DEFAULT | INTRODUCTION_CLAIMS | _BEYOND).items()}

_IN_THE_PREPRINT = [f"lemma-{n}" for n in (1, 2, 3, 6, 7)] + [f"theorem-{n}" for n in (1, 2, 3, 5)]
_OURS = [*_BEYOND, *(name for name in CLAIMS if name.endswith("-repaired")), "v-shape-below-half"]
# Where a claim's written proof stands.
PROOFS = dict.fromkeys(_IN_THE_PREPRINT, "the preprint") | dict.fromkeys(_OURS, "docs/theorems.md")


def is_built_in(claim: Claim) -> bool:
    """Whether the claim is one of `CLAIMS`. Its id does not tell, as a changed copy keeps that."""
    return CLAIMS.get(claim.id) is claim


def proof_graph() -> "nx.DiGraph[str]":
    """A networkx graph of the built-in claims' ids, with an edge from each lemma to each proof that uses it.

    Examples
    --------
    >>> sorted(nx.descendants(proof_graph(), "lemma-6"))
    ['lemma-7', 'theorem-5']
    """
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(CLAIMS)
    graph.add_edges_from((lemma, claim) for claim, lemmas in _USES.items() for lemma in lemmas)
    return graph
