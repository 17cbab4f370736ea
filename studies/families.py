"""Families of random instances. An instance depends only on the seed, its own cell and its number."""

import math
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from celadon.heuristics.theory.pi_family import pi_instance
from celadon.model.errors import InputError, quote, suggest
from celadon.model.limits import MAX_JOBS
from celadon.model.numbers.arrays import Floats
from celadon.model.numbers.columns import RATE
from celadon.model.numbers.numerals import checked_count
from celadon.model.problem.arguments import require_one_per_job
from celadon.model.problem.doubts import warn_of_ageing, warn_of_unused
from celadon.model.problem.drawing import Draws, arguments_of
from celadon.model.problem.instance import Instance, Number, problem_of
from celadon.model.problem.law import checked_parameters
from celadon.studies.formula_plan import FormulaPlan, checked_plans
from celadon.studies.job_numbers import USUAL_TIMES, Ends, Ranges, rounded, whole_numbers
from celadon.verify.paper.samplers import CASES

_DIGITS = 10  # of a rate
_REDRAWS = 200


@dataclass(frozen=True)
class _Range:
    low: float
    high: float
    in_logs: bool = False

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        shares = 1 - rng.random(size)
        if self.in_logs:
            rates = np.exp(math.log(self.low) + shares * (math.log(self.high) - math.log(self.low)))
        else:
            rates = self.low + shares * (self.high - self.low)
        return rounded(rates, _DIGITS).clip(self.low, self.high)


GRID_FAMILIES: dict[str, Callable[[int], _Range]] = {
    "unit": lambda size: _Range(0, 1),
    "small": lambda size: _Range(0, 0.1),
    "scaled": lambda size: _Range(0, 10 / size),
    "wide": lambda size: _Range(0.001, 10, in_logs=True),
}
# With basic times from 1 to 100. A range of "field-tied" is of the rate over the basic time.
FIELD_FAMILIES: dict[str, Callable[[int], _Range]] = {
    "field-none": lambda size: _Range(0, 0),
    "field-slight": lambda size: _Range(0, 2 / size),
    "field-small": GRID_FAMILIES["small"],
    "field-tied": lambda size: _Range(0.00095, 0.00105),
    "field-unit": GRID_FAMILIES["unit"],
}
FIELD_LEARNING_RATES = (0.95, 0.9, 0.8, 0.7)
FAMILIES = (*GRID_FAMILIES, "field", *FIELD_FAMILIES, *CASES, "pi", "uniform", "log-uniform")
# In words, and as a test of the learning index a for n jobs.
_INDEX_RANGES: dict[str, tuple[str, Callable[[float, int], bool]]] = {
    "GL1": ("a <= -1", lambda a, n: a <= -1),
    "GL2": ("-1/(e n) <= a < 0", lambda a, n: -1 / (math.e * n) < a < 0),
    "GL3": ("-1 < a < 0", lambda a, n: -1 < a < 0),
    "GL4": ("-1 < a < 0", lambda a, n: -1 < a < 0),
    "pi": ("a = -2", lambda a, n: a == -2),
}


def _several(values: Any) -> list[Any]:
    """One value or many, without repeats."""
    if values is None:
        return []
    many = isinstance(values, Iterable) and not isinstance(values, str)
    return list(dict.fromkeys(values if many else [values]))


