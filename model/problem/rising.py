"""The proof that a typed objective is a constant plus a cost for each job, which never falls with its finish.

The formula is taken apart by algebra. Interval arithmetic then encloses each job's slope over every time at
which it can end in any order.
"""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from celadon.model.formulas.algebra import as_line
from celadon.model.formulas.intervals import Interval, add, enclosure_of, maximum, subtract
from celadon.model.formulas.slopes import change_of
from celadon.model.formulas.tree import Node, Op, applied, named
from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.problem.instance import problem_of
from celadon.model.problem.law_tables import LawTables, decimals_of
from celadon.model.problem.shape import Shape

_FINISH = "C"
_OF_THE_ORDER = frozenset({_FINISH, "duration", "t", "r", "done"})
_LARGEST_COST = 1e270  # leaves room for sums of prices
_PARTS, _ROUNDS, _MOST_PIECES = 8, 12, 100_000  # a range on which a slope is in doubt is cut, and cut again


@dataclass(frozen=True)
class RisingSum:
    """Outside the times at which a job can end, its cost is held at that of the nearest such time."""

    cost: Node  # a formula in the finish and the `numbers`
    numbers: dict[str, Interval]  # by job
    constant: Interval
    earliest: Floats  # by job: it ends no earlier
    latest: float
    kinds: Indices  # by job: those of one kind have the same cost wherever both can end

    @cached_property
    def _least(self) -> Floats:
        return np.asarray(self._whole_costs(np.arange(len(self.earliest)), self.earliest).low)

    @cached_property
    def base(self) -> float:
        """The objective is at least this plus the jobs' `costs`, and more only by rounding."""
        terms = [float(self.constant.low), *self._least.tolist()]
        total = math.fsum(terms)
        return total if math.fsum([*terms, -total]) >= 0 else math.nextafter(total, -math.inf)

    def _values(self, jobs: Indices | int, finishes: Interval) -> dict[str, Interval]:
        numbers = {name: Interval(low[jobs], high[jobs]) for name, (low, high) in self.numbers.items()}
        held = Interval._make(np.clip(end, self.earliest[jobs], self.latest) for end in finishes)
        return numbers | {_FINISH: held}

    def _whole_costs(self, jobs: Indices | int, finishes: Floats) -> Interval:
        return enclosure_of(self.cost, self._values(jobs, Interval(finishes, finishes)))

    def costs(self, jobs: Indices | int, finishes: Floats) -> Interval:
        """Enclose what the jobs add to the `base` if they end then. That is 0 or more."""
        with np.errstate(all="ignore"):
            least = self._least[jobs]
            low, high = subtract(self._whole_costs(jobs, finishes), Interval(least, least))
        return Interval(np.fmax(low, 0.0), np.fmin(high, np.inf))

    def slopes(self, jobs: Indices | int, finishes: Interval) -> Interval:
        """Enclose what a unit of time costs the jobs, anywhere within these finishes."""
        value, slope = change_of(self.cost, _FINISH, self._values(jobs, finishes))
        earliest, latest = self.earliest[jobs], self.latest
        is_inside = (finishes.low >= earliest) & (finishes.high <= latest)
        is_outside = (finishes.high <= earliest) | (finishes.low >= latest)
        return Interval(
            np.where(is_inside & value.is_known, np.fmax(slope.low, 0.0), 0.0),
            np.where(is_outside, 0.0, np.where(value.is_known, np.fmin(slope.high, np.inf), np.inf)),
        )

    def is_shown_to_rise(self) -> bool:
        """Whether each cost is defined, within a double, and never falls."""
        jobs = np.arange(len(self.earliest))
        times = Interval(self.earliest, np.full(len(jobs), self.latest))
        for _ in range(_ROUNDS):
            value, slope = change_of(self.cost, _FINISH, self._values(jobs, times))
            is_in_range = (value.low > -_LARGEST_COST) & (value.high < _LARGEST_COST)
            if np.any(is_in_range & (slope.high < 0)):
                return False
            in_doubt = np.flatnonzero(~(is_in_range & (slope.low >= 0)))
            if not 0 < len(in_doubt) * _PARTS <= _MOST_PIECES:
                return not len(in_doubt)
            low, high = times.low[in_doubt], times.high[in_doubt]
            edges = np.linspace(low, high, _PARTS + 1).clip(low, high)
            jobs, times = np.tile(jobs[in_doubt], _PARTS), Interval(edges[:-1].ravel(), edges[1:].ravel())
        return False


