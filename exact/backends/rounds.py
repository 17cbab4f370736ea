"""What the back ends share: a solver's answer, and running a solver that can be stopped."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

from celadon.model.errors import InputError, SolverError, quote, suggest
from celadon.model.fields import Indices
from celadon.model.run import Run, Stop

FORMULATIONS = ("cuts", "direct")

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Outcome:
    """One call of a solver: the orders that it met, best last, and a log bound that allows for its errors.

    The bound is infinite if the model has no solution. `is_final` means that the solver ran to its end.
    """

    orders: list[Indices] = field(default_factory=list)
    log_bound: float = -math.inf
    is_final: bool = False


def checked_formulation(name: object) -> None:
    if name not in FORMULATIONS:
        raise InputError(f"The formulation {quote(name)} is unknown. {suggest(name, FORMULATIONS)}")


def infeasible(solver_name: str) -> SolverError:
    return SolverError(
        f"{solver_name} calls the model infeasible, yet a solution is known. Try another solver."
    )


def watched(run: Run, activity: str, solve: Callable[[], Answer], cancel: Callable[[], object]) -> Answer:
    """Run a solver on another thread, so that this one sees the limits and Ctrl-C.

    At a limit the solver is cancelled and its answer is returned. After Ctrl-C the interrupt goes on.
    """
    with ThreadPoolExecutor(1) as pool:
        task = pool.submit(solve)
        try:
            with suppress(Stop):
                while wait([task], timeout=0.05).not_done:
                    run.check(activity)
        finally:
            while not task.done():  # again and again, in case the solver had not yet begun
                cancel()
                wait([task], timeout=0.02)
        return task.result()
