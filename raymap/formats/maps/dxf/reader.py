"""From a DXF drawing to a floor plan."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from raymap.drafting.segments import bodies_of, groups_of, segments_of
from raymap.drafting.sketch import UNKNOWN, Sketch, Stroke
from raymap.drafting.symbols import block_symbols, group_symbols, swing_of
from raymap.errors import InputError, with_count
from raymap.formats.maps import limits
from raymap.formats.maps.dxf.blocks import OPENINGS, Blocks, Contents
from raymap.formats.maps.dxf.document import open_drawing
from raymap.formats.maps.dxf.layers import layer_roles
from raymap.formats.maps.dxf.units import choose_unit, measure
from raymap.formats.maps.floor_plans import add_sketches
from raymap.formats.maps.layer_names import listed, material_named, role_of
from raymap.formats.maps.options import ReadOptions
from raymap.site import Note, Site
from raymap.site.elements import DEFAULT_HEIGHT_M

_THINNEST_WIDE_LINE_M = 0.04
_APART_M = 2.5
_LEAST_PLAN_SHARE = 0.15


def read_dxf(path: Path, site: Site, options: ReadOptions) -> None:
    drawing, is_mended = open_drawing(path)
    blocks = Blocks(drawing)
    if not blocks.layers:
        raise InputError(" ".join(["the drawing has no lines.", *(note.text for note in _unread(blocks))]))
    roles, notes = layer_roles(drawing, blocks.layers, options)
    wall_layers = [layer for layer, role in roles.items() if role in ("wall", "column")]
    limits.check_count(
        sum(blocks.layers[layer] for layer in wall_layers), limits.MOST_WALL_LINES, "wall lines"
    )
    contents = blocks.collect(roles)
    lines = [shapely.linestrings(line.points) for layer in wall_layers for line in contents.lines[layer]]
    segments = segments_of(np.array(lines, object))[0]
    limits.check_count(len(segments), limits.MOST_WALL_LINES, "wall lines")
    if len(segments) == 0:
        raise InputError(f"the layers {listed(wall_layers)} hold no lines. Name others with --wall-layers.")

    unit_m = options.unit_m
    if unit_m is None:
        sizes = measure(segments, _door_widths(contents, roles))
        unit_m, unit_notes = choose_unit(drawing.header.get("$INSUNITS", 0), sizes, str(path))
        notes = unit_notes + notes
    sketch = _sketch(contents, roles, unit_m, site, options)
    if options.crop is not None:
        _crop(sketch, shapely.box(*options.crop))
    site.notes += notes
    add_sketches(site, {"0": sketch}, options)

    if any(wall.openings for wall in site.walls):
        site.notes.append(
            Note("assumed", "Doors are shut, wooden and 2.1 m high. Windows are glass from 0.9 to 2.3 m.")
        )
    site.notes += _separate_plans(site)
    unused = [
        layer.split("$")[-1]
        for layer, _ in blocks.layers.most_common()
        if roles.get(layer, "other") == "other"
    ]
    if unused:
        site.notes.append(Note("skipped", f"Text, dimensions and the layers {listed(unused, 12)}."))
    if contents.broken:
        site.notes.append(
            Note("skipped", with_count(contents.broken, "{} [entity has|entities have] broken geometry."))
        )
    if is_mended:
        site.notes.append(Note("mended", "The file's structure is faulty, and was repaired."))
    site.notes += _unread(blocks)


def _unread(blocks: Blocks) -> list[Note]:
    notes = []
    if blocks.missing:
        text = (
            f"Empty blocks or attached drawings: {listed(sorted(blocks.missing))}. Bind any that hold walls."
        )
        notes.append(Note("skipped", text))
    if blocks.unread:
        text = (
            f"Entities of the types {listed(blocks.unread)}. If they are walls, explode them, or export IFC."
        )
        notes.append(Note("skipped", text))
    return notes


def _door_widths(contents: Contents, roles: dict[str, str]) -> list[float]:
    lines = [
        line.points
        for layer in roles
        if roles[layer] in ("door", "opening")
        for line in contents.lines[layer]
    ]
    widths = [swing[1] for points in lines[:2000] if (swing := swing_of(points))]
    for symbol in [symbol for symbol in contents.symbols if symbol.kind != "window"][:100]:
        widths += sorted(swing[1] for points in symbol.lines if (swing := swing_of(points)))[-1:]
    return widths


def _sketch(
    contents: Contents, roles: dict[str, str], unit_m: float, site: Site, options: ReadOptions
) -> Sketch:
    sketch = Sketch(height_m=options.height_m or DEFAULT_HEIGHT_M)
    loose: dict[tuple[str, str | None], list[Any]] = defaultdict(list)
    # A layer of doors that holds windows too says no more than "opening".
    mixed = {
        each.names[1]
        for each in contents.symbols
        if (each.kind, roles.get(each.names[1])) == ("window", "door")
    }

    def mapped(*names: str) -> str | None:
        # A pattern such as * is meant for the walls, and would brick up the doors.
        material = options.mapped_material(*names)
        return (
            None
            if material is None or material == options.mapped_material("")
            else site.material(material).name
        )

    for layer, lines in contents.lines.items():
        shapes = [shapely.linestrings(line.points * unit_m) for line in lines]
        if not lines:
            continue
        if roles[layer] in OPENINGS:
            loose["opening" if layer in mixed else roles[layer], mapped(layer)] += shapes
            continue
        material = material_named([layer.split("$")[-1], layer], site, options)
        material = material or ("concrete" if roles[layer] == "column" else UNKNOWN)
        # Where the walls have outlines, their hatches only repeat those, and stray ones would mislead.
        hatched, outlined = (
            shapely.length(shapes) @ [line.is_hatch == flag for line in lines] for flag in (True, False)
        )
        for line, shape in zip(lines, shapes, strict=True):
            if line.is_hatch and outlined > hatched / 2:
                continue
            if line.width * unit_m >= _THINNEST_WIDE_LINE_M:
                shape = shape.simplify(0.02).buffer(
                    line.width * unit_m / 2, cap_style="flat", join_style="mitre"
                )
            sketch.strokes.append(Stroke(shape, material))
    for (kind, material), shapes in loose.items():
        sketch.symbols += [symbol._replace(material=material) for symbol in group_symbols(kind, shapes)]
    for placed in contents.symbols:
        kind = (
            "opening"
            if placed.names[1] in mixed and role_of(placed.names[0]) not in OPENINGS
            else placed.kind
        )
        symbols = block_symbols(kind, [shapely.linestrings(points * unit_m) for points in placed.lines])
        sketch.symbols += [symbol._replace(material=mapped(*placed.names)) for symbol in symbols]
    return sketch


def _crop(sketch: Sketch, window: shapely.Polygon) -> None:
    extent = shapely.total_bounds([stroke.shape for stroke in sketch.strokes])
    cut = [stroke._replace(shape=stroke.shape.intersection(window)) for stroke in sketch.strokes]
    sketch.strokes = [
        stroke for stroke in cut if stroke.shape.length > 0 and stroke.shape.geom_type != "GeometryCollection"
    ]
    sketch.symbols = [symbol for symbol in sketch.symbols if window.contains(symbol.shape.centroid)]
    if not sketch.strokes:
        raise InputError(f"no wall is inside the crop. In metres, the walls span {_box_text(extent)}.")


def _separate_plans(site: Site) -> list[Note]:
    """Tell of floors that are drawn side by side."""
    if not site.walls:
        return []
    shapes, length_m = bodies_of(site.walls), np.array([wall.length_m for wall in site.walls])
    for reach_m in (_APART_M, 0.0):  # The second round joins what stands inside another part.
        groups = groups_of(shapely.STRtree(shapes).query(shapes, "dwithin", reach_m), len(shapes))
        shapes = np.array([shapely.box(*shapely.total_bounds(shapes[group])) for group in groups])
        length_m = np.array([length_m[group].sum() for group in groups])
    plans = shapes[(length_m > _LEAST_PLAN_SHARE * length_m.max()) & (shapely.area(shapes) > 10)]
    if len(plans) < 2:
        return []
    crops = " or ".join(
        f"--crop {_box_text(bounds + np.array([-1, -1, 1, 1]))}" for bounds in shapely.bounds(plans)[:6]
    )
    return [Note("assumed", f"{len(plans)} separate plans are all on one storey. To take one, give {crops}.")]


def _box_text(bounds: Any) -> str:
    return ",".join(f"{edge:.1f}" for edge in bounds)
