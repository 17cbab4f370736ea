"""Checking that the arguments of an instance fit together."""

from collections.abc import Iterable, Mapping

from celadon.model.errors import InputError, quote, warn
from celadon.model.numbers.columns import Column, Quantity, checked_column, checked_names
from celadon.model.problem.law import Law
from celadon.model.problem.learning import checked_learning_index, checked_learning_rate, index_of_rate

PARAMETER_PREFIX = "parameters."  # with it, no parameter's name is one of an instance's own keys


def checked_lists(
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


def require_lists(who: str, keys: Iterable[str], columns: Mapping[str, Column]) -> None:
    for key in keys:
        if key not in columns:
            words, flag = key.replace("_", " "), key.replace("_", "-")
            raise InputError(
                f"{who} needs {words}. "
                f'Give one per job: as "{key}", as a column "{words[:-1]}", or with --{flag}.'
            )


def parameter_columns(parameters: Mapping[str, float | Column], size: int) -> dict[str, Column]:
    """Those with a number for each job, by key."""
    columns = {name: value for name, value in parameters.items() if isinstance(value, Column)}
    for name, column in columns.items():
        if len(column.values) != size:
            raise InputError(
                f"There are {size} jobs but {len(column.values)} values of the parameter {name}. "
                "Give one number, or one per job."
            )
    return {PARAMETER_PREFIX + name: column for name, column in columns.items()}


def checked_learning(learning_index: object, learning_rate: object, law: Law | None) -> tuple[float, float]:
    """The index and the rate."""
    if learning_index is not None and learning_rate is not None:
        raise InputError(
            f"Both a learning index ({quote(learning_index)}) and a learning rate ({quote(learning_rate)}) "
            "are given. Keep one: the rate is 2 to the power of the index."
        )
    if learning_rate is not None:
        rate = checked_learning_rate(learning_rate)
        return index_of_rate(rate), rate
    if learning_index is None and law is not None and not law.uses("a"):
        return 0.0, 1.0
    if learning_index is None:
        raise InputError(
            "The learning is not given. Give a learning index (learning_index or --learning-index, such as "
            "-0.32) or a learning rate (learning_rate or --learning-rate, such as 80%)."
        )
    index = checked_learning_index(learning_index)
    if index > 0 and law is None:
        warn(
            f"The learning index {index:g} is positive, so later jobs take longer (ageing). "
            "Did you mean a learning rate? An index of -0.32 is a rate of 80%."
        )
    return index, 2.0**index


def warn_of_unused(law: Law | None, *, learning: bool, basic_times: bool, rates: bool) -> None:
    """Warn of each kind of number that is given, and that the law never reads."""
    if law is None:
        return
    if learning and not law.uses("a"):
        warn("The law does not use a, so the learning index or rate has no effect.")
    if basic_times and not any(map(law.uses, ("p", "done", "total"))):
        mistaken = " In a law, a is the learning index." if law.uses("a") else ""
        warn(f"The law does not use p, so the basic times have no effect.{mistaken}")
    if rates and not law.uses("rate"):
        warn("The law does not use rate, so the rates have no effect.")
