"""The floor that people use: what counts towards coverage, and where a transmitter can be mounted."""

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray
from raymap.positions.free_floor import sealed_cores
from raymap.positions.heights import STANDING_M, at_height, mounted
from raymap.scene.interiors import OUTSIDE, Interiors
from raymap.scene.probes import UP, probe
from raymap.scene.scene import scene_of
from raymap.site import Site
from raymap.site.enclosure import wall_lines
from raymap.site.envelope import floor_outline

_ABOVE_ROOF_M = 3.0


class CoverageArea:
    """One storey's inside, without its columns, sealed cores and atria; or a city's open ground."""

    def __init__(self, site: Site, level_m: float) -> None:
        self.site = site
        self.level_m = level_m
        self._scene = scene_of(site)
        self._interiors = Interiors(site, self._scene)
        self.outline = None if site.is_outdoor else _used_floor(site, level_m)
        """None if no walls close round it."""

    def holds(self, points: FloatArray) -> BoolArray:
        """Whether each map point (n, 3) is over the floor."""
        if self.outline is not None:
            return np.asarray(shapely.intersects_xy(self.outline, points[:, 0], points[:, 1]))
        if self.site.is_outdoor:
            return np.asarray(self._interiors.solid_at(points) == OUTSIDE)
        roofed = probe(self._scene, points, UP)[0] >= 0
        return np.asarray(roofed if roofed.any() else ~roofed)

    def rooms(self) -> list[shapely.Polygon]:
        """The parts that walls divide the floor into."""
        if self.outline is None:
            return []
        walls = [wall for wall in self.site.walls if wall.base_m < self.level_m + STANDING_M < wall.top_m]
        return list(
            shapely.get_parts(self.outline - shapely.union_all(shapely.buffer(wall_lines(walls), 0.1)))
        )

    def mounts(self, plan: FloatArray) -> FloatArray:
        """Where a transmitter goes at map points (n, 2): under the ceiling, on a pole, or over a roof."""
        spots = mounted(self.site, plan, self.level_m)
        in_solid = self._interiors.solid_at(at_height(self.site, plan, self.level_m, STANDING_M)) != OUTSIDE
        if in_solid.any():
            sky = np.column_stack(
                [plan[in_solid], np.full(in_solid.sum(), self.site.corners()[:, 2].max() + 1)]
            )
            spots[in_solid, 2] = (sky[:, 2] - probe(self._scene, sky, -UP)[1] + _ABOVE_ROOF_M).round(2)
        return spots


def _used_floor(site: Site, level_m: float) -> shapely.Geometry | None:
    floor = floor_outline(site, level_m)
    columns = [each.footprint for each in site.columns if each.base_m < level_m + STANDING_M < each.top_m]
    if floor is None:
        return None
    return floor - shapely.union_all([*columns, sealed_cores(site, level_m + STANDING_M, floor.area)])
