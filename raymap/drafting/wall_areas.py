"""Finding the areas that a drawing's lines enclose as wall, however many lines each wall is drawn with."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from raymap.arrays import FloatArray, IntArray
from raymap.drafting.masonry import THICKEST_MASONRY_M, masonry_faces
from raymap.drafting.segments import (
    areas_between,
    cross,
    directions_of,
    facing_stretches,
    grown,
    lengths_of,
    polygons_of,
    segments_of,
    without,
)

THICKEST_WALL_M = 0.5
THICKEST_OUTLINE_M = 1.0
"""A closed outline up to this width is a wall, wherever walls are drawn with two lines."""

_LINING_M = 0.3
_SEAM_M = 0.02
_SLIVER_M = 0.024
_GRID_M = 1e-6
_MOST_SINE = 0.17
_DOUBLE_LINED_SHARE = 0.6
_LEAST_MASONRY_SHARE = 0.15


def solid_between(
    segments: FloatArray, floor_spots: Sequence[FloatArray] = (), *, may_be_masonry: bool = False
) -> Any:
    """The area between the faces of walls. `floor_spots` are known to be free, as where a door swings."""
    if len(segments) == 0:
        return shapely.Polygon()
    near, far = facing_faces(segments, THICKEST_WALL_M)
    thin, wider = _filled(segments, near, far, THICKEST_WALL_M)

    # A cupboard is as narrow as a thick wall, but has thin walls round it.
    thick = wider[is_narrower(wider, THICKEST_OUTLINE_M)]
    thick = thick[~shapely.intersects(thick, shapely.multipoints(np.reshape(floor_spots, (-1, 2))))]
    sides, owner = segments_of(shapely.get_rings(thick))
    owner = shapely.get_rings(thick, return_index=True)[1][owner]
    lined_m = np.bincount(owner, lengths_of(sides) * _share_in(sides, thin), len(thick))
    whole = fused([thin, *thick[lined_m < 0.7 * shapely.length(thick)]])
    is_single = _share_in(segments, whole) < 1.0
    if (
        may_be_masonry
        and lengths_of(segments[is_single]).sum() > _LEAST_MASONRY_SHARE * lengths_of(segments).sum()
    ):
        whole = _with_masonry(whole, segments, lines_outside(segments[is_single], whole)[0])
    # Among single lines, a narrow space is a corridor.
    share = np.average(_share_in(segments, whole), weights=lengths_of(segments))
    return whole if share >= _DOUBLE_LINED_SHARE else thin


def _with_masonry(solid: Any, segments: FloatArray, singles: FloatArray) -> Any:
    near, far = masonry_faces(singles, segments)
    if len(near) == 0:
        return solid
    caps = np.stack([near, far], axis=2).reshape(-1, 2, 2)
    cells = _cells(np.concatenate([segments, caps]))
    cells = cells[shapely.dwithin(cells, shapely.multipoints(caps.mean(axis=1)), _SEAM_M)]
    rests = without(cells, polygons_of(solid))
    junctions = cells[shapely.area(rests) < 2 * THICKEST_MASONRY_M**2]
    return fused([solid, *areas_between(near, far), *junctions])


def are_wall_shaped(areas: Any) -> Any:
    """Whether each is on average no wider than masonry, and many times as long."""
    width_m = 2 * shapely.area(areas) / shapely.length(areas)
    return (width_m < THICKEST_MASONRY_M) & (shapely.length(areas) > 20 * width_m)


def wall_body(area: Any) -> Any:
    """Of an area that is called a wall, what is solid: its wide parts are shafts or voids, with a wall round them.

    It is empty if the area is wide all over, and so only its outline can be meant.
    """
    if area.area == 0 or is_narrower(area, 2 * THICKEST_OUTLINE_M):
        return area
    wide = grown(grown(area, -THICKEST_OUTLINE_M), THICKEST_OUTLINE_M)
    if area.difference(grown(wide, _SEAM_M)).length < 0.3 * area.length:
        return shapely.Polygon()
    return area.difference(grown(wide, -_LINING_M))


def thin_solid_between(segments: FloatArray, thickest_m: float) -> Any:
    """The area between faces that are no further apart than this."""
    near, far = facing_faces(segments, thickest_m)
    if len(near) == 0:
        return shapely.Polygon()
    tree = shapely.STRtree(shapely.linestrings(segments))
    nearby = np.unique(tree.query(shapely.linestrings(near), "dwithin", 2 * thickest_m)[1])
    return _filled(segments[nearby], near, far, thickest_m)[0]


def facing_faces(segments: FloatArray, thickest_m: float) -> tuple[FloatArray, FloatArray]:
    """The stretches (n, 2, 2) that can be one face of a wall, and the other face of each."""
    facing = facing_stretches(segments, thickest_m + 1e-3, _MOST_SINE)
    gaps_m = np.sort(np.abs(facing.gaps), axis=1)
    # A wall is longer than it is thick: this keeps the jambs of a narrow gap from pairing up.
    is_wall = (lengths_of(facing.near) >= gaps_m[:, 1]) & (gaps_m[:, 0] > np.maximum(gaps_m[:, 1] / 2, 2e-3))
    return facing.near[is_wall], facing.far[is_wall]


def _filled(
    segments: FloatArray, near: FloatArray, far: FloatArray, thickest_m: float
) -> tuple[Any, np.ndarray]:
    """The area between the faces, with their junctions, and the wider cells that the segments enclose."""
    caps = np.stack([near, far], axis=2).reshape(-1, 2, 2)
    cells = _cells(np.concatenate([segments, caps, _open_ends(segments)]))
    is_thin = is_narrower(cells, thickest_m)
    solid = fused([*cells[is_thin], *areas_between(near, far)])
    # Lines that all but coincide, as the outlines of two rooms do, are one line.
    return grown(grown(solid, -_SLIVER_M / 2), _SLIVER_M / 2), cells[~is_thin]


def fused(areas: Any) -> Any:
    """The union of areas, without hairline seams between them."""
    swollen = grown(polygons_of(np.array(areas, object)), _SEAM_M / 2)
    return grown(shapely.disjoint_subset_union_all(swollen), -_SEAM_M / 2).simplify(1e-3)


def is_narrower(areas: Any, width_m: float) -> Any:
    """A junction may be a little wider."""
    return shapely.area(grown(areas, -width_m / 2 - 1e-3)) <= 0.01 * shapely.area(areas)


def lines_outside(segments: FloatArray, solid: Any) -> tuple[FloatArray, IntArray]:
    """The stretches of the segments that are no part of the solid, and the segment that each is from."""
    lines, cover = shapely.linestrings(segments), grown(solid, _SEAM_M / 2)
    shapely.prepare(cover)
    lines[shapely.covers(cover, lines)] = None
    for index in np.flatnonzero(shapely.intersects(cover, lines)):
        nearby = shapely.clip_by_rect(cover, *shapely.bounds(lines[index]) + np.array([-1, -1, 1, 1]))
        lines[index] = shapely.difference(lines[index], shapely.make_valid(nearby))
    parts, owner = shapely.get_parts(lines, return_index=True)
    rest, part = segments_of(parts)
    return rest, owner[part]


def _open_ends(segments: FloatArray) -> FloatArray:
    """Caps for walls whose two faces just stop, side by side, as they often do at a door."""
    ends = segments.reshape(-1, 2)
    outward = (directions_of(segments)[:, None] * [[-1.0], [1.0]]).reshape(-1, 2)
    points = shapely.points(ends)
    end, met = shapely.STRtree(shapely.linestrings(segments)).query(points, "dwithin", _SEAM_M)
    is_copy = np.abs(cross(outward[end], outward[2 * met])) < 1e-3
    is_copy &= ((segments[met] - ends[end, None]) * outward[end, None]).sum(axis=-1).max(axis=1) < _SEAM_M
    free = np.setdiff1d(end, end[~is_copy])
    one, other = free[shapely.STRtree(points[free]).query(points[free], "dwithin", THICKEST_OUTLINE_M)]
    step = ends[other] - ends[one]
    length_m = np.linalg.norm(step, axis=1)
    is_cap = (length_m > _SEAM_M) & ((outward[one] * outward[other]).sum(axis=1) > 0.98)
    is_cap &= np.abs((step * outward[one]).sum(axis=1)) < 0.3 * length_m
    order = np.flatnonzero(is_cap)[np.argsort(length_m[is_cap], kind="stable")]
    nearest = order[np.unique(one[order], return_index=True)[1]]
    return np.stack([ends[one[nearest]], ends[other[nearest]]], axis=1)


def _cells(segments: FloatArray) -> np.ndarray:
    """The areas that the segments enclose. Each overshoots a little, so that near misses close too."""
    overshoot = _SEAM_M * directions_of(segments)[:, None] * [[-1.0], [1.0]]
    noded = shapely.union_all(shapely.linestrings(segments + overshoot), grid_size=_GRID_M)
    cells = polygons_of(shapely.polygonize([noded]))
    return np.asarray(cells[shapely.area(cells) > _SEAM_M**2])


def _share_in(segments: FloatArray, area: Any) -> FloatArray:
    """Roughly how much of each segment lies in or on the area."""
    cover = grown(area, _SEAM_M)
    shapely.prepare(cover)
    shares = np.linspace(0.1, 0.9, 5)[:, None]
    points = segments[:, :1] + shares * (segments[:, 1:] - segments[:, :1])
    return np.asarray(shapely.contains_xy(cover, points[..., 0], points[..., 1]).mean(axis=1))
