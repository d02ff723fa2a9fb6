"""Choosing the layers of a GIS file that are the map, and adding their shapes to the site."""

import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from raymap.errors import InputError, with_count
from raymap.formats.maps.gis.city import HEIGHT_KEYS, LEVEL_KEYS
from raymap.formats.maps.gis.content import add_features
from raymap.formats.maps.gis.features import Feature, guessed_crs
from raymap.formats.maps.gis.surfaces import Body, add_bodies, are_solids
from raymap.formats.maps.gis.vector_files import Layer, layers_of
from raymap.formats.maps.layer_names import listed, role_of, words_of
from raymap.formats.maps.native import is_native, read_native
from raymap.formats.maps.native_crs import PLAIN_METRES
from raymap.formats.maps.options import ReadOptions, matches
from raymap.formats.tables.columns import key_of
from raymap.site import Note, Site
from raymap.site.georeference import parse_crs, transform

_BUILDING_WORDS = re.compile(
    r"building|bldg|footprint|geb(a|ae)ud|batiment|\bbati\b|edific|gebouw|\bpand|byggnad|bygning|rakennu|budov|budyn|здан|建筑|建物"
)
_ROOM_WORDS = {"room", "rooms", "unit", "units"}
_SHAPEFILE_NAME_LENGTH = 10
_KNOWN_KEYS = (*HEIGHT_KEYS, *LEVEL_KEYS)


def read_layers(path: Path, site: Site, options: ReadOptions) -> None:
    with layers_of(path) as layers:
        chosen = _chosen(layers, options)
        tables = [layer.read(options.crop) for layer in chosen]
    source = _stated_crs(chosen[0], options)
    if {"kind", "base_m"} <= set(chosen[0].fields) and is_native(document := _as_geojson(*tables[0], source)):
        read_native(path, document, site)
        return
    features = []
    for layer, (shapes, rows) in zip(chosen, tables, strict=True):
        own = _stated_crs(layer, options)
        if source and own and own != source:
            shapes = shapely.transform(shapes, lambda points, own=own: transform(points, own, source))
        features += _features(layer, shapes, rows)
    if not features:
        where = " inside the crop" if options.crop else ""
        raise InputError(f"it has no shapes that can be read{where}. Export them as polygons.")
    if not (np.abs(shapely.bounds([each.shape for each in features])) < 1e12).all():
        raise InputError("a position is not finite. Repair the shapes, for instance in QGIS.")
    if source is None and options.units is None:
        source = guessed_crs(features, site)
    if are_solids([each.shape for each in features]):
        add_bodies([Body.of_shape(each.shape) for each in features], source, site, options)
    else:
        add_features(_flat_parts(features), source, site, options)
        _note_fields(chosen, features, source, site, options)
    if lost := sum(len(rows) for _, rows in tables) - len(features):
        site.notes.append(Note("skipped", with_count(lost, "{} [feature has|features have] no geometry.")))
    if others := [layer.name for layer in layers if layer not in chosen]:
        text = f"Only {listed(each.name for each in chosen)} was read, and not {listed(others)} (--layer)."
        site.notes.append(Note("skipped", text))


def _chosen(layers: list[Layer], options: ReadOptions) -> list[Layer]:
    names = listed(layer.name for layer in layers)
    if not layers:
        raise InputError("it has no layer of shapes, or is cut off. Export it again; and heights as GeoTIFF.")
    for pattern in options.layers:
        if not any(matches(layer.name, pattern) for layer in layers):
            raise InputError(f'it has no layer "{pattern}". Its layers are {names}.')
    if options.layers:
        return [layer for layer in layers if any(matches(layer.name, each) for each in options.layers)]
    areas = [layer for layer in layers if layer.has_areas]
    buildings = [layer for layer in areas if _is_of_buildings(layer)]
    plan = [layer for layer in layers if _indoor_kind(layer)]
    if not buildings and any(_indoor_kind(layer) in ("wall", "room") for layer in plan):
        return plan
    tall = [layer for layer in areas if {"building", *_KNOWN_KEYS} & set(map(_whole_key, layer.fields))]
    for found in (buildings, [each for each in buildings if each in tall], tall, areas, layers):
        if len(found) == 1:
            return found
    raise InputError(f"it has the layers {names}. Name that of the buildings or walls with --layer.")


def _is_of_buildings(layer: Layer) -> bool:
    return _BUILDING_WORDS.search(words_of(layer.name)) is not None


