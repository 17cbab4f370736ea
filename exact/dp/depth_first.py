"""The search for a typed law that need not be monotone. docs/laws.md derives its bound."""

import math

import numpy as np

from celadon.exact.dp import depth_first_kernel
from celadon.exact.dp.depth_first_kernel import DOUBTFUL, FINISHED, PROMISING, Jobs, Outlook, Path
from celadon.heuristics.local_search.starts import search_locally
from celadon.heuristics.theory.lower_bounds import quick_bound
from celadon.model.formulas.intervals import Interval, add, around, maximum
from celadon.model.limits import MAX_TYPED_TIME
from celadon.model.numbers.arrays import EPSILON, Floats
from celadon.model.problem.decided import decided_times
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run
from celadon.timing.costing import Costing
from celadon.timing.programs import program_of
from celadon.timing.typed_clock import TypedClock

_TIE = 2e-10  # a schedule that is better by no more than this share is not looked for
_NO_OUTLOOK = Outlook(np.empty(0), np.empty(0))


def solve_depth_first(run: Run, prunes: bool = True) -> None:
    """Search all orders, with no dominance. Without `prunes`, every order is timed."""
    costing = Costing(run.instance)
    clock = costing.clock
    assert isinstance(clock, TypedClock)
    run.prove(*quick_bound(run.instance))
    search_locally(run)
    outlook = _outlook(run, costing, clock) if prunes else _NO_OUTLOOK
    kinds, bits = run.problem.kinds, 1 << np.arange(costing.size)
    jobs = Jobs(
        program=program_of(clock.tables, ("t", "done"), [clock.tables.law.tree]),
        latest_releases=clock.releases.high,
        after=np.tril(kinds[:, None] == kinds, -1) @ bits,
        choices=run.order.copy(),
    )
    cutoff = _walk(run, costing, jobs, outlook)
    proof = "a depth-first search of all orders, without dominance"
    if outlook is _NO_OUTLOOK:
        proof = f"enumeration of all {math.factorial(costing.size):,} orders"
    run.prove(min(costing.bound(cutoff), run.upper), proof)


def _walk(run: Run, costing: Costing, jobs: Jobs, outlook: Outlook) -> float:
    """Walk through all orders, and return a cutoff below which none is left.

    What doubles cannot decide comes back here: a doubtful time, and each order that may be better.
    """
    load_kernels(depth_first_kernel.__name__, run)
    size, length, reason, cutoff = costing.size, 0, None, math.inf
    path = Path(
        np.zeros(size, dtype=np.intp), *np.zeros((2, size + 1), dtype=np.intp), *np.zeros((4, size + 1))
    )
    assert isinstance(costing.clock, TypedClock)
    path.earliest[0], path.latest[0] = costing.clock.tables.start
    path.cost[0] = costing.packed.no_cost
    while reason != FINISHED:
        run.check("depth-first search", (path.tried[0] - 1).clip(min=0) / size)
        cutoff = costing.cutoff(run, _TIE, cutoff)
        reason, length = depth_first_kernel.walk(
            costing.packed, jobs, outlook, path, length, reason == DOUBTFUL, cutoff
        )
        if reason == DOUBTFUL:
            finish = decided_times(run.instance, path.order[:length].tolist())[-1][-1]
            path.earliest[length], path.latest[length] = around(finish, 2 * EPSILON, np.bool_(finish == 0))
        elif reason == PROMISING:
            run.offer(path.order)
    return cutoff


def _outlook(run: Run, costing: Costing, clock: TypedClock) -> Outlook:
    """There is none if some duration may be undefined.

    Every order is then timed, so that none hides a fault.
    """
    if (shortest := _least_durations(run, costing, clock)) is None:
        return _NO_OUTLOOK
    packed, sets = costing.packed, np.arange(1 << costing.size)
    remains = ~sets[:, None] >> np.arange(costing.size) & 1 == 1
    is_maximum, sizes = costing.objective.is_maximum, np.bitwise_count(sets)
    weight = np.ones(len(sets)) if is_maximum else remains @ packed.weights * (1 - 1e-13)
    # Rounding is covered by lowering each term on its own.
    due_dates, shortest = packed.due_dates + 1e-13 * np.abs(packed.due_dates), shortest * (1 - 1e-13)
    rest = np.append(np.full(len(sets) - 1, np.inf), packed.no_cost)
    for size in reversed(range(costing.size)):
        run.check("depth-first search")
        for job in range(costing.size):
            before = sets[(sizes == size) & remains[:, job]]
            later = rest[before | 1 << job]
            if is_maximum:
                total = shortest[before, job] + np.maximum(-due_dates[job], later)
            else:
                total = shortest[before, job] * weight[before] - packed.weights[job] * due_dates[job] + later
            rest[before] = np.minimum(rest[before], total)
    return Outlook(rest, weight)


def _least_durations(run: Run, costing: Costing, clock: TypedClock) -> Floats | None:
    """By set and next job, from an interval that holds the finish of every order of the set."""
    count, sets = costing.size, np.arange(1 << costing.size)
    members = sets[:, None] >> np.arange(count) & 1
    sizes, done = members.sum(axis=1), members @ costing.instance.basic_times
    earliest, latest = np.full(len(sets), np.inf), np.full(len(sets), -np.inf)
    earliest[0], latest[0] = clock.tables.start
    shortest = np.zeros((len(sets), count))
    for size in range(count):
        run.check("depth-first search")
        rows, jobs = np.nonzero(members[sizes == size] == 0)
        before = sets[sizes == size][rows]
        with np.errstate(all="ignore"):
            releases = Interval._make(end[jobs] for end in clock.releases)
            starts = maximum(Interval(earliest[before], latest[before]), releases)
            low, high = clock.tables.durations(jobs, size, starts, clock.tables.sum_of_times(done[before]))
            if not np.all((low >= 0) & (high <= MAX_TYPED_TIME)):
                return (
                    None
                    if clock.ranges.last_finish == np.inf
                    else clock.ranges.shortest[sizes.clip(max=count - 1)]
                )
            finishes = add(starts, Interval(low, high))
        shortest[before, jobs] = np.maximum(low, clock.ranges.shortest[size, jobs])
        np.minimum.at(earliest, before | 1 << jobs, finishes.low)
        np.maximum.at(latest, before | 1 << jobs, finishes.high)
    return shortest
