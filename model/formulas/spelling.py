"""From a formula as papers print it to the tokens of the language: p_j is p, and 2t is 2*t.

Only a spelling with one meaning is taken. A name that the caller knows always means itself.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from celadon.model.errors import quote, suggest
from celadon.model.formulas.scopes import OVER_JOBS
from celadon.model.formulas.tokens import NAME, SUM_ADVICE, Kind, Misspelt, Token, outermost, tokens_of
from celadon.model.formulas.tree import FUNCTIONS

LOGARITHM_BASES = {"log10": 10, "log2": 2}
FUNCTION_NAMES = (*FUNCTIONS, *LOGARITHM_BASES)

_FUNCTION_SPELLINGS = {"ln": "log", "log_e": "log", "log_10": "log10", "log_2": "log2", "ceiling": "ceil"}
_OF_A_JOB = ("p", "rate", "w", "d")
_OF_NO_JOB = ("t", "r", "done", "a", "n", "total")  # with a subscript, each of these is something else
_RATES = ("α", "alpha")
_USUAL_SLIPS = {"p0": "p", "p_0": "p", "P": "p", "s": "t"}
_GREEK = "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|rho|sigma|tau|phi|chi|psi|omega"
_SYMBOL = re.compile(rf"(?:[^\W\d_]|{_GREEK})(?:_?[0-9]|_j)?")
_PLACES = (
    "A formula reads this job, as p or p_j, and the earlier ones through t, r, done, before(x) "
    "and previous(x)."
)
# Names that papers use for something other than a parameter, each with what to write.
_NO_PARAMETERS = {
    r"Σ.*": SUM_ADVICE,
    r"p_(?:jr|j\W+r\W*|\{j\W+r\W*)": "A law is only the right side of p_jr = ..., and a product is p_j*r.",
    r"[Cc]_\W*[jir]\W*[-−]\s*1\W*": "The job before ends at previous(C), which is t unless this one waits.",
    r"C_[ji]": "A job ends at its start t plus its duration. Inside before, previous, sum or max, that is C.",
    r"[tS]_[ji]": "A job's start is t, and its basic time is p.",
    r"r_[ji]": "The position is r, and the release date is release.",
    rf"(?:.|rate|{_GREEK})_i": "The subscript of the job itself is j.",
    rf"(?:.|rate|{_GREEK})_j[^\W\d_]": "A product needs its *, as in p_j*r.",
    rf"(?:.|rate|{_GREEK})_(?:[klr]|ij|ir)|.*\W.*": _PLACES,
}


def _hint_for(name: str) -> str | None:
    """What to write in place of a name that papers use for something other than a parameter."""
    return next((hint for pattern, hint in _NO_PARAMETERS.items() if re.fullmatch(pattern, name)), None)


def advice_on(tokens: list[Token], at: int, known: Collection[str]) -> str:
    """A sentence on what may be meant by a name that is not known. It never leads to another model."""
    name, others = tokens[at].text, {token.text for token in tokens}
    if hint := _hint_for(name):
        return hint
    for cut in range(1, len(name)):
        if {name[:cut].removesuffix("_j"), name[cut:].removesuffix("_j")} <= set(known):
            return f"If it is a product, write {name[:cut]}*{name[cut:]}."
    multiplies_time = (_text_at(tokens, at + 1), _text_at(tokens, at + 2)) == ("*", "t")
    likely = "rate" if multiplies_time and name in (*_RATES, "b", "b_j") else _USUAL_SLIPS.get(name)
    if likely in known and likely not in others:
        return f"Did you mean {quote(likely)}?"
    if len(name) > 2 and "_" not in name:  # one letter is no misspelling of another
        return suggest(name, known)
    return f"Choose from: {', '.join(list(known)[:30])}."


def respelt(text: str, declared: Collection[str], is_open: bool, *, has_sums: bool = False) -> list[Token]:
    """The tokens of a formula, with the language's own names, and with every product's sign.

    If the names are *open*, one that is not declared is a parameter. Otherwise the grammar refuses it.
    """
    tokens = _with_terms_in_brackets(tokens_of(text, declared, has_sums=has_sums))
    speller = _Speller(tokens, declared, is_open)
    spelt = list(speller.with_products([speller.meaning(at) for at in range(len(tokens))]))
    if is_open and (spelt != tokens or "{" in text):
        speller.refuse_joined_letters()
    return spelt


def _with_terms_in_brackets(tokens: list[Token]) -> list[Token]:
    """As in print, Σ takes the product that follows it: Σ w C + b is sum(w C) + b."""
    for at in reversed([at for at, token in enumerate(tokens) if token.kind is Kind.SIGMA]):
        end, column = _end_of_product(tokens, at + 1), tokens[at].column
        call = [tokens[at]._replace(kind=Kind.NAME), Token("(", column), *tokens[at + 1 : end]]
        tokens = [*tokens[:at], *call, Token(")", column), *tokens[end:]]
    return tokens


def _end_of_product(tokens: list[Token], first: int) -> int:
    depth = 0
    for at in range(first, len(tokens)):
        token = tokens[at]
        is_operator = token.kind is Kind.SIGN and at > first and _ends_value(tokens[at - 1])
        if depth == 0 and (token.text == ")" or (is_operator and token.text not in ("*", "/", "**", "("))):
            return at
        depth += (token.text == "(") - (token.text == ")")
    return len(tokens)


@dataclass(frozen=True)
class _Speller:
    tokens: list[Token]
    declared: Collection[str]
    is_open: bool

    def meaning(self, at: int) -> Token:
        """What stands for a token in the language."""
        token = self.tokens[at]
        if token.kind is not Kind.NAME:
            return token
        function = _function_named(token.text)
        if function and _text_at(self.tokens, at + 1) == "(":
            return token._replace(text=function)
        if token.text in self.declared:
            return token
        if function and token.text.islower():
            raise Misspelt(token.column, f"{token.text} is a function, and needs brackets: {token.text}(t).")
        if token.text == "e" and self._is_only_raised("e"):
            return token._replace(kind=Kind.EULER)
        return token._replace(text=self._without_subscript(token))

    def _is_only_raised(self, name: str) -> bool:
        places = (at for at, token in enumerate(self.tokens) if token.text == name)
        return all(_text_at(self.tokens, at + 1) == "**" for at in places)

    def _without_subscript(self, token: Token) -> str:
        name = token.text
        stem = name[0] if name in ("pj", "wj", "dj", "αj") else name.removesuffix("_j")
        is_distinct = any(each.text == stem for each in self.tokens)  # as in b + b_j
        if stem != name and stem in self.declared and stem not in _OF_NO_JOB and not is_distinct:
            return stem
        if stem != name and stem in _RATES:
            return "rate"
        if stem != name and stem in _OF_A_JOB and is_distinct:
            problem = f"{stem} is the job's own already, so {name} would be the same."
            raise Misspelt(token.column, f"{problem} Spell them alike, or give a parameter another name.")
        if not self.is_open:
            return name
        if hint := _hint_for(name):
            raise Misspelt(token.column, f"{quote(name)} has no meaning. {hint}")
        keeps_subscript = is_distinct or stem in _OF_NO_JOB or _function_named(stem) or not NAME.match(stem)
        return name if keeps_subscript else stem

    def with_products(self, tokens: list[Token]) -> Iterator[Token]:
        """The tokens, with * between two factors that stand side by side."""
        for at, token in enumerate(tokens):
            if token.text == "**":
                _check_exponent(tokens, at)
            if at and self._joins_factors(tokens, at):
                self._check_product(tokens, at)
                yield Token("*", token.column)
            yield token

    def _joins_factors(self, tokens: list[Token], at: int) -> bool:
        left, right = tokens[at - 1 : at + 1]
        if left.kind is Kind.NAME and right.text == "(":
            return self._multiplies_bracket(tokens, at)
        return _ends_value(left) and (right.kind is not Kind.SIGN or right.text == "(")

    def _multiplies_bracket(self, tokens: list[Token], at: int) -> bool:
        """p(1 + t) is a product. But p(t), p(r - 1) and f(1 + t) may be values of functions."""
        name, column = tokens[at - 1].text, tokens[at - 1].column
        is_subscripted = any(each.column == column and each.text.endswith("_j") for each in self.tokens)
        is_number = name in (*self.declared, *_OF_A_JOB, *_OF_NO_JOB) or (is_subscripted and self.is_open)
        if name in (*FUNCTION_NAMES, *OVER_JOBS) or not is_number or name in ("f", "g"):
            return False
        inside = [token.text for token in outermost(tokens, at)]
        is_sum = bool({"+", "-"} & set(inside[1:])) and "," not in inside
        return is_sum and not (name in _OF_A_JOB and inside[0] in ("r", "i", "j"))

    def _check_product(self, tokens: list[Token], at: int) -> None:
        left, right = tokens[at - 1 : at + 1]
        is_call = _text_at(tokens, at + 1) == "(" and right.text in (*FUNCTION_NAMES, *OVER_JOBS)
        words = [each for each in ([left] if is_call else [left, right]) if each.kind is Kind.NAME]
        if right.kind is Kind.NUMERAL or not all(self._is_factor(each.text) for each in words):
            raise Misspelt(right.column, "an operator is missing. A product needs its *.")
        before = _before_operand(tokens, at - 1)
        if _text_at(tokens, before) == "**" and left.text != ")":
            raise Misspelt(right.column, "it is unclear where the exponent ends. Write x^(2*t), or x^2 * t.")
        while _text_at(tokens, before) == "**":
            before = _before_operand(tokens, before - 1)
        if _text_at(tokens, before) == "/":
            raise Misspelt(right.column, "it is unclear where the divisor ends. Write 1/(2*t), or (1/2)*t.")

    def _is_factor(self, name: str) -> bool:
        """A word such as mod or sin is none, nor is an x that may stand for times."""
        is_symbol = _SYMBOL.fullmatch(name) is not None and not name.startswith("x")
        return is_symbol or name in (*self.declared, *_OF_A_JOB, *_OF_NO_JOB)

    def refuse_joined_letters(self) -> None:
        """Among a paper's spellings, bt is a product that has lost its space, and no parameter."""
        for name, column, kind in self.tokens:
            joined = re.fullmatch(r"(.)(t|r|[pwd]_j)", name)
            if kind is Kind.NAME and joined and name not in self.declared:
                advice = f"Write {joined[1]}*{joined[2]}, or give the parameter a longer name."
                raise Misspelt(column, f"{quote(name)} may be a product. {advice}")


