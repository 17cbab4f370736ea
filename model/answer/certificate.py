"""A certificate: the hints from which the checker proves a bound again. docs/formats.md defines it."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from celadon.model.answer.result import Result, bound_of, score_of
from celadon.model.numbers.arrays import Floats
from celadon.model.numbers.strict_json import dumps
from celadon.model.problem.instance import Instance, fingerprint

VERSION = 2

Step = dict[str, Any]


@dataclass(frozen=True)
class Witness:
    """Shares and duals of the convex bound, and the log bound that they prove. Version 1 held these alone."""

    weights: list[float]
    position_duals: list[float]
    job_duals: list[float]
    log_bound: float


@dataclass
class Branch:
    """What a search did with one set of orders."""

    bound: float = -math.inf  # the best score that it proved there
    closing: list[Step] = field(default_factory=list)  # the steps that proved it
    narrowing: list[Step] = field(default_factory=list)  # the steps on which its halves rest
    split: dict[str, Any] | None = None
    halves: list["Branch"] = field(default_factory=list)

    def note(self, bound: float, steps: list[Step]) -> None:
        """Keep the steps if their bound is the best so far."""
        if bound > self.bound:
            self.bound, self.closing = bound, steps

    def divide(self, split: dict[str, Any], narrowing: list[Step]) -> list["Branch"]:
        """Record a split, and return the branches of its halves."""
        self.split, self.narrowing, self.halves = split, narrowing, [Branch(), Branch()]
        return self.halves

    def nodes(self, bound: float) -> Iterator[dict[str, Any]]:
        """The tree's nodes in preorder, no deeper than this bound needs."""
        waiting = [self]
        while waiting:
            branch = waiting.pop()
            if branch.bound >= bound or not branch.halves:
                yield {"steps": _listed(branch.closing)}
            else:
                yield {"steps": _listed(branch.narrowing), "split": branch.split}
                waiting += branch.halves[::-1]


def _listed(steps: list[Step]) -> list[Step]:
    return [
        {key: each.tolist() if isinstance(each, np.ndarray) else each for key, each in step.items()}
        for step in steps
    ]


def shortened(values: Floats, accuracy: float) -> Floats:
    """The values, with no more decimals than keep each within the accuracy, or than a double has."""
    largest = float(np.abs(values).max()) or 1.0
    decimals = math.ceil(-math.log10(max(accuracy, 1e-14 * largest, 1e-300)))
    return np.round(values, decimals) + 0.0 if abs(decimals) <= 22 else values


def sealed(certificate: Mapping[str, Any], result: Result) -> dict[str, Any]:
    """The certificate with this result's digest. Hints can serve any result of their instance."""
    return {
        **certificate,
        "digest": digest(result.instance, result.sequence, score_of(result), bound_of(result)),
    }


def certificate_for(result: Result, witness: Witness | None, root: Branch) -> dict[str, Any]:
    """The JSON form of the hints that a search recorded."""
    convex = {} if witness is None else vars(witness)
    return sealed({"version": VERSION, **convex, "nodes": list(root.nodes(bound_of(result)))}, result)


def is_complete(certificate: object) -> bool:
    """Whether a certificate holds a tree of hints, as version 1 did not."""
    return isinstance(certificate, Mapping) and "nodes" in certificate


def digest(instance: Instance, sequence: Sequence[str] | None, score: float, bound: float) -> str:
    """A hash that shows whether a result was edited. It is no signature: anyone can compute it."""
    figures = [float(each) + 0.0 if math.isfinite(each) else None for each in (score, bound)]
    return hashlib.sha256(dumps([fingerprint(instance), list(sequence or ()), *figures]).encode()).hexdigest()
