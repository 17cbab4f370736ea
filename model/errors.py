"""The exceptions and the warning that Celadon raises."""

import difflib
import warnings
from collections.abc import Iterable


class CeladonError(Exception):
    """The base of every error that Celadon raises on purpose.

    Examples
    --------
    >>> all(issubclass(kind, CeladonError) for kind in (InputError, TooLargeError, SolverError, CheckError))
    True
    """


class InputError(CeladonError, ValueError):
    """A value, an option or a file cannot be used. The message says which, and what to do.

    Examples
    --------
    >>> from celadon import Instance
    >>> Instance([], learning_rate=0.8)
    Traceback (most recent call last):
    celadon.model.errors.InputError: There are no jobs. Give at least one rate.
    """


class UndefinedDuration(InputError):
    """A typed law gives some job, in some order, no duration of 0 or more."""


class TooLargeError(CeladonError):
    """The instance is beyond the reach of the method that was asked for.

    Examples
    --------
    >>> from celadon import Instance, solve
    >>> solve(Instance(range(40), learning_rate=0.8), "enumerate")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    celadon.model.errors.TooLargeError: enumerate takes at most 11 jobs, and there are 40...
    """


class SolverError(CeladonError):
    """An outside solver is missing, or gave an answer that cannot be trusted.

    Examples
    --------
    >>> isinstance(SolverError("cbc is not installed."), CeladonError)
    True
    """


class CheckError(CeladonError):
    """Two results contradict each other, so at least one of them is wrong.

    Examples
    --------
    >>> from celadon import Instance, Result, solve
    >>> Result.from_dict(solve(Instance([3, 1], learning_index=-1)).to_dict() | {"makespan": 1})
    Traceback (most recent call last):
    celadon.model.errors.CheckError: The result's makespan or bound does not fit its sequence. Solve it again.
    """


class CeladonWarning(UserWarning):
    """The input is legal, but may not be what was meant.

    Examples
    --------
    >>> from celadon import Instance
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     ageing = Instance([3, 1], learning_index=0.8)
    >>> caught[0].category is CeladonWarning
    True
    """


def warn(message: str) -> None:
    """Give a `CeladonWarning`."""
    warnings.warn(message, CeladonWarning, stacklevel=3)


def quote(value: object) -> str:
    """Show a user's value in a message: text in quotes, and never at great length."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "an integer of more than 60 digits"
    text = str(value)
    text = text if len(text) <= 60 else text[:57] + "..."
    return f'"{text}"' if isinstance(value, str) else text


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    choices = list(known)
    if nearest := difflib.get_close_matches(str(word)[:100].lower(), choices[:1000], n=1):
        return f"Did you mean {quote(nearest[0])}?"
    return f"Choose from: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."


def printable(text: str) -> str:
    """Spell out line ends and control characters, so that a name cannot steer a terminal or break a row."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)
