import math
from itertools import count

import numpy as np
import pytest

import celadon
from celadon import Instance, agl1, agl3, evaluate, lgr, pi_instance, solve
from celadon.heuristics.theory.lower_bounds import quick_bound

from support import THEOREM_4, assert_honest, decimal_makespans, log_uniform, random_instance


def optimum(instance):
    return solve(instance, "dp", largest_first=False).log_makespan


def in_a_solved_model(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 11))
    rates, times = log_uniform(rng, 1e-4, 1e3, n), rng.uniform(0.1, 9, n)
    a = -rng.uniform(0, 1 / (math.e * n))
    return [
        ("agl1", Instance(rates, learning_index=-rng.choice([1, rng.uniform(1, 5)]))),
        ("agl1", Instance(rates.round(), learning_rate="50%")),
        ("lgr", Instance([*rng.uniform(0, 2**-a / n, n - 1), 50], learning_index=a)),
        ("lgr", Instance(rates, learning_index=rng.uniform(0, 1))),
        ("ratio", Instance(rates.round(1), basic_times=times, learning_index=0)),
        ("shortest-first", Instance([0] * n, basic_times=times, learning_index=-rng.uniform(0, 3))),
    ][seed % 6]


@pytest.mark.parametrize("seed", range(120))
def test_each_rule_is_optimal_in_its_model(seed):
    rule, instance = in_a_solved_model(seed)
    for method in (rule, "auto"):
        result = solve(instance, method)
        assert result.status == "optimal"
        assert result.log_makespan == pytest.approx(optimum(instance), abs=1e-12)
    assert result.method != "dp"


@pytest.mark.parametrize("method", ["lgr", "agl1", "agl3", "ratio", "shortest-first", "local-search"])
def test_no_heuristic_claims_too_much(method):
    for seed in range(150):
        instance = random_instance(seed, 1 + seed % 9)
        assert_honest(solve(instance, method), optimum(instance))


def literal_agl3(instance, beta):
    rates, b, n = instance.rates.tolist(), -instance.learning_index, len(instance)
    first = rates.index(max(rates))
    job = dict(enumerate(sorted(set(range(n)) - {first}, key=rates.__getitem__), start=2))
    i1 = next(i for i in count(1) if i > n or i**b >= 2**b + 1 + 1 / beta)
    candidates = [[first, job[k], *(job[i] for i in job if i != k)] for k in range(3, i1)]
    return min(decimal_makespans(instance, candidates or [[first, *job.values()]]))


@pytest.mark.parametrize("seed", range(100))
def test_fast_agl3_equals_the_literal_one(seed):
    rng = np.random.default_rng(seed)
    instance = Instance(
        log_uniform(rng, 0.01, 100, 1 + seed % 25), learning_index=-log_uniform(rng, 1e-3, 0.999)
    )
    beta = log_uniform(rng, 0.05, 500)
    fast = decimal_makespans(instance, [agl3(instance, beta)])[0]
    assert float(fast / literal_agl3(instance, beta)) == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize("seed", range(20))
def test_outside_gl3_agl3_tries_every_job(seed):
    instance = random_instance(seed, 12, "per-job")
    first, *rest = agl1(instance).tolist()
    least = min(decimal_makespans(instance, ([first, job, *(j for j in rest if j != job)] for job in rest)))
    assert evaluate(instance, agl3(instance)).makespan == pytest.approx(float(least), rel=1e-13)


def test_theorem_4_is_never_leaned_on():
    rule, best = solve(THEOREM_4, "agl3"), solve(THEOREM_4)
    assert (rule.status, rule.order) == ("feasible", (0, 4, 1, 2, 3))
    assert rule.makespan == pytest.approx(2373200.111800128, rel=1e-14)
    assert (best.status, best.order) == ("optimal", (0, 4, 1, 3, 2))


@pytest.mark.parametrize(("size", "ratio", "digits"), [(10, 4.3593, 4), (20, 41.60, 2)])
def test_lgr_on_the_family_pi(size, ratio, digits):
    instance = pi_instance(size)
    assert round(evaluate(instance, lgr(instance)).makespan / solve(instance, "dp").makespan, digits) == ratio


@pytest.mark.parametrize("seed", range(40))
def test_lemma_7_equals_its_formula_and_is_a_bound(seed):
    instance = random_instance(seed, 1 + seed % 10, "wide")
    a, n, rates = instance.learning_index, len(instance), [None, *sorted(instance.rates, reverse=True)]
    terms = [
        k**a * math.prod(1 + rates[i] * (n - i + k + 1) ** a for i in range(k + 1, n + 1))
        for k in range(1, n + 1)
    ]
    bound = celadon.log_lemma7_bound(instance)
    assert bound == pytest.approx(math.log(instance.p0 * sum(terms)), abs=1e-12)
    assert bound <= optimum(instance) + 1e-13


def test_cheaper_bound_for_many_jobs_is_below_lemma_7():
    instance = random_instance(1, 3000, "unit")
    assert (
        0
        < quick_bound(instance)[0] - math.log(instance.p0)
        <= celadon.log_lemma7_bound(instance) - math.log(instance.p0)
    )


@pytest.mark.parametrize(("index", "scale", "method"), [(-1.5, 1, "agl1"), (-1e-7, 1e-6, "lgr")])
def test_auto_solves_a_million_jobs_in_closed_form(index, scale, method):
    result = solve(Instance(np.random.default_rng(0).uniform(0, scale, 10**6), learning_index=index))
    assert (result.method, result.status) == (method, "optimal")
