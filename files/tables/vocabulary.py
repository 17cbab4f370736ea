"""What the words in a table mean: headers, units, totals, and marks for a missing value."""

import re
import unicodedata

from celadon.model.numbers.numerals import plain_signs

_INDEX_TITLE = re.compile(r"|(?:job|task|row)?(?:index|idx|no|nr|num|number)|row|[ijkn]|unnamed[0-9]*")
_OTHER_MEANING = re.compile(
    r"\b(?:time|duration|date|day|due|deadline|release|arrival|start|finish|completion|setup|length|makespan"
    r"|weight|priority|penalty|cost|price|profit|tardiness|lateness|quantity|qty|size|demand|count"
    r"|index|id|position|rank|sequence|machine|batch|group|family|year|seed|learning)s?\b"
)
_SETUP = "set ?up|changeover"
_CONSTRAINS = re.compile(
    rf"{_SETUP}|predecessor|preced|successor|depends|\bafter\b|\bbefore\b|machine|maintenance"
)
_DATED_TITLE = re.compile(r"[^\W\d]\D*\b(?:19|20)[0-9]{2}\b\D*")
_SURELY_RATES = re.compile(r"growth|deteriorat|alpha|α")
_PERHAPS_RATES = re.compile(r".*(?:rate|slope|coef|factor).*|(?:b|beta|β|delta|δ|lambda|λ)[ji]?")
_JOB_NAME = re.compile(r"alpha|\w|p0")
_UNIT_SUFFIX = re.compile(r"\b(?:in %|per \w+|percent)$")
BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_TIME = r"(?:ms|s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?|(?:unit )?time(?: units?)?|t)"
_PER_TIME = rf"(?:1|%|{_TIME})? ?(?:/|per) ?{_TIME}|{_TIME}\^?-1"
_UNIT = re.compile(rf"[(\[]?(?:%|percent|dimensionless|unitless|{_PER_TIME}|{_TIME})[)\]]?|[(\[][-1][)\]]")
_UNIT_LABEL = re.compile(r"|[-—=+]+|units?:?|text|[(\[].*[)\]]")
_TOTAL = re.compile(
    r"(?:(?:grand|sub) ?-?)?(?:totals?|totale|totaal|sum|summe|somme|suma|gesamt|итого|合计|合計|σ|∑|"
    r"mean|average|avg|mittelwert|moyenne)(?: (?:of|all|rates?|jobs?)\b.*| ?[(:].*)?"
)
_STATISTIC = re.compile(r"(?:all|overall|count|median|max(?:imum)?|min(?:imum)?|std|stdev|sd):?")
_SHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|NV|#{3,})")
_MISSING = re.compile(r"n/?a|n\.a\.?|nan|null|none|missing|unknown|tbd|true|false|[+-]?inf(?:inity)?|[-?.]*")
_NUMBER_LIKE = re.compile(r"[+-]?(?:[0-9][0-9.,']*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?\s*%?")


def folded(cell: str) -> str:
    """In lower case, with plain letters, signs and spaces."""
    return " ".join(plain_signs(unicodedata.normalize("NFKC", cell[:200])).casefold().split())


def header_key(cell: str) -> str:
    """The letters and digits of a header, in lower case."""
    return re.sub(r"[\W_]+", "", folded(cell))


def key_without_unit(cell: str) -> str:
    """`header_key`, without a unit or anything in brackets."""
    return header_key(_UNIT_SUFFIX.sub("", BRACKETED.sub("", folded(cell))))


def is_index_title(cell: str) -> bool:
    """Whether a header is that of row numbers, or is blank."""
    return _INDEX_TITLE.fullmatch(header_key(cell)) is not None


def rules_out_rates(title: str) -> bool:
    """Whether a header that has no role still says that its numbers are something else, such as costs."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", title[:200])
    words = BRACKETED.sub("", folded(spaced)).partition(" per ")[0]
    if "," in words or len(words.split()) > 4:  # the title of a whole list, and no header
        return False
    return _OTHER_MEANING.search(words) is not None and _SURELY_RATES.search(words) is None


def names_a_constraint(title: str) -> bool:
    """Whether a header without a role speaks of something that would change a schedule, such as setups."""
    return _CONSTRAINS.search(folded(title).replace("_", " ")) is not None


def names_setups(title: str) -> bool:
    """Whether a header speaks of setups."""
    return re.search(_SETUP, folded(title)) is not None


def hints_at_rates(title: str) -> bool:
    """Whether a header without a role may mean rates, as "slope" may."""
    key = key_without_unit(title)
    return _SURELY_RATES.search(key) is not None or _PERHAPS_RATES.fullmatch(key) is not None


def is_dated_title(text: str) -> bool:
    """Whether the text is words and a year, with no other number."""
    return _DATED_TITLE.fullmatch(text[:200]) is not None


def could_name_a_job(title: str) -> bool:
    """Whether a title such as "p" or "alpha" could as well be the name of a job."""
    return _JOB_NAME.fullmatch(folded(title)) is not None


def counts_rows(cells: list[str]) -> bool:
    """Whether the cells are 1, 2, 3, ... or 0, 1, 2, ..."""
    return any(cells == [str(first + row) for row in range(len(cells))] for first in (0, 1))


def says_percent(cell: str) -> bool:
    """Whether a header or a unit speaks of percentages."""
    return "%" in cell or "percent" in folded(cell)


def is_number_like(cell: str) -> bool:
    """Whether the cell is a numeral, with whatever marks for decimals and thousands."""
    return _NUMBER_LIKE.fullmatch(plain_signs(cell)) is not None


def is_sheet_error(cell: str) -> bool:
    """Whether the cell is a failed formula, such as #DIV/0!."""
    return _SHEET_ERROR.match(cell) is not None


def is_missing(cell: str) -> bool:
    """Whether the cell is what people and programs write where a number is lacking."""
    return is_sheet_error(cell) or _MISSING.fullmatch(folded(cell)) is not None


def is_unit(cell: str) -> bool:
    """Whether the cell is a unit, such as "min" or "1/h"."""
    return _UNIT.fullmatch(folded(cell)) is not None


def is_unit_label(cell: str) -> bool:
    """Whether the cell may stand in a row of units: a blank, a dash, "unit", or anything in brackets."""
    return _UNIT_LABEL.fullmatch(folded(cell)) is not None


def is_total(cell: str) -> bool:
    """Whether the cell labels a total or a mean."""
    return _TOTAL.fullmatch(cell.casefold()) is not None


def is_statistic(cell: str) -> bool:
    """Whether the cell is a word such as "max", which may label a summary row or name a job."""
    return _STATISTIC.fullmatch(cell.casefold()) is not None
