"""The convex bound of a whole instance, and its shares and duals as the data of a certificate."""

import itertools
from collections.abc import Callable

import numpy as np

from celadon.exact.convex.assignment import WarmAssigner
from celadon.exact.convex.bound import PROOF, Cut, Relaxation, Terms, feasible_duals, frank_wolfe
from celadon.model.answer.certificate import Witness
from celadon.model.answer.times import term_shares
from celadon.model.numbers.arrays import Floats
from celadon.runtime.run import Run


def relax_whole(run: Run, terms: Terms, on_first: Callable[[Relaxation], None] | None = None) -> Relaxation:
    """The convex bound over all orders.

    Each gain is proved to the run at once, and kept as its witness if it wants one.

    `on_first` sees the first relaxation, whose shares are those of the best order.
    """
    gains = itertools.count()

    def record(relaxation: Relaxation) -> None:
        run.prove(relaxation.log_bound, PROOF)
        if run.hints is not None:
            run.witness = _witness(run, terms, relaxation.cut, relaxation.assignment.job_duals)
        if on_first is not None and next(gains) == 0:
            on_first(relaxation)

    oracle = WarmAssigner(run, terms, terms.open_cells())
    relaxation = frank_wolfe(run, terms, oracle, [terms.fitted(run.order)], on_gain=record)
    assert relaxation is not None
    return relaxation


def witness_at_hand(run: Run) -> Witness:
    """A witness that needs no assignment, for when there is no time. It is weak, but valid."""
    terms = Terms(run.instance)
    return _witness(run, terms, terms.cut(term_shares(run.instance, run.order)), np.zeros(len(run.order)))


def _witness(run: Run, terms: Terms, cut: Cut, job_duals: Floats) -> Witness:
    """A certificate assumes no lemma, so the duals must be feasible in every cell, and not only open ones."""
    job_duals = job_duals.copy()
    if run.instance.p0 is not None and len(job_duals) > 1:
        # The largest rate costs most wherever it stands, so it can take the others' largest dual at no loss.
        first = run.instance.rates.argmax()
        job_duals[first] = np.delete(job_duals, first).max()
    duals = feasible_duals(cut.costs, run.order, job_duals)
    return Witness(
        weights=cut.shares.tolist(),
        position_duals=(duals.position_duals + cut.shares * terms.log_unit).tolist(),  # with no unit of time
        job_duals=duals.job_duals.tolist(),
        log_bound=cut.least(duals) - 2 * terms.margin(run.upper, duals),
    )
