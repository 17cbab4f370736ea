"""Where a claim with one parameter stops holding.

A counterexample is certain, and a value that held is not. So every counterexample is kept and tried at every
value, and each new one is first pushed as far towards the values that held as it will go.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np

from celadon.model.display import facts_html
from celadon.model.errors import InputError, quote
from celadon.model.numbers.numerals import checked_count, checked_number, decimal_of
from celadon.model.problem.instance import Instance
from celadon.runtime.plugins import describe_failure
from celadon.runtime.run import checked_positive
from celadon.verify.claims import nearby
from celadon.verify.claims.claim import Claim, Trial
from celadon.verify.claims.quiet import ageing_is_meant
from celadon.verify.claims.report import Report
from celadon.verify.claims.search import Search
from celadon.verify.claims.variables import Span, varied_keys

SAMPLES = 1000

_MOST_VALUES = 10**9
_CLIMBS, _FURTHER_TRIES = 20, 3
_DRIFT = 0.3  # the chance that a smaller violation is kept while pushing


@dataclass(frozen=True)
class Threshold:
    """The answer of `find_threshold`.

    Attributes
    ----------
    last_held, first_refuted
        Neighbouring values. The first is None if the whole range is refuted, and the second if none of it
        is. A value that held is evidence, and no proof.
    report
        Of the claim at `first_refuted`, with the `counterexample`.

    Examples
    --------
    >>> from celadon import agl1, find_threshold, rule_claim
    >>> claim_at = lambda limit: rule_claim(agl1, when=lambda instance: instance.learning_index <= limit)
    >>> find_threshold(claim_at, -2, -1.5, samples=20).to_dict()["first_refuted"] is None
    True
    """

    last_held: float | None
    first_refuted: float | None
    report: Report | None = field(default=None, repr=False)

    @property
    def counterexample(self) -> Instance | None:
        """At `first_refuted`."""
        return None if self.report is None else self.report.counterexample

    def _repr_html_(self) -> str:
        found = {} if self.report is None else self.report.facts()
        return facts_html({"last held": self.last_held, "first refuted": self.first_refuted, **found})

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {
            "last_held": self.last_held,
            "first_refuted": self.first_refuted,
            "statement": None if self.report is None else self.report.claim.statement,
            "counterexample": self.counterexample and self.counterexample.to_dict(),
            "evidence": {} if self.report is None else self.report.evidence,
        }


def find_threshold(
    claim_at: Callable[[float], Claim],
    low: float,
    high: float,
    *,
    tolerance: float | None = None,
    samples: int = SAMPLES,
    seed: int = 0,
    basic_times: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Threshold:
    """Find the value of a parameter at which a claim stops holding.

    Parameters
    ----------
    claim_at
        From a value to a `Claim`, which is taken to grow stronger towards one end of the range.
    tolerance
        The step between the values; by default a power of ten near a thousandth of the range.
    samples, seed, basic_times
        As in `verify_claim`, for each value.
    progress
        Called with each value before it is searched.

    Examples
    --------
    >>> from celadon import agl1, rule_claim
    >>> claim_at = lambda limit: rule_claim(agl1, when=lambda instance: instance.learning_index <= limit)
    >>> find_threshold(claim_at, -2, 0, tolerance=0.1, samples=100)
    Threshold(last_held=-1.0, first_refuted=-0.9)
    """
    samples = checked_count(samples, "The number of samples")
    rng = np.random.default_rng(checked_count(seed, "The seed", least=0))
    grid = _Grid(low, high, tolerance)
    with ageing_is_meant:
        return _Hunt(claim_at, grid, samples, rng, basic_times, progress or (lambda _: None)).threshold()


class _Grid:
    """Short decimals from one end of a range to the other, by number from 0 to `last`."""

    def __init__(self, low: object, high: object, tolerance: object) -> None:
        self.low, self.high = (
            decimal_of(checked_number(end, "An end of the range", "Give a number.")) for end in (low, high)
        )
        if not self.low < self.high:
            raise InputError(
                f"The range is from {low} to {high}. Give the least value and then a larger one."
            )
        step = checked_positive(tolerance, "The tolerance", "Give a number above 0.")
        self.step = (
            decimal_of(step) if step < math.inf else Decimal(10) ** ((self.high - self.low).adjusted() - 3)
        )
        self.last = math.ceil((self.high - self.low) / self.step)
        if self.last > _MOST_VALUES:
            raise InputError(f"The tolerance is {quote(tolerance)}. Give at least a billionth of the range.")

    def value(self, number: int) -> float:
        return float(min(self.low + number * self.step, self.high))


@dataclass
class _Hunt:
    claim_at: Callable[[float], Claim]
    grid: _Grid
    samples: int
    rng: np.random.Generator
    basic_times: bool
    progress: Callable[[float], None]
    counterexamples: list[Instance] = field(default_factory=list)
    spans: dict[str, Span] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._claim = cache(self._built)

    def _built(self, number: int) -> Claim:
        value = self.grid.value(number)
        try:
            claim = self.claim_at(value)
        except (Exception, SystemExit) as error:
            raise InputError(f"The claim for {value} cannot be made: {describe_failure(error)}") from error
        if not isinstance(claim, Claim):
            raise InputError(f"For {value} the function returned {quote(claim)}. It must return a Claim.")
        return claim

    def _search(self, number: int) -> Search:
        search = Search(self._claim(number), self.rng, adds_basic_times=self.basic_times, climbs=_CLIMBS)
        search.spans = self.spans
        return search

    def _violation(self, number: int, instance: Instance) -> Trial | None:
        search = self._search(number)
        search.attempt(instance)
        return search.violation

    def _known(self, number: int) -> Trial | None:
        violations = (self._violation(number, each) for each in reversed(self.counterexamples))
        return next(filter(None, violations), None)

    def _searched(self, number: int) -> Trial | None:
        if (known := self._known(number)) is not None:
            return known
        self.progress(self.grid.value(number))
        search = self._search(number)
        search.sample(self.samples, lambda _: None)
        search.mix(self.samples // 2)
        search.climb(self.samples)
        if search.violation is not None:
            self.counterexamples.append(search.violation.instance)
        return search.violation

    def threshold(self) -> Threshold:
        ends = [0, self.grid.last]
        found = [self._searched(end) for end in ends]
        for _ in range(_FURTHER_TRIES):  # all else follows from a first counterexample
            found = found if any(found) else [self._searched(end) for end in ends]
        found[0] = found[0] or self._known(0)
        if not any(found):
            if not self.spans:
                raise InputError(
                    "No instance met the claim's condition and had a feasible schedule, at either end. "
                    "Give the claim a sampler."
                )
            return Threshold(self.grid.value(self.grid.last), None)
        safe, refuted = ends if found[1] else ends[::-1]
        trial, held, probes_nearby = found[1] or found[0], [safe], True
        assert trial is not None
        while True:
            trial, refuted = self._pushed(trial, refuted, safe)
            held = [each for each in held if abs(each - safe) < abs(refuted - safe)]
            if not held or abs(held[-1] - refuted) == 1:
                return self._answer(held[-1] if held else None, refuted, trial)
            # A pushed counterexample is often the last word, so the value next to it is tried first.
            probe = refuted + (1 if safe > refuted else -1) if probes_nearby else (held[-1] + refuted) // 2
            probes_nearby = not probes_nearby
            if (further := self._searched(probe)) is None:
                held.append(probe)
            else:
                trial, refuted = further, probe

    def _reach(self, instance: Instance, refuted: int, safe: int) -> int:
        """The value nearest to the safe end that one instance refutes."""
        way = 1 if safe > refuted else -1
        values = range(refuted, safe + way, way)
        if len(values) == 1 or not self._violation(values[1], instance):
            return refuted
        return values[bisect_left(values, True, 2, key=lambda each: not self._violation(each, instance)) - 1]

    def _pushed(self, trial: Trial, refuted: int, safe: int) -> tuple[Trial, int]:
        """A random walk among the counterexamples, which never gives up a value that it has refuted."""
        keys = varied_keys(self.spans)
        refuted, fruitless = self._reach(trial.instance, refuted, safe), 0
        while fruitless < 2 * self.samples and refuted != safe:
            fruitless += 1
            if (step := self._violation(refuted, nearby.nudged(trial.instance, keys, self.rng))) is None:
                continue
            if (reach := self._reach(step.instance, refuted, safe)) != refuted:
                trial, refuted, fruitless = step, reach, 0
            elif step.finding.excess >= trial.finding.excess or self.rng.random() < _DRIFT:
                trial = step
        self.counterexamples.append(trial.instance)
        return trial, refuted

    def _answer(self, held: int | None, refuted: int, trial: Trial) -> Threshold:
        search = self._search(refuted)
        search.attempt(trial.instance)
        search.shrink()
        last_held = None if held is None else self.grid.value(held)
        return Threshold(last_held, self.grid.value(refuted), search.report(is_single=False))
