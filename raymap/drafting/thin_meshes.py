"""Finding the walls and floors of a mesh that are modelled with two faces, so that a ray pays for them once."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray
from raymap.drafting.centre_lines import centre_lines
from raymap.drafting.segments import bodies_of, grown, lengths_of, polygons_of
from raymap.drafting.thin_solids import (
    THICKEST_SLAB_M,
    Level,
    Plates,
    Upright,
    assemble,
    normals_of,
    shadow_of,
    side_view,
)
from raymap.drafting.wall_areas import is_narrower, solid_between
from raymap.errors import with_count
from raymap.site.elements import Mesh, Wall
from raymap.site.site import Note, Site

_MOST_FACES = 50_000
"""A mesh with more upright or level triangles is furniture or a scan, and stays as it is."""
_LOWEST_WALL_M = 1.8
_LEAST_SLAB_M2 = 3.0
_SLACK_M = 0.01


def merge_thin_solids(site: Site) -> None:
    plates, meshes = Plates(), []
    for mesh in site.meshes:
        corners = mesh.vertices[mesh.triangles]
        upness = np.abs(normals_of(corners)[0][:, 2])
        uprights = _uprights(corners[upness < 1e-3], mesh)
        levels = _levels(corners[upness > 1 - 1e-6], mesh)
        plates.uprights += uprights
        plates.levels += levels
        is_left = ~_lie_in(corners, [upright.wall for upright in uprights], levels)
        if is_left.any():
            used, triangles = np.unique(mesh.triangles[is_left], return_inverse=True)
            meshes.append(replace(mesh, vertices=mesh.vertices[used], triangles=triangles.reshape(-1, 3)))
    if plates.uprights or plates.levels:
        site.meshes = meshes
        site.add(*assemble(plates)[0])
        walls = with_count(len(plates.uprights), "{} [wall|walls]")
        text = walls + with_count(
            len(plates.levels), " and {} [slab|slabs] have two faces. Each is now one sheet"
        )
        site.notes.append(Note("mended", f"{text} (--no-merge-faces)."))


def _uprights(corners: FloatArray, mesh: Mesh) -> list[Upright]:
    if not 0 < len(corners) <= _MOST_FACES:
        return []
    sides = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2)[..., :2]
    longest = lengths_of(sides.reshape(-1, 2, 2)).reshape(-1, 3).argmax(axis=1)
    feet = sides[np.arange(len(sides)), longest]
    is_tall = (np.ptp(corners[..., 2], axis=1) > THICKEST_SLAB_M) & (lengths_of(feet) > 1e-3)
    solid = solid_between(np.unique(feet[is_tall].round(5), axis=0))
    walls = centre_lines(solid, lambda areas: [mesh.material] * len(areas), 0.0, 1.0)[0]
    tree, uprights = shapely.STRtree(shapely.linestrings(feet)), []
    for wall, body in zip(walls, bodies_of(walls, _SLACK_M), strict=True):
        flat, aside_m = side_view(wall, corners[tree.query(body, predicate="intersects")])
        left, right = shadow_of(flat[aside_m > 0]), shadow_of(flat[aside_m < 0])
        both = shapely.clip_by_rect(left.intersection(right), 0, -1e9, wall.length_m, 1e9)
        if both.area > 0 and both.bounds[3] - both.bounds[1] >= _LOWEST_WALL_M:
            base_m, top_m = both.bounds[1::2]
            wall = replace(wall, base_m=base_m, height_m=top_m - base_m, name=mesh.name)
            uprights.append(Upright(wall, left.union(right)))
    return uprights


def _levels(corners: FloatArray, mesh: Mesh) -> list[Level]:
    if len(corners) > _MOST_FACES:
        return []
    heights_m, level = np.unique(corners[:, 0, 2].round(3), return_inverse=True)
    wide = np.flatnonzero(np.bincount(level, normals_of(corners)[1]) >= _LEAST_SLAB_M2)
    faces = {float(heights_m[each]): shadow_of(corners[level == each, :, :2]) for each in wide}
    pairs = [(low_m, high_m) for low_m, high_m in combinations(faces, 2) if high_m - low_m <= THICKEST_SLAB_M]
    levels = []
    for low_m, high_m in sorted(pairs, key=lambda pair: pair[1] - pair[0]):
        shared = polygons_of(faces[low_m].intersection(faces[high_m]))
        shared = shared[(shapely.area(shared) >= _LEAST_SLAB_M2) & ~is_narrower(shared, 1.0)]
        if len(shared):
            rim = grown(shapely.union_all(shared), 1.0)
            outline = faces[low_m].union(faces[high_m]).intersection(rim)
            levels.append(Level(outline, low_m, high_m, mesh.material, mesh.name))
            faces[low_m], faces[high_m] = faces[low_m].difference(rim), faces[high_m].difference(rim)
    return levels


def _lie_in(corners: FloatArray, walls: list[Wall], levels: list[Level]) -> BoolArray:
    """Which triangles the plates stand for: those whose corners and middle are all in one or another."""
    points = np.concatenate([corners, corners.mean(axis=1, keepdims=True)], axis=1).reshape(-1, 3)
    # A wall's sheet stops short of its junctions, which are as deep as the other wall is thick.
    reach_m = max((wall.thickness_m or 0.0 for wall in walls), default=0.0)
    longer = [replace(w, start=w.point_at(-reach_m), end=w.point_at(w.length_m + reach_m)) for w in walls]
    areas = [*bodies_of(longer, _SLACK_M), *(grown(level.outline, _SLACK_M) for level in levels)]
    spans_m = np.array(
        [*((w.base_m, w.top_m) for w in walls), *((each.bottom_m, each.top_m) for each in levels)]
    )
    is_inside = np.zeros(len(points), bool)
    if areas:
        area, point = shapely.STRtree(shapely.points(points[:, :2])).query(areas, predicate="intersects")
        is_inside[point[np.abs(points[point, 2] - points[point, 2].clip(*spans_m[area].T)) <= _SLACK_M]] = (
            True
        )
    return np.asarray(is_inside.reshape(-1, 4).all(axis=1))
