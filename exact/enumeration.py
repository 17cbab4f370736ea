"""Every permutation, timed straight from the definition. It is the oracle: it shares no code with `dp`."""

import math
from functools import cache
from itertools import permutations

import numpy as np

from celadon.model.fields import Indices
from celadon.model.schedule import rounding_margin
from celadon.runtime.run import Run

MAX_JOBS = 11
_TAIL = 8  # the last positions are permuted all at once, in arrays


@cache
def _orders(size: int) -> Indices:
    return np.array(list(permutations(range(size))), dtype=np.intp).T.copy()


def solve_by_enumeration(run: Run) -> None:
    instance, size = run.instance, len(run.instance)
    with np.errstate(divide="ignore"):
        log_rates, log_times = np.log(instance.rates), np.log(instance.basic_times)
    head_size = max(size - _TAIL, 0)
    least = math.inf
    for done, head in enumerate(permutations(range(size), head_size)):
        run.check("enumerate", done / math.perm(size, head_size))
        tails = np.setdiff1d(np.arange(size), head)[_orders(size - head_size)]
        log_time = np.array(-np.inf)
        for position, jobs in enumerate([*head, *tails], start=1):
            log_work = np.logaddexp(log_times[jobs], log_rates[jobs] + log_time)
            log_time = np.logaddexp(log_time, log_work + instance.learning_index * math.log(position))
        best = log_time.argmin()
        if log_time[best] < least:
            least = float(log_time[best])
            run.offer(np.array([*head, *tails[:, best]], dtype=np.intp))
    run.prove(least - rounding_margin(instance, least), f"enumeration of all {math.factorial(size):,} orders")
