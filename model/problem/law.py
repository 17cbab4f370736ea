"""A job's duration and its setup as formulas that the user typed, and the parameters that they name."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from numbers import Real

from celadon.model.errors import InputError, quote, warn
from celadon.model.formulas.tree import FUNCTIONS, ZERO, Node, Op, applied, is_condition, named
from celadon.model.numbers.columns import Column, Quantity, checked_column
from celadon.model.problem.names import OWN_NAMES, Parameters, job_formula, lists_for, parameters_in

_MOST_PARAMETERS = 100


@dataclass(frozen=True)
class Law:
    """A job's duration or its setup, as the text that was typed and as a tree."""

    text: str
    tree: Node

    @property
    def is_default(self) -> bool:
        """Whether it is the paper's, for which there are theorems, and kernels that work in logarithms."""
        return self.text == DEFAULT_LAW.text

    def uses(self, name: str) -> bool:
        """Whether the formula reads this name."""
        return name in self.tree.names

    @property
    def parameters(self) -> list[str]:
        return sorted(parameters_in(self.tree))

    @property
    def needs(self) -> list[str]:
        """The keys of the lists that it names. The default law does with either one of its two."""
        return [] if self.is_default else lists_for(self.tree.names)


_WORK = applied(Op.ADD, named("p"), applied(Op.MULTIPLY, named("rate"), named("t")))
EFFECT = applied(Op.POWER, named("r"), named("a"))
DEFAULT_LAW = Law("(p + rate*t) * r**a", applied(Op.MULTIPLY, _WORK, EFFECT))


def law_from(
    text: object, parameters: Collection[str] | None = None, *, declared: Collection[str] = ()
) -> Law:
    """The law that a text spells. Any spelling of the default law gives that one, and so does None.

    Without `parameters`, any unknown name is one. A `declared` name then means itself, even if it is b_j.
    """
    if text is None or (isinstance(text, str) and text == DEFAULT_LAW.text):
        return DEFAULT_LAW
    names = Parameters(tuple(declared), is_open=True) if parameters is None else Parameters(tuple(parameters))
    return (_parsed if isinstance(text, str) else _parsed.__wrapped__)(text, names)


@lru_cache(maxsize=256)
def _parsed(text: str, parameters: Parameters) -> Law:
    from celadon.model.formulas.algebra import expanded

    tree, default = job_formula(text, "The law", parameters), DEFAULT_LAW.tree
    if re.match(r"\s*\w+\s*=(?!=)", text) and is_condition(tree):
        warn(f"The law {quote(text)} is a comparison, so it is 1 or 0. Give only the right side of =.")
    is_default = tree.names == default.names and expanded(tree) == expanded(default)
    return DEFAULT_LAW if is_default else Law(" ".join(text.split()), tree)


def setup_from(given: object, parameters: Parameters) -> Law | None:
    """The setup that a text or a number spells. None and 0 stand for no setup."""
    if given is None:
        return None
    if isinstance(given, Iterable) and not isinstance(given, str):
        raise InputError(
            f"The setup is {quote(given)}. Give one number or a formula. For a time per job, "
            'give the list as a parameter, and its name as the setup: setup="s", parameters={"s": [...]}.'
        )
    text = str(given) if isinstance(given, Real | Decimal) and not isinstance(given, bool) else given
    tree = job_formula(text, "The setup", parameters)
    return None if tree == ZERO else Law(" ".join(str(text).split()), tree)


def quantity_of(parameter: str) -> Quantity:
    """The kind of number that a parameter is."""
    return Quantity(
        parameter, f"parameter {parameter}", "Parameters are finite numbers.", may_be_negative=True
    )


def _checked_name(name: object) -> str:
    from celadon.model.formulas.tokens import KEYWORDS, NAME

    if not isinstance(name, str) or not NAME.fullmatch(normal := unicodedata.normalize("NFC", name)):
        raise InputError(
            f"A parameter is called {quote(name)}. Use letters, digits and _, with no digit first."
        )
    if normal in (*OWN_NAMES, *FUNCTIONS, *KEYWORDS):
        advice = "Give it as the learning index." if name == "a" else "Choose another name."
        raise InputError(f"A parameter is called {quote(name)}, which has a meaning in every law. {advice}")
    return normal


def by_parameter(given: object, what: str = "parameters") -> dict[str, object]:
    """A mapping's entries, in the order of their checked names."""
    if given is None:
        return {}
    if not isinstance(given, Mapping) or len(given) > _MOST_PARAMETERS:
        raise InputError(
            f'{what} is {quote(given)}. Give up to {_MOST_PARAMETERS} values by name, as in {{"limit": 0.7}}.'
        )
    return dict(sorted({_checked_name(name): value for name, value in given.items()}.items()))


def checked_parameters(given: object) -> dict[str, float | Column]:
    """By name: a number, or one for each job."""
    checked: dict[str, float | Column] = {}
    for name, value in by_parameter(given).items():
        quantity = quantity_of(name)
        if isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", None) != 0:
            checked[name] = checked_column(value, quantity)
        else:
            checked[name] = quantity.checked(value, f"The {quantity.noun}")
    return checked


def checked_ranges(given: object, what: str) -> dict[str, tuple[float, float]]:
    """By parameter: its least and its largest value."""
    return {name: checked_range(ends, name) for name, ends in by_parameter(given, what).items()}


def checked_range(ends: object, name: str) -> tuple[float, float]:
    """A parameter's least and largest value, or else `InputError`."""
    pair = ends if isinstance(ends, tuple | list) else ()
    values = [quantity_of(name).checked(end, f"An end of the range of {name}") for end in pair]
    if len(values) != 2 or not -1e300 < values[0] <= values[1] < 1e300:
        raise InputError(f"The range of {name} is {quote(ends)}. Give the least value and then the largest.")
    return values[0], values[1]
