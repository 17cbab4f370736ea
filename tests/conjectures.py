"""Sorting rules for `prove`: the manual's known rules, and random ones."""

import re

import numpy as np

from celadon import InputError
from celadon.verify.claims.quiet import ageing_is_meant
from celadon.verify.proofs import refuting
from celadon.verify.proofs.conjecture import Conjecture
from celadon.verify.proofs.meaning import meaning_of
from celadon.verify.proofs.proving import interchange_proof

from oracle import OBJECTIVES
from support import ROOT


def known_rules():
    """By name, the arguments of `prove`."""
    table = (ROOT / "docs/proving.md").read_text(encoding="utf-8").split("## Known rules")[1]
    rules = {}
    for row in re.findall(r"^\| (.+) \|$", table, re.MULTILINE)[2:]:
        name, *cells = f"{row} ".split("| ")
        [law], [objective], [key, *agreeable], where = (re.findall("`(.+?)`", cell) for cell in cells)
        settings = {"law": law, "objective": objective, "agreeable": agreeable, "where": where}
        rules[name.strip()] = {"sort_by": key, **settings}
    return rules


_WORKS = [
    "p",
    "p",
    "p",
    "(p + x*t)",
    "(p + rate*t)",
    "p * (1 + x*t)",
    "sqrt(p)",
    "p**2",
    "ceil(p)",
    "(p + 1)",
]
_FACTORS = [
    *("1", "r**a", "r**a", "max(r**a, x)", "(x + (1 - x) * r**a)", "x**r", "exp(a * r)", "(1 + done)**a"),
    *("(1 + t)**a", "1 / (1 + log(r))", "(1 - done/total)**a", "(1 + done)**a * r**a", "(2 if r > 2 else 1)"),
    *("(1 + log(1 + done))", "(n - r + 1)**a", "(1 + x * (t > 3))", "floor(4 / r)", "min(1 + done, 5)"),
]
_CONDITIONS = {
    "a": ["a <= 0", "a <= 0", "a >= 0", "-1 <= a <= 0", "a <= -1", "a >= 1", "a <= 0.01", "0 <= a <= 1"],
    "x": ["x >= 0", "0 <= x <= 1", "0 < x <= 1", "x >= 1", "0 < x <= 1.01"],
    "p": ["p > 0", "p <= 1", "p >= 1", "p == 2", "start == 0", "n <= 3", "p >= total / 4"],
}


def random_conjecture(seed):
    rng = np.random.default_rng(seed)

    def one(choices):
        return str(rng.choice(choices))

    law, objective = f"{one(_WORKS)} * {one(_FACTORS)}", one([*OBJECTIVES, *OBJECTIVES[:3] * 2])
    usual = ["-rate"] * ("rate" in law) + ["-w"] * ("weighted" in objective)
    usual += ["d"] * ("late" in objective or "tard" in objective)
    first = one(["p", "p", "p", "-p", "p / w", "p / rate", "sqrt(p)", "1 / (1 + p)"])
    keys = [first, *(key for key in usual if rng.random() < 0.85)]
    where = [
        one(each)
        for name, each in _CONDITIONS.items()
        if re.search(rf"\b{name}\b", law) and rng.random() < (0.3 if name == "p" else 0.95)
    ]
    return Conjecture.checked(keys[0], law, objective, keys[1:], where, (), (), {})


def trial(seed):
    """ "proved", "not proved" or "refused"; or the statement and an instance, if a proof is false."""
    rng = np.random.default_rng(seed)
    try:
        conjecture = random_conjecture(seed)
        proof, _ = interchange_proof(conjecture, meaning_of(conjecture, 0.5), 0.5)
    except InputError:
        return "refused"
    if proof.verdict != "proved":
        return "not proved"
    with ageing_is_meant:
        report = refuting.refute(
            conjecture, refuting.screened(conjecture, [], rng, lambda: None), 20, rng, lambda _: None
        )
    assert report.checked, proof.statement
    return (
        "proved" if report.counterexample is None else f"{proof.statement} {report.counterexample.to_json()}"
    )
