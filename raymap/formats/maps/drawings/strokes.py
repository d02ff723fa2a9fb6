"""The strokes and symbols of a sketch, from the lines of a drawing whose roles are known."""

from collections import defaultdict
from functools import reduce
from typing import Any

import numpy as np
import shapely

from raymap.arrays import BoolArray
from raymap.drafting.drawing import Drawing
from raymap.drafting.segments import directions_of, lengths_of, polygons_of, segments_in
from raymap.drafting.sketch import UNKNOWN, Stroke
from raymap.drafting.symbols import Symbol, block_symbols, group_symbols
from raymap.drafting.wall_areas import THICKEST_OUTLINE_M, is_narrower
from raymap.formats.maps.drawings.layers import OPENINGS, lines_with, short_name
from raymap.formats.maps.layer_names import material_named, role_of
from raymap.formats.maps.options import ReadOptions
from raymap.site import Site

_THINNEST_WIDE_LINE_M = 0.04
_SAME_LINE_M = 0.03
_WIDEST_JOINT_M = 2.0


def wall_strokes(
    drawing: Drawing, is_wall: BoolArray, roles: dict[str, str], site: Site, options: ReadOptions
) -> list[Stroke]:
    materials = {
        layer: material_named([short_name(layer), layer], site, options)
        or ("concrete" if roles[layer] == "column" else UNKNOWN)
        for layer in dict.fromkeys(drawing.layer[is_wall])
    }
    strokes = []
    for index in np.flatnonzero(is_wall & (drawing.fill == 0)).tolist():
        shape = drawing.shapes[index]
        if drawing.width[index] >= _THINNEST_WIDE_LINE_M:
            shape = shape.simplify(0.02).buffer(
                drawing.width[index] / 2, cap_style="flat", join_style="mitre"
            )
        strokes.append(Stroke(shape, materials[drawing.layer[index]]))

    rings: dict[int, list[int]] = defaultdict(list)
    for index in np.flatnonzero(is_wall & (drawing.fill > 0)).tolist():
        rings[drawing.fill[index]].append(index)
    areas = [_filled(drawing.shapes[own]) for own in rings.values()]
    # Some programs write each line as a hatch of no width.
    if not strokes and all(area.area < 1e-6 for area in areas):
        return [
            Stroke(drawing.shapes[each], materials[drawing.layer[each]]) for each in np.flatnonzero(is_wall)
        ]
    outlines = shapely.STRtree([stroke.shape for stroke in strokes])
    outlined_m = shapely.length(outlines.geometries).sum()
    parts, fill = shapely.get_parts(np.array(areas, object), return_index=True)
    layers = drawing.layer[[own[0] for own in rings.values()]][fill]
    is_narrow = is_narrower(parts, THICKEST_OUTLINE_M)
    if shapely.length(shapely.union_all(parts)) > 2 * outlined_m:
        shapes = np.where(is_narrow, parts, shapely.boundary(parts))
        return strokes + [
            Stroke(shape, materials[layer]) for shape, layer in zip(shapes, layers, strict=True)
        ]
    things = shapely.STRtree(drawing.shapes[lines_with(drawing, roles, "other") & (drawing.fill == 0)])
    return strokes + [
        Stroke(part, materials[layer])
        for part, layer in zip(parts[is_narrow], layers[is_narrow], strict=True)
        if _is_bare_wall(part, outlines) and _outlined_share(part, things) < 0.5
    ]


def _filled(rings: np.ndarray) -> Any:
    areas = [shapely.Polygon(ring.coords) for ring in rings if len(ring.coords) > 3]
    valid = [
        each for each in shapely.make_valid(np.array(areas, object), method="structure") if each.area > 0
    ]
    return shapely.MultiPolygon(
        list(polygons_of(reduce(shapely.symmetric_difference, valid, shapely.Polygon())))
    )


def _is_bare_wall(part: shapely.Polygon, outlines: shapely.STRtree) -> bool:
    """Most hatches only repeat an outline, and a broken one cuts across the plan."""
    if 2 * part.area / part.length < _THINNEST_WIDE_LINE_M or _outlined_share(part, outlines) == 1:
        return False
    crossed = shapely.intersection(part.buffer(-_SAME_LINE_M), outlines.geometries[outlines.query(part)])
    return shapely.length(crossed).sum() < max(0.5, 0.1 * part.length) and _is_square_to(part, outlines)


def _outlined_share(part: shapely.Polygon, lines: shapely.STRtree) -> float:
    spots = shapely.points(segments_in([part.segmentize(0.5)]).mean(axis=1))
    return len(np.unique(lines.query(spots, "dwithin", _SAME_LINE_M)[0])) / len(spots)


def _is_square_to(part: shapely.Polygon, outlines: shapely.STRtree) -> bool:
    """Whether its longest side runs along or square to an outline that it meets."""
    sides = segments_in([part])
    met = segments_in(outlines.geometries[outlines.query(part, "dwithin", _WIDEST_JOINT_M)])
    met = met[shapely.dwithin(shapely.linestrings(met), part, _WIDEST_JOINT_M)]
    cosine = np.abs(directions_of(met) @ directions_of(sides)[lengths_of(sides).argmax()])
    return len(met) == 0 or bool((np.minimum(cosine, np.sqrt(np.abs(1 - cosine**2))) < 0.03).any())


def named_symbols(
    drawing: Drawing, is_wanted: BoolArray, roles: dict[str, str], site: Site, options: ReadOptions
) -> list[Symbol]:
    """The doors and windows that a layer or block is named for."""
    # A layer of doors that holds windows too says no more than "opening".
    mixed = {
        each.names[1]
        for each in drawing.blocks
        if (each.kind, roles.get(each.names[1])) == ("window", "door")
    }

    # Some programs keep doors on the windows' layer. Where doors have their own, a swing there is a casement's.
    has_doors = "door" in roles.values() or any(each.kind == "door" for each in drawing.blocks)

    def may_swing(kind: str) -> bool:
        return kind != "window" or not has_doors

    def mapped(*names: str) -> str | None:
        # A pattern such as * is meant for the walls, and would brick up the doors.
        material = options.mapped_material(*names)
        return None if material in (None, options.mapped_material("")) else site.material(str(material)).name

    loose: dict[tuple[str, str | None], list[Any]] = defaultdict(list)
    for layer, role in roles.items():
        if role in OPENINGS and len(shapes := drawing.shapes[is_wanted & (drawing.layer == layer)]):
            loose["opening" if layer in mixed else role, mapped(layer)] += list(shapes)
    symbols = [
        symbol._replace(material=material)
        for (kind, material), shapes in loose.items()
        for symbol in group_symbols(kind, shapes, may_swing=may_swing(kind))
    ]
    for block in drawing.blocks:
        is_vague = block.names[1] in mixed and role_of(block.names[0]) not in OPENINGS
        kind = "opening" if is_vague else block.kind
        found = block_symbols(kind, list(map(shapely.linestrings, block.lines)), may_swing=may_swing(kind))
        symbols += [symbol._replace(material=mapped(*block.names)) for symbol in found]
    return symbols
