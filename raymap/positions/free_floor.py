"""Reading from a plan's walls which floor is in use."""

from functools import cache

import numpy as np
import shapely

from raymap.physics.walls import table_loss_db
from raymap.site import Site, Wall
from raymap.site.envelope import wall_lines

_DOORWAY_REACHES_M = (1.0, 3.0)
_WALLED_SHARE = 0.8
_SEALING_DB, _SEALING_HZ = 60.0, 28e9
"""A wall seals if it loses this much at this frequency, as concrete and metal do."""
_JOINT_M = 0.02
_MOST_CORE_SHARE, _MOST_SHARE_OF_ALL_CORES = 0.1, 0.2


def inside_of(lines: np.ndarray) -> shapely.Geometry:
    """What walls close round, doorways and all. Loose walls have no inside, so they get their midst."""
    hull = shapely.convex_hull(shapely.multilinestrings(lines))
    tree = shapely.STRtree(lines)

    def is_walled(outline: shapely.Geometry, least_share: float) -> bool:
        rim = shapely.line_interpolate_point(outline.boundary, np.linspace(0, 1, 400), normalized=True)
        return len(np.unique(tree.query(rim, "dwithin", 0.15)[0])) >= least_share * len(rim)

    if hull.area == 0 or is_walled(hull, 1.0):
        return hull
    # Walls that close round anything also run along some of their hull.
    for reach_m in _DOORWAY_REACHES_M if is_walled(hull, 0.15) or len(lines) < 500 else ():
        thick = shapely.get_parts(shapely.union_all(shapely.buffer(lines, reach_m, cap_style="square")))
        filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(thick)))
        inside = filled.buffer(-1.001 * reach_m, join_style="mitre").intersection(hull)
        if inside.area > 0.15 * hull.area and is_walled(inside, _WALLED_SHARE):
            return inside
    # Towards their fringe, loose walls thin out.
    return hull.buffer(-min(float(np.median(shapely.length(lines))), 0.1 * np.sqrt(hull.area)))


def sealed_cores(site: Site, z_m: float, floor_m2: float) -> shapely.Geometry:
    """Shafts and stairwells: small spaces with nothing round them but concrete and metal, doors included."""

    @cache
    def seals(name: str | None) -> bool:
        return name is not None and table_loss_db(site.material(name), _SEALING_HZ) >= _SEALING_DB

    def is_sealing(wall: Wall) -> bool:
        is_shut = all(seals(opening.material) for opening in wall.openings)
        return wall.base_m <= z_m <= wall.top_m - 1.0 and seals(wall.material) and is_shut

    lines = wall_lines([wall for wall in site.walls if is_sealing(wall)])
    blocks = shapely.get_parts(shapely.union_all(shapely.buffer(lines, _JOINT_M, cap_style="square")))
    spaces = [shapely.Polygon(ring) for block in blocks for ring in block.interiors]
    small = [space for space in spaces if space.area < _MOST_CORE_SHARE * floor_m2]
    cores = shapely.union_all(shapely.buffer(small, _JOINT_M, join_style="mitre"))
    # Where many rooms are like that, the plan has merely left its doors out.
    return cores if cores.area < _MOST_SHARE_OF_ALL_CORES * floor_m2 else shapely.Polygon()
