"""What `prove` cannot take, it must not read as something else."""

import pytest

from celadon import InputError, prove


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"law": "p * (1 + before(log(p)))**a"}, r"The law uses before\(x\), which prove cannot take"),
        ({"law": "p + previous(p)"}, r"uses previous\(x\)"),
        ({"law": "p + release"}, "cannot take release dates"),
        ({"law": "p + 2release_j"}, "cannot take release dates"),
        ({"agreeable": "release"}, "The key uses release"),
        ({"where": "before(p) > 0"}, "The condition uses before"),
        ({"objective": "sum(w * C**2)"}, "is a formula, which prove cannot take"),
        ({"objective": "sum(C - release)"}, "is a formula, which prove cannot take"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        prove("p", **options)


def test_parameters_keep_those_names_and_a_named_objective_may_be_typed():
    proof = prove("p", law="p + release + before", shared="release", objective="sum(C)")
    assert proof.verdict == "proved"
    assert "All jobs share release." in proof.scope
