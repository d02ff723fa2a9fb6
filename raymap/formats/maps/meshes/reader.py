"""From a mesh file to a site."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from raymap.arrays import FloatArray
from raymap.drafting.solids.furniture import are_furniture, objects_of
from raymap.drafting.solids.mesh_materials import THICKEST_PARTITION_M, solid_metal_m, with_likely_materials
from raymap.drafting.solids.mesh_roles import with_city_roles
from raymap.drafting.solids.thin_meshes import (
    FURNITURE,
    UNNAMED,
    lost_length_m,
    merge_thin_solids,
    two_faced_length_m,
)
from raymap.drafting.solids.thin_solids import CUT_M, LOWEST_ROOM_M, normals_of, section
from raymap.errors import InputError
from raymap.formats.maps.layer_names import any_of, listed, material_named, role_of, words_of
from raymap.formats.maps.meshes.files import Part, read_parts
from raymap.formats.maps.meshes.pose import guess_unit, guess_up, upright
from raymap.formats.maps.options import UNIT_NAMES, UNITS_M, ReadOptions
from raymap.site import Ground, Mesh, Note, Site

_USUAL_MATERIALS = {"window": "glass", "door": "wood"}
_TALLEST_TOWER_M = 1000.0
_EYE_M = 1.7
_MOST_LOST_M = 2.0
_FRAMING = any_of("frame* framing *stander* ossature")
_GROUND_WORDS = {"ground", "terrain", "plane", "dem"}


def read_mesh(path: Path, site: Site, options: ReadOptions) -> None:
    parts = read_parts(path)
    corners = np.concatenate([part.vertices[part.triangles] for part in parts])
    if not (np.abs(corners) < 1e12).all():
        raise InputError("a vertex is not a finite number. Export the mesh again.")
    if not normals_of(corners)[1].any():
        raise InputError("no face has any area. Export the mesh again.")
    is_gltf = path.suffix.lower() in (".gltf", ".glb")
    up = options.up or ("y" if is_gltf else guess_up(corners))
    if options.up is None:
        *plan, height = np.ptp(upright(corners, up).reshape(-1, 3), axis=0)
        if is_gltf or height <= max(plan):
            site.notes.append(Note("assumed", f"The file's {up} axis points up (--up)."))
        else:
            text = f"With its {up} axis up, the mesh is taller than it is wide. If it lies on its side, give --up."
            site.notes.append(Note("doubtful", text))
    unit_m = options.unit_m
    if unit_m is None:
        corners = upright(corners, up)
        # glTF is in metres by its standard. Exporters do not always heed that, but a tower is no room in inches.
        *plan, height = np.ptp(corners.reshape(-1, 3), axis=0)
        is_sane = is_gltf and height < (_TALLEST_TOWER_M if height > max(plan) else 200)
        unit = "m" if is_sane else guess_unit(corners)
        unit_m = UNITS_M[unit]
        size = " x ".join(f"{each:.4g}" for each in np.ptp(corners.reshape(-1, 3), axis=0) * unit_m)
        text = f"Lengths are {UNIT_NAMES[unit]}, so the mesh is {size} m (--units)."
        site.notes.append(Note("assumed" if unit == "m" else "doubtful", text))

    posed = [upright(part.vertices[part.triangles], up) * unit_m for part in parts]
    materials = [_material_of(part, [path.stem] * (len(parts) == 1), site, options) for part in parts]
    is_ground = [any(_GROUND_WORDS & set(words_of(name).split()) for name in part.names) for part in parts]
    if unknown := [
        part.names[0] if part.names else path.name
        for part, each in zip(parts, materials, strict=True)
        if not each
    ]:
        text = f"These name no known material, and are concrete: {listed(dict.fromkeys(unknown))} (--material-map)."
        site.notes.append(Note("assumed", text))
    kinds = [
        (material or "concrete", "ground" if ground else material or UNNAMED)
        for material, ground in zip(materials, is_ground, strict=True)
    ]
    _set_meshes(site, posed, kinds)
    with_city_roles(site)
    if not site.is_outdoor:
        _read_as_building(site, posed, kinds, options)
    elif not any(mesh.role == "terrain" for mesh in site.meshes):
        ground = Ground(z_m=float(site.corners()[:, 2].min()))
        site.add(ground)
        site.notes.append(Note("assumed", f"The ground is level and medium dry, at {ground.z_m:g} m."))


def _material_of(part: Part, more_names: list[str], site: Site, options: ReadOptions) -> str | None:
    by_role = (_USUAL_MATERIALS[role] for role in map(role_of, part.names) if role in _USUAL_MATERIALS)
    material = material_named([*part.names, *more_names], site, options) or next(by_role, None)
    is_framing = material == "metal" and any(_FRAMING.search(words_of(name)) for name in part.names)
    return (
        "drywall"
        if is_framing and _is_plain_slab(part) and not options.mapped_material(*part.names)
        else material
    )


def _is_plain_slab(part: Part) -> bool:
    """A stud wall is often modelled as a box. A true frame has bars, which cover little of its outline."""
    corners = part.vertices[part.triangles]
    size = np.sort(np.ptp(corners.reshape(-1, 3), axis=0))
    return bool(normals_of(corners)[1].sum() > 1.4 * size[2] * size[1] and size[1] > 0.15 * size[2])


def _set_meshes(site: Site, posed: list[FloatArray], kinds: list[tuple[str, str]]) -> None:
    """One mesh for each material and name."""
    groups: dict[tuple[str, str], list[FloatArray]] = defaultdict(list)
    for corners, kind in zip(posed, kinds, strict=True):
        groups[kind] += [corners] if len(corners) else []
    site.meshes = []
    for (material, name), members in groups.items():
        if members:
            vertices, triangles = np.unique(
                np.concatenate(members).reshape(-1, 3), axis=0, return_inverse=True
            )
            site.add(Mesh(vertices, triangles.reshape(-1, 3), material, name=name))


def _read_as_building(
    site: Site, posed: list[FloatArray], kinds: list[tuple[str, str]], options: ReadOptions
) -> None:
    """Furniture and thin walls that name no material are not concrete."""
    corners = np.concatenate(posed)
    numbers = [objects_of(each) for each in posed]
    firsts = np.cumsum([0, *(each.max() + 1 for each in numbers[:-1])])
    found = are_furniture(
        corners, np.concatenate([each + first for each, first in zip(numbers, firsts, strict=True)])
    )
    is_furniture = np.split(found, np.cumsum([len(each) for each in posed])[:-1])
    _set_meshes(
        site,
        [each[~chosen] for each, chosen in zip(posed, is_furniture, strict=True)]
        + [each[chosen] for each, chosen in zip(posed, is_furniture, strict=True)],
        kinds + [("wood" if name == UNNAMED else material, FURNITURE) for material, name in kinds],
    )
    if options.merge_faces:
        merge_thin_solids(site)
    as_named = site.walls
    site.walls = with_likely_materials(as_named)
    if site.walls != as_named or any(
        chosen.any() and name == UNNAMED for chosen, (_, name) in zip(is_furniture, kinds, strict=True)
    ):
        text = (
            f"But their furniture is wood, and their walls of up to {THICKEST_PARTITION_M:g} m are drywall."
        )
        site.notes.append(Note("assumed", text))
    if (metal_m := solid_metal_m(site.walls)) and "metal" not in options.material_map.values():
        text = f"About {metal_m:.0f} m of walls are solid metal by their names, and let nothing through."
        site.notes.append(Note("doubtful", f"{text} If they are not, give --material-map."))

    floor_m = float(site.corners()[:, 2].min())
    height_m = float(corners[..., 2].max()) - floor_m
    site.source_lines[""] = section(corners, floor_m + min(CUT_M, height_m / 2))
    if (lost_m := lost_length_m(site, corners, floor_m + min(_EYE_M, 0.8 * height_m))) > _MOST_LOST_M:
        text = (
            f"About {lost_m:.0f} m of faces were lost in making each wall one sheet. Give --no-merge-faces."
        )
        site.notes.append(Note("doubtful", text))
    if options.merge_faces and (both_m := two_faced_length_m(site, floor_m + _EYE_M)) > _MOST_LOST_M:
        text = (
            f"About {both_m:.0f} m of walls could not be made one sheet, so paths pay for both their faces."
        )
        site.notes.append(Note("doubtful", f"{text} `raymap info` draws them."))
    if 0 < height_m < LOWEST_ROOM_M:
        text = f"The model is only {height_m:.2g} m high, so paths go over its walls. Check --units and --up."
        site.notes.append(Note("doubtful", text))
