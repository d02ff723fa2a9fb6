"""From an indoor scan to an editable floor plan."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.formats.files.extras import import_extra
from raymap.formats.maps.doubts import check_reading
from raymap.formats.maps.floor_plans import add_sketches
from raymap.formats.maps.meshes.pose import likeliest_unit, upright
from raymap.formats.maps.options import UNIT_NAMES, UNITS_M, ReadOptions
from raymap.formats.maps.scans.faces import Faces
from raymap.formats.maps.scans.files import read_cloud
from raymap.formats.maps.scans.levels import Cloud, find_levels, levelled
from raymap.site import Note, Site

_VOXEL_M = 0.04
_NEIGHBOURS = 30
_CORNER_GAP_M = 0.35
"""Normals are unsure near a corner, so the faces that are found stop short of it."""
_WIDEST_GAP_M = 1.2
"""A doorway has a lintel, so a wider gap was not seen."""
_SPARSE = "Part of the scan is hidden or too sparse. Scan from more places, or convert it and draw the rest."
_SAMPLE = 50_000
_FARTHEST_M = 2000.0


def read_scan(path: Path, site: Site, options: ReadOptions) -> None:
    open3d = import_extra("open3d", "scan")
    with open3d.utility.VerbosityContextManager(open3d.utility.VerbosityLevel.Error):
        points = _posed(read_cloud(path, open3d), open3d, site, options)
        points = points[(np.abs(points - np.median(points, axis=0)) < _FARTHEST_M).all(axis=1)]
        if options.crop is not None:
            points = points[
                ((points[:, :2] >= options.crop[:2]) & (points[:, :2] <= options.crop[2:])).all(axis=1)
            ]
        if len(points) < _NEIGHBOURS:
            raise InputError("next to no points are left. Check --crop and --units.")
        cloud, tilt_deg = levelled(_with_normals(points, open3d, _VOXEL_M))
    storeys = [Faces(cloud, level) for level in find_levels(cloud)]
    sketches = [faces.sketch() for faces in storeys]
    site.source_lines = {str(index): faces.dots() for index, faces in enumerate(storeys)}
    if not any(sketch.strokes for sketch in sketches):
        raise InputError(
            "no walls can be found in the scan. It must show the inside of a building, above the furniture."
        )
    for lower, upper in pairwise(sketches):
        lower.height_m = upper.floor_m - lower.floor_m
    if material := options.mapped_material("wall"):
        for sketch in sketches:
            sketch.strokes = [
                stroke._replace(material=site.material(material).name) for stroke in sketch.strokes
            ]
    if tilt_deg > 0.2:
        site.notes.append(Note("mended", f"The scan leaned by {tilt_deg:.1f} degrees, and was levelled."))
    add_sketches(site, {str(index): sketch for index, sketch in enumerate(sketches)}, options, _CORNER_GAP_M)
    check_reading(site, {"open": _SPARSE}, _WIDEST_GAP_M)
    site.notes.append(
        Note("assumed", "Doorways stand open, other holes are glass, and a shut door is part of its wall.")
    )


def _with_normals(points: FloatArray, open3d: Any, voxel: float) -> Cloud:
    origin = np.median(points, axis=0)
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points - origin)).voxel_down_sample(
        voxel
    )
    # The voxels come in the order of a hash table.
    thinned = np.asarray(cloud.points)
    cloud.points = open3d.utility.Vector3dVector(thinned[np.lexsort(thinned.T)])
    cloud.estimate_normals(open3d.geometry.KDTreeSearchParamKNN(_NEIGHBOURS))
    return Cloud(np.asarray(cloud.points) + origin, np.array(cloud.normals))


def _posed(points: FloatArray, open3d: Any, site: Site, options: ReadOptions) -> FloatArray:
    """In metres, with z up."""
    sample = points[:: len(points) // _SAMPLE + 1]
    low, high = np.percentile(sample, [2, 98], axis=0)
    size = high - low
    if size.min() <= 1e-6 * size.max():
        raise InputError("the points lie in one plane. raymap needs a 3D scan, with its floor and walls.")
    guesses = {
        axis: likeliest_unit(size[index], size.max(), is_city=False) for axis, index in (("y", 1), ("z", 2))
    }
    up = options.up
    if up is None:
        inner = sample[(np.abs(sample - (low + high) / 2) < size).all(axis=1)]
        tilt = np.abs(_with_normals(inner, open3d, size.min() / 60).normals)
        square = ((tilt < 0.15) | (tilt > 0.98)).mean(axis=0)
        y, z = (
            8 * square[index] + guesses[axis][0] / 2 - math.log(size[index])
            for axis, index in (("y", 1), ("z", 2))
        )
        up = "y" if y > z + 0.7 else "z"
        site.notes.append(Note("assumed", f"The file's {up} axis points up (--up)."))
    unit = guesses[up][1]
    if options.unit_m is None:
        site.notes.append(
            Note("assumed" if unit == "m" else "doubtful", f"Lengths are {UNIT_NAMES[unit]} (--units).")
        )
    return upright(points, up) * (options.unit_m or UNITS_M[unit])
