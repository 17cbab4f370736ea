import pytest

from celadon import Instance, schedule_claim, verify_claim


@pytest.mark.parametrize(("times", "verdict"), [([2, 3], "held"), ([8000, 9000], "undecided")])
def test_values_that_cannot_be_separated_refute_nothing(times, verdict):
    """The law rises strictly with p, so the shorter job is first in every optimal schedule."""
    instance = Instance([0, 0], basic_times=times, law="1 - exp(-p)", objective="sumC")
    claim = schedule_claim(lambda _, order: order[0] == 0, scope="every")
    assert verify_claim(claim, instance=instance).verdict == verdict
