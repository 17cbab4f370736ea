"""One tree, several readings. On random formulas they must all agree."""

import contextlib
import math
from fractions import Fraction
from itertools import pairwise, permutations

import numpy as np
import pytest
from flint import arb

from celadon import InputError, Instance
from celadon.model.formulas.algebra import as_line, expanded
from celadon.model.formulas.exactly import Undefined, value_of
from celadon.model.formulas.intervals import Interval, around, enclosure_of
from celadon.model.formulas.parsing import parse
from celadon.model.formulas.slopes import change_of
from celadon.model.numbers.balls import precision, rational
from celadon.model.problem.exact import Exact
from celadon.model.problem.law_tables import LawTables
from celadon.model.problem.traits import traits_of
from celadon.timing.formula_kernel import duration_of
from celadon.timing.programs import program_of

from laws import random_formula


def formulas(seed, count, depth=3, **options):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        text = random_formula(rng, depth, **options)
        with contextlib.suppress(InputError):  # a constant part is undefined
            parse(text, "It")
            yield text, rng


def in_balls(tree, numbers):
    """None where it is undefined."""
    with precision(8192), contextlib.suppress(Undefined):
        return value_of(
            tree, lambda node: rational(Fraction(repr(numbers[node.name]))) if node.name else None
        )
    return None


def is_within(value, low, high):
    return not (arb(value) < float(low) or arb(value) > float(high))


def some_numbers(rng):
    return {
        name: float(rng.choice([rng.integers(0, 6), rng.integers(0, 40) / 10]))
        for name in ("p", "t", "r", "rate")
    }


def test_doubles_and_balls_agree():
    tight = 0
    for text, rng in formulas(1, 1200):
        tree, numbers = parse(text, "It"), some_numbers(rng)
        low, high = enclosure_of(tree, {name: around(value) for name, value in numbers.items()})
        value = in_balls(tree, numbers)
        if low <= high:
            assert value is not None, (text, numbers)
            with precision(8192):
                assert is_within(value, low, high), (text, numbers)
            tight += high - low <= 1e-12 * (1 + abs(low))
        else:
            assert np.isnan([low, high]).all()
    assert tight > 800


def test_balls_agree_with_plain_python():
    functions = {name: getattr(math, name) for name in ("exp", "log", "sqrt", "floor", "ceil")}
    compared = 0
    for text, rng in formulas(2, 600):
        numbers = {name: rng.uniform(0.1, 5) for name in ("p", "t", "r", "rate")}
        if (
            (value := in_balls(parse(text, "It"), numbers)) is not None
            and "floor" not in text
            and "ceil" not in text
        ):
            assert float(value) == pytest.approx(
                float(eval(text, functions | numbers)), rel=1e-7, abs=1e-9
            ), text
            compared += 1
    assert compared > 250


def test_the_kernel_equals_the_arrays():
    for text, rng in formulas(3, 250, names=("p", "t", "r", "done")):
        tables = LawTables(Instance(basic_times=[0.5, 3, 2], law=f"0*p + {text}"))
        job, position, (low, high) = (
            int(rng.integers(3)),
            int(rng.integers(3)),
            np.sort(rng.integers(0, 9, 2) / 2),
        )
        expected = tables.durations(job, position, Interval(low, high), tables.sum_of_times(2.5))
        found = duration_of(
            program_of(tables, ("t", "done"), [tables.law.tree]), job, position, low, high, 2.5
        )
        assert found == pytest.approx(tuple(map(float, expected)), rel=1e-12, abs=1e-13, nan_ok=True), text


def test_algebra_keeps_the_value():
    lines = 0
    for text, rng in formulas(4, 800):
        tree, numbers = parse(text, "It"), some_numbers(rng)
        if (value := in_balls(tree, numbers)) is None:
            continue
        assert float(in_balls(expanded(tree), numbers)) == pytest.approx(
            float(value), rel=1e-12, abs=1e-100
        ), text
        if (line := as_line(tree, "t")) is not None:
            intercept, slope = (float(in_balls(part, numbers)) for part in line)
            assert intercept + slope * numbers["t"] == pytest.approx(float(value), rel=1e-9, abs=1e-9), text
            lines += "t" in tree.names
    assert lines > 30


def test_every_difference_quotient_lies_within_the_slope():
    bounded = 0
    for text, rng in formulas(5, 500):
        tree, numbers = parse(text, "It"), some_numbers(rng)
        times = (rng.integers(0, 8) + np.arange(9) * rng.choice([0.125, 0.5])).tolist()
        ranges = {name: around(value) for name, value in numbers.items()} | {
            "t": Interval(*np.array(times)[[0, -1]])
        }
        value, slope = change_of(tree, "t", ranges)
        if value.is_known:
            values = [in_balls(tree, numbers | {"t": time}) for time in times]
            with precision(8192):
                for before, after in pairwise(values):
                    quotient = arb(after - before) / (times[1] - times[0])
                    assert is_within(quotient, *slope), (text, numbers, times)
            bounded += "t" in tree.names and np.isfinite(slope.low)
    assert bounded > 120


def test_nothing_that_is_shown_monotone_is_not():
    shown = doubted = 0
    for text, rng in formulas(6, 300, names=("p", "t", "t", "t", "r", "done"), depth=2):
        releases = rng.integers(0, 4, 4) * rng.integers(2)
        instance = Instance(
            basic_times=rng.integers(1, 30, 4) / 4,
            law=str(rng.choice(["p + abs(9 - 2 * {})", "p + 9 / (0.1 + abs({} - 2))"])).format(text),
            release_dates=releases,
        )
        if (ranges := (shape := traits_of(instance).shape).ranges) is None:
            continue
        shown, doubted = shown + shape.is_monotone, doubted + (not shape.is_monotone)
        steps = {}
        with precision(8192):
            exact = Exact(instance)
            for order in permutations(range(4)):
                for position, (job, (start, duration, finish)) in enumerate(
                    zip(order, exact.steps(order), strict=True)
                ):
                    assert ranges.earliest[position] <= float(start) * (1 + 1e-15), instance
                    assert float(start) <= ranges.latest[position, job] * (1 + 1e-15), instance
                    assert float(duration) * (1 + 1e-15) >= ranges.shortest[position, job], instance
                    steps.setdefault((frozenset(order[:position]), job), []).append((start, finish))
            for pairs in steps.values() if shape.is_monotone else ():
                assert not any(s < t and u > v for s, u in pairs for t, v in pairs), instance
    assert shown > 100
    assert doubted > 15
