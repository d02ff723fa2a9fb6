"""Standing a map that was drawn on level ground on a terrain."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy  # Its modules load when first used, and a plain prediction uses none of these.
import shapely

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.site.elements import Building, Mesh, Zone
from raymap.site.enclosure import polygons_in
from raymap.site.envelope import planned_buildings
from raymap.site.site import Note, Site
from raymap.site.terrain import Terrain, terrain_of

_FORMER_GROUND = ("The ground is level", "The ground follows")
"""How the notes begin that a terrain makes untrue."""

_FOOTING_M = 0.2
"""Walls reach this far below the lowest ground that was found at them, so that no ray passes under."""
_LEAST_EXPOSED_M = 1.0
_ON_GROUND_M = 0.5
_OVERLAP_M = 0.1
_SAME_DATUM_M = 3.0
_ZONE_RELIEF_SHARE = 0.5
_SMALLEST_CUT_M2 = 200.0
_MOST_ADDED_ZONES = 200


def stand_on(site: Site, mesh: Mesh) -> None:
    """Make the mesh the site's ground, in place of any that it had. All keeps its height above the ground."""
    terrain = Terrain([mesh])
    former = terrain_of(site)
    level_m = site.ground.z_m if site.ground else 0.0

    def lift_m(plan: FloatArray) -> FloatArray:
        return terrain.height_m(plan) - (level_m if former is None else former.height_m(plan))

    def former_m(outlines: list[Any]) -> FloatArray:
        return np.full((3, len(outlines)), level_m) if former is None else former.under(outlines)

    indoors, plan_lift_m = _lift_plan(site, terrain, level_m)

    def lifted(element: Any) -> Any:
        x, y, z = element.position
        rise_m = plan_lift_m if shapely.intersects_xy(indoors, x, y) else lift_m(np.array([(x, y)]))[0]
        return replace(element, position=(x, y, round(z + rise_m, 4)))

    site.transmitters = [lifted(each) for each in site.transmitters]
    site.blockers = [lifted(each) for each in site.blockers]
    if site.buildings:
        ground_m = former_m([each.footprint for each in site.buildings])[1]
        site.buildings = _standing(site.buildings, terrain, ground_m, indoors, plan_lift_m)
    inner = [zone for zone in site.zones if indoors.covers(zone.outline)]
    outer = [zone for zone in site.zones if not indoors.covers(zone.outline)]
    if outer:
        ground_m = former_m([zone.outline for zone in outer])[1]
        outer = [replace(zone, base_m=zone.base_m - z_m) for zone, z_m in zip(outer, ground_m, strict=True)]
    site.zones = [
        *(replace(zone, base_m=zone.base_m + plan_lift_m) for zone in inner),
        *draped(outer, terrain),
    ]

    sheets = [_raised(each, plan_lift_m) for each in site.meshes if each.role == "sheet"]
    shells = _standing_shells([each for each in site.meshes if each.role == "shell"], terrain, site.notes)
    patches = [each for each in site.meshes if each.role == "terrain"]
    if patches and site.ground is None:
        site.notes.append(Note("skipped", "The map's own terrain gave way to the raster."))
    site.meshes = [*sheets, *shells, *painted(mesh, patches)]
    site.ground = None
    site.notes = [note for note in site.notes if not note.text.startswith(_FORMER_GROUND)]


def draped(zones: list[Zone], terrain: Terrain) -> list[Zone]:
    """Zones whose heights count from the ground, on a terrain. One on a slope is cut into steps."""
    if not zones:
        return []
    zones = list(zones)
    grounds = list(terrain.under([zone.outline for zone in zones]).T)
    most = len(zones) + _MOST_ADDED_ZONES
    while len(zones) < most:
        relief = np.ptp(grounds, axis=1) / [zone.height_m for zone in zones]
        area_m2 = shapely.area([zone.outline for zone in zones])
        misfit = (relief > _ZONE_RELIEF_SHARE) * (area_m2 > _SMALLEST_CUT_M2) * relief * area_m2
        if not misfit.any():
            break
        steepest = int(misfit.argmax())
        zone = zones.pop(steepest)
        grounds.pop(steepest)
        halves = _halves(zone.outline)
        zones += [replace(zone, outline=half) for half in halves]
        grounds += list(terrain.under(halves).T)
    stood = []
    for zone, (low_m, mean_m, _) in zip(zones, grounds, strict=True):
        base_m = zone.base_m + (low_m if zone.base_m < _ON_GROUND_M else mean_m)
        top_m = mean_m + zone.base_m + zone.height_m
        stood.append(replace(zone, base_m=round(base_m, 3), height_m=round(top_m - base_m, 3)))
    return stood


