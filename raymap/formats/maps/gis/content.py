"""Telling a city from a floor plan, and adding either to the site."""

import shapely

from raymap.errors import InputError, with_count
from raymap.formats.maps.gis.city import HEIGHT_KEYS, LEVEL_KEYS, add_buildings, is_building
from raymap.formats.maps.gis.features import Feature, placed
from raymap.formats.maps.gis.indoor import add_plan, indoor_role
from raymap.formats.maps.options import ReadOptions
from raymap.site import Note, Site

_MOST_BUILDINGS_OF_A_PLAN = 5
_NOT_BUILT = (
    "highway",
    "railway",
    "waterway",
    "landuse",
    "natural",
    "leisure",
    "boundary",
    "barrier",
    "route",
    "place",
)


def add_features(features: list[Feature], source: str | None, site: Site, options: ReadOptions) -> None:
    """`source` is the coordinate system that they are in."""
    count = sum(not isinstance(each.shape, shapely.Point) for each in features)
    features = [each for each in features if is_building(each) or indoor_role(each) or _may_be_built(each)]
    if not features:
        raise _nothing()
    features = placed(features, source, site, options)
    roles = [None if is_building(each) else indoor_role(each) for each in features]
    others = [each for each, role in zip(features, roles, strict=True) if role is None]
    areas = [each for each in others if shapely.get_dimensions(each.shape) == 2]
    tagged = [each for each in areas if is_building(each)]
    # Where some shapes are tagged as buildings, the others are parks and car parks, unless they have a height.
    buildings = [
        each for each in areas if not tagged or is_building(each) or each.length_m(*HEIGHT_KEYS, *LEVEL_KEYS)
    ]
    plan = [(role, each) for role, each in zip(roles, features, strict=True) if role]
    built = sum(role in ("wall", "room") for role, _ in plan)
    lines = [each for each in others if shapely.get_dimensions(each.shape) == 1 and not is_building(each)]
    if lines and not built and not buildings:
        plan, built = plan + [("wall", each) for each in lines], len(lines)
        site.notes.append(Note("assumed", "The lines are walls, since the file has no footprints."))

    outlines = [each for each in tagged if "building" in each.tags]
    if built and (len(outlines) <= _MOST_BUILDINGS_OF_A_PLAN if tagged else 4 * built >= len(buildings)):
        inside = shapely.STRtree([each.shape for role, each in plan if role in ("wall", "room")])
        plan += [
            ("outline", each) for each in outlines if len(inside.query(each.shape.envelope, "intersects"))
        ]
        add_plan(plan, site, options)
        used = len(plan)
    elif buildings:
        add_buildings(buildings, site, options)
        used = len(buildings)
        if built:
            site.notes.append(
                Note(
                    "skipped",
                    with_count(
                        built,
                        "{} indoor [wall or room|walls and rooms]. To read [it|them], --crop to the building.",
                    ),
                )
            )
    else:
        raise _nothing()
    if count > used and options.crop is None:
        site.notes.append(Note("skipped", with_count(count - used, "{} other [shape|shapes].")))


def _may_be_built(feature: Feature) -> bool:
    is_denied = "building" in feature.tags or "indoor" in feature.tags
    return (
        shapely.get_dimensions(feature.shape) > 0
        and not is_denied
        and not any(key in feature.tags for key in _NOT_BUILT)
    )


def _nothing() -> InputError:
    return InputError(
        'it has no building footprints and no walls. Export polygons, or lines with "type": "wall".'
    )
