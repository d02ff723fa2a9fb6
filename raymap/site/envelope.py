"""Where a site's inside ends: what its slabs and ground span, and which buildings have a plan."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely
from shapely import Geometry, Polygon

from raymap.arrays import FloatArray
from raymap.site.boxes import BoxIndex
from raymap.site.elements import Building, Column, Wall
from raymap.site.enclosure import inside_of, polygons_in, wall_lines
from raymap.site.site import Note, Site

_NOTED_OPEN_SHARE = 0.1
_TOUCH_M = 1e-6
_SAME_LEVEL_M = 0.5
_LEAST_STOREY_M = 2.0
_NARROWEST_FLOOR_M = 1.0
_LEAST_MARGIN_M = 50.0
GROUND_MARGIN_M = 200e3
"""A ray that would meet the ground further off is over the horizon, or too steep to cancel the straight one."""
_FACADE_DEPTH_M = 0.5
"""A wall this near to a building's outline, and along it, is that building's facade."""


def floor_outline(site: Site, floor_m: float) -> Geometry | None:
    """The indoor floor of the storey at a level, without yards and atria. None if nothing says where it ends."""
    above_m = [slab.z_m for slab in site.slabs if slab.z_m >= floor_m + _LEAST_STOREY_M]
    inside = _inside_between(site, floor_m, min(above_m, default=np.inf))
    slabs = [slab.outline for slab in site.slabs if abs(slab.z_m - floor_m) < _SAME_LEVEL_M]
    if not slabs or None in slabs:
        return inside
    drawn = shapely.union_all(slabs)
    if inside is None:
        return drawn
    # Between a drawn floor and a drawn ceiling one is indoors, walls or none. Mere eaves do not count.
    ceilings = shapely.union_all([slab.outline for slab in site.slabs if slab.z_m in above_m])
    roofed = ((drawn & ceilings) - inside).buffer(-_NARROWEST_FLOOR_M / 2, join_style="mitre")
    roofed = roofed.buffer(_NARROWEST_FLOOR_M / 2 + 1e-6, join_style="mitre")
    atria = [Polygon(hole) for part in polygons_in(drawn) for hole in part.interiors]
    return (inside | roofed) - shapely.union_all(atria)


def spanned_outline(site: Site, z_m: float) -> Geometry:
    """What a slab with no outline covers at a height: the inside of the walls, or far around loose ones."""
    inside = inside_at_slab(site, z_m)
    if inside is None:
        return _around(site, _LEAST_MARGIN_M)
    is_lowest = all(wall.base_m > z_m - _SAME_LEVEL_M for wall in site.walls)
    if is_lowest and site.ground is None and not site.is_outdoor:
        return inside.convex_hull  # It also stands for the ground of the yards.
    return inside


def inside_at_slab(site: Site, z_m: float) -> Geometry | None:
    """The insides of the storeys below and above a slab together. None if their walls are loose."""
    levels_m = [slab.z_m for slab in site.slabs]
    below_m = max((level for level in levels_m if level <= z_m - _LEAST_STOREY_M), default=-np.inf)
    above_m = min((level for level in levels_m if level >= z_m + _LEAST_STOREY_M), default=np.inf)
    storeys = [span for span in ((below_m, z_m), (z_m, above_m)) if _walls_between(site, *span)]
    insides = [_inside_between(site, *span) for span in storeys or [(-np.inf, np.inf)]]
    if None in insides:
        return None
    return insides[0] if shapely.equals(insides[0], insides[-1]) else shapely.union_all(insides)


def open_sky_notes(site: Site) -> list[Note]:
    """A note, if much of the ground among a plan's walls was taken to be outdoors. The walls cannot prove that."""
    inside = inside_of(site.walls, site.columns)
    if inside is None or inside.area > (1 - _NOTED_OPEN_SHARE) * inside.convex_hull.area:
        return []
    open_m2 = inside.convex_hull.area - inside.area
    text = (
        f"The walls shut in {inside.area:,.0f} square metres. Another {open_m2:,.0f} between them are open to "
        "the sky, as yards or alleys. If they are roofed, give the ceiling's Slab an outline."
    )
    return [Note("assumed", text)]


def _walls_between(site: Site, low_m: float, high_m: float) -> list[Wall]:
    return [wall for wall in site.walls if _stands_between(wall, low_m, high_m)]


def _stands_between(part: Wall | Column | Building, low_m: float, high_m: float) -> bool:
    return part.top_m > low_m + _SAME_LEVEL_M and part.base_m < high_m - _SAME_LEVEL_M


