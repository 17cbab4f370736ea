"""What each name of a Pyomo solver stands for, and which names are refused. See docs/solvers.md."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import pyomo.environ as pyo

from celadon.exact.backends import stopped_bounds
from celadon.model.errors import SolverError, quote, suggest

HIGHS_NAMES = ("highs", "appsi_highs")


@dataclass(frozen=True, kw_only=True)
class Interface:
    """One of Pyomo's ways to a solver.

    `exact_options` set the solver's gaps to 0. Without them it may call a runner-up optimal, and only the
    bound that it states counts. Without a `time_option`, Pyomo passes the time limit on.

    After a stop, the bound that Pyomo reports counts if `reports_stopped_bound`. It may be rounded up or a
    placeholder otherwise, and `bound_in_log` reads the solver's log instead.
    """

    name: str
    exact_options: Mapping[str, float | str] = field(default_factory=dict)
    time_option: str | None = None
    takes_whole_seconds: bool = False
    threads_option: str | None = None
    uses_every_core: bool = False
    reports_stopped_bound: bool = False
    bound_in_log: Callable[[str], float] | None = None


_CBC = Interface(
    name="cbc",
    exact_options={"ratioGap": 0, "allowableGap": 0, "increment": 1e-6, "timeMode": "elapsed"},
    time_option="sec",
    threads_option="threads",
    bound_in_log=stopped_bounds.in_cbc_log,
)
_GLPK = Interface(
    name="glpk",
    exact_options={"mipgap": 0},
    time_option="tmlim",
    takes_whole_seconds=True,
    bound_in_log=stopped_bounds.in_glpk_log,
)
_SCIP_PROGRAM = Interface(name="scip", exact_options={"limits/gap": 0}, time_option="limits/time")
_GUROBI_PROGRAM = Interface(
    name="gurobi",
    exact_options={"MIPGap": 0, "MIPGapAbs": 0},
    time_option="TimeLimit",
    threads_option="Threads",
    uses_every_core=True,
)
_CPLEX_PROGRAM = Interface(
    name="cplex",
    exact_options={"mip_tolerances_mipgap": 0, "mip_tolerances_absmipgap": 0},
    time_option="timelimit",
    threads_option="threads",
    uses_every_core=True,
)
_SCIP_PACKAGE = replace(_SCIP_PROGRAM, name="scip_direct", reports_stopped_bound=True)
_GUROBI_PACKAGE = replace(_GUROBI_PROGRAM, name="gurobi_direct", reports_stopped_bound=True)
_CPLEX_PACKAGE = replace(_CPLEX_PROGRAM, name="cplex_direct", reports_stopped_bound=True)

# The first that is installed is used. Pyomo's many interfaces to one package differ only in how they update
# a model, and each round here brings a new one, so their names all lead to the interface that is tested.
_INTERFACES = {
    "cbc": (_CBC,),
    "appsi_cbc": (_CBC,),
    "glpk": (_GLPK,),
    "scip": (_SCIP_PROGRAM, _SCIP_PACKAGE),
    "scip_direct": (_SCIP_PACKAGE,),
    "scip_persistent": (_SCIP_PACKAGE,),
    "gurobi": (_GUROBI_PACKAGE, _GUROBI_PROGRAM),
    "gurobi_direct": (_GUROBI_PACKAGE,),
    "gurobi_direct_minlp": (_GUROBI_PACKAGE,),
    "gurobi_direct_v2": (_GUROBI_PACKAGE,),
    "gurobi_persistent": (_GUROBI_PACKAGE,),
    "gurobi_persistent_v2": (_GUROBI_PACKAGE,),
    "appsi_gurobi": (_GUROBI_PACKAGE,),
    "cplex": (_CPLEX_PROGRAM, _CPLEX_PACKAGE),
    "cplex_direct": (_CPLEX_PACKAGE,),
    "cplex_persistent": (_CPLEX_PACKAGE,),
    "appsi_cplex": (_CPLEX_PACKAGE,),
    "mosek_persistent": (Interface(name="mosek_direct"),),
    "xpress_persistent": (Interface(name="xpress_direct"),),
}
_HOW_TO_INSTALL = {
    "cbc": "Install it with `apt install coinor-cbc` or `conda install -c conda-forge coincbc`.",
    "glpk": "Install it with `apt install glpk-utils` or `conda install -c conda-forge glpk`.",
    "scip": "Install it with `pip install pyscipopt`.",
    "gurobi": "Install it with `pip install gurobipy`. Large models need a licence.",
    "cplex": "Install it with `pip install cplex`. Large models need a licence.",
}
# By the part of a name before its dot, if it has one.
_REFUSED = {
    "may send the model to a remote service": ("neos", "_neos", "kestrel", "sas", "_sas94", "_sascas"),
    "does not solve mixed-integer linear models": (
        "appsi_ipopt",
        "conopt",
        "contrib",
        "cp_optimizer",
        "cyipopt",
        "ipopt",
        "ipopt_v2",
        "path",
        "scipy",
    ),
    "is a way of calling other solvers, and no solver itself": (
        "asl",
        "gdpopt",
        "mindtpy",
        "mpec_minlp",
        "mpec_nlp",
        "multistart",
        "py",
        "trustregion",
    ),
}
_WAY_OUT = "Choose highs, which needs no installing, or cbc, glpk, scip, gurobi or cplex."


def interfaces_for(name: object) -> tuple[Interface, ...]:
    """The interfaces to try, in order. Raises `SolverError` for a name that is unknown or refused."""
    if reason := _refusal(str(name)):
        raise SolverError(f"The solver {quote(name)} is refused: it {reason}. {_WAY_OUT}")
    known = sorted(solver for solver in pyo.SolverFactory if not (solver.startswith("_") or _refusal(solver)))
    if not isinstance(name, str) or name not in known:
        raise SolverError(
            f"Pyomo knows no solver {quote(name)}. {suggest(name, known)} HiGHS needs no installing."
        )
    return _INTERFACES.get(name, (Interface(name=name),))


def _refusal(name: str) -> str | None:
    stem = name.partition(".")[0]
    return next((reason for reason, stems in _REFUSED.items() if stem in stems), None)


def not_installed(name: str) -> SolverError:
    """The error for a missing solver, which says how to install it."""
    solver = name.removeprefix("appsi_").partition("_")[0]
    advice = _HOW_TO_INSTALL.get(solver, "Install it, and put its program on the PATH.")
    return SolverError(
        f"The solver {quote(name)} is not installed. {advice} Or leave --solver out to use HiGHS."
    )
