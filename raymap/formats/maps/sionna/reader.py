"""Sionna RT scenes: Mitsuba XML with radio materials, and the meshes that it names."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from raymap import progress
from raymap.arrays import FloatArray, IntArray
from raymap.drafting.solids.mesh_roles import with_city_roles
from raymap.errors import InputError, with_count
from raymap.formats.maps import limits
from raymap.formats.maps.meshes.triangle_files import read_triangles
from raymap.formats.maps.options import ReadOptions
from raymap.formats.maps.sionna.syntax import MitsubaFile, numbers_of, property_of, transform_of
from raymap.materials import BUILT_IN, Material, canonical_name
from raymap.site import Mesh, Note, Site

_DEFAULT_THICKNESS_M = 0.1
"""Sionna's."""
_MESH_FILES = ("ply", "obj")


def read_mitsuba(path: Path, site: Site, options: ReadOptions) -> None:
    document = MitsubaFile(path)
    by_id = {bsdf.get("id"): bsdf for root, _ in document.parts for bsdf in root.iter("bsdf")}
    for alias in (each for root, _ in document.parts for each in root.iter("alias")):
        if alias.get("id") in by_id:
            by_id[alias.get("as")] = by_id[alias.get("id")]
    shapes = [(shape, folder) for root, folder in document.parts for shape in _shapes(root)]
    skipped: list[str] = []
    count = 0
    for index, (shape, folder) in enumerate(shapes):
        progress.report("Reading meshes", index, len(shapes))
        name = shape.get("id") or shape.get("name") or f"number {index + 1}"
        try:
            vertices, triangles = _triangles_of(shape, document, folder)
            if len(triangles) == 0:
                skipped.append(name)
                continue
            count += len(triangles)
            limits.check_count(count, limits.MOST_ENTITIES, "or more triangles with this one")
            matrix = transform_of(shape)
            material, thickness_m = _material_of(shape, by_id, site, options)
            site.add(
                Mesh(
                    vertices @ matrix[:3, :3].T + matrix[:3, 3],
                    triangles,
                    material,
                    thickness_m=thickness_m,
                    name=name,
                )
            )
        except InputError as error:
            raise InputError(f'{path}, shape "{name}": {error}') from None
    if not site.meshes:
        raise InputError(f"{path}: the scene has no shape with any triangles.")
    if skipped:
        site.notes.append(
            Note(
                "skipped",
                with_count(len(skipped), "{} [shape|shapes] without triangles") + f", such as {skipped[0]}.",
            )
        )
    with_city_roles(site)


def _shapes(parent: Element) -> Iterator[Element]:
    for shape in parent.findall("shape"):
        yield from _shapes(shape) if shape.get("type") == "merge" else [shape]


def _triangles_of(shape: Element, document: MitsubaFile, folder: Path) -> tuple[FloatArray, IntArray]:
    import trimesh

    kind = shape.get("type")
    if kind in _MESH_FILES:
        filename = property_of(shape, "filename")
        if not filename:
            raise InputError("it names no file. Add its filename.")
        return read_triangles(document.find(filename, folder), kind)
    if kind == "rectangle":
        return np.array([[-1.0, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]), np.array([[0, 1, 2], [0, 2, 3]])
    if kind == "cube":
        cube = trimesh.creation.box((2, 2, 2))
        return cube.vertices, cube.faces
    raise InputError(f'shapes of type "{kind}" have no flat faces to trace. Export it as a PLY or OBJ mesh.')


def _material_of(
    shape: Element, by_id: dict[str | None, Element], site: Site, options: ReadOptions
) -> tuple[str, float]:
    """The name and thickness of a shape's material. One that the file defines is added to the site."""
    references = [reference.get("id") for reference in shape.findall("ref")]
    bsdf = next(iter([*shape.findall("bsdf"), *(by_id[name] for name in references if name in by_id)]), None)
    if bsdf is None:
        missing = (
            f'refers to the material "{references[0]}", which the file does not define'
            if references
            else "has no material"
        )
        raise InputError(f'it {missing}. Add a bsdf such as "mat-itu_concrete".')
    thickness_m = _number(bsdf, "thickness", _DEFAULT_THICKNESS_M)
    label = (bsdf.get("id") or bsdf.get("name") or "material").removeprefix("mat-")
    if (
        mapped := options.mapped_material(label, bsdf.get("id") or label, shape.get("id") or label)
    ) is not None:
        return site.material(mapped).name, thickness_m
    if bsdf.get("type") == "radio-material":
        own = Material(label, _number(bsdf, "relative_permittivity", 1.0), _number(bsdf, "conductivity", 0.0))
        # It must not pass for a built-in material that other shapes use.
        own = replace(own, name=f"{label}_custom") if canonical_name(label) in BUILT_IN else own
        site.add(own)
        return own.name, thickness_m
    # Blender numbers its copies of a material: itu_concrete.001.
    name = property_of(bsdf, "type") or re.sub(r"\.\d+$", "", label)
    if canonical_name(name) == "vacuum":
        site.add(Material("vacuum", 1.0, 0.0))
    return site.material(name).name, thickness_m


def _number(element: Element, name: str, default: float) -> float:
    text = property_of(element, name)
    return default if text is None else float(numbers_of(text, name, (1,))[0])
