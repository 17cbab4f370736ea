"""Compiled kernels: cached on disk, and loaded without making a time limit or Ctrl-C wait."""

import importlib
import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, TypeVar, cast

from celadon.runtime.run import Run

Function = TypeVar("Function", bound=Callable[..., Any])

_loads: dict[str, Future[None]] = {}
_loads_lock = threading.Lock()
_LOADER = "celadon kernels"  # the name of each thread that loads some


def kernel(signature: str | None = None, **options: Any) -> Callable[[Function], Function]:
    """Compile with numba, releasing the GIL. With a signature, that happens as the module is imported."""
    import numba

    from celadon.runtime.kernel_cache import KernelCache

    options = {"nogil": True, "error_model": "numpy"} | options

    def decorate(function: Function) -> Function:
        if numba.config.DISABLE_JIT:
            return function
        compiled = numba.njit(**options)(function)
        with suppress(RuntimeError, OSError):  # nowhere to keep it: a read-only install without a home
            compiled._cache = KernelCache(function, options)
        if signature is not None:
            compiled.compile(signature)
            compiled.disable_compile()
        return cast(Function, compiled)

    return decorate


def load_kernels(module: str, run: Run, meanwhile: Iterable[Callable[[], object]] = ()) -> None:
    """Import a module of kernels on another thread, while this one watches the limits and does chores."""
    with _loads_lock:
        if module not in _loads:
            _loads[module] = Future()
            threading.Thread(target=_import, args=(module, _loads[module]), name=_LOADER).start()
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


def _finish_loading() -> None:
    """A forked child gets no loading thread, but does get the locks that one holds. So a fork waits."""
    _loads_lock.acquire()
    if threading.current_thread().name != _LOADER:
        wait(_loads.values())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_finish_loading, after_in_parent=_loads_lock.release, after_in_child=_loads_lock.release
    )
