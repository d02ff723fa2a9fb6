"""Where a site's inside ends: what its slabs and ground span, and which buildings have a plan."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely
from shapely import Polygon

from raymap.arrays import FloatArray
from raymap.site.elements import Building, Wall
from raymap.site.site import Site

_WIDEST_DOORWAY_M = 2.0
_ENCLOSED_SHARE = 0.5
_LEAST_MARGIN_M = 50.0
_GROUND_MARGIN_M = 2000.0
_FACADE_DEPTH_M = 0.5
"""A wall this near to a building's outline, and along it, is that building's facade."""


def wall_lines(walls: list[Wall]) -> np.ndarray:
    return shapely.linestrings(np.array([(wall.start, wall.end) for wall in walls]).reshape(-1, 2, 2))


def enclosed_outline(site: Site) -> Polygon | None:
    """The convex hull of the walls, if they close round most of it. Loose walls have no inside."""
    lines = wall_lines(site.walls)
    hull = shapely.convex_hull(shapely.multilinestrings(lines))
    if hull.area == 0:
        return None
    reach_m = min(_WIDEST_DOORWAY_M / 2, np.sqrt(hull.area) / 8)
    thick = shapely.get_parts(shapely.union_all(shapely.buffer(lines, reach_m, quad_segs=2)))
    filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(thick)))
    return hull if filled.buffer(-1.01 * reach_m).area >= _ENCLOSED_SHARE * hull.area else None


def spanned_outline(site: Site) -> Polygon:
    """What a slab with no outline covers: the inside of the walls, or far around loose ones."""
    return enclosed_outline(site) or _around(site, _LEAST_MARGIN_M)


def ground_outline(site: Site) -> Polygon:
    return _around(site, _GROUND_MARGIN_M)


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
    middles = shapely.points([wall.point_at(wall.length_m / 2) for wall in site.walls])
    tree = shapely.STRtree([building.footprint for building in site.buildings])
    pairs = zip(*tree.query(middles, predicate="intersects"), strict=True)
    return {
        int(building)
        for wall, building in pairs
        if site.walls[wall].base_m < site.buildings[building].top_m
        and site.walls[wall].top_m > site.buildings[building].base_m
    }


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
