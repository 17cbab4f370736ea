"""Formulas as a query in SMT-LIB, over the reals. What z3 decides is this very text.

A power, exponential, logarithm or rounding becomes a fresh variable, tied to the others of its kind only by
`FACTS`. The true values satisfy those, so a query without a solution has none in truth either.
"""

from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from itertools import permutations
from typing import NamedTuple

from celadon.model.formulas.intervals import enclosure_of
from celadon.model.formulas.tree import Node, Op
from celadon.verify.proofs import facts
from celadon.verify.proofs.facts import ANCHORS, ARGUMENTS, FACTS, Fact

Names = Mapping[str, str]  # from a formula's names to terms

_LARGEST_EXPANDED_POWER = 8
_MOST_INSTANCES = 400  # of one fact for one function
_SIGNS = {Op.ADD: "+", Op.SUBTRACT: "-", Op.MULTIPLY: "*"}
_RELATIONS = {Op.LESS: "<", Op.AT_MOST: "<=", Op.EQUAL: "="}
_FUNCTIONS = {Op.EXP: facts.EXP, Op.LOG: facts.LOG, Op.FLOOR: facts.FLOOR, Op.CEIL: facts.CEIL}


def numeral(value: Fraction | int) -> str:
    size = abs(Fraction(value))
    text = f"{size.numerator}.0" if size.denominator == 1 else f"(/ {size.numerator}.0 {size.denominator}.0)"
    return f"(- {text})" if value < 0 else text


def all_of(*truths: str) -> str:
    """The conjunction of some truths, without repeats."""
    needed = [truth for truth in dict.fromkeys(truths) if truth != "true"]
    return f"(and {' '.join(needed)})" if len(needed) > 1 else needed[0] if needed else "true"


class Term(NamedTuple):
    """Its value means nothing where the formula is undefined."""

    value: str
    may_exist: str = "true"  # holds wherever the formula is defined
    must_exist: str = "true"  # holds only there


