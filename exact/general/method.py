"""`dp`, `depth-first` and `enumerate` for any problem. They are one walk, with less and less pruning."""

import math
from dataclasses import replace

from celadon.exact.general.layers import Walk
from celadon.exact.general.layers_kernel import HOPE, NEVER, SURE
from celadon.exact.general.outlook import NO_OUTLOOK, outlook_of
from celadon.exact.general.space import space_of
from celadon.heuristics.local_search.starts import search_locally
from celadon.heuristics.theory.lower_bounds import quick_bound, score_from_below
from celadon.model.answer.scores import beyond_doubles
from celadon.runtime.run import Run

# A schedule that is better by no more than this share is not looked for.
_TIE = 5e-11
_BEAM_JOBS, _BEAM_WIDTH = 8, 2000


def solve_by_layers(run: Run) -> None:
    """Prove the optimum, or that no order is feasible, with dominance wherever that is shown."""
    if run.traits.survey is None:
        solve_depth_first(run)
        return
    walk = _prepared_walk(run, HOPE, "dp")
    proof = "dynamic programming over the sets of jobs, with dominance only where it is shown"
    _prove(walk, proof)
    if not run.proved:  # an order on a knife edge has stood in for others, and then failed
        _prove(replace(walk, merging=SURE), proof)


def solve_depth_first(run: Run) -> None:
    """Prove the same by bounds alone. No partial schedule stands for another."""
    walk = _prepared_walk(run, NEVER, "depth-first search")
    has_bounds = walk.outlook is not NO_OUTLOOK
    _prove(walk, "a depth-first search of all orders, without dominance" if has_bounds else _all_orders(run))


def solve_by_every_order(run: Run) -> None:
    """Prove the same, and use nothing that is shown of the formulas."""
    _start(run)
    space = space_of(run.traits, orders_twins=True, is_surveyed=False)
    _prove(Walk(run, space, NO_OUTLOOK, NEVER, _Cutoff(run), "enumerate"), _all_orders(run))


def _all_orders(run: Run) -> str:
    return f"enumeration of all {math.factorial(len(run.instance)):,} orders"


def _start(run: Run) -> None:
    if not run.traits.fits_doubles:
        raise beyond_doubles(run.instance)
    run.prove(*quick_bound(run.instance))
    search_locally(run)


def _prepared_walk(run: Run, merging: int, activity: str) -> Walk:
    """A narrow walk goes first, since the better the best order, the more the bounds prune."""
    space = space_of(run.traits, orders_twins=True)
    _start(run)
    walk = Walk(run, space, outlook_of(run, space), merging, _Cutoff(run), activity)
    if len(run.instance) >= _BEAM_JOBS and walk.outlook is not NO_OUTLOOK:
        for _, order in replace(walk, merging=HOPE, width=_BEAM_WIDTH).orders():
            run.offer(order)
    return walk


class _Cutoff:
    """The plain value from which on an order is of no interest.

    A better order may have a smaller scale, and so a higher cutoff. But what is dropped stays dropped.
    """

    def __init__(self, run: Run) -> None:
        self.run, self.value = run, math.inf

    def __call__(self) -> float:
        run = self.run
        if run.upper < math.inf and run.objective.is_makespan:
            self.value = math.exp(run.upper) * (1 - _TIE)
        elif run.upper < math.inf:
            self.value = min(self.value, run.upper - _TIE * run.scale)
        return self.value


def _prove(walk: Walk, proof: str) -> None:
    """Walk to the end. An order's own score settles it, unless it may have stood in for others."""
    run, unsettled = walk.run, math.inf

    def prove(least_open: float) -> None:
        least = min(least_open, unsettled, walk.cutoff())
        run.prove(min(score_from_below(run.objective, least), run.upper), proof)

    for bound, order in replace(walk, on_progress=prove).orders():
        run.offer(order)
        if walk.merging == HOPE:
            unsettled = min(unsettled, bound)
    prove(math.inf)
