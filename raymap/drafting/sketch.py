"""One storey as it was drawn, and the clean walls that come of it."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.drafting import wall_areas
from raymap.drafting.centre_lines import centre_lines
from raymap.drafting.gaps import gaps_between, lines_across
from raymap.drafting.junctions import GAP_M, close_junctions, join_in_line
from raymap.drafting.openings import Leaf, cut_openings, walls_across_gaps
from raymap.drafting.raster import Raster
from raymap.drafting.segments import (
    bodies_of,
    directions_of,
    ends_of,
    groups_of,
    grown,
    lengths_of,
    polygons_of,
    segments_of,
    without,
)
from raymap.drafting.symbols import OPEN, Symbol, is_glazing, shut_position
from raymap.errors import with_count
from raymap.site.elements import DEFAULT_HEIGHT_M, Column, Opening, Wall
from raymap.site.site import Note

UNKNOWN = "unknown"
"""Stands for a material until the wall's thickness is known."""
THICKEST_STUD_WALL_M = 0.21

_CURVE_ERROR_M = 0.02
_SHORTEST_M = 0.03
_JAMB_M = 0.4
_WIDEST_DOOR_M = 2.0
_HANDLE_M = 0.6
_LEAST_STRAY_SYMBOLS = 3
_STRAY_SHARE = 0.4


class Stroke(NamedTuple):
    """A line on a wall's face or centre, or an area of wall. With no height it reaches the ceiling.

    With an empty material, it takes that of the wall that it is part of.
    """

    shape: Any
    material: str = UNKNOWN
    height_m: float | None = None


@dataclass
class Sketch:
    floor_m: float = 0.0
    height_m: float = DEFAULT_HEIGHT_M
    strokes: list[Stroke] = field(default_factory=list)
    walls: list[Wall] = field(default_factory=list)
    """Those that are known by their centre lines already."""
    symbols: list[Symbol] = field(default_factory=list)
    leaves: list[Leaf] = field(default_factory=list)
    ink: FloatArray = field(default_factory=lambda: np.zeros((0, 2, 2)))
    """The segments of whatever else is drawn. Where they bridge a gap in a wall, they are a door or a window."""
    may_be_masonry: bool = False
    """Whether lines as far apart as a corridor's may be the faces of one wall. The outlines of rooms never are."""


class Draft(NamedTuple):
    walls: list[Wall]
    columns: list[Column]
    tally: Counter[str]


def usual_material(thickness_m: float | None) -> str:
    return "drywall" if (thickness_m or 0.0) <= THICKEST_STUD_WALL_M else "brick"


def clean(sketch: Sketch, *, merge_faces: bool = True, gap_m: float = GAP_M) -> Draft:
    tally: Counter[str] = Counter()
    by_height: dict[float, list[Stroke]] = defaultdict(list)
    for stroke in sketch.strokes:
        by_height[stroke.height_m or sketch.height_m].append(stroke)
    walls, columns, areas = list(sketch.walls), [], []
    swept = [each.radii.mean(axis=(0, 1)) for each in sketch.symbols if each.radii is not None]
    between = partial(wall_areas.solid_between, floor_spots=swept, may_be_masonry=sketch.may_be_masonry)
    for height_m, strokes in by_height.items():
        found = _walls_of(strokes, sketch.floor_m, height_m, between if merge_faces else None, gap_m)
        walls += found[0]
        columns += found[1]
        areas += list(polygons_of(found[2]))
        tally["merged"] += sum(wall.thickness_m is not None for wall in found[0])

    glazing = [symbol for symbol in sketch.symbols if is_glazing(symbol)]
    panes = [
        Stroke(line, each.material or "glass") for each in glazing for line in shapely.get_parts(each.shape)
    ]
    glass_walls = _walls_of(panes, sketch.floor_m, sketch.height_m, wall_areas.solid_between, gap_m)[0]
    symbols = [symbol for symbol in sketch.symbols if not is_glazing(symbol)]
    leaves = _leaves_of(symbols, [*walls, *glass_walls], columns, sketch.floor_m)
    # Handles and hinges may be drawn apart from their doors.
    tally["symbols"] = sum(symbol.is_named and not 0 < symbol.shape.length < _HANDLE_M for symbol in symbols)
    tally["unread"] = max(tally["symbols"] - len(leaves), 0)
    # Glass that is drawn along a wall is a window in it.
    panels = [Leaf.usual("window", ends, sketch.floor_m) for ends in ends_of(glass_walls)]
    free = {id(leaf) for leaf in cut_openings(walls, panels)[1]}
    walls += [
        replace(w, thickness_m=None) for w, leaf in zip(glass_walls, panels, strict=True) if id(leaf) in free
    ]
    leaves = [leaf for leaf in panels if id(leaf) not in free] + leaves + sketch.leaves

    bare = Wall((0, 0), (1, 0), UNKNOWN, base_m=sketch.floor_m, height_m=sketch.height_m)
    leaves = _with_kinds(leaves, walls, sketch.floor_m)
    walls = join_in_line(walls + walls_across_gaps(walls, columns, leaves, bare))
    if bridging := _bridging_leaves(walls, columns, sketch):
        walls = join_in_line(walls + walls_across_gaps(walls, columns, bridging, bare))
        leaves += bridging
        tally["bridged"] = len(bridging)
    walls = join_in_line(close_junctions(walls, columns, gap_m, shapely.union_all(areas)), exactly=True)
    tally["guessed"] = sum(wall.material == UNKNOWN for wall in walls)
    walls = [
        replace(w, material=usual_material(w.thickness_m)) if w.material == UNKNOWN else w for w in walls
    ]
    columns = [replace(each, material="concrete") if each.material == UNKNOWN else each for each in columns]
    walls, homeless = cut_openings(walls, leaves)
    tally["unread"] += len(homeless)
    return Draft(walls, columns, tally)


