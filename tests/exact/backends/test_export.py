"""An exported model is read back by each solver at hand, and gives the optimum."""

import re
import shutil
import subprocess

import highspy
import pytest

from celadon import export_model

from support import NOT_V_SHAPED, run_celadon, strict_json

OPTIMUM = pytest.approx(118.39720703384, rel=1e-7)


def output_of(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run([program, *arguments], check=True, capture_output=True, text=True).stdout


def by_highs(path):
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.readModel(str(path))
    solver.run()
    return solver.getObjectiveValue()


def by_glpk(path):
    report, flag = path.with_name("report.txt"), {".lp": "--lp", ".mps": "--freemps"}[path.suffix]
    output_of("glpsol", flag, path, "--output", report)
    return float(re.search(r"makespan = (\S+)", report.read_text())[1])


def by_cbc(path):
    log = output_of("cbc", path, "-solve")
    return float(re.search(r"Objective value: +(\S+)", log)[1])


@pytest.mark.parametrize("name", ["model.lp", "model.MPS"])
@pytest.mark.parametrize("optimum_of", [by_highs, by_glpk, by_cbc])
def test_exported_file_solves_to_the_optimum(tmp_path, optimum_of, name):
    export_model(NOT_V_SHAPED, tmp_path / name)
    assert optimum_of((tmp_path / name).rename(tmp_path / name.lower())) == OPTIMUM


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_pulp_reads_the_binaries_as_integers(tmp_path):
    pulp = pytest.importorskip("pulp")
    export_model(NOT_V_SHAPED, tmp_path / "model.mps")
    variables, problem = pulp.LpProblem.fromMPS(str(tmp_path / "model.mps"))
    assert sum(variable.cat == pulp.LpInteger for variable in variables.values()) == 6 * 6
    problem.solve(pulp.HiGHS(msg=False, gapRel=0))
    assert problem.objective.value() == OPTIMUM


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_export_prints_nothing_but_its_json(tmp_path, name):
    # In a process of its own: Pyomo's logger is silent while pytest captures logs.
    done = run_celadon("export", "--rates", "1,2,3", "-a", "-0.3", "-o", name, "--json", cwd=tmp_path)
    assert done.stderr == ""
    assert strict_json(done.stdout)["output"] == name
