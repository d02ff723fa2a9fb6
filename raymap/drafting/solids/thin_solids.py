"""The thin solids of a 3D model as single sheets, which meet each other as the solids did."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import affinity

from raymap.arrays import FloatArray
from raymap.drafting.centre_lines import centre_lines
from raymap.drafting.junctions import close_junctions
from raymap.drafting.openings import Leaf, cut_openings
from raymap.drafting.segments import bodies_of, box_of, directions_of, ends_of, grown, polygons_of
from raymap.drafting.wall_areas import THICKEST_OUTLINE_M, fused
from raymap.site.elements import Column, Mesh, Opening, Slab, Wall

THICKEST_SLAB_M = 0.6
LOWEST_ROOM_M = 1.9
CUT_M = 1.2
"""The height above the floor at which a plan is cut."""
_NEAR_SLAB_M = 0.2
_LEAST_WALL_M = 1.5


class Upright(NamedTuple):
    """A wall, and its true shape seen from the side, as (distance from its start, z)."""

    wall: Wall
    profile: Any = None
    core_m: float | None = None
    """The thickness that waves notice, if that is less than the wall's."""


class Level(NamedTuple):
    outline: Any
    bottom_m: float
    top_m: float
    material: str
    name: str = ""


@dataclass
class Plates:
    uprights: list[Upright] = field(default_factory=list)
    levels: list[Level] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)
    leaves: list[Leaf] = field(default_factory=list)
    others: FloatArray = field(default_factory=lambda: np.zeros((0, 3)))
    """Points of what else stands in the model."""


