import os
import pty
import signal
import subprocess
import sys
import time

import psutil
import pytest

from celadon import Instance, generate, plot_schedule, solve

from support import CELADON, ROOT, run_celadon, strict_json

KILN = ROOT / "examples/kiln.json"
SIX = "--rates", "10,8,5,3,0.1,0.01", "-a", "-0.3"


def test_people_see_what_was_read_and_how_it_is_proved(cli, tmp_path):
    (tmp_path / "jobs.csv").write_text("job;Growth rate\n[bold]vase;0,42\nbowl;0,15\n")
    out = cli("solve", "jobs.csv", "--learning-rate", "0,8").out
    assert '2 jobs from jobs.csv, column "Growth rate"' in out
    assert "learning index -0.3219280949, learning rate 80%" in out
    assert "position  job         rate  start  duration  finish\n       1  [bold]vase  0.42" in out
    assert "makespan   1.92\nstatus     optimal\nproved by  Theorem C" in out


def test_json_has_the_promised_fields(cli):
    record = cli("solve", *SIX, "--json").json
    assert (record["format"], record["method"], record["status"], record["stopped_by"]) == (
        1,
        "dp",
        "optimal",
        None,
    )
    assert record["sequence"] == ["1", "2", "6", "3", "5", "4"]
    assert record["lower_bound"] <= record["makespan"] == pytest.approx(118.39720703384, abs=1e-11)
    assert {"instance", "log_makespan", "log_lower_bound", "gap", "seconds"} < set(record)


def test_all_optima(cli):
    listing = cli("solve", "--rates", "3,2,1", "-a", "-1", "--all", "--limit", 1, "--json").json[
        "all_optimal"
    ]
    assert (listing["count"], listing["sequences"]) == (2, [["1", "2", "3"]])


def test_evaluate_takes_names_with_commas(cli, tmp_path):
    (tmp_path / "x.json").write_text('{"rates": [2, 3], "learning_index": -1, "jobs": ["a, b", "c"]}')
    assert cli("evaluate", "x.json", "--sequence", 'c, "a, b"', "--json").json["makespan"] == 2.5


def test_classify(cli):
    assert (
        cli("classify", "--rates", "1,2", "--learning-rate", "50%", "--json").json["cases"]["GL1"]["holds"]
        is True
    )
    assert "FAILS by 0.7" in cli("classify", *SIX).out


