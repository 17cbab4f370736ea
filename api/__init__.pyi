from .exact.agreement import CrossCheck, cross_check
from .exact.backends.cpsat import CpSatModel, cpsat_model
from .exact.backends.pyomo_models import PyomoModel, export_model, pyomo_model
from .exact.dp.optima import OptimalSchedules, optimal_schedules
from .exact.solving import solve
from .files.reader import read_instance, read_instances, read_results
from .heuristics.constructive.classical import (
    edd,
    moore,
    ratio_rule,
    shortest_first,
    weighted_rate_rule,
    wspt,
)
from .heuristics.constructive.paper import agl1, agl3, lgr
from .heuristics.local_search.starts import local_search
from .heuristics.theory.cases import Case, classify, lgr_guarantee
from .heuristics.theory.lower_bounds import log_lemma7_bound
from .heuristics.theory.pi_family import pi_instance
from .model.answer.result import Interrupted, Result, to_pandas
from .model.answer.timetable import Timetable, evaluate
from .model.errors import CeladonError, CeladonWarning, CheckError, InputError, SolverError, TooLargeError
from .model.problem.instance import Instance
from .runtime.run import Progress
from .studies.compare.comparison import Comparison
from .studies.compare.trials import compare
from .studies.families import generate
from .studies.plots.comparison_plots import plot_excess, plot_profile
from .studies.plots.rule_map import plot_rule_map
from .studies.plots.schedule_plot import plot_schedule
from .studies.truth.sweep import Sweep, truth
from .studies.truth.truth_export import export_truth
from .verify.claims.checks import rule_claim, schedule_claim
from .verify.claims.claim import Claim, Finding
from .verify.claims.report import Report
from .verify.claims.thresholds import Threshold, find_threshold
from .verify.paper.statements import proof_graph
from .verify.proofs.proof import Proof
from .verify.proofs.proving import prove
from .verify.results.checker import Check, check_result
from .verify.verifying import verify_claim

__version__: str

__all__ = [
    "Case",
    "CeladonError",
    "CeladonWarning",
    "Check",
    "CheckError",
    "Claim",
    "Comparison",
    "CpSatModel",
    "CrossCheck",
    "Finding",
    "InputError",
    "Instance",
    "Interrupted",
    "OptimalSchedules",
    "Progress",
    "Proof",
    "PyomoModel",
    "Report",
    "Result",
    "SolverError",
    "Sweep",
    "Threshold",
    "Timetable",
    "TooLargeError",
    "agl1",
    "agl3",
    "check_result",
    "classify",
    "compare",
    "cpsat_model",
    "cross_check",
    "edd",
    "evaluate",
    "export_model",
    "export_truth",
    "find_threshold",
    "generate",
    "lgr",
    "lgr_guarantee",
    "local_search",
    "log_lemma7_bound",
    "moore",
    "optimal_schedules",
    "pi_instance",
    "plot_excess",
    "plot_profile",
    "plot_rule_map",
    "plot_schedule",
    "proof_graph",
    "prove",
    "pyomo_model",
    "ratio_rule",
    "read_instance",
    "read_instances",
    "read_results",
    "rule_claim",
    "schedule_claim",
    "shortest_first",
    "solve",
    "to_pandas",
    "truth",
    "verify_claim",
    "weighted_rate_rule",
    "wspt",
]
