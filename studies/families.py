"""Families of random instances. An instance depends only on the seed, its own cell and its number."""

import math
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from celadon.heuristics.families import pi_instance
from celadon.model.errors import InputError, quote, suggest
from celadon.model.fields import RATE, Floats
from celadon.model.instance import Instance, Number
from celadon.model.limits import MAX_JOBS
from celadon.model.numerals import checked_count
from celadon.verify.paper.samplers import CASES

_DIGITS = 10  # of a rate, so that a platform's last bit of exp() does not change the file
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
        return np.array([float(f"{rate:.{_DIGITS}g}") for rate in rates.tolist()]).clip(self.low, self.high)


GRID_FAMILIES: dict[str, Callable[[int], _Range]] = {
    "unit": lambda size: _Range(0, 1),
    "small": lambda size: _Range(0, 0.1),
    "scaled": lambda size: _Range(0, 10 / size),
    "wide": lambda size: _Range(0.001, 10, in_logs=True),
}
FAMILIES = (*GRID_FAMILIES, *CASES, "pi", "uniform", "log-uniform")
_INDEX_RANGES = {"GL1": "a <= -1", "GL2": "-1/(e n) <= a < 0", "GL3": "-1 < a < 0", "GL4": "-1 < a < 0"}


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
) -> Iterator[Instance]:
    """Draw `count` instances for each family, size and learning rate.

    Parameters
    ----------
    family
        "unit" (rates uniform in 0 to 1), "small" (0 to 0.1), "scaled" (0 to 10/n), "wide" (log-uniform in
        0.001 to 10); "uniform" or "log-uniform" within `rate_range`; "GL1" to "GL4"; or "pi".
    learning_rate, learning_index
        One value or several. "GL1" to "GL4" draw an index if there is none, and "pi" has its own.
    decimals
        Round the rates to this many decimal places.

    Raises
    ------
    InputError
        At once, before the first instance, if the arguments do not fit together.

    Examples
    --------
    >>> [instance.name for instance in generate("unit", [10, 20], learning_rate=0.8, seed=1)]
    ['unit-n10-lr80-s1-1', 'unit-n20-lr80-s1-1']
    """
    families = list(dict.fromkeys(_checked_family(name) for name in _several(family)))
    sizes = [checked_count(size, "The number of jobs") for size in _several(jobs)]
    if not families or not sizes or max(sizes) > MAX_JOBS:
        raise InputError(f"Give at least one family, and at least one number of jobs from 1 to {MAX_JOBS:,}.")
    if learning_rate is not None and learning_index is not None:
        raise InputError("Both a learning index and a learning rate are given. Keep one.")
    given = [Instance([1], learning_rate=rate) for rate in _several(learning_rate)]
    given += [Instance([1], learning_index=index) for index in _several(learning_index)]
    count, seed = checked_count(count, "The count"), checked_count(seed, "The seed", least=0)
    if decimals is not None and checked_count(decimals, "The number of decimals", least=0) > 15:
        raise InputError(f"The number of decimals is {decimals}. Give at most 15.")
    own_range = _checked_range(rate_range, families)
    cells = [
        _Cell(name, size, learning, seed, own_range, decimals, p0)
        for name, size, learning in product(families, sizes, dict.fromkeys(given) or [None])
    ]
    for cell in cells:
        cell.check()
    return (
        cell.draw(number) for cell in cells for number in range(1, 2 if cell.family == "pi" else count + 1)
    )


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
    seed: int
    own_range: tuple[float, float] | None
    decimals: int | None
    p0: Number | None

    def check(self) -> None:
        Instance([1], learning_index=0, p0=self.p0)
        index = None if self.learning is None else self.learning.learning_index
        if self.family == "pi" or self.family in CASES:
            if self.decimals is not None:
                raise InputError(
                    f"Rounding could take an instance out of {self.family}. Leave the decimals out."
                )
            least = {"GL1": -math.inf, "GL2": -1 / (math.e * self.size)}.get(self.family, -1)
            fits = index is None or (
                index == -2
                if self.family == "pi"
                else least < index < 0 and (index <= -1) == (self.family == "GL1")
            )
            if not fits:
                need = _INDEX_RANGES.get(self.family, "a = -2")
                raise InputError(
                    f"{self.family} needs {need}, but a is {index:.6g} with n = {self.size}. "
                    "Change it, or leave it out."
                )
        elif index is None:
            raise InputError(
                f"The family {self.family} needs a learning rate or a learning index, "
                "such as --learning-rate 0.8."
            )

    def draw(self, number: int) -> Instance:
        if self.family == "pi":
            return Instance.from_dict(pi_instance(self.size).to_dict() | {"seed": self.seed, "p0": self.p0})
        family, label = self.family, ""
        if family.endswith("uniform") and self.own_range is not None:
            family += "-{:.12g}-{:.12g}".format(*self.own_range)
        given = {} if self.learning is None else self.learning.to_dict()
        learning = {key: value for key, value in given.items() if key.startswith("learning")}
        if self.learning is not None:
            index, rate = self.learning.learning_index, self.learning.learning_rate
            label = f"-a{index:.12g}" if "learning_index" in learning else f"-lr{100 * rate:.12g}"
        cell = f"{family}-n{self.size}{label}"
        rng = np.random.default_rng([zlib.crc32(cell.encode()), number, self.seed])
        fields: dict[str, Any] = {"family": family, "seed": self.seed, "p0": self.p0}
        fields["name"] = f"{cell}-s{self.seed}-{number}"
        if self.family in CASES:
            return self._inside_case(rng, learning, fields)
        if self.family in GRID_FAMILIES:
            rates = GRID_FAMILIES[self.family](self.size).draw(rng, self.size)
        else:
            assert self.own_range is not None
            rates = _Range(*self.own_range, in_logs=self.family == "log-uniform").draw(rng, self.size)
        if self.decimals is not None:
            rates = np.array([round(rate, self.decimals) for rate in rates.tolist()])
        with warnings.catch_warnings(action="ignore"):  # a positive index was warned of once
            return Instance(rates, **learning, **fields)

    def _inside_case(
        self, rng: np.random.Generator, learning: dict[str, Any], fields: dict[str, Any]
    ) -> Instance:
        """The samplers keep so close to the boundaries that membership is checked, not assumed."""
        from celadon.heuristics.cases import case_of

        draw_index, draw_rates = CASES[self.family]
        for _ in range(_REDRAWS):
            index = draw_index(rng, self.size) if self.learning is None else self.learning.learning_index
            instance = Instance(
                draw_rates(rng, self.size, index), **learning or {"learning_index": index}, **fields
            )
            if case_of(instance, self.family).holds:
                return instance
        raise InputError(
            f"No instance of {self.size:,} jobs could be drawn inside {self.family}. "
            "Change the learning, or the size."
        )