def _function_named(name: str) -> str | None:
    """Capitals are ignored, but not in LOG, which has the base 10 in a spreadsheet."""
    function = _FUNCTION_SPELLINGS.get(name.lower(), name.lower())
    return function if function in FUNCTION_NAMES and (name == "log" or name.lower() != "log") else None


def _check_exponent(tokens: list[Token], at: int) -> None:
    following = [token.text for token in tokens[at + 1 : at + 4]]
    if following == ["(", "+", ")"] or following[:2] in (["+"], ["+", ")"], ["+", "*"], ["+", "/"]):
        raise Misspelt(tokens[at].column, "the positive part of x is max(x, 0).")
    follows_superscript = at > 1 and tokens[at - 1].column == tokens[at - 2].column
    if follows_superscript and tokens[at - 1].text == ")":
        raise Misspelt(tokens[at].column, "a power of a power needs brackets: (x^2)^a.")


def _text_at(tokens: list[Token], at: int) -> str:
    return tokens[at].text if 0 <= at < len(tokens) else ""


def _ends_value(token: Token) -> bool:
    return token.kind is not Kind.SIGN or token.text == ")"


def _before_operand(tokens: list[Token], last: int) -> int:
    """The place of the sign before a number, a name, a bracket or a call, whose own + or - is passed over."""
    at, depth = last, 0
    while at > 0 and (depth := depth + (tokens[at].text == ")") - (tokens[at].text == "(")):
        at -= 1
    if at > 0 and tokens[at].text == "(" and tokens[at - 1].kind is Kind.NAME:
        at -= 1
    at -= 1
    while at > 0 and tokens[at].text in ("+", "-") and not _ends_value(tokens[at - 1]):
        at -= 1
    return at


def doubtful_spellings(tokens: list[Token]) -> Iterator[str]:
    """A sentence for each decimal comma that separates two values, and each ^+ that is a power."""
    texts = [token.text for token in tokens]
    for at, text in enumerate(texts):
        if text in ("min", "max"):
            yield from _decimal_commas(text, outermost(tokens, at + 1))
        elif texts[at : at + 3] == [")", "**", "+"]:
            yield "^+ raises the bracket to the power of what follows. The positive part of x is max(x, 0)."


def _decimal_commas(function: str, inside: list[Token]) -> Iterator[str]:
    """With only two values the comma is needed, as in max(0,1-t). Nor is 5,0 a likely decimal."""
    if sum(token.text == "," for token in inside) < 2:
        return
    for whole, comma, decimals in zip(inside, inside[1:], inside[2:], strict=False):
        are_digits = comma.text == "," and (whole.text + decimals.text).isdigit()
        is_tight = decimals.column == whole.column + len(whole.text) + 1
        if are_digits and is_tight and decimals.text.strip("0"):
            yield (
                f"the comma of {whole.text},{decimals.text} separates two values of {function}. "
                f"Decimals take a point: {whole.text}.{decimals.text}. "
                "If two values are meant, put a space after the comma."
            )
