"""Precedences as people type them: "3->1, 2->4->5"."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from celadon.model.errors import InputError, quote, warn
from celadon.model.numbers.strict_json import loads

Pair = tuple[str, str]  # the names of a job and of one that must come later

_EXAMPLE = '"3->1,2->4->5", in quotes, for 3 before 1 and the chain 2, 4, 5'
_PIECE = re.compile(
    r'"(?P<quoted>[^"]*)"|(?P<comma>[,;\n])'
    r"|(?P<backwards><-|←|≻|(?<=\s)after(?=\s))|(?P<link>--?>|=>|[→≺<>]|(?<=\s)before(?=\s))"
)


class _Piece(NamedTuple):
    kind: str  # "name", or the group of `_PIECE` that a sign matches
    text: str


def pairs_in(text: str) -> list[Pair]:
    """The pairs of a list of chains, or of its JSON form. In a chain, each job goes before the next."""
    if re.match(r'\s*\[\s*\[\s*["0-9]', text):
        return _json_pairs(text)
    pieces = list(_pieces(text))
    _check_direction(text, pieces)
    pairs: list[Pair] = []
    chains = groupby(pieces, key=lambda piece: piece.kind != "comma")
    for chain in (list(group) for is_chain, group in chains if is_chain):
        links = len(chain) // 2
        if not links or [piece.kind for piece in chain] != ["name", "link"] * links + ["name"]:
            shown = quote(" ".join(piece.text for piece in chain))
            raise InputError(f"{shown} does not put one job before another. Write {_EXAMPLE}.")
        pairs += pairwise(piece.text for piece in chain[::2])
    if not pairs:
        raise InputError(f"No precedence is given. Write {_EXAMPLE}.")
    return pairs


def _json_pairs(text: str) -> list[Pair]:
    try:
        pairs: list[Pair] = loads(text)
    except ValueError:
        raise InputError(f"{quote(text)} is not valid JSON. Mend it, or write {_EXAMPLE}.") from None
    return pairs


def _pieces(text: str) -> Iterator[_Piece]:
    start = 0
    for match in _PIECE.finditer(text):
        if name := text[start : match.start()].strip():
            yield _Piece("name", name)
        kind, start = str(match.lastgroup), match.end()
        yield _Piece("name" if kind == "quoted" else kind, match[kind])
    if name := text[start:].strip():
        yield _Piece("name", name)


def _check_direction(text: str, pieces: list[_Piece]) -> None:
    """The earlier job is always on the left. A bare > is an arrow to some, and "later than" to others."""
    signs = {word for kind, word in pieces if kind == "link"}
    if any(kind == "backwards" for kind, _ in pieces) or (">" in signs and signs & {"<", "≺"}):
        raise InputError(f"{quote(text)} points backwards. Put the earlier job on the left: {_EXAMPLE}.")
    if ">" in signs:
        warn(
            f"In the precedences {quote(text)}, > is read as an arrow: the job on its left goes first. "
            "Write -> to say so."
        )
