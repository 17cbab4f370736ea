from typing import NamedTuple

import pytest

from celadon.cli import main

from support import poorly_started, start_poorly, strict_json


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return strict_json(self.out)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capfd.readouterr()
        status = main.run([str(argument) for argument in arguments])
        return Outcome(status, *capfd.readouterr())

    return run


@pytest.fixture
def poor_start(monkeypatch):
    with poorly_started():
        monkeypatch.setattr("celadon.exact.backends.cut_pool._EASY_STARTS", 0)
        for module in ("backends.cuts", "backends.direct", "dp.labels", "general.method"):
            monkeypatch.setattr(f"celadon.exact.{module}.search_locally", start_poorly)
        yield
