"""What the words in a table mean: headers, units, totals, and marks for a missing value."""

import re
import unicodedata
from typing import Literal

from celadon.model.numerals import plain_signs

Role = Literal["rates", "basic_times", "jobs", "learning_rate", "learning_index"]

# Matched against a header in lower case, without its unit, spaces and punctuation.
_INDEX = "(?:s|j|i)?"
_HEADERS: dict[Role, re.Pattern[str]] = {
    "rates": re.compile(
        rf"(?:job)?(?:(?:growth|deterioration|deteriorating)(?:rate|factor|coefficient)?|rate(?:ofgrowth|"
        rf"ofdeterioration)?)(?:alpha|α)?{_INDEX}|(?:alpha|α){_INDEX}"
    ),
    "basic_times": re.compile(
        rf"(?:(?:basic|base|normal)(?:processing)?|processing|proc)times?(?:p0?)?{_INDEX}|p(?:0|j|i)?"
    ),
    "jobs": re.compile(r"(?:job|task)s?(?:name|id|no|number|label)?|names?|id|label"),
    "learning_rate": re.compile("learningrate"),
    "learning_index": re.compile("learningindex(?:a)?"),
}
_BRACKETED = re.compile(r"[(\[][^()\[\]]*[)\]]")
_TIME = r"(?:ms|s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?|(?:unit )?time(?: units?)?|t)"
_UNIT = re.compile(
    rf"[(\[]?(?:%|percent|dimensionless|unitless|(?:1|%|{_TIME})? ?(?:/|per) ?{_TIME}|{_TIME}\^?-1)[)\]]?"
    r"|[(\[][-1][)\]]"
)
_UNIT_LABEL = re.compile(r"|-+|units?:?|text|[(\[].*[)\]]")
_TOTAL = re.compile(
    r"(?:(?:grand|sub) ?-?)?(?:totals?|totale|totaal|sum|summe|somme|suma|gesamt|итого|合计|合計|σ|∑|"
    r"mean|average|avg|mittelwert|moyenne)(?: (?:of|all|rates?|jobs?)\b.*| ?[(:].*)?"
)
_STATISTIC = re.compile(r"(?:all|overall|count|median|max(?:imum)?|min(?:imum)?|std|stdev|sd):?")
_SHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|NV|#{3,})")
_MISSING = re.compile(r"n/?a|n\.a\.?|nan|null|none|missing|unknown|tbd|true|false|[+-]?inf(?:inity)?|[-?.]*")
_NUMBER_LIKE = re.compile(r"[+-]?(?:[0-9][0-9.,']*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?\s*%?")


def _folded(cell: str) -> str:
    return " ".join(plain_signs(unicodedata.normalize("NFKC", cell[:200])).casefold().split())


def header_key(cell: str) -> str:
    return re.sub(r"[\W_]+", "", _folded(cell))


def role_of(cell: str) -> Role | None:
    key = header_key(re.sub(r"\b(?:in %|per \w+|percent)$", "", _BRACKETED.sub("", _folded(cell))))
    return next((role for role, pattern in _HEADERS.items() if pattern.fullmatch(key)), None)


def says_percent(cell: str) -> bool:
    return "%" in cell or "percent" in _folded(cell)


def is_number_like(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(plain_signs(cell)) is not None


def is_sheet_error(cell: str) -> bool:
    return _SHEET_ERROR.match(cell) is not None


def is_missing(cell: str) -> bool:
    """Whether the cell is what people and programs write where a number is lacking."""
    return is_sheet_error(cell) or _MISSING.fullmatch(_folded(cell)) is not None


def is_unit(cell: str) -> bool:
    return _UNIT.fullmatch(_folded(cell)) is not None


def is_unit_label(cell: str) -> bool:
    return _UNIT_LABEL.fullmatch(_folded(cell)) is not None


def is_total(cell: str) -> bool:
    return _TOTAL.fullmatch(cell.casefold()) is not None


def is_statistic(cell: str) -> bool:
    """A word that may label a summary row, but could as well be a job's name."""
    return _STATISTIC.fullmatch(cell.casefold()) is not None
