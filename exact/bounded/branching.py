"""Rule 9: splitting a set of orders in two: a job stands at or before a position, or after it."""

import numpy as np

from celadon.exact.convex.bound import Cells, Relaxation, Terms
from celadon.model.fields import Floats


def split(terms: Terms, relaxation: Relaxation, allowed: Cells, occupancy: Floats | None) -> list[Cells]:
    """Two smaller sets of cells that hold every canonical order of `allowed`; none if that is one order."""
    placed_by = np.cumsum(allowed, axis=0, dtype=np.int16)
    divides = (placed_by > 0) & (placed_by < placed_by[-1])
    if not divides.any():
        return []
    # The bound is loose where the relaxation is unsure whether a job with a large effect is done yet.
    if occupancy is None:
        occupancy = np.zeros(allowed.shape)
        for order, portion in zip(relaxation.orders, relaxation.mixture, strict=True):
            occupancy[terms.positions, terms.canonical(order)] += portion
    done = np.cumsum(occupancy, axis=0)
    shares = relaxation.cut.shares
    effects = terms.growth
    if terms.instance.p0 is None:
        effects = effects + np.outer(
            shares / np.cumsum(shares), np.abs(terms.log_times - terms.log_times.mean())
        )
    doubt = np.abs(done * (1 - done)) * effects**2 * np.append(shares[1:], 0.0)[:, None]
    doubt = np.where(divides, doubt + 1e-300, 0.0)
    job = int(doubt.sum(axis=0).argmax())
    running = np.cumsum(doubt[:, job])
    position = int(np.searchsorted(running, running[-1] / 2))

    # Twins stand in index order, so those before the job are early with it, and those after it late.
    twins = np.flatnonzero(terms.kinds == terms.kinds[job])
    early, late = allowed.copy(), allowed.copy()
    early[position + 1 :, twins[twins <= job]] = False
    late[: position + 1, twins[twins >= job]] = False
    return [early, late]
