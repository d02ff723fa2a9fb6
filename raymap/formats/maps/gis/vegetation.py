"""OpenStreetMap's woods and trees, as zones of foliage."""

from collections import defaultdict
from typing import Any

import numpy as np
import shapely

from raymap.errors import with_count
from raymap.formats.maps.gis.features import Feature
from raymap.site import Note, Site, Zone
from raymap.site.georeference import LONLAT, transform

_KINDS = {"natural": ("wood", "tree", "tree_row"), "landuse": ("forest",)}
VEGETATION_TAGS = tuple((key, value) for key, values in _KINDS.items() for value in values)

_LOSS_DB_PER_M = 0.2
_FREQUENCY_EXPONENT = 0.75
"""The loss at 1 GHz and its growth, fitted to the woodland in Table 1 of ITU-R P.833."""
_WOOD_HEIGHT_M, _TREE_HEIGHT_M, _TALLEST_M = 15.0, 10.0, 100.0
_CROWN_M, _WIDEST_CROWN_M, TRUNK_SHARE = 6.0, 40.0, 0.3
_HEIGHT_STEP_M = 5.0
MARGIN_M, _DETAIL_M = 100.0, 1.0
_MOST_ZONES = 200
"""Every ray is tested against every zone."""


def is_vegetation(tags: Any) -> bool:
    """Of a dict, or of osmium's list of tags."""
    return any(tags.get(key) in values for key, values in _KINDS.items())


def foliage(outline: shapely.Polygon, *, base_m: float, height_m: float) -> Zone:
    return Zone(
        outline,
        _LOSS_DB_PER_M,
        base_m=base_m,
        height_m=height_m,
        name="vegetation",
        frequency_exponent=_FREQUENCY_EXPONENT,
    )


def add_vegetation(features: list[Feature], site: Site) -> None:
    """The features are in degrees. Those round a city's buildings are taken, and touching ones are joined."""
    crs = site.crs
    bounds = site.bounds()
    if crs is None or bounds is None or not site.is_outdoor or not features:
        return
    shapes = shapely.transform(
        [each.shape for each in features], lambda points: transform(points, LONLAT, crs)
    )
    area = shapely.box(*(bounds[0, :2] - MARGIN_M), *(bounds[1, :2] + MARGIN_M))
    by_heights = defaultdict(list)
    for feature, shape in zip(features, shapes, strict=True):
        if np.isfinite(shape.bounds).all() and shapely.intersects(shape.envelope, area):
            heights_m, canopy = _canopy(feature, shape)
            by_heights[heights_m].append(canopy)
    zones = [
        foliage(part, base_m=base_m, height_m=top_m - base_m)
        for (base_m, top_m), canopies in by_heights.items()
        for part in shapely.get_parts(shapely.union_all(canopies).intersection(area).simplify(_DETAIL_M))
        if part.area > _DETAIL_M**2
    ]
    add_largest_zones(zones, site)


def add_largest_zones(zones: list[Zone], site: Site) -> None:
    if not zones:
        return
    zones.sort(key=lambda zone: -zone.outline.area)
    site.add(*zones[:_MOST_ZONES])
    text = with_count(
        min(len(zones), _MOST_ZONES), "{} [wood or group of trees loses|woods and groups of trees lose]"
    )
    site.notes.append(
        Note("assumed", f"{text} {_LOSS_DB_PER_M:g} dB a metre at 1 GHz, and more in higher bands.")
    )
    if len(zones) > _MOST_ZONES:
        text = with_count(len(zones) - _MOST_ZONES, "{} smaller [tree|trees]. A smaller --crop keeps more.")
        site.notes.append(Note("skipped", text))


def _canopy(feature: Feature, shape: shapely.Geometry) -> tuple[tuple[float, float], shapely.Geometry]:
    """Its base and top, and its outline. A wood has undergrowth, and a tree a bare trunk."""
    is_wood = shapely.get_dimensions(shape) == 2
    height_m = feature.length_m("height") or (_WOOD_HEIGHT_M if is_wood else _TREE_HEIGHT_M)
    top_m = _HEIGHT_STEP_M * max(round(min(height_m, _TALLEST_M) / _HEIGHT_STEP_M), 1)
    if is_wood:
        return (0.0, top_m), shapely.make_valid(shape, method="structure", keep_collapsed=False)
    crown_m = min(feature.length_m("diametercrown") or _CROWN_M, _WIDEST_CROWN_M)
    return (TRUNK_SHARE * top_m, top_m), shape.buffer(crown_m / 2, quad_segs=2)
