"""Few triangles for many heights, by greedy insertion (Garland and Heckbert, 1995) in the `pydelatin` package."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from raymap.arrays import FloatArray, IntArray
from raymap.formats.files.extras import import_extra
from raymap.site import Mesh
from raymap.site.terrain import Terrain


class Samples(NamedTuple):
    """Heights (rows, columns) at evenly spaced cells of a raster."""

    columns: IntArray
    rows: IntArray
    height_m: FloatArray


class Simplified(NamedTuple):
    corners: FloatArray
    """(n, 3, 3): the column, the row and the height of each triangle's corners."""
    error_m: float
    """The furthest that they pass over or under a sample."""


def simplify(samples: Samples, allowed_m: float, most_triangles: int) -> Simplified:
    """The error is larger than allowed if that would take too many triangles."""
    relief_m = (samples.height_m - samples.height_m.min()).astype(np.float32)
    found = import_extra("pydelatin", "gis").Delatin(
        relief_m, max_error=allowed_m, max_triangles=most_triangles
    )
    column = found.vertices[:, 0].astype(np.int64)
    row = len(samples.rows) - 1 - found.vertices[:, 1].astype(np.int64)  # Its y runs up from the last row.
    vertices = np.column_stack([samples.columns[column], samples.rows[row], samples.height_m[row, column]])
    return Simplified(vertices[found.triangles], float(found.error))


def inlaid(fine: Simplified, coarse: Simplified, samples: Samples) -> Simplified:
    """A fine patch let into the coarse triangles of those samples, without a crack. The error is that outside it."""
    flat = shapely.polygons(coarse.corners[..., :2])
    patch = shapely.coverage_union_all(shapely.polygons(fine.corners[..., :2]))
    is_cut = shapely.intersects(flat, patch.envelope)
    gap = shapely.coverage_union_all(flat[is_cut]) - patch
    plan = shapely.get_coordinates(shapely.constrained_delaunay_triangles(gap)).reshape(-1, 4, 2)[:, :3]
    height_at = {
        (x, y): z for x, y, z in np.concatenate([coarse.corners[is_cut], fine.corners]).reshape(-1, 3)
    }
    seam = np.reshape([(x, y, height_at[x, y]) for x, y in plan.reshape(-1, 2)], (-1, 3, 3))
    corners = np.concatenate([fine.corners, seam, coarse.corners[~is_cut]])
    return Simplified(corners, max(coarse.error_m, _error_m(seam, gap, samples)))


def without_voids(height_m: FloatArray) -> FloatArray:
    """Each NaN of a lattice takes the nearest height."""
    is_void = np.isnan(height_m)
    if not is_void.any():
        return height_m
    return height_m[
        tuple(ndimage.distance_transform_edt(is_void, return_distances=False, return_indices=True))
    ]


def rounded_up_m(error_m: float) -> float:
    """To two digits, and at least a centimetre."""
    step_m = max(10.0 ** math.floor(math.log10(max(error_m, 0.01)) - 1), 0.01)
    return round(max(math.ceil(error_m / step_m - 1e-6), 1) * step_m, 2)


def _error_m(corners: FloatArray, area: shapely.Geometry, samples: Samples) -> float:
    column, row = np.meshgrid(samples.columns, samples.rows)
    shapely.prepare(area)
    is_inside = shapely.contains_xy(area, column, row)
    if not is_inside.any():
        return 0.0
    terrain = Terrain([Mesh(corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3))])
    found_m = terrain.top_m(np.column_stack([column[is_inside], row[is_inside]]))
    return float(np.nanmax(np.abs(found_m - samples.height_m[is_inside])))