def notes_of(tally: Counter[str]) -> list[Note]:
    notes = {
        "merged": Note(
            "mended", "{} [wall was|walls were] drawn as two lines or an outline. [It|Each] is now one wall."
        ),
        "guessed": Note(
            "assumed",
            f"{{}} [wall names|walls name] no material. [It is|They are] drywall "
            f"up to {THICKEST_STUD_WALL_M:g} m thick, and brick above that (--material-map).",
        ),
        "bridged": Note(
            "assumed",
            "{} [gap in a wall has|gaps in walls have] lines across, and [is a door or window|are doors or windows].",
        ),
        "unread": Note("skipped", "{} door or window [symbol fits|symbols fit] no wall."),
    }
    if tally["unread"] >= max(_LEAST_STRAY_SYMBOLS, _STRAY_SHARE * tally["symbols"]):
        text = (
            f"{notes['unread'].text} Walls may be missing there: `raymap info` draws the source under them."
        )
        notes["unread"] = Note("doubtful", text)
    return [
        note._replace(text=with_count(tally[key], note.text)) for key, note in notes.items() if tally[key]
    ]


def _walls_of(
    strokes: list[Stroke],
    base_m: float,
    height_m: float,
    solid_between: Callable[[FloatArray], Any] | None,
    gap_m: float,
) -> tuple[list[Wall], list[Column], Any]:
    """The walls and columns, and the area that they were drawn to fill."""
    if not strokes:
        return [], [], None
    strokes = list(dict.fromkeys(strokes))
    shapes = np.array([stroke.shape for stroke in strokes], object)
    materials = np.array([stroke.material for stroke in strokes], object)
    is_area = shapely.get_dimensions(shapes) == 2
    outlines = np.where(
        is_area, shapely.boundary(shapes), shapely.simplify(shapes, _CURVE_ERROR_M, preserve_topology=False)
    )
    parts, stroke_of = shapely.get_parts(outlines, return_index=True)
    segments, part = segments_of(parts)
    stroke_of = stroke_of[part]
    materials_of = partial(
        _materials_of, shapely.STRtree(shapely.linestrings(segments)), materials[stroke_of]
    )

    drawn = np.flatnonzero(~is_area[stroke_of])
    between = [solid_between(segments[drawn])] if solid_between else []
    solid = wall_areas.fused([*shapes[is_area], *between])
    walls, columns = centre_lines(solid, materials_of, base_m, height_m)
    # Lines stay walls of their own where no wall or column came of the area between them.
    made = grown(
        np.array([*bodies_of(walls, cap_style="square"), *(column.footprint for column in columns)], object),
        _JAMB_M,
    )
    lost = polygons_of(without(polygons_of(solid), made))
    solid = solid.difference(shapely.union_all(grown(lost[shapely.length(lost) > 1.0], _CURVE_ERROR_M)))
    singles, source = wall_areas.lines_outside(segments[drawn], solid)
    # Where one face runs on a little past the other, the wall's own end will close the gap.
    shapely.prepare(solid)
    is_stub = shapely.dwithin(solid, shapely.linestrings(singles), _SHORTEST_M)
    long = lengths_of(singles) > np.where(is_stub, gap_m, _SHORTEST_M)
    lines = [
        Wall(start, end, material, base_m=base_m, height_m=height_m)
        for (start, end), material in zip(
            singles[long].tolist(), materials[stroke_of[drawn[source[long]]]], strict=True
        )
    ]
    return walls + join_in_line(lines), columns, solid


def _materials_of(lines: shapely.STRtree, materials: np.ndarray, areas: np.ndarray) -> list[str]:
    """For each area, the material with most line in and round it."""
    names, number = np.unique(materials, return_inverse=True)
    if len(names) < 2 or len(areas) == 0:
        return [names[0] if any(names) else UNKNOWN] * len(areas)
    covers = shapely.buffer(areas, 0.03, quad_segs=1)
    area, line = lines.query(covers, predicate="intersects")
    length_m = np.zeros((len(areas), len(names)))
    np.add.at(
        length_m,
        (area, number[line]),
        shapely.length(shapely.intersection(covers[area], lines.geometries[line])),
    )
    # Plaster lines on a thick wall cover something else.
    is_thick = 2 * shapely.area(areas) / shapely.length(areas) > THICKEST_STUD_WALL_M
    length_m[:, names == "drywall"] *= np.where(is_thick, 1e-3, 0.9)[:, None]
    length_m[:, names == UNKNOWN] *= 0.9
    length_m[:, names == ""] = 0.0
    return [str(names[row.argmax()]) if row.any() else UNKNOWN for row in length_m]