def generate(
    family: str | Iterable[str],
    jobs: int | Iterable[int],
    *,
    learning_rate: Number | Iterable[Number] | None = None,
    learning_index: Number | Iterable[Number] | None = None,
    count: int = 1,
    seed: int = 0,
    rate_range: tuple[Number, Number] | None = None,
    decimals: int | None = None,
    p0: Number | None = None,
    objective: str | Iterable[str] | None = None,
    basic_times: tuple[Number, Number] | None = None,
    weights: tuple[Number, Number] | None = None,
    due_dates: tuple[Number, Number] | None = None,
    release_dates: tuple[Number, Number] | None = None,
    start: Number | None = None,
    law: str | None = None,
    parameters: Mapping[str, Number | Iterable[Number]] | None = None,
    job_parameters: Draws | None = None,
    setup: Number | None = None,
    subject_to: Iterable[str] | None = None,
    deadlines: tuple[Number, Number] | None = None,
    chains: int | None = None,
) -> Iterator[Instance]:
    """Draw `count` instances for each objective, family, size and learning rate.

    Parameters
    ----------
    family
        "unit" (rates uniform in 0 to 1), "small" (0 to 0.1), "scaled" (0 to 10/n), "wide" (log-uniform in
        0.001 to 10); "uniform" or "log-uniform" within `rate_range`; "GL1" to "GL4"; or "pi".
        "field" is the field grid: "field-none", "field-slight", "field-small", "field-tied" and "field-unit",
        with basic times from 1 to 100, and by default learning rates of 95, 90, 80 and 70%.
    learning_rate, learning_index
        One value or several. "GL1" to "GL4" draw an index if there is none, and "pi" has its own.
    decimals
        Round the rates to this many decimal places.
    objective
        One or several, as names or formulas. It changes no number that is drawn.
    basic_times, weights
        The least and the largest whole number. Weights are from 1 to 10 by default.
    due_dates, release_dates
        The least and the largest, as shares of the makespan of the shortest-first order without release
        dates. Due dates are from 0.2 to 0.6 by default, and release dates from 0 to 0.5. Like weights, they
        are drawn if a range is given, or if any formula reads them.
    law, setup, subject_to, parameters
        As in `Instance`. They change no number that is drawn but the dates. Formulas without ``a`` need no
        learning.
    job_parameters
        For each parameter that is drawn per job: a set of values, such as ``{0, 1}``, or a pair of its
        least and largest. The values are whole if those ends are, unless they are neighbours.
    deadlines
        The least and the largest slack. A deadline is the job's finish in one random order, plus this share
        of that order's makespan. So the deadlines can be met.
    chains
        Split the jobs into so many chains of precedences. That same order follows them.

    Raises
    ------
    InputError
        At once, before the first instance, if the arguments do not fit together.

    Examples
    --------
    >>> [instance.name for instance in generate("unit", [10, 20], learning_rate=0.8, seed=1)]
    ['unit-n10-lr80-s1-1', 'unit-n20-lr80-s1-1']
    """
    names = [_checked_family(name) for name in _several(family)]
    families = _several([each for name in names for each in (FIELD_FAMILIES if name == "field" else [name])])
    ranges = Ranges.checked(
        chains,
        basic_times=basic_times,
        weights=weights,
        due_dates=due_dates,
        release_dates=release_dates,
        deadlines=deadlines,
    )
    constraints = list(subject_to) if isinstance(subject_to, Iterator) else subject_to
    formulas = {"law": law, "setup": setup, "subject_to": constraints}
    plans = checked_plans(formulas, _several(objective) or [None], parameters, job_parameters)
    names_read = frozenset[str]().union(*(plan.statement.names for plan in plans))
    sizes = [checked_count(size, "The number of jobs") for size in _several(jobs)]
    if not families or not sizes or max(sizes) > MAX_JOBS:
        raise InputError(f"Give at least one family, and at least one number of jobs from 1 to {MAX_JOBS:,}.")
    if learning_rate is not None and learning_index is not None:
        raise InputError("Both a learning index and a learning rate are given. Keep one.")
    learner = partial(Instance, [0], law=law and "p * r**a")  # under a typed law, no index deserves a warning
    given = [learner(learning_rate=rate) for rate in _several(learning_rate)]
    given += [learner(learning_index=index) for index in _several(learning_index)]
    count, seed = checked_count(count, "The count"), checked_count(seed, "The seed", least=0)
    if decimals is not None and checked_count(decimals, "The number of decimals", least=0) > 15:
        raise InputError(f"The number of decimals is {decimals}. Give at most 15.")
    own_range = _checked_range(rate_range, families)
    usual = [Instance([1], learning_rate=rate) for rate in FIELD_LEARNING_RATES if "a" in names_read]
    cell_at = partial(_Cell, seed=seed, own_range=own_range, decimals=decimals, p0=p0, start=start)
    cells = [
        cell_at(name, size, learning, ranges, plan)
        for plan, name, size in product(plans, families, sizes)
        for learning in _several(given) or (usual if usual and name in FIELD_FAMILIES else [None])
    ]
    for cell in cells:
        cell.check()
    has_times = basic_times is not None or p0 is not None
    warn_of_unused(names_read, learning=bool(given), basic_times=has_times, rates=rate_range is not None)
    return _drawn(cells, count)


def _drawn(cells: list["_Cell"], count: int) -> Iterator[Instance]:
    has_warned = False
    for cell in cells:
        for number in range(1, 2 if cell.family == "pi" else count + 1):
            instance = cell.draw(number)
            has_warned = has_warned or (number == 1 and warn_of_ageing(problem_of(instance)))
            yield instance


def _checked_family(name: object) -> str:
    for known in FAMILIES:
        if isinstance(name, str) and name.casefold() in (known.casefold(), "π" if known == "pi" else ""):
            return known
    raise InputError(f"The family {quote(name)} is unknown. {suggest(name, FAMILIES)}")


def _checked_range(ends: tuple[Number, Number] | None, families: list[str]) -> tuple[float, float] | None:
    if (ends is not None) != any(name.endswith("uniform") for name in families):
        raise InputError(
            "A range of rates and the family uniform or log-uniform go together. Give both, or neither."
        )
    if ends is None:
        return None
    values = [RATE.checked(end, "An end of the range") for end in ([] if isinstance(ends, str) else ends)]
    if len(values) != 2 or values[0] > values[1] or ("log-uniform" in families and values[0] == 0):
        raise InputError(
            f"The range is {quote(ends)}. Give the least rate and then the largest; above 0 for log-uniform."
        )
    return values[0], values[1]


