"""Units of time, as headers and cells write them."""

import re
from fractions import Fraction
from typing import NamedTuple

from celadon.files.tables.vocabulary import BRACKETED, folded, is_number_like, is_sheet_error


class TimeUnit(NamedTuple):
    name: str
    seconds: Fraction | None  # None where that depends on the calendar: a working day may have 8 hours


_SPELLINGS = {
    TimeUnit("milliseconds", Fraction(1, 1000)): "ms msec millisecond milliseconds",
    TimeUnit("seconds", Fraction(1)): "s sec secs second seconds sek sekunden secondes segundos",
    TimeUnit("minutes", Fraction(60)): "min mins mn minute minutes minuten minutos minuti",
    TimeUnit("hours", Fraction(3600)): "h hr hrs hour hours std stunden heures horas ore",
    TimeUnit("shifts", None): "shift shifts",
    TimeUnit("days", None): "d day days tage jours dias días giorni",
    TimeUnit("weeks", None): "wk wks week weeks wochen semaines semanas",
    TimeUnit("months", None): "month months monate mois meses",
    TimeUnit("years", None): "yr yrs year years jahre",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_WORD = r"([^\W\d_]+)\.?"
_TRAILING = re.compile(rf"(.+?)(?:[ _,/]+in)?[ _,/]+{_WORD}")
_PER_UNIT = re.compile(rf"(?:/|\bper[ _]) ?{_WORD}[)\]]?$|[(\[]?{_WORD}\^?-1[)\]]?$")
_MEASURE = re.compile(rf"(.*[0-9]) ?{_WORD}")
_CLOCK_OR_DATE = re.compile(r"[0-9]+:[0-9]{2}|[0-9]+([-/.])[0-9]{1,2}\1[0-9]+|[0-9] ?h ?[0-9]")


def split_title(title: str) -> tuple[str, TimeUnit | None]:
    """A header such as "due in hours" or "p_min", as the words before its unit and that unit."""
    match = _TRAILING.fullmatch(folded(re.sub("(?<=[a-z])(?=[A-Z])", " ", title[:200])))
    # In "due date d", the d is a symbol.
    if match and match[2] in _UNITS and match[2] != "d" and not match[1].endswith("per"):
        return match[1], _UNITS[match[2]]
    return title, None


def bracketed_words(title: str) -> list[str]:
    """The words that a header has in brackets, but for ratios such as 1/h. Each may be a unit."""
    words = []
    for inside in BRACKETED.findall(folded(title).replace("date(s)", "dates")):
        if re.search(r"[/^:]|\bper\b", inside):
            continue
        is_multiple = re.match(r"[0-9.,]+ ?[^\W\d]", inside)  # "15 min" is a unit of its own
        words += [inside] if is_multiple else re.findall(r"\b(?!in\b)[^\W\d]\w*", inside)
    return words


def unit_of_heading(heading: str) -> TimeUnit | None:
    """The unit that a header states, or that it consists of."""
    known = [_UNITS[word] for word in bracketed_words(heading) if word in _UNITS]
    if known:
        return known[-1]
    return split_title(heading)[1] or (unit_named(heading) if len(heading) > 1 else None)


def units_mentioned(text: str) -> set[TimeUnit]:
    """Those in a sentence. A single letter counts only in brackets."""
    words = [word for word in re.findall(r"\w+", folded(text)) if len(word) > 1]
    return {_UNITS[word] for word in words + bracketed_words(text) if word in _UNITS and word != "d"}


def unit_named(word: str) -> TimeUnit | None:
    """The unit, if the word is one."""
    return _UNITS.get(folded(word).strip("()[]. "))


def divisor_of_heading(heading: str) -> TimeUnit | None:
    """The hours of "1/h" or "cost per hour"."""
    match = _PER_UNIT.search(folded(heading))
    return _UNITS.get(match[1] or match[2]) if match else None


def split_measure(cell: str) -> tuple[str, TimeUnit | None]:
    """A cell such as "6 h", as its numeral and its unit."""
    match = _MEASURE.fullmatch(folded(cell)) if len(cell) < 100 and not cell[-1:].isdecimal() else None
    if match and match[2] in _UNITS and is_number_like(match[1]):
        return match[1], _UNITS[match[2]]
    return cell, None


def is_clock_or_date(cell: str) -> bool:
    """Whether a cell holds something like 08:30 or 2024-03-01."""
    return _CLOCK_OR_DATE.search(cell[:50]) is not None


def stands_for_a_number(cell: str) -> bool:
    """Whether a cell holds a number, a time in any form, or a formula that has no value."""
    is_formula = is_sheet_error(cell) or cell.startswith("=")
    return is_formula or is_number_like(split_measure(cell)[0]) or is_clock_or_date(cell)