def _leaves_of(symbols: list[Symbol], walls: list[Wall], columns: list[Column], floor_m: float) -> list[Leaf]:
    bodies = shapely.STRtree([*bodies_of(walls), *(column.footprint for column in columns)])
    leaves = []
    for symbol in (piece for whole in symbols for piece in _straight_pieces(whole)):
        is_point = isinstance(symbol.shape, shapely.Point)
        ends = _along_nearest(symbol, walls, bodies) if is_point else shut_position(symbol, bodies)
        if ends is not None and (symbol.is_named or _hangs_in_wall(ends, bodies)):
            leaf = Leaf.usual(symbol.kind, ends, floor_m)
            leaves.append(
                leaf._replace(material=None if symbol.material == OPEN else symbol.material or leaf.material)
            )
    return _without_stray_doors(leaves, bodies)


def _without_stray_doors(leaves: list[Leaf], bodies: shapely.STRtree) -> list[Leaf]:
    """A door meets a wall, or is one of a row that does. Others are cupboards' doors, or no doors."""
    lines = shapely.linestrings(np.reshape([leaf.ends for leaf in leaves], (-1, 2, 2)))
    is_held = np.array([leaf.kind == "window" for leaf in leaves], bool)
    is_held[bodies.query(lines, "dwithin", _JAMB_M)[0]] = True
    rows = groups_of(shapely.STRtree(lines).query(lines, "dwithin", _JAMB_M), len(leaves))
    return [leaves[index] for index in sorted(index for row in rows if is_held[row].any() for index in row)]


def _hangs_in_wall(ends: FloatArray, bodies: shapely.STRtree) -> bool:
    return len(np.unique(bodies.query(shapely.points(ends), "dwithin", 0.3)[0])) == 2


def _bridging_leaves(walls: list[Wall], columns: list[Column], sketch: Sketch) -> list[Leaf]:
    """One line across a gap in an inner wall may be a threshold or a lintel, but in an outer wall it shuts."""
    if not walls or len(sketch.ink) == 0:
        return []
    gaps, thickness_m = gaps_between(walls, columns)
    counts = lines_across(gaps, thickness_m, sketch.ink)
    gaps = gaps[counts > 0]
    if len(gaps) == 0:
        return []
    is_outer = _are_outer(gaps, np.concatenate([ends_of(walls), gaps]))
    return [
        Leaf.usual(
            "window" if outer or np.hypot(*(gap[1] - gap[0])) > _WIDEST_DOOR_M else "door",
            gap,
            sketch.floor_m,
        )
        for gap, count, outer in zip(gaps, counts[counts > 0], is_outer, strict=True)
        if outer or count > 2
    ]


def _are_outer(segments: FloatArray, walls: FloatArray) -> np.ndarray:
    raster = Raster(walls)
    return raster.at(raster.near(~raster.inside(raster.inked(walls)), 0.5), segments)


def _straight_pieces(symbol: Symbol) -> list[Symbol]:
    """A window's area may be curved, or turn a corner."""
    if symbol.shape.area == 0 or symbol.shape.area > 0.7 * symbol.shape.convex_hull.area:
        return [symbol]
    pieces = centre_lines(symbol.shape, lambda areas: [UNKNOWN] * len(areas), 0.0, 1.0)[0]
    return [symbol._replace(shape=line) for line in shapely.linestrings(ends_of(pieces))] or [symbol]


def _along_nearest(symbol: Symbol, walls: list[Wall], bodies: shapely.STRtree) -> np.ndarray | None:
    """A leaf of the usual width about a point."""
    nearest = bodies.query_nearest(symbol.shape, 0.6, all_matches=False)
    if len(nearest) == 0 or nearest[0] >= len(walls):
        return None
    width_m = (Opening.window if symbol.kind == "window" else Opening.door)(0.0).width_m
    half = directions_of(ends_of([walls[nearest[0]]]))[0] * width_m / 2
    return np.asarray(shapely.get_coordinates(symbol.shape) + np.array([-half, half]))


def _with_kinds(leaves: list[Leaf], walls: list[Wall], floor_m: float) -> list[Leaf]:
    """An opening of no stated kind is a window in an outer wall, and a door in an inner one."""
    if all(leaf.kind != "opening" for leaf in leaves):
        return leaves
    ends = np.array([leaf.ends for leaf in leaves])
    is_outer = _are_outer(ends, np.concatenate([ends_of(walls), ends]))
    return [
        Leaf.usual("window" if outer else "door", leaf.ends, floor_m) if leaf.kind == "opening" else leaf
        for leaf, outer in zip(leaves, is_outer, strict=True)
    ]
