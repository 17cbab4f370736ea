"""Membership of the paper's cases GL1 to GL4, decided rigorously on the decimals as typed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, astuple, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from celadon.heuristics.constructive.beta import largest_and_rest, spacing_caps
from celadon.heuristics.theory.inequality import Condition, condition
from celadon.heuristics.theory.structure import Structure, structure_of
from celadon.model.display import table_html
from celadon.model.numbers.balls import Real, rational, sign, to_float, with_enough_bits
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import PLAIN, traits_of

_ball_minimum = np.frompyfunc(lambda left, right: arb(left).min(arb(right)), 2, 1)


@dataclass(frozen=True)
class BetaRange:
    """The values of beta that put an instance in GL3: above `lower`, and up to `upper` (None: no end)."""

    lower: float | None
    upper: float | None
    includes_upper: bool


@dataclass(frozen=True)
class Case:
    """Whether an instance is in one case, why, and what follows. `beta` and `job_2` belong to GL3.

    Examples
    --------
    >>> classify(Instance([3, 2, 1], learning_index=-2))["GL1"].consequence
    'AGL1 is optimal (Theorem 2).'
    """

    name: str
    holds: bool | None
    conditions: tuple[Condition, ...]
    consequence: str
    beta: BetaRange | None = None
    job_2: str | None = None

    @property
    def words(self) -> str:
        verdict = {True: "holds", False: "does not hold", None: "cannot be decided"}[self.holds]
        return f"{self.name} {verdict}. {self.consequence}".rstrip()

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        record = asdict(self) | {"conditions": [asdict(each) for each in self.conditions]}
        unused = ("name",) if self.name == "GL3" else ("name", "beta", "job_2")
        return {key: value for key, value in record.items() if key not in unused}


class Classification(dict[str, Case]):
    """The paper's cases by name, with the `structure` that the theorems beyond the paper prove."""

    def __init__(self, instance: Instance) -> None:
        super().__init__({name: case_of(instance, name) for name in _CASES})
        self.instance = instance

    @cached_property
    def structure(self) -> Structure:
        return structure_of(self.instance)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {
            "instance": self.instance.to_dict(),
            "structure": self.structure.to_dict(),
            "structure_reasons": self.structure.reasons_to_dict(),
            "cases": {name: case.to_dict() for name, case in self.items()},
        }

    def __repr__(self) -> str:
        holding = [name for name, case in self.items() if case.holds]
        proved = (f"{key}={value}" for key, value in self.structure.to_dict().items())
        return f"Classification({', '.join(proved)}, cases_that_hold={holding})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """IPython would else print it as a dict."""
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        """What applies comes first."""
        entries: list[tuple[bool, str, Sequence[Condition | None]]]
        entries = [(each.is_proved, each.words, (each.condition,)) for each in self.structure.statements()]
        for case in self.values():
            decisive = [each for each in case.conditions if case.holds or not each.holds]
            entries.append((bool(case.holds), case.words, decisive))
        rows = [
            ["" if number else words, *([""] * 4 if each is None else astuple(each)[:4])]
            for _, words, conditions in sorted(entries, key=lambda entry: not entry[0])
            for number, each in enumerate(conditions)
        ]
        return table_html(["", "condition", "left", "", "right"], rows)


def classify(instance: Instance) -> Classification:
    """Decide what is proved about an instance's optima, and whether it is in each of GL1 to GL4.

    Returns
    -------
    Classification
        A dict with a `Case` for each name. Its `structure` has `lgr_optimal`, `v_shaped` and `ascends_from`.

    Notes
    -----
    GL3 holds if some beta and some choice of job 2 meet its conditions as printed. That does not make
    AGL3 optimal: Theorem 4 is false as printed.

    Examples
    --------
    >>> cases = classify(Instance([0.42, 0.15, 0.9], learning_rate="50%"))
    >>> [name for name, case in cases.items() if case.holds]
    ['GL1']
    >>> classify(Instance([0.42, 0.15, 0.9, 0.3], learning_rate="80%")).structure.lgr_optimal
    True
    """
    return Classification(instance)


def case_of(instance: Instance, name: str) -> Case:
    """Whether the instance is in the case of this name, and why."""
    return with_enough_bits(
        lambda: _CASES[name](Exact(instance)),
        lambda case: all(each.holds is not None for each in case.conditions),
    )


def lgr_guarantee(instance: Instance) -> float | None:
    """Theorem 5's bound on LGR's makespan over the optimum, ``exp(2**(-a - 1))``; None outside GL4.

    Examples
    --------
    >>> round(lgr_guarantee(Instance([0.9, 0.3, 0.2], learning_rate=0.8)), 4)
    1.8682
    """
    return _guarantee(instance) if case_of(instance, "GL4").holds else None


def _guarantee(instance: Instance) -> float:
    return math.exp(min(0.5 / instance.learning_rate, 1))


def _case(name: str, exact: Exact, conditions: list[Condition], consequence: str) -> Case:
    instance = exact.instance
    smallest = exact.rate(int(instance.rates.argmin()))
    shared = [condition("smallest rate > 0", smallest, ">", 0)]
    if not traits_of(instance).is_plain_makespan:
        shared.append(Condition(PLAIN, None, "", None, holds=False, margin=None))
    if instance.p0 is None:
        times = instance.basic_times
        jobs = [times.argmin(), times.argmax()] if times.min() < times.max() else range(len(times))
        ends = sorted(problem_of(instance).basic_times.fraction_at(int(job)) for job in jobs)
        shared.append(condition("least basic time = largest", rational(ends[0]), "=", rational(ends[-1])))
    verdicts = [each.holds for each in shared + conditions]
    holds = False if False in verdicts else None if None in verdicts else True
    return Case(name, holds, tuple(shared + conditions), consequence if holds else "")


def _later_rates(exact: Exact) -> tuple[Real, Real]:
    """The least and the largest rate among jobs 2..n, of which there must be one."""
    keys = exact.problem.rates.sort_keys
    return exact.rate(int(keys.argmin())), exact.rate(int(np.argpartition(keys, -2)[-2]))


def _moderate_learning(exact: Exact) -> list[Condition]:
    return [condition("a > -1", exact.index, ">", -1), condition("a < 0", exact.index, "<", 0)]


def _gl1(exact: Exact) -> Case:
    return _case("GL1", exact, [condition("a <= -1", exact.index, "<=", -1)], "AGL1 is optimal (Theorem 2).")


def _gl2(exact: Exact) -> Case:
    size = len(exact.instance)
    conditions = [
        condition("a >= -1/(e n)", exact.index, ">=", -1 / (arb.const_e() * size)),
        condition("a < 0", exact.index, "<", 0),
    ]
    if size > 1:
        limit = 1 / (exact.learning_rate * size)
        conditions.append(condition("second largest rate <= 2^-a / n", _later_rates(exact)[1], "<=", limit))
    return _case("GL2", exact, conditions, "LGR is optimal (Theorem 3).")


def _gl4(exact: Exact) -> Case:
    size, conditions = len(exact.instance), _moderate_learning(exact)
    if size > 2:
        least, largest = _later_rates(exact)
        limit = 1 / (exact.learning_rate * size)
        conditions.append(condition("spread of rates 2..n <= 2^-a / n", largest - least, "<=", limit))
    ratio = _guarantee(exact.instance)
    return _case(
        "GL4", exact, conditions, f"LGR is within a factor of {ratio:.6g} of the optimum (Theorem 5)."
    )


class SecondJob(NamedTuple):
    """A choice of job 2, with the cap on beta from the spacing of jobs 3..n, and GL3's third line.

    That line asks for job 2 to be at least job i wherever ``i**b >= 2**b + 1 + 1/beta``. Unless job 2
    is at least job n, it can be met only by there being no such i: by ``beta * excess < 1``.
    """

    job: int
    cap: Real
    excess: Real | None


def second_jobs(exact: Exact) -> list[SecondJob]:
    """Every choice of job 2, for three jobs or more and -1 < a < 0."""
    size, keys = len(exact.instance), exact.problem.rates.sort_keys
    rest = largest_and_rest(exact.instance)[1].tolist()
    powers = np.array([0, *(1 / exact.effect(position) for position in range(3, size + 1))], dtype=object)
    rates = np.array([exact.rate(job) for job in rest], dtype=object)
    caps = spacing_caps(rates, np.diff(powers), _ball_minimum)
    excess = powers[-1] - 1 / exact.learning_rate - 1
    return [
        SecondJob(job, cap, excess if keys[job] < keys[rest[-1]] else None)
        for job, cap in zip(rest, caps, strict=True)
    ]


def least_beta(exact: Exact) -> Real:
    """GL3's ``a < -4/(4 + beta)``, solved for beta."""
    return -4 / exact.index - 4


