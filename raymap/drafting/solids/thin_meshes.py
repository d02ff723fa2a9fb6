"""Finding the walls and floors of a mesh that are modelled with two faces, so that a ray pays for them once."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.drafting.centre_lines import centre_lines
from raymap.drafting.junctions import GAP_M
from raymap.drafting.pairing import faces_among, pieces_of
from raymap.drafting.segments import bodies_of, ends_of, grown, lengths_of, normals_to, polygons_of
from raymap.drafting.solids.furniture import TALLEST_FURNITURE_M, objects_of
from raymap.drafting.solids.thin_solids import (
    THICKEST_SLAB_M,
    Level,
    Plates,
    Upright,
    assemble,
    normals_of,
    one_side,
    section,
    shadow_of,
    side_view,
)
from raymap.drafting.wall_areas import is_narrower, solid_between
from raymap.errors import with_count
from raymap.site.elements import Mesh, Slab, Wall
from raymap.site.site import Note, Site

FURNITURE = "furniture"
UNNAMED = "unnamed"
"""As the names of meshes. The second is for what names no material."""

_MOST_FACES = 50_000
"""A mesh with more upright or level triangles is furniture or a scan, and stays as it is."""
_LOWEST_WALL_M = 0.9
_SHALLOWEST_CUPBOARD_M = 0.35
_DEEPEST_JUNCTION_M = 0.6
_LEAST_SLAB_M2 = 3.0
_SLACK_M = 0.01


def merge_thin_solids(site: Site) -> None:
    """All meshes but those named as furniture."""
    plates = Plates()
    furniture = [mesh for mesh in site.meshes if mesh.name == FURNITURE]
    meshes = []
    for mesh in (mesh for mesh in site.meshes if mesh.name != FURNITURE):
        corners = mesh.vertices[mesh.triangles]
        upness = np.abs(normals_of(corners)[0][:, 2])
        uprights, solid = _uprights(corners[upness < 1e-3], mesh)
        is_cupboard, hidden = _cupboards(corners, uprights)
        if is_cupboard.any():
            material = "wood" if mesh.name == UNNAMED else mesh.material
            furniture += _part_of(replace(mesh, material=material, name=FURNITURE), is_cupboard)
            uprights, solid = _uprights(corners[(upness < 1e-3) & ~is_cupboard], mesh, hidden)
        levels = _levels(corners[upness > 1 - 1e-6], mesh)
        plates.uprights += uprights
        plates.levels += levels
        is_left = ~_lie_in(corners, [upright.wall for upright in uprights], solid, levels) & ~is_cupboard
        for members in _sloping_plates(corners, is_left):
            meshes.append(one_side(corners[members], mesh.material, mesh.name))
            is_left[members] = False
        meshes += _part_of(mesh, is_left)
    site.meshes = meshes + furniture
    if plates.uprights or plates.levels:
        plates.others = np.concatenate([plates.others, *(mesh.vertices for mesh in meshes)])
        site.add(*assemble(plates)[0])
        site.meshes = [_up_to_slabs(mesh, plates.levels, site.slabs) for mesh in meshes]
        site.meshes += [part for mesh in furniture for part in _part_of(mesh, ~_are_buried(mesh, site.walls))]
        walls = with_count(len(plates.uprights), "{} [wall|walls]")
        text = walls + with_count(
            len(plates.levels), " and {} [slab|slabs] have two faces. Each is now one sheet"
        )
        site.notes.append(Note("mended", f"{text} (--no-merge-faces)."))


def lost_length_m(site: Site, corners: FloatArray, z_m: float) -> float:
    """At one height, how much of a cut through the file's triangles has no sheet near it."""
    walls = [wall for wall in site.walls if wall.base_m < z_m < wall.top_m]
    cuts = [shapely.linestrings(section(mesh.vertices[mesh.triangles], z_m)) for mesh in site.meshes]
    kept = shapely.STRtree(np.concatenate([bodies_of(walls), *cuts]))
    cut = section(corners, z_m)
    pieces = pieces_of(cut[lengths_of(cut) > GAP_M])[0]
    is_kept = kept.query_nearest(shapely.points(pieces.mean(axis=1)), 2 * GAP_M, all_matches=False)[0]
    return float(lengths_of(np.delete(pieces, is_kept, axis=0)).sum())


