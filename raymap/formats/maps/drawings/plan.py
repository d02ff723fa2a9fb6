"""Reading a drawing as a floor plan: by its geometry, with its names as evidence."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray
from raymap.drafting.drawing import Drawing
from raymap.drafting.segments import lengths_of, segments_in, segments_of
from raymap.drafting.sketch import Sketch
from raymap.drafting.swings import Swings, find_swings
from raymap.drafting.symbols import Symbol, unnamed_doors
from raymap.drafting.units import measure, with_leaves
from raymap.drafting.views import Floor, Layout, layout_of
from raymap.drafting.wall_choice import Choice, Hints, choose_walls, holds_walls
from raymap.errors import InputError
from raymap.formats.maps import limits
from raymap.formats.maps.drawings.layers import (
    OPENINGS,
    WALLS,
    layer_list,
    lines_with,
)
from raymap.formats.maps.drawings.notes import (
    box_text,
    face_notes,
    glass_notes,
    layer_notes,
    masonry_notes,
    pile_notes,
    view_notes,
)
from raymap.formats.maps.drawings.sheet import level_titled, side_views
from raymap.formats.maps.drawings.strokes import named_symbols, wall_strokes
from raymap.formats.maps.drawings.units import Unit, choose_unit
from raymap.formats.maps.floor_plans import add_sketches
from raymap.formats.maps.layer_names import listed
from raymap.formats.maps.options import ReadOptions
from raymap.site import Note, Site
from raymap.site.elements import DEFAULT_HEIGHT_M


def add_drawing(
    drawing: Drawing, roles: dict[str, str], stated_unit: str | None, site: Site, options: ReadOptions
) -> None:
    """The drawing is in its own unit. `roles` are those of `layer_roles`."""
    reading = _Reading(drawing, roles, options)
    unit = reading.settle(stated_unit)
    if not options.wall_layers and (misnamed := reading.misnamed_layers()):
        reading = _Reading(drawing, roles | dict.fromkeys(misnamed, "unknown"), options)
        unit = reading.settle(stated_unit)
        text = f"The layers {listed(misnamed)} are named for doors or windows, but hold most of the walls."
        site.notes.append(Note("doubtful", f"{text} If those are of glass, give --material-map."))
    if not reading.choice.is_wall.any():
        raise InputError(
            "no lines look like walls. Name their layers with --wall-layers NAME,NAME. "
            f"{layer_list(Counter(drawing.layer))}"
        )
    site.notes += unit.notes
    reading.add_to(site)


class _Reading:
    drawing: Drawing
    """In metres."""
    choice: Choice
    unit_m: float

    def __init__(self, drawing: Drawing, roles: dict[str, str], options: ReadOptions) -> None:
        # Dashes mean what is hidden or overhead, unless nearly all is drawn so.
        if (
            shapely.length(drawing.shapes[drawing.is_dashed]).sum()
            > 0.6 * shapely.length(drawing.shapes).sum()
        ):
            drawing = replace(drawing, is_dashed=np.zeros_like(drawing.is_dashed))
        self._as_drawn = drawing
        self._roles = roles
        self._options = options
        self._is_named = lines_with(drawing, roles, *WALLS)
        self._is_opening = lines_with(drawing, roles, *OPENINGS)
        self._is_unknown = lines_with(drawing, roles, "unknown", "unlikely")
        self._is_built = self._is_named | self._is_opening | self._is_unknown
        # With no layer of their own, doors and windows may be among the details or the furniture.
        may_open = self._is_built | (not self._is_opening.any() and not drawing.blocks)
        self._side_views: list[Any] = []
        self._swings = find_swings(drawing.shapes, may_open)

    def settle(self, stated_unit: str | None) -> Unit:
        """Choose the unit and the walls, each of which tells of the other."""
        unit = self.unit_of(self.likely_walls(), stated_unit)
        self.choose(unit.length_m)
        if self.choice.is_wall.any():
            unit = self.unit_of(self.choice.is_wall, stated_unit)
        if unit.length_m != self.unit_m:
            self.choose(unit.length_m)
        return unit

    def misnamed_layers(self) -> list[str]:
        """Those of doors or windows that hold far more walls than all the others."""
        shapes = self.drawing.shapes
        is_shown = self._is_opening & ~_are_within(shapes, self._side_views)
        least_m = float(shapely.length(shapes[self.choice.is_wall]).sum())
        return [
            layer
            for layer in dict.fromkeys(self.drawing.layer[is_shown])
            if holds_walls(shapes[is_shown & (self.drawing.layer == layer)], least_m)
        ]

    def likely_walls(self) -> BoolArray:
        if lines_with(self._as_drawn, self._roles, "wall").any():
            return self._is_named
        plain = self._is_unknown & ~self._as_drawn.is_dashed
        return plain if plain.any() else np.ones_like(plain)

    def unit_of(self, is_wall: BoolArray, stated: str | None) -> Unit:
        if self._options.unit_m is not None:
            return Unit(self._options.unit_m, [])
        segments = segments_of(self._as_drawn.shapes[is_wall])[0]
        limits.check_count(len(segments), limits.MOST_WALL_LINES, "wall lines")
        if len(segments) == 0:
            raise InputError("its lines have no length. Name other layers with --wall-layers.")
        widths = [self._swings.radii[self._swings.has_leaf | self._is_opening[self._swings.arcs]]]
        for block in [each for each in self._as_drawn.blocks if each.kind != "window"][:100]:
            lines = np.array([shapely.linestrings(line) for line in block.lines], object)
            widths.append(np.sort(find_swings(lines, np.ones(len(lines), bool)).radii)[-1:])
        doors = np.concatenate(widths)
        leaves = lengths_of(
            segments_of(self._as_drawn.shapes[lines_with(self._as_drawn, self._roles, "door")])[0]
        )
        sizes = measure(segments, doors)
        if len(doors) == 0:
            sizes = with_leaves(sizes, leaves)
        texts = [each.text for each in self._as_drawn.captions]
        return choose_unit(stated, sizes, texts, lengths_of(segments))

    def choose(self, unit_m: float) -> None:
        self.unit_m = unit_m
        self.drawing = self._as_drawn.scaled(unit_m)
        self._doors: Swings = self._swings.of_doors(unit_m)
        is_free = ~self._doors.lines_of(self.drawing.shapes)
        if self._options.crop is not None:
            is_free &= shapely.intersects(self.drawing.shapes, shapely.box(*self._options.crop))
            if not (is_free & (self._is_named | self._is_unknown)).any():
                span = box_text(shapely.total_bounds(self.drawing.shapes[self.likely_walls()]))
                raise InputError(f"no wall is inside the crop. In metres, the walls span {span}.")
        elif not self._options.wall_layers:
            is_shown = (self._is_built & ~self.drawing.is_dashed) | self._is_named
            self._side_views = side_views(self.drawing, is_shown, self._is_named, self._doors.hinges)
            is_free &= ~_are_within(self.drawing.shapes, self._side_views)
        self.choice = choose_walls(
            self.drawing,
            Hints(
                is_wall=self._is_named & is_free,
                is_column=lines_with(self.drawing, self._roles, "column"),
                is_opening=self._is_opening,
                is_unknown=self._is_unknown & is_free & (not self._options.wall_layers),
                is_unlikely=lines_with(self.drawing, self._roles, "unlikely"),
                hinges=self._doors.hinges,
            ),
        )

    def add_to(self, site: Site) -> None:
        drawing = self.drawing
        is_wall = self.choice.is_wall
        sheet = Sketch(height_m=self._options.height_m or DEFAULT_HEIGHT_M, may_be_masonry=True)
        sheet.strokes = wall_strokes(drawing, is_wall, self._roles, site, self._options)
        sheet.symbols = self._symbols(site)
        in_blocks = np.array(
            [shapely.linestrings(line) for each in drawing.blocks for line in each.lines], object
        )
        is_other = self._is_built & ~is_wall & ~drawing.is_dashed
        is_upright = ~is_wall & ~drawing.is_dashed & ~lines_with(drawing, self._roles, "unlikely")
        sheet.ink = segments_of(np.concatenate([drawing.shapes[is_upright], in_blocks]))[0]
        walls = segments_in([stroke.shape for stroke in sheet.strokes])
        if len(walls) == 0:
            raise InputError(
                "no wall is left of its lines. Check their unit (--units) and layers (--wall-layers)."
            )
        limits.check_count(len(walls), limits.MOST_WALL_LINES, "wall lines")

        if self._options.crop is None:
            openings = segments_in([symbol.shape for symbol in sheet.symbols])
            hinges = [symbol.radii[0, 0] for symbol in sheet.symbols if symbol.radii is not None]
            layout = layout_of(
                walls,
                openings,
                np.reshape(hinges, (-1, 2)),
                segments_of(drawing.shapes[is_other])[0],
                partial(level_titled, drawing.captions),
            )
            layout.left_out.extend(self._side_views)
        else:
            layout = Layout([Floor(shapely.box(*self._options.crop), np.zeros(2))], [])
        storeys = {
            str(index): _part_of(sheet, floor, index * sheet.height_m)
            for index, floor in enumerate(layout.floors)
        }
        drawn_m = float(lengths_of(walls).sum())
        are_given = bool(self._options.wall_layers)
        site.notes += layer_notes(
            drawing, self._roles, self.choice, self._doors.arcs, drawn_m, are_given=are_given
        )
        site.notes += view_notes(layout)
        if len(storeys) == 1:
            site.notes += pile_notes(drawing, is_wall)
        add_sketches(site, storeys, self._options)
        site.notes += face_notes(site.walls) + masonry_notes(site.walls) + glass_notes(site.walls)
        if any(wall.openings for wall in site.walls):
            site.notes.append(
                Note("assumed", "Doors are shut, wooden and 2.1 m high. Windows are glass from 0.9 to 2.3 m.")
            )
        source = segments_of(np.concatenate([drawing.shapes, in_blocks]))[0]
        for (name, _), floor in zip(storeys.items(), layout.floors, strict=True):
            site.source_lines[name] = source + floor.shift

    def _symbols(self, site: Site) -> list[Symbol]:
        shapes = self.drawing.shapes
        unnamed = self._doors.where(~self._is_opening[self._doors.arcs])
        # A door's leaf may be on the doors' layer, and its swing on one for fine lines.
        is_leaf = unnamed.lines_of(shapes) & self._is_opening
        leaves = shapely.STRtree(shapes[is_leaf])
        symbols = named_symbols(self.drawing, ~is_leaf, self._roles, site, self._options)
        symbols += [
            door._replace(is_named=len(leaves.query(door.shape, "dwithin", 0.1)) > 0)
            for door in unnamed_doors(shapes[unnamed.arcs])
        ]
        is_aside = _are_within(np.array([each.shape for each in symbols], object), self._side_views)
        return [each for each, aside in zip(symbols, is_aside, strict=True) if not aside]


def _are_within(shapes: np.ndarray, areas: list[Any]) -> BoolArray:
    return np.isin(
        np.arange(len(shapes)), shapely.STRtree(shapes).query(np.array(areas, object), "covers")[1]
    )


def _part_of(sheet: Sketch, floor: Floor, floor_m: float) -> Sketch:
    def moved(shape: Any) -> Any:
        return shapely.transform(shape, lambda points: points + floor.shift)

    shapely.prepare(floor.area)
    shapes = np.array([stroke.shape for stroke in sheet.strokes], object)
    is_cut = ~shapely.covers(floor.area, shapes)
    shapes[is_cut] = shapely.intersection(shapes[is_cut], floor.area)
    strokes = [
        stroke._replace(shape=shape)
        for stroke, shape in zip(sheet.strokes, moved(shapes), strict=True)
        if shape.length > 0 and shape.geom_type != "GeometryCollection"
    ]
    symbols = [
        each._replace(shape=moved(each.shape), radii=None if each.radii is None else each.radii + floor.shift)
        for each in sheet.symbols
        if floor.area.intersects(each.shape)
    ]
    ink: FloatArray = sheet.ink[shapely.contains_xy(floor.area, *sheet.ink.mean(axis=1).T)] + floor.shift
    return replace(sheet, floor_m=floor_m, strokes=strokes, symbols=symbols, ink=ink)
