"""Cutting a filled area into walls along their centre lines, and columns."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.drafting.junctions import GAP_M, join_in_line
from raymap.drafting.masonry import THICKEST_MASONRY_M
from raymap.drafting.segments import (
    areas_between,
    bodies_of,
    box_of,
    directions_of,
    facing_stretches,
    grown,
    polygons_of,
    segments_of,
    without,
)
from raymap.drafting.wall_areas import THICKEST_OUTLINE_M
from raymap.site.elements import Column, Wall

_MOST_SINE = 0.28
_LEAST_COLUMN_M = 0.19
_COLUMN_ASPECT = 1.6
_LONGEST_PIER_M = 2.0
_COVERED_SHARE = 0.6

MaterialsOf = Callable[[np.ndarray], list[str]]
"""Gives the material of each of an array of areas."""


def centre_lines(
    solid: Any, materials_of: MaterialsOf, base_m: float, height_m: float
) -> tuple[list[Wall], list[Column]]:
    """The walls end where their faces do, short of their junctions."""
    parts = polygons_of(shapely.simplify(solid, 0.008))
    is_column = np.array([is_stout(part) for part in parts], bool)
    axes, thickness_m, areas = _strips(parts[~is_column])
    template = Wall((0, 0), (1, 0), base_m=base_m, height_m=height_m)

    def wall(axis: FloatArray, width_m: float, material: str) -> Wall:
        start, end = axis.tolist()
        return replace(
            template, start=start, end=end, thickness_m=max(round(width_m, 3), 1e-3), material=material
        )

    strips = [wall(*each) for each in zip(axes, thickness_m.tolist(), materials_of(areas), strict=True)]
    walls = join_in_line(strips, through=solid)

    # What no strip accounts for is a junction, a column or an oddly shaped bit of wall.
    rest = polygons_of(without(parts, grown(areas, 2e-3)))
    rest = polygons_of(grown(grown(rest, -0.005), 0.007))
    bare = without(rest, bodies_of(walls, 0.01, "square"))
    rest = rest[shapely.area(bare) > (1 - _COVERED_SHARE) * shapely.area(rest)]
    columns, bodies = [], shapely.STRtree(bodies_of(walls, 0.01))
    for piece, material in zip(rest, materials_of(rest), strict=True):
        axis, width_m = box_of(piece)
        length_m = float(np.hypot(*(axis[1] - axis[0])))
        if piece.area / length_m >= _LEAST_COLUMN_M:
            columns.append(Column(plain_outline(piece), material, base_m=base_m, height_m=height_m))
        elif length_m > GAP_M and not _is_trim(piece, axis, bodies):
            walls.append(wall(axis, min(width_m, piece.area / length_m), material))
    return walls, columns


def plain_outline(area: shapely.Polygon) -> shapely.Polygon:
    """A column's outline with few sides: a round one gets eight."""
    return shapely.Polygon(area.exterior).simplify(min(0.06 * np.sqrt(area.area), 0.05))


def is_stout(part: shapely.Polygon) -> bool:
    """Whether an area has the shape of a column."""
    if part.length > 8 * THICKEST_OUTLINE_M:
        return False
    axis, width_m = box_of(part)
    length_m = float(np.hypot(*(axis[1] - axis[0])))
    return bool(length_m < _COLUMN_ASPECT * width_m and part.area > 0.7 * length_m * width_m)


def _is_trim(piece: shapely.Polygon, axis: FloatArray, bodies: shapely.STRtree) -> bool:
    """Whether a thin piece only lines the side of a wall."""
    middle = shapely.Point(axis.mean(axis=0))
    reach_m = piece.area / piece.length + 0.03
    return len(bodies.query(middle, predicate="dwithin", distance=reach_m)) > 0


def _strips(parts: np.ndarray) -> tuple[FloatArray, FloatArray, np.ndarray]:
    """Where two sides face each other across the inside: the line midway, the thickness and the area."""
    sides = segments_of(shapely.get_rings(shapely.orient_polygons(parts)))[0]
    is_masonry = (
        shapely.length(polygons_of(grown(parts, -0.55 * THICKEST_OUTLINE_M))) > 2 * _LONGEST_PIER_M
    ).any()
    thickest_m = 1.1 * (THICKEST_MASONRY_M if is_masonry else THICKEST_OUTLINE_M)
    facing = facing_stretches(sides, thickest_m, _MOST_SINE)
    direction = directions_of(sides)
    opposed = (direction[facing.one] * direction[facing.other]).sum(axis=1) < 0
    axes, thickness_m = (facing.near + facing.far) / 2, facing.gaps.mean(axis=1)
    # A wall with one straight face and one that wavers follows the straight one.
    is_even = np.ptp(facing.gaps, axis=1) < 0.3 * thickness_m
    axes[is_even] = (facing.near + (axes - facing.near).mean(axis=1, keepdims=True))[is_even]
    chosen = np.flatnonzero(opposed & (thickness_m > 0))
    # The far sides of two thin walls face each other too, with a gap between.
    middles = shapely.STRtree(shapely.points(axes[chosen].mean(axis=1)))
    chosen = chosen[np.unique(middles.query(parts, "contains")[1])]
    # A disc as wide as the strip must fit in it. That fails between the two ends of a wall, and across a room.
    (which, _), clear_m = shapely.STRtree(shapely.linestrings(sides)).query_nearest(
        shapely.points(axes[chosen].mean(axis=1)), return_distance=True, all_matches=False
    )
    chosen = chosen[which[clear_m >= 0.43 * thickness_m[chosen[which]]]]
    return axes[chosen], thickness_m[chosen], areas_between(facing.near[chosen], facing.far[chosen])