def _halves(outline: shapely.Polygon) -> list[shapely.Polygon]:
    west, south, east, north = outline.bounds
    if east - west > north - south:
        half = shapely.box(west - 1, south - 1, (west + east) / 2, north + 1)
    else:
        half = shapely.box(west - 1, south - 1, east + 1, (south + north) / 2)
    return [*polygons_in(outline & half), *polygons_in(outline - half)]


def _lift_plan(site: Site, terrain: Terrain, level_m: float) -> tuple[shapely.Geometry, float]:
    """Raise a floor plan as a whole, until its ground floor is clear of the terrain: its outline, and by how much."""
    planned = [site.buildings[index] for index in planned_buildings(site)]
    sheets = [mesh for mesh in site.meshes if mesh.role == "sheet"]
    plan = Site(walls=site.walls, slabs=site.slabs, columns=site.columns, buildings=planned, meshes=sheets)
    corners = plan.built_corners()
    if len(corners) == 0:
        return shapely.Polygon(), 0.0
    outline = shapely.multipoints(corners[:, :2]).convex_hull.buffer(_OVERLAP_M, join_style="mitre")
    if site.ground is None:
        level_m = min((each.elevation_m for each in site.storeys), key=abs, default=corners[:, 2].min())
    lift_m = round(float(terrain.under([outline])[2, 0] - level_m), 3)
    site.storeys = [replace(each, elevation_m=each.elevation_m + lift_m) for each in site.storeys]
    site.slabs = [replace(each, z_m=each.z_m + lift_m) for each in site.slabs]
    for name in ("walls", "columns", "pictures"):
        setattr(site, name, [replace(each, base_m=each.base_m + lift_m) for each in getattr(site, name)])
    text = f"The plan's ground floor is at {level_m + lift_m:g} m, on the highest ground under it."
    site.notes.append(Note("assumed", text))
    return outline, lift_m


def _standing(
    buildings: list[Building], terrain: Terrain, former_m: FloatArray, indoors: Any, plan_lift_m: float
) -> list[Building]:
    """A height counts from the mean ground under the footprint. Parts that overlap rise together."""
    footprints = np.array([each.footprint for each in buildings], object)
    low_m, mean_m, high_m = terrain.under(footprints)
    pairs = shapely.STRtree(footprints).query(shapely.buffer(footprints, -_OVERLAP_M), "intersects")
    group = _groups(pairs, len(buildings))
    area_m2 = shapely.area(footprints)
    lifts_m = (np.bincount(group, (mean_m - former_m) * area_m2) / np.bincount(group, area_m2))[group]
    lifts_m[shapely.covers(indoors, footprints)] = plan_lift_m
    stood = []
    for index, building in enumerate(buildings):
        base_m = building.base_m + lifts_m[index]
        top_m = building.top_m + lifts_m[index]
        if building.base_m < former_m[index] + _ON_GROUND_M:
            base_m = low_m[index] - _FOOTING_M
            top_m = max(top_m, high_m[index] + min(_LEAST_EXPOSED_M, building.height_m))
        stood.append(replace(building, base_m=round(base_m, 3), height_m=round(top_m - base_m, 3)))
    return stood


class _Bodies(NamedTuple):
    """Meshes welded into one, and told apart into connected bodies."""

    vertices: FloatArray
    sides: IntArray
    """(2, n)"""
    body: IntArray
    """By vertex."""
    foot_m: FloatArray
    """By body, its lowest height."""
    own: list[np.ndarray]
    """By mesh, which of the vertices are its own."""

    @classmethod
    def of(cls, meshes: list[Mesh]) -> "_Bodies":
        vertices, welded = np.unique(
            np.concatenate([each.vertices for each in meshes]), axis=0, return_inverse=True
        )
        own = np.split(welded, np.cumsum([len(each.vertices) for each in meshes])[:-1])
        triangles = np.concatenate([index[each.triangles] for each, index in zip(meshes, own, strict=True)])
        sides = np.array([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()])
        body = _groups(sides, len(vertices))
        foot_m = np.full(body.max() + 1, np.inf)
        np.minimum.at(foot_m, body, vertices[:, 2])
        return cls(vertices, sides, body, foot_m, own)

    def redrawn(self, meshes: list[Mesh]) -> list[Mesh]:
        return [
            replace(each, vertices=self.vertices[own]) for each, own in zip(meshes, self.own, strict=True)
        ]


