"""A good order of very many jobs with a common basic time, where single moves reach too few positions.

Each position may hold a blend of rates, and Frank-Wolfe steps improve the blend. A step costs one sort: the
smallest rates go where a rate costs most. The jobs are then dealt out by the rank of each position's blend.
"""

from collections.abc import Iterator

import numpy as np

from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.problem.factors import learning_effects
from celadon.runtime.run import Run

_MILESTONES = (200, 800)  # steps
_STEPS_PER_OFFER = 50


def balanced_orders(run: Run) -> Iterator[Indices]:
    """Yield a quick order and then a better one, from the run's best. Each is offered to the run."""
    instance = run.instance
    effects, ascending = learning_effects(instance), np.argsort(instance.rates, kind="stable")
    rates, blend, vertex = instance.rates[ascending], instance.rates[run.order], np.empty(len(instance))
    for step in range(1, _MILESTONES[-1] + 1):
        run.check("local search", step / _MILESTONES[-1])
        vertex[np.argsort(-_marginal_costs(blend, effects), kind="stable")] = rates
        blend += (vertex - blend) * (2 / (step + 3))
        if step % _STEPS_PER_OFFER == 0:
            order = np.empty_like(ascending)
            order[np.argsort(blend, kind="stable")] = ascending
            run.offer(order)
            if step in _MILESTONES:
                yield order


def _marginal_costs(rates: Floats, effects: Floats) -> Floats:
    """By position: the derivative of the makespan in its rate, up to a common factor."""
    with np.errstate(all="ignore"):  # an overflow spoils only this guess
        factors = 1 + rates * effects
        factors[0] = 1.0
        terms = effects / np.cumprod(factors)
        costs: Floats = (np.cumsum(terms) - terms) * effects / factors
    return costs
