"""Sorting jobs by a ratio as exact arithmetic would.

A theorem about a rule is judged exactly, so must its order be.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from celadon.model.numbers.arrays import Floats, Indices
from celadon.model.problem.instance import Instance, problem_of

_NEAR = 1e-12  # more than the rounding of any difference of two logarithms


def ascending(instance: Instance, key: str) -> Indices:
    """The jobs by rising numbers of one list, with ties in their order."""
    return np.argsort(problem_of(instance).columns[key].sort_keys, kind="stable")


def by_ratio(
    instance: Instance,
    keys: tuple[str, str],
    log_ratios: Floats,
    ratio: Callable[[Fraction, Fraction], Fraction] = Fraction.__truediv__,
) -> Indices:
    """Ascending `ratio` of the two lists that `keys` name. Logarithms decide, except where they nearly tie.

    0/0 goes last: such a job costs nothing and delays nothing.
    """
    order = np.argsort(log_ratios, kind="stable")
    with np.errstate(invalid="ignore"):
        is_near = np.diff(log_ratios[order]) <= _NEAR
    in_doubt = np.append(is_near, False) | np.append(False, is_near)
    jobs = np.sort(order[in_doubt])
    if len(jobs):
        above, below = (problem_of(instance).columns[key] for key in keys)
        pairs = above.sort_keys[jobs] + 1j * below.sort_keys[jobs]
        _, firsts, kinds = np.unique(pairs, return_index=True, return_inverse=True)
        ratios = [ratio(above.fraction_at(job), below.fraction_at(job)) for job in jobs[firsts].tolist()]
        ranks = {value: rank for rank, value in enumerate(sorted(set(ratios)))}
        order[in_doubt] = jobs[np.argsort(np.array([ranks[value] for value in ratios])[kinds], kind="stable")]
    return order
