import math
import subprocess
import sys
from itertools import permutations

import numpy as np
import pyomo.environ as pyo
import pytest
from ortools.sat.python import cp_model

from celadon import Instance, SolverError, TooLargeError, cpsat_model, generate, pyomo_model, solve
from celadon.exact.backends import cpsat, highs
from celadon.exact.backends.cut_pool import CutPool
from celadon.exact.backends.pyomo_models import cut_model
from celadon.exact.backends.rounds import Outcome
from celadon.exact.backends.watch import Watch
from celadon.runtime.run import Run

from support import NOT_V_SHAPED, THEOREM_4, assert_honest, decimal_makespans, random_instance


@pytest.mark.parametrize("method", ["cpsat", "milp"])
@pytest.mark.usefixtures("poor_start")
def test_direct_formulation_is_right_or_refuses(method):
    solved = 0
    for instance in [THEOREM_4, NOT_V_SHAPED, *(random_instance(seed, 1 + seed % 6) for seed in range(40))]:
        try:
            result = solve(instance, method, formulation="direct", time_limit=20)
        except TooLargeError:
            continue
        assert_honest(result, solve(instance, "dp").log_makespan)
        solved += result.status == "optimal"
    assert solved > 25


@pytest.mark.parametrize("method", ["cpsat", "milp"])
@pytest.mark.parametrize(
    ("rates", "index", "p0", "start"),
    [
        ([0.01, 1.43, 0.1, 6.3, 0.02], -0.22, 1e6, [3, 2, 4, 1, 0]),
        ([0.15, 0.61, 0.35, 1.21, 0.91], -0.53, 1e6, [0, 3, 4, 2, 1]),
        ([1.4e-5, 0.00026, 0.000245, 0.000272, 0.004373], -0.39, 0.002, [4, 3, 2, 1, 0]),
        ([20, 0.1, 0.1], -0.1, 1, [2, 1, 0]),
        (
            [23.123292582, 202.576230186, 0.000224065027, 0.0494015536, 0.00300655019],
            -0.48768728,
            1,
            [1, 2, 3, 4, 0],
        ),
    ],
)
def test_direct_formulation_in_any_unit_of_time(monkeypatch, method, rates, index, p0, start):
    monkeypatch.setattr(
        "celadon.exact.backends.direct.search_locally", lambda run: run.offer(np.array(start))
    )
    instance = Instance(rates, learning_index=index, p0=p0)
    result = solve(instance, method, formulation="direct")
    assert result.status == "optimal"
    assert_honest(result, solve(instance, "enumerate").log_makespan)


@pytest.mark.parametrize("rates", [[1e90, 1e80, 1], [50] * 12, [1, 2, 1e-12]])
@pytest.mark.parametrize("build", [cpsat_model, pyomo_model])
def test_direct_formulation_refuses_numbers_that_swamp_it(build, rates):
    with pytest.raises(TooLargeError, match="cut model"):
        build(Instance(rates, learning_rate=0.8))


def test_precedence_constraint_in_both_native_models():
    orders = [order for order in permutations(range(6)) if order.index(5) < order.index(0)]
    best = list(min(zip(decimal_makespans(NOT_V_SHAPED, orders), orders, strict=True))[1])
    sat = cpsat_model(NOT_V_SHAPED)
    solver = sat.solver()
    sat.model.add(sat.position_of[5] < sat.position_of[0])
    assert solver.solve(sat.model) == cp_model.OPTIMAL
    milp = pyomo_model(NOT_V_SHAPED)
    with pytest.raises(SolverError, match="Solve it first"):
        milp.order()
    milp.model.before = pyo.Constraint(expr=milp.position_of[5] + 1 <= milp.position_of[0])
    pyo.SolverFactory("highs").solve(milp.model, options={"mip_rel_gap": 0})
    assert sat.order(solver) == milp.order() == best
    assert solver.value(sat.finish[6]) * sat.time_unit[6] == pytest.approx(
        pyo.value(milp.finish[6]), rel=1e-6
    )


@pytest.mark.parametrize("method", ["cpsat", "milp"])
def test_one_worker_then_two(method):
    [instance] = generate("wide", 14, learning_rate=0.9)
    assert [solve(instance, method, workers=workers).status for workers in (1, 2, 1)] == ["optimal"] * 3


@pytest.mark.parametrize(("method", "mark"), [("cpsat", "CP-SAT"), ("milp", "HiGHS")])
def test_log_goes_to_standard_error_and_only_on_request(cli, method, mark):
    arguments = "solve", "--rates", "10,8,5,3,0.1,0.01", "-a", "-0.3", "--method", method, "--json"
    assert cli(*arguments).err == ""
    logged = cli(*arguments, "--log")
    assert logged.json["status"] == "optimal"
    assert mark in logged.err


def test_overflow_in_cpsat_is_an_error_and_no_answer(monkeypatch):
    monkeypatch.setattr(cpsat, "_TIME_UNITS", 2**33)
    with pytest.raises(SolverError, match="MODEL_INVALID"):
        solve(NOT_V_SHAPED, "cpsat", formulation="direct")


def test_surprising_status_of_highs_is_an_error():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), domain=pyo.Integers)
    model.rule = pyo.Constraint(expr=model.x[0] <= model.x[1])
    model.least = pyo.Objective(expr=model.x[0])
    with pytest.raises(SolverError, match="nbounded"):
        highs.solve_with_highs(Watch(Run(NOT_V_SHAPED), "HiGHS"), model, False, 0.0)


def test_excluded_order_is_cut_off():
    run = Run(NOT_V_SHAPED)
    run.offer(np.array([0, 1, 5, 2, 4, 3]))
    pool = CutPool(run)
    pool.excluded.append(run.order)
    cuts = pool.model()
    assert cuts.start is None
    found = highs.solve_with_highs(Watch(run, "HiGHS"), cut_model(run, cuts), False, 0.0).solutions
    assert run.order.tolist() not in [cuts.order_of(values).tolist() for values in found]


@pytest.mark.parametrize(("is_final", "log_bound"), [(False, -math.inf), (True, 1.0)])
def test_only_a_whole_search_proves_an_optimum(is_final, log_bound):
    run = Run(NOT_V_SHAPED)
    run.offer(np.arange(6))
    Outcome(bound=1e20, is_final=is_final).prove_bound(run, 1.0, "a solver")
    assert run.lower == log_bound


def test_ctrl_c_during_and_after_the_public_cpsat_solver():
    script = """
import signal, celadon
from ortools.sat.python import cp_model

signal.signal(signal.SIGINT, signal.default_int_handler)

class PressCtrlC(cp_model.CpSolverSolutionCallback):
    is_pressed = False

    def on_solution_callback(self):
        if not self.is_pressed:
            self.is_pressed = True
            signal.raise_signal(signal.SIGINT)

[instance] = celadon.generate("unit", 16, learning_rate=0.8)
direct = celadon.cpsat_model(instance)
solver = direct.solver()
solver.parameters.max_time_in_seconds = 60
try:
    solver.solve(direct.model, PressCtrlC())
except KeyboardInterrupt:
    print("during", len(direct.order(solver)))

small = celadon.cpsat_model(celadon.Instance([1, 2], learning_rate=0.8))
small.solver().solve(small.model)
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    print("after")
"""
    done = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True, timeout=120)
    assert done.stdout.splitlines() == ["during 16", "after"]
