"""The points of a scan."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.formats.files.extras import import_extra
from raymap.formats.files.text import read_bytes, read_text
from raymap.formats.maps.meshes.files import check_ply_rows

_LEAST_POINTS = 500


def read_cloud(path: Path, open3d: Any) -> FloatArray:
    """(n, 3), in the file's own unit."""
    kind = path.suffix.lower()
    try:
        if kind == ".pcd":
            points = _pcd_points(path, open3d)
        else:
            points = {".ply": _ply_points, ".las": _las_points, ".laz": _las_points}.get(kind, _text_points)(
                path
            )
    except InputError:
        raise
    except Exception as error:  # Each library raises whatever its parser runs into.
        raise InputError(
            f"the point cloud is broken or cut off ({str(error).strip()}). Export it again."
        ) from None
    # Scanners write NaN where a beam did not come back.
    points = points[(np.abs(points) < 1e12).all(axis=1)]
    if len(points) < _LEAST_POINTS:
        raise InputError(
            f"it has {len(points)} points and no faces, and a scan needs {_LEAST_POINTS}. Export it again."
        )
    return points


def _ply_points(path: Path) -> FloatArray:
    from trimesh.exchange.ply import load_ply

    content = read_bytes(path)
    check_ply_rows(content)
    return np.asarray(load_ply(io.BytesIO(content), skip_materials=True).get("vertices", ()), float).reshape(
        -1, 3
    )


def _las_points(path: Path) -> FloatArray:
    with import_extra("laspy", "scan").open(path) as file:
        stated, cloud = file.header.point_count, file.read()
    if len(cloud.points) < stated:
        raise ValueError(f"it has {len(cloud.points):,} of {stated:,} points")
    return np.asarray(cloud.xyz, float)


def _pcd_points(path: Path, open3d: Any) -> FloatArray:
    content = read_bytes(path)
    stated = re.search(rb"^POINTS (\d+)\s+DATA (\w+)\s", content[:4096], re.MULTILINE)
    if stated is None:
        raise ValueError("its header lacks POINTS or DATA")
    # Open3D fills in the missing rows of a text file without a word.
    if stated[2] == b"ascii" and content[stated.end() :].strip().count(b"\n") + 1 < int(stated[1]):
        raise ValueError(f"it has fewer than its {int(stated[1]):,} points")
    points = np.asarray(open3d.io.read_point_cloud(str(path), format="pcd").points)
    if len(points) < int(stated[1]):
        raise ValueError(f"it has fewer than its {int(stated[1]):,} points")
    return points


def _text_points(path: Path) -> FloatArray:
    """x, y and z come first in each row. Lines that are not such rows are headers or counts."""
    text = read_text(path)
    text = text.replace(",", ".") if re.search(r"\d,\d+[ ;\t]+-?\d+,\d", text[:2000]) else text
    rows = re.findall(r"^[ \t]*([-+.\d]\S*[ \t]+\S+[ \t]+\S+)", re.sub("[,;]", " ", text), re.MULTILINE)
    points = np.loadtxt(rows, ndmin=2) if rows else np.empty((0, 3))
    stated = re.match(r"\s*(\d+)\s*\n", text)
    if stated and len(points) < int(stated[1]):
        raise ValueError(f"it has {len(points):,} of {int(stated[1]):,} points")
    return points
