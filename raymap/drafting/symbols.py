"""Reading door and window symbols: where does the leaf stand when it is shut?"""

from typing import Any, NamedTuple

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray
from raymap.drafting.segments import (
    box_of,
    directions_of,
    facing_stretches,
    groups_of,
    lengths_of,
    near_pairs,
    segments_of,
)
from raymap.drafting.swings import RADII_M, swing_of

OPEN = "open"
"""As the material of a doorway with no door."""

_SAME_SYMBOL_M = 0.08
_NARROWEST_M = 0.3
_WIDEST_DOOR_M = 7.0
_DEEPEST_FLAT_M = 0.45
_DEEPEST_DOOR_M = 2.2
_OPEN_DEG = (90, -90, 45, -45)
_FAR_M = 0.4
_BEYOND_M = 0.7


class Symbol(NamedTuple):
    kind: str
    """"door", "window", or "opening" for either."""
    shape: Any
    material: str | None = None
    radii: FloatArray | None = None
    """(2, 2, 2): from a swing door's hinge to both ends of its arc."""
    is_named: bool = True
    """If not, it counts only where it hangs in a wall."""


def group_symbols(kind: str, lines: list[Any], *, may_swing: bool) -> list[Symbol]:
    """Loose lines as symbols: each swing with its leaf, and each cluster of the other lines."""
    shapes = np.array(lines, object)
    doors, is_loose = _swing_doors(shapes) if may_swing else ([], np.ones(len(shapes), bool))
    shapes = shapes[is_loose]
    near = near_pairs(shapes, _SAME_SYMBOL_M)
    # The lines of a window run side by side, and need not touch.
    segments, owner = segments_of(shapes)
    facing = facing_stretches(segments, _DEEPEST_FLAT_M, 0.02)
    is_abreast = lengths_of(facing.near) > np.maximum(0.8 * lengths_of(segments)[facing.one], _DEEPEST_FLAT_M)
    near = np.column_stack([near, owner[np.array([facing.one, facing.other])[:, is_abreast]]])
    return doors + [
        Symbol(kind, shapely.multilinestrings(shapes[group])) for group in groups_of(near, len(shapes))
    ]


def block_symbols(kind: str, lines: list[Any], *, may_swing: bool) -> list[Symbol]:
    """The lines of one block as a symbol, or as one for each of its swings."""
    doors = _swing_doors(np.array(lines, object))[0] if may_swing else []
    return doors or [Symbol(kind, shapely.multilinestrings(lines))]


def unnamed_doors(arcs: np.ndarray) -> list[Symbol]:
    return [door._replace(is_named=False) for door in _swing_doors(arcs)[0]]