def two_faced_length_m(site: Site, z_m: float) -> float:
    """At one height, the length of the heavy walls that are still two sheets."""
    cuts = [
        section(mesh.vertices[mesh.triangles], z_m)
        for mesh in site.meshes
        if mesh.name != FURNITURE and mesh.material in ("concrete", "brick")
    ]
    cut = np.concatenate([np.zeros((0, 2, 2)), *cuts])
    cut = cut[lengths_of(cut) > GAP_M]
    return float(faces_among(pieces_of(cut)[0]).wall_m.sum()) if 0 < len(cut) <= _MOST_FACES else 0.0


def _part_of(mesh: Mesh, is_kept: BoolArray) -> list[Mesh]:
    used, triangles = np.unique(mesh.triangles[is_kept], return_inverse=True)
    return (
        [replace(mesh, vertices=mesh.vertices[used], triangles=triangles.reshape(-1, 3))] if len(used) else []
    )


def _are_buried(mesh: Mesh, walls: list[Wall]) -> BoolArray:
    """Which triangles are inside a wall that has no opening, as those of a door that was only stuck into it."""
    closed = [wall for wall in walls if not wall.openings]
    middles = mesh.vertices[mesh.triangles].mean(axis=1)
    wall, triangle = shapely.STRtree(shapely.points(middles[:, :2])).query(
        bodies_of(closed, GAP_M / 4), "contains"
    )
    base_m, top_m = np.reshape([(each.base_m, each.top_m) for each in closed], (-1, 2))[wall].T
    is_within = (middles[triangle, 2] >= base_m) & (middles[triangle, 2] <= top_m)
    return np.isin(np.arange(len(middles)), triangle[is_within])


def _sloping_plates(corners: FloatArray, is_left: BoolArray) -> list[IntArray]:
    """The triangles of each roof that is a thin solid."""
    left = np.flatnonzero(is_left)
    normal, area_m2 = normals_of(corners[left])
    slopes = (np.abs(normal[:, 2]) > 0.15) & (np.abs(normal[:, 2]) < 1 - 1e-6)
    if not slopes.any() or len(left) > _MOST_FACES:
        return []
    number = objects_of(corners[left])
    up_m2, down_m2 = (np.bincount(number, area_m2 * slopes * (way * normal[:, 2] > 0)) for way in (1, -1))
    # The volume of a closed solid is the flux of z through it.
    volume_m3 = np.abs(np.bincount(number, area_m2 * normal[:, 2] * corners[left, :, 2].mean(axis=1)))
    is_plate = (np.minimum(up_m2, down_m2) > 0.35 * np.bincount(number, area_m2)) & (up_m2 > _LEAST_SLAB_M2)
    return [left[number == each] for each in np.flatnonzero(is_plate & (volume_m3 < THICKEST_SLAB_M * up_m2))]


def _up_to_slabs(mesh: Mesh, levels: list[Level], slabs: list[Slab]) -> Mesh:
    """What ended on a face of a slab now ends on its sheet, so that no gap opens."""
    vertices = mesh.vertices.copy()
    for level in levels:
        sheets_m = [slab.z_m for slab in slabs if level.bottom_m <= slab.z_m <= level.top_m]
        is_in = np.abs(vertices[:, 2] - vertices[:, 2].clip(level.bottom_m, level.top_m)) <= _SLACK_M
        is_in[is_in] = shapely.intersects_xy(grown(level.outline, _SLACK_M), *vertices[is_in, :2].T)
        # What lies wholly in the slab would be flattened.
        is_in[np.setdiff1d(mesh.triangles, mesh.triangles[~is_in[mesh.triangles].all(axis=1)])] = False
        vertices[is_in, 2] = sheets_m[0] if sheets_m else vertices[is_in, 2]
    return replace(mesh, vertices=vertices)


