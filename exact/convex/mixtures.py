"""The inner problem of Frank-Wolfe: the best mixture of a few orders' terms."""

import math

import numpy as np

from celadon.model.numbers.arrays import Floats


def _total_and_shares(terms: Floats) -> tuple[float, Floats]:
    largest = terms.max()
    shares = np.exp(terms - largest)
    total = shares.sum()
    return largest + math.log(total), shares / total


def best_mixture(columns: Floats, mixture: Floats) -> tuple[Floats, Floats, float]:
    """Minimise ``logsumexp(mixture @ columns)`` over mixtures, by Newton steps on the columns in use.

    Returns the mixture, the shares of its terms, and its value. Accuracy here affects only how good
    the shares are, never whether their bound is valid.
    """
    base = columns[mixture.argmax()]
    offsets, shift = columns - base, base.max()
    base = base - shift
    value, shares = _total_and_shares(base + mixture @ offsets)
    for _ in range(50):
        slopes = offsets @ shares
        slopes -= slopes @ mixture
        if -slopes.min() < 1e-13:
            break
        direction = _newton_direction(offsets, shares, slopes, mixture)
        shrinking = np.flatnonzero(direction < 0)
        if not len(shrinking) or direction @ slopes >= 0:
            direction = -mixture.copy()
            direction[slopes.argmin()] += 1
            shrinking = np.flatnonzero(direction < 0)
            if not len(shrinking):
                break
        room = mixture[shrinking] / -direction[shrinking]
        step = min(1.0, room.min())
        for _ in range(40):
            trial = mixture + step * direction
            trial[shrinking[room <= step]] = 0.0
            trial_value, trial_shares = _total_and_shares(base + trial @ offsets)
            if trial_value <= value + 1e-15:
                break
            step /= 3
        else:
            break
        mixture, value, shares = trial / trial.sum(), trial_value, trial_shares
    return mixture, shares, value + shift


def _newton_direction(offsets: Floats, shares: Floats, slopes: Floats, mixture: Floats) -> Floats:
    free = np.flatnonzero((mixture > 0) | (slopes == slopes.min()))
    pivot = free[mixture[free].argmax()]
    free = free[free != pivot]
    differences = offsets[free] - offsets[pivot]
    gradient = slopes[free] - slopes[pivot]
    differences -= gradient[:, None]
    hessian = (differences * shares) @ differences.T
    hessian.flat[:: len(free) + 1] *= 1 + 1e-10
    hessian.flat[:: len(free) + 1] += 1e-20
    direction = np.zeros(len(mixture))
    try:
        direction[free] = -np.linalg.solve(hessian, gradient)
    except np.linalg.LinAlgError:
        return direction
    direction[(mixture == 0) & (direction < 0)] = 0.0
    direction[pivot] = -direction.sum()
    return direction
