"""Finding a certificate's hints for a method whose own search yields none."""

from contextlib import suppress
from dataclasses import replace

from celadon.exact.bounded.search import solve_by_bounded_search
from celadon.exact.convex.witness import witness_at_hand
from celadon.exact.methods import Method
from celadon.exact.planning import bounded_suits
from celadon.heuristics.theory.closed_forms import closed_form
from celadon.model.errors import TooLargeError
from celadon.model.limits import MAX_MATRIX_JOBS
from celadon.model.problem.traits import traits_of
from celadon.runtime.run import Run, Stop

_MOST_SECONDS = 60.0
_SECONDS_FOR_A_HEURISTIC = 0.02  # a budget for one node with few states
_JOBS_WITHOUT_HINTS = 10  # the checker's own DP is quicker than loading its tables


def prepare_hints(run: Run, method: Method) -> None:
    """Record a certificate's hints. It runs first, so that a method cannot use up all the time."""
    instance = run.instance
    has_theorem = closed_form(run.traits) is not None
    if len(instance) > MAX_MATRIX_JOBS and not has_theorem:
        raise TooLargeError(
            f"Checking a certificate is quadratic, and {len(instance):,} jobs are past the limit of "
            f"{MAX_MATRIX_JOBS:,}. Leave --certificate out."
        )
    needs_none = (has_theorem or len(instance) <= _JOBS_WITHOUT_HINTS) and not traits_of(
        instance
    ).is_plain_makespan
    if method.records_hints or needs_none or len(instance) > MAX_MATRIX_JOBS or not bounded_suits(run):
        return
    own_run = replace(run, time_limit=min(run.time_limit / 2, _MOST_SECONDS))
    with suppress(Stop):
        if method.is_exact:
            solve_by_bounded_search(own_run)
        else:
            solve_by_bounded_search(own_run, seconds=_SECONDS_FOR_A_HEURISTIC)
    run.witness = own_run.witness
    if not method.is_exact:  # an exact method's bound is its own, as a second opinion
        run.prove(own_run.lower, own_run.proof)


def complete_witness(run: Run) -> None:
    """Add the convex bound to the plain makespan's certificate, which version 1 held too."""
    if run.traits.is_plain_makespan and len(run.instance) <= MAX_MATRIX_JOBS:
        run.witness = run.witness or witness_at_hand(run)
        run.prove(run.witness.log_bound, "the convex bound")
