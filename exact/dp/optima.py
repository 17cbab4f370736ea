"""All optimal schedules of an instance, as a graph over the sets of jobs done so far."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from celadon.exact.dp.method import solve_by_dp
from celadon.exact.dp.near_optima import near_optima, surely_near_lateness
from celadon.exact.dp.subsets import earliest_finishes
from celadon.model.answer.scores import gap_scale, score, score_error, violations
from celadon.model.answer.times import rounding_margin
from celadon.model.answer.timetable import evaluate
from celadon.model.errors import InputError, TooLargeError, quote
from celadon.model.numbers.arrays import EPSILON, Indices
from celadon.model.numbers.numerals import checked_number, exp_or_none
from celadon.model.problem.factors import log_growth, log_learning
from celadon.model.problem.instance import Instance
from celadon.runtime.run import Run
from celadon.timing.costing import Costing

if TYPE_CHECKING:
    import networkx as nx

DEFAULT_TOLERANCE = 1e-12
MAX_STEPS = 600_000
_MAX_PREFIXES = 3_000_000
_MOST_JOBS_WITHOUT_DOMINANCE = 11
_ASK_FOR_ONE = "Ask for one schedule: leave --all out, or call solve."


class _Step(NamedTuple):
    job: int
    growth: float  # log(1 + rate r**a)
    work: float  # log(p r**a)

    def finish(self, start: float) -> float:
        grown = start + self.growth
        return max(grown, self.work) + math.log1p(math.exp(-abs(grown - self.work)))

    def latest_start(self, finish: float) -> float:
        if finish <= self.work:
            return -math.inf
        return finish + math.log(-math.expm1(self.work - finish)) - self.growth


class OptimalSchedules(ABC):
    """Every schedule within a tolerance of the optimum. Iterate over it to get the orders.

    Attributes
    ----------
    value
        The optimum. None for a makespan beyond 1e308, and if no schedule is feasible.
    log_makespan
        Its natural logarithm, if the objective is the makespan. Otherwise None.
    tolerance
        The relative excess allowed: the one asked for, or the rounding error if that is larger.

    Examples
    --------
    >>> sorted(optimal_schedules(Instance([3, 2, 1], learning_index=-1)))
    [(0, 1, 2), (0, 2, 1)]
    """

    instance: Instance
    value: float | None
    log_makespan: float | None
    tolerance: float

    @cached_property
    def graph(self) -> "nx.DiGraph[frozenset[int]]":
        """A networkx graph. A node is the frozenset of jobs done, and an edge's "job" is the one added.

        Every schedule within the tolerance is a path from the empty set to the full one, and every
        edge is on such a schedule. A path that mixes several of them may pass the tolerance; `count` and
        iteration leave those out.
        """
        import networkx as nx

        @cache
        def node(subset: int) -> frozenset[int]:
            return frozenset(job for job in range(len(self.instance)) if subset >> job & 1)

        graph: nx.DiGraph[frozenset[int]] = nx.DiGraph()
        graph.add_edges_from(
            (node(subset), node(subset | 1 << job), {"job": job}) for subset, job in self._edges()
        )
        return graph

    @property
    @abstractmethod
    def count(self) -> int:
        """How many schedules there are. Jobs with equal numbers still count as different jobs."""

    @abstractmethod
    def __iter__(self) -> Iterator[tuple[int, ...]]: ...

    @abstractmethod
    def _edges(self) -> Iterable[tuple[int, int]]:
        """Each set, as bits, with a job that may follow it."""


class _Listed(OptimalSchedules):
    """For any problem: the orders themselves."""

    def __init__(self, run: Run, tolerance: float) -> None:
        self.instance, self.tolerance = run.instance, tolerance
        if run.traits.is_monotone or not run.problem.is_basic:
            solve_by_dp(run, remedy=_ASK_FOR_ONE)
        else:
            solve_without_dominance(run)
        if not len(run.order):
            self.value = self.log_makespan = None
            self._orders = np.empty((0, len(run.instance)), dtype=np.int8)
            return
        rounding = score_error(run.instance, run.order, run.upper) / run.scale if run.scale else 0.0
        self.tolerance = max(tolerance, 2 * rounding, 16 * EPSILON * len(run.instance))
        orders, is_within = self._by_labels(run) if run.problem.is_basic else self._by_layers(run)
        self.value = evaluate(run.instance, run.order).value
        self.log_makespan = run.upper if run.objective.is_makespan else None
        for index in np.flatnonzero(~is_within).tolist():
            run.check("all optimal schedules")
            is_within[index] = self._is_near(run, orders[index].astype(np.intp))
        self._orders = orders[is_within]

    def _best_and_slack(self, run: Run) -> tuple[float, float]:
        """As plain values."""
        best = math.exp(run.upper) if run.objective.is_makespan else run.upper
        return best, self.tolerance * (best if run.objective.is_makespan else run.scale)

    def _by_labels(self, run: Run) -> tuple[NDArray[np.int8], NDArray[np.bool_]]:
        """The orders that may be within the tolerance, and which of them surely are."""
        costing = Costing(run.instance)
        self.tolerance = max(self.tolerance, 4 * costing.time_tolerance)
        best, slack = self._best_and_slack(run)
        found = near_optima(run, costing, best + slack, slack)
        is_within = found.cost.max(axis=1) <= best + slack
        if run.objective.is_lateness:
            is_within &= surely_near_lateness(costing, found.orders, best, self.tolerance)
        return found.orders, is_within

    def _by_layers(self, run: Run) -> tuple[NDArray[np.int8], NDArray[np.bool_]]:
        """The same, for a problem that carries more. None is sure before it is judged exactly."""
        from celadon.exact.general.listing import orders_within

        orders = orders_within(run, sum(self._best_and_slack(run)))
        for order in orders:  # the search has passed over those that are better by very little
            run.check("all optimal schedules")
            run.offer(order.astype(np.intp))
        return orders, np.zeros(len(orders), dtype=np.bool_)

    def _is_near(self, run: Run, order: Indices) -> bool:
        if violations(run.instance, order):
            return False
        (best, slack), own = self._best_and_slack(run), score(run.instance, order)
        if run.objective.is_lateness:
            slack = min(slack, self.tolerance * gap_scale(run.instance, order, own))
        return (math.exp(own) if run.objective.is_makespan else own) <= best + slack

    @property
    def count(self) -> int:
        return len(self._orders)

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return (tuple(order.tolist()) for order in self._orders)

    def _edges(self) -> Iterable[tuple[int, int]]:
        bits = 1 << self._orders.astype(np.intp)
        steps = np.column_stack(((bits.cumsum(axis=1) - bits).ravel(), self._orders.ravel()))
        return map(tuple, np.unique(steps, axis=0).tolist())


def solve_without_dominance(run: Run) -> None:
    """Prove the optimum under a law that need not be monotone, if all optima could be listed too."""
    from celadon.exact.general.method import solve_depth_first

    if len(run.instance) > _MOST_JOBS_WITHOUT_DOMINANCE:
        raise TooLargeError(
            f"Under a law that is not shown to be monotone, all optima are listed for at most "
            f"{_MOST_JOBS_WITHOUT_DOMINANCE} jobs. {_ASK_FOR_ONE}"
        )
    solve_depth_first(run)


class _Graphed(OptimalSchedules):
    """For the plain makespan: the steps between sets, which hold any number of ties in little room."""

    def __init__(self, run: Run, tolerance: float) -> None:
        self.instance = instance = run.instance
        recurrence, table = earliest_finishes(run, largest_first=False, remedy=_ASK_FOR_ONE)
        self.log_makespan = least = recurrence.log_time(table[-1])
        self.value = exp_or_none(least)
        self.tolerance = max(tolerance, 4 * rounding_margin(instance, least))
        self._run, self._full = run, len(table) - 1
        effects = log_learning(instance)[:, None]
        growth = log_growth(instance.rates, effects).tolist()
        work = (np.log(instance.basic_times) + effects).tolist()

        # Backwards from the full set: the latest log finish of each set from which the limit can be met.
        self._latest = {self._full: least + math.log1p(self.tolerance)}
        self._steps: dict[int, list[_Step]] = {}
        layer, step_count = [self._full], 0
        for row in reversed(range(len(instance))):
            steps = [_Step(job, growth[row][job], work[row][job]) for job in range(len(instance))]
            earlier: dict[int, float] = {}
            for subset in layer:
                run.check("all optimal schedules")
                for step in (step for step in steps if subset >> step.job & 1):
                    before = subset ^ 1 << step.job
                    if step.finish(recurrence.log_time(table[before])) <= self._latest[subset]:
                        earlier[before] = max(
                            earlier.get(before, -math.inf), step.latest_start(self._latest[subset])
                        )
                        self._steps.setdefault(before, []).append(step)
                        step_count += 1
                if step_count > MAX_STEPS:
                    raise TooLargeError(
                        f"So many schedules tie that their graph passes {MAX_STEPS:,} edges. "
                        "Use a smaller tolerance or fewer equal rates, or ask for one schedule."
                    )
            self._latest |= earlier
            layer = list(earlier)

    def _edges(self) -> Iterable[tuple[int, int]]:
        return ((subset, step.job) for subset, steps in self._steps.items() for step in steps)

    @cached_property
    def count(self) -> int:
        # From a set finished by its `safe` time, every path meets the limit: count those all at once.
        paths, safe = {self._full: 1}, {self._full: self._latest[self._full]}
        for subset, steps in self._steps.items():
            paths[subset] = sum(paths[subset | 1 << step.job] for step in steps)
            safe[subset] = min(step.latest_start(safe[subset | 1 << step.job]) for step in steps)
        total, visited = 0, 0
        prefixes = Counter({(0, -math.inf): 1})
        while prefixes:
            longer: Counter[tuple[int, float]] = Counter()
            for (subset, time), ways in prefixes.items():
                self._run.check("counting schedules")
                if subset and time <= safe[subset]:
                    total += ways * paths[subset]
                    continue
                for _, following, finish in self._extensions(subset, time):
                    longer[following, finish] += ways
                if visited + len(longer) > _MAX_PREFIXES:
                    raise TooLargeError(
                        "Too many schedules lie just at the tolerance to count them. Use a smaller tolerance."
                    )
            prefixes, visited = longer, visited + len(longer)
        return total

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        pending: list[tuple[tuple[int, ...], int, float]] = [((), 0, -math.inf)]
        while pending:
            order, subset, time = pending.pop()
            if subset == self._full:
                yield order
                continue
            for job, following, finish in sorted(self._extensions(subset, time), reverse=True):
                pending.append(((*order, job), following, finish))

    def _extensions(self, subset: int, time: float) -> Iterator[tuple[int, int, float]]:
        for step in self._steps[subset]:
            following, finish = subset | 1 << step.job, step.finish(time)
            if finish <= self._latest[following]:
                yield step.job, following, finish


def all_optima(run: Run, tolerance: float) -> OptimalSchedules:
    """`optimal_schedules`, within a run's limits."""
    return _Graphed(run, tolerance) if run.traits.is_plain_makespan else _Listed(run, tolerance)


def optimal_schedules(instance: Instance, tolerance: float = DEFAULT_TOLERANCE) -> OptimalSchedules:
    """Find every schedule whose gap to the optimum is at most the tolerance.

    Raises
    ------
    TooLargeError
        If the DP's table does not fit, or the ties are too many to hold.

    Notes
    -----
    The DP runs without Lemma 1, so it assumes nothing about position 1. For any objective but the plain
    makespan the orders are listed one by one, which reaches about 15 jobs, or 9 where nearly all tie.

    Examples
    --------
    >>> optima = optimal_schedules(Instance([3, 2, 1], learning_index=-1))
    >>> optima.count, list(optima)
    (2, [(0, 1, 2), (0, 2, 1)])
    """
    return all_optima(Run(instance), checked_tolerance(tolerance))


def checked_tolerance(tolerance: object) -> float:
    """A relative excess of 0 or more, or else `InputError`."""
    remedy = "Give a relative excess of 0 or more, such as 1e-12."
    if (number := checked_number(tolerance, "The tolerance", remedy)) < 0:
        raise InputError(f"The tolerance is {quote(tolerance)}. {remedy}")
    return float(number)
