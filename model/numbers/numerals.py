"""Numbers as they were typed, and as they are printed.

A number means its decimal: 0.1 is one tenth. A plain float stands for its shortest decimal form,
which is what was typed whenever that had at most 15 digits. `LongDecimal` keeps the others.
"""

import math
import numbers
import re
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Self, TypeGuard

import numpy as np

from celadon.model.errors import InputError, quote
from celadon.model.limits import MAX_DIGITS

_NUMERAL = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eE]([+-]?[0-9]+))?\s*(%?)")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}\s*%?")
_MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d", "-"))
_RANGE = "Its size must be 0 or between 1e-323 and 1e308."
_LOG_LARGEST = 709.78
_LOG_SMALLEST = -708.0


class LongDecimal(float):
    """A float that remembers a decimal with more digits than it can hold."""

    __slots__ = ("decimal",)
    decimal: Decimal

    def __new__(cls, decimal: Decimal) -> Self:
        number = super().__new__(cls, decimal)
        number.decimal = decimal
        return number

    def __reduce__(self) -> tuple[type[Self], tuple[Decimal]]:
        return type(self), (self.decimal,)


class BadNumber(ValueError):
    """Text or an object that is no usable number. Its argument is the remedy, if one is known."""


def decimal_of(number: float) -> Decimal:
    """The decimal that a number stands for: the one that was typed, or the shortest for its double."""
    return number.decimal if isinstance(number, LongDecimal) else Decimal(repr(float(number)))


def fraction_of(number: float) -> Fraction:
    """That decimal as a fraction."""
    is_small_whole = type(number) is float and number.is_integer() and abs(number) < 1e15
    return Fraction(int(number) if is_small_whole else decimal_of(number))


def shifted(number: float, places: int) -> float:
    """Move the decimal point to the right, exactly."""
    return parse_numeral(f"{decimal_of(number):f}e{places}")


def plain_signs(text: str) -> str:
    """Strip the text, and turn typographic minus signs into the ASCII one."""
    return (text if text.isascii() else text.translate(_MINUS_SIGNS)).strip()


def parse_numeral(text: str) -> float:
    """Read a numeral with a decimal point, and perhaps an exponent or a per cent sign."""
    if len(text) > MAX_DIGITS + 400:
        raise BadNumber(f"A number may have at most {MAX_DIGITS} digits.")
    match = _NUMERAL.fullmatch(text)
    if match is None:
        raise BadNumber("")
    digits, exponent, percent = match.groups()
    if percent:
        text = f"{digits}e{int(exponent or 0) - 2}"
    number = float(text)
    if number == 0 and not digits.strip("+-0."):
        return 0.0
    if number == 0 or math.isinf(number):
        raise BadNumber(_RANGE)
    if (len(digits) <= 15 and abs(number) > 1e-300) or repr(number) == text:
        return number
    decimal = Decimal(text)
    if len(digits.replace(".", "").strip("+-0")) > MAX_DIGITS:
        raise BadNumber(f"A number may have at most {MAX_DIGITS} digits.")
    return number if decimal == Decimal(repr(number)) else LongDecimal(decimal)


def parse_typed(text: str) -> float:
    """Read one number on its own, where a comma is a decimal comma unless it could group thousands."""
    text = plain_signs(text)
    if "," in text:
        if _THOUSANDS_OR_DECIMALS.fullmatch(text):
            raise BadNumber(
                f"Its comma could mean two things: write {text.replace(',', '.')} or {text.replace(',', '')}."
            )
        text = text.replace(",", ".")
    return parse_numeral(text)


def to_number(value: object) -> float:
    """Convert any real number or numeral to a finite float that stands for the same decimal."""
    if isinstance(value, str):
        return parse_typed(value)
    if isinstance(value, float):
        if not math.isfinite(value):
            raise BadNumber("")
        return value if isinstance(value, LongDecimal) else float(value) + 0.0  # -0.0 becomes 0.0
    if isinstance(value, timedelta | np.timedelta64):
        raise BadNumber("A time span is no number until it has a unit: divide it by one, such as a minute.")
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise BadNumber("")
    if isinstance(value, Decimal | np.floating):
        return parse_numeral(str(value))
    try:
        number = float(value)
    except OverflowError:
        raise BadNumber(_RANGE) from None
    if number == 0 and value != 0:
        raise BadNumber(_RANGE)
    return parse_numeral(str(value)) if isinstance(value, numbers.Integral) else number


def checked_number(value: object, what: str, remedy: str) -> float:
    """`to_number`, failing with a message of the form "<what> is <value>. <remedy>"."""
    try:
        return to_number(value)
    except BadNumber as fault:
        raise InputError(f"{what} is {quote(value)}. {str(fault) or remedy}") from None


def is_whole(value: object) -> TypeGuard[numbers.Integral]:
    """Whether it is an integer. Python counts a truth value as one, and NumPy a time span; we do not."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool | np.timedelta64)


def checked_count(value: object, what: str, least: int = 1) -> int:
    """A whole number of at least `least`, or an `InputError` that begins with `what`."""
    if not is_whole(value) or int(value) < least:
        raise InputError(f"{what} is {quote(value)}. Give a whole number of {least} or more.")
    return int(value)


def exp_or_none(logarithm: float) -> float | None:
    """The number with this natural logarithm, or None beyond a double."""
    return math.exp(logarithm) if logarithm < _LOG_LARGEST else None


def format_log(logarithm: float, digits: int = 14) -> str:
    """Print the number with this natural logarithm, without digits that the logarithm cannot hold.

    >>> format_log(math.log(1419)), format_log(1000, digits=6)
    ('1419', '1.97007e+434')
    """
    if logarithm == -math.inf:
        return "0"
    digits = max(1, min(digits, 15 - len(str(int(abs(logarithm))))))
    if _LOG_SMALLEST < logarithm < _LOG_LARGEST:
        return f"{math.exp(logarithm):.{digits}g}"
    exponent, fraction = divmod(Fraction(Decimal(logarithm) / Decimal(10).ln()), 1)
    mantissa, carry = f"{10 ** float(fraction):.{digits - 1}e}".split("e")
    return f"{mantissa}e{exponent + int(carry):+d}"


def format_time(value: float | None, logarithm: float, digits: int = 14) -> str:
    """Print a time from its value if a double holds it, and from its logarithm if not."""
    return f"{value:.{digits}g}" if value and abs(value) > 1e-307 else format_log(logarithm, digits)
