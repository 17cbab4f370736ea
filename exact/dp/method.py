"""The `dp` method: one finish for each set for the default law's makespan, and labels otherwise."""

from celadon.exact.dp.subsets import solve_by_subsets
from celadon.runtime.run import Run


def solve_by_dp(run: Run, largest_first: bool = True, remedy: str = "Use --method bounded.") -> None:
    """Prove the optimum. `remedy` is what to tell the user if the table does not fit."""
    if run.traits.is_default_makespan:
        solve_by_subsets(run, largest_first, remedy)
    else:
        from celadon.exact.dp.labels import solve_by_labels

        solve_by_labels(run, remedy)
