"""Running every exact method that fits, and looking for a bound above another method's schedule."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from celadon.exact.methods import METHODS
from celadon.exact.solving import solve
from celadon.model.errors import TooLargeError
from celadon.model.instance import Instance
from celadon.model.numerals import format_log
from celadon.model.result import Result
from celadon.model.schedule import rounding_margin
from celadon.runtime.run import Progress

TIME_LIMIT = 60.0
_REACH = {"enumerate": 10, "dp": 30, "cpsat": 50, "milp": 50}


@dataclass(frozen=True)
class CrossCheck:
    """The result of each method that ran, and why each of the others did not."""

    results: tuple[Result, ...]
    skipped: dict[str, str]

    @property
    def best(self) -> Result:
        """The least makespan among the proved results, or among all if there is a doubt."""
        proved = (
            [] if self.contradictions else [result for result in self.results if result.status == "optimal"]
        )
        return min(proved or self.results, key=lambda result: (result.log_makespan, result.gap))

    @property
    def contradictions(self) -> list[str]:
        """A sentence for each bound that some schedule beats."""
        least = min(self.results, key=lambda result: result.log_makespan)
        limit = least.log_makespan + rounding_margin(least.instance, least.log_makespan)
        return [
            f"{result.method} claims a lower bound of {format_log(result.log_lower_bound)}, "
            f"but {least.method} found {format_log(least.log_makespan)}."
            for result in self.results
            if result.log_lower_bound > limit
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
    results, skipped = [], {}
    for name, method in METHODS.items():
        if not method.is_exact:
            continue
        if len(instance) > _REACH.get(name, len(instance)):
            skipped[name] = f"it is cross-checked up to {_REACH[name]} jobs."
            continue
        try:
            results.append(
                solve(
                    instance,
                    name,
                    time_limit=TIME_LIMIT if time_limit is None else time_limit,
                    workers=workers,
                    memory_limit=memory_limit,
                    solver=solver if "solver" in method.options else None,
                    certificate=certificate,
                    progress=progress,
                )
            )
        except TooLargeError as error:
            if name not in _REACH:
                raise
            skipped[name] = str(error)
    return CrossCheck(tuple(results), skipped)