def test_huge_makespan_is_never_printed_as_inf(cli):
    out = cli("solve", "--rates", ",".join(["1e90"] * 6), "-a", "-0.1").out
    assert "e+449" in out
    assert "inf" not in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve"], "No instance is given"),
        (["solve", "missing.csv"], "missing.csv cannot be read"),
        (["solve", "."], "cannot be read"),
        (["solve", "--rates", "1,nan", "-a", "-1"], '"nan"'),
        (["solve", "--rates", "", "-a", "-1"], "no jobs"),
        (["solve", "--rates", "1,2"], "learning is not given"),
        (["solve", *SIX, "--learning-rate", "80"], "Both"),
        (["solve", *SIX, "--p0", "-1"], 'p0 is "-1"'),
        (["solve", KILN, *SIX], "Both a file"),
        (["solve", KILN, "--learning-rate", "80%"], "but the file gives"),
        (["solve", *SIX, "--time-limit", "soon"], '"soon"'),
        (["solve", *SIX, "--plot", "out.bmp"], ".png, .svg, .pdf"),
        (["solve", *SIX, "--plot", "no/out.png"], "no folder"),
        (["solve", "--rates", ",".join("1" * 40), "-a", "-0.3", "--method", "dp"], "Use --method bounded"),
        (["evaluate", *SIX, "--sequence", "1,2"], 'leaves out job "3"'),
        (["export", *SIX, "-o", "model.txt"], ".lp, .mps"),
        (["check", KILN], "not a result"),
        (["verify", "theorem4"], 'Did you mean "theorem-4"'),
        (["compare", KILN, "--heuristic", "lpt"], "unknown"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(cli, arguments, message):
    outcome = cli(*arguments)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


def test_positive_index_warns_on_standard_error(cli):
    outcome = cli("solve", "--rates", "1,2", "-a", "0.8", "--json")
    assert outcome.json["status"] == "optimal"
    assert outcome.err.count("Did you mean a learning rate") == 1


def test_version_lists_the_back_ends(cli):
    assert {"celadon", "ortools", "pyomo", "highspy"} < {
        line.split()[0] for line in cli("--version").out.splitlines()
    }


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_plot(cli, tmp_path, name, start):
    assert cli("solve", KILN, "--plot", name).status == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize("rates", [[1], [0, 0], [1e300, 1e-300, 0], [5.0] * 3000])
def test_plot_of_awkward_schedules(rates, tmp_path):
    gantt, by_position = plot_schedule(solve(Instance(rates, learning_rate=0.9, name=r"$\bad{$"), "lgr"))
    gantt.figure.savefig(tmp_path / "out.png")
    assert len(by_position.lines[0].get_xdata()) == len(rates)


def test_standard_input_and_an_ascii_terminal():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = run_celadon(
        "solve", "-", "-a", "-1", input="job,α\n壺,1\n".encode("utf-16"), text=False, env=environment
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"\u58fa" in done.stdout


def test_closed_pipe_is_quiet():
    command = [CELADON, "generate", "--jobs", "50", "--learning-rate", "80", "--count", "100000000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0


def on_a_terminal(*arguments):
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "160"}
    with subprocess.Popen([CELADON, *map(str, arguments)], stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        chunks = []
        try:
            while chunk := os.read(ours, 65536):
                chunks.append(chunk)
        except OSError:  # the terminal has closed
            pass
    os.close(ours)
    return b"".join(chunks).decode()


@pytest.fixture
def hard(tmp_path):
    [instance] = generate("wide", 400, learning_rate=0.9)
    (tmp_path / "hard.json").write_text(instance.to_json())
    return tmp_path / "hard.json"


def test_terminal_shows_progress_and_abridges(hard):
    screen = on_a_terminal("solve", hard, "--time-limit", 4)
    assert "  best " in screen
    assert "370 rows are left out" in screen


@pytest.mark.parametrize(
    ("method", "size", "how"),
    [
        ("bounded", 400, signal.SIGINT),
        ("cpsat", 80, signal.SIGINT),
        ("milp", 80, signal.SIGINT),
        ("enumerate", 11, signal.SIGINT),
        ("enumerate", 11, signal.SIGTERM),
    ],
)
@pytest.mark.slow
def test_a_signal_to_stop_prints_the_best_so_far(tmp_path, method, size, how):
    [instance] = generate("wide", size, learning_rate=0.9)
    (tmp_path / "hard.json").write_text(instance.to_json())
    with subprocess.Popen(
        [CELADON, "solve", tmp_path / "hard.json", "--method", method, "--json"], stdout=subprocess.PIPE
    ) as process:
        while (
            psutil.Process(process.pid).cpu_times().user < (0.8 if method == "enumerate" else 4)
            and process.poll() is None
        ):
            time.sleep(0.02)
        process.send_signal(how)
        record = strict_json(process.stdout.read())
    assert (process.returncode, record["status"], record["stopped_by"]) == (
        128 + how,
        "feasible",
        "interrupt",
    )


def test_small_solve_loads_no_heavy_library():
    code = "import sys; from celadon.cli import main; main.run(sys.argv[1:]); "
    code += "print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-P", "-c", code, "solve", KILN], capture_output=True, text=True, check=True
    )
    heavy = {"numba", "scipy", "ortools", "pyomo", "networkx", "matplotlib", "flint", "distributed"}
    assert "status     optimal" in done.stdout
    assert not heavy & set(done.stderr.split())


def test_runs_with_nowhere_to_cache_compiled_code(tmp_path):
    environment = os.environ | {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": "/dev/null/cache",
        "HOME": "/dev/null",
    }
    done = run_celadon("solve", *SIX, "--method", "local-search", "--json", env=environment)
    assert (done.returncode, done.stderr) == (0, "")
    assert strict_json(done.stdout)["makespan"] == pytest.approx(118.39720703384)


def test_runs_as_a_module():
    assert "optimal" in subprocess.check_output([sys.executable, "-m", "celadon", "solve", KILN], text=True)


def test_plot_under_a_back_end_that_a_notebook_handed_on(tmp_path):
    environment = os.environ | {"MPLBACKEND": "inline-of-another-environment"}
    done = run_celadon("solve", KILN, "--plot", tmp_path / "a.png", env=environment)
    assert (done.returncode, done.stderr, (tmp_path / "a.png").exists()) == (0, "", True)


def test_pdf_holds_no_type_3_font(tmp_path):
    plot_schedule(solve(Instance([1, 2], learning_rate=0.8)))[0].figure.savefig(tmp_path / "a.pdf")
    content = (tmp_path / "a.pdf").read_bytes()
    assert (b"/Type3" in content, b"/FontFile2" in content) == (False, True)


def test_missing_glyphs_give_one_warning_with_a_remedy(cli, tmp_path):
    (tmp_path / "jobs.csv").write_text("job,rate\n茶碗,1\n花瓶,2\nकप,3\n", encoding="utf-8")
    [warning] = cli("solve", "jobs.csv", "-a", "-1", "--plot", "a.png").err.splitlines()
    assert all(word in warning for word in ("茶", "瓶", "font.family"))


@pytest.mark.parametrize("command", [["solve"], ["evaluate"], ["classify"], ["truth", "-o", "truth.jsonl"]])
def test_warnings_go_into_the_json(cli, tmp_path, command):
    (tmp_path / "jobs.csv").write_text("job,p\nvase,3\nbowl,2\n")
    outcome = cli(*command, "jobs.csv", "-a", 0, "--json")
    assert (outcome.json["warnings"], outcome.err) == ([], "")
    (tmp_path / "jobs.csv").write_text("job,p,setup\nvase,3,1\nbowl,2,4\n")
    outcome = cli(*command, "jobs.csv", "-a", 0, "--json")
    [warning] = outcome.json["warnings"]
    assert outcome.err == f"Warning: {warning}\n"


def test_a_result_with_warnings_opens_and_checks(cli, tmp_path):
    (tmp_path / "result.json").write_text(cli("solve", "--rates", "1,2", "-a", 0.3, "--json").out)
    assert "ageing" in strict_json((tmp_path / "result.json").read_text())["warnings"][0]
    assert cli("check", "result.json", "--json").json["optimality_verified"]
    assert cli("solve", "result.json").status == cli("compare", "result.json").status == 0


def test_a_warning_from_the_plot_is_in_the_json_too(cli, tmp_path):
    (tmp_path / "jobs.csv").write_text("job,rate\n茶碗,1\nकप,3\n", encoding="utf-8")
    [warning] = cli("solve", "jobs.csv", "-a", "-1", "--plot", "a.png", "--json").json["warnings"]
    assert "font.family" in warning


def test_a_guess_is_not_followed_by_a_bare_optimal(cli, tmp_path):
    (tmp_path / "jobs.csv").write_text("job,p,wear\nvase,3,0.5\nbowl,2,0.1\n")
    assert "optimal, for the input as it was read: see 1 warning" in cli("solve", "jobs.csv", "-a", 0).out


@pytest.mark.parametrize("source", [["--basic-times", "3,2"], ["jobs.csv"]])
@pytest.mark.parametrize(
    "fault",
    [
        ["--law", "p * (r"],
        ["--law", "p * r**a * unknown"],
        ["--objective", "speed"],
        ["--start", "-1"],
        ["--weights", "1,x"],
        ["--set", "k=x", "--law", "p * k"],
        ["--learning-index", "80%"],
    ],
)
def test_an_error_names_the_option_at_fault(cli, tmp_path, source, fault):
    (tmp_path / "jobs.csv").write_text("p\n3\n2\n")
    assert cli("solve", *source, "-a", 0, *fault).err.startswith(f"Error: {fault[0]}: ")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--law", "p*r^(-a)", "--learning-rate", "80%"], "ageing"),
        (["--law", "a + b*t", "--set", "b=0.1", "-a", 2], "does not use p"),
    ],
)
def test_numbers_that_do_not_suit_the_law(cli, arguments, words):
    [warning] = cli("solve", "--basic-times", "3,2", *arguments, "--json").json["warnings"]
    assert words in warning
