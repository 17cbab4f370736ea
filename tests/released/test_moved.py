"""Pickles name a class or a function by its module, so each release's modules must still give them."""

import importlib
import pickle

import pytest

import celadon

# Release 0.3.0's, and then those of 0.1.0 that it no longer had.
NAMED_IN_PICKLES = {
    "heuristics.bounds": "log_lemma7_bound",
    "heuristics.cases": "Case BetaRange Classification classify lgr_guarantee",
    "heuristics.classical": "edd moore weighted_rate_rule wspt",
    "heuristics.conditions": "Condition",
    "heuristics.families": "pi_instance",
    "heuristics.improvement": "local_search",
    "heuristics.rules": "agl1 agl3 lgr ratio_rule shortest_first",
    "heuristics.structure": "Structure Reason",
    "heuristics.turning": "has_turning_times",
    "model.instance": "Instance in_paper_model",
    "model.numerals": "LongDecimal",
    "model.result": "Interrupted Result to_pandas",
    "model.schedule": "Slot Timetable evaluate",
    "model.cases": "Case BetaRange Condition",
    "model.run": "Progress",
    "studies.comparison": "Comparison Failure",
    "studies.sweep": "Sweep",
    "verify.checker": "Check",
    "verify.claim": "Claim Finding",
    "verify.report": "Report",
}


@pytest.mark.parametrize("module", NAMED_IN_PICKLES)
def test_an_old_module_gives_the_names_of_today(module):
    for name in NAMED_IN_PICKLES[module].split():
        found = getattr(importlib.import_module(f"celadon.{module}"), name)
        assert found.__name__ == name
        assert name not in celadon.__all__ or found is getattr(celadon, name)


@pytest.mark.parametrize("claim", ["lemma-6", "lemma-7", "theorem-e"])
def test_a_report_can_still_be_pickled(claim):
    report = celadon.verify_claim(claim, instance=celadon.Instance([3, 2, 1], learning_rate=0.8))
    assert pickle.loads(pickle.dumps(report)).verdict == "held"
