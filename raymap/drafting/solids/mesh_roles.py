"""Telling a city's meshes from a room's."""

from dataclasses import replace

import numpy as np
import shapely

from raymap.drafting.solids.furniture import objects_of
from raymap.site.draping import part_of
from raymap.site.elements import Mesh
from raymap.site.site import LEAST_RELIEF_M, Note, Site
from raymap.site.terrain import Terrain

_SMALLEST_CITY_M = 80.0
_LOWEST_CITY_M = 6.0
_GROUND_SHARE = 0.6
_MOST_ROOFED_SHARE = 0.8
_PROBES = 400
_USUAL_CITY_HEIGHT_M = 100.0
_SMALLEST_NAMED_HILL_M = 10.0
_IN_THE_OPEN = Note(
    "assumed",
    "The meshes are buildings in the open. Paths go through them only if --transmissions or --interactions is given.",
)


def with_city_roles(site: Site) -> None:
    """If the meshes are buildings in the open, mark them as shells, and their ground as terrain."""
    if site.meshes:
        _mark_city(site)
    if site.meshes and not any(mesh.role == "terrain" for mesh in site.meshes):
        _mark_hills(site)


def _mark_city(site: Site) -> None:
    corners = np.concatenate([mesh.vertices[mesh.triangles] for mesh in site.meshes])
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    size_m = high - low
    if np.hypot(*size_m[:2]) < _SMALLEST_CITY_M or size_m[2] < _LOWEST_CITY_M:
        return
    if has_open_ground(corners):
        site.meshes = [part for mesh in site.meshes for part in _apart_from_ground(mesh, low[2], size_m)]
    grounds = [
        mesh
        for mesh in site.meshes
        if _is_ground(mesh, float(np.prod(size_m[:2])), low[2] + 0.25 * size_m[2])
    ]
    built = [
        mesh.vertices[mesh.triangles] for mesh in site.meshes if not any(mesh is ground for ground in grounds)
    ]
    if not built or not _are_buildings(np.concatenate(built), low[2]):
        return
    roles = ["terrain" if any(mesh is ground for ground in grounds) else "shell" for mesh in site.meshes]
    site.meshes = [replace(mesh, role=role) for mesh, role in zip(site.meshes, roles, strict=True)]
    site.notes.append(_IN_THE_OPEN)


def _mark_hills(site: Site) -> None:
    """Open country has too few buildings to be known by them, so it is known by its ground."""
    counts = [len(mesh.triangles) for mesh in site.meshes]
    corners = np.concatenate([mesh.vertices[mesh.triangles] for mesh in site.meshes])
    is_named = np.repeat([mesh.name == "ground" for mesh in site.meshes], counts)
    is_ground = is_named if is_named.any() else _widest_object(corners)
    least_m = _SMALLEST_NAMED_HILL_M if is_named.all() else _SMALLEST_CITY_M
    if np.hypot(*np.ptp(corners[is_ground, :, :2], axis=(0, 1))) < least_m:
        return
    is_high = np.ptp(corners[is_ground, :, 2]) > LEAST_RELIEF_M
    if not is_named.all() and not (is_high and _is_open_country(corners, is_ground, bool(is_named.any()))):
        return
    parts = zip(site.meshes, np.split(is_ground, np.cumsum(counts)[:-1]), strict=True)
    site.meshes = [
        replace(part_of(mesh, chosen), role=role)
        for mesh, own in parts
        for role, chosen in (("shell", ~own), ("terrain", own))
        if chosen.any()
    ]
    site.notes.append(Note("assumed", "The mesh that spans the map is terrain, and devices stand on it."))
    if not is_ground.all() and _IN_THE_OPEN not in site.notes:
        site.notes.append(_IN_THE_OPEN)


def _widest_object(corners: np.ndarray) -> np.ndarray:
    number = objects_of(corners)
    return np.asarray(number == np.bincount(number, _plan_areas_m2(corners)[0]).argmax())


def _is_open_country(corners: np.ndarray, is_ground: np.ndarray, is_named: bool) -> bool:
    """Whether those triangles are one sloping layer, with little on it. A roof has its floor under it."""
    ground = corners[is_ground]
    plan_m2, true_m2 = _plan_areas_m2(ground)
    outline_m2 = shapely.convex_hull(shapely.linestrings(ground.reshape(-1, 3)[:, :2])).area
    is_one_layer = 0.4 * outline_m2 < plan_m2.sum() < 1.01 * outline_m2
    has_walls = true_m2[plan_m2 < 0.02 * true_m2].sum() > 1e-3 * true_m2.sum()
    if not is_named and (has_walls or not is_one_layer or plan_m2.sum() < 0.7 * true_m2.sum()):
        return False
    others = corners[~is_ground]
    if len(others) == 0:
        return True
    terrain = Terrain([Mesh(ground.reshape(-1, 3), np.arange(3 * len(ground)).reshape(-1, 3))])
    tops = others[np.arange(len(others)), others[..., 2].argmax(axis=1)]
    others_plan_m2, others_m2 = _plan_areas_m2(others)
    is_above = tops[:, 2] > terrain.top_m(tops[:, :2]) + LEAST_RELIEF_M
    return bool(others_m2[is_above].sum() > 0.4 * others_m2.sum() and others_plan_m2.sum() < outline_m2)


