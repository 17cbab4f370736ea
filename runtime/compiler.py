"""Compiled kernels: cached on disk, and loaded without making a time limit or Ctrl-C wait.

A kernel's annotations are its signature, so a wrong argument is an error. They may be numbers, the array
types below, or a `NamedTuple` of such. A kernel allocates nothing, and any plain function of the package
that it calls is compiled with it. Defining one does not import numba.
"""

import dis
import importlib
import inspect
import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from enum import Enum
from functools import cache, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Annotated, Any, TypeGuard, TypeVar, cast, get_type_hints

import numpy as np
from numpy.typing import NDArray

from celadon.runtime.run import Run

Function = TypeVar("Function", bound=Callable[..., Any])

# An array type without a number has one dimension. All are contiguous and writeable.
Flags = NDArray[np.bool_]
Matrix = Annotated[NDArray[np.float64], 2]
ShortMatrix = Annotated[NDArray[np.float32], 2]
BitSets = Annotated[NDArray[np.int64], 2]  # a row of 64-bit words for each set
IndexMatrix = Annotated[NDArray[np.intp], 2]

SCRATCH_SIZE = 256

_LOADER = "celadon kernels"  # the name of each thread that loads some

_loads: dict[str, Future[None]] = {}
_loads_lock = threading.Lock()


class Kernel:
    """A function that is compiled when its module is loaded, or else at its first call."""

    def __init__(self, function: Callable[..., Any], is_inlined: bool) -> None:
        update_wrapper(self, function)
        self.function, self.is_inlined = function, is_inlined
        self._dispatcher: Callable[..., Any] | None = None

    def dispatcher(self) -> Callable[..., Any]:
        """Return the compiled function, which is made at the first call."""
        if self._dispatcher is None:
            self._dispatcher = _compiled(self)
        return self._dispatcher

    def __call__(self, *arguments: object) -> Any:
        return (self._dispatcher or self.dispatcher())(*arguments)


def kernel(function: Function) -> Function:
    """A function that Python calls. It releases the GIL."""
    return cast(Function, Kernel(function, is_inlined=False))


def inlined(function: Function) -> Function:
    """A part of kernels, which costs them no call."""
    return cast(Function, Kernel(function, is_inlined=True))


def scratch() -> NDArray[np.float64]:
    """Room on the stack of the kernel that calls it, and so its thread's own. It must not be returned."""
    return np.empty(SCRATCH_SIZE)


def _compiled(kernel: Kernel) -> Any:
    from celadon.runtime import dispatching

    if not dispatching.is_enabled():
        return kernel.function
    dispatching.allocate_on_stack(scratch, SCRATCH_SIZE)
    function = _with_compiled_callees(kernel.function)
    if kernel.is_inlined:
        return dispatching.compiled_inline(function)
    hints = get_type_hints(kernel.function, include_extras=True)
    return dispatching.compiled(function, hints, _sources(inspect.getmodule(kernel.function)))


def _with_compiled_callees(function: Callable[..., Any]) -> FunctionType:
    names = dict(function.__globals__)
    for name in {step.argval for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL"}:
        callee = names.get(name)
        if _is_own_function(callee):
            callee = _as_kernel(callee)
        if isinstance(callee, Kernel) and callee.function is not function:
            names[name] = callee.dispatcher()
    return FunctionType(function.__code__, names)


def _is_own_function(member: object) -> TypeGuard[FunctionType]:
    """Whether it is a plain function of the package that a kernel may call."""
    is_function = isinstance(member, FunctionType) and member.__module__.startswith("celadon.")
    return is_function and member.__module__ != __name__


def _is_record(member: object) -> bool:
    return isinstance(member, type) and issubclass(member, tuple | Enum)


@cache
def _as_kernel(function: FunctionType) -> Kernel:
    return Kernel(function, is_inlined=True)


@cache
def _sources(module: Any) -> bytes:
    """The text of a module, and of each one whose kernels, functions or records it takes in."""
    origins = {
        inspect.getmodule(member.function if isinstance(member, Kernel) else member)
        for member in vars(module).values()
        if isinstance(member, Kernel) or _is_own_function(member) or _is_record(member)
    }
    others = sorted(_sources(origin) for origin in origins - {module})
    return b"".join([Path(module.__file__).read_bytes(), *others])


def load_kernels(module: str, run: Run, meanwhile: Iterable[Callable[[], object]] = ()) -> None:
    """Compile a module's kernels on another thread, while this one watches the limits and does chores."""
    with _loads_lock:
        if module not in _loads:
            _loads[module] = Future()
            threading.Thread(target=_load, args=(module, _loads[module]), name=_LOADER).start()
    chores = iter(meanwhile)
    while not _loads[module].done():
        run.check("loading compiled code")
        next(chores, lambda: wait([_loads[module]], timeout=0.05))()
    _loads[module].result()


def _load(module: str, load: Future[None]) -> None:
    try:
        for member in list(vars(importlib.import_module(module)).values()):
            if isinstance(member, Kernel) and not member.is_inlined:
                member.dispatcher()
        load.set_result(None)
    except BaseException as error:
        load.set_exception(error)


def is_loaded(module: str) -> bool:
    """Whether `load_kernels` has finished with this module."""
    return module in _loads and _loads[module].done()


def is_compiling() -> bool:
    """Whether any module's kernels are still being loaded."""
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
