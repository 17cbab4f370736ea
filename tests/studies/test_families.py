import numpy as np
import pytest

from celadon import InputError, classify, generate, read_instances


@pytest.mark.parametrize(
    ("family", "low", "high"), [("unit", 0, 1), ("small", 0, 0.1), ("scaled", 0, 0.005), ("wide", 0.001, 10)]
)
def test_ranges(family, low, high):
    [instance] = generate(family, 2000, learning_rate=0.8, seed=4)
    assert (instance.family, instance.seed) == (family, 4)
    assert low < instance.rates.min() < low + 0.01 * high
    assert 0.97 * high < instance.rates.max() <= high
    assert np.median(instance.rates) == pytest.approx(0.1 if family == "wide" else high / 2, rel=0.3)


def test_an_instance_depends_on_its_own_cell_alone():
    few = list(generate("unit", 6, learning_rate="80%", count=2, seed=1))
    many = list(generate(["wide", "unit"], [9, 6], learning_rate=[0.9, 0.8], count=5, seed=1))
    assert many[-5:-3] == few
    assert (
        len({instance.rates.tobytes() for instance in many})
        == len({instance.name for instance in many})
        == 40
    )
    assert few[0].rates.tolist() != next(generate("unit", 6, learning_rate=0.8, seed=2)).rates.tolist()


@pytest.mark.parametrize(("case", "rate"), [("GL1", 0.5), ("GL2", 0.999), ("GL3", 0.7), ("GL4", 0.8)])
def test_cases(case, rate):
    drawn = [
        *generate(case, [1, 2, 3, 7, 60], count=6),
        *generate(case.lower(), [5, 60], learning_rate=rate, count=6),
    ]
    assert all(classify(instance)[case].holds for instance in drawn)


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("unti", {"learning_rate": 0.8}, 'Did you mean "unit"'),
        ("unit", {}, "needs a learning rate"),
        ("GL1", {"learning_rate": 0.8}, "needs a <= -1"),
        ("pi", {"learning_rate": 0.8}, "needs a = -2"),
        ("unit", {"learning_rate": 0.8, "rate_range": (1, 2)}, "go together"),
        ("log-uniform", {"learning_rate": 0.8, "rate_range": (0, 2)}, "above 0"),
        ("unit", {"learning_rate": 0.8, "count": 0}, "count is 0"),
    ],
)
def test_bad_arguments_are_refused_at_once(family, options, message):
    with pytest.raises(InputError, match=message):
        generate(family, 5, **options)


def test_command(cli, tmp_path):
    arguments = (
        "generate",
        "--range",
        2,
        3,
        "--jobs",
        "4,5",
        "--learning-rate",
        "90,80",
        "--learning-rate",
        "0,7",
        "--decimals",
        2,
    )
    assert cli(*arguments, "-o", "set.jsonl").status == 0
    assert cli(*arguments).out == (tmp_path / "set.jsonl").read_text()
    instances = list(read_instances(tmp_path / "set.jsonl"))
    assert [(len(each), each.learning_rate) for each in instances] == [
        (n, rate) for n in (4, 5) for rate in (0.9, 0.8, 0.7)
    ]
    assert all(2 <= rate == round(rate, 2) <= 3 for each in instances for rate in each.rates.tolist())
    assert "could mark decimals" in cli("generate", "--jobs", 4, "--learning-rate", "80,5%").err
