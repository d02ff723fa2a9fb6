"""GeoJSON from any source, the native map, and the JSON that Overpass gives."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.errors import InputError, with_count
from raymap.formats.files.markup import read_json
from raymap.formats.maps.gis.content import add_features
from raymap.formats.maps.gis.features import Feature, guessed_crs
from raymap.formats.maps.gis.imdf import is_imdf, plan_document
from raymap.formats.maps.native import is_native, read_native
from raymap.formats.maps.options import ReadOptions
from raymap.site import Note, Site


def read_geojson(path: Path, site: Site, options: ReadOptions) -> None:
    is_venue = path.suffix.lower() in (".zip", ".imdf") or is_imdf(path)
    document = plan_document(path) if is_venue else read_json(path)
    if is_native(document):
        options.warn_unheeded("crs", path)
        read_native(path, document, site)
        return
    if isinstance(document, dict) and ("CityObjects" in document or document.get("type") == "CityJSON"):
        from raymap.formats.maps.gis.cityjson import add_city

        add_city([document], site, options)
        return
    if isinstance(document, dict) and isinstance(document.get("elements"), list):
        from raymap.formats.maps.gis.osm import add_elements
        from raymap.formats.maps.gis.osm_files import check_remark, overpass_elements

        check_remark(document.get("remark"))
        add_elements(overpass_elements(document["elements"]), site, options)
        return
    features, empty = [], 0
    for number, entry in enumerate(_entries(document), 1):
        try:
            found = list(_features(entry))
        except (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
            raise InputError(
                f"{path}, feature {number}: its geometry is broken ({cause}). Mend or delete it."
            ) from None
        features += found
        empty += not found
    if not features:
        raise InputError("no feature has a geometry. Export the layer again, with its geometry.")
    add_features(features, _source_crs(document, features, site, options), site, options)
    if empty:
        site.notes.append(
            Note(
                "skipped", with_count(empty, "{} [feature has|features have] no geometry, or too few points.")
            )
        )


def _entries(document: Any) -> list[Any]:
    if isinstance(document, list):
        return document
    kind = str(document.get("type")) if isinstance(document, dict) else ""
    if kind and isinstance(document.get("features"), list):
        return list(document["features"])
    if kind and document.keys() & {"geometry", "coordinates", "geometries"}:
        return [document]
    what = "this is TopoJSON, not GeoJSON" if kind == "Topology" else 'this JSON has no list of "features"'
    raise InputError(f"{what}. Save the map as GeoJSON, for instance from QGIS.")


def _features(entry: dict[str, Any]) -> Iterator[Feature]:
    tags = dict(entry.get("properties") or {})
    if isinstance(tags.get("tags"), dict):  # As osmtogeojson nests them.
        tags = {"id": tags.get("id"), **tags["tags"]}
    tags = {"feature_type": entry.get("feature_type"), "id": entry.get("id"), **tags}
    geometry = entry.get("geometry", entry if entry.keys() & {"coordinates", "geometries"} else None)
    for shape in _shapes(geometry):
        yield Feature.of(
            shape, {name: value for name, value in tags.items() if not isinstance(value, dict | list)}
        )


def _shapes(geometry: dict[str, Any] | None) -> Iterator[Any]:
    if not geometry:
        return
    kind = geometry["type"].lower()
    if kind == "geometrycollection":
        for inner in geometry["geometries"]:
            yield from _shapes(inner)
        return
    parts = geometry["coordinates"] if kind.startswith("multi") else [geometry["coordinates"]]
    parts = [part for part in parts or () if part]
    if kind.endswith("polygon"):
        rings = [[_points(ring) for ring in part if len(ring) >= 3] for part in parts if len(part[0]) >= 3]
        polygons = [shapely.Polygon(shell, holes) for shell, *holes in rings]
        yield from [shapely.MultiPolygon(polygons)] if len(polygons) > 1 else polygons
    elif kind.endswith("linestring"):
        yield from (shapely.LineString(_points(part)) for part in parts if len(part) > 1)
    elif kind.endswith("point"):
        yield from (shapely.Point(_points([part])[0]) for part in parts)
    else:
        raise ValueError(f'"{geometry["type"][:40]}" is no type of geometry')


def _points(positions: list[Any]) -> FloatArray:
    points = np.array([position[:2] for position in positions], float)
    if points.shape[1:] != (2,) or not (np.abs(points) < 1e12).all():
        raise ValueError("a position is not two finite numbers")
    return points


def _source_crs(document: Any, features: list[Feature], site: Site, options: ReadOptions) -> str | None:
    """The system that the user or the file names. The standard says degrees, but plans often come in metres."""
    if options.crs is not None or options.units is not None:
        return options.crs
    stated = document.get("crs") if isinstance(document, dict) else None
    if isinstance(stated, dict):
        named = stated["properties"] if isinstance(stated.get("properties"), dict) else {}
        stated = named.get("name") or named.get("code") or named.get("href")
    if stated and not any(word in str(stated).upper() for word in ("CRS84", "4326", "LOCAL_CS", "ENGCRS")):
        return str(stated)
    return guessed_crs(features, site)