def _indoor_kind(layer: Layer) -> str | None:
    if _ROOM_WORDS & set(words_of(layer.name).split()):
        return "room"
    kind = role_of(layer.name)
    return None if kind == "other" else kind


def _stated_crs(layer: Layer, options: ReadOptions) -> str | None:
    if options.crs is not None or options.units is not None:
        return options.crs
    # GeoPackage has two systems that stand for "none".
    if layer.crs is None or "undefined" in layer.crs[:60].lower() or parse_crs(layer.crs).is_engineering:
        return None
    return layer.crs


def _whole_key(name: str) -> str:
    """A shapefile cuts the names of its fields short."""
    key = key_of(name)
    if len(name) != _SHAPEFILE_NAME_LENGTH or key in _KNOWN_KEYS:
        return key
    return next((each for each in _KNOWN_KEYS if each.startswith(key)), key)


def _plain(row: dict[str, Any]) -> dict[str, Any]:
    """Without the NaN that stands for an empty number, and with 3.0 as 3."""
    return {
        name: int(value) if isinstance(value, float) and value.is_integer() else value
        for name, value in row.items()
        if isinstance(value, str | int) or (value is not None and _is_number(value))
    }


def _is_number(value: Any) -> bool:
    try:
        return math.isfinite(value)
    except TypeError:
        return False


def _features(layer: Layer, shapes: np.ndarray, rows: list[dict[str, Any]]) -> list[Feature]:
    """The layer's name says what its shapes are, where they do not."""
    implied = {}
    if kind := _indoor_kind(layer):
        implied = {"element": kind}
    elif _is_of_buildings(layer) and layer.has_areas:
        implied = {"building": "yes"}
    whole_keys = {name: _whole_key(name) for name in layer.fields if _whole_key(name) != key_of(name)}
    features = []
    for shape, row in zip(shapes, map(_plain, rows), strict=True):
        if shape is not None and not shape.is_empty:
            feature = Feature.of(shape, {key: row.get(name) for name, key in whole_keys.items()} | row)
            features.append(feature._replace(tags=implied | feature.tags))
    return features


def _flat_parts(features: list[Feature]) -> list[Feature]:
    """As GeoJSON's reader gives them: in the plane, and with only polygons kept together."""
    flat = []
    for feature in features:
        shape = shapely.force_2d(feature.shape)
        parts = shapely.get_parts(shapely.get_parts(shape))
        is_whole = isinstance(shape, shapely.MultiPolygon) and len(parts) > 1
        flat += [
            feature._replace(shape=each) for each in ([shape] if is_whole else parts) if not each.is_empty
        ]
    return flat


def _note_fields(
    layers: list[Layer], features: list[Feature], source: str | None, site: Site, options: ReadOptions
) -> None:
    """Where the heights may have been missed, or may be in feet."""
    if not site.buildings or options.height_field is not None:
        return
    fields = [name for layer in layers for name in layer.fields]
    stated = [name for name in fields if _whole_key(name) in HEIGHT_KEYS]
    if stated and source and "foot" in parse_crs(source).axis_info[0].unit_name:
        if not key_of(stated[0]).endswith(("ft", "feet")):
            text = f"x and y are feet, but heights were read as metres. For feet, give --height-field {stated[0]}:ft."
            site.notes.append(Note("doubtful", text))
    elif not (options.surface or options.height_m) and not any(
        each.length_m(*_KNOWN_KEYS) for each in features
    ):
        likely = [
            name for name in fields if _could_be_heights([each.length_m(key_of(name)) for each in features])
        ]
        text = (
            "No field is known to hold the heights. Name one with --height-field, or give a --surface raster."
        )
        site.notes.append(Note("doubtful", f"{text} It may be {listed(likely)}." if likely else text))


def _could_be_heights(values: list[float | None]) -> bool:
    known = [each for each in values if each is not None]
    return 2 * len(known) > len(values) and 2 < float(np.median(known)) < 60


def _as_geojson(shapes: np.ndarray, rows: list[dict[str, Any]], crs: str | None) -> dict[str, Any]:
    """For a native map that a GIS has saved in another format."""
    features = [
        {"properties": _plain(row), "geometry": shape and json.loads(shapely.to_geojson(shape))}
        for shape, row in zip(shapes, rows, strict=True)
    ]
    return {"features": features, "crs": {"properties": {"name": crs or PLAIN_METRES}}}
