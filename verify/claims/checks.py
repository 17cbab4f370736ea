"""The two common kinds of claim: about a rule, and about what optimal schedules look like."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
from flint import arb, fmpq

from celadon.model.answer.timetable import Heuristic, checked_order
from celadon.model.errors import InputError, quote
from celadon.model.numbers.balls import Real, enclosure, larger, precision, rational, sign, to_float
from celadon.model.numbers.numerals import checked_number, fraction_of
from celadon.model.problem.drawing import Draws
from celadon.model.problem.exact import Exact
from celadon.model.problem.instance import Instance, Number, problem_of
from celadon.verify.claims.claim import Claim, Finding, Precondition, Sampler, Scope
from celadon.verify.claims.margins import margins, nearest_breach, neighbours
from celadon.verify.claims.oracle import Contest, Order, oracle_for
from celadon.verify.claims.settings import Ends, setting_for
from celadon.verify.claims.variables import variables_in


def described(instance: Instance, order: Order, value: Real) -> dict[str, object]:
    """A schedule, and an interval that surely holds its value."""
    variables = [variable for variable in variables_in(instance) if variable.per_job]
    columns = {variable.key: variable.values(instance)[list(order)].tolist() for variable in variables}
    key = "makespan" if problem_of(instance).objective.is_makespan else "value"
    return {"sequence": [instance.jobs[job] for job in order], **columns, key: list(enclosure(value))}


def _explained(
    instance: Instance, shown: dict[str, tuple[Order, Real]], broken: Sequence[str] = ()
) -> dict[str, object]:
    schedules: dict[str, object] = {label: described(instance, *pair) for label, pair in shown.items()}
    return schedules | ({"violation": "; ".join(broken)} if broken else {})


def excess_of(value: Real, least: Real) -> float:
    """By what share a value is above another. Where that is not above 0, the larger size is the divisor."""
    size = least if least > 0 else larger(abs(least), abs(value))
    excess = to_float((value - least) / size) if size > 0 else 0.0
    return 1e300 if excess is None else excess


def check_schedules(
    instance: Instance,
    is_fine: Callable[[Order], bool],
    scope: Scope,
    examples: Sequence[Order] = (),
    contests: Iterator[Contest] | None = None,
    front: Order = (),
) -> Finding:
    """Whether some, or every, optimal schedule has a property.

    `examples` are feasible schedules that have it; the best of them is shown beside the optimum. `contests`
    may hold the best arrangements of the jobs after a fixed `front` instead.
    """
    for contest in contests or oracle_for(instance).optima():
        fine = {(*front, *order): is_fine((*front, *order)) for order in contest.values}
        if not contest.is_settled and len(set(fine.values())) > 1:
            continue
        holds = any(fine.values()) if scope == "some" else all(fine.values())
        if not (holds or contest.can_refute):
            continue
        best = next(order for order in fine if fine[order] == holds)
        with precision(contest.bits):
            shown = {"optimum": (best, contest.least)}
        if examples:
            shown["claimed"] = _best_of(contest, examples)
        explain = partial(_explained, instance, shown)
        if holds:
            return Finding(True, nearest_breach(instance, best, is_fine, len(front)), explain=explain)
        # The size of a violation is measured to the best schedule at hand that has the property.
        rivals = examples or [
            order for order in neighbours(best) if is_fine(order) and contest.violations(order) == ()
        ]
        rival, value = _best_of(contest, rivals) if rivals else shown["optimum"]
        margin = min(float(margins(instance, rival, np.array([best]))[0]), 0.0)
        with precision(contest.bits):
            return Finding(False, margin, excess_of(value, contest.least), explain=explain)
    return Finding(None)


def _best_of(contest: Contest, orders: Sequence[Order]) -> tuple[Order, Real]:
    with precision(contest.bits):
        values = {order: contest.exact.value(order) for order in orders}
        return min(values.items(), key=lambda item: arb(item[1]).mid())


def check_orders(instance: Instance, orders: Iterable[Sequence[int]]) -> Finding:
    """Whether one of these orders, which are feasible, is optimal."""
    oracle = oracle_for(instance)
    candidates = sorted(set(map(oracle.canonical, orders)))
    kinds = set(map(oracle.kinds_of, candidates))
    return check_schedules(instance, lambda order: oracle.kinds_of(order) in kinds, "some", candidates)


def _check_order_of(rule: Heuristic, instance: Instance, check: Callable[[Order], Finding]) -> Finding:
    """Check the rule's order if it is feasible. An infeasible one breaks any claim about the rule."""
    # First, because a rule may search without end for a feasible order where there is none.
    contests = oracle_for(instance).optima() if problem_of(instance).is_constrained else None
    order = tuple(checked_order(instance, rule(instance)).tolist())
    if contests is None:
        return check(order)
    for contest in contests:
        if (broken := contest.violations(order)) == ():
            return check(order)
        if broken and contest.can_refute:
            with precision(contest.bits):
                optimum = next(iter(contest.values)), contest.least
                shown = {"optimum": optimum, "claimed": (order, contest.exact.value(order))}
            return Finding(False, -1.0, explain=partial(_explained, instance, shown, broken))
    return Finding(None)


