"""Where transmitters and receivers could really stand, and random links between such places."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from raymap import checks
from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.errors import InputError, warn
from raymap.inputs.lonlat import on_map
from raymap.inputs.points import as_transmitters
from raymap.positions.free_floor import midst_of, sealed_cores
from raymap.positions.heights import BELOW_CEILING_M, POLE_M, at_height, floor_level_m, hung
from raymap.positions.transmitters import check_transmitters, surface_remarks
from raymap.scene.contacts import on_open_side
from raymap.scene.interiors import OUTSIDE, Interiors
from raymap.scene.probes import UP, probe
from raymap.scene.scene import scene_of
from raymap.site import Site
from raymap.site.enclosure import wall_lines
from raymap.site.envelope import floor_outline

INDOOR_TX_HEIGHT_M = 3.0
OUTDOOR_TX_HEIGHT_M = POLE_M

_LEAST_BELOW_CEILING_M = 0.02
_OFF_WALL_M = 0.05
_ABOVE_FURNITURE_M = 1.8
_MOST_BLOCKS_PASSED = 12
_MOST_PROPOSALS = 1_000_000
_LEAST_YIELD = 2e-4


class Links(NamedTuple):
    transmitters: FloatArray
    owner: IntArray
    """By link, the index of its transmitter."""
    rx: FloatArray

    @property
    def tx(self) -> FloatArray:
        return self.transmitters[self.owner]

    @property
    def ground_m(self) -> FloatArray:
        return np.hypot(*(self.rx - self.tx)[:, :2].T)


class FreeFloor:
    """The free floor of one storey of a plan, or the open ground of a city.

    Sealed cores are no part of it.
    """

    def __init__(self, site: Site, storey: str | int | None = None) -> None:
        self.site = site
        self.scene = scene_of(site)
        self.floor_m = floor_level_m(site, storey)
        self.interiors = Interiors(site, self.scene)
        hull = shapely.convex_hull(shapely.multipoints(site.corners()[:, :2]))
        if hull.area < 1.0:
            raise InputError(f"{site.name} encloses no floor to stand on. Use a map with rooms or buildings.")
        self.outline = hull if site.is_outdoor else self._floor(hull)
        self.cores = sealed_cores(site, self.floor_m + 1.0, self.outline.area)
        if not self.cores.is_empty:
            self.outline = self.outline.difference(self.cores)
        shapely.prepare(self.outline)
        self._low, self._high = np.reshape(self.outline.bounds, (2, 2))
        self.size_m = 2 * float(shapely.minimum_bounding_radius(self.outline))

    def _floor(self, hull: shapely.Geometry) -> shapely.Geometry:
        z_m = self.floor_m + 1.0
        walls = [wall for wall in self.site.walls if wall.base_m <= z_m <= wall.top_m]
        lines = wall_lines(walls)
        outline = floor_outline(self.site, self.floor_m)
        is_drawn = any(slab.outline is not None for slab in self.site.slabs)
        if self.site.meshes and not is_drawn:  # Meshes may be outer walls too.
            outline = hull
        elif outline is None:
            outline = midst_of(lines) if walls and not self.site.meshes else hull
        half_m = np.array([(wall.thickness_m or 0.0) / 2 for wall in walls])
        solids = [column.footprint for column in self.site.columns if column.base_m <= z_m <= column.top_m]
        solids += list(shapely.buffer(lines[half_m > 0], half_m[half_m > 0], cap_style="flat"))
        free = outline.difference(shapely.union_all(solids)) if solids else outline
        if free.area < 1.0:
            raise InputError(
                f"{self.site.name} has no free floor at {self.floor_m:g} m. Try another --storey."
            )
        return free

    @cached_property
    def _needs_roof(self) -> bool:
        """A mesh has no outline, so its inside is what has something overhead."""
        if self.site.is_outdoor or not self.site.meshes:
            return False
        spots = self.at(np.random.default_rng(0).uniform(self._low, self._high, (500, 2)), 1.0)
        return bool((probe(self.scene, spots, UP)[0] >= 0).mean() > 0.1)

    def left_out(self) -> dict[str, str]:
        """A fact for a report, if there is one."""
        return {"Left out": f"{self.cores.area:.0f} m² of sealed cores"} if self.cores.area else {}

    def at(self, plan: FloatArray, height_m: float) -> FloatArray:
        return at_height(self.site, plan, self.floor_m, height_m)

    def height_m(self, points: FloatArray) -> FloatArray:
        """Above the floor or the terrain."""
        return points[:, 2] - self.at(points[:, :2], 0.0)[:, 2]

    def stand(
        self, plan: FloatArray, height_m: float, in_buildings: bool = False
    ) -> tuple[IntArray, FloatArray]:
        """Which plan points a receiver can be at, and where it then is."""
        kept = np.flatnonzero(shapely.contains_xy(self.outline, *plan.T))
        points = self.at(plan[kept], height_m)
        free = (self.interiors.solid_at(points) != OUTSIDE) == in_buildings
        if self._needs_roof:
            free &= probe(self.scene, points, UP)[0] >= 0
        return kept[free], points[free]

    def given_transmitters(self, given: Any) -> FloatArray:
        points = on_map(self.site, as_transmitters(given), lonlat=False)
        check_transmitters(self.site, self.interiors, points, None)
        for remark in surface_remarks(self.interiors, points, None):
            warn(remark)
        return on_open_side(self.interiors, points.positions)

    def are_on_roofs(self, height_m: float) -> bool:
        """Antennas above most buildings stand on them, and lower ones in the street."""
        roofs_m = self._roofs_m
        is_town = len(roofs_m) > 0 and len(self.site.corners()) == len(self.site.built_corners())
        return is_town and height_m > max(float(np.median(roofs_m)), 1.5 * OUTDOOR_TX_HEIGHT_M)

    @cached_property
    def _roofs_m(self) -> FloatArray:
        """By building, its roof's height above the ground."""
        buildings = self.interiors.buildings
        middles = shapely.get_coordinates(shapely.centroid([each.footprint for each in buildings]))
        return self.height_m(np.column_stack([middles, [each.top_m for each in buildings]]))

    def transmitters(
        self,
        count: int,
        generator: np.random.Generator,
        height_m: float | None,
        usual_m: float | None = None,
        clearance_m: float = 0.0,
    ) -> FloatArray:
        """Random places at a height. Without one they are at the usual height, or lower under a low ceiling."""
        gap_m = BELOW_CEILING_M if height_m is None else _LEAST_BELOW_CEILING_M
        usual_m = usual_m or (OUTDOOR_TX_HEIGHT_M if self.site.is_outdoor else INDOOR_TX_HEIGHT_M)
        wanted_m = usual_m if height_m is None else checks.positive(height_m, "the transmitters' height")
        found, tried = np.empty((0, 3)), 0
        while len(found) < count:
            if tried > 20_000 and len(found) < _LEAST_YIELD * tried:
                raise InputError(
                    f"{self.site.name} has no free place for a transmitter {wanted_m:g} m up. "
                    "Give another --tx-height, or points with --tx."
                )
            size = 2 * count + 1000
            if self.are_on_roofs(wanted_m):
                points = self.at(self._roof_rims(size, generator, wanted_m), wanted_m)
            else:
                points = self._hung(generator.uniform(self._low, self._high, (size, 2)), wanted_m, gap_m)
            points = points[self.interiors.solid_at(points) == OUTSIDE]
            found, tried = np.concatenate([found, points[self._are_clear(points, clearance_m)]]), tried + size
        if height_m is not None and (usually_m := np.median(self.height_m(found[:count]))) < height_m - 0.1:
            warn(
                f"{self.site.name} has no room for transmitters at {height_m:g} m. They are at {usually_m:g} m."
            )
        return found[:count]

    def _hung(self, plan: FloatArray, height_m: float, gap_m: float) -> FloatArray:
        low_m = min(height_m, _ABOVE_FURNITURE_M)
        points = self.stand(plan, low_m)[1]
        for closed in (self._courtyards, self.cores):
            points = points[~shapely.contains_xy(closed, *points[:, :2].T)]
        if self.site.is_outdoor:
            points[:, 2] += height_m - low_m
        else:
            points = hung(self.site, points, height_m - low_m, gap_m, may_sink=False)
        points[:, 2] = points[:, 2].round(3)
        return points

    @cached_property
    def _courtyards(self) -> shapely.Geometry:
        footprints = [building.footprint for building in self.interiors.buildings]
        blocks = shapely.get_parts(shapely.union_all(shapely.buffer(footprints, _OFF_WALL_M, quad_segs=1)))
        yards = [shapely.Polygon(ring) for block in blocks for ring in block.interiors]
        # A ring of buildings round much of the map is a square, not a courtyard.
        closed = shapely.union_all([yard for yard in yards if yard.area < 0.1 * self.outline.area])
        shapely.prepare(closed)
        return closed

    def _roof_rims(self, count: int, generator: np.random.Generator, height_m: float) -> FloatArray:
        """Along the edges of the higher half of the roofs that are below the antenna."""
        is_lower = self._roofs_m < height_m
        is_chosen = is_lower & (self._roofs_m >= np.median(self._roofs_m[is_lower]))
        rims = shapely.get_exterior_ring([each.footprint for each in self.interiors.buildings])[is_chosen]
        chosen = generator.choice(len(rims), count, p=shapely.length(rims) / shapely.length(rims).sum())
        spots = shapely.line_interpolate_point(rims[chosen], generator.random(count), normalized=True)
        return shapely.get_coordinates(spots)

    def _are_clear(self, points: FloatArray, clearance_m: float) -> BoolArray:
        clear = np.ones(len(points), bool)
        if not clearance_m:
            return clear
        for bearing in np.arange(8) * np.pi / 4:
            direction = np.array([np.cos(bearing), np.sin(bearing), 0.0])
            clear &= probe(self.scene, points, direction, clearance_m)[0] < 0
        return clear

    def links(
        self,
        transmitters: FloatArray,
        count: int,
        generator: np.random.Generator,
        height_m: float,
        span_m: tuple[float, float],
        *,
        by_area: bool,
        in_buildings: bool = False,
    ) -> Links:
        """Links whose 2D length is in a span. At any one length, all pairs of places are equally likely.

        Lengths come as often as they do between random places (`by_area`), or else short ones more often.
        """
        self._check_headroom(height_m)
        owners = [np.empty(0, np.int64)]
        points = [np.empty((0, 3))]
        found = 0
        tried = 0
        power = 2 if by_area else 1
        while found < count:
            if tried > 100_000 and found < _LEAST_YIELD * tried:
                where = "inside a building" if in_buildings else "to stand"
                raise InputError(
                    f"{self.site.name} has no place {where} at a height of {height_m:g} m, {span_m[0]:g} to "
                    f"{span_m[1]:.4g} m from a transmitter. Check --tx, --rx-height and --max-distance."
                )
            size = min(int(1.1 * (count - found) * (tried + 1) / (found + 1)) + 1000, _MOST_PROPOSALS)
            owner = generator.integers(len(transmitters), size=size)
            length_m = generator.uniform(span_m[0] ** power, span_m[1] ** power, size) ** (1 / power)
            step = length_m * np.exp(2j * np.pi * generator.random(size))
            plan = transmitters[owner, :2] + np.column_stack([step.real, step.imag])
            kept, standing = self.stand(plan, height_m, in_buildings)
            owners.append(owner[kept])
            points.append(standing)
            found, tried = found + len(kept), tried + size
        return Links(transmitters, np.concatenate(owners)[:count], np.concatenate(points)[:count])

    def _check_headroom(self, height_m: float) -> None:
        spots = self.stand(np.random.default_rng(0).uniform(self._low, self._high, (500, 2)), 0.1)[1]
        if self.site.is_outdoor or not len(spots):
            return
        if height_m >= (ceiling_m := round(0.1 + probe(self.scene, spots, UP)[1].max(), 3)):
            raise InputError(
                f"receivers at {height_m:g} m would not be under the ceiling of {self.site.name}, at {ceiling_m:g} m. "
                "Lower --rx-height, or choose a --storey."
            )

    def at_facades(self, links: Links) -> Links:
        """Receivers in buildings, moved towards their transmitters until they are just outside."""
        rx, tx = links.rx.copy(), links.tx
        left_m = links.ground_m
        heading = (tx - rx) * (1.0, 1.0, 0.0) / left_m[:, None]
        inside = np.arange(len(rx))
        height_m = self.height_m(rx)
        for _ in range(_MOST_BLOCKS_PASSED):
            step_m = probe(self.scene, rx[inside], heading[inside])[1] + _OFF_WALL_M
            rx[inside] += step_m[:, None] * heading[inside]
            rx[inside, 2] += height_m[inside] - self.height_m(rx[inside])  # It follows the terrain.
            left_m[inside] -= step_m
            inside = inside[(self.interiors.solid_at(rx[inside]) != OUTSIDE) & (left_m[inside] > 0)]
        kept = left_m > 0  # The others are under their transmitter's own roof.
        return Links(links.transmitters, links.owner[kept], rx[kept])

    def reach_m(self, transmitters: FloatArray) -> float:
        """No place is further than this from any of the transmitters."""
        corners = shapely.get_coordinates(shapely.oriented_envelope(self.outline))
        return float(np.linalg.norm(transmitters[:, None, :2] - corners, axis=2).max())
