"""JSON that keeps every digit of a number, and has no NaN and no repeated key."""

import json
import re
from collections import Counter
from typing import Any, NoReturn

import numpy as np

from celadon.model.errors import InputError, quote
from celadon.model.limits import MAX_DIGITS, MAX_JOBS, MAX_JSON_DEPTH
from celadon.model.numbers.numerals import BadNumber, LongDecimal, parse_numeral

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_PLAIN = {str, int, float, bool, type(None)}
# A result has the most lists: five of numbers, the names and the sequence.
_MAX_VALUES = 8 * MAX_JOBS


def dumps(value: object) -> str:
    """One line of ASCII JSON."""
    if isinstance(value, LongDecimal):
        return str(value.decimal)
    if isinstance(value, dict) and _holds_long_decimal(value):
        return "{" + ", ".join(f"{json.dumps(key)}: {dumps(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple) and _holds_long_decimal(value):
        return "[" + ", ".join(map(dumps, value)) + "]"
    return _ENCODER.encode(value)


def _holds_long_decimal(value: object) -> bool:
    if not isinstance(value, dict | list | tuple):
        return isinstance(value, LongDecimal)
    items = value.values() if isinstance(value, dict) else value
    if _PLAIN.issuperset(map(type, items)):
        return False
    return any(_holds_long_decimal(item) for item in items if type(item) not in _PLAIN)


def loads(text: str) -> Any:
    """Parse JSON. Raises `json.JSONDecodeError` for bad syntax, and `InputError` for all else."""
    _check_shape(text)
    return _DECODER.decode(text)


def _check_shape(text: str) -> None:
    """Refuse, before parsing, what would exhaust the stack or the memory."""
    if len(text) < _MAX_VALUES and text.count("[") + text.count("{") <= MAX_JSON_DEPTH:
        return
    bare = _STRING.sub("", text).encode(errors="replace")
    brackets = np.frombuffer(bare.translate(None, _NOT_BRACKETS), dtype=np.uint8)[: MAX_JOBS + 1]
    depth = np.cumsum(np.where((brackets == ord("[")) | (brackets == ord("{")), 1, -1))
    if depth.max(initial=0) > MAX_JSON_DEPTH:
        raise InputError(f"The JSON is nested more than {MAX_JSON_DEPTH} deep. An instance needs 2 levels.")
    if len(brackets) > MAX_JOBS or bare.count(b",") > _MAX_VALUES:
        raise InputError(f"The JSON holds too many values. The limit is {MAX_JOBS:,} jobs.")


def _decimal(text: str) -> float:
    if len(text) <= 16 and 1e-300 < (number := float(text)) < 1e300:  # too short to lose a digit
        return number
    try:
        return parse_numeral(text)
    except BadNumber as fault:
        raise InputError(f"The number {quote(text)} cannot be used. {fault}") from None


def _integer(text: str) -> float:
    return int(text) if len(text) <= MAX_DIGITS else _decimal(text)


def _constant(text: str) -> NoReturn:
    raise InputError(f"{text} is not a number that can be used. Every number must be finite.")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"The key {quote(repeated)} appears more than once. Keep one.")
    return record


_ENCODER = json.JSONEncoder(allow_nan=False, check_circular=False)
_DECODER = json.JSONDecoder(
    parse_float=_decimal, parse_int=_integer, parse_constant=_constant, object_pairs_hook=_object
)
