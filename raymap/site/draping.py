"""Standing a map that was drawn on level ground on a terrain."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from raymap.arrays import FloatArray, IntArray
from raymap.site.elements import Building, Mesh, Zone
from raymap.site.enclosure import polygons_in
from raymap.site.envelope import planned_buildings
from raymap.site.site import Note, Site
from raymap.site.terrain import Terrain, terrain_of

LEVEL_GROUND = "The ground is level"
"""How the notes begin that a terrain makes untrue."""

_FOOTING_M = 0.2
"""Walls reach this far below the lowest ground that was found at them, so that no ray passes under."""
_LEAST_EXPOSED_M = 1.0
_ON_GROUND_M = 0.5
_OVERLAP_M = 0.1
_SAME_DATUM_M = 3.0
_ZONE_RELIEF_SHARE = 0.5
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
    site.meshes = [*sheets, *shells, mesh]
    site.ground = None
    site.notes = [note for note in site.notes if not note.text.startswith(LEVEL_GROUND)]
    if former is not None:
        site.notes.append(Note("skipped", "The map's own terrain gave way to the raster."))


def draped(zones: list[Zone], terrain: Terrain) -> list[Zone]:
    """Zones whose heights count from the ground, on a terrain. One on a slope is cut into steps."""
    if not zones:
        return []
    zones = list(zones)
    grounds = list(terrain.under([zone.outline for zone in zones]).T)
    most = len(zones) + _MOST_ADDED_ZONES
    while len(zones) < most:
        relief = np.ptp(grounds, axis=1) / [zone.height_m for zone in zones]
        if relief.max() <= _ZONE_RELIEF_SHARE:
            break
        steepest = int(
            np.argmax((relief > _ZONE_RELIEF_SHARE) * relief * [each.outline.area for each in zones])
        )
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


def _standing_shells(shells: list[Mesh], terrain: Terrain, notes: list[Note]) -> list[Mesh]:
    """Buildings that all stand at one level rise one by one. Others have true heights already."""
    if not shells:
        return []
    firsts = np.cumsum([0, *(len(each.vertices) for each in shells)])
    triangles = np.concatenate([each.triangles + first for each, first in zip(shells, firsts, strict=False)])
    vertices, welded = np.unique(
        np.concatenate([each.vertices for each in shells]), axis=0, return_inverse=True
    )
    triangles = welded[triangles]
    body = _groups(np.array([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()]), len(vertices))
    foot_m = np.full(body.max() + 1, np.inf)
    np.minimum.at(foot_m, body, vertices[:, 2])
    is_foot = vertices[:, 2] < foot_m[body] + _OVERLAP_M
    ground_m = terrain.height_m(vertices[:, :2])
    gap_m = np.bincount(body[is_foot], ground_m[is_foot]) / np.bincount(body[is_foot]) - foot_m
    is_grounded = foot_m < foot_m.min() + _OVERLAP_M
    if is_grounded.mean() > 0.5:
        # What is off the ground, such as a roof that is a body of its own, rises by the ground under it.
        vertices[:, 2] += (gap_m + foot_m - foot_m.min())[body]
    else:
        usual_m = float(np.median(gap_m))
        is_grounded = gap_m > usual_m - _SAME_DATUM_M
        if abs(usual_m) > _SAME_DATUM_M:
            vertices[:, 2] += usual_m
            text = (
                f"The buildings were moved by {usual_m:+.1f} m to meet the terrain. "
                "Check that both count their heights from the same datum."
            )
            notes.append(Note("doubtful", text))
    lowest_m = np.full(len(foot_m), np.inf)
    np.minimum.at(lowest_m, body[is_foot], np.minimum(vertices[is_foot, 2], ground_m[is_foot] - _FOOTING_M))
    sunk = is_foot & is_grounded[body]
    vertices[sunk, 2] = lowest_m[body[sunk]]
    moved = np.split(vertices[welded], firsts[1:-1])
    return [replace(each, vertices=own) for each, own in zip(shells, moved, strict=True)]


def _raised(mesh: Mesh, lift_m: float) -> Mesh:
    return replace(mesh, vertices=mesh.vertices + np.array([0.0, 0.0, lift_m]))


def _groups(pairs: IntArray, count: int) -> IntArray:
    """By item, the number of the group that pairs (2, n) join it to."""
    joined = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    return np.asarray(connected_components(joined, directed=False)[1])
