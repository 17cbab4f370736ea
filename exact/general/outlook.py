"""The outlook of the general search: by set where that fits, and else by position."""

from collections.abc import Iterator

import numpy as np

from celadon.exact.general import outlook_kernel
from celadon.exact.general.outlook_kernel import Outlook, Slopes
from celadon.exact.general.space_kernel import Space
from celadon.model.formulas.intervals import Interval
from celadon.model.formulas.slopes import slope_sum
from celadon.model.numbers.arrays import EPSILON, Floats, Indices
from celadon.model.problem.step import Rule
from celadon.model.problem.survey import LESS, MORE, NEITHER, Survey
from celadon.runtime.compiler import load_kernels
from celadon.runtime.run import Run, spare_memory

MOST_JOBS_BY_SET = 26

_OPERATIONS_PER_CALL = 10_000_000
_SMALL_BYTES = 2**20  # not worth asking the system about
_LINEAR = 1e-9  # a slope is one number if its interval is relatively narrower

NO_OUTLOOK = Outlook(
    False, np.empty(0, np.intp), np.empty(0), np.empty((0, 0)), np.empty((0, 0)), np.empty((0, 0, 0))
)


def outlook_of(run: Run, space: Space) -> Outlook:
    """There is none if some formula may be undefined. Every order is then timed, and none hides a fault."""
    if (survey := run.traits.survey) is None:
        return NO_OUTLOOK
    size, rules = len(space.needs), space.stepper.rules
    places, signs = _targets(survey, rules)
    sides = _sides(survey)
    count = sides.shape[1]
    table_bytes = 8 * (2 * count + len(places) * (1 + count)) << size
    is_small = table_bytes <= min(_SMALL_BYTES, run.memory_limit or np.inf)
    if not is_small and (size > MOST_JOBS_BY_SET or table_bytes > spare_memory(run) / 2):
        return _by_position(survey, rules, places, signs)
    outlook = Outlook(
        is_by_set=True,
        places=places,
        signs=signs,
        sides=sides,
        boxes=np.full((1 << size, 2 * count), np.inf),
        tangents=np.full((1 << size, len(places), 1 + count), np.inf),
    )
    _fill(run, space, outlook, _slopes(survey, rules, outlook))
    return outlook


def _targets(survey: Survey, rules: Indices) -> tuple[Indices, Floats]:
    """Tangents bound a maximum only from below."""
    last = survey.directions[-1]
    from_below, from_above = (
        np.flatnonzero(last & LESS),
        np.flatnonzero((last & MORE > 0) & (rules != Rule.MAX)),
    )
    return np.append(from_below, from_above), np.append(np.ones(len(from_below)), -np.ones(len(from_above)))


def _sides(survey: Survey) -> Floats:
    """Where neither way is better, a slope says more than the whole interval does only if all is linear."""
    low, high = survey.slopes
    with np.errstate(invalid="ignore"):
        is_tight = np.isfinite(high - low) & (high - low <= _LINEAR * np.abs(low))
    is_linear = np.vstack((is_tight.all(axis=(0, 3)).T, np.full(low.shape[1], True)))
    directions = survey.directions[:, : low.shape[1]]
    return np.where(directions == MORE, -1.0, np.where(directions == NEITHER, 1.0 * is_linear, 1.0))


def _signed(values: Interval, signs: Floats) -> Interval:
    """Times 1, -1 or 0."""
    low = np.where(signs > 0, values.low, np.where(signs < 0, -values.high, 0.0))
    high = np.where(signs > 0, values.high, np.where(signs < 0, -values.low, 0.0))
    return Interval(np.ascontiguousarray(low), np.ascontiguousarray(high))


def _slopes(survey: Survey, rules: Indices, outlook: Outlook) -> Slopes:
    count = outlook.sides.shape[1]
    low, high = (end.transpose(2, 3, 0, 1) for end in survey.slopes)
    before, after = outlook.sides[:-1, None, None, :], outlook.sides[1:, None, :, None]
    of_targets = Interval(low[:, :, outlook.places], high[:, :, outlook.places])
    kept = np.diag(1.0 * (rules[:count] == Rule.ADD))
    with np.errstate(all="ignore"):
        passed = slope_sum(Interval(low[:, :, :count], high[:, :, :count]), Interval(kept, kept))
    return Slopes(_signed(of_targets, outlook.signs[:, None] * before).low, *_signed(passed, after * before))


def _fill(run: Run, space: Space, outlook: Outlook, slopes: Slopes) -> None:
    load_kernels(outlook_kernel.__name__, run)
    stepper, full = space.stepper, len(outlook.boxes) - 1
    rows = np.empty((2, len(stepper.first)))
    stride = max(_OPERATIONS_PER_CALL // (len(space.needs) * len(stepper.one_job.code)), 1)

    def stretches(begins: range, activity: str) -> Iterator[tuple[int, int]]:
        for count, begin in enumerate(begins):
            run.check(activity, count / len(begins))
            yield begin, min(begin + stride, full)

    outlook.boxes[0] = stepper.first[: outlook.boxes.shape[1]]
    for begin, end in stretches(range(0, full, stride), "enclosing the sets"):
        outlook_kernel.enclose_sets(space, outlook, begin, end, rows)
    if outlook.boxes[full, 0] < np.inf:
        _set_last_tangents(outlook, stepper.rules)
    for begin, end in stretches(range(0, full, stride)[::-1], "bounding the sets"):
        outlook_kernel.fit_tangents(space, outlook, slopes, begin, end, rows)


def _set_last_tangents(outlook: Outlook, rules: Indices) -> None:
    """Nothing is left to add. The only target that is neither a sum nor a maximum is the time itself."""
    outlook.tangents[-1] = 0.0
    side = outlook.sides[-1, 0]
    for tangent, rule, sign in zip(outlook.tangents[-1], rules[outlook.places], outlook.signs, strict=True):
        if rule == Rule.MAX:
            tangent[0] = -np.inf
        elif rule == Rule.REPLACE:
            tangent[:2] = sign * outlook.boxes[-1, int(side < 0)], sign * side


def _by_position(survey: Survey, rules: Indices, places: Indices, signs: Floats) -> Outlook:
    """Each later position adds its least term to a sum. Other targets have only their ranges."""
    terms = _signed(Interval(survey.terms.low[places], survey.terms.high[places]), signs[:, None, None]).low
    least = terms.min(axis=2).T[::-1]
    rest = (least.cumsum(axis=0) - EPSILON * len(least) * np.abs(least).cumsum(axis=0))[::-1]
    tangents = np.where(rules[places] == Rule.ADD, rest, -np.inf)[:, :, None].copy()
    return Outlook(False, places, signs, np.empty((len(least), 0)), np.empty((len(least), 0)), tangents)
