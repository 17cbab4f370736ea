"""The queries behind a proof. Each has no solution exactly if its statement always holds.

Every time and duration in the argument belongs to a real order of an instance, so each may be assumed to
be defined and 0 or more. Job i comes before job j in the rule's order.
"""

from collections.abc import Callable
from functools import reduce
from itertools import permutations
from typing import NamedTuple

from celadon.verify.proofs.conjecture import Conjecture
from celadon.verify.proofs.formula import Formula
from celadon.verify.proofs.query import Names, Query, all_of

SHARED, MOMENT = "all", "at"  # the owners of symbols, beside the jobs i and j


class Moment(NamedTuple):
    t: str
    r: str
    done: str


class Scene:
    """Some jobs of an instance that meets the conditions."""

    def __init__(self, conjecture: Conjecture, *jobs: str) -> None:
        self.conjecture, self.query = conjecture, Query()
        self.shared = {
            name: self.query.variable(SHARED, name) for name in (*conjecture.shared_names, "n", "total")
        }
        self.query.assume(f"(>= {self.shared['start']} 0.0)", f"(>= {self.shared['n']} 2.0)")
        self.jobs = [self._job(owner) for owner in jobs]
        self.work = f"(+ 0.0 {' '.join(job['p'] for job in self.jobs)})"
        self.query.assume(f"(>= {self.shared['total']} {self.work})")

    def _job(self, owner: str) -> Names:
        query = self.query
        own = {name: query.variable(owner, name) for name in ("p", *self.conjecture.job_names)}
        query.assume(*(f"(>= {own[name]} 0.0)" for name in ("p", "rate", "w") if name in own))
        names = self.shared | own
        for condition in self.conjecture.conditions:
            truth = query.term(condition.tree, names)
            query.assume(truth.may_exist, f"(= {truth.value} 1.0)")
        return names

    def moment(self) -> Moment:
        """At which the scene's jobs can follow one another."""
        t, r, done = (self.query.variable(MOMENT, name) for name in Moment._fields)
        self.query.assume(
            f"(>= {t} {self.shared['start']})",
            f"(<= 1.0 {r} (- {self.shared['n']} {len(self.jobs) - 1}.0))",
            f"(<= 0.0 {done} (- {self.shared['total']} {self.work}))",
        )
        return Moment(t, r, done)

    def after(self, job: Names, moment: Moment) -> Moment:
        duration = self.query.term(self.conjecture.law.tree, {**job, **moment._asdict()})
        self.query.assume(duration.may_exist, f"(>= {duration.value} 0.0)")
        steps = duration.value, "1.0", job["p"]
        return Moment._make(
            self.query.defined(f"(+ {x} {step})") for x, step in zip(moment, steps, strict=True)
        )

    def assume_timed(self) -> None:
        """Assume that the law is defined for the jobs as the first ones, and for each as the last."""
        start, size, total = (self.shared[name] for name in ("start", "n", "total"))
        for order in permutations(self.jobs):
            reduce(lambda moment, job: self.after(job, moment), order, Moment(start, "1.0", "0.0"))
        for owner, job in zip("ij", self.jobs, strict=False):
            time = self.query.variable(owner, "as.last")
            self.query.assume(f"(>= {time} {start})")
            self.after(job, Moment(time, size, f"(- {total} {job['p']})"))

    def denying(self, truth: str) -> Query:
        self.query.assume(f"(not {truth})")
        return self.query


def _in_order(query: Query, key: Formula, first: Names, second: Names) -> str:
    if not key.is_quotient:
        return f"(<= {query.term(key.tree, first).value} {query.term(key.tree, second).value})"
    (x, y), (u, v) = ([query.term(part, job).value for part in key.tree.parts] for job in (first, second))
    # Between finite quotients, x/y <= u/v is multiplied by the positive (y v)**2.
    finite = f"(and (distinct {y} 0.0) (distinct {v} 0.0) (<= (* {y} {v} (- (* {x} {v}) (* {u} {y}))) 0.0))"
    return f"(or {finite} (and (= {y} 0.0) (< {x} 0.0)) (and (= {v} 0.0) (>= {u} 0.0)))"


