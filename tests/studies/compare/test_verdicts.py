"""Wins, ranks and "optimal" depend neither on rounding nor on the unit of time."""

from dataclasses import replace
from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from scipy.stats import wilcoxon

from celadon import CheckError, Instance, compare, solve
from celadon.studies.compare.significance import Errors, have_least_mean, instances_needed, paired_tests

LMAX = {"learning_index": 0, "objective": "Lmax"}


def relative(excess):
    count = np.shape(excess)[1]
    return Errors(np.array(excess, dtype=float), np.ones(count), np.full(count, ""))


def listed(instance):
    return instance.jobs


def backwards(instance):
    return instance.jobs[::-1]


@pytest.mark.parametrize("count", [9, 12, 30, 80])
@pytest.mark.parametrize("seed", range(3))
def test_equal_differences_share_a_rank(count, seed):
    rng = np.random.default_rng([seed, count])
    optima = rng.choice([3, 6, 7, 21], count)
    values = optima + rng.integers(0, 9, (2, count))
    exact = [
        Fraction(int(own - other), int(least)) for own, other, least in zip(*values, optima, strict=True)
    ]
    [test] = paired_tests("AB", relative(values / optima - 1))
    assert test.p_value == pytest.approx(wilcoxon([float(each) for each in exact if each]).pvalue, rel=1e-12)
    assert (test.wins, test.ties) == (sum(each < 0 for each in exact), exact.count(0))


def test_close_differences_keep_their_own_ranks():
    differences = (1e-7 + 2e-10 * np.arange(40)) * np.where(np.arange(40) < 27, 1, -1)
    [test] = paired_tests("AB", relative([1e-6 + differences, np.full(40, 1e-6)]))
    assert test.p_value == pytest.approx(wilcoxon(differences).pvalue)


@pytest.mark.parametrize(("error", "optimum", "unit"), [(1e12, 1, ""), (1e9, 0, "sumT"), (1e-3, 1e7, "Lmax")])
def test_rounding_makes_no_win(error, optimum, unit):
    own = error * np.linspace(1, 2, 12)
    errors = Errors(
        np.array([own, own + 4 * np.spacing(own + optimum)]), np.full(12, optimum), np.full(12, unit)
    )
    [test] = paired_tests("AB", errors)
    assert (test.ties, test.better, have_least_mean(errors).tolist()) == (12, None, [True, True])


def test_the_same_times_summed_in_another_order_are_ties():
    rng = np.random.default_rng(0)
    truth = [
        solve(Instance(basic_times=[*rng.uniform(1e9, 2e9, 5), 1], due_dates=[1e11] * 5 + [1], **LMAX))
        for _ in range(20)
    ]
    found = compare(truth, {"A": lambda _: [0, 1, 2, 3, 4, 5], "B": lambda _: [4, 3, 2, 1, 0, 5]})
    assert (found.excess[0] != found.excess[1]).any()
    assert found.paired_tests()[0].ties == 20


def dated(seed, unit, objective):
    """About half have an optimum of 0 or less."""
    rng = np.random.default_rng(seed)
    times, dates = (
        [float(unit * each) for each in rng.integers(*ends, 4).tolist()] for ends in ((1, 20), (5, 60))
    )
    return Instance(basic_times=times, due_dates=dates, learning_index=0, objective=objective)


@pytest.mark.parametrize("objectives", [["sumT"], ["Lmax"], ["sumU", "Lmax"]])
def test_no_verdict_depends_on_the_unit_of_time(objectives):
    def verdicts(unit):
        truth = [solve(dated(seed, unit, each)) for seed in range(24) for each in objectives]
        found = compare(truth, [listed, backwards, "shortest-first"])
        assert 0 < found.relative.sum() < len(truth)
        bold = [
            ["**" in cell for cell in line.split("|")]
            for by in ("objective", "size")
            for line in found.table("markdown", by, "paper").splitlines()
        ]
        return found.paired_tests(), bold, [row.share_optimal for row in found.summaries(found.proved)]

    assert verdicts(Fraction(1, 10**12)) == verdicts(1) == verdicts(3600)


def test_misses_of_a_zero_optimum_weigh_as_much_as_other_losses():
    sizes = np.arange(1.0, 21)
    excess = np.array([[*sizes, *0 * sizes], [*0 * sizes, *1e-6 * sizes]])
    [test] = paired_tests("AB", Errors(excess, np.repeat([1.0, 0], 20), np.repeat(["", "sumT"], 20)))
    assert (test.wins, test.losses, test.p_value) == (20, 20, 1)


@pytest.mark.parametrize("heuristics", [2, 3, 4, 6])
def test_the_fewest_instances_for_a_verdict(heuristics):
    def has_verdict(count):
        excess = np.outer(np.arange(heuristics), np.arange(1, count + 1))
        return any(test.better for test in paired_tests("ABCDEF"[:heuristics], relative(excess)))

    needed = instances_needed(heuristics)
    assert (has_verdict(needed - 1), has_verdict(needed)) == (False, True)


def with_a_long_tail(first_due):
    """The last job makes the makespan 1e18, and is never the latest."""
    return Instance([0, 0, 1e17], basic_times=[4, 6, 1], due_dates=[first_due, first_due + 3, 1e19], **LMAX)


@pytest.mark.parametrize("first_due", [1, 7, 20])
def test_a_huge_makespan_hides_no_lateness(first_due):
    truth = solve(with_a_long_tail(first_due))
    found = compare([truth], {"swapped": lambda _: [1, 0, 2], "listed": listed})
    least, swapped = 7 - first_due, 10 - first_due
    assert found.excess[:, 0] == pytest.approx([swapped / least - 1 if least > 0 else swapped - least, 0])
    assert [row.share_optimal for row in found.summaries(found.proved)] == [0, 1]


def test_a_huge_makespan_hides_no_false_optimum():
    worse = replace(solve(with_a_long_tail(1)), order=(1, 0, 2), _value=9.0, _bound=9.0)
    with pytest.raises(CheckError, match="reaches 6, which beats the recorded optimum of 9"):
        compare([worse], [listed])


@pytest.mark.parametrize("shift", [-5, 0, 1e-3, 5])
@pytest.mark.parametrize(("miss", "is_optimal"), [(1e-9, True), (1e-6, False)])
def test_optimal_means_what_the_gap_means(shift, miss, is_optimal):
    """The divisor of the gap is 10 here, whether the optimum is negative, 0, tiny or not."""
    instance = Instance(basic_times=[5, 5], due_dates=[10 - shift - miss, 10 - shift], **LMAX)
    orders = {str(order): lambda _, order=order: order for order in permutations(range(2))}
    found = compare([solve(instance)], orders)
    assert [row.share_optimal for row in found.summaries(found.proved)] == [1, is_optimal]
    assert found.paired_tests()[0].ties == is_optimal
