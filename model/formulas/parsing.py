"""From text to a tree. Nothing is ever run.

Python's parser supplies the grammar. It sees each name and numeral only as a placeholder, so that `lambda`
can name a parameter, a numeral keeps all its digits, and `^` binds as a power does.
"""

import ast
import re
import warnings
from collections.abc import Callable, Collection
from fractions import Fraction
from functools import reduce
from itertools import accumulate
from math import log

from celadon.model.errors import InputError, printable, quote, warn
from celadon.model.formulas.intervals import enclosure_of
from celadon.model.formulas.scopes import ENDED_JOB_NAMES, OVER_JOBS, Scope
from celadon.model.formulas.spelling import (
    FUNCTION_NAMES,
    LOGARITHM_BASES,
    advice_on,
    doubtful_spellings,
    respelt,
)
from celadon.model.formulas.tokens import NAME, Kind, Misspelt
from celadon.model.formulas.tree import FUNCTIONS, ONE, ZERO, Node, Op, applied, is_condition, named, number
from celadon.model.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH, MAX_FORMULA_NODES
from celadon.model.numbers.numerals import BadNumber, fraction_of, parse_numeral

_ARITHMETIC = {
    ast.Add: Op.ADD,
    ast.Sub: Op.SUBTRACT,
    ast.Mult: Op.MULTIPLY,
    ast.Div: Op.DIVIDE,
    ast.Pow: Op.POWER,
}
_WIDTH = 5  # of every token as Python sees it, so that a column there gives the token
_SHOWN = 40  # characters either side of a fault
_LOGARITHMS = "There are ln (also called log), log10 and log2. To the base b, write ln(x)/ln(b)."
_ONE_MINIMUM = "min takes two values or more. The least over the jobs is -max(-x). An objective needs no min."


def _how_to_set(name: str) -> str:
    return f"If it is a parameter, give it one: with --set {name[:30]}=VALUE, in parameters, or as a column."


def parse(
    text: object,
    what: str,
    known: Collection[str] | None = None,
    *,
    declared: Collection[str] = (),
    advice: Callable[[str], str] = _how_to_set,
    scope: Scope | None = None,
) -> Node:
    """The tree of a formula, which may be spelt as in a paper. `what` begins each message: "The law".

    A name that is not `known` is refused, and `advice` gives the sentence that ends that message. Without
    `known` any name is taken, and those that are `declared` mean themselves even if they look like p_j.
    Only with a `scope` can the formula read other jobs.
    """
    if not isinstance(text, str) or not text.strip():
        example = "sum(C) <= 300" if scope is not None and scope.is_of_schedule else "p * r**a"
        raise InputError(f'{what} is {quote(text)}. Give a formula as text, such as "{example}".')
    if len(text) > MAX_FORMULA_LENGTH:
        raise InputError(f"{what} has {len(text):,} characters, and the limit is {MAX_FORMULA_LENGTH:,}.")
    try:
        parser = _Parser(text, known, declared, advice, scope)
        tree = parser.tree()
    except Misspelt as fault:
        column = fault.column
        before, after = text[max(column - _SHOWN, 0) : column], text[column : column + _SHOWN]
        before, after = (printable(re.sub(r"\s", " ", part)) for part in (before, after))
        raise InputError(
            f"{what}, at character {column + 1}: {fault.problem}\n  {before}{after}\n  {' ' * len(before)}^"
        ) from None
    for doubt in dict.fromkeys(doubtful_spellings(parser.tokens)):
        warn(f"{what} {quote(' '.join(text.split()))}: {doubt}")
    return tree


def _truth(node: Node) -> Node:
    return node if is_condition(node) else _negation(applied(Op.EQUAL, node, ZERO))


def _negation(condition: Node) -> Node:
    return applied(Op.IF, condition, ZERO, ONE)


def _both(left: Node, right: Node) -> Node:
    return applied(Op.IF, left, right, ZERO)


def _either(left: Node, right: Node) -> Node:
    return applied(Op.IF, left, ONE, right)


def _comparison(relation: ast.cmpop, left: Node, right: Node) -> Node:
    if isinstance(relation, ast.Eq | ast.NotEq):
        equal = applied(Op.EQUAL, left, right)
        return equal if isinstance(relation, ast.Eq) else _negation(equal)
    sides = (left, right) if isinstance(relation, ast.Lt | ast.LtE) else (right, left)
    return applied(Op.LESS if isinstance(relation, ast.Lt | ast.Gt) else Op.AT_MOST, *sides)