def _swing_doors(lines: np.ndarray) -> tuple[list[Symbol], BoolArray]:
    """The doors that are drawn with an arc, and which lines belong to none of them."""
    tree, is_loose, doors, radii = shapely.STRtree(lines), np.ones(len(lines), bool), [], []
    for line in lines[shapely.length(lines) > RADII_M[0]]:
        points = shapely.get_coordinates(line)
        swing = swing_of(points)
        if swing is not None and RADII_M[0] < swing[1] < RADII_M[1]:
            own = tree.query(shapely.Polygon([swing[0], *points]).buffer(0.2), predicate="covers")
            is_loose[own] = False
            radii += [(swing[0], points[0]), (swing[0], points[-1])]
            doors.append(Symbol("door", shapely.multilinestrings(lines[own]), radii=np.array(radii[-2:])))
    # The two leaves of a double door meet tip to tip.
    spokes = np.array(radii).reshape(-1, 2, 2)
    tips = shapely.points(spokes[:, 1])
    one, other = shapely.STRtree(tips).query(tips, predicate="dwithin", distance=_SAME_SYMBOL_M)
    do_meet = (one < other) & (
        (directions_of(spokes)[one] * directions_of(spokes)[other]).sum(axis=1) < -0.95
    )
    pairs = np.column_stack([one, other])[do_meet]
    paired = set((pairs // 2).flat)
    singles = [door for index, door in enumerate(doors) if index not in paired]
    return singles + [Symbol("door", shapely.linestrings(spokes[pair, 0])) for pair in pairs], is_loose


def is_glazing(symbol: Symbol) -> bool:
    """Whether a symbol's lines are glass walls: one plain line of a window layer, or lines that turn corners."""
    if symbol.radii is not None or symbol.shape.area > 0:
        return False
    axis, width_m = box_of(symbol.shape)
    length_m = np.hypot(*(axis[1] - axis[0]))
    deepest_m = _DEEPEST_DOOR_M if symbol.kind == "door" else 1.2
    return bool(length_m > 2.5 and (width_m > deepest_m or (width_m < 0.02 and symbol.kind == "window")))


def shut_position(symbol: Symbol, walls: shapely.STRtree) -> FloatArray | None:
    """The ends (2, 2) of the shut leaf, or None if the symbol is too small or large to be one."""
    axis, width_m = box_of(symbol.shape)
    length_m = float(np.hypot(*(axis[1] - axis[0])))
    if length_m < _NARROWEST_M:
        return None
    if symbol.radii is None and symbol.shape.area == 0 and width_m < min(_DEEPEST_FLAT_M, 0.4 * length_m):
        return _swung_shut(axis, walls) if symbol.kind == "door" else axis
    along = (axis[1] - axis[0]) / length_m
    aside = np.array([-along[1], along[0]]) * width_m / 2
    across = np.array([-aside, aside])
    if symbol.radii is not None:
        options = symbol.radii
    elif symbol.shape.area > 0:
        options = np.array([axis, axis.mean(axis=0) + across])
    elif length_m > _WIDEST_DOOR_M:
        return None
    else:
        options = np.array([axis - aside, axis + aside, axis[0] + across, axis[1] + across, axis])
    options = options[lengths_of(options) >= _NARROWEST_M / 2]
    # A shut leaf runs from jamb to jamb. The leaf as drawn, standing open, has ink along it and one end free.
    ends, middles = shapely.points(options), shapely.points(options.mean(axis=1))
    to_wall_m, is_in_gap = _distances_m(ends, walls), _distances_m(middles, walls) > 0.15
    off_symbol_m = np.minimum(shapely.distance(symbol.shape, ends), _FAR_M)
    is_inked = shapely.distance(symbol.shape, middles) < 0.08
    beyond = shapely.points(options + directions_of(options)[:, None] * [[-_BEYOND_M], [_BEYOND_M]])
    out_of_line_m = _distances_m(beyond, walls).min(axis=1)
    cost = (to_wall_m + off_symbol_m).sum(axis=1) + 1.5 * out_of_line_m + 0.3 * is_inked
    cost -= 0.1 * is_in_gap + 0.05 * lengths_of(options)
    return np.asarray(options[cost.argmin()])


def _swung_shut(leaf: FloatArray, walls: shapely.STRtree) -> FloatArray:
    """A leaf that is drawn open with no arc has one end free, and fills a gap once it is turned about the other."""
    to_wall_m = _distances_m(shapely.points(leaf), walls)
    if to_wall_m.max() < _FAR_M or to_wall_m.min() > 0.15:
        return leaf
    hinge = leaf[to_wall_m.argmin()]
    drawn = leaf[to_wall_m.argmax()] - hinge
    turns = np.radians(_OPEN_DEG)[:, None]
    tips = hinge + np.cos(turns) * drawn + np.sin(turns) * (drawn @ [[0.0, 1.0], [-1.0, 0.0]])
    # The wall may also be drawn through the doorway.
    cost = np.where(
        _distances_m(shapely.points(tips), walls) < 0.2,
        -_distances_m(shapely.points((hinge + tips) / 2), walls),
        np.inf,
    )
    return np.array([hinge, tips[cost.argmin()]]) if cost.min() < np.inf else leaf


def _distances_m(points: np.ndarray, walls: shapely.STRtree) -> FloatArray:
    distance_m = np.full(points.size, _FAR_M)
    (which, _), found_m = walls.query_nearest(points.ravel(), _FAR_M, return_distance=True, all_matches=False)
    distance_m[which] = found_m
    return distance_m.reshape(points.shape)
