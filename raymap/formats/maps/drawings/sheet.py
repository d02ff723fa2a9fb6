"""What titles, room names and door swings say of the views on a sheet, before any wall is known."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.drafting.drawing import Caption, Drawing
from raymap.drafting.raster import Raster
from raymap.drafting.segments import lengths_of, segments_of
from raymap.formats.maps.layer_names import any_of, is_room_name, role_of, words_of

_SIDE_VIEW = any_of(
    "section sections elevation* facade* roof_plan site_plan detail* *schnitt* *ansicht* lageplan coupe* "
    "toiture corte cortes seccion* alzado* fachada* elevacion* cobertura sezion* prospett* doorsnede *gevel* "
    "przekroj elewacj* разрез* фасад* кровл* *立面* *剖面* *断面* *단면* *입면*"
)
_PLAN = any_of("plan plans planta pianta *grundriss* plattegrond rzut план *平面* *평면*")
_STOREY = any_of(
    "floor level storey plan planta piso pavimento nivel piano etage niveau *geschoss [eokud]g rdc "
    "basement mezzanine этаж* *层* *階* *층*"
)
_LEVELS = {
    -1.0: any_of(
        "basement cellar keller* untergeschoss [ku]g sous_sol sotano subsolo interrato подвал* *地下*"
    ),
    0.0: any_of("ground erdgeschoss eg rdc rez baja terreo terra parter"),
    0.5: any_of("mezzanine"),
    1.0: any_of("first primer* primeir* primo premier 一层* 首层*"),
    2.0: any_of("second segund* secondo deuxieme 二层*"),
    3.0: any_of("third tercer* terceir* terzo troisieme 三层*"),
    4.0: any_of("fourth cuart* quart* quatrieme 四层*"),
}
_UPPER_LEVELS = {
    1.5: any_of("upper obergeschoss og alta superior"),
    99.0: any_of("top attic dachgeschoss dg"),
}
"""These count only where the title has no number."""
_LONGEST_TITLE = 6
_APART_M = 2.0
_LEAST_VIEW_M = 4.0
_LEAST_SIGNS = 3
_MOST_VIEWS = 60


class _View(NamedTuple):
    hull: Any
    lines: IntArray
    length_m: float


def side_views(drawing: Drawing, is_shown: BoolArray, is_named: BoolArray, hinges: FloatArray) -> list[Any]:
    """The areas of sections, elevations and the like. There are none unless another view is surely a plan.

    The drawing is in metres. `is_named` marks the lines that are named as walls.
    """
    rooms = [each.at for each in drawing.captions if _is_short(each) and is_room_name(each.text)]
    in_blocks = [each.lines[0][0] for each in drawing.blocks if each.kind == "door"]
    doors = shapely.points(hinges)
    signs = shapely.points(np.reshape([*hinges, *rooms, *in_blocks], (-1, 2)))
    views = _views(drawing, is_shown, doors)
    if len(views) < 2:
        return []
    titles = _titles([view.hull for view in views], drawing.captions)
    counts = [int(shapely.intersects(view.hull, signs).sum()) for view in views]
    plans = []
    sides = []
    for view, title, count in zip(views, titles, counts, strict=True):
        is_said_aside = _SIDE_VIEW.search(title) or (
            not _PLAN.search(title) and _is_on_side_layers(drawing, view)
        )
        is_mute = not title and count == 0 and max(counts) >= _LEAST_SIGNS and not is_named[view.lines].any()
        if (is_said_aside and shapely.intersects(view.hull, doors).sum() < _LEAST_SIGNS) or is_mute:
            sides.append(view)
        elif title or count or is_named[view.lines].any():
            plans.append(view)
    least_m = 0.1 * max((view.length_m for view in plans), default=np.inf)
    return [
        view.hull.buffer(_APART_M / 4, join_style="mitre")
        for view in sides
        if view.length_m > least_m and not any(view.hull.intersects(plan.hull) for plan in plans)
    ]


def level_titled(captions: Sequence[Caption], area: Any) -> float | None:
    """The level that the nearest title of a floor names."""
    titled = [each for each in captions if _is_short(each) and _level_in(each.text) is not None]
    if not titled:
        return None
    distance_m = shapely.distance(area, shapely.points([each.at for each in titled]))
    # Notes such as "up to first floor" are in smaller letters.
    heights = np.array([each.height for each in titled])
    distance_m[heights < 0.7 * heights.max()] = np.inf
    return _level_in(titled[distance_m.argmin()].text) if distance_m.min() < _reach_m(area) else None


def _level_in(text: str) -> float | None:
    words = words_of(re.sub(r"1\s*[:/]\s*\d+", "", text))
    if not _STOREY.search(words) or _SIDE_VIEW.search(words):
        return None
    said = [level for level, pattern in _LEVELS.items() if pattern.search(words)]
    numbers = re.findall(r"\b\d{1,2}\b", words) if not re.search(r"\d[.,]\d", text) else []
    if len(numbers) == 1:
        is_below = said == [-1.0] or re.search(r"\s-\d", text)
        return -float(numbers[0]) if is_below else float(numbers[0])
    said += [level for level, pattern in _UPPER_LEVELS.items() if pattern.search(words)]
    return said[0] if said else None


def _is_short(caption: Caption) -> bool:
    return len(caption.text.split()) <= _LONGEST_TITLE


def _reach_m(area: Any) -> float:
    """How far from its view a title may stand, beyond the dimensions."""
    return float(4.0 + 0.3 * np.sqrt(area.area))


def _views(drawing: Drawing, is_shown: BoolArray, doors: np.ndarray) -> list[_View]:
    """The clusters of lines. One that holds others takes them in, unless it has no door and so is a frame."""
    segments, owner = segments_of(drawing.shapes[is_shown])
    if len(segments) == 0:
        return []
    raster = Raster(segments)
    number = raster.at(raster.parts(raster.inked(segments), _APART_M), segments)
    length_m = np.bincount(number, lengths_of(segments) * (number > 0))
    views = []
    for each in np.argsort(-length_m)[: min(_MOST_VIEWS, np.count_nonzero(length_m))]:
        hull = shapely.convex_hull(shapely.linestrings(segments[number == each].reshape(-1, 2)))
        if hull.area > _LEAST_VIEW_M**2:
            views.append(_View(hull, np.flatnonzero(is_shown)[owner[number == each]], length_m[each]))

    def is_frame(view: _View) -> bool:
        inner = [each for each in views if each is not view and view.hull.covers(each.hull)]
        own = shapely.STRtree(drawing.shapes[view.lines]).query(doors, "dwithin", 0.1)
        return own.size == 0 and sum(each.length_m for each in inner) > view.length_m / 2

    views = [view for view in views if not is_frame(view)]
    return [
        view for view in views if not any(each is not view and each.hull.covers(view.hull) for each in views)
    ]


def _titles(hulls: list[Any], captions: Sequence[Caption]) -> list[str]:
    """For each view, the words of the largest title that is nearer to it than to any other."""
    titles = [""] * len(hulls)
    for caption in sorted(filter(_is_short, captions), key=lambda each: each.height):
        words = words_of(caption.text)
        if _SIDE_VIEW.search(words) or _PLAN.search(words) or _level_in(caption.text) is not None:
            distance_m = shapely.distance(hulls, shapely.Point(caption.at))
            nearest = int(distance_m.argmin())
            # A section has its floors' names beside it.
            is_level_mark = _SIDE_VIEW.search(titles[nearest]) and not _PLAN.search(words)
            if distance_m[nearest] < _reach_m(hulls[nearest]) and not is_level_mark:
                titles[nearest] = words
    return titles


def _is_on_side_layers(drawing: Drawing, view: _View) -> bool:
    layers = drawing.layer[view.lines]
    aside = {layer for layer in set(layers) if _SIDE_VIEW.search(words_of(layer)) and role_of(layer) is None}
    return bool(np.mean([layer in aside for layer in layers]) > 0.4)
