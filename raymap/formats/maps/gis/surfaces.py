"""A city that is given by its faces in three dimensions, with true roofs and true heights."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from raymap.arrays import FloatArray, IntArray
from raymap.errors import InputError, with_count
from raymap.formats.maps import limits
from raymap.formats.maps.gis.city_ground import add_ground
from raymap.formats.maps.gis.features import Feature, placed
from raymap.formats.maps.gis.vegetation import add_largest_zones, foliage
from raymap.formats.maps.layer_names import material_named
from raymap.formats.maps.options import ReadOptions
from raymap.site import Ground, Mesh, Note, Site
from raymap.site.georeference import height_unit_m, transform
from raymap.site.terrain import Terrain

_LOWEST_SOLID_M = 2.0
_USUAL_MATERIALS = {"Window": "glass", "Door": "wood", "WaterBody": "fresh_water"}


class Body(NamedTuple):
    role: str
    """ "building", "structure", "ground" or "plant"."""
    faces: list[list[FloatArray]]
    """Each is its outer ring (n, 3), and then its holes."""
    names: list[tuple[str, ...]]
    """By face, the names that may tell its material."""

    @classmethod
    def of_shape(cls, shape: Any) -> "Body":
        polygons = [
            each for each in shapely.get_parts(shapely.get_parts(shape)) if each.geom_type == "Polygon"
        ]
        faces = [
            [shapely.get_coordinates(ring, include_z=True) for ring in shapely.get_rings(each)]
            for each in polygons
        ]
        return cls("building", faces, [("building",)] * len(faces))


def are_solids(shapes: list[Any]) -> bool:
    """Whether they have walls, and are not footprints that lie at the height of the ground or the roof."""
    some = [
        each for each in shapes[:: len(shapes) // 50 + 1] if each.has_z and shapely.get_dimensions(each) == 2
    ]
    if not some or not shapely.has_z(shapes).all():
        return False
    corners = triangles_of([face for each in some for face in Body.of_shape(each).faces])[0]
    # In degrees all that slopes looks upright, so a wall is known by a side that runs straight up.
    sides = corners - np.roll(corners, 1, axis=1)
    is_wall = ((sides[..., :2] == 0).all(axis=2) & (np.abs(sides[..., 2]) > 1.0)).any(axis=1)
    return bool(len(corners) and is_wall.mean() > 0.1)


def add_bodies(bodies: list[Body], source: str | None, site: Site, options: ReadOptions) -> None:
    bodies = _placed([body for body in bodies if body.faces], source, site, options)
    corners, face = triangles_of([face for body in bodies for face in body.faces])
    limits.check_count(len(corners), limits.MOST_ENTITIES, "triangles (--crop takes a part)")
    owner = np.repeat(np.arange(len(bodies)), [len(body.faces) for body in bodies])[face]
    role = np.array([body.role for body in bodies])[owner]
    names = [names for body in bodies for names in body.names]
    known = {each: _material(each, site, options) for each in set(names)}
    material = np.array([known[each] for each in names], object)[face]
    low_m = np.full(len(bodies), np.inf)
    high_m = np.full(len(bodies), -np.inf)
    np.minimum.at(low_m, owner, corners[..., 2].min(axis=1))
    np.maximum.at(high_m, owner, corners[..., 2].max(axis=1))
    if (role == "ground").any():  # Kerbs, quays and low bridges are part of it.
        ground = Terrain(_meshes(corners[role == "ground"], material[role == "ground"], "terrain"))
        structures = np.flatnonzero(role == "structure")
        rise_m = corners[structures, :, 2].max(axis=1) - ground.height_m(
            corners[structures, :, :2].mean(axis=1)
        )
        votes = np.bincount(owner[structures], np.sign(rise_m - _LOWEST_SOLID_M), len(bodies))
        is_tall = votes[owner[structures]] > 0
        role[structures[~is_tall]] = "ground"

    is_floor = (role == "building") & (corners[..., 2].max(axis=1) < low_m[owner] + 0.01)
    is_shell = np.isin(role, ("building", "structure")) & ~is_floor
    is_ground = role == "ground"
    if not (is_shell | is_ground).any():
        raise InputError("it has no buildings and no ground with any area. Check the export, and --crop.")
    site.add(*_meshes(corners[is_shell], material[is_shell], "shell"))
    count = sum(body.role == "building" for body in bodies)
    text = "{} [building or part has its|buildings and parts have their] own walls and roofs, "
    site.notes.append(
        Note("assumed", with_count(count, f"{text}of concrete unless named otherwise (--material-map)."))
    )
    if options.terrain is None:
        is_foot = (role == "building")[:, None] & (corners[..., 2] < low_m[owner, None] + 0.01)
        add_ground(site, _meshes(corners[is_ground], material[is_ground], "terrain"), corners[is_foot])
    plants = [index for index in np.unique(owner[role == "plant"]) if high_m[index] > low_m[index] + 1]
    crowns = [
        shapely.multipoints(np.concatenate([face[0] for face in bodies[each].faces])[:, :2]).convex_hull
        for each in plants
    ]
    zones = [
        foliage(
            crown,
            base_m=low_m[index],
            height_m=high_m[index] - low_m[index],
        )
        for index, crown in zip(plants, crowns, strict=True)
        if crown.area > 1
    ]
    if options.terrain is not None:  # A terrain takes a zone's heights from the ground.
        zones = [replace(zone, base_m=0.0) for zone in zones]
    add_largest_zones(zones, site)


def triangles_of(faces: list[list[FloatArray]]) -> tuple[FloatArray, IntArray]:
    """Triangles (n, 3, 3) that fill faces in space, and the face of each."""
    is_triangle = np.array([len(face) == 1 and len(face[0]) == 3 for face in faces], bool)
    corners = [np.reshape([face[0] for face, own in zip(faces, is_triangle, strict=True) if own], (-1, 3, 3))]
    owners = [np.flatnonzero(is_triangle)]
    by_axis = defaultdict(list)
    for index in np.flatnonzero(~is_triangle):
        ring = faces[index][0] - faces[index][0][0]
        turns = ring.T @ np.roll(ring, -1, axis=0)  # Newell's normal is its skew part.
        by_axis[int(np.abs((turns - turns.T)[[1, 2, 0], [2, 0, 1]]).argmax())].append(index)
    for axis, chosen in by_axis.items():
        # The face is seen along that axis, which rides along as z.
        turned = [[np.roll(ring, 2 - axis, axis=1) for ring in faces[index]] for index in chosen]
        polygons = np.array([shapely.Polygon(rings[0], rings[1:]) for rings in turned], object)
        is_invalid = ~shapely.is_valid(polygons)
        polygons[is_invalid] = shapely.make_valid(
            polygons[is_invalid], method="structure", keep_collapsed=False
        )
        filled = shapely.constrained_delaunay_triangles(polygons)
        points, own = shapely.get_coordinates(filled, include_z=True, return_index=True)
        corners.append(np.roll(points, axis - 2, axis=1).reshape(-1, 4, 3)[:, :3])
        owners.append(np.array(chosen)[own[::4]])
    found = np.concatenate(corners)
    is_real = (
        np.abs(np.cross(found[:, 1] - found[:, 0], found[:, 2] - found[:, 0])).max(axis=1, initial=0.0) > 0
    )
    return found[is_real], np.concatenate(owners)[is_real]


def _placed(bodies: list[Body], source: str | None, site: Site, options: ReadOptions) -> list[Body]:
    """Those in the crop, in the site's metres."""
    if not bodies:
        raise InputError("it has no buildings and no ground. Check the export.")
    plans = [np.concatenate([face[0] for face in body.faces])[:, :2] for body in bodies]
    spans = [shapely.LineString([plan.min(axis=0), plan.max(axis=0)]) for plan in plans]
    kept = placed(
        [Feature(span, {"body": body}) for span, body in zip(spans, bodies, strict=True)],
        source,
        site,
        options,
    )
    bodies = [each.tags["body"] for each in kept]
    rings = [ring for body in bodies for face in body.faces for ring in face]
    points = np.concatenate(rings)
    if source is None or site.crs is None:
        points *= options.unit_m or 1.0
    else:
        points[:, :2] = transform(points[:, :2], source, site.crs)
        points[:, 2] *= height_unit_m(source)
    moved = iter(np.split(points, np.cumsum([len(ring) for ring in rings])[:-1]))
    return [body._replace(faces=[[next(moved) for _ in face] for face in body.faces]) for body in bodies]


def _material(names: tuple[str, ...], site: Site, options: ReadOptions) -> str:
    """Empty if none is known."""
    usual = next((_USUAL_MATERIALS[name] for name in names if name in _USUAL_MATERIALS), "")
    return material_named(names, site, options) or usual


def _meshes(corners: FloatArray, material: np.ndarray, role: str) -> list[Mesh]:
    usual = "concrete" if role == "shell" else Ground().material
    material = np.where(material == "", usual, material)
    meshes = []
    for name in sorted(set(material)):
        vertices, triangles = np.unique(corners[material == name].reshape(-1, 3), axis=0, return_inverse=True)
        meshes.append(
            Mesh(
                vertices,
                triangles.reshape(-1, 3),
                name,
                role=role,
                name="buildings" if role == "shell" else "ground",
            )
        )
    return meshes
