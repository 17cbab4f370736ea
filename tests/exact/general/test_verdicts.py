"""What a verdict on a typed problem says at the edges: pauses, lost terms and huge times."""

import pytest

from celadon import Instance, TooLargeError, check_result, solve

JOBS = {"basic_times": [1, 2, 3], "weights": [2, 1, 3], "law": "p"}
CAVEAT = "without idle time"


@pytest.mark.parametrize(
    "stated",
    [
        {"law": "p + 100 * (t < 2) * (r > 1)", "deadlines": [1, 9, 9]},
        {"law": "p / (1 + t)", "objective": "sum(duration)"},
        {"setup": "10 * (t < 2)"},
        {"law": "p + 50 / (1 + before(C))"},
        {"objective": "sum(abs(C - 4))"},
        {"subject_to": "sum(C) >= 11"},
    ],
)
def test_a_result_says_where_a_pause_might_help(stated):
    assert CAVEAT in solve(Instance(**JOBS | stated)).proof


@pytest.mark.parametrize(
    "stated",
    [
        {"law": "p * (1 + before(log(p)))**a", "learning_index": -0.3},
        {"law": "p * (1 + before(duration))**a", "learning_index": -0.3, "objective": "sum(w * C**2)"},
        {"law": "p + 0.1 * t", "setup": "0.2 * before(duration)", "subject_to": "sum(w * C) <= 99"},
        {"law": "p - 0.01 * t", "deadlines": [9, 9, 9]},
        {"setup": "5 * (w != previous(w))", "objective": "sum(1 - exp(-0.1 * C))"},
    ],
)
def test_and_only_there(stated):
    assert CAVEAT not in solve(Instance(**JOBS | stated)).proof


@pytest.mark.parametrize(
    "constraint", ["max(1 - exp(-C)) < 1", "sum(1 - exp(-C)) >= 2", "sum(1 + 0.1**C) > 2"]
)
def test_a_term_that_rounding_loses_makes_no_tie(constraint):
    with pytest.raises(TooLargeError, match="cannot judge"):
        solve(Instance(basic_times=[9000, 9001], law="p", subject_to=constraint))


def test_a_lost_term_does_no_harm_where_nothing_turns_on_it():
    instance = Instance(
        basic_times=[9000, 2],
        law="p",
        objective="sum(1 - exp(-C))",
        subject_to="sum(sqrt(p)**2) <= 9002",
    )
    assert check_result(solve(instance)).optimality_verified


def test_the_default_law_is_checked_at_any_size_under_precedences():
    result = solve(Instance([1e100, 2e100, 3e100, 4e100, 5e100], learning_index=-0.3, precedences=[[1, 5]]))
    assert check_result(result).valid


def test_tiny_times_under_a_falling_law_are_kept_from_the_bounded_search():
    instance = Instance(
        basic_times=[f"{time}e-150" for time in (47, 25, 57, 59, 57)],
        release_dates=[f"{date}e-150" for date in (153, 5, 166, 125, 143)],
        weights=[1, 6, 5, 1, 4],
        start="1e-150",
        law="p * (1 - t / 1478e-150)",
        objective="7 * sum(w * (C - release))",
        precedences=[[2, 1], [3, 4], [4, 1], [5, 1], [5, 4]],
    )
    with pytest.raises(TooLargeError, match="--method dp"):
        solve(instance, "bounded")
    assert solve(instance).value == pytest.approx(7.64e-147, rel=1e-3, abs=0)