def is_bare_terrain(corners: np.ndarray) -> bool:
    """Whether triangles (n, 3, 3) in any unit, with z up, are hills with next to nothing on them."""
    is_ground = _widest_object(corners)
    size = np.ptp(corners[is_ground], axis=(0, 1))
    is_wide = 0 < size[2] < 0.5 * size[:2].min()
    return bool(is_wide and _is_open_country(corners * (_USUAL_CITY_HEIGHT_M / size[2]), is_ground, False))


def has_open_ground(corners: np.ndarray) -> bool:
    """Whether triangles (n, 3, 3) in any unit have roofs over only a part of their outline."""
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    scaled = (corners - low) * (_USUAL_CITY_HEIGHT_M / (high[2] - low[2]))
    return not _is_roofless(scaled) and _are_buildings(scaled, 0.0)


def _is_roofless(corners: np.ndarray) -> bool:
    """Whether most walls end at one height, with next to nothing on top: a floor plan that is open to look into."""
    plan_m2, true_m2 = _plan_areas_m2(corners)
    top_m = 0.97 * corners[..., 2].max()
    wall_m2 = true_m2 * (plan_m2 < 0.1 * true_m2)
    roof_m2 = plan_m2[corners[..., 2].min(axis=1) > top_m].sum()
    outline = shapely.convex_hull(shapely.linestrings(corners.reshape(-1, 3)[:, :2]))
    is_level = wall_m2[corners[..., 2].max(axis=1) > top_m].sum() > 0.5 * wall_m2.sum()
    return bool(is_level and roof_m2 < 0.12 * outline.area)


def _apart_from_ground(mesh: Mesh, ground_m: float, size_m: np.ndarray) -> list[Mesh]:
    """A format without names, such as STL, has the ground and the buildings in one mesh."""
    corners = mesh.vertices[mesh.triangles]
    is_ground = corners[..., 2].max(axis=1) <= ground_m + 0.01
    if is_ground.all() or _plan_areas_m2(corners[is_ground])[0].sum() < _GROUND_SHARE * np.prod(size_m[:2]):
        return [mesh]
    return [part_of(mesh, ~is_ground), part_of(mesh, is_ground)]


def _plan_areas_m2(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's area seen from above, and its true area."""
    spanned = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    return np.abs(spanned[:, 2]), np.linalg.norm(spanned, axis=1)


def _is_ground(mesh: Mesh, map_area_m2: float, highest_base_m: float) -> bool:
    if np.prod(np.ptp(mesh.vertices[:, :2], axis=0)) < _GROUND_SHARE * map_area_m2:
        return False
    plan_m2, true_m2 = (areas.sum() for areas in _plan_areas_m2(mesh.vertices[mesh.triangles]))
    is_flat = np.ptp(mesh.vertices[:, 2]) <= 0.01
    is_one_layer = 0.4 * map_area_m2 < plan_m2 and (is_flat or plan_m2 < 1.05 * map_area_m2)
    return bool(is_one_layer and plan_m2 > 0.7 * true_m2 and mesh.vertices[:, 2].min() <= highest_base_m)


def _are_buildings(corners: np.ndarray, ground_m: float) -> bool:
    """A city has roofs over part of its outline. A hall has one over all of it, and a lone screen has none."""
    plan_m2, true_m2 = _plan_areas_m2(corners)
    roofs = corners[(plan_m2 > 0.1 * true_m2) & (corners[..., 2].min(axis=1) > ground_m + 2.0)]
    outline = shapely.convex_hull(shapely.linestrings(corners.reshape(-1, 3)[:, :2]))
    west, south, east, north = outline.bounds
    # Spread by the golden ratio, since a regular grid could fall in step with the streets.
    steps = np.arange(_PROBES) + 0.5
    probes = shapely.points(
        west + steps / _PROBES * (east - west), south + steps * 0.618034 % 1 * (north - south)
    )
    probes = probes[shapely.contains(outline, probes)]
    roofed = np.unique(
        shapely.STRtree(shapely.polygons(roofs[..., :2])).query(probes, predicate="intersects")[0]
    )
    return len(roofs) > 0 and len(roofed) < _MOST_ROOFED_SHARE * len(probes)
