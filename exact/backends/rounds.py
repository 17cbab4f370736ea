"""What the back ends share: a solver's answer, and what it proves."""

import math
from dataclasses import dataclass, field

from celadon.model.answer.result import OPTIMAL_GAP
from celadon.model.errors import InputError, SolverError, quote, suggest
from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.problem.instance import Instance
from celadon.model.problem.traits import PLAIN, traits_of
from celadon.runtime.run import Run

FORMULATIONS = ("cuts", "direct")


@dataclass(frozen=True)
class SolverAnswer:
    """One call of a solver, in the model's terms: the values of x in each solution, best last, and a bound.

    The bound is infinite if the model has no solution. `is_final` means that the solver ran to its end.
    """

    solutions: list[Floats] = field(default_factory=list)
    bound: float = -math.inf
    is_final: bool = False


NO_SOLUTION_EXISTS = SolverAnswer(bound=math.inf, is_final=True)


@dataclass(frozen=True)
class Outcome:
    """A `SolverAnswer` as orders, and a bound on the score that allows for the solver's errors."""

    orders: list[Indices] = field(default_factory=list)
    bound: float = -math.inf
    is_final: bool = False

    def offer_orders(self, run: Run) -> None:
        """Offer each order to the run."""
        for order in self.orders:
            run.offer(order)

    def prove_bound(self, run: Run, cap: float, proof: str) -> None:
        """Give the run the bound, but at most `cap`, which orders left out of the model do not beat."""
        # A stopped solver may state a placeholder for its bound, so only a whole search proves an optimum.
        if self.is_final or self.bound < run.upper - OPTIMAL_GAP * run.scale:
            run.prove(min(self.bound, cap), proof)


def checked_formulation(name: str | None, instance: Instance) -> str:
    """Return the formulation to use: by default the cut model, where it applies."""
    can_cut = traits_of(instance).is_plain_makespan
    if name is None:
        return "cuts" if can_cut else "direct"
    if name not in FORMULATIONS:
        raise InputError(f"The formulation {quote(name)} is unknown. {suggest(name, FORMULATIONS)}")
    if name == "cuts" and not can_cut:
        raise InputError(f"The cut model takes only {PLAIN}. Use --formulation direct.")
    return name


def infeasible(solver_name: str) -> SolverError:
    """The error for a solver that finds no solution where one is known."""
    return SolverError(
        f"{solver_name} calls the model infeasible, yet a solution is known. Try another solver."
    )
