"""Checking a stored result from scratch, in Arb balls. It shares no code with the solvers."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from flint import arb

from celadon.model.balls import Exact, Real, enclosure, precision
from celadon.model.certificate import VERSION, digest
from celadon.model.errors import InputError, quote
from celadon.model.instance import Instance
from celadon.model.result import OPTIMAL_GAP, Result, relative_gap, require_result
from celadon.model.schedule import checked_order

_BITS = 128
_ROUNDING = 1e-14  # of a stated logarithm, relative to its size


@dataclass(frozen=True)
class Check:
    """What `check_result` found.

    Attributes
    ----------
    valid
        False if anything that the result states is shown to be wrong. `problems` says what.
    makespan
        Two decimals between which the sequence's makespan lies.
    log_verified_bound, verified_gap
        The bound that the certificate proves, and the gap to it. None without a usable certificate.
    bound_verified, optimality_verified
        Whether the certificate alone proves the result's lower bound, and a gap of at most 1e-9. Where
        it does not, the rest depends on the solver's search, which is not checked here.
    """

    valid: bool
    problems: tuple[str, ...]
    makespan: tuple[str, str] | None = None
    log_verified_bound: float | None = None
    verified_gap: float | None = None
    bound_verified: bool = False
    optimality_verified: bool = False
    summary: str = "The result is wrong."

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return asdict(self)


class _Wrong(Exception):
    pass


def check_result(
    result: Result | Mapping[str, Any], progress: Callable[[float], None] | None = None
) -> Check:
    """Recompute a result's makespan, and the lower bound that its certificate proves.

    Parameters
    ----------
    result
        A `Result`, or its JSON form.
    progress
        Called with the share of the certificate that is checked.

    Raises
    ------
    InputError
        If it is no result at all, or is in a format that this version does not know.

    Examples
    --------
    >>> from celadon import solve
    >>> check = check_result(solve(Instance([0.42, 0.15, 0.9], learning_rate=0.8), certificate=True))
    >>> check.valid, check.optimality_verified
    (True, True)
    """
    record = result.to_dict() if isinstance(result, Result) else result
    require_result(record)
    instance = Instance.from_dict(record["instance"])
    try:
        order = checked_order(instance, record["sequence"]).tolist()
    except InputError as error:
        return Check(False, (str(error),))
    with precision(_BITS):
        exact = Exact(instance)
        makespan = arb(exact.makespan(order))
        try:
            return _check(record, exact, order, makespan, progress or (lambda _: None))
        except _Wrong as wrong:
            return Check(False, (str(wrong),), enclosure(makespan))


def _number(value: object, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= sys.float_info.max:
        raise _Wrong(f"{what} is {quote(value)}, which is not a number.")
    return float(value)


def _check(
    record: Mapping[str, Any],
    exact: Exact,
    order: list[int],
    makespan: Real,
    progress: Callable[[float], None],
) -> Check:
    log_makespan = float(makespan.log())
    stated, bound = (_number(record[key], key) for key in ("log_makespan", "log_lower_bound"))
    slack = _ROUNDING * (100 + abs(log_makespan) + abs(math.log(exact.instance.basic_times.min())))
    problems = _inconsistencies(record, log_makespan, stated, bound, slack)
    if (better := _best_after_a_swap(exact, order, makespan)).log() < bound - slack:
        problems.append(
            f"The lower bound is false: a schedule at hand has a makespan of {enclosure(better, 15)[1]}."
        )
    verified = None
    if (certificate := record.get("certificate")) is not None:
        verified = _proved_bound(exact, _known(certificate), progress)
        if verified < _number(certificate.get("log_bound"), "The certificate's log_bound") - slack:
            problems.append("The certificate's weights and duals do not prove the bound that it states.")
        if certificate.get("digest") != digest(
            exact.instance, [exact.instance.jobs[job] for job in order], stated, bound
        ):
            problems.append(
                "The instance, the sequence, the makespan or the bound has changed since it was certified."
            )
    gap = (
        None
        if verified is None
        else math.nextafter(float((1 - (verified - makespan.log()).exp()).upper()), 1.0)
    )
    if problems:
        return Check(False, tuple(problems), enclosure(makespan), verified, gap)
    is_covered, is_optimal = (
        verified is not None and verified >= bound - slack,
        gap is not None and gap <= OPTIMAL_GAP,
    )
    return Check(
        True,
        (),
        enclosure(makespan),
        verified,
        gap,
        is_covered,
        is_optimal,
        _summary(record, gap, is_covered),
    )


def _inconsistencies(
    record: Mapping[str, Any], log_makespan: float, stated: float, bound: float, slack: float
) -> list[str]:
    problems = []
    if abs(stated - log_makespan) > slack:
        problems.append(f"log_makespan is {stated!r}, but the sequence gives {log_makespan!r}.")
    for key, logarithm in (("makespan", log_makespan), ("lower_bound", bound)):
        if record.get(key) is None:
            if logarithm < 709:
                problems.append(f"{key} is missing, though a double can hold it.")
        elif (value := _number(record[key], key)) <= 0 or abs(math.log(value) - logarithm) > slack:
            source = "the sequence" if key == "makespan" else "log_lower_bound"
            problems.append(f"{key} is {value!r}, which does not fit {source}.")
    gap = relative_gap(stated, bound)
    if abs(_number(record.get("gap", gap), "gap") - gap) > 1e-15:
        problems.append(f"gap is {record['gap']!r}, but the makespan and the bound give {gap!r}.")
    if record["status"] != ("optimal" if gap <= OPTIMAL_GAP else "feasible"):
        problems.append(f"status is {quote(record['status'])}, but the gap is {gap:.3g}.")
    return problems


def _best_after_a_swap(exact: Exact, order: list[int], makespan: Real) -> Real:
    """The least makespan of the order itself and of those one adjacent swap away."""
    starts = [arb(0)]
    for position, job in enumerate(order):
        starts.append(exact.finish(starts[-1], job, position))
    best, later_growth = makespan, arb(1)
    for position in range(len(order) - 1, 0, -1):
        swapped = exact.finish(
            exact.finish(starts[position - 1], order[position], position - 1), order[position - 1], position
        )
        best = best.min(makespan + (swapped - starts[position + 1]) * later_growth)
        later_growth *= 1 + exact.rates[order[position]] * exact.effects[position]
    return best


def _known(certificate: object) -> Mapping[str, Any]:
    if not isinstance(certificate, Mapping) or "version" not in certificate:
        raise _Wrong("The certificate is damaged: it states no version.")
    if certificate["version"] != VERSION:
        raise InputError(
            f"The certificate has version {quote(certificate['version'])}, and this version reads {VERSION}. "
            "Upgrade Celadon."
        )
    return certificate


def _proved_bound(exact: Exact, certificate: Mapping[str, Any], progress: Callable[[float], None]) -> float:
    """A log bound that holds for any numbers: shares are normalised, and duals lowered as needed."""
    size = len(exact.instance)

    def column(key: str) -> list[Real]:
        if not isinstance(values := certificate.get(key), list) or len(values) != size:
            raise _Wrong(f"The certificate does not hold {size} {key}, one for each of the instance's jobs.")
        return [arb(_number(value, f"One of the certificate's {key}")) for value in values]

    shares, position_duals, job_duals = column("weights"), column("position_duals"), column("job_duals")
    if any(share < 0 for share in shares) or not (total := sum(shares, arb(0))) > 0:
        raise _Wrong("The certificate's weights must be 0 or more, and not all 0.")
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


def _summary(record: Mapping[str, Any], gap: float | None, is_covered: bool) -> str:
    claim = "optimal" if record["status"] == "optimal" else "its lower bound"
    source = f"the word of {record['method']}"
    if gap is None:
        return f"The makespan is right. With no certificate, {claim} is NOT verified: it rests on {source}."
    if gap <= OPTIMAL_GAP:
        return "The makespan is right, and the certificate alone proves that it is optimal."
    if is_covered:
        return f"The makespan is right, and the certificate proves the lower bound: a gap of {gap:.3g}."
    return (
        f"The makespan is right, and the certificate proves a gap of {gap:.3g}. "
        f"Beyond that, {claim} rests on {source}: the certificate does NOT cover its search."
    )
