"""Making a counterexample easy to read: few jobs, a violation that is plain to see, and short decimals."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context

import numpy as np

from celadon.model.errors import InputError
from celadon.model.numbers.numerals import decimal_of
from celadon.model.problem.instance import Instance, with_jobs
from celadon.verify.claims.claim import Finding, Trial
from celadon.verify.claims.variables import instance_from, numbers_of, variables_in

_STEPS = 400
_PLAIN_EXCESS = 0.01


@dataclass(frozen=True)
class Shrinker:
    """`judge` gives None outside the precondition, and `nudge` gives a random instance nearby."""

    judge: Callable[[Instance], Finding | None]
    nudge: Callable[[Instance], Instance]

    def shrunk(self, violation: Trial) -> Trial:
        """A violation with as few jobs and digits as were found, listed by falling rate if it can be."""
        plainest_first = self._smaller_and_plainer(violation)[::-1]
        shortened = [self._with_short_decimals(trial) for trial in plainest_first[:30:5]]
        best = min(shortened, key=lambda trial: _digit_count(trial.instance))
        by_falling_rate = np.argsort(-best.instance.rates, kind="stable").tolist()
        return self.first_violation([with_jobs(best.instance, by_falling_rate)]) or best

    def first_violation(self, instances: Iterable[Instance], least_excess: float = 0.0) -> Trial | None:
        """The first of the instances on which the claim is off by at least so much."""
        for instance in instances:
            try:
                finding = self.judge(instance)
            except InputError:  # code that cannot take a shrunk instance must not cost the counterexample
                continue
            if finding is not None and finding.holds is False and finding.excess >= least_excess:
                return Trial(instance, finding)
        return None

    def _smaller_and_plainer(self, best: Trial) -> list[Trial]:
        """Violations with the fewest jobs that were reached, each off by more than the one before."""
        found = [best]
        for _ in range(_STEPS):
            if len(found) == 1 or len(found) % 10 == 0:
                while smaller := self.first_violation(_with_one_less(best.instance)):
                    best, found = smaller, [smaller]
            if best.finding.excess > _PLAIN_EXCESS:
                break
            if plainer := self.first_violation([self.nudge(best.instance)], best.finding.excess):
                best = plainer
                found.append(plainer)
        return found

    def _with_short_decimals(self, trial: Trial) -> Trial:
        least_excess, before = trial.finding.excess / 10, math.inf
        while (digits := _digit_count(trial.instance)) < before:
            before = digits
            for key, job in _places(trial.instance)[::-1]:
                trial = self.first_violation(_shorter_at(trial.instance, key, job), least_excess) or trial
        return trial


def with_fewer_digits(instance: Instance) -> Iterator[Instance]:
    """The instance with all its numbers rounded at once, from two digits up."""

    def rounded(value: object, digits: int) -> object:
        if isinstance(value, list):
            return [rounded(each, digits) for each in value]
        return float(f"{value:.{digits}g}") if isinstance(value, float) else value

    for digits in range(2, 9):
        numbers = {key: rounded(value, digits) for key, value in numbers_of(instance).items()}
        if (short := instance_from(numbers)) is not None:
            yield short


def _with_one_less(instance: Instance) -> Iterator[Instance]:
    """Without one job; and then without one precedence."""
    jobs = range(len(instance))
    for dropped in jobs if len(jobs) > 1 else ():
        yield with_jobs(instance, [job for job in jobs if job != dropped])
    for pair in instance.precedences:
        others = [each for each in instance.precedences if each != pair]
        yield Instance.from_dict(instance.to_dict() | {"precedences": others})


def _places(instance: Instance) -> list[tuple[str, int | None]]:
    """Where the instance holds each number: under a key, and in a list also at a job."""
    jobs, numbers = range(len(instance)), numbers_of(instance)
    return [(key, job) for key in numbers for job in (jobs if isinstance(numbers[key], list) else [None])]


def _shorter_at(instance: Instance, key: str, job: int | None) -> Iterator[Instance]:
    """The instance with fewer digits in one number. The shortest come first."""
    numbers = numbers_of(instance)
    if key not in numbers:  # rounding at an earlier place has made a number common to all jobs
        return
    value = numbers[key] if job is None else numbers[key][job]
    for short in _shortened(value) if isinstance(value, float) else ():
        entry = short if job is None else [*numbers[key][:job], short, *numbers[key][job + 1 :]]
        if (rounded := instance_from(numbers | {key: entry})) is not None:
            yield rounded


def _shortened(number: float) -> Iterator[float]:
    for digits in range(1, _digits(number)):
        ways = ROUND_HALF_EVEN, ROUND_CEILING, ROUND_FLOOR
        yield from dict.fromkeys(float(Context(digits, way).plus(decimal_of(number))) for way in ways)


def _digits(number: float) -> int:
    return len("".join(map(str, decimal_of(number).as_tuple().digits)).strip("0"))


def _digit_count(instance: Instance) -> int:
    return sum(
        _digits(value) for variable in variables_in(instance) for value in variable.values(instance).tolist()
    )
