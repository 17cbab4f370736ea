import ast
import doctest
import importlib
import pkgutil
import re

import networkx as nx
import pytest

import celadon

from support import ROOT

# Each folder may import only itself and those before it. A layer's own modules come after its subfolders,
# unless they are named in front of them.
FOLDERS = [
    *("model.errors", "model.limits", "model.version", "model.display"),
    *("model.numbers", "model.formulas", "model.problem", "model.answer"),
    *(
        "files.text",
        "files.records",
        "files.precedences",
        "files.read_options",
        "files.merging",
        "files.entry",
    ),
    *("files.tables", "files"),
    "runtime",
    "timing",
    *("heuristics.constructive", "heuristics.theory", "heuristics.local_search"),
    *("exact.general", "exact.dp", "exact.convex", "exact.bounded", "exact.backends", "exact"),
    *("verify.results", "verify.claims", "verify.proofs", "verify.paper", "verify"),
    *("studies.job_numbers", "studies.formula_plan", "studies.families"),
    *("studies.truth", "studies.compare", "studies.plots"),
    "cli",
]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def folder_of(name):
    inside = [folder for folder in FOLDERS if f"{name}.".startswith(f"celadon.{folder}.")]
    return max(inside, key=len)


def folders_used(path):
    return {folder_of(name) for name in imports_of(path) if name.split(".")[0] == "celadon"}


@pytest.mark.parametrize("layer", dict.fromkeys(folder.split(".")[0] for folder in FOLDERS))
def test_a_folder_imports_only_those_before_it(layer):
    paths = [path for path in (ROOT / layer).rglob("*.py") if path.name != "__init__.py"]
    assert len(paths) > 3
    for path in paths:
        parts = path.relative_to(ROOT).with_suffix("").parts
        own = folder_of(".".join(["celadon", *parts]))
        assert len(parts) == 2 or own == ".".join(parts[:2]), f"{path.parent} is not in FOLDERS"
        assert folders_used(path) <= set(FOLDERS[: FOLDERS.index(own) + 1]), path


def sources():
    """By module: its file."""
    layers = {folder.split(".")[0] for folder in FOLDERS}
    paths = [path for layer in layers for path in (ROOT / layer).rglob("*.py")]
    return {".".join(["celadon", *path.relative_to(ROOT).with_suffix("").parts]): path for path in paths}


def functions_in(path):
    return [
        node
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.FunctionDef)
    ]


def test_there_is_no_import_circle_even_through_a_late_import():
    paths, graph = sources(), nx.DiGraph()
    for module, path in paths.items():
        graph.add_edges_from(
            (module, name if name in paths else name.rpartition(".")[0]) for name in imports_of(path)
        )
    assert len(graph) > len(paths) / 2
    assert not [circle for circle in nx.strongly_connected_components(graph) if len(circle) > 1]


def test_no_function_takes_more_than_eight_positional_parameters():
    for path in sources().values():
        for function in functions_in(path):
            positional = {each.arg for each in function.args.args} - {"self", "cls"}
            assert len(positional) <= 8, (path, function.name)


def test_a_function_that_another_module_imports_has_a_docstring():
    paths = sources()
    imported = {name for path in paths.values() for name in imports_of(path)}
    assert not [
        f"{module}.{function.name}"
        for module, path in paths.items()
        for function in functions_in(path)
        if function.col_offset == 0
        and f"{module}.{function.name}" in imported
        and not ast.get_docstring(function)
    ]


def test_the_files_that_the_manual_names_exist():
    for page in (ROOT / "docs").glob("*.md"):
        for name in re.findall(r"`((?:\w+/)+(?:\w+\.py)?)`", page.read_text(encoding="utf-8")):
            assert any(any(ROOT.glob(above + name)) for above in ("", "*/", "*/*/")), (page.name, name)


def test_the_checker_uses_no_solver():
    for path in (ROOT / "verify/results").glob("*.py"):
        assert {name for name in folders_used(path) if not name.startswith("model")} <= {
            "verify.results",
            "runtime",
        }, path


def test_public_names_are_listed_and_documented():
    stub = ast.parse((ROOT / "api/__init__.pyi").read_text())
    assert sorted(ast.literal_eval(stub.body[-1].value)) == sorted(celadon.__all__)
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for name in celadon.__all__:
        assert ">>>" in getattr(celadon, name).__doc__, name
        assert f"`{name}" in reference, name


@pytest.mark.slow
def test_docstring_examples():
    modules = [
        importlib.import_module(found.name) for found in pkgutil.walk_packages(celadon.__path__, "celadon.")
    ]
    outcomes = [doctest.testmod(module) for module in modules]
    assert sum(outcome.failed for outcome in outcomes) == 0
    assert sum(outcome.attempted for outcome in outcomes) > 50
