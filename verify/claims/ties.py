"""The values of many orders in balls, grouped so that those which are equal by construction are known to be.

Two balls are never known to be equal. But many objectives ignore most of an order, and so have ties in
plenty. So each number here has a *form*: a sum of atoms, each times a fraction. An *atom* is the result of
any other operation on some forms. Numbers with one form are equal, whatever the precision.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from flint import fmpq

from celadon.model.formulas.exactly import result_of
from celadon.model.formulas.tree import Node, Op
from celadon.model.numbers.balls import Real, sign
from celadon.model.problem.exact import Exact
from celadon.model.problem.law import EFFECT
from celadon.model.problem.step import Rule

Form = dict[int, Real]  # the fraction of each atom, by its number

_UNIT = 0  # the atom that is 1
_ONE = fmpq(1)
_COMMUTING = (Op.MULTIPLY, Op.MIN, Op.MAX)


class Unseparated(ArithmeticError):
    """The precision in force cannot tell a number from 0."""


def certain_sign(value: Real) -> int:
    """-1, 0 or 1. Raises `Unseparated` for a ball that straddles 0."""
    if (side := sign(value)) is None:
        raise Unseparated
    return side


class _Number(NamedTuple):
    value: Real
    form: Form

    @property
    def is_fraction(self) -> bool:
        return isinstance(self.value, fmpq)

    @property
    def key(self) -> Hashable:
        """Equal for equal forms. A pair of whole numbers is quicker to hash than a fraction."""
        return frozenset((atom, share.p, share.q) for atom, share in self.form.items())


def _fraction(value: Real) -> _Number:
    return _Number(value, {_UNIT: value} if value != 0 else {})


def _sum(value: Real, left: Form, right: Form) -> _Number:
    form = left | {atom: left.get(atom, 0) + share for atom, share in right.items()}
    return _Number(value, {atom: share for atom, share in form.items() if share != 0})


def _scaled(form: Form, factor: Real) -> Form:
    return {atom: share * factor for atom, share in form.items()}


class Ties:
    """Carries out a problem's step on forms, at the precision in force. The formulas must be defined."""

    def __init__(self, exact: Exact) -> None:
        self.exact = exact
        self.values: dict[Hashable, Real] = {}  # by signature
        self._atoms: dict[Hashable, int] = {"one": _UNIT}
        self._fixed: dict[tuple[int, int, int], _Number] = {}
        first = {name: self._number(value, name) for name, value in exact.carried_at_first().items()}
        self._carried: dict[tuple[int, ...], dict[str, _Number]] = {(): first}  # by prefix

    def signature(self, order: Sequence[int]) -> Hashable:
        """The order's key in `values`. Orders with one signature have one value."""
        objective = self._formula(self.exact.step.objective, 0, 0, self._after(tuple(order)))
        self.values.setdefault(signature := objective.key, objective.value)
        return signature

    def _after(self, prefix: tuple[int, ...]) -> dict[str, _Number]:
        if prefix in self._carried:
            return self._carried[prefix]
        job, position, before = prefix[-1], len(prefix) - 1, self._after(prefix[:-1])
        known, after = dict(before), {}
        for each in self.exact.step.definitions:
            known[each.name] = self._formula(each.tree, job, position, known)
        for name, rule, tree in self.exact.step.carried:
            after[name] = self._formula(tree, job, position, known)
            if rule is Rule.ADD or (rule is Rule.MAX and position):
                after[name] = self._applied(Op.ADD if rule is Rule.ADD else Op.MAX, before[name], after[name])
        self._carried[prefix] = after
        return after

    def _formula(self, tree: Node, job: int, position: int, known: dict[str, _Number]) -> _Number:
        if tree.name in known:
            return known[tree.name]
        if not tree.names.isdisjoint(known):
            return self._from_parts(tree, job, position, known)
        if (place := (id(tree), job, position)) not in self._fixed:
            if tree.parts and tree != EFFECT:
                self._fixed[place] = self._from_parts(tree, job, position, known)
            else:  # of these, only a and r**a can be balls
                self._fixed[place] = self._number(
                    self.exact.formula(tree, job, position), tree.name or position
                )
        return self._fixed[place]

    def _from_parts(self, tree: Node, job: int, position: int, known: dict[str, _Number]) -> _Number:
        if tree.op is not Op.IF:
            return self._applied(tree.op, *[self._formula(part, job, position, known) for part in tree.parts])
        condition = self._formula(tree.parts[0], job, position, known)
        if condition.is_fraction:
            return self._formula(tree.parts[1 if condition.value else 2], job, position, known)
        # The branch that is not taken may be undefined, so this number ties with no other.
        values = {name: each.value for name, each in known.items()}
        return self._number(self.exact.formula(tree, job, position, values), object())

    def _applied(self, op: Op, *operands: _Number) -> _Number:
        x, y = operands[0], operands[-1]
        if op in (Op.MIN, Op.MAX):
            if x.value <= y.value or x.form == y.form:
                return x if op is Op.MIN else y
            if y.value <= x.value:
                return y if op is Op.MIN else x
        value = result_of(op, *[each.value for each in operands])
        if isinstance(value, fmpq):
            return _fraction(value)
        if op in (Op.ADD, Op.SUBTRACT):
            return _sum(value, x.form, y.form if op is Op.ADD else _scaled(y.form, -_ONE))
        if op is Op.MULTIPLY and x.is_fraction:
            return _Number(value, _scaled(y.form, x.value))
        if op in (Op.MULTIPLY, Op.DIVIDE) and y.is_fraction:
            return _Number(value, _scaled(x.form, y.value if op is Op.MULTIPLY else 1 / y.value))
        keys = [each.key for each in operands]
        return self._number(value, (op, frozenset(keys) if op in _COMMUTING else tuple(keys)))

    def _number(self, value: Real, recipe: Hashable) -> _Number:
        """A fraction goes by its value, and a ball by how it was computed."""
        if isinstance(value, fmpq):
            return _fraction(value)
        return _Number(value, {self._atoms.setdefault(recipe, len(self._atoms)): _ONE})
