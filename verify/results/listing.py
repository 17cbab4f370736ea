"""The blocks that options add to a result: `all_optimal` and `cross_check`."""

from collections.abc import Mapping
from typing import Any

from celadon.model.answer.timetable import checked_order
from celadon.model.errors import InputError, quote
from celadon.model.numbers.balls import enclosure, precision
from celadon.runtime.run import Run
from celadon.verify.results.figures import Stated, checked_figure, value_allowance
from celadon.verify.results.hints import Wrong
from celadon.verify.results.truth import OPTIMAL_GAP, Truth, truth_of

_NOT_CHECKED = {
    "all_optimal": "the count in all_optimal, and that no optimal schedule is missing there",
    "cross_check": "the other methods' results in cross_check",
    "violation": "the constraints that the method's own order is said to break",
}


def not_checked(record: Mapping[str, Any]) -> tuple[str, ...]:
    """In words, what the result states and the checker does not look at."""
    left_out = [words for key, words in _NOT_CHECKED.items() if key in record]
    block = record.get("all_optimal")
    tolerance = block.get("tolerance") if isinstance(block, Mapping) else None
    if isinstance(tolerance, int | float) and tolerance > OPTIMAL_GAP:
        left_out.append(f"that the listed sequences are optimal, as their tolerance is {quote(tolerance)}")
    return tuple(left_out)


def listing_problems(block: object, stated: Stated, truth: Truth | None, run: Run) -> list[str]:
    """What is false in `all_optimal`. Its sequences must differ, and tie with the best schedule at hand."""
    if not isinstance(block, Mapping) or not isinstance(block.get("sequences"), list):
        raise Wrong("all_optimal holds no list of sequences.")
    try:
        orders = [tuple(checked_order(run.instance, each).tolist()) for each in block["sequences"]]
    except InputError as error:
        raise Wrong(f"In all_optimal: {error}") from None
    if truth is None:
        return (
            ["all_optimal holds schedules, but the result has none."] if orders or block.get("count") else []
        )
    if len(set(orders)) < len(orders):
        return ["all_optimal lists a sequence twice."]
    if type(count := block.get("count")) is not int or count < max(len(orders), 1):
        return [f"all_optimal lists {len(orders):,} sequences, which its count does not fit."]
    listed: list[Truth] = []
    for order in orders:
        run.check("listed schedules", len(listed) / len(orders))
        listed.append(truth_of(run.instance, order))
        if listed[-1].broken:
            return [f"Sequence {len(listed)} of all_optimal is infeasible: {listed[-1].broken[0]}."]
    tolerance = checked_figure(block.get("tolerance"), "all_optimal's tolerance")
    with precision(truth.bits):
        best = min([truth, *listed], key=lambda each: each.value.mid())

        def is_too_high(each: Truth) -> bool:
            rounding = stated.allowance * each.value if stated.is_logarithm else 2 * value_allowance(each)
            return bool(each.value > best.value + tolerance * each.divisor(each.value) + rounding)

        return stated.disproved_by(best.value) + [
            f"Sequence {number} of all_optimal has {enclosure(each.value, 15)[0]}, and is not optimal."
            for number, each in enumerate(listed, start=1)
            if is_too_high(each)
        ]
