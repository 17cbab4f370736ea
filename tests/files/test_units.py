"""Times in different units are converted exactly, or refused."""

import warnings
from fractions import Fraction

import numpy as np
import pytest

from celadon import CeladonWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::celadon.CeladonWarning")


@pytest.mark.parametrize(
    "content",
    [
        "p (min),due (h)\n30,1.5\n120,4\n",
        "p [min];due date in hours\n30;1,5\n120;4\n",
        "processing_time_min,due_h\n30,1.5\n120,4\n",
        "ProcessingTimeMinutes,DueHours\n30,1.5\n120,4\n",
        '"p (minutes, mean)",due (hours from now)\n30,1.5\n120,4\n',
        "p/min,d/h\n30,1.5\n120,4\n",
        "p,due\n30 min,1.5 h\n2 h,240 min\n",
        "p (min),due (h)\n30,90 min\n120,4\n",
        "p (min),30,120\ndue (s),5400,14400\n",
        "p (min),due\n30,90\n120,240\n",
        "p (min),due date(s)\n30,90\n120,240\n",
        "processing time (p),due date (d)\n30,90\n120,240\n",
        "p (days),due (d)\n30,90\n120,240\n",
    ],
)
def test_times_take_the_unit_of_the_basic_times(read, content):
    instance = read(content, objective="sumT")
    assert (instance.basic_times.tolist(), instance.due_dates.tolist()) == ([30, 120], [90, 240])


@pytest.mark.parametrize(("header", "columns"), [("", "p (min),d (h)"), ("minutes,hours\n", "p,d")])
def test_units_beside_columns(read, header, columns):
    with warnings.catch_warnings(action="ignore"):
        instance = read(f"{header}30,1.5\n120,4\n", columns=columns, objective="sumT")
    assert instance.due_dates.tolist() == [90, 240]


def test_units_in_a_comment(read):
    with pytest.warns(CeladonWarning, match="mentions hours and minutes"):
        read("# times in minutes, due dates in hours\np,due\n30,1.5\n", objective="sumT")


def test_a_row_of_units(read):
    with pytest.warns(CeladonWarning, match="holds units"):
        assert read("p,release\nmin,h\n30,1.5\n120,0\n").release_dates.tolist() == [90, 0]


@pytest.mark.parametrize("seed", range(5))
def test_conversion_is_exact(read, seed):
    hours = [f"{number / 1000:.3f}" for number in np.random.default_rng(seed).integers(1, 99_999, 20)]
    instance = read("p (s),release (h)\n" + "".join(f"1,{each}\n" for each in hours))
    assert [Fraction(repr(date)) for date in instance.release_dates.tolist()] == [
        Fraction(each) * 3600 for each in hours
    ]


def test_a_parameter_is_converted_only_if_it_states_a_unit(read):
    content = "p (min),wait (h),x_h\n30,2,2\n"
    instance = read(content, law="p + wait + x_h", learning_rate=None)
    assert (instance.parameters["wait"].tolist(), instance.parameters["x_h"].tolist()) == ([120], [2])


@pytest.mark.parametrize(
    "content",
    [
        "p,release\n3,6 h\n2,0\n",
        "p,release (h)\n3,6\n2,0\n",
        "p (h),release (15 min)\n3,6\n2,0\n",
        "p (h),release (Takte)\n3,6\n2,0\n",
    ],
)
def test_a_unit_that_is_assumed_gets_a_warning(read, content):
    with pytest.warns(CeladonWarning, match="taken to be in the same unit"):
        assert read(content).release_dates.tolist() == [6, 0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("p (h),due (min)\n1,100\n", "in minutes, and other times are in hours.*no exact decimal"),
        ("p (h),due (days)\n1,2\n", "in days, and other times are in hours.*calendar"),
        ("p,due (h),release (min)\n1,2,3\n", "in hours and in minutes"),
        ("p (min),due,rate (1/h)\n1,2,3\n", "divides by hours.*in minutes"),
        ("p,due\n1 h,2\n30,4\n", "30 has no unit"),
        ("p,due,release\n1,2,08:30\n", 'row 2, column "release".*"08:30".*clock time'),
        ("p,due,release\n1,2,2024-03-01\n", "clock time or a date"),
        ("p,due,release\n1,2,=A1+1\n", 'the release date is "=A1'),
        ("p,due,release\n1,2,#REF!\n", 'the release date is "#REF!"'),
        ("p,due,release\n1,2,day 3\n", 'the release date is "day 3"'),
        ("rate,due,duration\n1,2,01:30\n", 'the basic time is "01:30"'),
        ("p,due,release\n" + "1,2,\n" * 300 + "1,2,7\n", "the release date is blank"),
    ],
    ids=range(12),
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, objective="sumT")
