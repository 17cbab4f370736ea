"""From text to tokens. Each sign that papers print in several ways gets one spelling here."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from enum import Enum, auto
from itertools import groupby
from typing import NamedTuple

from celadon.model.errors import quote

KEYWORDS = ("if", "else", "and", "or", "not")
NAME = re.compile(r"[^\W\d]\w*")

_PIECE = re.compile(
    r"(?P<numeral>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<word>\w*[^\W_]_(?:\{[^{}]*\}|\[[^][]*\]|\([^()]*\))|[\w⁺⁻⁽⁾]+)"
    r"|\\[A-Za-z]+(?:_\{[^{}]*\}|_\w+)?|\\[{}]|\*\*|[<>=!]=|\S"
)
# A sign of summation, with any limits that mean all the jobs.
_SUM_SIGN = r"(?P<sum>(?:[Σ∑]|\\sum)(?:_j|_\{\s*j\s*(?:=\s*1\s*)?\})?(?:\^n|\^\{n\})?)"
_PIECE_OR_SUM = re.compile(f"{_SUM_SIGN}|{_PIECE.pattern}")
_SPELLINGS = {
    "**": "^",
    "==": "=",
    "-": "− –",
    "*": r"× · ⋅ ∗ \cdot \times",
    "<=": r"≤ ⩽ \le \leq",
    ">=": r"≥ ⩾ \ge \geq",
    "!=": r"≠ \ne \neq",
}
_SIGNS = {sign: sign for sign in ("+", "/", ",", "<", ">", "(", ")", *_SPELLINGS, *KEYWORDS)}
_SIGNS |= {other: sign for sign, others in _SPELLINGS.items() for other in others.split()}
_CLOSERS = {"(": ")", "{": "}", r"\{": r"\}", "⌊": "⌋", "⌈": "⌉"}
_FUNCTION_SIGNS = {"⌊": "floor", "⌈": "ceil", "√": "sqrt"}
_SIZES = (r"\left", r"\right")
SUM_ADVICE = (
    "The basic times of the earlier jobs add up to done, and those of all jobs to total. "
    "Any x adds up to before(x) over the earlier jobs, and in an objective to sum(x) over all."
)
_ADVICE = {
    "[": "Use round brackets, or floor(x) if these round down.",
    "]": "Use round brackets.",
    ";": "A comma separates values, and decimals take a point: max(t, 0.5).",
    "|": "An absolute value is abs(x).",
    "%": "Write 80% as 0.8, and the remainder of x by y as x - y*floor(x/y).",
    "∑": SUM_ADVICE,
    r"\sum": SUM_ADVICE,
    r"\frac": "A fraction is (x)/(y).",
}


class Kind(Enum):
    NUMERAL = auto()
    NAME = auto()
    SIGN = auto()
    EULER = auto()  # the e of e^x
    SIGMA = auto()  # a sign of summation, until its term has been put in brackets


class Token(NamedTuple):
    text: str
    column: int  # in what was typed, from 0
    kind: Kind = Kind.SIGN


class Misspelt(Exception):
    """What is wrong with a formula, and at which of its columns."""

    def __init__(self, column: int, problem: str) -> None:
        super().__init__(column, problem)
        self.column, self.problem = column, problem


def tokens_of(text: str, declared: Collection[str], *, has_sums: bool = False) -> list[Token]:
    """The tokens of a formula, with round brackets that all pair. A declared name is never taken apart.

    Only in a formula that `has_sums` over all the jobs does Σ have one meaning.
    """
    reads_sigma = has_sums and not any(name.startswith("Σ") for name in declared)
    tokens: list[Token] = []
    opened: list[Token] = []
    for token in _pieces(text, declared, _PIECE_OR_SUM if reads_sigma else _PIECE):
        if token.text in _CLOSERS:
            opened.append(token)
            token = token._replace(text="(")
        elif token.text in _CLOSERS.values():
            if not opened:
                raise Misspelt(token.column, "this bracket closes nothing.")
            if (wanted := _CLOSERS[opened.pop().text]) != token.text:
                raise Misspelt(token.column, f"the open bracket is closed by {wanted}, not by this one.")
            token = token._replace(text=")")
        tokens.append(token)
    if opened:
        raise Misspelt(opened[-1].column, "this bracket is never closed.")
    return tokens


def outermost(tokens: list[Token], opening: int) -> list[Token]:
    """What stands in a bracket, without what stands in the brackets inside it."""
    depth, inside = 0, []
    for token in tokens[opening:]:
        depth += (token.text == "(") - (token.text == ")")
        if depth == 0:
            break
        if depth == 1:
            inside.append(token)
    return inside[1:]


def _pieces(text: str, declared: Collection[str], pattern: re.Pattern[str] = _PIECE) -> Iterator[Token]:
    for match in pattern.finditer(text):
        piece, column = match[0], match.start()
        is_command = piece.startswith("\\") and piece[1:2].isalpha()
        if match.lastgroup == "sum":
            yield Token("sum", column, Kind.SIGMA)
        elif match["numeral"]:
            yield Token(piece, column, Kind.NUMERAL)
        elif piece in _SIGNS:
            yield Token(_SIGNS[piece], column)
        elif piece in _FUNCTION_SIGNS or piece in (*_CLOSERS, *_CLOSERS.values()):
            if piece in _FUNCTION_SIGNS:
                yield Token(_FUNCTION_SIGNS[piece], column, Kind.NAME)
            if piece != "√":
                yield Token(piece, column)
        elif piece in _SIZES:
            continue
        elif (sign := piece.partition("_")[0]) in _ADVICE:
            raise Misspelt(column, f"{quote(sign)} has no meaning. {_ADVICE[sign]}")
        elif match["word"] or is_command:
            yield from _word(piece.removeprefix("\\"), column, declared)
        else:
            raise _meaningless(piece, column)


def _meaningless(piece: str, column: int) -> Misspelt:
    return Misspelt(column, f"{quote(piece)} has no meaning. Formulas have + - * / ** and functions.")


def _is_set(char: str, where: str) -> bool:
    """Whether Unicode sets the character as a "<super>" or a "<sub>" script."""
    return unicodedata.decomposition(char).startswith(where)


def _word(word: str, column: int, declared: Collection[str]) -> Iterator[Token]:
    """A name. What is raised in it is an exponent, so r² is r**(2)."""
    if (normal := unicodedata.normalize("NFC", word)) in declared:
        yield Token(normal, column, Kind.NAME)
        return
    for is_raised, chars in groupby(word, lambda char: _is_set(char, "<super>")):
        run = "".join(chars)
        if is_raised:
            exponent = _pieces(f"**({unicodedata.normalize('NFKC', run)})", declared)
            yield from (token._replace(column=column) for token in exponent)
        elif NAME.match(run):
            yield Token(_with_plain_subscript(unicodedata.normalize("NFC", run), declared), column, Kind.NAME)
        else:
            raise _meaningless(run, column)
        column += len(run)


def _with_plain_subscript(name: str, declared: Collection[str]) -> str:
    """p_j for p_{j} and pⱼ. Any other subscript in brackets keeps them, and so can name nothing."""
    if name in declared:
        return name
    lowered = next((at for at, char in enumerate(name) if _is_set(char, "<sub>")), 0)
    if lowered and all(_is_set(char, "<sub>") for char in name[lowered:]):
        return f"{name[:lowered]}_{unicodedata.normalize('NFKC', name[lowered:])}"
    return re.sub(r"_\{\s*(\w+)\s*\}$", r"_\1", name)
