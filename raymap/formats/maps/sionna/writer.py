"""Writing a site as a Sionna RT scene: Mitsuba XML, and a PLY file for each finish."""

import re
from collections.abc import Callable
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import trimesh

from raymap.errors import warn
from raymap.formats.files.atomic import staged_directory
from raymap.formats.maps.meshes.welded import sheet_meshes
from raymap.materials import BUILT_IN, Material
from raymap.site import Site

_ITU_NAMES = {"drywall": "plasterboard"} | {
    name: name
    for name in (
        *("concrete", "brick", "wood", "plywood", "chipboard", "glass", "metal", "marble", "ceiling_board"),
        *("floorboard", "very_dry_ground", "medium_dry_ground", "wet_ground"),
    )
}
_LOADED_AT_GHZ = 3.5
"""Sionna loads a scene at this frequency, before its own can be set."""
_OPAQUE_M = 10.0
"""Sionna has no solids. A slab this thick reflects like one, and lets next to nothing through."""
_SIEMENS_PER_M_PER_GHZ = 1 / 17.98


def write_mitsuba(
    site: Site, path: Path, frequency_hz: float, permittivity: Callable[[Material, float], complex]
) -> None:
    """A material that Sionna lacks, or refuses at this frequency, is written with its values there."""
    root, folder, fixed = Element("scene", version="2.1.0"), f"{path.stem}_meshes", {}
    with staged_directory(path.parent) as scratch:
        (scratch / folder).mkdir()
        for index, (finish, vertices, triangles) in enumerate(sheet_meshes(site)):
            material = site.material(finish.material)
            label = f"{re.sub(r'[^a-z0-9_]', '_', finish.material)[:40]}_{index}"
            itu_name = _itu_name(material, frequency_hz)
            bsdf = SubElement(
                root, "bsdf", type="itu-radio-material" if itu_name else "radio-material", id=f"mat-{label}"
            )
            if itu_name:
                SubElement(bsdf, "string", name="type", value=itu_name)
            else:
                fixed[material.name] = relative = permittivity(material, frequency_hz)
                conductivity_s_m = -relative.imag * frequency_hz / 1e9 * _SIEMENS_PER_M_PER_GHZ
                SubElement(bsdf, "float", name="relative_permittivity", value=f"{relative.real:.9g}")
                SubElement(bsdf, "float", name="conductivity", value=f"{conductivity_s_m + 0.0:.9g}")
            thickness_m = _OPAQUE_M if finish.role == "solid" else finish.thickness_m or material.thickness_m
            SubElement(bsdf, "float", name="thickness", value=f"{thickness_m:.9g}")
            shape = SubElement(root, "shape", type="ply", id=f"mesh-{label}_sheets")
            SubElement(shape, "string", name="filename", value=f"{folder}/{label}.ply")
            SubElement(shape, "boolean", name="face_normals", value="true")
            SubElement(shape, "ref", id=f"mat-{label}", name="bsdf")
            trimesh.Trimesh(vertices, triangles, process=False).export(scratch / folder / f"{label}.ply")
        indent(root)
        ElementTree(root).write(scratch / path.name, encoding="utf-8")
    if fixed:
        warn(f"In the Sionna scene, {', '.join(fixed)} hold at {frequency_hz / 1e9:g} GHz only (--freq).")
    if site.zones or site.blockers:
        warn("Sionna has no clutter zones or blockers, so the scene leaves them out.")


def _itu_name(material: Material, frequency_hz: float) -> str | None:
    def laws(each: Material) -> tuple[float, ...]:
        return (
            each.permittivity,
            each.permittivity_exponent,
            each.conductivity_s_m,
            each.conductivity_exponent,
        )

    for own, name in _ITU_NAMES.items():
        low_ghz, high_ghz = BUILT_IN[own].range_ghz
        if laws(BUILT_IN[own]) == laws(material) and all(
            low_ghz <= ghz <= high_ghz for ghz in (frequency_hz / 1e9, _LOADED_AT_GHZ)
        ):
            return name
    return None
