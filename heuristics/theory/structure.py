"""What the theorems of docs/theorems.md prove about one instance's optimal schedules."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq

from celadon.heuristics.theory.inequality import Condition, condition
from celadon.heuristics.theory.turning_times import Sides, Turning
from celadon.model.numbers.arrays import Floats
from celadon.model.numbers.balls import PRECISIONS, Real, precision, sign, with_enough_bits
from celadon.model.numbers.numerals import exp_or_none
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of

_AGEING = "the adjacent-swap test: for a >= 0 the larger rate always goes first"


class Reason(NamedTuple):
    """Why something is proved, or what its test lacks."""

    theorem: str
    condition: Condition | None = None


class Statement(NamedTuple):
    words: str
    is_proved: bool  # that the instance has the property
    condition: Condition | None


@dataclass(frozen=True)
class Structure:
    """What is proved about the optimal schedules. Each is None where nothing is.

    Attributes
    ----------
    lgr_optimal
        Whether the largest-growth-rate order is optimal. It is decided unless some rates are equal.
    v_shaped
        True if in every optimum the rates first do not rise, and then do not fall.
    ascends_from
        A position, from 1 and before the last, from which on the rates of some optimum do not fall.
    reasons
        For each of the three, by name: the theorem, and the two sides of its condition.
    """

    lgr_optimal: bool | None
    v_shaped: bool | None
    ascends_from: int | None
    reasons: dict[str, Reason]

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {key: value for key, value in vars(self).items() if key != "reasons"}

    def statements(self) -> list[Statement]:
        """Each of the three in words, with its condition."""
        lgr = {True: "LGR is optimal", False: "LGR is not optimal", None: "LGR is not shown to be optimal"}
        words = {
            "lgr_optimal": lgr[self.lgr_optimal],
            "v_shaped": "Every optimum is V-shaped" if self.v_shaped else "The V shape is not guaranteed",
            "ascends_from": f"Some optimum ascends from position {self.ascends_from or 0:,}",
        }
        return [
            Statement(f"{words[key]} ({theorem}).", bool(getattr(self, key)), condition)
            for key, (theorem, condition) in self.reasons.items()
        ]

    def reasons_to_dict(self) -> dict[str, Any]:
        """The JSON form of `reasons`."""
        return {
            key: {"theorem": theorem, "condition": condition and asdict(condition)}
            for key, (theorem, condition) in self.reasons.items()
        }


def structure_of(instance: Instance) -> Structure:
    """All that the theorems prove about the instance's optima."""
    if traits_of(instance).is_common_time_makespan and not traits_of(instance).has_turning_times:
        if instance.learning_index > 0 or traits_of(instance).has_no_learning:
            return Structure(True, True, None, dict.fromkeys(("lgr_optimal", "v_shaped"), Reason(_AGEING)))
    elif traits_of(instance).has_turning_times:
        theorems = Theorems(instance)
        found = {"lgr_optimal": theorems.lgr, "v_shaped": theorems.v_shape, "ascends_from": theorems.ascent}
        reasons = {key: reason for key, (_, reason) in found.items() if reason is not None}
        return Structure(theorems.lgr[0], theorems.v_shape[0], theorems.ascent[0], reasons)
    return Structure(None, None, None, {})


def turning_time(exact: Exact, position: int) -> Real:
    """T_i for a position from 1, in units of the basic time."""
    return 1 / (1 / exact.effect(position + 1) - 1 / exact.effect(position))


def _decided(instance: Instance, build: Callable[[Exact], Condition]) -> Condition:
    return with_enough_bits(lambda: build(Exact(instance)), lambda found: found.holds is not None)


def _least_rate(exact: Exact) -> Real:
    return exact.rate(int(exact.problem.rates.sort_keys.argmin()))


def theorem_r_condition(instance: Instance) -> Condition:
    """Whether the smallest rate is large enough for Theorem R."""

    def build(exact: Exact) -> Condition:
        limit = (turning_time(exact, 3) - 1) / exact.learning_rate - 1
        return condition("smallest rate >= 2^-a (T_3 - 1) - 1", _least_rate(exact), ">=", limit)

    return _decided(instance, build)


