"""Telling a city from a floor plan, and adding either to the site."""

import re

import numpy as np
import shapely

from raymap.errors import InputError, with_count
from raymap.formats.maps.gis.city import HEIGHT_KEYS, LEVEL_KEYS, add_buildings, is_building
from raymap.formats.maps.gis.extrusions import extruded_plan, thin_share
from raymap.formats.maps.gis.features import Feature, placed
from raymap.formats.maps.gis.indoor import add_plan, indoor_role, speaks_of_room, unnamed_rooms
from raymap.formats.maps.gis.levels import are_piled
from raymap.formats.maps.gis.water import add_water, is_water
from raymap.formats.maps.layer_names import words_of
from raymap.formats.maps.options import ReadOptions
from raymap.site import Note, Site

_MOST_BUILDINGS_OF_A_PLAN = 5
_INDOOR_WORDS = re.compile(r"\b(floor|floorplan|indoor|rooms?|kitchen|corridor|toilet|lobby|bedroom)\b")
_TALLEST_ROOM_M = 5.0
_LEAST_THIN_SHARE = 0.6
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
    waters = [each for each in features if is_water(each.tags)]
    features = [each for each in features if not is_water(each.tags)]
    count = sum(not isinstance(each.shape, shapely.Point) for each in features)
    features = [each for each in features if is_building(each) or indoor_role(each) or _may_be_built(each)]
    if not features:
        raise _nothing()
    as_given = features
    features = placed(features, source, site, options)
    roles = [None if is_building(each) else indoor_role(each) for each in features]
    others = [each for each, role in zip(features, roles, strict=True) if role is None]
    areas = [each for each in others if shapely.get_dimensions(each.shape) == 2]
    tagged = [each for each in areas if is_building(each)]
    if not tagged and 2 * len(others) > len(features) and (prisms := extruded_plan(others)):
        add_plan([("wall", each) for each in prisms.walls], site, options, prisms.storey_m)
        text = "The shapes are the prisms of an indoor map. Those of a room's height were taken for walls."
        site.notes.append(Note("doubtful", f'{text} If they are buildings, give them "building": "yes".'))
        return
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

    if (
        not built
        and not tagged
        and not _have_heights(buildings)
        and thin_share(buildings) > _LEAST_THIN_SHARE
    ):
        plan += [("wall", each) for each in buildings]
        built = len(buildings)
        buildings = []
        site.notes.append(Note("assumed", "The shapes are walls, since most are too thin for buildings."))

    rooms = [each for role, each in plan if role == "room"]
    is_plan = 4 * built >= len(buildings) or _are_rooms(rooms + buildings, site.name)
    if is_plan and not tagged and built == len(rooms) and (more := unnamed_rooms(buildings, plan)):
        plan += [("room", each) for each in more]
        built += len(more)
        buildings = []
        text = (
            "Shapes of no known kind were taken for rooms, since the names speak of a floor plan. "
            'If they are buildings, give them "building": "yes"; if they have no walls, "type": "area".'
        )
        site.notes.append(Note("doubtful" if 20 * len(more) > built else "assumed", text))

    outlines = [each for each in tagged if "building" in each.tags]
    if built and (
        len(outlines) <= max(_MOST_BUILDINGS_OF_A_PLAN, built) if tagged else 4 * built >= len(buildings)
    ):
        middles = shapely.point_on_surface([each.shape for role, each in plan if role in ("wall", "room")])
        own = [each for each in outlines if shapely.dwithin(each.shape, middles, 0.1).any()]
        add_plan(plan + [("outline", each) for each in own], site, options)
        if len(outlines) > len(own):
            text = with_count(len(outlines) - len(own), "{} [building|buildings] beside the plan.")
            site.notes.append(Note("skipped", text))
        used = len(plan) + len(outlines)
    elif buildings:
        add_buildings(buildings, site, options)
        add_water(waters, source, site, options.unit_m or 1.0)
        used = len(buildings)
        if built:
            text = with_count(
                built, "{} indoor [wall or room|walls and rooms]. To read [it|them], give --crop"
            )
            site.notes.append(Note("skipped", f"{text} {_indoor_crop(as_given)}."))
        elif (
            not tagged
            and _fill_their_outline(buildings, 0.6)
            and (
                not _have_heights(buildings)
                or are_piled([each.shape for each in buildings])
                or max(each.height_m for each in site.buildings) < _TALLEST_ROOM_M
            )
        ):
            text = 'The shapes were taken for buildings. If they are rooms, give them "type": "room".'
            site.notes.append(Note("doubtful", text))
    else:
        raise _nothing()
    if count > used and options.crop is None:
        site.notes.append(Note("skipped", with_count(count - used, "{} other [shape|shapes].")))


def _are_rooms(areas: list[Feature], map_name: str) -> bool:
    """Most of them say so, or they are laid out as rooms and something says so."""
    if len(areas) < 4:
        return False
    named = sum(map(speaks_of_room, areas))
    has_levels = all(each.text("level", "levelid", "floorid", "floor") for each in areas)
    is_called_so = has_levels or bool(_INDOOR_WORDS.search(words_of(map_name)))
    if 2 * named > len(areas) and (is_called_so or not _have_heights(areas)):
        return True
    is_hinted = 3 * named >= len(areas) or (is_called_so and not _have_heights(areas))
    return is_hinted and _fill_their_outline(areas, 0.25)


def _have_heights(areas: list[Feature]) -> bool:
    return any(each.length_m(*HEIGHT_KEYS, *LEVEL_KEYS[:-1]) for each in areas)


def _fill_their_outline(areas: list[Feature], least_share: float) -> bool:
    """As rooms do, and a town's buildings do not."""
    shapes = [each.shape for each in areas]
    return (
        len(areas) > 3
        and shapely.area(shapes).sum() > least_share * shapely.GeometryCollection(shapes).convex_hull.area
    )


def _indoor_crop(features: list[Feature]) -> str:
    """Round the building with the most indoor features, in the file's own coordinates."""
    indoor = [each.shape for each in features if not is_building(each) and indoor_role(each)]
    buildings = np.array([each.shape for each in features if is_building(each)], object)
    building = shapely.STRtree(indoor).query(shapely.envelope(buildings))[0]
    bounds = (
        buildings[np.bincount(building).argmax()].bounds if len(building) else shapely.total_bounds(indoor)
    )
    return ",".join(f"{edge:.9g}" for edge in bounds)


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
