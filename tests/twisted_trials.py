"""The exact methods against the oracle, on problems with every twist."""

from contextlib import contextmanager
from unittest import mock

import numpy as np
from false_claims import misjudgement

from celadon import check_result, solve
from celadon.model.problem.instance import problem_of

from support import poorly_started
from twists import Definition, assert_true_to, twisted_instance

EXACT_METHODS = ("dp", "depth-first", "enumerate", "auto")


@contextmanager
def started_from(order):
    """Local search would find the optimum first, and so hide an unsafe rule."""

    def start(run):
        run.offer(np.array(order))
        return [np.array(order)]

    idle = dict.fromkeys(("_search_with_restarts", "descend"), lambda *_: None)
    with (
        mock.patch.multiple("celadon.heuristics.local_search.starts", starting_orders=start, **idle),
        poorly_started(),
    ):
        yield


def poor_start(seed, size, values):
    """In turn the runner-up, which makes the bounds prune most; the worst order; and one that may fail."""
    ranked = sorted(values, key=values.get)
    worse = [order for order in ranked if values[order] > values[ranked[0]]]
    return worse[-(seed % 3)] if worse and seed % 3 < 2 else tuple(range(size))


def solved_truly(seed, size):
    """Each method's result, which must be proved and true."""
    instance = twisted_instance(seed, size)
    values, results = Definition(instance).values(), []
    problem = problem_of(instance)
    for method in EXACT_METHODS:
        if method == "depth-first" and problem.is_basic and problem.law.is_default:
            continue  # it refuses what has no twist at all
        with started_from(poor_start(seed, size, values)):
            results.append(result := solve(instance, method))
        assert result.status == ("optimal" if values else "infeasible"), (method, result)
        assert_true_to(result, min(values.values(), default=None))
    return results


def trial(seed):
    """The status of the seed's problem, of 1 to 7 jobs; or else in words what goes wrong with it."""
    try:
        results = solved_truly(seed, 1 + seed % 7)
        for result in results:
            assert (check := check_result(result.to_dict())).verdict == "verified", (result, check)
        assert (fault := misjudgement(results[0].instance)) is None, fault
    except Exception as error:  # the other seeds are still worth trying
        return f"seed {seed}: {error!r}"
    return results[0].status