def check_rule(instance: Instance, rule: Heuristic) -> Finding:
    """Whether the rule's order is feasible and optimal."""
    return _check_order_of(rule, instance, lambda order: check_orders(instance, [order]))


def check_ratio(
    instance: Instance, rule: Heuristic, bound: Callable[[Exact], Real], strict: bool = False
) -> Finding:
    """Whether the rule's value over the optimum is at most the bound, or below it if that is `strict`."""
    return _check_order_of(rule, instance, lambda order: _check_ratio_of(instance, order, bound, strict))


def _check_ratio_of(
    instance: Instance, order: Order, bound: Callable[[Exact], Real], strict: bool
) -> Finding:
    oracle = oracle_for(instance)
    order = oracle.canonical(order)
    for contest in oracle.optima():
        with precision(contest.bits):
            value, limit = contest.exact.value(order), bound(contest.exact)
            shown = {"optimum": (next(iter(contest.values)), contest.least), "claimed": (order, value)}
            explain = partial(_explained, instance, shown)
            is_optimal = order in contest.values and contest.is_settled
            if contest.least <= 0:  # there is no ratio: the excess allowed is a share of the optimum's size
                excess = fmpq(0) if is_optimal else value - contest.least
                if (room := sign((limit - 1) * abs(contest.least) - excess)) is None:
                    continue
                if room < 0 and not contest.can_refute:
                    continue
                off_by = excess_of(value, contest.least) * (room < 0)
                return Finding(room >= 0, 1.0 if room >= 0 else -1.0, off_by, explain=explain)
            ratio = fmpq(1) if is_optimal else value / contest.least
            if (room := sign(limit - ratio)) is None:
                continue
            holds = room > 0 or (room == 0 and not strict)
            if not (holds or contest.can_refute):
                continue
            return Finding(
                holds=holds,
                margin=-excess_of(ratio - 1, limit - 1) if limit > 1 else -excess_of(ratio, limit),
                excess=max(excess_of(ratio, limit), 0.0),
                ratio=(1 + excess_of(ratio, arb(1)), 1 + excess_of(limit, arb(1))),
                explain=explain,
            )
    return Finding(None)