def _cupboards(corners: FloatArray, uprights: list[Upright]) -> tuple[BoolArray, list[Wall]]:
    """The triangles of low things that passed for one face of the wall behind them, and those false walls."""
    false_walls = [
        wall
        for wall, profile, _ in uprights
        if wall.height_m < TALLEST_FURNITURE_M
        and (wall.thickness_m or 0.0) > _SHALLOWEST_CUPBOARD_M
        and profile.bounds[3] > wall.top_m + _SHALLOWEST_CUPBOARD_M
    ]
    is_cupboard = np.zeros(len(corners), bool)
    for wall, body in zip(false_walls, bodies_of(false_walls), strict=True):
        is_low = (corners[..., 2] > wall.base_m - _SLACK_M) & (corners[..., 2] < wall.top_m + _SLACK_M)
        is_in = shapely.intersects_xy(grown(body, _SLACK_M), corners[..., 0], corners[..., 1])
        aside_m = (corners[..., :2] - wall.start) @ normals_to(ends_of([wall]))[0]
        is_behind = is_in.any(axis=1) & ~is_low.all(axis=1)
        way = np.sign(aside_m[is_behind].sum())
        is_cupboard |= (is_low & is_in).all(axis=1) & ((way * aside_m).min(axis=1) < 0)
    return is_cupboard, false_walls


def _uprights(corners: FloatArray, mesh: Mesh, hidden: Sequence[Wall] = ()) -> tuple[list[Upright], Any]:
    """And the area between their faces. Within the `hidden` bodies, a wall may lack a face."""
    if not 0 < len(corners) <= _MOST_FACES:
        return [], shapely.Polygon()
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
            for each, cover in zip(hidden, bodies_of(hidden), strict=True):
                if abs(each.top_m - base_m) < GAP_M and cover.intersects(body):
                    base_m = each.base_m
            wall = replace(wall, base_m=base_m, height_m=top_m - base_m, name=mesh.name)
            uprights.append(Upright(wall, left.union(right)))
    return uprights, solid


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


def _lie_in(corners: FloatArray, walls: list[Wall], solid: Any, levels: list[Level]) -> BoolArray:
    """Which triangles the plates stand for: those whose corners and middle are all in one or another."""
    points = np.concatenate([corners, corners.mean(axis=1, keepdims=True)], axis=1)
    # A wall's sheet stops short of its junctions, which are as deep as the other wall is thick.
    reach_m = 2 * max((wall.thickness_m or 0.0 for wall in walls), default=0.0) + GAP_M
    is_in = _are_in_plates(points, walls, solid, levels, reach_m)
    # A long face is no junction's, and may run from one wall to another where no sheet does.
    is_long = is_in & (np.ptp(corners[..., :2], axis=1).max(axis=1) > _DEEPEST_JUNCTION_M)
    is_long &= np.ptp(corners[..., 2], axis=1) > THICKEST_SLAB_M
    is_in[is_long] = _are_in_plates(points[is_long, 3:], walls, solid, levels, _DEEPEST_JUNCTION_M / 2)
    return is_in


def _are_in_plates(
    points: FloatArray, walls: list[Wall], solid: Any, levels: list[Level], reach_m: float
) -> BoolArray:
    """For each row of points (n, m, 3), whether all are. The walls count `reach_m` beyond their ends."""
    rows = points.shape[:2]
    points = points.reshape(-1, 3)
    longer = [replace(w, start=w.point_at(-reach_m), end=w.point_at(w.length_m + reach_m)) for w in walls]
    bodies = shapely.intersection(bodies_of(longer, _SLACK_M), grown(solid, 2 * _SLACK_M))
    areas = [*bodies, *(grown(level.outline, _SLACK_M) for level in levels)]
    spans_m = np.array(
        [*((w.base_m, w.top_m) for w in walls), *((each.bottom_m, each.top_m) for each in levels)]
    )
    is_inside = np.zeros(len(points), bool)
    if areas:
        area, point = shapely.STRtree(shapely.points(points[:, :2])).query(areas, predicate="intersects")
        is_inside[point[np.abs(points[point, 2] - points[point, 2].clip(*spans_m[area].T)) <= _SLACK_M]] = (
            True
        )
    return np.asarray(is_inside.reshape(rows).all(axis=1))
