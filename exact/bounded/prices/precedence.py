"""Rule 6: the user's precedences, and those that can be added without losing every optimal order."""

import numpy as np

from celadon.model.numbers.arrays import Cells
from celadon.model.problem.record import Problem
from celadon.timing.costing import Costing


def precedence(costing: Costing) -> Cells:
    """``[i, j]`` says that job i goes before job j."""
    problem, jobs, required = costing.problem, np.arange(costing.size), closure(costing.problem)
    no_worse = problem.kinds[:, None] == problem.kinds
    if not costing.traits.can_wait and (gains := costing.clock.gains_by_exchange()) is not None:
        no_worse = gains & costing.rises_faster()
        if "deadlines" in problem.columns:
            deadlines = problem.columns["deadlines"].sort_keys
            no_worse &= deadlines[:, None] <= deadlines
        if problem.precedences:
            # All that must precede i also precedes j, and all that must follow j also follows i.
            has, lacks = required.astype(np.float32), (~required).astype(np.float32)
            no_worse &= (has.T @ lacks == 0) & (lacks @ has.T == 0)
    precedes: Cells = required | (no_worse & (~no_worse.T | (jobs[:, None] < jobs)))
    return precedes


def closure(problem: Problem) -> Cells:
    """``[i, j]`` says that the user's precedences put job i before job j, perhaps through others."""
    required = problem.precedence_matrix()
    for job in np.flatnonzero(required.any(axis=0) & required.any(axis=1)):
        required[required[:, job]] |= required[job]
    return required