def lgr_signs(turning: Turning) -> Floats:
    """The signs of G_{i-1} - T_i for i = 2..n-1. NaN where no precision decides it."""
    leads = turning.lgr_leads
    signs: Floats = np.where(np.abs(leads) > turning.margin, np.sign(leads), np.nan)
    for bits in PRECISIONS:
        if not len(doubtful := np.flatnonzero(np.isnan(signs))):
            break
        with precision(bits):
            exact, time = Exact(turning.instance), fmpq(1) if doubtful[-1] < 300 else arb(1)
            for entry, job in enumerate(turning.ascending[-2::-1][: doubtful[-1] + 1].tolist()):
                position = entry + 2
                if (
                    np.isnan(signs[entry])
                    and (side := sign(time - turning_time(exact, position))) is not None
                ):
                    signs[entry] = side
                time += (1 + exact.rate(job) * time) * exact.effect(position)
    return signs


def _shown(time: str, sides: Sides, relation: str, holds: bool | None) -> Condition:
    left, right = exp_or_none(sides.log_time), exp_or_none(sides.log_turning_time)
    margin = None if left is None or right is None else abs(left - right) * (1 if holds else -1)
    statement = f"{time} {relation} turning time, at position {sides.position:,}"
    return Condition(statement, left, relation, right, holds, margin)


class Theorems:
    """For an instance with turning times."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.size, self.turning = instance, len(instance), Turning(instance)

    @cached_property
    def _lgr_signs(self) -> Floats:
        return lgr_signs(self.turning)

    @cached_property
    def lgr(self) -> tuple[bool | None, Reason]:
        signs, leads = self._lgr_signs, self.turning.lgr_leads
        falling = problem_of(self.instance).rates.sort_keys[self.turning.ascending][-2::-1]
        can_swap = falling[:-1] > falling[1:]
        if not can_swap.any():
            return True, Reason("Lemma 1: all jobs after the first are alike")
        gains = (signs > 0) & can_swap
        verdict = True if (signs <= 0).all() else False if gains.any() else None
        entry = int(gains.argmax() if verdict is False else leads.argmax())
        holds = None if np.isnan(signs[entry]) else bool(signs[entry] <= 0)
        sides = self.turning.sides(entry + 2, float(leads[entry]))
        return verdict, Reason("Theorem C", _shown("LGR's start", sides, "<=", holds))

    @cached_property
    def _first_late(self) -> int:
        """No optimum has a late position before LGR's first."""
        late = np.flatnonzero(~(self._lgr_signs < 0))
        return int(late[0]) + 2 if len(late) else self.size

    @cached_property
    def v_shape(self) -> tuple[bool | None, Reason]:
        """Each of these shows that in an optimum every position after a late one is late."""
        fast = _decided(self.instance, lambda exact: condition("a <= -1/2", exact.index, "<=", fmpq(-1, 2)))
        if fast.holds:
            return True, Reason("Theorem A", fast)
        first = self._first_late
        if first >= self.size - 1:
            return True, Reason("Theorem B: no position before the last two can be late")
        if (steps := self._small_steps()).holds:
            return True, Reason("Theorem A", steps)

        def large_rates(exact: Exact) -> Condition:
            limit = (1 + 2 * exact.index) / (first * exact.effect(first))
            return condition(f"smallest rate >= (1 + 2a) {first}^(-a - 1)", _least_rate(exact), ">=", limit)

        large = _decided(self.instance, large_rates)
        return large.holds or None, Reason("Theorem B", large)

    def _small_steps(self) -> Condition:
        """The last step is the likeliest to fail, so it is tried first."""

        def build(exact: Exact) -> Condition:
            for i in range(self.size - 2, 2, -1):
                step = turning_time(exact, i + 1) - turning_time(exact, i)
                found = condition(f"T_{i + 1} - T_{i} < {i}^a", step, "<", exact.effect(i))
                if not found.holds:
                    return found
            return replace(found, statement=f"{found.statement}, and so on up to T_{self.size - 1}")

        return _decided(self.instance, build)

    @cached_property
    def ascent(self) -> tuple[int | None, Reason | None]:
        if self.size < 3:
            return None, None
        steep = _decided(self.instance, lambda exact: condition("a <= -1", exact.index, "<=", -1))
        if steep.holds:
            return 2, Reason("Theorem 2", steep)
        if self.size > 3 and (large := theorem_r_condition(self.instance)).holds:
            return 3, Reason("Theorem R, so AGL3 is optimal", large)
        test = self.turning.after_falling_arm if self.v_shape[0] else self.turning.after_any_jobs
        if (free := self.turning.fewest_free(test)) is None or (sides := test(free)) is None:
            return None, None
        return free + 2, Reason("Theorem D", _shown("earliest start", sides, ">=", True))
