"""The floor that people use: what counts towards coverage, and where a transmitter can be mounted."""

import math

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray
from raymap.positions.heights import at_height
from raymap.scene.interiors import OUTSIDE, Interiors
from raymap.scene.probes import UP, probe
from raymap.scene.scene import scene_of
from raymap.site import Site
from raymap.site.envelope import wall_lines

_WAIST_M = 1.0
_DOORWAY_M, _ENTRANCE_M = 2.0, 5.0
"""The widest gaps in the outer wall that are taken as shut: for any room, and for a hall."""
_SLIVER_M = 0.01
_ENCLOSED_SHARE = 0.4
_CEILING_MOUNT_M, _BELOW_CEILING_M = 2.7, 0.3
_POLE_M, _ABOVE_ROOF_M = 10.0, 3.0
_ROUND_STEPS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


class CoverageArea:
    """One storey's inside, without its columns and atria; or a city's open ground."""

    def __init__(self, site: Site, level_m: float) -> None:
        self.site, self.level_m = site, level_m
        self._scene = scene_of(site)
        self._interiors = Interiors(site, self._scene)
        self._walls = wall_lines(
            [wall for wall in site.walls if wall.base_m < level_m + _WAIST_M < wall.top_m]
        )
        self.outline = None if site.is_outdoor else self._enclosed()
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
        return list(shapely.get_parts(self.outline - shapely.union_all(shapely.buffer(self._walls, 0.1))))

    def mounts(self, plan: FloatArray) -> FloatArray:
        """Where a transmitter goes at map points (n, 2): under the ceiling, on a pole, or over a roof."""
        spots = at_height(self.site, plan, self.level_m, _WAIST_M)
        in_solid = self._interiors.solid_at(spots) != OUTSIDE
        usual_m = _POLE_M if self.site.is_outdoor else _CEILING_MOUNT_M
        headroom_m = probe(self._scene, spots, UP)[1]
        spots[:, 2] += np.minimum(usual_m - _WAIST_M, headroom_m - _BELOW_CEILING_M)
        if in_solid.any():
            sky = np.column_stack(
                [plan[in_solid], np.full(in_solid.sum(), self.site.corners()[:, 2].max() + 1)]
            )
            spots[in_solid, 2] = sky[:, 2] - probe(self._scene, sky, -UP)[1] + _ABOVE_ROOF_M
        spots[:, 2] = spots[:, 2].round(2)
        return spots

    def _enclosed(self) -> shapely.Geometry | None:
        hull = shapely.convex_hull(shapely.multilinestrings(self._walls))
        if hull.area == 0:
            return None
        inside, _ = self._closed(_DOORWAY_M / 2)
        # The wider closing also fills alleys and recesses, so only what holds a wide room is taken from it.
        wider, halls = self._closed(_ENTRANCE_M / 2)
        more = shapely.get_parts((wider - inside).buffer(-_SLIVER_M, join_style="mitre"))
        more = shapely.buffer(more[shapely.intersects(more, halls)], 2 * _SLIVER_M, join_style="mitre")
        inside = shapely.union_all([inside, *more]) & hull
        return (
            inside - shapely.union_all(self._voids()) if inside.area >= _ENCLOSED_SHARE * hull.area else None
        )

    def _closed(self, reach_m: float) -> tuple[shapely.Geometry, shapely.Geometry]:
        """All within the walls if gaps of twice the reach are shut, and the part that is beyond reach of them."""
        thick = shapely.union_all(shapely.buffer(self._walls, reach_m, cap_style="square"))
        filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(thick))))
        # The last millimetre takes off the walls that stick out.
        return filled.buffer(-reach_m - 1e-3, join_style="mitre").simplify(1e-3), filled - thick

    def _voids(self) -> list[shapely.Geometry]:
        waist_m = self.level_m + _WAIST_M
        slabs = [slab.outline for slab in self.site.slabs if abs(slab.z_m - self.level_m) < _WAIST_M / 2]
        voids = [column.footprint for column in self.site.columns if column.base_m < waist_m < column.top_m]
        if None not in slabs:
            parts = shapely.get_parts(shapely.union_all(slabs))
            voids += [shapely.Polygon(hole) for part in parts for hole in part.interiors]
        return voids


def round_step_m(area_m2: float, most_cells: int) -> float:
    """The finest round step that cuts an area into no more than about that many cells."""
    least_m = max(math.sqrt(area_m2 / most_cells), 0.1)
    decade_m = 10.0 ** math.floor(math.log10(least_m))
    return next(round(step * decade_m, 2) for step in _ROUND_STEPS if step * decade_m >= least_m * (1 - 1e-9))