def _gl3(exact: Exact) -> Case:
    instance, conditions = exact.instance, _moderate_learning(exact)
    warning = "Theorem 4 claims that AGL3 is optimal, but it is false as printed: use an exact method."
    if not all(each.holds for each in conditions):
        return _case("GL3", exact, conditions, warning)
    floor = least_beta(exact)
    job, upper, includes_upper = None, None, False
    if len(instance) == 2:
        job = int(largest_and_rest(instance)[1][0])
    elif len(instance) > 2:
        choice = max(second_jobs(exact), key=lambda choice: _rank(choice, floor))
        job, (upper, includes_upper) = choice.job, _upper_end(choice)
        conditions.append(
            condition("beta allowed by the spacing of jobs 3..n > 4/(-a) - 4", choice.cap, ">", floor)
        )
        if choice.excess is not None:
            statement = "job 2 is below job n, so n^-a < 2^-a + 1 + 1/(4/(-a) - 4)"
            reach = 1 / exact.effect(len(instance))
            conditions.append(condition(statement, reach, "<", reach - choice.excess + 1 / floor))
    case = _case("GL3", exact, conditions, warning)
    beta = BetaRange(to_float(floor), None if upper is None else to_float(upper), includes_upper)
    return replace(case, beta=beta if case.holds else None, job_2=None if job is None else instance.jobs[job])


def _upper_end(choice: SecondJob) -> tuple[Real, bool]:
    if choice.excess is not None and choice.cap * choice.excess > 1:
        return 1 / choice.excess, False
    return choice.cap, True


def _rank(choice: SecondJob, floor: Real) -> tuple[int, Real]:
    """Choices that work beat undecided ones, which beat those that fail; then the larger beta wins."""
    signs = [sign(choice.cap - floor), 1 if choice.excess is None else sign(1 - floor * choice.excess)]
    standing = 0 if -1 in signs or 0 in signs else 1 if None in signs else 2
    return standing, arb(_upper_end(choice)[0]).mid()


_CASES: dict[str, Callable[[Exact], Case]] = {"GL1": _gl1, "GL2": _gl2, "GL3": _gl3, "GL4": _gl4}
