"""Telling the furniture in a mesh from the building, by its size and where it stands."""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.drafting.segments import box_of
from raymap.drafting.solids.thin_solids import LOWEST_ROOM_M, THICKEST_SLAB_M, normals_of, shadow_of

TALLEST_FURNITURE_M = 2.35
_WIDEST_M = 4.5
_THICKEST_WALL_PIECE_M = 0.34
_MOST_JUDGED = 5000
_WALL_M = (0.06, 0.45)
_LEAST_FLOOR_M2 = 15.0


def objects_of(corners: FloatArray) -> IntArray:
    """For each triangle, the number of the connected object that it is part of."""
    vertex = np.unique(corners.reshape(-1, 3).round(5), axis=0, return_inverse=True)[1].reshape(-1, 3)
    count = vertex.max() + 1
    links = coo_array(
        (np.ones(vertex.size, bool), (vertex.ravel(), np.roll(vertex, 1, 1).ravel())), (count, count)
    )
    return np.asarray(connected_components(links, directed=False)[1][vertex[:, 0]])


def plate_kind(corners: FloatArray) -> str | None:
    """ "wall" or "slab" if one solid, in metres, has that shape."""
    *plan_m, height_m = np.ptp(corners.reshape(-1, 3), axis=0)
    if len(corners) > _MOST_JUDGED or np.hypot(*plan_m) < 1.5:
        return None
    footprint = shadow_of(corners[..., :2])
    if footprint.is_empty:
        return None
    normal, area_m2 = normals_of(corners)
    width_m = 2 * footprint.area / footprint.length
    if height_m <= THICKEST_SLAB_M:
        return "slab" if footprint.area >= _LEAST_FLOOR_M2 and width_m > 1.0 else None
    is_sheer = area_m2[np.abs(normal[:, 2]) < 0.05].sum() > 0.5 * footprint.length * height_m
    return "wall" if is_sheer and height_m >= LOWEST_ROOM_M and _WALL_M[0] <= width_m <= _WALL_M[1] else None


def are_furniture(corners: FloatArray, number: IntArray) -> BoolArray:
    """For triangles in metres with z up, and the number of each one's object."""
    count = number.max() + 1
    low = np.full((count, 3), np.inf)
    high = np.full((count, 3), -np.inf)
    np.minimum.at(low, number, corners.min(axis=1))
    np.maximum.at(high, number, corners.max(axis=1))
    size_m = high - low
    normal, area_m2 = normals_of(corners)
    upright_m2 = np.bincount(number, area_m2 * (np.abs(normal[:, 2]) < 0.1), count)
    # A model may be cut open at any height, so furniture is what is lower than its walls.
    wall_m = size_m[upright_m2.argmax(), 2]
    is_small = (size_m[:, 2] < min(TALLEST_FURNITURE_M, 0.93 * wall_m)) & (
        np.hypot(*size_m[:, :2].T) < _WIDEST_M
    )
    is_tall = ~is_small & (upright_m2 > 0) & (size_m[:, 2] > 0.5 * min(wall_m, TALLEST_FURNITURE_M))
    if not is_tall.any():
        return np.zeros(len(corners), bool)

    # The piece of wall over a door or under a window is thin, and meets a wall at both ends.
    feet = corners[is_tall[number] & (np.abs(normal[:, 2]) < 0.1)][..., :2]
    walls = shapely.STRtree(shapely.linestrings(feet))
    order = np.argsort(number, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(number))[:-1])
    for each in np.flatnonzero(is_small & (upright_m2 > 0.1))[:_MOST_JUDGED]:
        axis, width_m = box_of(shapely.multipoints(corners[members[each], :, :2].reshape(-1, 2)))
        if width_m <= _THICKEST_WALL_PIECE_M:
            is_small[each] = len(np.unique(walls.query(shapely.points(axis), "dwithin", 0.02)[0])) < 2
    # A floor or a landing has no height to speak of.
    is_small &= (size_m[:, 2] > 0.35) | (size_m[:, :2].prod(axis=1) < 3.0)
    return np.asarray(is_small[number])
