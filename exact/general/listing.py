"""Every order of any problem that may be within a limit."""

import math
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from celadon.exact.general.layers import Walk
from celadon.exact.general.layers_kernel import NEVER
from celadon.exact.general.outlook import outlook_of
from celadon.exact.general.space import space_of
from celadon.model.errors import TooLargeError
from celadon.runtime.run import Run

MAX_ORDERS = 50_000  # each is then judged in exact arithmetic


def orders_within(run: Run, limit: float) -> NDArray[np.int8]:
    """A row for each order that may be feasible, and whose plain value may be at most the limit."""
    space, cutoff = space_of(run.traits, orders_twins=False), math.nextafter(limit, math.inf)
    walk = Walk(run, space, outlook_of(run, space), NEVER, lambda: cutoff, "all optimal schedules")
    orders = [order.tolist() for _, order in islice(walk.orders(), MAX_ORDERS + 1)]
    if len(orders) > MAX_ORDERS:
        raise TooLargeError(
            f"More than {MAX_ORDERS:,} schedules tie or nearly tie, which is too many to list. "
            "Ask for one schedule: leave --all out, or call solve."
        )
    return np.array(sorted(orders), dtype=np.int8).reshape(-1, len(run.instance))
