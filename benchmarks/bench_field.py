"""The bounded search on the field grid: its reach, other tools beside it, and the choices of `auto`."""

import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

from celadon import CeladonError, Instance, Result, generate, solve

from baselines import by_didppy_with_labels
from protocol import CELADON, SEED, command, table, target

_RATES = (95, 90, 80, 70)
_SLOW_GROWTH = ("none", "slight", "small", "tied")
_BRIEF_SECONDS = 5  # for other tools, and for the cells without a target


class Goal(NamedTuple):
    objective: str
    jobs: int
    share: float  # of the instances, to be proved
    seconds: float
    families: tuple[str, ...] = _SLOW_GROWTH
    release_dates: tuple[float, float] | None = None

    @property
    def title(self) -> str:
        return f"{self.objective}{', release dates' * bool(self.release_dates)}, {self.jobs} jobs"

    def instances(self, family: str, count: int = 2) -> list[Instance]:
        return list(
            generate(
                f"field-{family}",
                self.jobs,
                learning_rate=_RATES,
                objective=self.objective,
                count=count,
                seed=SEED,
                release_dates=self.release_dates,
            )
        )


GOALS = [
    Goal("makespan", 50, 1.0, 10, (*_SLOW_GROWTH, "unit")),
    Goal("makespan", 100, 0.9, 60, (*_SLOW_GROWTH, "unit")),
    Goal("weighted-completion", 50, 1.0, 5),
    Goal("weighted-completion", 100, 0.85, 60),
    Goal("weighted-tardiness", 40, 0.95, 60),
    Goal("max-lateness", 40, 0.95, 60),
    Goal("weighted-tardy-jobs", 30, 0.9, 60),
    Goal("makespan", 50, 0.9, 60, ("slight", "small"), (0, 0.5)),
]


def _summary(results: list[Result]) -> str:
    """The slowest proof in seconds; or how many were proved, and the largest gap."""
    proved = sum(result.status == "optimal" for result in results)
    if proved == len(results):
        return f"{max(result.seconds for result in results):.2g}"
    return f"{proved}; {max(result.gap for result in results):.0e}"


def reach() -> None:
    """Each family has two instances for each of the four learning rates."""
    for goal in GOALS:
        results = {
            family: [solve(each, "bounded", time_limit=goal.seconds) for each in goal.instances(family)]
            for family in goal.families
        }
        table([goal.title, *results], [[f"{goal.seconds} s", *map(_summary, results.values())]])
        proved = [each.status == "optimal" for row in results.values() for each in row]
        target(f"{goal.title}: share proved of {len(proved)}", sum(proved) / len(proved), ">=", goal.share)


def hard_cells() -> None:
    """Fast growth, and total completion time with a common basic time.

    One instance for each learning rate.
    """
    rows = [(goal.title, goal.instances("unit", 1)) for goal in GOALS if "unit" not in goal.families]
    rows.append(
        (
            "total-completion, common time, 30 jobs",
            list(
                generate("unit", 30, learning_rate=(100, 90, 80, 70), objective="total-completion", seed=SEED)
            ),
        )
    )
    table(
        [f"unit rates, {_BRIEF_SECONDS} s", *(f"{rate}%" for rate in _RATES)],
        (
            [title, *(_summary([solve(each, "bounded", time_limit=_BRIEF_SECONDS)]) for each in row)]
            for title, row in rows
        ),
    )
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "instance.json")).write_text(GOALS[4].instances("unit", 1)[0].to_json())
        peak = command(CELADON, "solve", path, "--method", "bounded", "--time-limit", 30)
    target("peak GiB in 30 s, weighted tardiness, unit 95%", peak / 1024, "<=", 2)


def other_tools() -> None:
    """On the first `small` instance at 90%."""

    def row(goal: Goal) -> list[object]:
        instance = goal.instances("small")[2]
        ours, started = solve(instance, "bounded", time_limit=goal.seconds), time.perf_counter()
        is_proved = by_didppy_with_labels(instance, _BRIEF_SECONDS) is not None
        didppy = time.perf_counter() - started if is_proved else "no proof"
        try:
            direct = _summary([solve(instance, "cpsat", formulation="direct", time_limit=_BRIEF_SECONDS)])
        except CeladonError:
            direct = "refused"
        return [goal.title, _summary([ours]), didppy, direct]

    table(
        ["", "bounded", f"didppy, {_BRIEF_SECONDS} s", f"direct CP-SAT, {_BRIEF_SECONDS} s"], map(row, GOALS)
    )


def _auto_over_allowance(instance: Instance) -> float:
    """`dp` runs only for as long as it could be the quicker, and nothing for more than 10 s."""
    quicker = solve(instance, "bounded", time_limit=10).seconds
    if len(instance) < 30 and (by_dp := solve(instance, "dp", time_limit=quicker)).status == "optimal":
        quicker = min(quicker, by_dp.seconds)
    return solve(instance, time_limit=10).seconds / (3 * quicker + 1)


def auto() -> None:
    """On each side of each size at which `auto` changes its choice: the worse of two instances at 90%."""
    sizes, ratios = (15, 18, 19, 22, 23, 26, 27, 30), list[float]()

    def row(goal: Goal) -> list[object]:
        for jobs in sizes:
            instances = [goal._replace(jobs=jobs).instances(family, 1)[1] for family in ("small", "tied")]
            ratios.append(max(map(_auto_over_allowance, instances)))
        return [goal.title.rsplit(",", 1)[0], *ratios[-len(sizes) :]]

    kinds = {(goal.objective, goal.release_dates): goal for goal in GOALS}
    table(["auto / (3 x the quicker + 1 s)", *sizes], map(row, kinds.values()))
    target("the largest of these", max(ratios), "<=", 1)


def agreement() -> None:
    """The tests' small instances of every objective, from poor starts and with tiny caps."""
    sys.path.append(str(Path(__file__).parent.parent / "tests"))
    from contested import disagreement

    warnings.simplefilter("ignore")
    faults = list(filter(None, map(disagreement, range(1000, 21_000))))
    print(*faults, sep="\n")
    target("of 20,000, instances where bounded is not dp", len(faults), "<=", 0)
