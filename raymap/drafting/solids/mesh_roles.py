"""Telling a city's meshes from a room's."""

from dataclasses import replace

import numpy as np
import shapely

from raymap.site.elements import Mesh
from raymap.site.site import Note, Site

_SMALLEST_CITY_M = 80.0
_LOWEST_CITY_M = 6.0
_GROUND_SHARE = 0.6
_MOST_ROOFED_SHARE = 0.8
_PROBES = 400
_USUAL_CITY_HEIGHT_M = 100.0


def with_city_roles(site: Site) -> None:
    """If the meshes are buildings in the open, mark them as shells, and their ground as terrain."""
    if not site.meshes:
        return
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
    site.notes.append(
        Note(
            "assumed",
            "The meshes are buildings in the open. Paths go through them only if --transmissions or "
            "--interactions is given.",
        )
    )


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
    parts = (np.unique(mesh.triangles[chosen], return_inverse=True) for chosen in (~is_ground, is_ground))
    return [
        replace(mesh, vertices=mesh.vertices[used], triangles=faces.reshape(-1, 3)) for used, faces in parts
    ]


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
