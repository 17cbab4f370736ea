"""What a column of a table can hold, and the headers that say so."""

import re
from dataclasses import dataclass
from functools import cache

from celadon.files.tables.time_units import split_title
from celadon.files.tables.vocabulary import key_without_unit
from celadon.model.numbers.columns import BASIC_TIME, DEADLINE, DUE_DATE, RATE, RELEASE_DATE, WEIGHT, Quantity
from celadon.model.problem.law import quantity_of

SKIP = "-"


@dataclass(frozen=True, eq=False)
class Role:
    """One meaning of a column. Its patterns match a header in lower case, without unit and punctuation."""

    key: str  # in an instance
    word: str  # in --columns
    noun: str
    headers: str
    loose_headers: str | None = None  # these give way to a column with one of `headers`
    doubtful_headers: str | None = None  # these have other meanings too, so the user must decide
    quantity: Quantity | None = None  # for a number per job; None for names, and for one value for all
    is_time: bool = False  # so it may come with a unit of time
    is_parameter: bool = False  # its key is then its name in the formulas
    is_extra: bool = False  # it cannot make a table on its own, and is read only when it is wanted

    @property
    def is_essential(self) -> bool:
        """Whether it holds rates or basic times, of which a table needs at least one."""
        return self.quantity is not None and not self.is_extra

    def is_named_by(self, title: str) -> bool:
        """Whether the title is one of `headers`."""
        return _matches(self.headers, key_without_unit(title))

    def may_be_named_by(self, title: str) -> bool:
        """Whether the title is one of `doubtful_headers`."""
        return _matches(self.doubtful_headers, key_without_unit(title))


_SUFFIX = "(?:s|j|i)?"  # a plural, or a subscript

RATES = Role(
    key="rates",
    word="rate",
    noun="rates",
    headers=(
        r"(?:job)?(?:(?:growth|deterioration|deteriorating)(?:rate|factor|coefficient)?"
        rf"|rate(?:ofgrowth|ofdeterioration)?)(?:alpha|α)?{_SUFFIX}"
        rf"|(?:alpha|α){_SUFFIX}"
    ),
    quantity=RATE,
)
BASIC_TIMES = Role(
    key="basic_times",
    word="p",
    noun="basic times",
    headers=rf"(?:(?:basic|base|normal)(?:processing)?|processing|proc)times?(?:p0?)?{_SUFFIX}|p[0ji]?",
    loose_headers=(
        r"(?:job|task|basic|base|normal|process|processing|run|service|execution)?"
        rf"(?:time|duration)s?p?{_SUFFIX}|processing|proc|process|dur|pt|ptime|p0[ji]|p[ji]0"
    ),
    doubtful_headers="[at][0ji]?",
    quantity=BASIC_TIME,
    is_time=True,
)
WEIGHTS = Role(
    key="weights",
    word="w",
    noun="weights",
    headers=rf"(?:job)?weights?w?{_SUFFIX}|w[ji]?",
    quantity=WEIGHT,
    is_extra=True,
)
DUE_DATES = Role(
    key="due_dates",
    word="d",
    noun="due dates",
    headers=rf"(?:job)?(?:due(?:date|time)?|deadline)s?d?{_SUFFIX}|d[dji]?",
    quantity=DUE_DATE,
    is_time=True,
    is_extra=True,
)
DEADLINES = Role(  # not among `ROLES`: see `Choices.roles_of`
    key="deadlines",
    word="hard_deadline",
    noun="binding deadlines",
    headers=rf"(?:hard|binding|strict)deadlines?{_SUFFIX}",
    doubtful_headers=rf"(?:job)?deadlines?d?{_SUFFIX}",
    quantity=DEADLINE,
    is_time=True,
    is_extra=True,
)
RELEASE_DATES = Role(
    key="release_dates",
    word="release",
    noun="release dates",
    headers=rf"(?:job)?(?:release|ready|arrival)(?:date|time)?s?r?{_SUFFIX}|r[ji]?",
    loose_headers="rel(?:date|time)?|earlieststart(?:date|time)?",
    doubtful_headers=r".*(?:releas|ready|arriv|availab|earliest).*|rd|rt|es|est",
    quantity=RELEASE_DATE,
    is_time=True,
    is_extra=True,
)
NAMES = Role(
    key="jobs",
    word="job",
    noun="names",
    headers=r"(?:job|task)s?(?:name|id|no|number|label)?|names?|label",
    loose_headers="id",
)
PREDECESSORS = Role(
    key="precedences",
    word="predecessors",
    noun="predecessors",
    headers=r"(?:immediate|direct)?pred(?:ecessor)?s?|precededby|dependson",
)
CONSTANTS = (  # one value for all jobs
    Role(key="learning_rate", word="learning_rate", noun="the learning rate", headers="learningrate"),
    Role(key="learning_index", word="learning_index", noun="the learning index", headers="learningindexa?"),
)
ROLES = (RATES, BASIC_TIMES, WEIGHTS, DUE_DATES, RELEASE_DATES, NAMES, PREDECESSORS, *CONSTANTS)


def _matches(pattern: str | None, key: str) -> bool:
    return pattern is not None and re.fullmatch(pattern, key) is not None


def role_of(title: str) -> Role | None:
    """What a header means in every table, if anything."""
    if (role := _role_of_key(key_without_unit(title))) is not None:
        return role
    words, unit = split_title(title)
    role = _role_of_key(key_without_unit(words)) if unit else None
    return role if role is not None and role.is_time else None


def _role_of_key(key: str) -> Role | None:
    matching = (role for role in ROLES if _matches(role.headers, key) or _matches(role.loose_headers, key))
    return next(matching, None)


@cache
def parameter_role(name: str) -> Role:
    """The role of a column that supplies this parameter."""
    quantity = quantity_of(name)
    noun = f"the {quantity.noun}"
    headers = re.escape(key_without_unit(name))
    return Role(name, name, noun, headers, quantity=quantity, is_time=True, is_parameter=True, is_extra=True)


def names_deadlines(title: str) -> bool:
    """Whether a header says "deadline", which may or may not be binding."""
    words = (title, split_title(title)[0])
    return any(DEADLINES.is_named_by(each) or DEADLINES.may_be_named_by(each) for each in words)


def names_numbers(title: str) -> bool:
    """Whether a header announces a number per job."""
    role = role_of(title)
    return role is not None and role.quantity is not None


def is_mostly_titles(words: list[str]) -> bool:
    """Whether words are a header, and not a phrase such as "time of firing" that happens to hold a title."""
    filled = [word for word in words[:50] if word]
    return 2 * sum(role_of(word) is not None for word in filled) >= len(filled)
