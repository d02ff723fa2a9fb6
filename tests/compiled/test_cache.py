import ast
import errno
import os
import shutil

import numpy as np
import pytest
from numba.core import caching
from scenes import flat, links

from raymap import RaymapWarning
from raymap.compiled import cache, jit
from raymap.engine import precompile


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    for module in (cache, jit):
        monkeypatch.setattr(module, "cache_directory", lambda: tmp_path / "kernels")
    monkeypatch.setattr(cache, "_compilers", {})
    monkeypatch.setattr(jit, "_kernels", [])
    monkeypatch.setenv("RAYMAP_THREADS", "2")
    return tmp_path / "kernels"


def test_the_head_start_compiles_for_the_types_that_a_trace_uses():
    def compiled():
        return set(cache.cache_directory().rglob("*.nbc"))

    links(flat(), (1.3, 2.2, 2.4), (9, 6, 1))
    before = compiled()
    precompile.compile_largest()
    assert compiled() == before
    assert all(cache.is_cached(module.__name__) for module in precompile._MODULES)


def test_a_second_process_that_fails_holds_nothing_up(empty_cache):
    cache.compile_elsewhere("os", "no_such_function", ["some.module"])
    cache.wait_for("some.module")
    assert cache._compilers["some.module"].returncode == 1


def test_no_second_process_starts_in_a_host_program_or_for_one_thread(empty_cache, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(cache.sys, "executable", "/usr/bin/qgis")
        cache.compile_elsewhere("os", "getcwd", ["some.module"])
    monkeypatch.setenv("RAYMAP_THREADS", "1")
    cache.compile_elsewhere("os", "getcwd", ["some.module"])
    assert cache._compilers == {}


def test_a_full_disk_costs_only_the_cache(empty_cache, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def double(values):
        values[0] *= 2

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", fail)
    values = np.array([3.0])
    with pytest.warns(RaymapWarning, match="No space left.*RAYMAP_CACHE"):
        jit.kernel(double)(values)
    assert values[0] == 6


@pytest.mark.parametrize(
    ("name", "is_frozen"),
    [
        ("tracing/specular.py", True),
        ("scene/tolerances.py", True),
        ("scene/rtree.py", True),
        ("compiled/jit.py", True),
        ("units.py", True),
        ("remainder/gather.py", False),
    ],
)
def test_the_key_changes_with_just_the_files_that_a_kernel_freezes(name, is_frozen, tmp_path):
    copy = shutil.copytree(cache._PACKAGE, tmp_path / "raymap", ignore=shutil.ignore_patterns("__pycache__"))
    before = cache.source_digest(copy, "raymap.tracing.specular")
    with (copy / name).open("a") as file:
        file.write("CONTACT_M = 5e-2\n")
    assert (cache.source_digest(copy, "raymap.tracing.specular") != before) == is_frozen


def test_the_key_follows_every_import_between_the_kernels_packages():
    for package in cache._KERNEL_PACKAGES:
        for source in (cache._PACKAGE / package).rglob("*.py"):
            wanted = set()
            for node in ast.walk(ast.parse(source.read_text())):
                if isinstance(node, ast.ImportFrom):
                    wanted |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
                elif isinstance(node, ast.Import):
                    wanted |= {alias.name for alias in node.names}
            files = {cache._PACKAGE.parent.joinpath(*name.split(".")).with_suffix(".py") for name in wanted}
            frozen = {
                file
                for file in files
                if file.is_file()
                and file.relative_to(cache._PACKAGE).with_suffix("").parts[0] in cache._KERNEL_PACKAGES
            }
            assert frozen <= cache._imported_by(cache._PACKAGE, source), source


def test_every_kernel_is_in_a_package_that_the_key_covers():
    compiled = [
        path for path in cache._PACKAGE.rglob("*.py") if "raymap.compiled.jit import" in path.read_text()
    ]
    assert {path.relative_to(cache._PACKAGE).parts[0] for path in compiled} <= set(cache._KERNEL_PACKAGES)