def _standing_shells(shells: list[Mesh], terrain: Terrain, notes: list[Note]) -> list[Mesh]:
    """Buildings that all stand at one level rise one by one. Others have true heights already."""
    if not shells:
        return []
    bodies = _Bodies.of(shells)
    vertices, _, body, foot_m, _ = bodies
    is_foot = vertices[:, 2] < foot_m[body] + _OVERLAP_M
    ground_m = np.bincount(body[is_foot], terrain.height_m(vertices[is_foot, :2])) / np.bincount(
        body[is_foot]
    )
    gap_m = float(np.median(ground_m - foot_m))
    if (foot_m < foot_m.min() + _OVERLAP_M).mean() > 0.5:
        vertices[:, 2] += ground_m[body] - foot_m.min()
    elif abs(gap_m) > _SAME_DATUM_M:
        vertices[:, 2] += gap_m
        text = (
            f"The buildings were moved by {gap_m:+.1f} m to meet the terrain. "
            "Check that both count their heights from the same datum."
        )
        notes.append(Note("doubtful", text))
    return footed(bodies.redrawn(shells), terrain.height_m)


def footed(shells: list[Mesh], ground_at: Callable[[FloatArray], FloatArray]) -> list[Mesh]:
    """Walls that stand on or near the ground, made to reach into it all along."""
    if not shells:
        return []
    bodies = _Bodies.of(shells)
    vertices, sides, body, foot_m, _ = bodies
    steps = vertices[sides[1]] - vertices[sides[0]]
    is_upright = np.hypot(*steps[:, :2].T) < 0.02 * np.abs(steps[:, 2])
    lower, upper = np.where(steps[:, 2] > 0, sides, sides[::-1])[:, is_upright]
    feet = np.setdiff1d(lower, upper)
    ground_m = ground_at(vertices[feet, :2])
    rise_m = vertices[feet, 2] - ground_m
    is_lowest = vertices[feet, 2] < foot_m[body[feet]] + _OVERLAP_M
    is_grounded = np.isin(body[feet], body[feet][rise_m < _SAME_DATUM_M])
    sinks = (is_lowest & is_grounded) | (rise_m < _LEAST_EXPOSED_M)
    np.minimum.at(foot_m, body[feet[sinks]], ground_m[sinks] - _FOOTING_M)
    vertices[feet[sinks], 2] = foot_m[body[feet[sinks]]]
    return bodies.redrawn(shells)


def painted(ground: Mesh, patches: list[Mesh]) -> list[Mesh]:
    """The ground, as a mesh for each material: a triangle has that of the patch over its middle, such as a lake."""
    middles = ground.vertices[ground.triangles, :2].mean(axis=1)
    material = np.full(len(middles), ground.material, object)
    for patch in patches:
        material[np.isfinite(Terrain([patch]).top_m(middles))] = patch.material
    return [replace(part_of(ground, material == name), material=name) for name in sorted(set(material))]


def part_of(mesh: Mesh, chosen: BoolArray) -> Mesh:
    """Some of its triangles."""
    used, triangles = np.unique(mesh.triangles[chosen], return_inverse=True)
    return replace(mesh, vertices=mesh.vertices[used], triangles=triangles.reshape(-1, 3))


def _raised(mesh: Mesh, lift_m: float) -> Mesh:
    return replace(mesh, vertices=mesh.vertices + np.array([0.0, 0.0, lift_m]))


def _groups(pairs: IntArray, count: int) -> IntArray:
    """By item, the number of the group that pairs (2, n) join it to."""
    joined = scipy.sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    return np.asarray(scipy.sparse.csgraph.connected_components(joined, directed=False)[1])
