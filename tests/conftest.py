from typing import NamedTuple

import numpy as np
import pytest

from celadon.cli import main

from support import strict_json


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
    """Without local search. It usually finds the optimum first, and so would hide an unsafe pruning step."""

    def start(run):
        order = np.argsort(run.instance.rates)
        run.offer(order)
        return [order]

    monkeypatch.setattr("celadon.exact.bounded.search.starting_orders", start)
    for module in ("bounded.search", "bounded.node"):
        monkeypatch.setattr(f"celadon.exact.{module}.descend", lambda run, order: None)
    for module in ("backends.cuts", "backends.direct", "dp.labels"):
        monkeypatch.setattr(f"celadon.exact.{module}.search_locally", start)
    monkeypatch.setattr("celadon.exact.backends.cut_pool._EASY_STARTS", 0)
