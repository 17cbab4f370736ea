"""The table of methods. `auto`, `--cross-check`, `--help` and the refusals all read it.

A new method is a function of a `Run`, and an entry here.
"""

import importlib
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from celadon.exact import enumeration, fitting
from celadon.heuristics.constructive.catalogue import CATALOGUE, RULES
from celadon.model.errors import suggest
from celadon.model.limits import MAX_MATRIX_JOBS
from celadon.model.problem.traits import Traits

_SOLVERS_REACH = "to about 30 jobs for the paper's problem, and else 8"


class Reach(NamedTuple):
    """A number of jobs for the plain makespan, and one for any other problem."""

    plain_makespan: int
    other: int

    def on(self, traits: Traits) -> int:
        """The number for this instance."""
        return self.plain_makespan if traits.is_plain_makespan else self.other


@dataclass(frozen=True, kw_only=True)
class Method:
    """What a method is, and which instances it takes.

    A "rule" takes the instance and returns an order. An "exact" method and a "search" take the `Run`.
    """

    name: str
    kind: Literal["exact", "rule", "search"]
    summary: str
    target: str = ""  # "module:function", imported only when the method runs. A rule is found by its name
    options: tuple[str, ...] = ()  # those fields of `Options` that only some methods take
    most_jobs: int | None = None  # beyond this it refuses
    objection: Callable[[Traits], str | None] = lambda traits: None  # why it is not sound, if it is not
    cross_checked_jobs: Reach | None = None  # beyond this `--cross-check` leaves it out
    records_hints: bool = False  # for any other method, a bounded search is run to find a certificate
    # Whether it rests on docs/theorems.md. `--cross-check` is a second opinion on those, and leaves it out.
    assumes_theorems: bool = False

    @property
    def is_exact(self) -> bool:
        return self.kind == "exact"

    @property
    def description(self) -> str:
        return f"{'exact' if self.is_exact else 'heuristic'}: {self.summary}"

    def load(self) -> Callable[..., Any]:
        """The method's function."""
        if self.kind == "rule":
            return RULES[self.name]
        module, name = self.target.split(":")
        function: Callable[..., Any] = getattr(importlib.import_module(f"celadon.{module}"), name)
        return function


_TABLE = (
    Method(
        name="dp",
        kind="exact",
        target="exact.dp.method:solve_by_dp",
        summary="subset DP, to about 30 jobs for the makespan, and else 22",
        options=("largest_first",),
        cross_checked_jobs=Reach(30, 24),
    ),
    Method(
        name="enumerate",
        kind="exact",
        target="exact.enumeration:solve_by_enumeration",
        summary=f"every order, to {enumeration.MAX_JOBS} jobs",
        most_jobs=enumeration.MAX_JOBS,
        cross_checked_jobs=Reach(10, 10),
    ),
    Method(
        name="structure",
        kind="exact",
        target="exact.structured:solve_by_structure",
        summary="bounded search of what the theorems leave open",
        objection=fitting.unless_turning,
        assumes_theorems=True,
    ),
    Method(
        name="bounded",
        kind="exact",
        target="exact.bounded.search:solve_by_bounded_search",
        summary="bounded search, to 100 jobs or more, and 30 to 40 with due dates",
        objection=fitting.unless_rising,
        records_hints=True,
    ),
    Method(
        name="depth-first",
        kind="exact",
        target="exact.general.method:solve_depth_first",
        summary="for typed formulas: all orders within a bound, with no dominance, to about 13 jobs",
        most_jobs=18,
        objection=fitting.unless_typed,
        cross_checked_jobs=Reach(12, 12),
    ),
    Method(
        name="cpsat",
        kind="exact",
        target="exact.backends.cpsat:solve_by_cpsat",
        summary=f"OR-Tools CP-SAT, {_SOLVERS_REACH}",
        options=("formulation", "log"),
        most_jobs=MAX_MATRIX_JOBS,
        objection=fitting.unless_linear,
        cross_checked_jobs=Reach(50, 8),
    ),
    Method(
        name="milp",
        kind="exact",
        target="exact.backends.milp:solve_by_milp",
        summary=f"Pyomo on HiGHS, {_SOLVERS_REACH}",
        options=("formulation", "log", "solver"),
        most_jobs=MAX_MATRIX_JOBS,
        objection=fitting.unless_linear,
        cross_checked_jobs=Reach(50, 8),
    ),
    *(Method(name=rule.name, kind="rule", summary=rule.summary, options=rule.options) for rule in CATALOGUE),
    Method(
        name="local-search",
        kind="search",
        target="heuristics.local_search.starts:search_locally",
        summary="swaps and insertions",
    ),
)
METHODS = {method.name: method for method in _TABLE}

# What the field also calls each method, in lower case and with letters alone.
_OTHER_NAMES = {
    "shortest-first": "spt sjf shortest shortestprocessingtime shortestjobfirst",
    "wspt": "swpt smith smithsrule weightedspt weightedshortestprocessingtime",
    "edd": "edf jackson earliestduedate",
    "moore": "hodgson moorehodgson",
    "lgr": "ldr largestgrowthrate largestdeteriorationrate",
    "local-search": "ls descent hillclimbing heuristic",
    "auto": "exact optimal best default",
    "dp": "dynamicprogramming heldkarp",
    "enumerate": "bruteforce brute exhaustive enum permutations",
    "bounded": "bb bnb bab branchandbound branchbound",
    "depth-first": "dfs",
    "cpsat": "cp ortools constraintprogramming",
    "milp": "mip ilp ip highs gurobi cplex cbc scip glpk pyomo",
}
# Rules that Celadon lacks. Each is spelt nearly as one that it has, and sorts in another way.
_OTHER_RULES = "lpt wlpt lwpt srpt wsrpt longestfirst sgr smallestfirst largestfirst mdd wedd wmdd ldd erd"


def suggest_method(word: object, known: Collection[str]) -> str:
    """A sentence that offers the known method of the same meaning, or the nearest, or else lists them."""
    letters = re.sub(r"[\W_]", "", str(word)[:100].lower())
    same = next((name for name in known if letters in _OTHER_NAMES.get(name, "").split()), word)
    return suggest("" if letters in _OTHER_RULES.split() else same, known)
