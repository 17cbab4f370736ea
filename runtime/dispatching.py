"""The door to numba: from a Python function to its compiled form."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable
from numba.np.arrayobj import populate_array

from celadon.runtime.kernel_cache import KernelCache

# Without numba's runtime no array is counted as it is passed on, which would cost more than the arithmetic.
OPTIONS: dict[str, object] = {"nogil": True, "error_model": "numpy", "_nrt": False}

_NUMBERS = {int: types.intp, float: types.float64, bool: types.boolean}


def is_enabled() -> bool:
    """Whether numba compiles at all. NUMBA_DISABLE_JIT turns that off."""
    return not numba.config.DISABLE_JIT


@cache
def allocate_on_stack(function: Callable[[], object], size: int) -> None:
    """Make each call of `function` in compiled code give an array of `size` doubles on the caller's stack."""

    def allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.return_type)(context, builder)
        data = cgutils.alloca_once(builder, context.get_data_type(types.float64), size=size)
        length, stride = (context.get_constant(types.intp, number) for number in (size, 8))
        populate_array(array, data=data, shape=[length], strides=[stride], itemsize=stride, meminfo=None)
        return array._getvalue()

    type_callable(function)(lambda context: lambda: types.Array(types.float64, 1, "C"))
    lower_builtin(function)(allocate)


def compiled_inline(function: Callable[..., Any]) -> Any:
    """Return the function as a part of others, with which it is compiled."""
    return numba.njit(**OPTIONS, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


def compiled(function: Callable[..., Any], hints: dict[str, Any], sources: bytes) -> Any:
    """Return the function compiled for `hints`. Its cache lasts while `sources` stay the same."""
    dispatcher = numba.njit(**OPTIONS, no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError, OSError):  # nowhere to keep it: a read-only install without a home
        dispatcher._cache = KernelCache(function, OPTIONS, sources)
    dispatcher.compile(tuple(_numba_type(hints[name]) for name in inspect.signature(function).parameters))
    dispatcher.disable_compile()
    return dispatcher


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
