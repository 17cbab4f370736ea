"""The compiled passes over a look-ahead table: Lemma 6 builds it, and Lemma 7 narrows the windows with it."""

from typing import NamedTuple

import numpy as np

from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.problem.objective import Objective
from celadon.runtime.compiler import Matrix, inlined, kernel
from celadon.verify.results.fees import Fees
from celadon.verify.results.rounding import down, up

ANY, OTHER = 0, 1  # the columns of a table: for any next job, and for any but the interval's `best`
LATENESS, TARDINESS, TARDY = range(3)
_NO_JOB = -1


class Lines(NamedTuple):
    """On each interval of a grid, a line under the priced cost of all that follows. It starts at `left`."""

    grid: Floats  # it rises from 0 to the latest time that matters
    best: Indices
    left: Matrix
    slope: Matrix  # 0 or more
    floor: Floats  # no line of this interval or a later one is lower


class Choices(NamedTuple):
    """Some jobs of one position. The matrices are by job and by point of the position's grid."""

    jobs: Indices
    low: Matrix  # its finish from there, from below
    high: Matrix
    straight_from: Floats  # from this start on, its finish is linear
    closes: Floats
    deadlines: Floats
    charge: int
    weights: Floats  # 0 where the position is not charged
    due_dates: Floats
    prices: Floats
    # These are empty unless the objective is typed or there are tolls.
    fees: Matrix  # what it pays for those at its earliest finish, from below
    fee_slopes: Matrix  # the least slope of that, over the finishes from the interval
    repaid: Matrix  # from above. It is linear between two points


class Runs(NamedTuple):
    """A position's jobs, for a product. Each ends at ``factor * t + work``, and discounts the makespan."""

    factors: Floats
    works: Floats
    discounts: Floats


class Passed(NamedTuple):
    """What a position passes on."""

    excess: Matrix
    closes: Floats  # by job: the latest time from which it keeps the excess below the gap
    reduced: Floats  # by job: its least reduced cost there


class Ends(NamedTuple):
    """By interval: the two least values at its right end, and the job with the least."""

    values: Matrix
    best: Indices


def charge_of(objective: Objective) -> int:
    """The objective's form of cost, as the kernels know it. A finish is a tardiness with a due date of 0."""
    if objective.is_maximum:
        return LATENESS
    return TARDY if objective.counts_jobs else TARDINESS


@inlined
def _value(lines: Lines, interval: int, job_before: int, time: float) -> float:
    column = OTHER if lines.best[interval] == job_before else ANY
    beyond = max(down(time - lines.grid[interval]), 0.0)
    return float(down(lines.left[interval, column] + down(lines.slope[interval, column] * beyond)))


@inlined
def _interval_of(lines: Lines, interval: int, time: float) -> int:
    """The last that begins by that time, looking from `interval`."""
    while interval > 0 and lines.grid[interval] > time:
        interval -= 1
    while interval + 1 < len(lines.best) and lines.grid[interval + 1] <= time:
        interval += 1
    return interval


@inlined
def _priced(choices: Choices, row: int, point: int, following: float) -> float:
    """With the job's own cost at its earliest finish from that point."""
    lateness = down(choices.low[row, point] - choices.due_dates[row])
    units = lateness if choices.charge == LATENESS else max(lateness, 0.0)
    own = down(choices.weights[row] * (1.0 * (lateness > 0) if choices.charge == TARDY else units))
    if len(choices.fees):
        own = down(own + choices.fees[row, point])
    return float(down(down(own + following) - choices.prices[row]))


@inlined
def _less_tolls(choices: Choices, row: int, point: int, left: float, right: float) -> tuple[float, float]:
    """A line's ends, less what is repaid. A line that would then fall is flat at its lower end."""
    if not len(choices.repaid):
        return left, right
    right = down(right - choices.repaid[row, point + 1])
    return min(down(left - choices.repaid[row, point]), right), right


@inlined
def _latest_end(choices: Choices, row: int, point: int, lines: Lines, later: Lines) -> float:
    """From the interval that begins at that point. It is negative if the job cannot start there."""
    if lines.grid[point] > choices.closes[row]:
        return -1.0
    return float(min(choices.high[row, point + 1], choices.deadlines[row], later.grid[-1]))


@inlined
def _line(
    choices: Choices, row: int, point: int, lines: Lines, later: Lines, first: int
) -> tuple[float, float]:
    """The two ends of a line under the job's priced cost. Its earliest finish lies in `first`."""
    job, begin, end = (
        choices.jobs[row],
        choices.low[row, point],
        _latest_end(choices, row, point, lines, later),
    )
    last, is_straight = _interval_of(later, first, end), lines.grid[point] >= choices.straight_from[row]
    # Any slope of 0 or more will do, as the height is then lowered until the line fits under each piece.
    slope, height = 0.0, _value(later, first, job, begin)
    if is_straight:
        slope = later.slope[first, OTHER if later.best[first] == job else ANY]
        for interval in range(first + 1, last + 1):
            time = min(later.grid[interval + 1], end)
            chord = (_value(later, interval, job, time) - height) / (time - begin)
            slope = max(chord, 0.0) if chord < slope else slope
    for interval in range(first, last + 1):
        for time in (max(later.grid[interval], begin), min(later.grid[interval + 1], end)):
            height = min(height, down(_value(later, interval, job, time) - up(slope * up(time - begin))))
    left = _priced(choices, row, point, height)
    if not is_straight:
        return _less_tolls(choices, row, point, left, left)
    if choices.charge == LATENESS or (choices.charge == TARDINESS and begin >= choices.due_dates[row]):
        slope = down(slope + choices.weights[row])
    if len(choices.fees):
        slope = max(down(slope + choices.fee_slopes[row, point]), 0.0)
    growth = down(slope * max(down(choices.low[row, point + 1] - begin), 0.0))
    right = max(left, _priced(choices, row, point, down(height + min(growth, 1e300))))
    return _less_tolls(choices, row, point, left, right)


