"""Finding the shares and duals for a certificate."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from celadon.exact.convex.assignment import WarmAssigner
from celadon.exact.convex.bound import (
    MAX_MATRIX_JOBS,
    Assignment,
    Cut,
    Relaxation,
    Terms,
    feasible_duals,
    frank_wolfe,
)
from celadon.heuristics.improvement import descend, starting_orders
from celadon.model.certificate import Witness
from celadon.model.errors import TooLargeError
from celadon.model.schedule import term_shares
from celadon.runtime.run import Run, Stop


def witness_for(main_run: Run) -> Witness:
    """The best that half of the time limit allows. The run's own schedule is left as it is."""
    instance = main_run.instance
    if len(instance) > MAX_MATRIX_JOBS:
        raise TooLargeError(
            f"Checking a certificate is quadratic, and {len(instance):,} jobs are past the limit of "
            f"{MAX_MATRIX_JOBS:,}. Leave --certificate out."
        )
    run, terms = replace(main_run, time_limit=main_run.time_limit / 2), Terms(instance)
    best: list[Relaxation] = []

    def keep(relaxation: Relaxation) -> None:
        best[:] = [relaxation]

    with suppress(Stop):
        descend(run, starting_orders(run)[0])
        every_cell = np.ones((len(instance),) * 2, dtype=np.bool_)
        frank_wolfe(run, terms, WarmAssigner(run, terms, every_cell), [run.order], on_gain=keep)
    if best:
        return _witness(run, terms, best[0].cut, best[0].assignment)
    cut = terms.cut(term_shares(instance, run.order))  # no time for an assignment: weak, but valid
    return _witness(run, terms, cut, feasible_duals(cut.costs, run.order, np.zeros(len(instance))))


def _witness(run: Run, terms: Terms, cut: Cut, duals: Assignment) -> Witness:
    position_duals = duals.position_duals + cut.shares * terms.log_unit  # the format has no unit of time
    log_bound = cut.least(duals) - 2 * terms.margin(run.log_makespan, duals)
    return Witness(cut.shares.tolist(), position_duals.tolist(), duals.job_duals.tolist(), log_bound)
