"""The bounded search on typed sums of rising costs, with and without deadlines and precedences."""

import itertools
from typing import Any

import numpy as np

from celadon import Instance, Result, check_result, evaluate, solve

from protocol import SEED, table, target

JOBS, SECONDS = 40, 60
CONVEX = ("sum(w * C**2)", "sum(C**3)", "sum(w * exp(C / 500))", "sum(w * max(C - d, 0)**2)")
OTHERS = ("sum(w * (1 - exp(-C / 500)))", "sum(w * min(max(C - d, 0), p))", "weighted-completion")
CONSTRAINTS = ("none", "deadlines", "chains", "deadlines, pairs")
TIMINGS = ((0.9, 0.0), (0.8, 0.1))  # a learning rate, and the largest rate


def typed_sum(objective: str, constraints: str, number: int, jobs: int = JOBS) -> Instance:
    """Basic times are from 1 to 100, and weights from 1 to 10. One random order meets all the constraints.

    Its jobs' deadlines lie up to half of its makespan after their finishes. The chains hold four jobs each,
    and there are as many random pairs as jobs.
    """
    rng = np.random.default_rng([SEED, jobs, number])
    learning_rate, largest_rate = TIMINGS[number % len(TIMINGS)]
    fields: dict[str, Any] = {
        "basic_times": rng.integers(1, 101, jobs),
        "rates": rng.uniform(0, largest_rate, jobs).round(4),
        "learning_rate": learning_rate,
    }
    order = rng.permutation(jobs)
    finishes = np.array([row.finish for row in evaluate(Instance(**fields), order)])[order.argsort()]
    fields["weights"] = rng.integers(1, 11, jobs)
    fields["due_dates"] = (rng.uniform(0.2, 0.6, jobs) * finishes.max()).round()
    deadlines = np.ceil(finishes + rng.uniform(0, 0.5, jobs) * finishes.max())
    places = list(itertools.combinations(range(jobs), 2))
    pairs = rng.permutation(places)[:jobs]
    chains = [
        pair for chain in rng.permutation(jobs).reshape(-1, 4) for pair in itertools.pairwise(sorted(chain))
    ]
    if "deadlines" in constraints:
        fields["deadlines"] = deadlines
    if "pairs" in constraints or "chains" in constraints:
        fields["precedences"] = (order[np.array(pairs if "pairs" in constraints else chains)] + 1).tolist()
    return Instance(objective=objective, **fields)


def _summary(results: list[Result]) -> str:
    proved = sum(result.status == "optimal" for result in results)
    if proved == len(results):
        return f"{max(result.seconds for result in results):.2g}"
    return f"{proved} of {len(results)} proved"


def typed_sums() -> None:
    """Each cell has an instance for each timing, and shows the slowest proof in seconds."""
    results: dict[str, list[Result]] = {}

    def row(objective: str) -> list[str]:
        cells = [
            [
                solve(typed_sum(objective, constraints, number), time_limit=SECONDS, certificate=True)
                for number in range(len(TIMINGS))
            ]
            for constraints in CONSTRAINTS
        ]
        results[objective] = [result for cell in cells for result in cell]
        return [f"`{objective}`", *map(_summary, cells)]

    table([f"{JOBS} jobs", *CONSTRAINTS], map(row, (*CONVEX, *OTHERS)))
    convex = [result for objective in CONVEX for result in results[objective]]
    unproved = sum((result.method, result.status) != ("bounded", "optimal") for result in convex)
    target(f"of {len(convex)} convex sums, those that bounded did not prove", unproved, "<=", 0)
    proved = [result for each in results.values() for result in each if result.status == "optimal"]
    unverified = sum(not check_result(result).optimality_verified for result in proved)
    target(f"of {len(proved)} optima, those that check did not verify", unverified, "<=", 0)
