import pytest

from celadon import InputError, Instance, solve
from celadon.model.errors import suggest


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("spt", 'Did you mean "shortest-first"?'),
        ("SPT", 'Did you mean "shortest-first"?'),
        ("B&B", 'Did you mean "bounded"?'),
        ("brute-force", 'Did you mean "enumerate"?'),
        ("mip", 'Did you mean "milp"?'),
        ("wsptt", 'Did you mean "wspt"?'),
        ("longest-first", "Choose from"),
        ("sgr", "Choose from"),
    ],
)
def test_an_unknown_method_leads_to_the_one_that_is_meant(name, words):
    with pytest.raises(InputError) as raised:
        solve(Instance([1, 2], learning_index=0), name)
    assert words in str(raised.value)


def test_only_a_known_word_is_offered():
    assert suggest("mip", ["edd", "moore"]) == "Choose from: edd, moore."
