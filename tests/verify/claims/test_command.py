"""`Report.command` runs and refutes again, or is None."""

import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from celadon import Instance, lgr, rule_claim, verify_claim
from celadon.verify.paper.statements import CLAIMS

from support import THEOREM_4, strict_json

NEVER = "import celadon\nnever = celadon.Claim('Never.', lambda instance: False)\n"


@pytest.mark.parametrize(
    "claim",
    [
        rule_claim(lgr),
        replace(rule_claim(lgr), id="theorem-3"),
        replace(rule_claim(lgr), id="mine.py:claim"),
        replace(CLAIMS["theorem-4"], check=lambda instance: False),
    ],
    ids=lambda claim: claim.id,
)
def test_a_claim_that_the_shell_cannot_name_has_no_command(claim):
    report = verify_claim(claim, instance=THEOREM_4)
    assert (report.verdict, report.command, report.to_dict()["command"]) == ("refuted", None, None)


def test_a_built_in_claim_has_a_command_by_id_or_as_an_object():
    commands = {verify_claim(claim, instance=THEOREM_4).command for claim in ("lemma-4", CLAIMS["lemma-4"])}
    assert commands == {"celadon verify lemma-4 --rates 200.0,0.001,135.0,137.0,138.0 -a -0.03"}


@pytest.mark.parametrize("file", ["mine.py", "my claims.py", "-mine.py"])
@pytest.mark.parametrize(
    "instance",
    [
        Instance([5], learning_index=-1e-7),
        Instance([0, 4], learning_index=0),
        Instance([0, 4, 0, 15], learning_index=-1, p0=1500),
        Instance([1, 250], learning_index=-1),
        Instance([1e-300, 1e22, "12345678901234567891", "0.10000000000000000001"], learning_index=-1),
    ],
)
def test_listed_rates_are_read_back_as_they_were(instance, file, cli):
    Path(file).write_text(NEVER)
    command = verify_claim(f"{file}:never", instance=instance).command
    again = cli(*shlex.split(command)[1:], "--json")
    assert Instance.from_dict(again.json["instance"]).rates.tolist() == instance.rates.tolist()
    assert again.json["claims"][0]["command"] == command


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_command_with_basic_times_runs_in_a_shell(cli, monkeypatch):
    instance = Instance([1, 2], basic_times=[3, 4], learning_rate="80%", name="Ann's 100%s")
    Path("mine.py").write_text(NEVER)
    Path("jobs.json").write_text(instance.to_json())
    command = cli("verify", "mine.py:never", "--instance", "jobs.json", "--json").json["claims"][0]["command"]
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    again = subprocess.run(f"{command} --json", shell=True, capture_output=True, text=True, check=False)
    assert strict_json(again.stdout)["claims"][0]["counterexample"] == instance.to_dict()
