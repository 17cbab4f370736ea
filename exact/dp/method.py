"""The `dp` method. Two kinds of problem have a quicker DP of their own than the general one."""

from celadon.exact.dp.subsets import solve_by_subsets
from celadon.runtime.run import Run


def solve_by_dp(run: Run, largest_first: bool = True, remedy: str = "Use --method bounded.") -> None:
    """Prove the optimum. `remedy` is what to tell the user if a table does not fit."""
    if run.traits.is_default_makespan:
        solve_by_subsets(run, largest_first, remedy)
    elif run.traits.is_one_time_and_cost:
        from celadon.exact.dp.labels import solve_by_labels

        solve_by_labels(run, remedy)
    else:
        from celadon.exact.general.method import solve_by_layers

        solve_by_layers(run)
