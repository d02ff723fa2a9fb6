"""Indoor maps made for web viewers, in which walls, floors and furniture are all prisms with a base and a top."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from raymap.drafting.solids.thin_solids import CUT_M, LOWEST_ROOM_M
from raymap.drafting.wall_areas import are_wall_shaped
from raymap.formats.maps.gis.features import Feature, parse_length_m
from raymap.formats.maps.gis.levels import level_text
from raymap.formats.maps.layer_names import is_unlikely_wall, role_of

_BASE_KEYS = ("baseheight", "baseheigh", "base", "minheight")
"""A Shapefile cuts names to ten letters."""
_LEAST_WALL_SHARE = 0.25
_STOREY_M = (2.2, 6.0)


class Extrusions(NamedTuple):
    walls: list[Feature]
    """Each with its level."""
    storey_m: float | None


class _Prism(NamedTuple):
    feature: Feature
    base_m: float
    top_m: float


def extruded_plan(features: list[Feature]) -> Extrusions | None:
    """Each level is cut as a plan is. None for a town, whose prisms have no levels and are not as thin as walls."""
    areas = [_as_area(each) for each in features if each.shape.length > 0]
    prisms = [
        _Prism(each, parse_length_m(each.text(*_BASE_KEYS)) or 0.0, each.length_m("height") or 0.0)
        for each in areas
        if each.shape.area > 0 and (each.text(*_BASE_KEYS) or level_text(each))
    ]
    tall = [
        each for each in prisms if each.top_m - each.base_m >= LOWEST_ROOM_M and _may_be_wall(each.feature)
    ]
    if 2 * len(prisms) <= len(areas) or not tall:
        return None
    has_levels = all(level_text(each.feature) and each.feature.text(*_BASE_KEYS) for each in tall)
    if not has_levels and thin_share([each.feature for each in tall]) < _LEAST_WALL_SHARE:
        return None
    floors_m = _floors_m(tall)
    walls = [
        Feature(each.feature.shape, {"level": level, "material": each.feature.text("material")})
        for level, floor_m in enumerate(floors_m)
        for each in tall
        if each.base_m < floor_m + CUT_M < each.top_m
    ]
    storey_m = (
        float(np.median(np.diff(floors_m)))
        if len(floors_m) > 1
        else max(each.top_m for each in tall) - floors_m[0]
    )
    # Viewers often pull the floors apart, or heighten the walls.
    return Extrusions(walls, storey_m if _STOREY_M[0] <= storey_m <= _STOREY_M[1] else None)


def thin_share(areas: list[Feature]) -> float:
    """How much of their outlines goes round shapes like those of walls."""
    shapes = np.array([each.shape for each in areas if each.shape.area > 0], object)
    return float(np.average(are_wall_shaped(shapes), weights=shapely.length(shapes))) if len(shapes) else 0.0


def _as_area(feature: Feature) -> Feature:
    """Viewers fill a closed line that has a base."""
    is_ring = (
        isinstance(feature.shape, shapely.LineString)
        and feature.shape.is_closed
        and len(feature.shape.coords) > 3
    )
    return (
        feature._replace(shape=shapely.Polygon(feature.shape.coords))
        if is_ring and feature.text(*_BASE_KEYS)
        else feature
    )


def _may_be_wall(feature: Feature) -> bool:
    role = role_of(feature.text("name"))
    return role != "door" and (role in ("wall", "column") or not is_unlikely_wall(feature.text("name")))


def _floors_m(prisms: list[_Prism]) -> list[float]:
    """A level's floor is where most of its prisms stand."""
    bases_m: dict[str, Counter[float]] = defaultdict(Counter)
    for each in prisms:
        bases_m[level_text(each.feature) or str(each.base_m)][each.base_m] += 1
    floors_m: list[float] = []
    for base_m in sorted(counts.most_common(1)[0][0] for counts in bases_m.values()):
        if not floors_m or base_m - floors_m[-1] >= _STOREY_M[0]:
            floors_m.append(base_m)
    return floors_m
