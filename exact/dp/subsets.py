"""The subset DP for the makespan.

A job's finish grows with its start, so the earliest finish of a set S is
``f(S) = min over j in S of f(S - j) (1 + rate_j |S|**a) + p_j |S|**a``,
where a release date may hold job j back from starting at ``f(S - j)``.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache, partial
from typing import Self

import numpy as np

from celadon.model.answer.times import rounding_margin
from celadon.model.errors import TooLargeError
from celadon.model.numbers.arrays import Floats, Indices, log_or_minus_infinity
from celadon.model.problem.factors import log_growth, log_learning
from celadon.model.problem.instance import Instance, problem_of
from celadon.model.problem.traits import traits_of
from celadon.runtime.compiler import is_loaded, load_kernels
from celadon.runtime.machine import core_count, format_bytes
from celadon.runtime.run import Run, spare_memory

KERNELS = "celadon.exact.dp.subsets_kernel"

NUMPY_BITS = 20  # up to here NumPy is done before numba would have loaded
SMALL_BITS = 15  # up to here NumPy is always used, with its index arrays cached
_LOADING_COST = 2**22  # sets that NumPy fills in the time that numba takes to load
_BLOCK_BITS = 16  # 512 KiB, so that a block's own steps stay in a core's cache
_BATCH_BITS = 20  # sets per task: hundredths of a second between two looks at the clock
_SECONDS_PER_SET, _SECONDS_PER_SET_IN_LOGS = 8e-9, 1e-7
_SMALL_TABLE = 64 * 2**20  # not worth asking the system about


@dataclass
class NumpySpending:
    """In a loop over many instances, the kernels are loaded once NumPy has cost as much as that would."""

    sets_filled: int = 0

    def justifies_loading(self, run: Run) -> bool:
        return self.sets_filled > _LOADING_COST and run.time_left > 10


SPENT_IN_THIS_PROCESS = NumpySpending()


@dataclass(frozen=True)
class Recurrence:
    """The DP's data. Bit b of a set stands for job ``free[b]``; `fixed` jobs go before all of them.

    Times are in units of the least one above 0. They are held as logarithms only if some order
    might overflow a double, or there are release dates.
    """

    fixed: Indices
    free: Indices
    log_unit: float
    in_logs: bool
    growth: Floats  # by set size - 1, and bit: 1 + rate r**a, or its logarithm
    work: Floats  # likewise: p r**a
    log_releases: Floats  # by bit
    start: float  # when the free jobs may begin

    @classmethod
    def of(cls, instance: Instance, largest_first: bool) -> Self:
        jobs = np.arange(len(instance))
        is_fixed = jobs == (
            instance.rates.argmax() if largest_first and traits_of(instance).is_common_time_makespan else -1
        )
        fixed, free = jobs[is_fixed], jobs[~is_fixed]
        rates, times = instance.rates[free], instance.basic_times[free]
        start = instance.basic_times[0] if len(fixed) else instance.start
        unit = _unit_of_time(instance)
        log_effects = log_learning(instance)[len(fixed) :, None]
        log_times, log_start = (log_or_minus_infinity(each) - math.log(unit) for each in (times, start))
        steepest = log_effects.max(initial=0.0)
        log_latest = log_growth(rates, steepest).sum() + max(log_times.max(initial=0.0), log_start) + steepest
        in_logs = bool(log_latest > 690) or traits_of(instance).can_wait
        return cls(
            fixed=fixed,
            free=free,
            log_unit=math.log(unit),
            in_logs=in_logs,
            growth=log_growth(rates, log_effects) if in_logs else 1 + rates * np.exp(log_effects),
            work=log_times + log_effects if in_logs else times / unit * np.exp(log_effects),
            log_releases=log_or_minus_infinity(problem_of(instance).release_dates.values[free])
            - math.log(unit),
            start=float(log_start if in_logs else start / unit),
        )

    def step(self, starts: Floats, size: int, bits: Indices) -> Floats:
        growth, work = self.growth[size - 1][bits], self.work[size - 1][bits]
        if self.in_logs:
            starts = np.maximum(starts, self.log_releases[bits])
        finishes: Floats = np.logaddexp(starts + growth, work) if self.in_logs else starts * growth + work
        return finishes

    def log_time(self, entry: float) -> float:
        """The logarithm of the time that an entry of the table stands for."""
        if self.in_logs:
            return entry + self.log_unit
        return math.log(entry) + self.log_unit if entry else -math.inf


def _unit_of_time(instance: Instance) -> float:
    least = instance.basic_times.min(where=instance.basic_times > 0, initial=instance.start or math.inf)
    return float(least) if least < math.inf else 1.0


def solve_by_subsets(run: Run, largest_first: bool, remedy: str) -> None:
    """Prove the least makespan.

    With a common basic time, `largest_first` fixes position 1 by Lemma 1 and halves the table.
    """
    recurrence, table = earliest_finishes(run, largest_first, remedy)
    run.offer(_trace_back(recurrence, table))
    least = min(recurrence.log_time(table[-1]), run.upper)
    proof = f"dynamic programming over all {len(table):,} subsets"
    if len(recurrence.fixed):
        proof += ", with the largest rate first (Lemma 1)"
    run.prove(least - rounding_margin(run.instance, least), proof)


def table_bits(instance: Instance, largest_first: bool = True) -> int:
    """How many jobs the table's sets range over."""
    return len(instance) - (largest_first and traits_of(instance).is_common_time_makespan)


def fits(run: Run, bits: int) -> bool:
    """Whether a table of 2**bits doubles can be held."""
    needed = 8 << bits
    return needed <= min(
        _SMALL_TABLE, run.memory_share, run.memory_limit or math.inf
    ) or needed <= spare_memory(run)


