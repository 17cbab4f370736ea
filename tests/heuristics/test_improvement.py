import numpy as np
import pytest

from celadon import agl1, agl3, evaluate, lgr, local_search, solve

from support import random_instance


def neighbours(order):
    for i in range(len(order)):
        for j in range(len(order)):
            moved, swapped = list(order), list(order)
            moved.insert(j, moved.pop(i))
            swapped[i], swapped[j] = swapped[j], swapped[i]
            yield from (moved, swapped)


@pytest.mark.parametrize("seed", range(30))
def test_no_swap_or_insertion_improves_the_answer(seed):
    instance = random_instance(seed, 1 + seed % 12)
    order = local_search(instance)
    found = evaluate(instance, order).log_makespan
    others = [*neighbours(order), lgr(instance), agl1(instance), agl3(instance)]
    assert found <= min(evaluate(instance, other).log_makespan for other in others) + 1e-11


def test_same_answer_on_every_run():
    instance = random_instance(3, 150, "wide")
    assert np.array_equal(local_search(instance), local_search(instance))


def test_time_limit_returns_a_schedule():
    result = solve(random_instance(0, 5000, "per-job"), "local-search", time_limit=0.01)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert sorted(result.order) == list(range(5000))
