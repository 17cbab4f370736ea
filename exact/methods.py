"""The table of methods. A new method is a function of a `Run`, and a line here."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Method:
    """`target` is "module:function". `options` are the arguments of `solve` that only some methods take."""

    target: str
    summary: str
    options: tuple[str, ...] = ()
    is_exact: bool = False

    @property
    def is_rule(self) -> bool:
        """A rule takes the instance and returns an order. Any other method takes the `Run`."""
        return self.target.startswith("heuristics.rules:")

    def load(self) -> Callable[..., Any]:
        module, name = self.target.split(":")
        function: Callable[..., Any] = getattr(importlib.import_module(f"celadon.{module}"), name)
        return function


METHODS = {
    "dp": Method("exact.dp.subsets:solve_by_dp", "subset DP, to about 30 jobs", ("largest_first",), True),
    "enumerate": Method("exact.enumeration:solve_by_enumeration", "every order, to 11 jobs", (), True),
    "bounded": Method(
        "exact.bounded.search:solve_by_bounded_search", "bounded search, to hundreds of jobs", (), True
    ),
    "cpsat": Method("exact.backends.cpsat:solve_by_cpsat", "OR-Tools CP-SAT", ("formulation", "log"), True),
    "milp": Method(
        "exact.backends.milp:solve_by_milp", "Pyomo, on HiGHS", ("formulation", "log", "solver"), True
    ),
    "lgr": Method("heuristics.rules:lgr", "largest growth rate first"),
    "agl1": Method("heuristics.rules:agl1", "the paper's rule for GL1"),
    "agl3": Method("heuristics.rules:agl3", "the paper's rule for GL3", ("beta",)),
    "ratio": Method("heuristics.rules:ratio_rule", "ascending basic time over rate, for a = 0"),
    "shortest-first": Method("heuristics.rules:shortest_first", "ascending basic time, for rates of 0"),
    "local-search": Method("heuristics.improvement:search_locally", "swaps and insertions"),
}
