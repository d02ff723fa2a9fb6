"""Decorators that compile with Numba.

Kernels run without Numba's memory manager. They cannot allocate, so callers hand them their scratch and
output arrays; in return threads do not contend over the reference counts of the arrays that they share.
"""

import functools
import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.extending import intrinsic, register_jitable

from raymap import progress

Function = TypeVar("Function", bound=Callable[..., Any])

_numba: Any = numba  # Its type stubs leave out the options that are used here.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "nsz"}}
_KERNEL_PACKAGES = ("compiled", "scene", "tracing", "physics", "channel")
_kernel_names: list[str] = []


def record(**fields: Any) -> np.dtype[Any]:
    """An aligned dtype whose fields kernels reach by name."""
    return np.dtype(list(fields.items()), align=True)


def helper(function: Function) -> Function:
    """A function for kernels to call."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A helper that is small or hot enough to be copied into each caller."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


@intrinsic
def _multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.call(
            builder.module.declare_intrinsic(
                "llvm.fmuladd", [arguments[0].type], _fused_type(arguments[0].type)
            ),
            arguments,
        )

    return numba.float64(numba.float64, numba.float64, numba.float64), generate


def _fused_type(number: Any) -> Any:
    from llvmlite import ir

    return ir.FunctionType(number, [number] * 3)


multiply_add = cast(Callable[[float, float, float], float], _multiply_add)
"""a * b + c, rounded alike in every loop. Left to itself, the compiler could fuse either product of a sum."""


def kernel(function: Function) -> Function:
    """A function for Python to call. It releases the GIL, and is compiled once and kept on disk."""
    jit: Any = functools.partial(_numba.njit, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)
    users_setting, _numba.config.CACHE_DIR = _numba.config.CACHE_DIR, str(cache_directory())
    try:
        dispatcher = jit(cache=True)(function)
    except RuntimeError:  # No folder can be written to.
        dispatcher = jit()(function)
    finally:
        _numba.config.CACHE_DIR = users_setting
    _kernel_names.append(function.__name__)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if not dispatcher.overloads and not _is_cached(function.__name__):
            done = sum(map(_is_cached, _kernel_names))
            progress.report("Compiling, on the first run only", done, len(_kernel_names))
        return dispatcher(*arguments)

    return cast(Function, call)


@functools.cache
def cache_directory() -> Path:
    """A folder for this very source: Numba alone would not notice a change in a helper's file."""
    package = Path(__file__).resolve().parent.parent
    digest = hashlib.sha256(f"{package} {numba.__version__} {sys.version}".encode())
    for name in _KERNEL_PACKAGES:
        for source in sorted((package / name).glob("*.py")):
            text = source.read_bytes()
            if name == "compiled" or b"raymap.compiled" in text:
                digest.update(text)
    root = (
        os.environ.get("RAYMAP_CACHE")
        or os.environ.get("NUMBA_CACHE_DIR")
        or platformdirs.user_cache_dir("raymap")
    )
    return Path(root) / digest.hexdigest()[:16]


def _is_cached(name: str) -> bool:
    return any(cache_directory().glob(f"*/*.{name}-*.nbi"))
