"""The native map: versioned GeoJSON with one feature to a line. docs/maps.md describes it."""

import json
import os
from collections.abc import Iterator
from dataclasses import MISSING, fields
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from raymap.checks import number, outline, text
from raymap.errors import InputError, did_you_mean
from raymap.formats.files.atomic import staged_file
from raymap.formats.maps import limits
from raymap.formats.maps.native_crs import PLAIN_METRES, placed_features
from raymap.materials import Material
from raymap.site import (
    Blocker,
    Building,
    Column,
    Ground,
    Mesh,
    Note,
    Opening,
    Picture,
    Site,
    Slab,
    Storey,
    Transmitter,
    Wall,
    Zone,
)
from raymap.site.elements import Element

VERSION = 1

_KINDS: dict[str, type] = {
    kind.__name__.lower(): kind
    for kind in (Storey, Wall, Slab, Column, Building, Mesh, Ground, Zone, Blocker, Transmitter, Picture)
}
_SHAPE_FIELDS = ("start", "end", "outline", "footprint", "position", "vertices", "triangles")


def is_native(document: Any) -> bool:
    return isinstance(document, dict) and ("raymap" in document or _has_native_features(document))


def _has_native_features(document: dict[str, Any]) -> bool:
    """A GIS that saves the layer anew keeps only the features."""
    try:
        properties = [feature["properties"] for feature in document["features"]]
        kinds = {each["kind"] for each in properties}
        return kinds <= _KINDS.keys() and any({"base_m", "height_m"} <= each.keys() for each in properties)
    except (KeyError, TypeError):
        return False


def write_native(site: Site, path: str | os.PathLike[str]) -> None:
    content = native_bytes(site)
    with staged_file(path) as scratch:
        scratch.write_bytes(content)


def native_bytes(site: Site) -> bytes:
    header: dict[str, Any] = {"version": VERSION}
    if site.crs:  # GDAL drops a "crs" member that has no EPSG code, but keeps this one.
        header["crs"] = site.crs
    if site.materials:
        header["materials"] = [_properties(material) for material in site.materials.values()]
    if site.notes:
        header["notes"] = site.notes
    if site.app_settings:
        header["app"] = site.app_settings
    crs = {"type": "name", "properties": {"name": site.crs or PLAIN_METRES}}
    members = {"type": "FeatureCollection", "name": site.name, "crs": crs, "raymap": header}
    lines = [f"{_json(key)}: {_json(value)}," for key, value in members.items()]
    features = ",\n".join(_json(_feature(element)) for element in site.elements())
    return "\n".join(["{", *lines, '"features": [', features, "]", "}", ""]).encode(errors="backslashreplace")


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _properties(item: Any) -> dict[str, Any]:
    """The fields that are not geometry and not empty. Defaults are spelled out, so that they may be edited."""
    values = {
        field.name: getattr(item, field.name) for field in fields(item) if field.name not in _SHAPE_FIELDS
    }
    if values.get("openings"):
        values["openings"] = [_properties(opening) for opening in values["openings"]]
    return {name: value for name, value in values.items() if value not in (None, "", ())}


def _feature(element: Element) -> dict[str, Any]:
    geometry: dict[str, Any] | None = None
    polygon = getattr(element, "outline", None) or getattr(element, "footprint", None)
    if polygon is not None:
        geometry = shapely.geometry.mapping(polygon)
    elif isinstance(element, Wall):
        geometry = {"type": "LineString", "coordinates": [element.start, element.end]}
    elif isinstance(element, Transmitter | Blocker):
        geometry = {"type": "Point", "coordinates": element.position}
    elif isinstance(element, Mesh):
        geometry = {
            "type": "MultiPolygon",
            "coordinates": element.vertices[element.triangles[:, None, [0, 1, 2, 0]]].tolist(),
        }
    properties = {"kind": type(element).__name__.lower(), **_properties(element)}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def read_native(path: Path, document: dict[str, Any], site: Site) -> None:
    place = str(path)
    try:
        header = document.get("raymap", {"version": VERSION})
        version = number(header["version"], "the format's version")
        if version > VERSION:
            raise InputError(
                f"its format is version {version:g}, and this raymap reads up to {VERSION}. Upgrade raymap."
            )
        site.name = text(document.get("name") or site.name, "the name")
        site.notes += [Note(kind, text(words, "a note")) for kind, words in header.get("notes") or []]
        site.crs, features = placed_features(document, header, site.notes)
        if "raymap" not in document:
            lost = (
                "own materials and notes" if site.crs else "own materials, notes and place on Earth (--crs)"
            )
            site.notes.append(
                Note(
                    "doubtful",
                    f"The map was saved anew by a GIS, which drops any {lost}. Edit the layer in place to keep them.",
                )
            )
        # Through JSON again, to refuse the NaN that could not be written back.
        site.app_settings = json.loads(_json(dict(header.get("app") or {})))
        # The user's materials were added first, and win over the file's.
        given = dict(site.materials)
        site.add(*(_built(Material, entry, site) for entry in header.get("materials") or []))
        site.materials.update(given)
        limits.check_count(len(features), limits.MOST_WALL_LINES + limits.MOST_BUILDINGS, "features")
        for index, feature in enumerate(features):
            place = f"{path}, feature {index + 1}"
            site.add(*_elements(feature, site))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except KeyError as error:
        raise InputError(f"{place}: {error} is missing. Add it.") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(
            f"{place}: this is not laid out as a raymap map ({error}). Compare it with an example map."
        ) from None


