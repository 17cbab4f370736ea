"""A formula of a conjecture: its tree, and a text that means the same when it is printed and typed again."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import NamedTuple

from celadon.model.errors import InputError
from celadon.model.formulas.parsing import parse
from celadon.model.formulas.spelling import respelt
from celadon.model.formulas.tokens import Kind, Misspelt, Token, tokens_of
from celadon.model.formulas.tree import Node, Op, number
from celadon.model.limits import MAX_FORMULA_LENGTH
from celadon.model.numbers.numerals import fraction_of
from celadon.model.problem.names import MOMENT_NAMES, RELEASE

SEARCH_INSTEAD = "`celadon verify` can search for a counterexample: state the claim with rule_claim."

_SUBSCRIPTED = re.compile(".+_j|[pwdα]j")
_NEEDLESS_SPACE = re.compile(r"(?<=\() | (?=[),])|(?<=^-) |(?<=[(<>=*/,] -) ")


class Formula(NamedTuple):
    text: str
    tree: Node
    tokens: list[Token]  # in the language's own spelling
    subscripted: dict[str, str]  # from each name that was typed with the subscript j to what it means

    @property
    def is_quotient(self) -> bool:
        """Such a key is infinite where its divisor is 0, and then negative if its dividend is."""
        return self.tree.op is Op.DIVIDE

    def bracketed_for(self, *words: str) -> str:
        """Return the text, in brackets if one of the words stands in it outside all brackets."""
        texts = [token.text for token in self.tokens]
        depths = accumulate((text == "(") - (text == ")") for text in texts)
        is_loose = any(text in words and depth == 0 for text, depth in zip(texts, depths, strict=True))
        return f"({self.text})" if is_loose else self.text

    def standing_alone(self, values: Mapping[str, float]) -> "Formula":
        """Put numbers in place of names, and drop subscripts, whose meaning depends on the text around.

        So conditions can be joined: p_j > 1 and p < 2 would be refused as one formula.
        """
        if self.tree.names.isdisjoint(values) and not self.subscripted:
            return self
        words = [token.text for token in self.tokens]
        for at, word in enumerate(words):
            if word in values:
                numeral = repr(values[word]).removesuffix(".0")
                words[at] = f"({numeral})" if words[at + 1 : at + 2] == ["**"] else numeral
        tree = self.tree.substituted({name: number(fraction_of(value)) for name, value in values.items()})
        return self._replace(text=_NEEDLESS_SPACE.sub("", " ".join(words)), tree=tree)


def law_formula(text: str, declared: Collection[str]) -> Formula:
    """Read a law, in which any unknown name is a parameter. A `declared` one is taken as it is spelt."""
    _refuse_the_unprovable(text, "The law", declared)
    return _formula(text, parse(text, "The law", declared=declared), declared, is_open=True)


def job_formula(text: str, what: str, known: Collection[str]) -> Formula:
    """Read a key or a condition, which speaks of one job wherever it stands."""
    _refuse_the_unprovable(text, what, known)
    tree = parse(text, what, known, advice=_advice_on)
    return _formula(text, tree, known, is_open=False)


def _refuse_the_unprovable(text: object, what: str, declared: Collection[str]) -> None:
    """Taken for a parameter, `release` would make a theorem of something that was not meant."""
    words: list[str] = []
    if isinstance(text, str) and len(text) <= MAX_FORMULA_LENGTH:
        with suppress(Misspelt):  # the parser reports it, and any other fault
            words = [token.text for token in tokens_of(text, declared)]
    for word, following in pairwise([*words, ""]):
        if word in ("before", "previous") and following == "(":
            advice = "before(p) is called done, and that can be used. " * (word == "before")
            raise InputError(f"{what} uses {word}(x), which prove cannot take yet. {advice}{SEARCH_INSTEAD}")
        if word in (RELEASE, f"{RELEASE}_j") and {word, RELEASE}.isdisjoint(declared):
            raise InputError(
                f"{what} uses {RELEASE}, and prove cannot take release dates yet. {SEARCH_INSTEAD} "
                f"If a parameter of the law is meant, add --per-job {RELEASE} or --shared {RELEASE}."
            )


def _advice_on(name: str) -> str:
    if name in MOMENT_NAMES:
        return f"Leave {name} out, as it depends on the order."
    return "A parameter is a name that the law uses."


def _formula(text: str, tree: Node, declared: Collection[str], is_open: bool) -> Formula:
    tokens = respelt(text, declared, is_open)
    typed = {
        token.column: token.text for token in tokens_of(text, declared) if _SUBSCRIPTED.fullmatch(token.text)
    }
    names = [token for token in tokens if token.kind is Kind.NAME and token.column in typed]
    subscripted = {typed[token.column]: token.text for token in names}
    return Formula(" ".join(text.split()), tree, tokens, subscripted)
