"""What is installed, without importing any of it."""

import platform
import shutil
from importlib import metadata

from celadon.model.version import VERSION

_PACKAGES = {
    "ortools": "cpsat",
    "pyomo": "milp",
    "highspy": "milp",
    "numba": "dp, bounded",
    "python-flint": "verify, check",
    "z3-solver": "prove",
    "dask": "truth --scheduler",
}
_PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def versions() -> list[tuple[str, str]]:
    """Each package and program that Celadon uses, with its version or whether it is installed."""
    rows = [
        ("celadon", VERSION),
        ("python", platform.python_version()),
        ("numpy", _version("numpy")),
    ]
    rows += [(package, f"{_version(package)} (for {use})") for package, use in _PACKAGES.items()]
    for solver, program in _PROGRAMS.items():
        rows.append(
            (solver, f"{'installed' if shutil.which(program) else 'not installed'} (for --solver {solver})")
        )
    return rows
