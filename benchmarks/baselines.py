"""Other ways to run the same DP."""

import operator

import didppy
import numba
import numpy as np

from celadon import Instance
from celadon.model.numbers.arrays import Floats
from celadon.model.problem.factors import learning_effects
from celadon.model.problem.instance import problem_of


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


def by_didppy_with_labels(instance: Instance, time_limit: float) -> float | None:
    """For any objective: time is a resource variable, and the dual bound lets each other job come next."""
    size, objective, model = len(instance), problem_of(instance).objective, didppy.Model(float_cost=True)
    times, rates = instance.basic_times.tolist(), instance.rates.tolist()
    weights, due_dates, releases = (
        getattr(problem_of(instance), key).values.tolist()
        for key in ("weights", "due_dates", "release_dates")
    )
    all_effects = learning_effects(instance).tolist()
    effects, least_effect = model.add_float_table([*all_effects, 0.0]), min(all_effects)
    waiting = model.add_set_var(object_type=model.add_object_type(number=size), target=list(range(size)))
    place = model.add_element_var(object_type=model.add_object_type(number=size + 1), target=0)
    now = model.add_float_resource_var(target=float(instance.start), less_is_better=True)
    is_maximum = objective.is_maximum
    shift = max(due_dates) * is_maximum  # so that no cost is negative

    def finish_and_cost(job: int, effect: object) -> tuple[didppy.FloatExpr, didppy.FloatExpr]:
        start = didppy.max(now, releases[job])
        finish = start + (times[job] + rates[job] * start) * effect
        late = finish - due_dates[job]
        if objective.counts_jobs:
            return finish, (late > 0).if_then_else(weights[job], 0.0)
        return finish, late + shift if is_maximum else weights[job] * didppy.max(late, 0.0)

    combine, bound = didppy.max if is_maximum else operator.add, didppy.FloatExpr(0.0)
    for job in range(size):
        finish, cost = finish_and_cost(job, effects[place])
        changes = [(waiting, waiting.remove(job)), (place, place + 1), (now, finish)]
        total = combine(cost, didppy.FloatExpr.state_cost())
        model.add_transition(didppy.Transition(str(job), total, [waiting.contains(job)], changes))
        bound = combine(bound, waiting.contains(job).if_then_else(finish_and_cost(job, least_effect)[1], 0.0))
    model.add_base_case([waiting.is_empty()])
    model.add_dual_bound(bound)
    way = didppy.FOperator.Max if is_maximum else didppy.FOperator.Plus
    solution = didppy.CAASDy(model, f_operator=way, time_limit=time_limit, quiet=True).search()
    return solution.cost - shift if solution.is_optimal else None