def rule_claim(
    rule: Heuristic,
    when: Precondition | None = None,
    *,
    within: float | Callable[[Instance], float] = 1,
    sampler: Sampler | None = None,
    statement: str | None = None,
    objective: str | None = None,
    law: str | None = None,
    parameters: Mapping[str, Number | Ends] | None = None,
    job_parameters: Draws | None = None,
    setup: Number | None = None,
    subject_to: Iterable[str] | None = None,
) -> Claim:
    """The claim that a rule is optimal, or within a ratio of the optimum, when a condition holds.

    Parameters
    ----------
    rule
        From an instance to an order.
    when
        From an instance to True or False. By default the claim is made of every instance sampled.
    within
        The most that the rule's value over the optimum may be: a number, or a function of the instance.
        For an optimum of 0 or less, the rule may exceed it by ``(within - 1) * |optimum|``.
    sampler
        Draws an instance from a NumPy `Generator`. Give one if the condition is seldom met by chance.
    objective
        In place of a sampler: the objective for which the default one draws. A sampler's instances have
        their own.
    law, setup, subject_to
        Likewise, and as in `Instance`. The claim is then made of those formulas alone.
    parameters, job_parameters
        For each of the formulas' parameters, the range to sample: ``{"limit": (0.1, 0.9)}``. Those in the
        first are shared by all jobs, and may be one number. It may also hold "a", which is else from -1 to 0.
        One in the second may be a set of values, such as ``{0, 1}``.

    Notes
    -----
    An infeasible order of the rule refutes the claim. An instance without any feasible order is left out.

    Examples
    --------
    >>> from celadon import agl1, verify_claim
    >>> claim = rule_claim(agl1, when=lambda instance: instance.learning_index <= -0.9)
    >>> verify_claim(claim, samples=300).verdict
    'refuted'
    """

    def check_within(instance: Instance) -> Finding:
        remedy = "Give a number above 0, such as 1.05."
        number = checked_number(within(instance) if callable(within) else within, "within", remedy)
        if number <= 0:
            raise InputError(f"within is {quote(number)}. {remedy}")
        return check_ratio(instance, rule, lambda _: rational(fraction_of(number)))

    name = getattr(rule, "__name__", "the rule")
    formulas = {"objective": objective, "law": law, "setup": setup, "subject_to": subject_to}
    setting = setting_for(when, sampler, formulas, parameters, job_parameters)
    condition = setting.words + ("" if when is None else " when the condition holds")
    if within == 1:
        statement = statement or f"{name} is optimal{condition}."
        return Claim(statement, partial(check_rule, rule=rule), setting.when, setting.sampler, scope="some")
    ratio = "the given ratio" if callable(within) else f"a ratio of {within}"
    statement = statement or f"{name} is within {ratio} of the optimum{condition}."
    return Claim(statement, check_within, setting.when, setting.sampler)


def schedule_claim(
    has_property: Callable[[Instance, Order], bool],
    when: Precondition | None = None,
    *,
    scope: Scope = "some",
    sampler: Sampler | None = None,
    statement: str | None = None,
    objective: str | None = None,
    law: str | None = None,
    parameters: Mapping[str, Number | Ends] | None = None,
    job_parameters: Draws | None = None,
    setup: Number | None = None,
    subject_to: Iterable[str] | None = None,
) -> Claim:
    """The claim that some, or every, optimal schedule has a property when a condition holds.

    Parameters
    ----------
    has_property
        From an instance and an order to True or False. It must not tell apart jobs with equal numbers.
    scope
        "some" or "every". The other arguments are those of `rule_claim`.

    Examples
    --------
    >>> from celadon import verify_claim
    >>> claim = schedule_claim(lambda instance, order: instance.rates[order[-1]] > instance.rates.min())
    >>> verify_claim(claim, samples=50).verdict
    'refuted'
    """
    if scope not in ("some", "every"):
        raise InputError(f'The scope is {quote(scope)}. Give "some" or "every".')

    def check(instance: Instance) -> Finding:
        return check_schedules(
            instance, lambda order: truth_of(has_property(instance, order), "property"), scope
        )

    name = getattr(has_property, "__name__", "the property")
    formulas = {"objective": objective, "law": law, "setup": setup, "subject_to": subject_to}
    setting = setting_for(when, sampler, formulas, parameters, job_parameters)
    statement = statement or f"{scope.title()} optimal schedule has {name}."
    return Claim(statement, check, setting.when, setting.sampler, scope=scope)


def truth_of(answer: object, what: str) -> bool:
    """The answer, if it is True or False. A function that forgets to return must not pass for saying no."""
    if not isinstance(answer, bool | np.bool_):
        raise InputError(f"The {what} returned {quote(answer)}. It must return True or False.")
    return bool(answer)
