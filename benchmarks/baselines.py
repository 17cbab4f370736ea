"""Other ways to run the same DP."""

import didppy
import numba
import numpy as np

from celadon import Instance
from celadon.model.fields import Floats


@numba.njit(cache=True)
def _scalar_loop(growth: Floats, effects: Floats) -> float:
    bits = len(effects)
    table = np.empty(1 << bits)
    table[0] = 1.0
    for subset in range(1, 1 << bits):
        size = 0
        for job in range(bits):
            size += subset >> job & 1
        best = np.inf
        for job in range(bits):
            if subset >> job & 1:
                best = min(best, table[subset ^ 1 << job] * growth[size - 1, job])
        table[subset] = best + effects[size - 1]
    return float(table[-1])


def scalar_loop(instance: Instance) -> float:
    """The textbook loop, compiled. It has the same table as `dp`, halved by Lemma 1."""
    effects = np.arange(2.0, len(instance) + 1) ** instance.learning_index
    return float(_scalar_loop(1 + np.outer(effects, np.sort(instance.rates)[:-1]), effects))


def by_didppy(instance: Instance, time_limit: float) -> float | None:
    """The optimum from didppy's A* search, or None if it is not proved in time. Lemma 1 is used here too."""
    rates, model = np.sort(instance.rates)[:-1].tolist(), didppy.Model(float_cost=True)
    effects = model.add_float_table([(r + 2.0) ** instance.learning_index for r in range(len(rates) + 1)])
    jobs = model.add_object_type(number=len(rates))
    waiting = model.add_set_var(object_type=jobs, target=list(range(len(rates))))
    places = model.add_object_type(number=len(rates) + 1)
    place = model.add_element_var(object_type=places, target=0)
    now = model.add_float_resource_var(target=1.0, less_is_better=True)
    for job, rate in enumerate(rates):
        duration = (1 + rate * now) * effects[place]
        changes = [(waiting, waiting.remove(job)), (place, place + 1), (now, now + duration)]
        cost = duration + didppy.FloatExpr.state_cost()
        model.add_transition(didppy.Transition(str(job), cost, [waiting.contains(job)], changes))
    model.add_base_case([waiting.is_empty()])
    model.add_dual_bound(0.0)
    solution = didppy.CAASDy(model, time_limit=time_limit, quiet=True).search()
    return 1 + solution.cost if solution.is_optimal else None
