"""Decorators that compile with Numba.

Kernels run without Numba's memory manager. They cannot allocate, so callers hand them their scratch and
output arrays; in return threads do not contend over the reference counts of the arrays that they share.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

from raymap import progress
from raymap.compiled.cache import cache_directory, is_cached, module_directory, wait_for
from raymap.compiled.deferred import pipeline_options
from raymap.errors import warn

Function = TypeVar("Function", bound=Callable[..., Any])

_numba: Any = numba  # Its type stubs leave out the options that are used here.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "nsz"}}
_kernels: list[tuple[str, str]] = []


def record(**fields: Any) -> np.dtype[Any]:
    """An aligned dtype whose fields kernels reach by name."""
    return np.dtype(list(fields.items()), align=True)


def helper(function: Function) -> Function:
    """A function for kernels to call."""
    return cast(Function, register_jitable(**_OPTIONS, **pipeline_options(for_kernel=False))(function))


def inlined(function: Function) -> Function:
    """A helper that is small or hot enough to be copied into each caller."""
    return cast(
        Function,
        register_jitable(forceinline=True, **_OPTIONS, **pipeline_options(for_kernel=False))(function),
    )


@intrinsic
def _multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        fused = builder.module.declare_intrinsic(
            "llvm.fmuladd", [double], ir.FunctionType(double, [double] * 3)
        )
        return builder.call(fused, arguments)

    return numba.float64(numba.float64, numba.float64, numba.float64), generate


multiply_add = cast(Callable[[float, float, float], float], _multiply_add)
"""a * b + c, rounded alike in every loop. Left to itself, the compiler could fuse either product of a sum."""


@inlined
def as_index(value: Any) -> int:
    """A narrow field or a literal as a plain 64-bit integer, so that what takes it is compiled only once."""
    return value + 0


def kernel(function: Function) -> Function:
    """A function for Python to call. It releases the GIL, and is compiled once and kept on disk."""
    jit: Any = functools.partial(
        _numba.njit, nogil=True, no_cfunc_wrapper=True, **_OPTIONS, **pipeline_options(for_kernel=True)
    )
    users_setting = _numba.config.CACHE_DIR
    _numba.config.CACHE_DIR = str(module_directory(function.__module__))
    try:
        dispatcher = jit(cache=True)(function)
    except RuntimeError:  # No folder can be written to.
        dispatcher = jit()(function)
    finally:
        _numba.config.CACHE_DIR = users_setting
    own = function.__module__, function.__name__
    _kernels.append(own)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if not dispatcher.overloads and not is_cached(*own):
            progress.report(
                "Compiling, on the first run only", sum(is_cached(*each) for each in _kernels), len(_kernels)
            )
            wait_for(function.__module__)
        try:
            return dispatcher(*arguments)
        except OSError as error:  # Kernels touch no files: it is the cache that failed, after the compiling.
            warn(
                f"the compiled kernels cannot be kept in {cache_directory().parent} "
                f"({error.strerror}). Set RAYMAP_CACHE to another folder."
            )
            return dispatcher(*arguments)

    return cast(Function, call)
