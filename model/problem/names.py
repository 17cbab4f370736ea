"""The names that an instance's formulas can read, and where each has a value."""

from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from celadon.model.formulas.scopes import ENDED_JOB_NAMES, Scope
from celadon.model.formulas.tree import Node

JOB_NAMES = {"p": "basic_times", "rate": "rates", "w": "weights", "d": "due_dates"}  # and their keys
MOMENT_NAMES = ("t", "r", "done")
SHARED_NAMES = ("a", "n", "total")
OWN_NAMES = (*JOB_NAMES, *MOMENT_NAMES, *SHARED_NAMES)  # no parameter may have one of these
RELEASE = "release"  # the job's release date, unless a parameter has that name


class Parameters(NamedTuple):
    """The names of the parameters, as far as they are known when a formula is read."""

    names: tuple[str, ...] = ()
    per_job: tuple[str, ...] = ()
    is_open: bool = False  # whether any unknown name is one more


ANY_PARAMETERS = Parameters(is_open=True)


def job_formula(text: object, what: str, parameters: Parameters) -> Node:
    """The tree of a formula that is worked out for a job before it runs, such as a law."""
    return (_parsed if isinstance(text, str) else _parsed.__wrapped__)(text, what, parameters, False)


def schedule_formula(text: object, what: str, parameters: Parameters) -> Node:
    """The tree of a formula in `sum` and `max` over the jobs, such as an objective."""
    return (_parsed if isinstance(text, str) else _parsed.__wrapped__)(text, what, parameters, True)


@lru_cache(maxsize=256)
def _parsed(text: str, what: str, parameters: Parameters, is_of_schedule: bool) -> Node:
    from celadon.model.formulas.parsing import parse

    of_a_job = (
        *JOB_NAMES,
        *MOMENT_NAMES,
        *parameters.per_job,
        *[RELEASE] * (RELEASE not in parameters.names),
    )
    scope = Scope(is_of_schedule, frozenset(of_a_job), frozenset(parameters.names), parameters.is_open)
    known = None if parameters.is_open else (*OWN_NAMES, RELEASE, *parameters.names)
    return parse(text, what, known, declared=parameters.names, scope=scope)


def parameters_in(tree: Node) -> set[str]:
    """The names in a tree that the language gives no value. `release` is among them."""
    inner = (node.parts[0].names for node in tree if node.is_over_jobs)
    return set(tree.outer_names.union(*(names - set(ENDED_JOB_NAMES) for names in inner))) - set(OWN_NAMES)


def lists_for(names: Collection[str]) -> list[str]:
    """The keys of the lists that these names stand for."""
    return [key for name, key in JOB_NAMES.items() if name in names]


def reads_release_dates(names: Collection[str], parameters: Collection[str]) -> bool:
    """Whether `release` is among these names, and no parameter has taken it."""
    return RELEASE in names and RELEASE not in parameters


def lists_read(names: Collection[str], parameters: Collection[str]) -> list[str]:
    """The keys of the lists that these names stand for, with the release dates."""
    return [*lists_for(names), *["release_dates"] * reads_release_dates(names, parameters)]
