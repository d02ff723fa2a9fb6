"""From a mesh file to a site."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from raymap.drafting.mesh_roles import with_city_roles
from raymap.drafting.thin_meshes import merge_thin_solids
from raymap.drafting.thin_solids import normals_of
from raymap.errors import InputError, warn
from raymap.formats.maps.layer_names import listed, material_named, role_of, words_of
from raymap.formats.maps.meshes.files import Part, read_parts
from raymap.formats.maps.meshes.pose import guess_unit, guess_up, upright
from raymap.formats.maps.options import UNIT_NAMES, UNITS_M, ReadOptions
from raymap.site import Ground, Mesh, Note, Site

_USUAL_MATERIALS = {"window": "glass", "door": "wood"}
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
        site.notes.append(Note("assumed", f"The file's {up} axis points up (--up)."))
    unit_m = options.unit_m
    if unit_m is None:
        corners = upright(corners, up)
        # glTF is in metres by its standard, though exporters do not always heed that.
        is_sane = is_gltf and np.ptp(corners[..., 2]) < 200
        unit = "m" if is_sane else guess_unit(corners)
        unit_m = UNITS_M[unit]
        size = " x ".join(f"{each:.4g}" for each in np.ptp(corners.reshape(-1, 3), axis=0) * unit_m)
        site.notes.append(
            Note("assumed", f"Lengths are {UNIT_NAMES[unit]}, so the mesh is {size} m (--units).")
        )
        if unit != "m":
            warn(f"{path}: {site.notes[-1].text}")

    for (material, name), members in _by_material(parts, path, site, options).items():
        points = np.concatenate([part.vertices[part.triangles] for part in members]).reshape(-1, 3)
        vertices, triangles = np.unique(points, axis=0, return_inverse=True)
        site.add(Mesh(upright(vertices, up) * unit_m, triangles.reshape(-1, 3), material, name=name))
    with_city_roles(site)
    if not site.is_outdoor:
        if options.merge_faces:
            merge_thin_solids(site)
    elif not any(mesh.role == "terrain" for mesh in site.meshes):
        ground = Ground(z_m=float(site.corners()[:, 2].min()))
        site.add(ground)
        site.notes.append(Note("assumed", f"The ground is level and medium dry, at {ground.z_m:g} m."))


def _by_material(
    parts: list[Part], path: Path, site: Site, options: ReadOptions
) -> dict[tuple[str, str], list[Part]]:
    """The parts of each material together, but for the ground."""
    groups: dict[tuple[str, str], list[Part]] = defaultdict(list)
    unknown: dict[str, None] = {}
    for part in parts:
        material = material_named([*part.names, *[path.stem] * (len(parts) == 1)], site, options)
        roles = (role_of(name) for name in part.names)
        material = material or next(
            (_USUAL_MATERIALS[role] for role in roles if role in _USUAL_MATERIALS), None
        )
        if material is None:
            unknown[part.names[0] if part.names else path.name] = None
        is_ground = any(_GROUND_WORDS & set(words_of(name).split()) for name in part.names)
        groups[material or "concrete", "ground" if is_ground else material or "concrete"].append(part)
    if unknown:
        site.notes.append(
            Note(
                "assumed",
                f"These name no known material, and are concrete: {listed(unknown)} (--material-map).",
            )
        )
    return groups
