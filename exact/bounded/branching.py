"""Rule 9: splitting a set of orders in two. A job stands at or before a position, or after it."""

from typing import Any, NamedTuple

import numpy as np

from celadon.model.numbers.arrays import Cells, Floats


class Split(NamedTuple):
    job: int
    position: int


class Halves(NamedTuple):
    cells: list[Cells]
    words: dict[str, Any]  # the split, as a certificate states it


def doubt_in(occupancy: Floats) -> Floats:
    """By position and job, from each cell's chance: how unsure it is whether the job is done by then."""
    done = np.cumsum(occupancy, axis=0)
    doubt: Floats = np.abs(done * (1 - done))
    return doubt


def most_doubtful(allowed: Cells, doubt: Floats) -> Split | None:
    """The job with the most doubt over all positions, and the median of that. None if there is one order."""
    placed_by = np.cumsum(allowed, axis=0, dtype=np.int16)
    divides = (placed_by > 0) & (placed_by < placed_by[-1])
    if not divides.any():
        return None
    doubt = np.where(divides, doubt + 1e-300, 0.0)
    job = int(doubt.sum(axis=0).argmax())
    running = np.cumsum(doubt[:, job])
    return Split(job, int(np.searchsorted(running, running[-1] / 2)))


def halves(cells: Cells, split: Split, precedes: Cells) -> Halves:
    """The cells of the two sides of a split.

    The job's predecessors are early with it, and its successors are late with it.
    """
    is_job = np.arange(len(cells)) == split.job
    early, late = cells.copy(), cells.copy()
    early[split.position + 1 :, is_job | precedes[:, split.job]] = False
    late[: split.position + 1, is_job | precedes[split.job]] = False
    return Halves([early, late], split._asdict())