def expected_seconds(instance: Instance) -> float:
    """The DP's time on one core, guessed with caution. Most of it goes to getting fresh pages."""
    is_slow = Recurrence.of(instance, largest_first=True).in_logs
    return (_SECONDS_PER_SET_IN_LOGS if is_slow else _SECONDS_PER_SET) * 2.0 ** table_bits(instance)


def require_room(run: Run, bits: int, remedy: str) -> None:
    """Raise `TooLargeError`, with the remedy, unless a table of 2**bits entries fits."""
    if not fits(run, bits):
        spare = spare_memory(run)
        limit = f"{format_bytes(spare)} is {'the limit' if spare == run.memory_limit else 'free'}"
        raise TooLargeError(
            f"dp needs {format_bytes(8 << bits)} for {len(run.instance):,} jobs, and {limit}. {remedy}"
        )


def earliest_finishes(run: Run, largest_first: bool, remedy: str) -> tuple[Recurrence, Floats]:
    """The recurrence, and its table with the earliest finish of each set."""
    bits = table_bits(run.instance, largest_first)
    require_room(run, bits, remedy)
    recurrence = Recurrence.of(run.instance, largest_first)
    if bits > SMALL_BITS:
        if bits > NUMPY_BITS or is_loaded(KERNELS) or SPENT_IN_THIS_PROCESS.justifies_loading(run):
            return recurrence, fill_compiled(recurrence, run)
        SPENT_IN_THIS_PROCESS.sets_filled += 1 << bits
    return recurrence, fill_with_numpy(recurrence, run)


def _layers(bits: int) -> Iterator[tuple[Indices, Indices, Indices]]:
    """For each set size: the sets, and a row per member with its bit and the set without it."""
    sizes = np.bitwise_count(np.arange(1 << bits))
    for size in range(1, bits + 1):
        subsets = np.flatnonzero(sizes == size)
        members = np.empty((size, len(subsets)), dtype=np.intp)
        rest = subsets.copy()
        for row in members:
            np.bitwise_and(rest, -rest, out=row)
            rest ^= row
        yield subsets, np.bitwise_count(members - 1).astype(np.intp), subsets ^ members


@cache
def _cached_layers(bits: int) -> list[tuple[Indices, Indices, Indices]]:
    return list(_layers(bits))


def fill_with_numpy(recurrence: Recurrence, run: Run) -> Floats:
    bits = len(recurrence.free)
    table = np.empty(1 << bits)
    table[0] = recurrence.start
    layers = _cached_layers(bits) if bits <= SMALL_BITS else _layers(bits)
    for size, (subsets, members, smaller) in enumerate(layers, start=1):
        run.check("dp", size / bits)
        table[subsets] = recurrence.step(table[smaller], size, members).min(axis=0)
    return table


def fill_compiled(recurrence: Recurrence, run: Run, block_bits: int = _BLOCK_BITS) -> Floats:
    """Blocks with equally many high bits do not depend on each other, so threads share them."""
    bits = len(recurrence.free)
    block_bits = min(block_bits, bits)
    table, batch_size = _aligned_table(bits), 1 << _BATCH_BITS
    # Getting fresh pages from the system takes about as long as loading numba, so do both at once.
    touches = (
        partial(table[begin : begin + batch_size].fill, 0) for begin in range(0, len(table), batch_size)
    )
    load_kernels(KERNELS, run, meanwhile=touches)
    from celadon.exact.dp import subsets_kernel

    table[: subsets_kernel.LANES] = np.inf
    table[0] = recurrence.start

    instance = run.instance
    rates = instance.rates[recurrence.free]
    sizes = np.arange(bits - 2)[:, None] + np.bitwise_count(np.arange(subsets_kernel.LANES))
    positions = np.maximum(sizes.ravel() + len(recurrence.fixed), 1.0)

    def fill(blocks: Indices) -> None:
        if recurrence.in_logs:
            subsets_kernel.fill_blocks_in_logs(
                table, blocks, block_bits, recurrence.growth, recurrence.work, recurrence.log_releases
            )
        else:
            times = instance.basic_times[recurrence.free] / _unit_of_time(instance)
            subsets_kernel.fill_blocks(
                table, blocks, block_bits, positions**instance.learning_index, rates, times
            )

    if bits == block_bits:
        run.check("dp")
        fill(np.zeros(1, dtype=np.intp))
        return table
    workers = run.workers or core_count()
    high_bits = np.bitwise_count(np.arange(1 << bits - block_bits))
    pool, done = ThreadPoolExecutor(workers), 0
    try:
        for count in range(bits - block_bits + 1):
            layer = np.flatnonzero(high_bits == count)
            batches = np.array_split(layer, max(workers, len(layer) >> _BATCH_BITS - block_bits))
            for batch, task in [(batch, pool.submit(fill, batch)) for batch in batches]:
                run.check("dp", done / len(high_bits))
                while wait([task], timeout=0.1).not_done:
                    run.check("dp", done / len(high_bits))
                task.result()
                done += len(batch)
    finally:
        pool.shutdown(cancel_futures=True)
    return table


def _aligned_table(bits: int) -> Floats:
    """A table that starts on a cache line, so that no vector straddles two."""
    spare = np.empty((1 << bits) + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + (1 << bits)]


def _trace_back(recurrence: Recurrence, table: Floats) -> Indices:
    members, subset, backwards = list(range(len(recurrence.free)))[::-1], len(table) - 1, []
    while members:
        bits = np.array(members)
        last = members.pop(int(recurrence.step(table[subset ^ 1 << bits], len(bits), bits).argmin()))
        backwards.append(last)
        subset ^= 1 << last
    return np.concatenate((recurrence.fixed, recurrence.free[backwards[::-1]]))
