"""The search for a counterexample: sample, climb from the tightest samples, and shrink what is found."""

import heapq
import zlib
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import cycle, islice
from typing import TypeVar

import networkx as nx
import numpy as np

from celadon.model.errors import InputError, TooLargeError, quote, suggest
from celadon.model.instance import Instance
from celadon.model.numerals import checked_count
from celadon.model.strict_json import loads
from celadon.runtime.plugins import describe_failure, is_plugin, load_plugin
from celadon.verify.claims import nearby, samplers
from celadon.verify.claims.checks import truth_of
from celadon.verify.claims.claim import Claim, Finding, Trial, Verdict
from celadon.verify.claims.quiet import ageing_is_meant
from celadon.verify.claims.report import Report
from celadon.verify.claims.shrinking import Shrinker
from celadon.verify.claims.variables import BASIC_TIMES, VARIABLES, Span, Variable, varied_in, widen
from celadon.verify.paper.statements import CLAIMS, is_built_in, proof_graph

SAMPLES = 2000
_DRAWS_PER_SAMPLE = 20
_CLIMBS = 4
_SHARE_LEFT_COMMON = 0.2  # so that a condition which asks for a common basic time is still met

T = TypeVar("T")


def _merit(trial: Trial) -> tuple[int, float]:
    return -len(trial.instance), trial.finding.excess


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
        and where the jobs' basic times differ, mixing adds up to a half more.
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
    search = _Search(claim, rng, adds_basic_times=basic_times)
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
            search.shrink()
    return replace(search.report(instance is not None), plugin=plugin)


