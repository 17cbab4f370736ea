"""Arrays of doubles and of indices, and their logarithms."""

import math
import sys
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Cells = NDArray[np.bool_]  # by position and job
Record = TypeVar("Record", bound=tuple[Any, ...])

EPSILON = sys.float_info.epsilon


def log_or_minus_infinity(values: ArrayLike) -> Floats:
    """Natural logarithms, with no warning for 0."""
    with np.errstate(divide="ignore"):
        logarithms: Floats = np.log(values)
    return logarithms


def log_sum_exp(logarithms: Floats) -> float:
    """The logarithm of the sum of the numbers that have these logarithms."""
    largest = logarithms.max()
    if largest == -math.inf:
        return -math.inf
    return float(largest + np.log(np.exp(logarithms - largest).sum()))


def rows_of(record: Record, which: NDArray[Any] | slice) -> Record:
    """A `NamedTuple` of arrays, with only some rows of each."""
    return type(record)(*(column[which] for column in record))
