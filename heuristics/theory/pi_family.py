"""The family on which LGR is arbitrarily bad (Theorem 1)."""

from celadon.model.errors import InputError
from celadon.model.limits import MAX_JOBS
from celadon.model.numbers.numerals import checked_count
from celadon.model.problem.instance import Instance


def pi_instance(jobs: int) -> Instance:
    """The member of the family Π with n jobs: a = -2, and job k >= 2 has the rate ``(n - k + 2)**2 / n``.

    Notes
    -----
    Job 1 needs any rate above ``(n + 1)**2 / n`` and gets 1 more. Rates are rounded to doubles.

    Examples
    --------
    >>> pi_instance(4).rates.tolist()
    [7.25, 4.0, 2.25, 1.0]
    """
    n = checked_count(jobs, "The number of jobs")
    if n > MAX_JOBS:
        raise InputError(f"The number of jobs is {n:,}. The limit is {MAX_JOBS:,}.")
    rates = [(n + 1) ** 2 / n + 1] + [(n - k + 2) ** 2 / n for k in range(2, n + 1)]
    return Instance(rates, learning_index=-2, name=f"pi-n{n}", family="pi")
