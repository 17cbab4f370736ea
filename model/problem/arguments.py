"""Checking that the arguments of an instance fit together."""

from collections.abc import Iterable, Mapping
from typing import Any

from celadon.model.errors import InputError, warn
from celadon.model.numbers.columns import (
    BASIC_TIME,
    QUANTITIES,
    START,
    Column,
    Quantity,
    checked_column,
    checked_names,
    constant_column,
)
from celadon.model.problem.constraints import Precedence, checked_precedences
from celadon.model.problem.law import checked_parameters
from celadon.model.problem.learning import checked_learning
from celadon.model.problem.names import Parameters, lists_read
from celadon.model.problem.objective import mistakable_for
from celadon.model.problem.record import Problem
from celadon.model.problem.statement import statement_from


def checked_problem(arguments: Mapping[str, Any]) -> Problem:
    """The problem that the arguments of `Instance` state. Raises `InputError` where they do not fit."""
    p0, has_rates, has_times = (
        arguments["p0"],
        *(arguments[key] is not None for key in ("rates", "basic_times")),
    )
    if p0 is not None and has_times:
        raise InputError("Both p0 and basic_times are given. Keep p0 for a common time, or the list.")
    if not has_rates and not has_times:
        raise InputError('The key "rates" is missing. Give the rate of each job, or its basic time.')
    columns, names = _checked_lists({each: arguments[each.key] for each in QUANTITIES}, arguments["jobs"])
    size = len(next(iter(columns.values())).values)
    if not has_rates:
        columns["rates"] = constant_column(0.0, size)
    if not has_times:
        columns["basic_times"] = constant_column(BASIC_TIME.checked(1.0 if p0 is None else p0, "p0"), size)
    parameters = checked_parameters(arguments["parameters"])
    per_job = tuple(name for name, each in parameters.items() if isinstance(each, Column))
    statement = statement_from(arguments, Parameters(tuple(parameters), per_job))
    law, needs_index = statement.law, "a" in statement.names
    require_one_per_job(parameters, size)
    learning = checked_learning(arguments["learning_index"], arguments["learning_rate"], law, needs_index)
    for who, tree in statement.typed_trees.items():
        _require_lists(who, lists_read(tree.names, parameters), columns)
        if not has_rates and "rate" in tree.names:
            subject = f"The law {law.text}" if tree is law.tree else who
            warn(f"{subject} uses the rates, but none are given, so each is 0.")
    if "due_dates" in columns and (other := mistakable_for(statement.objective)):
        warn(
            f"The objective {statement.objective.name} adds up starts, since t is a job's start. "
            f"For the {other.label}, write {other.symbol}."
        )
    start = 0.0 if arguments["start"] is None else START.checked(arguments["start"], "The start")
    precedences: tuple[Precedence, ...] = ()
    if arguments["precedences"] is not None:
        precedences = checked_precedences(arguments["precedences"], names or default_names(size))
    return Problem(columns, parameters, names, start, learning, statement, precedences)


def default_names(size: int) -> tuple[str, ...]:
    """The names of jobs that were given none."""
    return tuple(map(str, range(1, size + 1)))


def _checked_lists(
    lists: Mapping[Quantity, object], jobs: object
) -> tuple[dict[str, Column], tuple[str, ...] | None]:
    """The columns that are given, by key, and the names unless they are the default ones."""
    given = {quantity: checked_column(each, quantity) for quantity, each in lists.items() if each is not None}
    names = None if jobs is None else checked_names(jobs)
    lengths = {f"{quantity.noun}s": len(column.values) for quantity, column in given.items()}
    (first, size), *others = (lengths | ({} if names is None else {"job names": len(names)})).items()
    if size == 0:
        raise InputError("There are no jobs. Give at least one rate.")
    for what, length in others:
        if length != size:
            raise InputError(f"There are {size} {first} but {length} {what}. Give one of each per job.")
    is_default = names is None or all(text == str(job) for job, text in enumerate(names, start=1))
    return {quantity.key: column for quantity, column in given.items()}, None if is_default else names


def _require_lists(who: str, keys: Iterable[str], columns: Mapping[str, Column]) -> None:
    for key in keys:
        if key not in columns:
            words, flag = key.replace("_", " "), key.replace("_", "-")
            raise InputError(
                f"{who} needs {words}. "
                f'Give one per job: as "{key}", as a column "{words[:-1]}", or with --{flag}.'
            )


def require_one_per_job(parameters: Mapping[str, float | Column], size: int) -> None:
    """Refuse a parameter whose list has another length."""
    for name, column in parameters.items():
        if isinstance(column, Column) and len(column.values) != size:
            raise InputError(
                f"There are {size} jobs but {len(column.values)} values of the parameter {name}. "
                "Give one number, or one per job."
            )