def _built(kind: type, properties: dict[str, Any], site: Site, **shape: Any) -> Any:
    """An element from its properties. QGIS writes null for those that only other kinds have."""
    known = {field.name: field for field in fields(kind) if field.name not in _SHAPE_FIELDS}
    given = {name: value for name, value in properties.items() if value is not None}
    label = kind.__name__.lower()
    for name in given.keys() - known.keys():
        note = Note("skipped", f'A {label} has no property "{name}".{did_you_mean(name, known)}')
        if note not in site.notes:
            site.notes.append(note)
    for name, field in known.items():
        if field.default is MISSING and name not in given:
            raise InputError(f'the {label} has no "{name}". Add it to the properties.')
    if isinstance(given.get("openings"), str):  # As formats with flat tables hold a list.
        given["openings"] = json.loads(given["openings"] or "[]")
    if "openings" in given:
        given["openings"] = [_built(Opening, entry, site) for entry in given["openings"]]
    return kind(**{name: value for name, value in given.items() if name in known}, **shape)


def _elements(feature: dict[str, Any], site: Site) -> Iterator[Element]:
    properties = dict(feature["properties"])
    label = str(properties.pop("kind")).strip().lower()
    if label not in _KINDS:
        raise InputError(
            f'unknown kind "{label}".{did_you_mean(label, _KINDS)} The kinds are {", ".join(_KINDS)}.'
        )
    kind, geometry = _KINDS[label], feature.get("geometry")
    if kind in (Storey, Ground) or (kind is Slab and geometry is None):
        yield _built(kind, properties, site)
    elif kind is Mesh:
        rings = np.array(_parts(geometry, "Polygon", label), dtype=float)[:, 0, :3]
        yield _built(
            kind,
            properties,
            site,
            vertices=rings.reshape(-1, 3),
            triangles=np.arange(3 * len(rings)).reshape(-1, 3),
        )
    elif kind is Wall:
        for line in _parts(geometry, "LineString", label):
            if len(line) < 2 or (len(line) > 2 and properties.get("openings")):
                raise InputError(
                    "a wall needs two points, and no more if it has openings. Redraw or split it."
                )
            yield from (
                _built(kind, properties, site, start=start[:2], end=end[:2]) for start, end in pairwise(line)
            )
    elif kind in (Transmitter, Blocker):
        yield from (
            _built(kind, properties, site, position=point) for point in _parts(geometry, "Point", label)
        )
    else:
        for shell, *holes in _parts(geometry, "Polygon", label):
            polygon = outline(shapely.Polygon(shell, holes), f"the {label}")
            yield _built(
                kind, properties, site, **{"footprint" if kind in (Column, Building) else "outline": polygon}
            )


def _parts(geometry: dict[str, Any] | None, shape: str, label: str) -> list[Any]:
    if geometry is None or geometry["type"] not in (shape, f"Multi{shape}"):
        raise InputError(
            f"a {label} must be a {shape}, not {'nothing' if geometry is None else geometry['type']}. Redraw it."
        )
    return [geometry["coordinates"]] if geometry["type"] == shape else list(geometry["coordinates"])
