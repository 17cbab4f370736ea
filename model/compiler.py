"""Compiled kernels: cached on disk, and loaded without making a time limit or Ctrl-C wait."""

import importlib
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from typing import Any, TypeVar, cast

from celadon.model.run import Run

Function = TypeVar("Function", bound=Callable[..., Any])

_loads: dict[str, Future[None]] = {}
_loads_lock = threading.Lock()


def kernel(signature: str | None = None, **options: Any) -> Callable[[Function], Function]:
    """Compile with numba, releasing the GIL. With a signature, that happens as the module is imported."""
    import numba

    def decorate(function: Function) -> Function:
        def compiled(cache: bool) -> Function:
            jit = numba.njit(signature, cache=cache, nogil=True, error_model="numpy", **options)
            return cast(Function, jit(function))

        try:
            return compiled(cache=True)
        except (RuntimeError, OSError):  # nowhere to keep the cache: a read-only install without a home
            return compiled(cache=False)

    return decorate


def load_kernels(module: str, run: Run, meanwhile: Iterable[Callable[[], object]] = ()) -> None:
    """Import a module of kernels on another thread, while this one watches the limits and does chores."""
    with _loads_lock:
        if module not in _loads:
            _loads[module] = Future()
            threading.Thread(target=_import, args=(module, _loads[module])).start()
    chores = iter(meanwhile)
    while not _loads[module].done():
        run.check("loading compiled code")
        next(chores, lambda: wait([_loads[module]], timeout=0.05))()
    _loads[module].result()


def _import(module: str, load: Future[None]) -> None:
    try:
        importlib.import_module(module)
        load.set_result(None)
    except BaseException as error:
        load.set_exception(error)


def is_loaded(module: str) -> bool:
    return module in _loads and _loads[module].done()


def is_compiling() -> bool:
    return not all(load.done() for load in _loads.values())
