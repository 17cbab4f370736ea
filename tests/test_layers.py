import ast
import doctest
import importlib
import pkgutil

import pytest

import celadon

from support import ROOT

LAYERS = ["model", "files", "runtime", "heuristics", "exact", "verify", "studies", "cli"]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layers_used(path):
    return {[*name.split("."), "api"][1] for name in imports_of(path) if name.split(".")[0] == "celadon"}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_before_it(layer):
    paths = list((ROOT / layer).rglob("*.py"))
    assert len(paths) > 3
    for path in paths:
        assert layers_used(path) <= set(LAYERS[: LAYERS.index(layer) + 1]), path


def test_the_checker_uses_the_model_alone():
    assert layers_used(ROOT / "verify/results/checker.py") == {"model"}


def test_public_names_are_listed_and_documented():
    stub = ast.parse((ROOT / "api/__init__.pyi").read_text())
    assert sorted(ast.literal_eval(stub.body[-1].value)) == sorted(celadon.__all__)
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for name in celadon.__all__:
        assert getattr(celadon, name).__doc__, name
        assert f"`{name}" in reference, name


def test_docstring_examples():
    modules = [
        importlib.import_module(found.name) for found in pkgutil.walk_packages(celadon.__path__, "celadon.")
    ]
    outcomes = [doctest.testmod(module) for module in modules]
    assert sum(outcome.failed for outcome in outcomes) == 0
    assert sum(outcome.attempted for outcome in outcomes) > 50