def _logarithm(argument: Node, base: int) -> Node:
    """A whole number for a power of the base, and else a quotient of natural logarithms."""
    if argument.op is Op.NUMBER and argument.number > 0:
        exponent = round(log(argument.number.numerator, base) - log(argument.number.denominator, base))
        if Fraction(base) ** exponent == argument.number:
            return number(exponent)
    return applied(Op.DIVIDE, applied(Op.LOG, argument), applied(Op.LOG, number(base)))


class _Parser:
    def __init__(
        self,
        text: str,
        known: Collection[str] | None,
        declared: Collection[str],
        advice: Callable[[str], str],
        scope: Scope | None,
    ) -> None:
        self.known, self.advice, self.end = known, advice, len(text.rstrip())
        self.scope, self.declared = scope, {*(known or ()), *declared}
        self.enclosing: list[str] = []  # the functions over the jobs that are open
        self.is_of_schedule = scope is not None and scope.is_of_schedule
        is_of_others = self.is_of_schedule or (scope is not None and re.search("before|previous", text))
        names = self.declared.union(ENDED_JOB_NAMES if is_of_others else ())
        self.tokens = respelt(text, names, known is None, has_sums=self.is_of_schedule)

    def fault(self, token: int, problem: str) -> Misspelt:
        return Misspelt(self.tokens[token].column if token < len(self.tokens) else self.end, problem)

    def tree(self) -> Node:
        spelt = [token.text if token.kind is Kind.SIGN else "x" for token in self.tokens]
        for index, depth in enumerate(accumulate((word == "(") - (word == ")") for word in spelt)):
            if depth > MAX_FORMULA_DEPTH:
                raise self._too_deep(index)
        try:
            with warnings.catch_warnings(action="ignore"):
                expression = ast.parse("".join(word.ljust(_WIDTH) for word in spelt), mode="eval").body
        except SyntaxError as error:
            if "else" in error.msg:
                raise self.fault(spelt.index("if"), "each if needs an else: x if t > d else y.") from None
            token = (error.offset - 1) // _WIDTH if error.offset else len(spelt)
            raise self.fault(token, "a number, a name or a bracket is expected here.") from None
        except (RecursionError, MemoryError):
            raise self._too_deep(0) from None
        tree = self._node(expression, depth=1)
        if self.is_of_schedule and not tree.reads_other_jobs:
            raise self.fault(0, "no sum(x) or max(x) over the jobs stands in it, so no order can change it.")
        return tree

    def _too_deep(self, token: int) -> Misspelt:
        return self.fault(token, f"it is nested more than {MAX_FORMULA_DEPTH} deep, which is the limit.")

    def _node(self, expression: ast.expr, depth: int) -> Node:
        token = expression.col_offset // _WIDTH
        if depth > MAX_FORMULA_DEPTH:
            raise self._too_deep(token)
        node = self._converted(expression, token, depth + 1)
        if node.depth > MAX_FORMULA_DEPTH:
            raise self._too_deep(token)
        if node.size > MAX_FORMULA_NODES:
            raise self.fault(token, f"it has more than {MAX_FORMULA_NODES} parts, which is the limit.")
        is_constant = node.parts and not node.names and not node.reads_other_jobs
        if is_constant and not enclosure_of(node, {}).is_known:
            raise self.fault(token, "this is undefined, or beyond 1e308.")
        return node

    def _converted(self, expression: ast.expr, token: int, depth: int) -> Node:
        def parts(*expressions: ast.expr) -> list[Node]:
            return [self._node(each, depth) for each in expressions]

        match expression:
            case ast.Name():
                return self._leaf(token)
            case ast.BinOp(ast.Name(), ast.Pow(), exponent) if self.tokens[token].kind is Kind.EULER:
                return applied(Op.EXP, *parts(exponent))
            case ast.BinOp(left, operator, right) if type(operator) in _ARITHMETIC:
                return applied(_ARITHMETIC[type(operator)], *parts(left, right))
            case ast.UnaryOp(ast.UAdd(), operand):
                return parts(operand)[0]
            case ast.UnaryOp(ast.USub(), operand):
                [part] = parts(operand)
                return number(-part.number) if part.op is Op.NUMBER else applied(Op.SUBTRACT, ZERO, part)
            case ast.UnaryOp(ast.Not(), operand):
                return _negation(_truth(*parts(operand)))
            case ast.BoolOp(operator, values):
                if not all(map(is_condition, conditions := parts(*values))):
                    raise self.fault(token, "and and or join comparisons, as in t > 1 or r == 2.")
                return reduce(_both if isinstance(operator, ast.And) else _either, conditions)
            case ast.Compare(left, relations, others):
                sides = parts(left, *others)
                return reduce(_both, map(_comparison, relations, sides, sides[1:]))
            case ast.IfExp(test, body, orelse):
                chosen, condition, other = parts(body, test, orelse)
                return applied(Op.IF, _truth(condition), chosen, other)
            case ast.Call(ast.Name() as function, arguments, []):
                token = function.col_offset // _WIDTH
                if self._is_over_jobs(self.tokens[token].text, len(arguments)):
                    return self._over_jobs(token, arguments, depth)
                if self.is_of_schedule and self.tokens[token].text == "min" and len(arguments) == 1:
                    raise self.fault(token, _ONE_MINIMUM)
                return self._call(token, parts(*arguments))
            case ast.Tuple():
                raise self.fault(token, "one value is expected. Decimals take a point: 0.5.")
        raise self.fault(token, "a number, a name or a bracket is expected here.")

    def _leaf(self, token: int) -> Node:
        text = self.tokens[token].text
        if self.tokens[token].kind is Kind.NUMERAL:
            try:
                return number(fraction_of(parse_numeral(text)))
            except BadNumber as fault:
                raise self.fault(token, f"this number cannot be used. {fault}") from None
        if self.scope is not None and (objection := self.scope.objection_to_name(text, self.enclosing)):
            raise self.fault(token, objection)
        if (
            self.known is not None
            and text not in self.known
            and not (self.enclosing and text in ENDED_JOB_NAMES)
        ):
            hint = advice_on(self.tokens, token, self.known)
            advice = self.advice(text) if NAME.fullmatch(text) else ""
            raise self.fault(token, f"the name {quote(text)} has no value. {hint} {advice}".rstrip())
        return named(text)

    def _is_over_jobs(self, name: str, arguments: int) -> bool:
        is_function = name in OVER_JOBS and name not in self.declared
        return self.scope is not None and is_function and (name != "max" or arguments == 1)

    def _over_jobs(self, token: int, arguments: list[ast.expr], depth: int) -> Node:
        assert self.scope is not None
        name = self.tokens[token].text
        if objection := self.scope.objection_to_call(name, self.enclosing):
            raise self.fault(token, objection)
        if len(arguments) != 1:
            raise self.fault(token, f"{name} takes one value, which is worked out for each job.")
        self.enclosing.append(name)
        term = self._node(arguments[0], depth)
        self.enclosing.pop()
        return applied(OVER_JOBS[name], term)

    def _no_function(self, name: str) -> str:
        """The nearest name is never offered: min is near to sin, and log to log3."""
        if name.lower().startswith(("log", "lg")):
            return _LOGARITHMS
        if len(name.removesuffix("_j")) == 1 or name in (self.known or ()):
            return "A product needs its *."
        over_jobs = () if self.scope is None else OVER_JOBS
        return f"Choose from: {', '.join(dict.fromkeys((*FUNCTION_NAMES, *over_jobs)))}."

    def _call(self, token: int, arguments: list[Node]) -> Node:
        name = self.tokens[token].text
        if name not in FUNCTION_NAMES:
            raise self.fault(token, f"{quote(name)} is no function. {self._no_function(name)}")
        op = FUNCTIONS.get(name, Op.LOG)
        if op in (Op.MIN, Op.MAX):
            if len(arguments) < 2:
                raise self.fault(token, f"{name} takes two values or more.")
            return reduce(lambda left, right: applied(op, left, right), arguments)
        if len(arguments) != 1:
            raise self.fault(token, f"{name} takes one value. {_LOGARITHMS * (op is Op.LOG)}".rstrip())
        if name in LOGARITHM_BASES:
            return _logarithm(arguments[0], LOGARITHM_BASES[name])
        return applied(op, *arguments)
