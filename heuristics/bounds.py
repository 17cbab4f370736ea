"""Lower bounds that need no search.

Term k of the makespan is ``p k**a`` times the factors of positions k+1..n. Lemma 7 makes each such
product least on its own: it takes the n - k smallest rates, and pairs small rates with large
``r**a`` (Lemma 6).
"""

import numpy as np

from celadon.model.errors import InputError, TooLargeError
from celadon.model.fields import Indices
from celadon.model.instance import Instance, in_paper_model
from celadon.model.schedule import log_growth, log_learning, log_sum_exp, rounding_margin

FULL_BOUND_JOBS = 2000  # Lemma 7 is quadratic; above this size only some products are computed
_LEMMA7_JOBS = 100_000
_CHECKPOINTS = 16


def log_lemma7_bound(instance: Instance) -> float:
    """The natural logarithm of Lemma 7's lower bound on the makespan, in O(n^2) time.

    Raises
    ------
    InputError
        Outside the paper's model.
    TooLargeError
        Above 100,000 jobs. `solve` attaches a cheaper bound at every size.

    Examples
    --------
    >>> round(float(np.exp(log_lemma7_bound(Instance([3, 2, 1], learning_index=-1)))), 6)
    3.5
    """
    if not in_paper_model(instance):
        raise InputError("Lemma 7 needs a common basic time, rates above 0 and a learning index below 0.")
    if len(instance) > _LEMMA7_JOBS:
        raise TooLargeError(
            f"Lemma 7 is quadratic, and {len(instance):,} jobs are past its limit of {_LEMMA7_JOBS:,}. "
            "Use the lower bound of a result from solve."
        )
    return _termwise_bound(instance, np.arange(1, len(instance) + 1))


def quick_bound(instance: Instance) -> tuple[float, str]:
    """A log lower bound for any instance, safe against rounding, and its name."""
    size = len(instance)
    if size <= FULL_BOUND_JOBS:
        positions = np.arange(1, size + 1)
        proof = "the bound of Lemma 7" if in_paper_model(instance) else "a bound on each term of the makespan"
    else:
        positions = np.unique(np.geomspace(1, size, _CHECKPOINTS).round().astype(np.intp))
        proof = "a bound on each term of the makespan"
    bound = _termwise_bound(instance, positions)
    return bound - rounding_margin(instance, bound), proof


def _termwise_bound(instance: Instance, positions: Indices) -> float:
    """Compute the least product after each given position, the last being n.

    Every factor is at least 1, so a product also bounds those of all earlier positions.
    """
    size, rates, effects = len(instance), np.sort(instance.rates), log_learning(instance)
    way = -1 if instance.learning_index > 0 else 1
    products = np.array([log_growth(rates[: size - k], effects[k:][::way]).sum() for k in positions])
    log_factors = effects + np.repeat(products, np.diff(positions, prepend=0))
    if instance.p0 is None:  # a sum of products is least when the two lists run against each other
        return log_sum_exp(np.sort(log_factors)[::-1] + np.log(np.sort(instance.basic_times)))
    return log_sum_exp(log_factors) + float(np.log(instance.p0))
