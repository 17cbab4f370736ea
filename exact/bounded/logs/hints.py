"""A cut and a look-ahead as steps of a certificate, with no more digits than the gap in hand needs."""

import math

import numpy as np

from celadon.exact.bounded.logs.lookahead import Lookahead
from celadon.exact.convex.bound import Relaxation
from celadon.model.answer.certificate import Step, shortened
from celadon.runtime.run import Run

_FEWEST_POINTS = 512


def _accuracy(run: Run, relaxation: Relaxation) -> float:
    return 1e-4 * max(abs(run.upper - relaxation.log_bound), 1e-7) / len(run.instance)


def cut_step(run: Run, relaxation: Relaxation) -> Step:
    """A relaxation's cut, as a step of a certificate."""
    accuracy = _accuracy(run, relaxation)
    return {
        "kind": "cut",
        "shares": shortened(relaxation.cut.shares, accuracy / 10),
        "duals": shortened(relaxation.assignment.job_duals, accuracy),
    }


def table_step(run: Run, relaxation: Relaxation, ahead: Lookahead) -> Step:
    """A look-ahead, as a step of a certificate."""
    log_unit = math.log(run.instance.basic_times.min())
    return {
        "kind": "product",
        "prices": shortened(relaxation.assignment.job_duals, _accuracy(run, relaxation)),
        "points": max(ahead.grid.shape[1], _FEWEST_POINTS),
        "centres": shortened(ahead.centres + log_unit, ahead.widths.min() / 100),
        "widths": np.array([float(f"{width / 10:.1g}") for width in ahead.widths.tolist()]),
    }
