"""Walls that are listed one by one, as in a table: only those that are two faces of one wall are redrawn."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from raymap.drafting import wall_areas
from raymap.drafting.centre_lines import centre_lines, is_stout
from raymap.drafting.junctions import GAP_M, close_junctions, join_in_line
from raymap.drafting.segments import ends_of, lengths_of, polygons_of
from raymap.materials import canonical_name
from raymap.site.elements import Column, Wall

_TOUCH_M = 0.02
_STATED_SLACK = 1.25
"""Two lines of a stated thickness are one wall's faces only if they are no further apart than this many times it."""


def merge_double_lines(walls: list[Wall]) -> tuple[list[Wall], list[Column], int]:
    """The walls with each pair of like faces made one, any piers among them, and the number of walls so made."""
    by_make: dict[tuple[Any, ...], list[Wall]] = defaultdict(list)
    for wall in walls:
        by_make[canonical_name(wall.material), wall.thickness_m, wall.base_m, wall.height_m].append(wall)
    singles: list[Wall] = []
    merged: list[Wall] = []
    piers: list[Column] = []
    solids = []
    for alike in by_make.values():
        solid = _solid_of(alike)
        if solid.is_empty:
            singles += alike
            continue
        centres, columns = _centres_of(solid, alike)
        merged += centres
        piers += columns
        singles += _outside(alike, solid)
        solids.append(solid)
    if not solids:
        return walls, [], 0

    # The walls that met a face follow it to the centre line. All others stay as they were listed.
    solid = shapely.union_all(solids)
    shapely.prepare(solid)
    does_meet = shapely.dwithin(solid, shapely.linestrings(ends_of(singles)), _TOUCH_M)
    meeting = [wall for wall, meets in zip(singles, does_meet, strict=True) if meets]
    apart = [wall for wall, meets in zip(singles, does_meet, strict=True) if not meets]
    return apart + close_junctions(meeting + merged, piers, _TOUCH_M, solid), piers, len(merged)


def _solid_of(alike: list[Wall]) -> Any:
    thickest_m = min(wall_areas.THICKEST_WALL_M, _STATED_SLACK * (alike[0].thickness_m or np.inf))
    parts = polygons_of(wall_areas.thin_solid_between(ends_of(alike), thickest_m))
    # Listed walls round a pillar or a shaft are meant as they stand.
    return shapely.MultiPolygon([part for part in parts if not is_stout(part)])


def _centres_of(solid: Any, alike: list[Wall]) -> tuple[list[Wall], list[Column]]:
    make = alike[0]
    centres, columns = centre_lines(
        solid, lambda areas: [make.material] * len(areas), make.base_m, make.height_m
    )
    faces = shapely.STRtree(shapely.linestrings(ends_of(alike)))
    nearest = faces.nearest(shapely.points(ends_of(centres).mean(axis=1)))
    walls = [
        replace(wall, thickness_m=make.thickness_m or wall.thickness_m, name=alike[face].name)
        for wall, face in zip(centres, nearest, strict=True)
    ]
    return join_in_line(walls, exactly=True), columns


def _outside(alike: list[Wall], solid: Any) -> list[Wall]:
    rests, source = wall_areas.lines_outside(ends_of(alike), solid)
    whole_m = lengths_of(ends_of(alike))[source]
    is_kept = lengths_of(rests) >= np.minimum(GAP_M / 4, whole_m - 1e-9)
    return [
        replace(alike[index], start=start, end=end)
        for (start, end), index in zip(rests[is_kept].tolist(), source[is_kept], strict=True)
    ]