def normals_of(corners: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each triangle's unit normal and area."""
    spanned = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    size = np.linalg.norm(spanned, axis=1)
    return spanned / np.maximum(size, 1e-300)[:, None], size / 2


def shadow_of(flat: FloatArray) -> Any:
    """The area that triangles (n, 3, 2) cover."""
    triangles = shapely.polygons(flat)
    shadow = shapely.union_all(triangles[shapely.area(triangles) > 1e-8], grid_size=1e-6).simplify(1e-4)
    # Simplifying can move an outline past a sliver of a hole.
    return shadow if shadow.is_valid else shapely.union_all(polygons_of(shapely.make_valid(shadow)))


def section(corners: FloatArray, z_m: float) -> FloatArray:
    """The segments (n, 2, 2) along which triangles pass through a height."""
    is_above = corners[..., 2] > z_m
    corners = corners[is_above.any(axis=1) & ~is_above.all(axis=1)]
    following = np.roll(corners, -1, axis=1)
    does_cross = (corners[..., 2] > z_m) != (following[..., 2] > z_m)
    start = corners[does_cross]
    step = following[does_cross] - start
    return np.asarray((start + step * (z_m - start[:, 2:]) / step[:, 2:])[:, :2].reshape(-1, 2, 2))


def walls_on(footprint: Any, template: Wall) -> tuple[list[Wall], list[Column]]:
    """The walls that fill the footprint of one solid. A straight one, however short, stays one wall."""
    if footprint.is_empty:
        return [], []
    axis, width_m = box_of(footprint)
    length_m = float(np.hypot(*(axis[1] - axis[0])))
    if width_m <= 1.5 * THICKEST_OUTLINE_M and footprint.area >= 0.8 * width_m * (length_m - width_m / 2):
        return [replace(template, start=axis[0], end=axis[1], thickness_m=max(round(width_m, 4), 1e-3))], []
    walls, columns = centre_lines(
        footprint, lambda areas: [template.material] * len(areas), template.base_m, template.height_m
    )
    return [
        replace(wall, name=template.name) for wall in close_junctions(walls, columns, through=footprint)
    ], columns


def side_view(wall: Wall, corners: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The triangles that are faces of the wall, as (distance from its start, z), and how far left of it each is."""
    along = directions_of(ends_of([wall]))[0]
    left = np.array([-along[1], along[0]])
    offset = corners[..., :2] - wall.start
    aside_m, ahead_m = offset @ left, offset @ along
    is_face = np.abs(aside_m).max(axis=1) <= (wall.thickness_m or 0.0) / 2 + 0.05
    return np.dstack([ahead_m, corners[..., 2]])[is_face], aside_m[is_face].mean(axis=1)


def one_side(corners: FloatArray, material: str, name: str = "") -> Mesh:
    """A sloping or curved plate as one of its two faces: the lower, which is the one that walls reach up to."""
    normal, area_m2 = normals_of(corners)
    main = np.linalg.eigh((normal * area_m2[:, None]).T @ normal)[1][:, -1]
    main *= -1 if main[2] > 0 else 1
    local = corners - corners[0, 0]
    volume_m3 = float(np.einsum("ij,ij,i", local[:, 0], normal, area_m2)) / 3
    # The edges of a pitched roof are often cut plumb.
    is_rim = (np.abs(normal[:, 2]) < 0.02) & (abs(main[2]) > 0.05)
    towards = np.where(is_rim, 0.0, normal @ main * (np.sign(volume_m3) or 1.0))
    facing = towards > 0.3
    is_solid = facing.any() and (towards < -0.3).any()
    face = corners[facing] if is_solid else corners
    thickness_m = round(abs(volume_m3) / area_m2[facing].sum(), 3) if is_solid else 0.0
    return _mesh(face, material, thickness_m or None, name)


def assemble(plates: Plates) -> tuple[list[Wall | Slab | Column | Mesh], list[Leaf]]:
    """The sheets, and the leaves that lie in no wall."""
    uprights = [_with_holes(upright) for upright in plates.uprights]
    walls = [upright.wall for upright in uprights]
    slabs, walls = _meet_slabs(plates.levels, walls, plates.others)
    # Openings are set aside while the walls' ends move, since they count from those.
    holes = [
        Leaf(
            each.kind,
            np.array([wall.point_at(each.offset_m + m) for m in (0, each.width_m)]),
            wall.base_m + each.sill_m,
            each.height_m,
            None,
        )
        for wall in (upright.wall for upright in uprights)
        for each in wall.openings
    ]
    walls = close_junctions([replace(wall, openings=()) for wall in walls], plates.columns)
    walls, homeless = cut_openings(walls, holes + plates.leaves)
    sheets: list[Wall | Slab | Column | Mesh] = [*slabs, *plates.columns, *walls[len(uprights) :]]
    for upright, wall in zip(uprights, walls, strict=False):
        wall = replace(wall, thickness_m=upright.core_m or wall.thickness_m)
        sheets += [wall] if upright.profile is None else _gabled(wall, upright)
    return sheets, [leaf for leaf in homeless if leaf.material is not None]


def _with_holes(upright: Upright) -> Upright:
    """Holes in the profile become openings. The profile stays only if the wall's top is not level."""
    wall, profile, _ = upright
    if profile is None or profile.is_empty:
        return upright._replace(profile=None)
    whole = shapely.box(0, wall.base_m, wall.length_m, wall.top_m)
    openings, sky = [], []
    for gap in polygons_of(grown(grown(whole.difference(profile), -0.02), 0.02).intersection(whole)):
        from_m, low_m, to_m, high_m = gap.bounds
        if high_m < wall.top_m - 1e-3:
            kind = "door" if low_m < wall.base_m + 0.3 else "window"
            if min(to_m - from_m, high_m - low_m) > 0.25:
                openings.append(Opening(kind, from_m, to_m - from_m, low_m - wall.base_m, high_m - low_m))
        elif to_m - from_m > THICKEST_OUTLINE_M / 2 + 0.1 and high_m - low_m > 0.05:
            sky.append(gap)
    outline = whole.difference(shapely.union_all(sky)) if sky else None
    return upright._replace(wall=replace(wall, openings=tuple(openings)), profile=outline)


def _gabled(wall: Wall, drawn: Upright) -> list[Wall | Mesh]:
    """A wall up to the eaves, and triangles above them."""
    profile = affinity.scale(drawn.profile, wall.length_m / drawn.wall.length_m, 1, origin=(0, 0))
    sky = shapely.box(*profile.bounds).difference(profile)
    eaves_m = max(sky.bounds[1], wall.base_m) if sky.area > 0 else profile.bounds[3]
    above = profile.intersection(shapely.box(0, eaves_m, wall.length_m, profile.bounds[3] + 1))
    panels = []
    for each in wall.openings[::-1]:
        low_m = wall.base_m + each.sill_m
        hole = shapely.box(each.offset_m, low_m, each.offset_m + each.width_m, low_m + each.height_m)
        panels.append((above.intersection(hole), each.material, each.thickness_m))
        above = above.difference(hole)
    sheets: list[Wall | Mesh] = (
        [replace(wall, height_m=eaves_m - wall.base_m)] if eaves_m > wall.base_m + 1e-3 else []
    )
    along = directions_of(ends_of([wall]))[0]
    for area, material, thickness_m in [(above, wall.material, wall.thickness_m), *panels]:
        if material is not None and area.area > 1e-4:
            flat = shapely.get_coordinates(shapely.constrained_delaunay_triangles(polygons_of(area)))
            flat = flat.reshape(-1, 4, 2)[:, :3]
            sheets.append(
                _mesh(
                    np.dstack([wall.start + flat[..., :1] * along, flat[..., 1]]),
                    material,
                    thickness_m,
                    wall.name,
                )
            )
    return sheets


def _meet_slabs(levels: list[Level], walls: list[Wall], others: FloatArray) -> tuple[list[Slab], list[Wall]]:
    """A floor's sheet is its top and a roof's its underside. It reaches into its walls, and they end on it."""
    bodies = bodies_of(walls)
    tree = shapely.STRtree(bodies)
    drawn_m = np.array([(wall.base_m, wall.top_m) for wall in walls]).reshape(-1, 2)
    ends_m, moved_m, slabs = drawn_m.copy(), np.full(drawn_m.shape, np.inf), []
    for level in levels:
        near = tree.query(level.outline, predicate="dwithin", distance=0.05)
        near = near[
            (drawn_m[near, 0] < level.top_m + _NEAR_SLAB_M)
            & (drawn_m[near, 1] > level.bottom_m - _NEAR_SLAB_M)
        ]
        tops_m = (
            drawn_m[near, 1]
            if len(near)
            else others[shapely.intersects_xy(grown(level.outline, 0.05), *others.T[:2]), 2]
        )
        is_roof = len(tops_m) > 0 and not (tops_m > level.top_m + _LEAST_WALL_M).any()
        is_roof &= len(near) > 0 or (tops_m < level.bottom_m - _LEAST_WALL_M).any()
        z_m = level.bottom_m if is_roof else level.top_m
        off_m = np.abs(drawn_m[near] - z_m)
        is_met = np.abs(drawn_m[near] - drawn_m[near].clip(level.bottom_m, level.top_m)) <= _NEAR_SLAB_M
        is_met &= off_m < moved_m[near]
        ends_m[near], moved_m[near] = (
            np.where(is_met, z_m, ends_m[near]),
            np.where(is_met, off_m, moved_m[near]),
        )
        reach = shapely.intersection(bodies[near], grown(level.outline, THICKEST_OUTLINE_M / 2))
        thickness_m = round(level.top_m - level.bottom_m, 4) or None
        slabs += [
            Slab(z_m, level.material, outline=part, thickness_m=thickness_m, name=level.name)
            for part in polygons_of(fused([level.outline, *reach]))
            if part.intersects(level.outline)
        ]
    return slabs, [
        replace(wall, base_m=base_m, height_m=top_m - base_m) if top_m > base_m + 0.01 else wall
        for wall, (base_m, top_m) in zip(walls, ends_m.tolist(), strict=True)
    ]


def _mesh(corners: FloatArray, material: str, thickness_m: float | None, name: str) -> Mesh:
    triangles = np.arange(3 * len(corners)).reshape(-1, 3)
    return Mesh(corners.reshape(-1, 3), triangles, material, thickness_m=thickness_m, name=name)