def rising_sum(shape: Shape) -> RisingSum | None:
    """The objective in this form, if that can be shown. `Traits.rising_sum` remembers it."""
    tables, ranges = shape.tables, shape.ranges
    if tables is None or ranges is None:
        return None
    problem, parts = problem_of(tables.instance), _Parts(tables)
    if (split := parts.split(problem.objective.formula)) is None:
        return None
    cost, constant = split
    with np.errstate(all="ignore"):
        starts = maximum(tables.start, decimals_of(problem.release_dates))
        earliest = add(starts, Interval(*[ranges.shortest.min(axis=0)] * 2)).low
    read = problem.objective.formula.names & problem.formula_numbers.keys()
    keys = np.column_stack(
        [np.zeros(problem.size), *(problem.formula_numbers[name].sort_keys for name in read)]
    )
    kinds = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    numbers = {name: parts.numbers[name] for name in cost.names - {_FINISH}}
    found = RisingSum(cost, numbers, constant, earliest, ranges.last_finish, kinds)
    return found if abs(constant.low) < _LARGEST_COST and found.is_shown_to_rise() else None


class _Parts:
    """Gives a name and a number by job to each part of a formula that no order changes."""

    def __init__(self, tables: LawTables) -> None:
        self.tables, self.problem = tables, problem_of(tables.instance)
        self.numbers: dict[str, Interval] = {}
        self.terms: dict[str, Node] = {}  # of each sum that reads the finishes, by its name

    def split(self, formula: Node) -> tuple[Node, Interval] | None:
        """A job's cost and the constant, if the formula is linear in sums that read only the finishes."""
        aggregates = [node for node in formula if node.is_over_jobs]
        for each in aggregates:
            is_fixed = not each.names & _OF_THE_ORDER
            reads_finish_alone = each.op is Op.SUM and each.names & _OF_THE_ORDER == {_FINISH}
            if each.op not in (Op.SUM, Op.LARGEST) or not (is_fixed or reads_finish_alone):
                return None
        rest, costs = self._outside(formula), []
        for name, term in self.terms.items():
            if (line := as_line(rest, name)) is None or line.slope.names & self.terms.keys():
                return None
            factor = self._named(enclosure_of(line.slope, self.numbers))
            costs.append(applied(Op.MULTIPLY, factor, self._inside(term)))
            rest = line.intercept
        if not costs:
            return None
        constant = Interval._make(np.ravel(end)[0] for end in enclosure_of(rest, self.numbers))
        return reduce(lambda left, right: applied(Op.ADD, left, right), costs), constant

    def _named(self, value: Interval) -> Node:
        name = f"#{len(self.numbers)}"
        self.numbers[name] = Interval._make(
            np.broadcast_to(np.ravel(end), self.problem.size) for end in value
        )
        return named(name)

    def _inside(self, node: Node) -> Node:
        return node.mapped(self._inside) if _FINISH in node.names else self._named(self.tables.table(node))

    def _outside(self, node: Node) -> Node:
        if not node.reads_other_jobs:
            return self._named(self.tables.table(node))
        if not node.is_over_jobs:
            return node.mapped(self._outside)
        if _FINISH in node.names:
            self.terms[name := f"@{len(self.terms)}"] = node.parts[0]
            return named(name)
        by_job = map(Interval, *self.numbers[self._inside(node.parts[0]).name])
        return self._named(reduce(add if node.op is Op.SUM else maximum, by_job))
