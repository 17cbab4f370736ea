"""The subset DP for any objective. A set keeps each (finish, cost) that no other of its orders beats."""

import numpy as np

from celadon.exact.dp import labels_kernel
from celadon.exact.dp.labels_kernel import JOB_BITS, Labels, Pruning, Table
from celadon.exact.dp.subsets import require_room
from celadon.heuristics.local_search.starts import search_locally
from celadon.heuristics.theory.lower_bounds import quick_bound
from celadon.model.numbers.arrays import Indices
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run, Stop, spare_memory
from celadon.timing.costing import Costing

_TIE = 2e-13  # a schedule that is better by no more than this share is not looked for
_BYTES_PER_LABEL = 24
_FIRST_LABELS = 2**12
_SMALL_LABELS = 2**20  # not worth asking the system about


def solve_by_labels(run: Run, remedy: str) -> None:
    """Prove the optimum. `remedy` is what to tell the user if the table does not fit."""
    size = len(run.instance)
    require_room(run, size, remedy)
    costing = Costing(run.instance)
    run.prove(*quick_bound(run.instance))
    search_locally(run)
    cutoff = costing.cutoff(run, _TIE)
    table = _filled(run, costing, cutoff)
    least = cutoff
    if table.first[-1] > table.first[-2]:
        cheapest = table.first[-1] - 1
        least = min(least, table.labels.cost[cheapest])
        run.offer(_trace_back(table.labels, cheapest))
    proof = f"dynamic programming over the finishes and costs of all {2**size:,} subsets"
    run.prove(min(costing.bound(least), run.upper), proof)
    if not run.proved:
        from celadon.exact.dp.exactly import solve_exactly

        del table
        solve_exactly(run)


def _filled(run: Run, costing: Costing, cutoff: float) -> Table:
    load_kernels(labels_kernel.__name__, run)
    packed, sets = costing.packed, 1 << costing.size
    pruning = Pruning(
        cutoff=cutoff,
        time_tolerance=costing.time_tolerance,
        delays_pass_on=costing.delays_pass_on,
        is_concave=costing.is_concave,
    )
    labels = Labels(np.empty(_FIRST_LABELS), np.empty(_FIRST_LABELS), np.empty(_FIRST_LABELS, dtype=np.intp))
    table = Table(labels, first=np.empty(sets + 1, dtype=np.intp))
    labels.finish[0], labels.cost[0], table.first[:2] = packed.start, packed.no_cost, (0, 1)
    subset = 1
    while subset < sets:
        run.check("dp", subset / sets)
        subset, needed = labels_kernel.fill(packed, table, subset, pruning)
        if needed > len(labels.cost):
            _enlarge(run, table, needed)
    return table


def _enlarge(run: Run, table: Table, needed: int) -> None:
    """In place, and by at most half: the system then moves pages, and copies nothing."""
    held = len(table.labels.cost)
    wanted = max(needed, held + held // 2)
    if wanted > _SMALL_LABELS or run.memory_limit:
        spare = spare_memory(run, held=table.first.nbytes + held * _BYTES_PER_LABEL)
        wanted = min(wanted, held + int(spare / _BYTES_PER_LABEL))
    if wanted < needed:
        raise Stop("memory_limit")
    for column in table.labels:
        column.resize(wanted, refcheck=False)


def _trace_back(labels: Labels, label: int) -> Indices:
    backwards = []
    while label:
        label, job = divmod(int(labels.origin[label]), 1 << JOB_BITS)
        backwards.append(job)
    return np.array(backwards[::-1], dtype=np.intp)