def _inside_between(site: Site, low_m: float, high_m: float) -> Geometry | None:
    walls = _walls_between(site, low_m, high_m)
    if site.is_outdoor and walls:
        return _inside_in_city(site, walls)
    inside = inside_of(walls, [column for column in site.columns if _stands_between(column, low_m, high_m)])
    if len(walls) in (0, len(site.walls)):
        return inside
    whole = inside_of(site.walls, site.columns)
    if whole is None:  # Then this storey's blocks stand in the same hall as the others.
        return None
    if inside is None and shapely.dwithin(whole, wall_lines(walls), _FACADE_DEPTH_M).all():
        return whole  # The outer wall is drawn on another storey only.
    return inside


def _inside_in_city(site: Site, walls: list[Wall]) -> Geometry:
    """The buildings that the walls stand in, and what the other walls close round. The streets are no part of it."""
    planned = planned_buildings(Site(walls=walls, buildings=site.buildings))
    footprints = shapely.union_all([site.buildings[index].footprint for index in sorted(planned)])
    is_housed = shapely.dwithin(footprints, shapely.centroid(wall_lines(walls)), _FACADE_DEPTH_M)
    others = [wall for wall, housed in zip(walls, is_housed, strict=True) if not housed]
    inside = inside_of(others)
    if inside is None and not site.buildings:  # The partitions of a building that is a mesh.
        inside = shapely.multilinestrings(wall_lines(others)).convex_hull
    return shapely.MultiPolygon(polygons_in(shapely.union_all([footprints, inside])))


def ground_outline(site: Site) -> Polygon:
    return _around(site, GROUND_MARGIN_M)


def _around(site: Site, least_margin_m: float) -> Polygon:
    """A polygon well around the site, which turns and moves with it."""
    plan = site.corners()[:, :2]
    hull = shapely.convex_hull(shapely.multipoints(plan if len(plan) else [(0.0, 0.0)]))
    hull = hull.simplify(1e-3)
    return hull.buffer(
        max(least_margin_m, hull.length / 4), cap_style="square", join_style="mitre", mitre_limit=2
    )


def planned_buildings(site: Site) -> set[int]:
    """The indices of the buildings that have walls inside them."""
    if not site.walls or not site.buildings:
        return set()
    buildings = site.buildings
    footprints = np.array([building.footprint for building in buildings], object)
    index = BoxIndex.of_prisms(
        footprints, [each.base_m for each in buildings], [each.top_m for each in buildings]
    )
    middles = np.array([wall.point_at(wall.length_m / 2) for wall in site.walls])
    # A wall that only stands on a roof is not inside.
    feet = np.column_stack([middles, [wall.base_m + min(_TOUCH_M, wall.height_m / 2) for wall in site.walls]])
    heads = np.column_stack([middles, [wall.top_m - min(_TOUCH_M, wall.height_m / 2) for wall in site.walls]])
    wall, building = index.meeting(feet, np.maximum(feet, heads))
    return set(building[shapely.intersects_xy(footprints[building], *middles[wall].T)].tolist())


def open_facades(building: Building, walls: list[Wall]) -> Iterator[tuple[FloatArray, float, float]]:
    """The parts of a building's outside that no drawn wall stands for: a line (2, 2), its base and its top."""
    ends = np.array([(wall.start, wall.end) for wall in walls])
    levels_m = np.clip([(wall.base_m, wall.top_m) for wall in walls], building.base_m, building.top_m)
    for ring in shapely.get_rings(building.footprint):
        for start, end in pairwise(shapely.get_coordinates(ring)):
            length_m = float(np.hypot(*(end - start)))
            if length_m == 0:
                continue
            tangent = (end - start) / length_m
            along_m = np.sort((ends - start) @ tangent, axis=1)
            across_m = (ends - start) @ (-tangent[1], tangent[0])
            parallel = np.ptp(across_m, axis=1) < 0.2 * np.ptp(along_m, axis=1)
            near = parallel & (np.abs(across_m).max(axis=1) <= _FACADE_DEPTH_M)
            # A plan drawn just inside the outline stops short of its corners.
            along_m[along_m <= _FACADE_DEPTH_M] = 0.0
            along_m[along_m >= length_m - _FACADE_DEPTH_M] = length_m
            for from_m, to_m in pairwise(np.unique([0.0, length_m, *along_m[near].flat])):
                covering = near & (along_m[:, 0] <= from_m) & (along_m[:, 1] >= to_m)
                line = start + np.outer([from_m, to_m], tangent)
                reached_m = building.base_m
                for base_m, top_m in [*sorted(levels_m[covering].tolist()), (building.top_m, building.top_m)]:
                    if base_m > reached_m:
                        yield line, reached_m, base_m
                    reached_m = max(reached_m, top_m)
