"""The blocks that options add to a result: `all_optimal` and `cross_check`."""

from collections.abc import Mapping
from typing import Any

from flint import arb

from celadon.model.balls import Real, enclosure, larger, precision
from celadon.model.errors import InputError
from celadon.model.schedule import checked_order
from celadon.runtime.run import Run
from celadon.verify.results.figures import Stated, checked_figure, value_allowance
from celadon.verify.results.hints import Wrong
from celadon.verify.results.truth import Truth, truth_of

_NOT_CHECKED = {
    "all_optimal": "the count in all_optimal, and that no optimal schedule is missing there",
    "cross_check": "the other methods' results in cross_check",
}


def not_checked(record: Mapping[str, Any]) -> tuple[str, ...]:
    """In words, what the result states and the checker does not look at."""
    return tuple(words for key, words in _NOT_CHECKED.items() if key in record)


def listing_problems(block: object, stated: Stated, truth: Truth, run: Run) -> list[str]:
    """What is false in `all_optimal`. Its sequences must differ, and tie with the best schedule at hand."""
    if not isinstance(block, Mapping) or not isinstance(block.get("sequences"), list):
        raise Wrong("all_optimal holds no list of sequences.")
    try:
        orders = [tuple(checked_order(run.instance, each).tolist()) for each in block["sequences"]]
    except InputError as error:
        raise Wrong(f"In all_optimal: {error}") from None
    if len(set(orders)) < len(orders):
        return ["all_optimal lists a sequence twice."]
    if type(count := block.get("count")) is not int or count < max(len(orders), 1):
        return [f"all_optimal lists {len(orders):,} sequences, which its count does not fit."]
    values: list[Real] = []
    for order in orders:
        run.check("listed schedules", len(values) / len(orders))
        values.append(truth_of(run.instance, order).value)
    with precision(truth.bits):
        best = min([truth.value, *values], key=arb.mid)
        limit = best + checked_figure(block.get("tolerance"), "all_optimal's tolerance") * _widest_divisor(
            truth, best
        )
        limit += stated.allowance * best if stated.is_logarithm else value_allowance(truth)
        return stated.disproved_by(best) + [
            f"Sequence {number} of all_optimal has {enclosure(value, 15)[0]}, and is not optimal."
            for number, value in enumerate(values, start=1)
            if value > limit
        ]


def _widest_divisor(truth: Truth, value: Real) -> Real:
    """Of a gap, whichever job of whichever optimal order is latest."""
    return larger(
        abs(value), arb(sum(truth.exact.basic_times, truth.exact.start) if truth.is_lateness else 0)
    )