@inlined
def _enter(least: Matrix, best: Indices, interval: int, job: int, value: float) -> None:
    if value < least[interval, 0]:
        least[interval, 0], least[interval, 1], best[interval] = value, least[interval, 0], job
    elif value < least[interval, 1]:
        least[interval, 1] = value


@kernel
def set_fees(choices: Choices, fees: Fees) -> None:
    """Lemma 11: fill in the choices' `fees` and `fee_slopes`."""
    knots = fees.knots
    for row, job in enumerate(choices.jobs):
        piece = 0
        for point in range(choices.fees.shape[1]):
            begin, end = max(choices.low[row, point], 0.0), choices.high[row, point + 1]
            while knots[piece] > begin:
                piece -= 1
            while piece + 1 < len(knots) and knots[piece + 1] <= begin:
                piece += 1
            slope, last = fees.slopes[job, piece], piece
            rise = down(slope * down(begin - knots[piece])) if slope > 0 else 0.0
            choices.fees[row, point] = max(down(fees.values[job, piece] + rise), 0.0)
            while slope > 0 and not knots[last + 1] >= end:
                last += 1
                slope = min(slope, fees.slopes[job, last])
            choices.fee_slopes[row, point] = slope


@kernel
def add_choices(choices: Choices, later: Lines, lines: Lines, right: Ends) -> None:
    """Keep the two least values at both ends of each interval. The chord between the ends is under all."""
    for row, job in enumerate(choices.jobs):
        first = 0
        for point in range(len(lines.best)):
            if choices.low[row, point] > _latest_end(choices, row, point, lines, later):
                continue
            first = _interval_of(later, first, choices.low[row, point])
            least = _priced(choices, row, point, later.floor[first])
            if _less_tolls(choices, row, point, least, least)[0] < right.values[point, 1]:
                at_left, at_right = _line(choices, row, point, lines, later, first)
                _enter(lines.left, lines.best, point, job, at_left)
                _enter(right.values, right.best, point, job, at_right)


@inlined
def _reduced_cost(lines: Lines, point: int, column: int, at_left: float, at_right: float) -> float:
    """The least by which a job's line lies above the table's."""
    if at_left == np.inf or lines.left[point, column] == np.inf:
        return np.inf
    width = up(lines.grid[point + 1] - lines.grid[point])
    table_right = up(lines.left[point, column] + up(lines.slope[point, column] * width))
    return float(max(down(min(at_left - lines.left[point, column], at_right - table_right)), 0.0))


@kernel
def pass_on(choices: Choices, later: Lines, lines: Lines, excess: Matrix, gap: float, found: Passed) -> None:
    """Lemma 7 for one position: narrow its windows.

    `excess` is, by interval and column, the least sum of reduced costs of an order that is there.
    """
    for row, job in enumerate(choices.jobs):
        first = 0
        for point in range(len(lines.best)):
            end = _latest_end(choices, row, point, lines, later)
            if choices.low[row, point] > end or min(excess[point, ANY], excess[point, OTHER]) >= gap:
                continue
            first = _interval_of(later, first, choices.low[row, point])
            at_left, at_right = _line(choices, row, point, lines, later, first)
            total = np.inf
            for column in range(1 if lines.best[point] == job else 2):
                reduced = _reduced_cost(lines, point, column, at_left, at_right)
                with_it = down(excess[point, column] + reduced)
                if with_it < gap:
                    total, found.reduced[job] = min(total, with_it), min(found.reduced[job], reduced)
            if total < gap:
                found.closes[job] = lines.grid[point + 1]
                for interval in range(first, _interval_of(later, first, end) + 1):
                    side = OTHER if later.best[interval] == job else ANY
                    found.excess[interval, side] = min(found.excess[interval, side], total)


@kernel
def least_runs(runs: Runs, later: Lines, beyond: float, grid: Floats, values: Floats) -> None:
    """Lower each point's value to that of its best run. Past its grid, `later` has the slope `beyond`."""
    top = later.grid[-1]
    for row in range(len(runs.factors)):
        interval = 0
        for point in range(len(grid)):
            finish = min(max(down(down(runs.factors[row] * grid[point]) + runs.works[row]), 0.0), 1e295)
            interval = _interval_of(later, interval, finish)
            value = _value(later, interval, _NO_JOB, min(finish, top))
            if finish > top:
                value = down(value + down(beyond * down(finish - top)))
            values[point] = min(values[point], max(down(runs.discounts[row] * min(value, 1e295)), 0.0))
