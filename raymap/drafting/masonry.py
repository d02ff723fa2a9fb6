"""Old masonry, whose faces are as far apart as the sides of a corridor.

In a plan of single lines only the sides of corridors pair up, and partitions end on them.
In one of masonry, most lines pair up.
"""

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray
from raymap.drafting.raster import Raster
from raymap.drafting.segments import areas_between, cross, directions_of, facing_stretches, lengths_of

THICKEST_MASONRY_M = 1.5

_THINNEST_M = 0.3
_MOST_SINE = 0.17
_LEAST_ASPECT = 1.2
"""The jambs of a door face each other too, but are hardly longer than it is wide."""
_LEAST_PAIRED_SHARE = 0.5
_LEAST_FACE_M = 1.0
_TOUCH_M = 0.03
_LEAST_M_PER_PARTITION = 25.0


def masonry_faces(singles: FloatArray, segments: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Among the `singles`, which no thinner wall has taken: stretches (n, 2, 2) of a face, and their mates."""
    none = (singles[:0], singles[:0])
    if len(singles) < 2:
        return none
    facing = facing_stretches(singles, THICKEST_MASONRY_M, _MOST_SINE)
    gap_m = np.abs(facing.gaps).mean(axis=1)
    is_wall = (gap_m > _THINNEST_M) & (lengths_of(singles)[facing.one] > _LEAST_ASPECT * gap_m)
    is_wall &= lengths_of(facing.near) > _THINNEST_M
    is_wall[is_wall] = _are_clear(facing.near[is_wall], facing.far[is_wall], segments)
    is_wall[is_wall] = _are_nearest(facing.near[is_wall], facing.far[is_wall], gap_m[is_wall])
    near = facing.near[is_wall]
    far = facing.far[is_wall]
    paired_m = 2 * lengths_of(near).sum()
    length_m = lengths_of(singles)
    if paired_m <= _LEAST_PAIRED_SHARE * length_m[length_m > _LEAST_FACE_M].sum():
        return none
    if _partitions(np.concatenate([near, far]), singles) * _LEAST_M_PER_PARTITION > paired_m:
        return none
    # A lone corridor is all pairs too, but has no rooms beside it.
    raster = Raster(segments)
    floor_m2 = raster.enclosure(raster.inked(segments)).area_m2
    return (near, far) if floor_m2 > 2 * shapely.area(areas_between(near, far)).sum() else none


def _partitions(faces: FloatArray, singles: FloatArray) -> int:
    """How many single lines end against the middle of a face, as they do along a corridor."""
    inner = faces + directions_of(faces)[:, None] * [[0.1], [-0.1]]
    singles = singles[lengths_of(singles) > _LEAST_FACE_M]
    ends = shapely.points(singles.reshape(-1, 2))
    end, face = shapely.STRtree(shapely.linestrings(inner)).query(ends, "dwithin", _TOUCH_M)
    is_across = np.abs(cross(directions_of(singles)[end // 2], directions_of(faces)[face])) > 0.5
    return len(np.unique(end[is_across]))


def _are_clear(near: FloatArray, far: FloatArray, segments: FloatArray) -> BoolArray:
    """Whether no other line lies between the faces."""
    one = near.mean(axis=1)
    across = far.mean(axis=1) - one
    links = shapely.linestrings(one[:, None] + across[:, None] * [[0.1], [0.9]])
    crossed = shapely.STRtree(shapely.linestrings(segments)).query(links, "intersects")[0]
    return ~np.isin(np.arange(len(near)), crossed)


def _are_nearest(near: FloatArray, far: FloatArray, gap_m: FloatArray) -> BoolArray:
    """A face has wall on one side only, which is that of the nearer mate."""
    faces = np.concatenate([near, far])
    tree = shapely.STRtree(shapely.linestrings(faces))
    own, other = tree.query(shapely.points(faces.mean(axis=1)), "dwithin", _TOUCH_M) % max(len(near), 1)
    return ~np.isin(np.arange(len(near)), own[gap_m[other] < gap_m[own] - _TOUCH_M])
