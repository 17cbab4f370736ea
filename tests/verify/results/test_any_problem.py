"""The checker on problems with setups, running sums, typed objectives and constraints."""

import pytest
from false_claims import misjudgement

from celadon.verify.results import figures, orders

from twists import twisted_instance

pytestmark = pytest.mark.filterwarnings("ignore::celadon.CeladonWarning")


@pytest.fixture
def by_search_alone(monkeypatch):
    """Small problems get the search of large ones, and no swap or first look hides a fault in it."""
    monkeypatch.setattr(figures, "_SWAPPED_JOBS", 0)
    monkeypatch.setattr(orders, "ENUMERATED_JOBS", 0)
    monkeypatch.setattr(orders, "_BEAM", 0)


@pytest.mark.parametrize("batch", range(3))
def test_the_truth_is_verified_and_the_runner_up_is_wrong(batch):
    for seed in range(50 * batch, 50 * batch + 50):
        assert misjudgement(twisted_instance(seed, 1 + seed % 6)) is None, seed


@pytest.mark.parametrize("batch", range(4))
def test_bounds_and_dominance_lose_no_optimum(batch, by_search_alone):
    for seed in range(25 * batch, 25 * batch + 25):
        assert misjudgement(twisted_instance(seed, 3 + seed % 4)) is None, seed
