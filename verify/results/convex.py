"""The convex bound that a certificate of either version may hold, in balls. Call it inside `precision`."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from flint import arb

from celadon.model.numbers.balls import Real
from celadon.model.problem.exact import Exact
from celadon.verify.results.figures import checked_figure
from celadon.verify.results.hints import Wrong


def log_convex_bound(
    exact: Exact, certificate: Mapping[str, Any], progress: Callable[[float], None]
) -> float:
    """A log bound that holds for any numbers: shares are normalised, and duals lowered as needed."""
    size = len(exact.instance)

    def column(key: str) -> list[Real]:
        if not isinstance(values := certificate.get(key), list) or len(values) != size:
            raise Wrong(f"The certificate does not hold {size} {key}, one for each of the instance's jobs.")
        return [arb(checked_figure(value, f"One of the certificate's {key}")) for value in values]

    shares, position_duals, job_duals = column("weights"), column("position_duals"), column("job_duals")
    if any(share < 0 for share in shares) or not (total := sum(shares, arb(0))) > 0:
        raise Wrong("The certificate's weights must be 0 or more, and not all 0.")
    jobs = [
        (arb(rate), arb(time).log(), dual)
        for rate, time, dual in zip(exact.rates, exact.basic_times, job_duals, strict=True)
    ]
    bound, earlier = sum(job_duals, arb(0)), arb(0)
    for position, (share, effect, dual) in enumerate(
        zip(shares, map(arb, exact.effects), position_duals, strict=True)
    ):
        progress(position / size)
        if share > 0:
            share /= total
            bound += share * (effect / share).log()
        for rate, log_time, job_dual in jobs:
            dual = dual.min(earlier * (rate * effect).log1p() + share * log_time - job_dual)
        bound, earlier = bound + dual, earlier + share
    return max(math.nextafter(float(bound.lower()), -math.inf), -1e300)