@dataclass(frozen=True)
class _Cell:
    family: str
    size: int
    learning: Instance | None  # only its learning counts
    ranges: Ranges
    plan: FormulaPlan
    _: KW_ONLY
    seed: int
    own_range: Ends | None
    decimals: int | None
    p0: Number | None
    start: Number | None

    @property
    def time_range(self) -> Ends | None:
        return self.ranges.basic_times or (USUAL_TIMES if self.family in FIELD_FAMILIES else None)

    def check(self) -> None:
        Instance([1], learning_index=0, p0=self.p0, start=self.start)
        require_one_per_job(checked_parameters(self.plan.given), self.size)
        if self.time_range is not None and self.p0 is not None:
            raise InputError(
                f"A common p0 is given, but {self.family} has its basic times drawn. Leave one out."
            )
        index = None if self.learning is None else self.learning.learning_index
        if self.family in _INDEX_RANGES:
            self._check_case(index)
        elif index is None and "a" in self.plan.statement.names:
            raise InputError(
                f"The family {self.family} needs a learning rate or a learning index, "
                "such as --learning-rate 0.8."
            )

    def _check_case(self, index: float | None) -> None:
        """For the families whose conditions the paper sets."""
        family = self.family
        if self.time_range is not None:
            raise InputError(f"{family} has a common basic time. Leave the range of basic times out.")
        if self.decimals is not None:
            raise InputError(f"Rounding could take an instance out of {family}. Leave the decimals out.")
        need, fits = _INDEX_RANGES[family]
        if index is not None and not fits(index, self.size):
            raise InputError(
                f"{family} needs {need}, but a is {index:.6g} with n = {self.size}. "
                "Change it, or leave it out."
            )

    def draw(self, number: int) -> Instance:
        family, learning_label = self.family, ""
        if family.endswith("uniform") and self.own_range is not None:
            family += "-{:.12g}-{:.12g}".format(*self.own_range)
        given = {} if self.learning is None else self.learning.to_dict()
        learning = {key: value for key, value in given.items() if key.startswith("learning")}
        if self.learning is not None:
            index, rate = self.learning.learning_index, self.learning.learning_rate
            learning_label = f"-a{index:.12g}" if "learning_index" in learning else f"-lr{100 * rate:.12g}"
        cell = f"{family}-n{self.size}{learning_label}"
        entropy = [zlib.crc32(cell.encode()), number, self.seed]
        extras = self.ranges.label + self.plan.label
        fields: dict[str, Any] = {"family": family, "seed": self.seed, "p0": self.p0}
        fields["name"] = f"{cell}{extras}-s{self.seed}-{number}"
        with warnings.catch_warnings(action="ignore"):  # a positive index was warned of once
            if self.family == "pi":
                fields["name"] = f"pi-n{self.size}{extras}"
                instance = Instance.from_dict(pi_instance(self.size).to_dict() | fields)
            elif self.family in CASES:
                instance = self._inside_case(np.random.default_rng(entropy), learning, fields)
            else:
                drawn = self._times_and_rates(entropy)
                instance = Instance(**drawn, **learning or {"learning_index": 0}, **fields)
            if self.start is not None:
                instance = Instance.from_dict(instance.to_dict() | {"start": self.start})
            return self._completed(instance, entropy) if extras else instance

    def _completed(self, instance: Instance, entropy: list[int]) -> Instance:
        """An instance that has only its times, with its formulas and all its other numbers."""
        statement, parameters = self.plan.statement, self.plan.parameters(self.size, entropy)
        lists = self.ranges.lists(instance, statement, parameters, entropy)
        record = instance.to_dict() | arguments_of(statement) | lists | {"parameters": parameters}
        if self.learning is None and "a" not in statement.names:
            record["learning_index"] = None
        return self.ranges.constrained(Instance.from_dict(record), entropy)

    def _times_and_rates(self, entropy: list[int]) -> dict[str, Any]:
        if self.family.endswith("uniform"):
            assert self.own_range is not None
            rate_range = _Range(*self.own_range, in_logs=self.family == "log-uniform")
        else:
            rate_range = (GRID_FAMILIES | FIELD_FAMILIES)[self.family](self.size)
        rates, times = rate_range.draw(np.random.default_rng(entropy), self.size), None
        if self.time_range is not None:
            times = whole_numbers(self.time_range, self.size, [*entropy, 1])
            if self.family == "field-tied":
                rates = rounded(rates * times, _DIGITS)
        if self.decimals is not None:
            rates = np.array([round(rate, self.decimals) for rate in rates.tolist()])
        return {"rates": rates, "basic_times": times}

    def _inside_case(
        self, rng: np.random.Generator, learning: dict[str, Any], fields: dict[str, Any]
    ) -> Instance:
        """The samplers keep so close to the boundaries that membership is checked, not assumed."""
        from celadon.heuristics.theory.cases import case_of

        draw_index, draw_rates = CASES[self.family]
        for _ in range(_REDRAWS):
            index = draw_index(rng, self.size) if self.learning is None else self.learning.learning_index
            rates = draw_rates(rng, self.size, index)
            instance = Instance(rates, **learning or {"learning_index": index}, **fields)
            if case_of(instance, self.family).holds:
                return instance
        raise InputError(
            f"No instance of {self.size:,} jobs could be drawn inside {self.family}. "
            "Change the learning, or the size."
        )
