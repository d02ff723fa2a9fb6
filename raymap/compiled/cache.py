"""Where compiled kernels are kept, and filling that folder from a second process."""

import atexit
import functools
import hashlib
import os
import re
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import numba
import platformdirs

from raymap.compiled.threads import thread_count

_KERNEL_PACKAGES = ("compiled", "scene", "tracing", "physics", "channel", "remainder", "units")
"""Kernels live in these, and freeze code and constants of no others."""
_IMPORT = re.compile(rf"from raymap\.((?:{'|'.join(_KERNEL_PACKAGES)})\b[\w.]*) import ([\w, ]*)")
_PACKAGE = Path(__file__).resolve().parent.parent
_POLL_S = 0.1
_compilers: dict[str, "subprocess.Popen[bytes]"] = {}


@functools.cache
def _imported_by(package: Path, source: Path) -> set[Path]:
    """The files of the kernels' packages that a file imports from."""
    stems = []
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        stem = package.joinpath(*module.split("."))
        stems += [stem, stem / "__init__", *(stem / name for name in names.replace(",", " ").split())]
    return {file for file in (stem.with_suffix(".py") for stem in stems) if file.is_file()}


def source_digest(package: Path, module: str) -> str:
    """Of every file whose code or constants a module's kernels can freeze."""
    own = package.parent.joinpath(*module.split(".")).with_suffix(".py")
    sources = {own} if own.is_file() else set()
    waiting = list(sources)
    while waiting:
        new = _imported_by(package, waiting.pop()) - sources
        sources |= new
        waiting += new
    return hashlib.sha256(b"".join(source.read_bytes() for source in sorted(sources))).hexdigest()


@functools.cache
def cache_directory() -> Path:
    """The folder of this installation."""
    digest = hashlib.sha256(f"{_PACKAGE} {numba.__version__} {sys.version}".encode())
    root = (
        os.environ.get("RAYMAP_CACHE")
        or os.environ.get("NUMBA_CACHE_DIR")
        or platformdirs.user_cache_dir("raymap")
    )
    return Path(root).absolute() / digest.hexdigest()[:16]


@functools.cache
def _folder_name(module: str) -> str:
    return source_digest(_PACKAGE, module)[:16]


def module_directory(module: str) -> Path:
    """A folder for this very source: Numba alone would not notice a change in a helper's file."""
    return cache_directory() / _folder_name(module)


def is_cached(module: str, kernel: str = "*") -> bool:
    return any(module_directory(module).glob(f"*/{module.rpartition('.')[2]}.{kernel}-*.nbc"))


def compile_elsewhere(module: str, function: str, kernel_modules: Sequence[str]) -> None:
    """Call a function in a second process, if that can save time. It must compile the one kernel of each module."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")  # Not so inside QGIS or Blender.
    if thread_count() < 2 or not is_python or all(map(is_cached, kernel_modules)):
        return
    code = f"import gc, sys; gc.disable(); sys.path[:] = sys.argv[1:]; import {module}; {module}.{function}()"
    try:
        cache_directory().mkdir(parents=True, exist_ok=True)
        process = subprocess.Popen(
            [sys.executable, "-c", code, str(_PACKAGE.parent), *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"RAYMAP_CACHE": str(cache_directory().parent)},
        )
    except OSError:
        return
    atexit.register(process.wait)
    atexit.register(process.kill)
    _compilers.update(dict.fromkeys(kernel_modules, process))


def wait_for(module: str) -> None:
    """If another process is compiling that module's kernel, wait until it has, or has failed."""
    while module in _compilers and _compilers[module].poll() is None and not is_cached(module):
        time.sleep(_POLL_S)
