"""Which method `auto` takes, and why. Its sizes come from the figures in docs/benchmarks.md."""

from collections.abc import Iterator
from typing import NamedTuple

from celadon.exact.dp import subsets
from celadon.exact.methods import METHODS, Method
from celadon.heuristics.theory.closed_forms import ClosedForm, closed_form
from celadon.model.errors import CeladonError, InputError, TooLargeError
from celadon.model.limits import MAX_MATRIX_JOBS
from celadon.model.problem.instance import Instance
from celadon.model.problem.traits import traits_of
from celadon.runtime.run import Run

# Up to these sizes of its table, dp takes about as long as the bounded search needs to tune its prices.
_DP_BITS_PER_JOB_TIMES, _DP_BITS_WITH_RELEASES, _DP_BITS_WITH_LABELS = 26, 22, 18
_DP_JOBS_WITH_DONE = 24  # no other method can prove an optimum there, so dp goes as far as a minute allows
_DP_OPTIMISM = 2  # with several cores and pages at hand, dp beats its cautious guess by this much
_STRUCTURE_JOBS = 200  # with fewer, the bounded search is as quick
# The general DP: where the bounded search is sound too; elsewhere; and where a formula may be undefined.
_GENERAL_JOBS_BESIDE_BOUNDED, _GENERAL_JOBS, _GENERAL_JOBS_UNSURVEYED = 16, 22, 11


class Plan(NamedTuple):
    """A method to run. The rest is set only if `auto` chose it."""

    method: Method
    reason: str | None = None
    form: ClosedForm | None = None
    fallback: "Plan | None" = None  # takes over if a brief try of the method proves nothing


def plan_for(run: Run, name: str) -> Plan:
    """The named method; or for "auto", the first plan that suits the instance, its size and the limits."""
    if name != "auto":
        return Plan(METHODS[name])
    if (form := closed_form(run.traits)) is not None:
        return Plan(METHODS[form.rule], "a theorem shows that this rule is optimal here", form)
    return next(_searches(run))


def _searches(run: Run) -> Iterator[Plan]:
    """Each that is sound and in reach, the best first."""
    sound = {name: method for name, method in METHODS.items() if method.objection(run.traits) is None}
    if _dp_is_quickest(run):
        yield Plan(sound["dp"], "there are so few jobs that a DP over all subsets is quickest")
    if "structure" in sound and _structure_saves_work(run):
        yield Plan(sound["structure"], "the theorems fix the places of most jobs")
    if bounded_suits(run):
        fallback = Plan(
            METHODS["dp"], "a brief bounded search proved nothing, and a DP over all subsets fits"
        )
        reason = "no theorem applies, and a DP over all subsets would be slower"
        yield Plan(sound["bounded"], reason, fallback=fallback if dp_can_take_over(run) else None)
    if not run.traits.is_plain_makespan:
        yield Plan(sound["local-search"], "no exact method is both sound for this problem and in reach")


def bounded_suits(run: Run) -> bool:
    """Whether the bounded search is sound for the instance, and can hold its numbers."""
    traits = run.traits
    is_sound = METHODS["bounded"].objection(traits) is None
    return is_sound and (traits.is_plain_makespan or traits.slopes_fit_doubles)


def dp_can_take_over(run: Run) -> bool:
    """Whether the subset DP fits the memory and the time that is left. It records no hints."""
    instance = run.instance
    if not run.traits.is_default_makespan or run.hints is not None or len(instance) >= 50:
        return False
    has_room = subsets.fits(run, subsets.table_bits(instance))
    return has_room and subsets.expected_seconds(instance) < _DP_OPTIMISM * run.time_left


def _dp_is_quickest(run: Run) -> bool:
    traits, bits = run.traits, subsets.table_bits(run.instance)
    if not traits.is_one_time_and_cost:
        return _general_dp_is_in_reach(run)
    if traits.law.uses("done"):
        return bits <= _DP_JOBS_WITH_DONE and subsets.fits(run, bits + 2)
    if not traits.is_default_makespan:
        reach = _DP_BITS_WITH_LABELS
    elif traits.is_common_time_makespan:
        reach = subsets.NUMPY_BITS
    else:
        reach = _DP_BITS_WITH_RELEASES if traits.can_wait else _DP_BITS_PER_JOB_TIMES
    return bits <= reach and subsets.fits(run, bits)


def _general_dp_is_in_reach(run: Run) -> bool:
    size = len(run.instance)
    if (
        size > (_GENERAL_JOBS_BESIDE_BOUNDED if bounded_suits(run) else _GENERAL_JOBS)
        or not run.traits.fits_doubles
    ):
        return False
    return size <= _GENERAL_JOBS_UNSURVEYED or run.traits.survey is not None


def _structure_saves_work(run: Run) -> bool:
    """It records no hints."""
    if run.hints is not None or len(run.instance) < _STRUCTURE_JOBS:
        return False
    from celadon.exact.structured import reduction_of

    size, reduction = len(run.instance), reduction_of(run.instance)
    is_beyond_matrices = size > MAX_MATRIX_JOBS and reduction.ascends_from < size
    return is_beyond_matrices or len(reduction.head) <= size / 2


def refusal(method: Method, instance: Instance) -> CeladonError | None:
    """The error, if a method cannot take an instance. It names the methods that can."""

    def others() -> str:
        return " or ".join(f"--method {plan.method.name}" for plan in _searches(Run(instance)))

    if (objection := method.objection(traits_of(instance))) is not None:
        return InputError(f"{method.name} {objection}. Use {others()}.")
    if method.most_jobs is not None and len(instance) > method.most_jobs:
        return TooLargeError(
            f"{method.name} takes at most {method.most_jobs:,} jobs, and there are {len(instance):,}. "
            f"Use {others()}."
        )
    return None