class _Search:
    def __init__(self, claim: Claim, rng: np.random.Generator, *, adds_basic_times: bool) -> None:
        self.claim, self.rng, self.adds_basic_times = claim, rng, adds_basic_times
        self.checked = self.undecided = self.rejected = self.draws = self.accepted = 0
        self.sizes: set[int] = set()
        self.spans: dict[str, Span] = {}  # of the decided instances
        self.mixable: deque[Instance] = deque(maxlen=SAMPLES)  # the latest samples that `mix` can use
        self.tightest: list[tuple[float, int, Trial]] = []  # a heap of the few with the least margin
        self.violation: Trial | None = None
        self.worst_ratio: tuple[float, float] | None = None

    def guarded(self, part: str, call: Callable[[], T], instance: Instance | None = None) -> T:
        try:
            return call()
        except (TooLargeError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            where = "" if instance is None else f"\nThe instance: {instance.to_json()}"
            raise InputError(
                f"The {part} of {self.claim.id} failed: {describe_failure(error)}{where}"
            ) from error

    def _judge(self, instance: Instance) -> Finding | None:
        """None if the instance does not meet the precondition."""
        precondition = self.claim.precondition or (lambda _: True)

        def meets() -> bool | None:
            answer = precondition(instance)
            return None if answer is None and is_built_in(self.claim) else truth_of(answer, "condition")

        def check() -> Finding:
            answer = self.claim.check(instance)
            return (
                answer
                if isinstance(answer, Finding)
                else Finding(truth_of(answer, "check"), 1.0 if answer else -1.0)
            )

        applies = self.guarded("condition", meets, instance)
        return (
            Finding(None) if applies is None else self.guarded("check", check, instance) if applies else None
        )

    def attempt(self, instance: Instance) -> Trial | None:
        if (finding := self._judge(instance)) is None:
            self.rejected += 1
            return None
        if finding.holds is None:
            self.undecided += 1
            return None
        self.checked += 1
        self.sizes.add(len(instance))
        widen(self.spans, instance)
        if finding.ratio is not None:
            self.worst_ratio = max(self.worst_ratio or finding.ratio, finding.ratio)
        trial = Trial(instance, finding)
        push = heapq.heappush if len(self.tightest) < _CLIMBS else heapq.heappushpop
        push(self.tightest, (-finding.margin, self.checked, trial))
        if not finding.holds and (self.violation is None or _merit(trial) > _merit(self.violation)):
            self.violation = trial
        return trial

    def sample(self, samples: int, progress: Callable[[float], None]) -> None:
        """A counterexample does not end it: a smaller or a plainer one may follow."""
        skipped = 0
        while (
            done := self.checked + self.undecided + skipped
        ) < samples and self.draws < _DRAWS_PER_SAMPLE * samples:
            progress(max(done / samples, self.draws / (_DRAWS_PER_SAMPLE * samples)))
            instance = self._draw()
            if self.violation is not None and len(instance) > len(self.violation.instance):
                skipped += 1
            elif self.attempt(instance) and nearby.is_mixable(instance):
                self.mixable.append(instance)
        self.accepted = self.draws - self.rejected

    def _draw(self) -> Instance:
        sampler = self.claim.sampler or samplers.in_gl
        instance = self.guarded("sampler", lambda: sampler(self.rng))
        if not isinstance(instance, Instance):
            raise InputError(
                f"The sampler of {self.claim.id} returned {quote(instance)}. It must return an Instance."
            )
        self.draws += 1
        if self.adds_basic_times and instance.p0 is not None and self.rng.random() > _SHARE_LEFT_COMMON:
            times = samplers.basic_times_for(self.rng, instance.rates)
            return Instance.from_dict(BASIC_TIMES.written(instance.to_dict(), times))
        return instance

    def _movable(self) -> list[Variable]:
        varied = varied_in(self.spans).values()
        return [variable for variable in VARIABLES if variable.always_moves or variable in varied]

    def mix(self, leaps: int) -> None:
        """A sampler seldom draws one kind of number nearly equal beside another that is far from it."""
        variables = self._movable()
        for instance in islice(cycle(self.mixable), leaps):
            if self.violation is not None:
                return
            self.attempt(nearby.mixed(instance, variables, self.rng))

    def climb(self, steps: int) -> None:
        variables = self._movable()
        for _, _, best in list(self.tightest):
            for _ in range(steps // _CLIMBS):
                if self.violation is not None:
                    return
                step = nearby.nudged(best.instance, variables, self.rng)
                trial = None if step is best.instance else self.attempt(step)
                best = trial if trial is not None and trial.finding.margin < best.finding.margin else best

    def shrink(self) -> None:
        if self.violation is None:
            return
        variables = self._movable()
        shrinker = Shrinker(self._judge, lambda instance: nearby.nudged(instance, variables, self.rng))
        text = shrinker.shrunk(self.violation).instance.to_json()
        # What is printed is what counts: read it back, and check precondition and claim once more.
        self.violation = shrinker.first_violation([Instance.from_dict(loads(text))])
        if self.violation is None:
            raise InputError(f"{self.claim.id} gave two answers on {text}. Take the randomness out of it.")

    def report(self, is_single: bool) -> Report:
        tightest = max(self.tightest)[2] if self.tightest else None
        verdict: Verdict = (
            "refuted" if self.violation else "undecided" if self.undecided or not self.checked else "held"
        )
        margin = None if tightest is None else tightest.finding.margin + 0.0
        counts = self.checked, self.undecided, self.rejected, tuple(sorted(self.sizes))
        report = Report(
            self.claim,
            verdict,
            *counts,
            margin,
            self.worst_ratio,
            note=self._note(is_single),
            varied=() if is_single else tuple(varied_in(self.spans)),
            spans=self.spans,
        )
        if self.violation is None:
            return replace(report, evidence=tightest.finding.explain()) if is_single and tightest else report
        instance, finding = self.violation
        dependents = nx.descendants(proof_graph(), self.claim.id) if is_built_in(self.claim) else set()
        return replace(
            report,
            tightest_margin=min(margin or 0.0, finding.margin),
            worst_ratio=finding.ratio,
            counterexample=instance,
            excess=finding.excess,
            evidence=finding.explain(),
            dependents=tuple(sorted(dependents)),
        )

    def _note(self, is_single: bool) -> str | None:
        if is_single and self.rejected:
            return "The instance does not meet the precondition, so the claim says nothing about it."
        if self.accepted < self.draws / 10 and self.violation is None:
            return (
                f"The condition rejected {self.draws - self.accepted:,} of {self.draws:,} samples. "
                "Give the claim a sampler that draws inside it."
            )
        if self.undecided:
            return f"No precision could decide {self.undecided:,} instances."
        if self.adds_basic_times and self.violation is None and BASIC_TIMES.key not in varied_in(self.spans):
            source = "condition admitted" if self.claim.family is None else "family has"
            return f"The {source} no instance with a basic time per job."
        return None
