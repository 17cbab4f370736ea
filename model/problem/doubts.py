"""Numbers that do not suit a typed law. These warnings are for input as a user gives it, not for copies."""

from collections.abc import Mapping, Set

import numpy as np

from celadon.model.errors import warn
from celadon.model.formulas.intervals import Doubles, Interval, around, divide, enclosure_of
from celadon.model.formulas.tree import Node
from celadon.model.problem.record import Problem

_JOBS_TRIED_FOR_AGEING = 100


def warn_of_doubts(problem: Problem) -> None:
    """Give each warning that the problem deserves."""
    has_times, has_rates = problem.basic_times.common_value() not in (0, 1), bool(problem.rates.values.any())
    names = problem.statement.names
    warn_of_unused(names, learning=bool(problem.learning.given), basic_times=has_times, rates=has_rates)
    warn_of_ageing(problem)


def warn_of_unused(names: Set[str], *, learning: bool, basic_times: bool, rates: bool) -> None:
    """Warn of each kind of number that is given, and that is not among the names which the formulas read."""
    if learning and "a" not in names:
        warn("The law does not use a, so the learning index or rate has no effect.")
    if basic_times and not names & {"p", "done", "total"}:
        mistaken = " In a law, a is the learning index." if "a" in names else ""
        warn(f"The law does not use p, so the basic times have no effect.{mistaken}")
    if rates and "rate" not in names:
        warn("The law does not use rate, so the rates have no effect.")


def warn_of_ageing(problem: Problem) -> bool:
    """Warn if the law turns a learning rate below 100% into ageing, and return whether it does."""
    law, learning = problem.law, problem.learning
    if law.is_default or not law.uses("a") or learning.given != "rate" or learning.index >= 0:
        return False
    if law.tree.reads_other_jobs:  # no one job's numbers then tell
        return False
    columns = problem.formula_numbers
    own = {name: column.values[:_JOBS_TRIED_FOR_AGEING] for name, column in columns.items()}
    shared = {"a": learning.index, "n": problem.size, "total": sum(problem.basic_times.values.tolist())}
    ages = _index_ages_jobs(law.tree, own | shared, problem.start)
    if ages:
        warn(
            f"The learning rate {100 * learning.rate:g}% makes a = {learning.index:.4g}, "
            f"and under the law {law.text} later jobs then take longer (ageing). "
            "For learning, reverse the sign of a in the law."
        )
    return ages


def _index_ages_jobs(law: Node, numbers: Mapping[str, Doubles], start: float) -> bool:
    """Whether the learning index makes jobs take longer in the last position than in the first.

    `numbers` has every name but t, r and done. Jobs that would age as much at a = 0 do not count.
    """
    fixed = {name: around(value) for name, value in numbers.items()}
    others = numbers["total"] - numbers["p"]

    def duration_and_factor(position: float, done: Doubles) -> tuple[Interval, Interval]:
        values = fixed | {"r": around(position), "done": around(done), "t": around(start + done)}
        duration = enclosure_of(law, values)
        return duration, divide(duration, enclosure_of(law, values | {"a": around(0)}))

    with np.errstate(all="ignore"):
        first, first_factor = duration_and_factor(1, 0)
        last, last_factor = duration_and_factor(numbers["n"], others)
    ages = (last.low > first.high) & (last_factor.low > first_factor.high)
    return bool(np.any(ages) and not np.any(last_factor.high < first_factor.low))
