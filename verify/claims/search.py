"""The search for a counterexample: sample, climb from the tightest samples, and shrink what is found."""

import heapq
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import cycle, islice
from typing import TypeVar

import numpy as np

from celadon.model.errors import InputError, TooLargeError, UndefinedDuration, quote
from celadon.model.numbers.strict_json import loads
from celadon.model.problem.instance import Instance, problem_of
from celadon.runtime.plugins import describe_failure
from celadon.verify.claims import nearby, samplers
from celadon.verify.claims.checks import truth_of
from celadon.verify.claims.claim import Claim, Finding, Trial, Verdict
from celadon.verify.claims.oracle import NoSchedule
from celadon.verify.claims.report import Report
from celadon.verify.claims.shrinking import Shrinker, with_fewer_digits
from celadon.verify.claims.variables import BASIC_TIMES, Span, varied_in, varied_keys, widen

SAMPLES = 2000
_DRAWS_PER_SAMPLE = 20
_CLIMBS = 4
_ALWAYS_IN_REACH = 8  # jobs, all of whose orders can be listed
_KEPT_SHARE = 0.999
_SHARE_LEFT_COMMON = 0.2  # so that a condition which asks for a common basic time is still met

T = TypeVar("T")


def _merit(trial: Trial) -> tuple[int, float]:
    return -len(trial.instance), trial.finding.excess


def _ratio(trial: Trial) -> tuple[float, float]:
    return trial.finding.ratio or (0.0, 0.0)


