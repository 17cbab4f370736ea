"""From a `Kernel` to numba's compiled function."""

import dis
import inspect
from collections.abc import Callable
from contextlib import suppress
from enum import Enum
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Annotated, Any, TypeGuard, cast, get_args, get_origin, get_type_hints

import numba
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable
from numba.np.arrayobj import populate_array

from celadon.runtime.compiler import SCRATCH_SIZE, Kernel, scratch
from celadon.runtime.kernel_cache import KernelCache

# Without numba's runtime no array is counted as it is passed on, which would cost more than the arithmetic.
OPTIONS: dict[str, object] = {"nogil": True, "error_model": "numpy", "_nrt": False}

_NUMBERS = {int: types.intp, float: types.float64, bool: types.boolean}


def _scratch_on_the_stack(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, double = (
        context.make_array(signature.return_type)(context, builder),
        context.get_data_type(types.float64),
    )
    data = cgutils.alloca_once(builder, double, size=SCRATCH_SIZE)
    size, stride = (context.get_constant(types.intp, number) for number in (SCRATCH_SIZE, 8))
    populate_array(array, data=data, shape=[size], strides=[stride], itemsize=stride, meminfo=None)
    return array._getvalue()


type_callable(scratch)(lambda context: lambda: types.Array(types.float64, 1, "C"))
lower_builtin(scratch)(_scratch_on_the_stack)


def dispatcher_of(kernel: Kernel) -> Callable[..., Any]:
    if numba.config.DISABLE_JIT:
        return kernel.function
    function = _with_compiled_callees(kernel.function)
    if kernel.is_inlined:
        inner = numba.njit(**OPTIONS, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
        return cast(Callable[..., Any], inner(function))
    dispatcher = numba.njit(**OPTIONS, no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError, OSError):  # nowhere to keep it: a read-only install without a home
        dispatcher._cache = KernelCache(function, OPTIONS, _sources(inspect.getmodule(kernel.function)))
    hints = get_type_hints(kernel.function, include_extras=True)
    dispatcher.compile(tuple(_numba_type(hints[name]) for name in inspect.signature(function).parameters))
    dispatcher.disable_compile()
    return cast(Callable[..., Any], dispatcher)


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
    return is_function and member.__module__ != scratch.__module__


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


def _numba_type(hint: Any, dimensions: int = 1) -> Any:
    if hint in _NUMBERS:
        return _NUMBERS[hint]
    if get_origin(hint) is Annotated:
        return _numba_type(*get_args(hint))
    if isinstance(hint, type) and issubclass(hint, tuple):
        fields = get_type_hints(hint, include_extras=True).values()
        return types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
    element = get_args(hint)[-1]  # a dtype of the element's type, or in newer NumPy that type itself
    return types.Array(numba.from_dtype((*get_args(element), element)[0]), dimensions, "C")
