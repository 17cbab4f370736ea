"""`classify` against a literal reading of each definition, in 80-digit decimals."""

import math
from decimal import Decimal, localcontext
from itertools import permutations

import numpy as np
import pytest

from celadon import Instance, classify, lgr_guarantee

from support import THEOREM_4, log_uniform


def literal_gl3(rates, a, beta):
    """`rates` is in the paper's numbering, from 1."""
    n, power = len(rates) - 1, POWERS[a]
    return (
        beta > 0
        and -1 < a < -4 / (4 + beta)
        and (n < 3 or rates[3] >= power[3] * beta)
        and all(rates[i + 1] - rates[i] >= (power[i + 1] - power[i]) * beta for i in range(3, n))
        and all(rates[2] >= rates[i] for i in range(2, n + 1) if power[i] >= power[2] + 1 + 1 / beta)
    )


POWERS = {}


def literal(instance):
    with localcontext(prec=80):
        a, n = Decimal(repr(instance.learning_index)), len(instance)
        POWERS[a] = [Decimal(i) ** -a if i else 0 for i in range(n + 3)]
        first, *rest = sorted((Decimal(repr(rate)) for rate in instance.rates.tolist()), reverse=True)
        limit = 2**-a / n
        # Every condition on beta but the last gets easier as beta falls, so try just above its floor.
        beta = (-4 / a - 4) * (1 + Decimal("1e-50"))
        return {
            "GL1": a <= -1,
            "GL2": all(rate <= limit for rate in rest) and -1 / (Decimal(1).exp() * n) <= a < 0,
            "GL3": any(literal_gl3([None, first, *order], a, beta) for order in permutations(rest)),
            "GL4": -1 < a < 0 and all(abs(x - y) <= limit for x in rest for y in rest),
        }


def near_a_boundary(seed):
    """An instance that meets most inequalities of one case narrowly, and may miss one narrowly."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 7))

    def nudge(inward=0.5):
        return 1 + log_uniform(rng, 1e-14, 1e-2) * (1 if rng.random() < inward else -1)

    if seed % 5 == 0:
        return Instance(rng.uniform(0, 1, n), learning_index=-nudge())
    if seed % 5 == 1:
        a = -1 / (math.e * n) / nudge(0.7)
        return Instance([9, 2**-a / n / nudge(0.7), *rng.uniform(0, 1 / n, n)][:n], learning_index=a)
    a = -rng.uniform(0.02, 0.99)
    if seed % 5 == 2:
        return Instance([9, 1, 1 + 2**-a / n / nudge(), *rng.uniform(1, 1 + 1 / n, n)][:n], learning_index=a)
    if seed % 5 == 3:  # where position 6 just reaches 2^-a + 1 + 1/beta
        n, a = 6, -0.5849983705396766 * nudge() + rng.choice([0, 0.1, -0.1, -0.3])
    beta = -4 / a - 4
    later = np.cumsum([(i**-a - (i > 3) * (i - 1) ** -a) * beta * nudge(0.9) for i in range(3, n + 1)])
    second = rng.choice([1e-3, *(rate * nudge() for rate in later)])
    return Instance(rng.permutation([1e4, second, *later][:n]), learning_index=a)


def test_agrees_with_the_literal_definitions():
    seen = set()
    for seed in range(600):
        instance = near_a_boundary(seed)
        found = {name: case.holds for name, case in classify(instance).items()}
        assert found == literal(instance), instance
        seen |= set(found.items())
    assert len(seen) == 8


def test_reported_beta_and_job_meet_gl3():
    checked = 0
    for seed in range(3, 400, 5):
        instance = near_a_boundary(seed)
        case = classify(instance)["GL3"]
        if case.holds and case.beta.upper > case.beta.lower * (1 + 1e-12):
            literal(instance)
            rates = [Decimal(repr(rate)) for rate in instance.rates.tolist()]
            second = rates.pop(instance.jobs.index(case.job_2))
            numbered = [None, max(rates), second, *sorted(rates)[:-1]]
            a = Decimal(repr(instance.learning_index))
            assert literal_gl3(numbered, a, Decimal((case.beta.lower + case.beta.upper) / 2))
            assert not literal_gl3(numbered, a, Decimal(case.beta.upper * (1 + 1e-9)))
            checked += 1
    assert checked > 10


@pytest.mark.parametrize(
    ("rates", "learning", "name", "holds"),
    [
        ([1, 2], "50%", "GL1", True),
        ([1, 2], "0.500000000000000000000001", "GL1", False),
        ([1, 2], "50%", "GL4", False),
        ([9, 0.1, 0.35, 0.2, 0.3], 0.8, "GL4", True),  # the limit is 1 / (0.8 * 5) = 0.25
        ([9, 0.1, "0.35000000000000000001", 0.2, 0.3], 0.8, "GL4", False),
        ([9, 0.256, 0.1, 0.2], 0.9765625, "GL2", True),
        ([9, 0.25600000000001, 0.1, 0.2], 0.9765625, "GL2", False),
        ([1, 0], 0.4, "GL1", False),
    ],
)
def test_exact_boundaries(rates, learning, name, holds):
    assert classify(Instance(rates, learning_rate=learning))[name].holds is holds


def test_per_job_basic_times_are_in_no_case():
    assert not any(
        case.holds for case in classify(Instance([1, 2], basic_times=[1, 2], learning_index=-2)).values()
    )


def test_theorem_4_instance_is_in_gl3_with_a_warning():
    case = classify(THEOREM_4)["GL3"]
    assert case.holds
    assert case.beta.lower < 130 < case.beta.upper
    assert "false as printed" in case.consequence


def test_guarantee_of_theorem_5():
    assert lgr_guarantee(Instance([3, 1, 1.1], learning_index=-0.5)) == pytest.approx(math.exp(2**-0.5))
    assert lgr_guarantee(THEOREM_4) is None
