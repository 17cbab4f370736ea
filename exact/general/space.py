"""From a problem's traits to the `Space` that the kernels search."""

import numpy as np

from celadon.exact.general.space_kernel import Space
from celadon.model.errors import TooLargeError
from celadon.model.limits import MAX_SURVEYED_JOBS
from celadon.model.problem.survey import IDLE, NEITHER
from celadon.model.problem.traits import Traits
from celadon.timing.programs import stepper_of


def space_of(traits: Traits, *, orders_twins: bool, is_surveyed: bool = True) -> Space:
    """With `orders_twins`, jobs whose numbers are all equal go in one order only."""
    problem, size = traits.problem, traits.problem.size
    if size > MAX_SURVEYED_JOBS:
        raise TooLargeError(f"A search of all orders takes at most {MAX_SURVEYED_JOBS} jobs, not {size:,}.")
    goes_after = np.tril(problem.kinds[:, None] == problem.kinds, -1) & orders_twins
    goes_after |= problem.precedence_matrix().T
    shape = (size + 1, len(traits.step.carried))
    if (survey := traits.survey if is_surveyed else None) is None:
        ranges = np.tile([-np.inf, np.inf], shape)
        directions = compared = np.full(shape, NEITHER)
    else:
        ranges = np.stack(survey.ranges, axis=-1).reshape(size + 1, -1)
        directions, compared = survey.directions, np.where(survey.is_by_set, IDLE, survey.directions)
    return Space(stepper_of(traits), goes_after @ (1 << np.arange(size)), ranges, directions, compared)
