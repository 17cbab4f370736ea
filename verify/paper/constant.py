"""The computed steps of Theorem E: in GL4, LGR is within a factor of 1.075 of the optimum.

Run it as ``python -m celadon.verify.paper.constant``. docs/theorems.md has the formulas.
"""

import math
import sys
from typing import NamedTuple

import numpy as np
from flint import arb

from celadon.model.numbers.arrays import Floats
from celadon.model.numbers.balls import PRECISIONS, precision

MOST_BOXED_JOBS = 600

_SPLIT_POSITION = 130
_MOST_BOXES = 300_000
# Each of at most 600 steps rounds a few sums, products and powers of positive numbers: under 1e-11 in all.
_ROUNDING = 1e-9


class Boxes(NamedTuple):
    """For each: a number of jobs, and ranges of b and of ``x = mu / (1 + mu)``, which ends at 1."""

    jobs: Floats
    least_b: Floats
    most_b: Floats
    least_x: Floats
    most_x: Floats


def log_ratios_within(boxes: Boxes) -> Floats:
    """From above. The boxes come in falling order of their jobs.

    The bound grows with the spread, with each U and with each d_i. Its divisors grow with b, mu and 1 / U.
    """
    jobs, spread = boxes.jobs, 2**boxes.most_b / boxes.jobs
    least = boxes.least_x / (1 - boxes.least_x)
    with np.errstate(divide="ignore"):
        most = boxes.most_x / (1 - boxes.most_x) + spread
    inverses, totals = np.ones(len(jobs)), np.zeros(len(jobs))  # 1 / U_{i-1}, from below
    for i in range(2, int(jobs[0])):
        live = slice(np.searchsorted(-jobs, -i))
        here, following = i ** boxes.least_b[live], (i + 1) ** boxes.least_b[live]
        step = i ** boxes.most_b[live] * np.expm1(boxes.most_b[live] * math.log1p(1 / i))
        inverse, rate = inverses[live], least[live]
        gain = (step * (1 + _ROUNDING) - inverse * (1 - _ROUNDING)).clip(min=0)
        divisor = (here + rate + inverse) * (following + rate) + here * inverse
        totals[live] += np.minimum(i - 1, jobs[live] - i) * gain / divisor
        inverses[live] = inverse / (1 + (most[live] + inverse) / here)
    bounds: Floats = spread * totals * (1 + _ROUNDING)
    return bounds


def _quartered(boxes: Boxes) -> Boxes:
    middle_b, middle_x = (boxes.least_b + boxes.most_b) / 2, (boxes.least_x + boxes.most_x) / 2
    quarters = [
        Boxes(boxes.jobs, *b_range, *x_range)
        for b_range in ((boxes.least_b, middle_b), (middle_b, boxes.most_b))
        for x_range in ((boxes.least_x, middle_x), (middle_x, boxes.most_x))
    ]
    return Boxes._make(np.column_stack(column).ravel() for column in zip(*quarters, strict=True))


def boxes_that_prove(ratio: float, most_jobs: int = MOST_BOXED_JOBS) -> int | None:
    """How many cover 0 <= b <= 1 and 0 <= mu <= infinity for up to so many jobs. None if that fails."""
    jobs = np.arange(float(most_jobs), 2, -1)
    boxes, closed = Boxes(jobs, 0 * jobs, jobs / jobs, 0 * jobs, jobs / jobs), 0
    while len(boxes.jobs) <= _MOST_BOXES:
        is_open = ~(log_ratios_within(boxes) < math.log(ratio) * (1 - _ROUNDING))
        closed += int((~is_open).sum())
        if not is_open.any():
            return closed
        boxes = _quartered(Boxes._make(column[is_open] for column in boxes))
    return None


def ratio_beyond_the_boxes() -> float:
    """From above, for more than 600 jobs."""
    with precision(PRECISIONS[0]):

        def phi(i: int) -> arb:
            return arb(2) / i if i <= 5 else 1 / (arb.const_e() * (arb(i) / 2).log())

        early = sum((phi(i) - phi(_SPLIT_POSITION) for i in range(2, _SPLIT_POSITION)), arb(0))
        ratio = (phi(_SPLIT_POSITION) * arb.const_log2() + early / (MOST_BOXED_JOBS + 1)).exp()
        return math.nextafter(float(ratio.upper()), math.inf)


def main(ratio: float = 1.075) -> int:
    boxes, beyond = boxes_that_prove(ratio), ratio_beyond_the_boxes()
    outcome = "is NOT shown to be" if boxes is None else f"is, on each of {boxes:,} boxes,"
    print(f"Up to {MOST_BOXED_JOBS} jobs, the bound {outcome} below {ratio}.")
    print(f"With more jobs it is at most {beyond:.6f}.")
    return 0 if boxes is not None and beyond < ratio else 1


if __name__ == "__main__":
    sys.exit(main())
