"""The two factors of the default law: a position's learning, and a job's growth there."""

import numpy as np
from numpy.typing import ArrayLike

from celadon.model.numbers.arrays import Floats
from celadon.model.problem.instance import Instance


def learning_effects(instance: Instance) -> Floats:
    """``r**a`` for the positions r = 1..n."""
    with np.errstate(over="ignore"):
        return np.arange(1.0, len(instance) + 1) ** float(instance.learning_index)


def log_learning(instance: Instance) -> Floats:
    """``a log r`` for the positions r = 1..n."""
    effects: Floats = float(instance.learning_index) * np.log(np.arange(1.0, len(instance) + 1))
    return effects


def log_growth(rates: ArrayLike, log_effects: ArrayLike) -> Floats:
    """``log(1 + rate * r**a)``, given ``a log r``. The arguments broadcast."""
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        growth: Floats = np.log1p(np.multiply(rates, np.exp(log_effects)))
        if not np.isfinite(growth).all():
            growth = np.logaddexp(0.0, np.log(rates) + log_effects)
    return growth
