"""An instance's numbers, times and values on the decimals as typed, in fractions or balls."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from typing import NamedTuple

from flint import arb, ctx, fmpq

from celadon.model.errors import UndefinedDuration, quote
from celadon.model.formulas.exactly import Undefined, kept_short, settled_sign, sum_of, value_of
from celadon.model.formulas.tree import Node, Op
from celadon.model.limits import MAX_TYPED_TIME
from celadon.model.numbers.balls import (
    PRECISIONS,
    Real,
    larger,
    rational,
    to_float,
)
from celadon.model.numbers.columns import Column
from celadon.model.numbers.numerals import fraction_of
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.law import EFFECT
from celadon.model.problem.record import DEADLINE
from celadon.model.problem.step import DURATION, FINISH, FREE, START, Definition, Rule, Step, step_for

_LONGEST = fmpq(int(MAX_TYPED_TIME))


class Advance(NamedTuple):
    """One step. Its numbers go by their names in `Step`."""

    values: dict[str, Real]  # the definitions, and what was carried into the step
    verdicts: list[Real]  # by guard: 1, 0, or a ball that needs more precision
    carried: dict[str, Real]  # afterwards


class Outcome(NamedTuple):
    """Of a whole order."""

    value: Real
    broken: tuple[str, ...]  # in words, each constraint that it surely breaks
    is_decided: bool  # whether it surely meets all the others


def _rationals(column: Column) -> list[Real]:
    return [rational(number) for number in column.fractions()]


class Exact:
    """An instance's numbers at the precision in force. With a whole index, all of them are fractions."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.problem = instance, problem_of(instance)
        self.law, self.objective = self.problem.law, self.problem.objective
        index, rate = self.problem.learning.exact_index, self.problem.learning.exact_rate
        self._whole_index = index.numerator if index is not None and index.denominator == 1 else None
        self.index: Real = (
            rational(index)
            if index is not None
            else arb(rational(rate or Fraction(1))).log() / arb.const_log2()
        )
        self.learning_rate: Real = rational(rate) if rate is not None else arb(2) ** arb(self.index)

    def rate(self, job: int) -> Real:
        """One job's rate, without converting the others."""
        return rational(self.problem.rates.fraction_at(job))

    def effect(self, position: int) -> Real:
        """position ** a"""
        if self._whole_index is not None:
            return fmpq(position) ** self._whole_index
        return (
            fmpq(1)
            if position == 1
            else self.learning_rate
            if position == 2
            else arb(position) ** arb(self.index)
        )

    @cached_property
    def rates(self) -> list[Real]:
        return _rationals(self.problem.rates)

    @cached_property
    def basic_times(self) -> list[Real]:
        return _rationals(self.problem.basic_times)

    @cached_property
    def weights(self) -> list[Real]:
        return _rationals(self.problem.weights)

    @cached_property
    def due_dates(self) -> list[Real]:
        return _rationals(self.problem.due_dates)

    @cached_property
    def release_dates(self) -> list[Real]:
        return _rationals(self.problem.release_dates)

    @cached_property
    def start(self) -> Real:
        return rational(fraction_of(self.instance.start))

    @cached_property
    def effects(self) -> list[Real]:
        """By position, from 0."""
        return [self.effect(position) for position in range(1, len(self.instance) + 1)]

    @cached_property
    def _numbers(self) -> dict[str, list[Real]]:
        """By job, for each name in a formula whose value does not depend on the order."""
        size = len(self.instance)
        shared = {"a": self.index, "n": fmpq(size), "total": sum(self.basic_times, fmpq(0))}
        own = {name: _rationals(column) for name, column in self.problem.formula_numbers.items()}
        return {name: [value] * size for name, value in shared.items()} | own

    @cached_property
    def step(self) -> Step:
        return step_for(self.problem)

    def formula(self, tree: Node, job: int, position: int, moment: Mapping[str, Real] = {}) -> Real:
        """The value of a formula for a job in a position. Raises `Undefined`.

        `moment` has the values of its other names.
        """

        def lookup(node: Node) -> Real | None:
            if node.op is not Op.NAME:
                return self.effects[position] if node.op is Op.POWER and node == EFFECT else None
            if node.name in moment:
                return moment[node.name]
            return fmpq(position + 1) if node.name == "r" else self._numbers[node.name][job]

        return value_of(tree, lookup)

    def duration(self, start: Real, job: int, position: int, done: Real = None) -> Real:
        """How long a job takes under a law that reads no other job. Positions count from 0."""
        if self.law.is_default:
            work = self.basic_times[job] + self.rates[job] * start
            return work if work == 0 else work * self.effects[position]
        return self._length(
            Definition("", self.law.tree, "duration"), job, position, {"t": start, "done": done}
        )

    def _length(self, length: Definition, job: int, position: int, moment: Mapping[str, Real]) -> Real:
        """A length of time, which must be 0 or more."""
        noun = length.noun

        def refusal(fault: str) -> UndefinedDuration:
            start = next(moment[name] for name in ("t", START, FREE) if name in moment)
            return UndefinedDuration(
                f"Job {quote(self.instance.jobs[job])} in position {position + 1}, started at time "
                f"{_shown(start, 12)}, gets {fault}. "
                f"The {'law' if noun == 'duration' else 'formula'} must give a {noun} of 0 or more "
                "in every order."
            )

        try:
            time = self.formula(length.tree, job, position, moment)
        except Undefined as reason:
            raise refusal(f"no {noun} (NaN), as {reason}") from None
        side = settled_sign(time)
        if side == -1:
            raise refusal(f"the negative {noun} {_shown(time, 8)}")
        if time > _LONGEST and not (noun == "duration" and self.law.is_default):
            raise refusal(f"a {noun} above {MAX_TYPED_TIME:g}, as if infinite")
        if side is None and ctx.prec >= PRECISIONS[-1]:
            raise refusal(f"a {noun} that is infinite, or cannot be computed")
        return fmpq(0) if side == 0 else time

    @cached_property
    def _first_time(self) -> Real:
        """Fractions grow with every job, so long orders go in balls from the start."""
        return self.start if len(self.instance) <= 300 else arb(self.start)

    def carried_at_first(self) -> dict[str, Real]:
        """What the empty schedule carries."""
        return {each.name: fmpq(0) for each in self.step.carried} | {FREE: self._first_time}

    def advance(self, carried: Mapping[str, Real], job: int, position: int) -> Advance:
        """Carry out the problem's step."""
        values = dict(carried)
        for each in self.step.definitions:
            if each.noun:
                values[each.name] = self._length(each, job, position, values)
            else:
                values[each.name] = self.formula(each.tree, job, position, values)
        try:
            terms = [self.formula(each.term, job, position, values) for each in self.step.carried]
            verdicts = [self.formula(each.tree, job, position, values) for each in self.step.guards]
        except Undefined as reason:
            raise UndefinedDuration(
                f"A formula is undefined for job {quote(self.instance.jobs[job])} "
                f"in position {position + 1}, which ends at time {_shown(values[FINISH], 12)}, "
                f"as {reason}. What stands inside before, previous, sum or max is worked out for every job "
                "in every order. Put any condition inside too, as in sum(log(x) if x > 0 else 0)."
            ) from None
        after = {}
        for (name, rule, _), term in zip(self.step.carried, terms, strict=True):
            if rule is Rule.ADD:
                after[name] = kept_short(sum_of(carried[name], term))
            else:
                after[name] = larger(carried[name], term) if rule is Rule.MAX and position else term
        return Advance(values, verdicts, after)

    def walk(self, order: Iterable[int]) -> Iterator[Advance]:
        """Each step of an order."""
        carried = self.carried_at_first()
        for position, job in enumerate(order):
            yield (advance := self.advance(carried, job, position))
            carried = advance.carried

    def at_the_end(self, tree: Node, carried: Mapping[str, Real]) -> Real:
        """The objective or a limit of the step, for a whole schedule that carries these numbers."""
        try:
            return self.formula(tree, 0, 0, carried)
        except Undefined as reason:
            raise UndefinedDuration(
                f"The objective or a constraint is undefined for some order, as {reason}. "
                "It must have a value in every order."
            ) from None

    def outcome(self, order: Sequence[int]) -> Outcome:
        """The objective of an order, and the constraints that it breaks. Precedences are left out."""
        broken, verdicts = {}, []
        for job, advance in zip(order, self.walk(order), strict=True):
            verdicts += advance.verdicts
            for guard, verdict in zip(self.step.guards, advance.verdicts, strict=True):
                if verdict == 0 and guard.text not in broken:
                    broken[guard.text] = self._breach(guard.text, job, advance.values[FINISH])
        for limit in self.step.limits:
            verdicts.append(self.at_the_end(limit.tree, advance.carried))
            if verdicts[-1] == 0:
                broken[limit.text] = f"{limit.text} does not hold"
        value = self.at_the_end(self.step.objective, advance.carried)
        return Outcome(value, tuple(broken.values()), all(each == 0 or each == 1 for each in verdicts))

    def _breach(self, text: str, job: int, finish: Real) -> str:
        name = quote(self.instance.jobs[job])
        if text != DEADLINE:
            return f"{text} does not hold at job {name}"
        deadline = self._numbers[DEADLINE][job]
        end, date = _shown(finish, 15), _shown(deadline, 15)
        when = f"at {end}," if end != date else _shown(finish - deadline, 3)
        return f"job {name} ends {when} after its deadline of {date}"

    def start_of(self, free: Real, job: int) -> Real:
        return larger(free, self.release_dates[job]) if "release_dates" in self.problem.columns else free

    def finish(self, free: Real, job: int, position: int, done: Real = None) -> Real:
        """When a job ends if the machine is `free` from then on."""
        start = self.start_of(free, job)
        return start + self.duration(start, job, position, done)

    def steps(self, order: Iterable[int]) -> Iterator[tuple[Real, Real, Real]]:
        """The start, the duration and the finish of each job."""
        if not self.problem.times_by_start:
            for each in self.walk(order):
                yield each.values[START], each.values[DURATION], each.values[FINISH]
            return
        time, done = self._first_time, fmpq(0)
        for position, job in enumerate(order):
            start = self.start_of(time, job)
            duration = self.duration(start, job, position, done)
            time, done = start + duration, done + self.basic_times[job]
            yield start, duration, time

    def finishes(self, order: Iterable[int]) -> Iterator[Real]:
        """When each job of an order ends."""
        return (finish for _, _, finish in self.steps(order))

    def makespan(self, order: Iterable[int]) -> Real:
        """When the last job of an order ends."""
        *_, last = self.start, *self.finishes(order)
        return last

    def cost(self, job: int, finish: Real) -> Real:
        """What a job costs in a named objective.

        A finish that the last precision cannot tell from its due date meets it.
        """
        values = {"C": finish, "d": self.due_dates[job], "w": self.weights[job]}
        return value_of(self.objective.cost, lambda node: values.get(node.name))

    def combine(self, left: Real, right: Real) -> Real:
        """One cost from two."""
        return larger(left, right) if self.objective.is_maximum else left + right

    def value(self, order: Sequence[int]) -> Real:
        """The objective of an order."""
        if self.objective.is_makespan:
            return self.makespan(order)
        if self.objective.is_typed:
            return self.outcome(order).value
        return reduce(self.combine, map(self.cost, order, self.finishes(order)))


def _shown(number: Real, digits: int) -> str:
    """For a message. It may be beyond a double."""
    value = to_float(number)
    return f"{value:.{digits}g}" if value else str(arb(number).mid().str(digits, radius=False))
