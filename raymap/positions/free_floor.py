"""Reading from a plan's walls which floor is in use."""

from functools import cache

import numpy as np
import shapely

from raymap.physics.walls import table_loss_db
from raymap.site import Site, Wall
from raymap.site.enclosure import wall_lines

_SEALING_DB = 60.0
_SEALING_HZ = 28e9
"""A wall seals if it loses this much at this frequency, as concrete and metal do."""
_JOINT_M = 0.02
_MOST_CORE_SHARE = 0.1
_MOST_SHARE_OF_ALL_CORES = 0.2


def midst_of(lines: np.ndarray) -> shapely.Geometry:
    """Where to stand among loose walls, which have no inside, and which thin out towards their fringe."""
    hull = shapely.convex_hull(shapely.multilinestrings(lines))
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
