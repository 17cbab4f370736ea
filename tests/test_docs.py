"""Every command and snippet of the README and the docs runs, and prints what the page shows."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from celadon.cli.main import build_app

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


@pytest.fixture
def shell(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options, port, background = {"cwd": tmp_path, "env": os.environ | {"PATH": path}}, free_port(), []

    def run(command):
        words = ["bash", "-o", "pipefail", "-c", command.removesuffix("&").replace("8786", port)]
        if command.endswith("&"):
            background.append(
                subprocess.Popen(words, start_new_session=True, stderr=subprocess.DEVNULL, **options)
            )
            return ""
        done = subprocess.run(
            words,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=300,
            check=False,
            **options,
        )
        status = re.search(r"# exits (\d+)$", command)
        assert done.returncode == (int(status[1]) if status else 0), f"{command}\n{done.stdout}"
        return done.stdout

    yield run
    for process in background:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
@pytest.mark.slow
def test_page(page, shell, tmp_path):
    snippets = []
    for language, title, text in blocks(page):
        if title:
            (tmp_path / title).write_text(text, encoding="utf-8")
        elif language == "pycon":
            snippets.append(text)
        elif language == "sh":
            assert set(text.splitlines()) <= {
                line.strip() for line in (ROOT / ".ci/run").read_text().splitlines()
            }
        elif language != "text":
            assert language == "console"
            for step in text.removeprefix("$ ").split("\n$ "):
                command, *shown = step.splitlines()
                pattern = ".*".join(re.escape(part) for line in shown for part in line.split("..."))
                output = shell(command)
                assert re.search(pattern, output, re.DOTALL), f"{command}\n{output}"
    (tmp_path / "snippets.txt").write_text("\n".join(snippets), encoding="utf-8")
    assert shell("python -m doctest snippets.txt") == ""


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_every_option_is_in_the_reference():
    reference = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    for command in typer.main.get_command(build_app()).commands.values():
        for option in (
            name for parameter in command.params for name in parameter.opts if name.startswith("--")
        ):
            assert f"`{option}" in reference, option


def test_documented_dask_processes_listen_on_loopback_alone():
    commands = re.findall(
        r"^\$ dask .*", (ROOT / "docs/studies.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    assert [("--host 127.0.0.1" in line, "--dashboard-address 127.0.0.1:0" in line) for line in commands] == [
        (True, True)
    ] * 2
