import itertools

import numpy as np
import pytest

from celadon import Instance
from celadon.model.numbers.balls import precision, to_float
from celadon.model.problem.exact import Exact
from celadon.model.problem.survey import LESS, MORE
from celadon.model.problem.traits import traits_of

from twists import Definition, twisted_instance

pytestmark = pytest.mark.filterwarnings("ignore::celadon.CeladonWarning")

JOBS = {"basic_times": [12, 7, 20, 31, 4], "weights": [4, 2, 3, 1, 5], "due_dates": [20, 30, 25, 40, 33]}


@pytest.mark.parametrize(
    ("formulas", "directions", "by_set"),
    [
        ({"law": "p * (1 + before(log(p)))**-0.3"}, "<>", [False, True]),
        ({"law": "p", "objective": "sum(w * abs(C - d))"}, "x<", [True, False]),
        ({"law": "p / r", "objective": "sum(r * duration)"}, "-<", [False, False]),
        ({"law": "p / r", "setup": "0.1 * before(duration)"}, "<<", [False, False]),
        ({"law": "p", "setup": "5 * (w != previous(w))"}, "<x", [False, False]),
        ({"law": "p / r", "subject_to": ["sum(w * t) >= 300"]}, "x>", [False, False]),
        (
            {"law": "p * (1 - t / 500)", "release_dates": [9, 14, 0, 30, 22], "deadlines": [99] * 5},
            "<",
            [False],
        ),
    ],
)
def test_directions_after_two_jobs(formulas, directions, by_set):
    survey = traits_of(Instance(**JOBS, **formulas)).survey
    assert "".join("-<>x"[each] for each in survey.directions[2]) == directions
    assert survey.is_by_set.tolist() == by_set


@pytest.mark.parametrize(
    "formulas", [{"law": "p - t / 9", "setup": 1}, {"law": "p", "objective": "sum(log(t))"}]
)
def test_nothing_is_shown_where_a_formula_may_fail(formulas):
    assert traits_of(Instance(**JOBS, **formulas)).survey is None


def prefixes_of(instance):
    """By partial order: what it carries, and whether it has met its guards."""
    with precision(256):
        exact = Exact(instance)
        found = {(): (exact.carried_at_first(), True)}
        for length in range(1, len(instance) + 1):
            for order in itertools.permutations(range(len(instance)), length):
                carried, is_fine = found[order[:-1]]
                step = exact.advance(carried, order[-1], length - 1)
                found[order] = step.carried, is_fine and all(each == 1 for each in step.verdicts)
    return {order: (np.array([*map(to_float, row.values())]), fine) for order, (row, fine) in found.items()}


def test_ranges_hold_every_order_and_dominance_holds_for_every_completion():
    dominated = 0
    for seed in range(120):
        instance = twisted_instance(seed, 5)
        if (survey := traits_of(instance).survey) is None:
            continue
        prefixes, values = prefixes_of(instance), Definition(instance).values()
        for order, (row, _) in prefixes.items():
            assert (survey.ranges.low[len(order)] <= row).all(), instance
            assert (row <= survey.ranges.high[len(order)]).all(), instance
        for order, value in values.items():
            worse, ways = prefixes[order[:3]][0], survey.directions[3]
            for rival in itertools.permutations(order[:3]):
                row, is_fine = prefixes[rival]
                assert np.allclose(row[survey.is_by_set], worse[survey.is_by_set], rtol=1e-14), instance
                is_no_worse = ((ways & LESS == 0) | (row <= worse)) & ((ways & MORE == 0) | (row >= worse))
                if is_fine and is_no_worse.all() and rival != order[:3] and not instance.precedences:
                    dominated += 1
                    assert float(values[rival + order[3:]]) <= float(value) + 1e-12 * abs(float(value)), (
                        instance
                    )
    assert dominated > 3000
