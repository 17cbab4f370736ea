"""Formulas that have a meaning, but probably not the one that was intended."""

from collections.abc import Iterator

from celadon.model.formulas.tokens import Token, outermost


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
