"""Running every exact method that fits, and looking for a bound above another method's schedule."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from celadon.exact.fitting import unless_typed
from celadon.exact.methods import METHODS
from celadon.exact.options import Options
from celadon.exact.planning import refusal
from celadon.exact.solving import solve_with
from celadon.model.answer.result import Result, bound_of, score_of, shown
from celadon.model.answer.scores import score_error
from celadon.model.errors import InputError, TooLargeError
from celadon.model.problem.instance import Instance
from celadon.model.problem.traits import traits_of
from celadon.runtime.run import Progress

TIME_LIMIT = 60.0


@dataclass(frozen=True)
class CrossCheck:
    """The result of each method that ran, and why each of the others did not.

    Examples
    --------
    >>> cross_check(Instance([3, 2, 1], learning_rate=0.8)).best.order
    (0, 1, 2)
    """

    results: tuple[Result, ...]
    skipped: dict[str, str]

    @property
    def best(self) -> Result:
        """The least value among the proved results, or among all if there is a doubt."""
        proved = (
            []
            if self.contradictions
            else [result for result in self.results if result.status in ("optimal", "infeasible")]
        )
        return min(proved or self.results, key=lambda result: (score_of(result), result.gap))

    @property
    def contradictions(self) -> list[str]:
        """A sentence for each bound that some schedule beats."""
        least = min(self.results, key=score_of)
        if not least.order:
            return []
        limit = score_of(least) + score_error(least.instance, np.array(least.order), score_of(least))
        return [
            f"{result.method} claims {_claim_of(result)}, but {least.method} found {shown(least)[0]}."
            for result in self.results
            if bound_of(result) > limit
        ]

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        shared = ("format", "instance", "certificate")
        rows = [
            {key: value for key, value in result.to_dict().items() if key not in shared}
            for result in self.results
        ]
        return {
            "agree": not self.contradictions,
            "contradictions": self.contradictions,
            "results": rows,
            "skipped": self.skipped,
        }


def _claim_of(result: Result) -> str:
    return (
        "that no schedule is feasible"
        if result.status == "infeasible"
        else f"a lower bound of {shown(result)[1]}"
    )


def cross_check(
    instance: Instance,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    memory_limit: float | None = None,
    solver: str | None = None,
    certificate: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> CrossCheck:
    """Solve an instance with each exact method that fits its size.

    Parameters
    ----------
    time_limit
        Seconds for each method, 60 by default. The other arguments are those of `solve`.

    Examples
    --------
    >>> checked = cross_check(Instance([10, 8, 5, 3, 0.1, 0.01], learning_index=-0.3))
    >>> [result.method for result in checked.results], checked.contradictions
    (['dp', 'enumerate', 'bounded', 'cpsat', 'milp'], [])
    """
    options = Options(
        time_limit=time_limit,
        workers=workers,
        memory_limit=memory_limit,
        solver=solver,
        certificate=certificate,
    )
    return cross_check_with(instance, options, progress)


def cross_check_with(
    instance: Instance, options: Options, progress: Callable[[Progress], None] | None = None
) -> CrossCheck:
    """`cross_check`, with its options checked already."""
    if options.method != "auto" or options.gap is not None or set(options.particular) - {"solver"}:
        raise InputError("--cross-check runs each method in its usual way. Leave out the methods' options.")
    traits, results, skipped = traits_of(instance), [], {}
    for method in (method for method in METHODS.values() if method.is_exact):
        if method.assumes_theorems or (method.objection is unless_typed and unless_typed(traits)):
            continue
        limit = len(instance) if method.cross_checked_jobs is None else method.cross_checked_jobs.on(traits)
        if len(instance) > limit:
            skipped[method.name] = f"it is cross-checked up to {limit} jobs."
            continue
        if (refused := refusal(method, instance)) is not None:
            skipped[method.name] = str(refused)
            continue
        own_options = replace(
            options,
            method=method.name,
            time_limit=options.time_limit or TIME_LIMIT,
            solver=options.solver if "solver" in method.options else None,
        )
        try:
            results.append(solve_with(instance, own_options, progress))
        except TooLargeError as error:
            skipped[method.name] = str(error)
    if not results:
        raise TooLargeError(
            " ".join(["No exact method fits.", *(f"{key}: {why}" for key, why in skipped.items())])
        )
    return CrossCheck(tuple(results), skipped)
