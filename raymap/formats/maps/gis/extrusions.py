"""Indoor maps made for web viewers, in which walls, floors and furniture are all prisms with a base and a top."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from raymap.drafting.masonry import THICKEST_MASONRY_M
from raymap.drafting.solids.thin_solids import CUT_M, LOWEST_ROOM_M
from raymap.drafting.wall_areas import mean_widths_m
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


def extruded_plan(areas: list[Feature]) -> Extrusions | None:
    """Each level is cut as a plan is. None for a town, whose prisms have no levels and are not as thin as walls."""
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
    shapes = np.array([each.feature.shape for each in tall], object)
    width_m = mean_widths_m(shapes)
    is_thin = (width_m < THICKEST_MASONRY_M) & (shapely.length(shapes) > 20 * width_m)
    has_levels = all(level_text(each.feature) and each.feature.text(*_BASE_KEYS) for each in tall)
    if not has_levels and np.average(is_thin, weights=shapely.length(shapes)) < _LEAST_WALL_SHARE:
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
