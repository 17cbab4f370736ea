"""The cut model: least theta over permutations, where theta is above each cut of the convex bound.

Theta never exceeds the log makespan, so the model's optimum is a lower bound. A cut is added at each
order that the solver returns, which makes theta exact there, until the bound meets the best schedule.
"""

import math
from collections.abc import Callable

from celadon.exact.backends.cut_pool import CutModel, CutPool
from celadon.exact.backends.rounds import Outcome, infeasible
from celadon.exact.backends.watch import Watch
from celadon.exact.convex.bound import CLOSED_GAP
from celadon.heuristics.local_search.starts import search_locally
from celadon.heuristics.theory.lower_bounds import quick_bound
from celadon.runtime.run import Run, Stop

_ENOUGH = 3 * CLOSED_GAP  # what a solver's own gap and the allowance for its tolerances leave


def solve_with_cuts(run: Run, solver_name: str, solve: Callable[[Watch, CutModel], Outcome]) -> None:
    """Solve the cut model round by round, until its bound meets the best schedule or a limit is reached."""
    run.prove(*quick_bound(run.instance))
    search_locally(run)
    pool = CutPool(run)
    proof = f"{solver_name} on the permutation model with convex cuts"
    outcome = Outcome()
    while True:
        pool.add_easy_cuts(outcome.orders[-5:])
        model = pool.model()
        with Watch(run, solver_name) as watch:
            outcome = solve(watch, model)
            if outcome.bound == math.inf and model.start is not None:
                raise infeasible(solver_name)
            outcome.offer_orders(run)
            outcome.prove_bound(run, model.origin - CLOSED_GAP / 2, proof)
        if run.gap <= _ENOUGH or (outcome.is_final and not outcome.orders):
            return
        run.check(solver_name)
        if not outcome.is_final:
            raise Stop("time_limit")
        if not [order for order in outcome.orders[-3:] if pool.add(order)]:
            # Only the solver's tolerances keep theta low at this order. Its makespan is known: rule it out.
            pool.excluded.append(outcome.orders[-1])