class _Pair(Scene):
    def __init__(self, conjecture: Conjecture) -> None:
        super().__init__(conjecture, "i", "j")
        self.query.assume(*(_in_order(self.query, key, *self.jobs) for key in conjecture.keys))
        moment = self.moment()
        self.in_order, self.swapped = (self._finishes(moment, *self.jobs[::way]) for way in (1, -1))

    def _finishes(self, moment: Moment, first: Names, second: Names) -> list[tuple[Names, str]]:
        middle = self.after(first, moment)
        return [(first, middle.t), (second, self.after(second, middle).t)]

    def cost(self, finishes: list[tuple[Names, str]]) -> str:
        objective = self.conjecture.objective
        costs = [self.query.term(objective.cost, {**job, "C": finish}).value for job, finish in finishes]
        return self.query.larger(*costs) if objective.is_maximum else f"(+ {' '.join(costs)})"


def _ends_no_later(conjecture: Conjecture) -> Query:
    pair = _Pair(conjecture)
    return pair.denying(f"(<= {pair.in_order[1][1]} {pair.swapped[1][1]})")


def _costs_no_more(conjecture: Conjecture) -> Query:
    pair = _Pair(conjecture)
    return pair.denying(f"(<= {pair.cost(pair.in_order)} {pair.cost(pair.swapped)})")


def _is_monotone(conjecture: Conjecture) -> Query:
    scene = Scene(conjecture, "i")
    moment, later = scene.moment(), scene.query.variable(MOMENT, "later")
    scene.query.assume(f"(>= {later} {moment.t})")
    ends = (scene.after(scene.jobs[0], moment._replace(t=start)).t for start in (moment.t, later))
    return scene.denying("(<= {} {})".format(*ends))


def steps_of(conjecture: Conjecture) -> dict[str, Callable[[Conjecture], Query]]:
    """Return what builds each step's query, by the step's statement."""
    steps = {"With i first, the pair ends no later than with j first": _ends_no_later}
    if not conjecture.objective.is_makespan:
        steps[f"With i first, the pair's own {conjecture.objective.label} is no greater"] = _costs_no_more
    return steps | {"No job ends earlier for starting later": _is_monotone}


def _extremes(conjecture: Conjecture) -> Scene:
    """Every instance has a job i with the least basic time, and another job j with the largest."""
    scene = Scene(conjecture, "i", "j")
    least, largest = (job["p"] for job in scene.jobs)
    others, total = f"(- {scene.shared['n']} 1.0)", scene.shared["total"]
    if "total" in conjecture.names:
        scene.query.assume(
            f"(<= {least} {largest})",
            f"(<= (+ {largest} (* {others} {least})) {total} (+ {least} (* {others} {largest})))",
        )
    return scene


def some_jobs(conjecture: Conjecture) -> Query:
    """Ask for two jobs of an instance that meets the conditions."""
    return _extremes(conjecture).query


def some_timed_jobs(conjecture: Conjecture) -> Query:
    """Ask for two such jobs on which the law does not fail."""
    scene = _extremes(conjecture)
    scene.assume_timed()
    return scene.query


def alike_jobs(conjecture: Conjecture, size: int) -> Query:
    """Ask for so many jobs that meet the conditions, and are all alike."""
    scene = Scene(conjecture, "i")
    n, total = scene.shared["n"], scene.shared["total"]
    scene.query.assume(f"(= {n} {size}.0)", f"(= {total} (* {n} {scene.work}))")
    return scene.query


def takes_time(conjecture: Conjecture) -> Query:
    """Ask for the first job of some order whose duration is above 0."""
    scene = Scene(conjecture, "i")
    scene.assume_timed()
    moment = scene.moment()._replace(t=scene.shared["start"])
    return scene.denying(f"(= {scene.after(scene.jobs[0], moment).t} {moment.t})")


def exchange_matters(conjecture: Conjecture) -> Query:
    """Ask for two neighbours whose exchange changes their end or their cost."""
    pair = _Pair(conjecture)
    same_end = f"(= {pair.in_order[1][1]} {pair.swapped[1][1]})"
    return pair.denying(all_of(same_end, f"(= {pair.cost(pair.in_order)} {pair.cost(pair.swapped)})"))


def key_fails(conjecture: Conjecture, key: Formula) -> Query | None:
    """Ask for a job whose key may be undefined. None if the key has nothing in it that can fail."""
    scene = Scene(conjecture, "i")
    parts = key.tree.parts if key.is_quotient else [key.tree]
    is_defined = all_of(*(scene.query.term(part, scene.jobs[0]).must_exist for part in parts))
    return None if is_defined == "true" else scene.denying(is_defined)


def divisor_vanishes(conjecture: Conjecture, key: Formula) -> Query:
    """Ask for a job whose key, which is a quotient, divides by 0."""
    scene = Scene(conjecture, "i")
    return scene.denying(f"(distinct {scene.query.term(key.tree.parts[1], scene.jobs[0]).value} 0.0)")