class Query:
    """Declarations and assertions. Every symbol has a full stop in it, which no user's name has."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._symbols: dict[str, str] = {}
        self._calls: dict[tuple[str, str], dict[str, str]] = {}  # by function and k: each argument's value

    @property
    def facts(self) -> list[Fact]:
        """Those that bear on it."""
        functions = {function for function, _ in self._calls}
        return [fact for fact in FACTS if fact.function in functions]

    def variable(self, owner: str, name: str) -> str:
        """Declare an owner's number unless that is done, and return its symbol."""
        symbol = symbol_for(owner, name)
        if symbol not in self._symbols:
            self._symbols[symbol] = symbol
            self._lines.append(f"(declare-const {symbol} Real)")
        return symbol

    def assume(self, *truths: str) -> None:
        """Assert some truths."""
        self._lines += [f"(assert {truth})" for truth in truths if truth != "true"]

    def defined(self, text: str, sort: str = "Real") -> str:
        """A name for a term, so that using it twice does not double the text."""
        if text.startswith("(") and text not in self._symbols:
            self._symbols[text] = f"term.{len(self._symbols)}"
            self._lines.append(f"(define-fun {self._symbols[text]} () {sort} {text})")
        return self._symbols.get(text, text)

    def larger(self, left: str, right: str) -> str:
        """A term for the larger of two."""
        left, right = self.defined(left), self.defined(right)
        return self.defined(f"(ite (<= {left} {right}) {right} {left})")

    def text(self, assumed: Collection[Fact]) -> str:
        """The query in SMT-LIB, with each instance of the assumed facts."""
        instances = [f"(assert {each})" for fact in assumed for each in self._instances(fact)]
        return "\n".join([*self._lines, *instances])

    def _instances(self, fact: Fact) -> Iterator[str]:
        for (function, other), values in self._calls.items():
            if function == fact.function and len(values) ** fact.arity <= _MOST_INSTANCES:
                for chosen in permutations(values, fact.arity):
                    names = {"k": other}
                    for name, argument in zip(ARGUMENTS, chosen, strict=False):
                        names |= {name: argument, f"f{name}": values[argument]}
                    yield "(=> {} {})".format(*(_polynomial(tree, names) for tree in fact.trees))

    def term(self, tree: Node, names: Names) -> Term:
        """Translate a formula, whose names stand for the given terms."""
        if tree.op is Op.NUMBER:
            return Term(numeral(tree.number))
        if tree.op is Op.NAME:
            return Term(names[tree.name])
        parts = [self.term(part, names) for part in tree.parts]
        if tree.op is Op.IF:
            return self._chosen(*parts)
        own = self._applied(tree, *(part.value for part in parts))
        value, (_, mays, musts) = self.defined(own.value), zip(own, *parts, strict=True)
        if not tree.names and (ends := enclosure_of(tree, {})).is_known:
            low, high = (numeral(Fraction(float(end))) for end in ends)
            self.assume(f"(<= {low} {value} {high})")
            return Term(value)
        return Term(value, self.defined(all_of(*mays), "Bool"), self.defined(all_of(*musts), "Bool"))

    def _chosen(self, condition: Term, if_so: Term, if_not: Term) -> Term:
        is_true = f"(= {condition.value} 1.0)"
        value, *in_branch = (
            so if so == other else f"(ite {is_true} {so} {other})"
            for so, other in zip(if_so, if_not, strict=True)
        )
        exists = (self.defined(all_of(*pair), "Bool") for pair in zip(condition[1:], in_branch, strict=True))
        return Term(self.defined(value), *exists)

    def _applied(self, tree: Node, x: str, y: str = "") -> Term:
        op = tree.op
        if op in _SIGNS:
            return Term(f"({_SIGNS[op]} {x} {y})")
        if op in _RELATIONS:
            return Term(f"(ite ({_RELATIONS[op]} {x} {y}) 1.0 0.0)")
        match op:
            case Op.DIVIDE:
                return _quotient(x, y)
            case Op.MAX:
                return Term(self.larger(x, y))
            case Op.MIN:
                return Term(f"(ite (<= {x} {y}) {x} {y})")
            case Op.ABS:
                return Term(self.larger(x, f"(- {x})"))
            case Op.SQRT:
                return self._root(x)
            case Op.POWER:
                return self._power(x, y, tree.parts[1])
        exists = f"(> {x} 0.0)" if op is Op.LOG else "true"
        value = self._fresh(f"{op.name.lower()} {x}")
        self._record(_FUNCTIONS[op], "", x, value)
        return Term(value, exists, exists)

    def _fresh(self, meaning: str) -> str:
        if meaning not in self._symbols:
            self._lines.append(f"; the next is ({meaning})")
            self._symbols[meaning] = self.variable("value", str(len(self._symbols)))
        return self._symbols[meaning]

    def _record(self, function: str, other: str, argument: str, value: str) -> None:
        anchor, at_anchor = map(numeral, ANCHORS[function])
        values = self._calls.setdefault((function, other), {anchor: at_anchor})
        if values.setdefault(argument, value) != value:
            self.assume(f"(= {value} {values[argument]})")

    def _root(self, x: str) -> Term:
        root, exists = self._fresh(f"sqrt {x}"), f"(>= {x} 0.0)"
        self.assume(f"(=> {exists} (and (>= {root} 0.0) (= (* {root} {root}) {x})))")
        return Term(root, exists, exists)

    def _power(self, x: str, y: str, exponent: Node) -> Term:
        if exponent.op is Op.NUMBER and exponent.number == Fraction(1, 2):
            return self._root(x)
        if exponent.op is Op.NUMBER and abs(exponent.number) in range(_LARGEST_EXPANDED_POWER + 1):
            product = f"(* 1.0 1.0{f' {x}' * abs(int(exponent.number))})"
            return Term(product) if exponent.number >= 0 else _quotient("1.0", self.defined(product))
        value = self._fresh(f"power {x} {y}")
        self._record(facts.BY_BASE, y, x, value)
        self._record(facts.BY_EXPONENT, x, y, value)
        # A negative base is defined under a whole exponent, and no fact speaks of it.
        return Term(
            value, f"(or (distinct {x} 0.0) (>= {y} 0.0))", f"(or (> {x} 0.0) (and (= {x} 0.0) (>= {y} 0.0)))"
        )


def symbol_for(owner: str, name: str) -> str:
    """The symbol for an owner's number, in ASCII."""
    return f"{owner}.{name.encode('unicode_escape').decode().replace(chr(92), '!')}"


def _quotient(x: str, y: str) -> Term:
    return Term(f"(/ {x} {y})", *[f"(distinct {y} 0.0)"] * 2)


def _polynomial(tree: Node, names: Names, is_truth: bool = True) -> str:
    """A fact's premise or conclusion. Those have only sums, products, comparisons, and `and` and `or`."""
    if tree.op is Op.NUMBER:
        return str(bool(tree.number)).lower() if is_truth else numeral(tree.number)
    if tree.op is Op.NAME:
        return names[tree.name]
    word = "ite" if tree.op is Op.IF else (_SIGNS | _RELATIONS)[tree.op]
    return f"({word} {' '.join(_polynomial(part, names, tree.op is Op.IF) for part in tree.parts)})"
