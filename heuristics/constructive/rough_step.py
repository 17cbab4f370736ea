"""Timing one job after another in plain doubles, for rules that decide as they go."""

from collections.abc import Callable
from typing import Any, NamedTuple

from celadon.model.problem.factors import learning_effects
from celadon.model.problem.instance import Instance, problem_of


class Moment(NamedTuple):
    """After a job."""

    finish: float
    duration: float = 0.0
    carried: Any = None  # under typed formulas: the numbers of the step, in fractions or balls


After = Callable[[Moment, int, int], Moment]  # takes the moment before, a job, and a position from 0


def rough_step(instance: Instance) -> tuple[Moment, After]:
    """The moment at which the machine is first free, and the function that gives each next one."""
    problem = problem_of(instance)
    if not problem.has_default_timing:
        return _typed_step(instance)
    columns = instance.basic_times, instance.rates, problem.release_dates.values, learning_effects(instance)
    times, rates, releases, effects = (column.tolist() for column in columns)

    def after(moment: Moment, job: int, position: int) -> Moment:
        start = max(moment.finish, releases[job])
        duration = (times[job] + rates[job] * start) * effects[position]
        return Moment(start + duration, duration)

    return Moment(float(instance.start)), after


def _typed_step(instance: Instance) -> tuple[Moment, After]:
    from celadon.model.numbers.balls import PRECISIONS, precision, to_float
    from celadon.model.problem.exact import Exact
    from celadon.model.problem.step import DURATION, FINISH

    with precision(PRECISIONS[0]):
        exact = Exact(instance)

    def after(moment: Moment, job: int, position: int) -> Moment:
        with precision(PRECISIONS[0]):
            step = exact.advance(moment.carried or exact.carried_at_first(), job, position)
        return Moment(
            to_float(step.values[FINISH]) or 0.0, to_float(step.values[DURATION]) or 0.0, step.carried
        )

    return Moment(float(instance.start)), after
