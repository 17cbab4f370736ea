"""Formulas that have a meaning, but probably not the one that was intended."""

from collections.abc import Iterator, Mapping

import numpy as np

from celadon.model.formulas.intervals import Doubles, Interval, around, divide, enclosure_of
from celadon.model.formulas.tokens import Token, outermost
from celadon.model.formulas.tree import Node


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


def index_ages_jobs(law: Node, numbers: Mapping[str, Doubles], start: float) -> bool:
    """Whether the learning index makes jobs take longer in the last position than in the first.

    `numbers` has every name but t, r and done. Jobs that would age as much at a = 0 do not count.
    """
    fixed = {name: around(value) for name, value in numbers.items()}
    others = numbers["total"] - numbers["p"]

    def duration_and_factor(position: float, done: Doubles) -> tuple[Interval, Interval]:
        values = fixed | {"r": around(position), "done": around(done), "t": around(start + done)}
        duration = enclosure_of(law, values)
        return duration, divide(duration, enclosure_of(law, values | {"a": around(0)}))

    with np.errstate(all="ignore"):
        first, first_factor = duration_and_factor(1, 0)
        last, last_factor = duration_and_factor(numbers["n"], others)
    ages = (last.low > first.high) & (last_factor.low > first_factor.high)
    return bool(np.any(ages) and not np.any(last_factor.high < first_factor.low))
