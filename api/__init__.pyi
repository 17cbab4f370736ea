from .exact.optima import OptimalSchedules, optimal_schedules
from .exact.solving import solve
from .heuristics.bounds import log_lemma7_bound
from .heuristics.families import pi_instance
from .heuristics.improvement import local_search
from .heuristics.rules import agl1, agl3, lgr, ratio_rule, shortest_first
from .model.cases import Case, classify, lgr_guarantee
from .model.errors import CeladonError, CeladonWarning, CheckError, InputError, SolverError, TooLargeError
from .model.files.reader import read_instance, read_instances, read_results
from .model.instance import Instance
from .model.result import Interrupted, Result
from .model.run import Progress
from .model.schedule import Timetable, evaluate
from .studies.schedule_plot import plot_schedule

__all__ = [
    "Case",
    "CeladonError",
    "CeladonWarning",
    "CheckError",
    "InputError",
    "Instance",
    "Interrupted",
    "OptimalSchedules",
    "Progress",
    "Result",
    "SolverError",
    "Timetable",
    "TooLargeError",
    "agl1",
    "agl3",
    "classify",
    "evaluate",
    "lgr",
    "lgr_guarantee",
    "local_search",
    "log_lemma7_bound",
    "optimal_schedules",
    "pi_instance",
    "plot_schedule",
    "ratio_rule",
    "read_instance",
    "read_instances",
    "read_results",
    "shortest_first",
    "solve",
]