class Search:
    """One claim's search.

    A built-in claim speaks of basic problems alone, and its precondition may say None for undecided. From
    any other, that is a forgotten return.
    """

    def __init__(
        self,
        claim: Claim,
        rng: np.random.Generator,
        *,
        adds_basic_times: bool = False,
        is_built_in: bool = False,
        climbs: int = _CLIMBS,
    ) -> None:
        self.claim, self.rng, self.climbs = claim, rng, climbs
        self.adds_basic_times, self.is_built_in = adds_basic_times, is_built_in
        self.checked = self.undecided = self.rejected = self.draws = self.accepted = 0
        self.sizes: set[int] = set()
        self.spans: dict[str, Span] = {}  # of the decided instances
        self.mixable: deque[Instance] = deque(maxlen=SAMPLES)  # the latest samples that `mix` can use
        self.tightest: list[tuple[float, int, Trial]] = []  # a heap of the few with the least margin
        self.violation: Trial | None = None
        self.undefined: str | None = None  # the latest fault of a typed formula
        self.infeasible = 0  # of those that are rejected: how many have no feasible schedule
        self.worst: dict[int, Trial] = {}  # by the number of jobs: the largest ratio

    def guarded(self, part: str, call: Callable[[], T], instance: Instance | None = None) -> T:
        """Call a part of the claim's own code. Its exception becomes an `InputError` that names the part."""
        try:
            return call()
        except (TooLargeError, MemoryError, UndefinedDuration, NoSchedule):
            raise
        except (Exception, SystemExit) as error:
            where = "" if instance is None else f"\nThe instance: {instance.to_json()}"
            raise InputError(
                f"The {part} of {self.claim.id} failed: {describe_failure(error)}{where}"
            ) from error

    def _judge(self, instance: Instance) -> Finding | None:
        """None if the instance does not meet the precondition."""
        if self.is_built_in and not problem_of(instance).is_basic:
            return None
        precondition = self.claim.precondition or (lambda _: True)

        def meets() -> bool | None:
            answer = precondition(instance)
            return None if answer is None and self.is_built_in else truth_of(answer, "condition")

        def check() -> Finding:
            answer = self.claim.check(instance)
            if isinstance(answer, Finding):
                return answer
            return Finding(truth_of(answer, "check"), 1.0 if answer else -1.0)

        applies = self.guarded("condition", meets, instance)
        if not applies:
            return Finding(None) if applies is None else None
        try:
            return self.guarded("check", check, instance)
        except UndefinedDuration as error:  # such numbers are no instance of the law
            self.undefined = str(error)
        except NoSchedule:
            self.infeasible += 1
        except TooLargeError as error:
            if problem_of(instance).is_basic or len(instance) > _ALWAYS_IN_REACH:
                raise
            self.undefined = str(error)  # the search has taken a formula's value beyond a double
        return None

    def attempt(self, instance: Instance) -> Trial | None:
        """Check the claim on an instance, and keep count. None unless it applies and is decided."""
        if (finding := self._judge(instance)) is None:
            self.rejected += 1
            return None
        if finding.holds is None:
            self.undecided += 1
            return None
        self.checked += 1
        self.sizes.add(len(instance))
        widen(self.spans, instance)
        trial = Trial(instance, finding)
        if finding.ratio is not None:
            self.worst[len(instance)] = max(self.worst.get(len(instance), trial), trial, key=_ratio)
        push = heapq.heappush if len(self.tightest) < self.climbs else heapq.heappushpop
        push(self.tightest, (-finding.margin, self.checked, trial))
        if not finding.holds and (self.violation is None or _merit(trial) > _merit(self.violation)):
            self.violation = trial
        return trial

    def sample(self, samples: int, progress: Callable[[float], None]) -> None:
        """Check drawn instances. A counterexample does not end it: a smaller or a plainer one may follow."""
        skipped, most_draws = 0, _DRAWS_PER_SAMPLE * samples
        while (done := self.checked + self.undecided + skipped) < samples and self.draws < most_draws:
            progress(max(done / samples, self.draws / most_draws))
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

    def mix(self, leaps: int) -> None:
        """Try samples with one kind of number made nearly equal beside another, as a sampler seldom does."""
        keys = varied_keys(self.spans)
        for instance in islice(cycle(self.mixable), leaps):
            if self.violation is not None:
                return
            self.attempt(nearby.mixed(instance, keys, self.rng))

    def climb(self, steps: int) -> None:
        """Walk from the tightest instances towards a smaller margin, until the claim fails."""
        keys = varied_keys(self.spans)
        for _, _, best in list(self.tightest):
            for _ in range(steps // self.climbs):
                if self.violation is not None:
                    return
                step = nearby.nudged(best.instance, keys, self.rng)
                trial = None if step is best.instance else self.attempt(step)
                best = trial if trial is not None and trial.finding.margin < best.finding.margin else best

    def worsen(self, steps: int) -> None:
        """For a claim about a ratio: climb on the ratio itself, from the worst instances of a few sizes."""
        keys = varied_keys(self.spans)
        for size in sorted(self.worst, key=lambda size: _ratio(self.worst[size]))[-_CLIMBS:]:
            for _ in range(steps // min(len(self.worst), _CLIMBS)):
                self.attempt(nearby.nudged(self.worst[size].instance, keys, self.rng))

    def _worst_trial(self, is_single: bool) -> Trial | None:
        """With as few digits as keep nearly all of its ratio."""
        trials = [*self.worst.values(), *([self.violation] if self.violation else [])]
        if (worst := max(trials, key=_ratio, default=None)) is None or worst.finding.ratio is None:
            return None
        least_excess = _KEPT_SHARE * (worst.finding.ratio[0] - 1)
        for instance in () if is_single else with_fewer_digits(worst.instance):
            finding = self._judge(instance)
            if finding and finding.ratio and finding.ratio[0] - 1 >= least_excess:
                return Trial(instance, finding)
        return worst

    def shrink(self) -> None:
        """Replace the counterexample, if there is one, by one that is easier to read."""
        if self.violation is None:
            return
        keys = varied_keys(self.spans)
        shrinker = Shrinker(self._judge, lambda instance: nearby.nudged(instance, keys, self.rng))
        text = shrinker.shrunk(self.violation).instance.to_json()
        # What is printed is what counts: read it back, and check precondition and claim once more.
        self.violation = shrinker.first_violation([Instance.from_dict(loads(text))])
        if self.violation is None:
            raise InputError(f"{self.claim.id} gave two answers on {text}. Take the randomness out of it.")

    def report(self, is_single: bool) -> Report:
        """What was found. `is_single` says that one given instance was checked."""
        tightest = max(self.tightest)[2] if self.tightest else None
        unrefuted: Verdict = "undecided" if self.undecided or not self.checked else "held"
        worst = self._worst_trial(is_single)
        margin = None if tightest is None else tightest.finding.margin + 0.0
        counts = self.checked, self.undecided, self.rejected, tuple(sorted(self.sizes))
        report = Report(
            self.claim,
            "refuted" if self.violation else unrefuted,
            *counts,
            margin,
            worst_ratio=worst and worst.finding.ratio,
            worst_instance=worst and worst.instance,
            note=self._note(is_single),
            varied=() if is_single else tuple(varied_in(self.spans)),
            spans=self.spans,
        )
        if self.violation is None:
            return replace(report, evidence=tightest.finding.explain()) if is_single and tightest else report
        instance, finding = self.violation
        return replace(
            report,
            tightest_margin=min(margin or 0.0, finding.margin),
            counterexample=instance,
            excess=finding.excess,
            evidence=finding.explain(),
        )

    def _note(self, is_single: bool) -> str | None:
        if self.undefined and self.violation is None:
            return f"Instances on which a formula fails are left out, such as this: {self.undefined}"
        if is_single and self.infeasible:
            return "The instance has no feasible schedule, so the claim says nothing about it."
        if self.infeasible and not self.undecided and self.violation is None:
            return f"Instances without a feasible schedule are left out, and {self.infeasible:,} had none."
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
