"""Rule 9 with the logarithm: where the relaxed schedule is least like a real one, and how to split there."""

import numpy as np

from celadon.exact.bounded.branching import Halves, doubt_in, halves, most_doubtful
from celadon.exact.convex.bound import Relaxation, Terms
from celadon.model.numbers.arrays import Cells, Floats


def occupancy_of(terms: Terms, relaxation: Relaxation) -> Floats:
    """The chance of each cell in the relaxed schedule."""
    occupancy = np.zeros(terms.growth.shape)
    for order, portion in zip(relaxation.orders, relaxation.mixture, strict=True):
        occupancy[terms.positions, terms.canonical(order)] += portion
    return occupancy


def split_by_job(terms: Terms, shares: Floats, allowed: Cells, occupancy: Floats) -> Halves | None:
    """Split by whether a job is done by a position.

    The bound is loose where it is unsure whether a job with a large effect is done.

    None for one order.
    """
    effects = terms.growth
    if terms.instance.p0 is None:
        spread = np.abs(terms.log_times - terms.log_times.mean())
        effects = effects + np.outer(shares / np.cumsum(shares), spread)
    split = most_doubtful(allowed, doubt_in(occupancy) * effects**2 * np.append(shares[1:], 0.0)[:, None])
    return None if split is None else halves(allowed, split, terms.precedes)


def split_by_rate(terms: Terms, shares: Floats, allowed: Cells, occupancy: Floats) -> Halves | None:
    """Split by the rate in one position.

    The position whose rate is most in doubt holds a rate above its mean, or not.

    Among many similar jobs this does what a split by job cannot: there the next job takes the place.
    None if it splits nothing.
    """
    deviations = terms.growth - (occupancy * terms.growth).sum(axis=1, keepdims=True)
    position = int(((occupancy * deviations**2).sum(axis=1) * np.append(shares[1:], 0.0)).argmax())
    is_large = deviations[position] > 0
    small, large = allowed.copy(), allowed.copy()
    small[position, is_large] = large[position, ~is_large] = False
    words = {"position": position, "jobs": np.flatnonzero(small[position]).tolist()}
    return Halves([small, large], words) if small[position].any() and large[position].any() else None
