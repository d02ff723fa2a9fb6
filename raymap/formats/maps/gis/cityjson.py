"""CityJSON (OGC 20-072), as one document or as a sequence of features, one to a line."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.formats.files.markup import parse_json
from raymap.formats.files.text import read_text
from raymap.formats.maps.gis.content import add_features
from raymap.formats.maps.gis.features import Feature
from raymap.formats.maps.gis.surfaces import Body, add_bodies
from raymap.formats.maps.options import ReadOptions
from raymap.site import Note, Site

_ROLES = {
    kind: role
    for role, kinds in {
        "building": "Building BuildingPart",
        "structure": "BuildingInstallation Bridge BridgePart BridgeConstructiveElement BridgeConstructionElement "
        "OtherConstruction GenericCityObject",
        "ground": "TINRelief LandUse Road Railway TransportSquare Waterway WaterBody PlantCover",
        "plant": "SolitaryVegetationObject",
    }.items()
    for kind in kinds.split()
}
_SURFACES = ("MultiSurface", "CompositeSurface")
_SOLIDS = ("MultiSolid", "CompositeSolid")
_FAULTS = (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError)


def read_sequence(path: Path, site: Site, options: ReadOptions) -> None:
    lines = [line.strip("\x1e \t\r") for line in read_text(path).split("\n")]
    documents = []
    for number, line in enumerate(lines):
        try:
            documents += [parse_json(line, path)] if line else []
        except InputError:
            parse_json("\n" * number + line, path)  # Again, for the right line in the message.
    if not documents or not isinstance(documents[0], dict) or documents[0].get("type") != "CityJSON":
        raise InputError('its first line must be of the type "CityJSON". Export it again, as CityJSONSeq.')
    add_city(documents, site, options)


def add_city(documents: list[Any], site: Site, options: ReadOptions) -> None:
    """The first document has the transform and the coordinate system of all."""
    header = documents[0]
    bodies: list[Body] = []
    footprints: list[Feature] = []
    skipped: Counter[str] = Counter()
    place = "its vertices are"
    try:
        source = options.crs or (None if options.units else header.get("metadata", {}).get("referenceSystem"))
        for document in documents:
            place = "its vertices are"
            vertices = _vertices(document["vertices"], header.get("transform"))
            objects = document["CityObjects"]
            for name, item in objects.items():
                place = f'the object "{name[:80]}" is'
                role = _ROLES.get(item["type"])
                geometry = _finest(item, objects)
                if geometry is None or role is None:
                    skipped[str(item["type"])[:40]] += geometry is not None
                elif (body := _body(role, item, geometry, vertices, header)).role == "building" and _lod(
                    geometry
                ) < 1:
                    tags = {"building": "yes", **(item.get("attributes") or {})}
                    footprints += [
                        Feature.of(shapely.force_2d(shapely.Polygon(face[0], face[1:])), tags)
                        for face in body.faces
                    ]
                else:
                    bodies.append(body)
    except _FAULTS as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{place} broken ({cause}). Check the file with cjval, or export it again."
        ) from None
    source = None if source is None else str(source)
    if footprints and not any(body.role == "building" for body in bodies):
        add_features(footprints, source, site, options)
    else:
        add_bodies(bodies, source, site, options)
        skipped["Building with only a footprint"] += len(footprints)
    if skipped := +skipped:
        counts = ", ".join(f"{kind} ({count:,})" for kind, count in skipped.most_common())
        site.notes.append(Note("skipped", f"These objects: {counts}."))


def _vertices(given: Any, packing: Any) -> FloatArray:
    vertices = np.array(given, float).reshape(len(given), 3)
    if packing:
        vertices = vertices * np.array(packing["scale"], float) + np.array(packing["translate"], float)
    if not (np.abs(vertices) < 1e12).all():
        raise ValueError("one is not finite")
    return vertices


def _lod(geometry: dict[str, Any]) -> float:
    return float(geometry.get("lod", 1))


def _finest(item: dict[str, Any], objects: dict[str, Any]) -> dict[str, Any] | None:
    """Its geometry in the highest level of detail. None if its parts have a higher one, and so stand for it."""
    kinds = (*_SURFACES, "Solid", *_SOLIDS, "GeometryInstance")
    finest = max(
        (each for each in item.get("geometry") or [] if each["type"] in kinds), key=_lod, default=None
    )
    parts = [objects[name] for name in item.get("children") or [] if name in objects]
    lods = [
        _lod(each) for part in parts if part["type"].endswith("Part") for each in part.get("geometry") or []
    ]
    return None if finest is None or max(lods, default=0) > _lod(finest) else finest


def _body(
    role: str, item: dict[str, Any], geometry: dict[str, Any], vertices: FloatArray, header: Any
) -> Body:
    if geometry["type"] == "GeometryInstance":
        templates = header["geometry-templates"]
        matrix = np.array(geometry["transformationMatrix"], float).reshape(4, 4)
        own = _vertices(templates["vertices-templates"], None) @ matrix[:3, :3].T + matrix[:3, 3]
        vertices = _vertices(own + vertices[geometry["boundaries"][0]], None)
        geometry = templates["templates"][geometry["template"]]
    if item["type"] == "PlantCover" and geometry["type"] not in _SURFACES:
        role = "plant"
    semantics = geometry.get("semantics") or {}
    faces = []
    names = []
    for rings, meaning in _faces(geometry["type"], geometry["boundaries"], semantics.get("values")):
        if rings and len(rings[0]) >= 3:
            faces.append([vertices[np.array(ring, np.int64)] for ring in rings if len(ring) >= 3])
            surface = () if meaning is None else (str(semantics["surfaces"][int(meaning)]["type"]),)
            names.append((*surface, item["type"]))
    return Body(role, faces, names)


def _faces(kind: str, boundaries: list[Any], meanings: Any) -> Iterator[tuple[Any, Any]]:
    """The rings of each outer face, and the number of its semantic surface."""
    pairs = list(zip(boundaries, meanings or [None] * len(boundaries), strict=False))
    if kind in _SURFACES:
        yield from pairs
    elif kind == "Solid":
        for shell, own in pairs[:1]:  # The other shells are hollows.
            yield from _faces("MultiSurface", shell, own)
    elif kind in _SOLIDS:
        for solid, own in pairs:
            yield from _faces("Solid", solid, own)
