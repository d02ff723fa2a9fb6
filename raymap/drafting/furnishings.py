"""Telling furniture from the walls that it shares a layer with, one object at a time.

Lines that touch make an object. Large objects are the building. A small one belongs to it if it goes on in line with a
wall, carries a door, or stands alone as a column does.
"""

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.drafting.line_shapes import LARGEST_FURNITURE_M
from raymap.drafting.pairing import pieces_of
from raymap.drafting.segments import (
    cross,
    directions_of,
    groups_of,
    grown,
    lengths_of,
    near_pairs,
    segments_of,
)

_TOUCH_M = 0.02
_LARGEST_SEAT_M = 1.3
_NARROWEST_TABLE_M = 0.36
_LONGEST_TABLE_M = 6.0
_WIDEST_BED_M = 2.05
_NARROWEST_ROOM_M = 0.7
_THICKEST_WALL_M = 0.62
_THICKEST_SCREEN_M = 0.26
_LEAST_COLUMNS = 3
_LEAST_FURNITURE = 3
_WIDEST_OPENING_M = 4.0
_JAMB_M = 0.2
_SHORTEST_FACE_M = 0.08
_COLUMN_M = (0.18, 1.25)
_ELBOW_ROOM_M = 0.5
_MOST_LINE_M_PER_M2 = 2.6
_MOST_ROUNDS = 6


def are_furnishings(lines: np.ndarray, hinges: FloatArray, *, is_double_lined: bool) -> BoolArray:
    """For lines in metres that might all be walls. `hinges` (n, 2) are those of the doors."""
    is_thing = _are_things(lines)
    number = _objects(lines, is_thing)
    objects = _gathered(lines, number)
    is_plain = np.bincount(number, is_thing) == 0
    has_door = np.zeros(len(objects), bool)
    has_door[shapely.STRtree(objects).query(shapely.points(hinges), "dwithin", _JAMB_M)[1]] = True

    # Rows of desks and seats are large too, but leave no room between their lines.
    density = shapely.length(objects) / shapely.area(shapely.buffer(shapely.convex_hull(objects), 0.5))
    size_m = _sizes_m(objects)
    is_built = (size_m >= LARGEST_FURNITURE_M) & (
        (density < _MOST_LINE_M_PER_M2) | (size_m > size_m.max() / 2)
    )
    if not is_built.any():
        return np.zeros(len(lines), bool)
    is_rule = _are_rules(objects, is_built)
    is_built &= ~is_rule
    is_built |= is_plain & (has_door | _are_on_rim(objects, objects[is_built]))
    for _ in range(_MOST_ROUNDS):
        walls = segments_of(lines[is_built[number]])[0]
        rest = np.flatnonzero(~is_built)
        joins = _share_in_line(objects[rest], walls) > np.where(is_plain[rest], 0.3, 0.45)
        joins |= _are_bends(objects[rest], walls)
        joins |= _are_rooms(objects[rest], walls, is_double_lined)
        if not is_double_lined:
            is_near = shapely.dwithin(objects[rest], shapely.multilinestrings(walls), _JAMB_M)
            joins |= is_plain[rest] & is_near
        if not joins.any():
            break
        is_built[rest[joins]] = True
    rest = objects[~is_built]
    is_built[~is_built] = _are_alone(rest) & (_are_columns(rest) | _are_screens(rest))
    # A furnished plan has more than an odd shape or two.
    is_built |= (is_plain | (not is_double_lined)) & (np.count_nonzero(~is_built) < _LEAST_FURNITURE)
    return np.asarray((is_rule | ~is_built)[number])


def are_tables_and_chairs(lines: np.ndarray, hinges: FloatArray) -> BoolArray:
    """Among lines that are named as walls. A name outweighs a shape, so only what stands in groups, clear of walls."""
    is_free = _are_things(lines)
    is_free[is_free] = ~_are_alone(lines[is_free])
    if is_free.sum() < _LEAST_FURNITURE:
        return np.zeros(len(lines), bool)
    is_loose = are_furnishings(lines, hinges, is_double_lined=False)
    is_free &= is_loose
    is_free[shapely.STRtree(lines[~is_loose]).query(lines, "dwithin", _TOUCH_M)[0]] = False
    # Piers stand in rows too, but a table has several things round it.
    hulls = shapely.convex_hull(lines[is_free])
    groups = groups_of(near_pairs(hulls, _ELBOW_ROOM_M), len(hulls))
    sets = [each for each in groups if len(each) >= _LEAST_FURNITURE and np.ptp(_sizes_m(hulls[each])) > 0.2]
    tables = shapely.STRtree([hulls[each] for members in sets for each in members])
    return np.asarray(is_loose & np.isin(np.arange(len(lines)), tables.query(lines, "dwithin", _JAMB_M)[0]))


def are_lone_columns(lines: np.ndarray) -> BoolArray:
    """Among lines that are no walls, those of columns: several of one size, each on its own."""
    number = _objects(lines, np.zeros(len(lines), bool))
    objects = _gathered(lines, number)
    is_column = _are_columns(objects) & _are_alone(objects)
    size_m = _sizes_m(objects[is_column])
    smaller, larger = np.searchsorted(np.sort(size_m), np.outer([0.9, 1.1], size_m))
    is_column[is_column] = larger - smaller >= _LEAST_COLUMNS
    return np.asarray(is_column[number])


def _are_things(lines: np.ndarray) -> BoolArray:
    """Lines that by their own shape are no wall: small curves, and outlines as stout as a table's."""
    size_m = _sizes_m(lines)
    corners = shapely.get_num_coordinates(lines)
    is_curve = (size_m < _LARGEST_SEAT_M) & (corners > 8) & (shapely.length(lines) < 0.15 * corners)
    closed = np.flatnonzero(shapely.is_closed(lines) & (corners > 3) & (size_m < _LONGEST_TABLE_M))
    areas = np.array([shapely.Polygon(each.coords) for each in lines[closed]], object)
    is_stout = _are_wider(areas, _NARROWEST_TABLE_M) & ~_are_wider(areas, _WIDEST_BED_M)
    # A piece of thick wall is long, or turns a corner.
    is_stout &= shapely.area(areas) > 0.047 * shapely.length(areas) ** 2
    is_stout |= (
        _are_wider(areas, _THICKEST_WALL_M)
        & ~_are_wider(areas, _WIDEST_BED_M)
        & (shapely.area(areas) > 0.9 * shapely.area(shapely.convex_hull(areas)))
    )
    return np.asarray(is_curve | np.isin(np.arange(len(lines)), closed[is_stout]))


def _are_wider(areas: np.ndarray, width_m: float) -> BoolArray:
    return np.asarray(shapely.area(grown(areas, -width_m / 2)) > 0)


def _sizes_m(shapes: np.ndarray) -> FloatArray:
    return np.asarray(np.hypot(*np.ptp(shapely.bounds(shapes).reshape(-1, 2, 2), axis=1).T))


def _objects(lines: np.ndarray, is_thing: BoolArray) -> IntArray:
    """The object that each line is part of. A table that stands against a wall is not part of it."""
    plain = np.flatnonzero(~is_thing)
    number = np.zeros(len(lines), int)
    for index, members in enumerate(groups_of(plain[near_pairs(lines[plain], _TOUCH_M)], len(lines))):
        number[members] = index
    return number


def _gathered(lines: np.ndarray, number: IntArray) -> np.ndarray:
    order = np.argsort(number, kind="stable")
    return np.asarray(shapely.multilinestrings(lines[order], indices=number[order]))


def _are_rules(objects: np.ndarray, is_large: BoolArray) -> BoolArray:
    """Straight bars clear of the building, such as a scale or the line under a title."""
    hulls = shapely.convex_hull(objects)
    is_bar = is_large & ~_are_wider(hulls, _THICKEST_WALL_M)
    building = shapely.convex_hull(shapely.geometrycollections(hulls[is_large & ~is_bar]))
    # Where most walls stand apart as bars, there is no telling.
    if building.area < 0.5 * shapely.convex_hull(shapely.geometrycollections(hulls[is_large])).area:
        return np.zeros(len(objects), bool)
    return np.asarray(is_bar & (shapely.distance(hulls, building) > 2 * _ELBOW_ROOM_M))


def _are_on_rim(objects: np.ndarray, built: np.ndarray) -> BoolArray:
    """The outer wall may be in short pieces, between its windows."""
    rim = shapely.convex_hull(shapely.geometrycollections(built)).boundary.buffer(_THICKEST_WALL_M / 2)
    shapely.prepare(rim)
    return np.asarray(shapely.covers(rim, objects))


def _segments_by_object(objects: np.ndarray) -> tuple[FloatArray, IntArray]:
    parts, owner = shapely.get_parts(objects, return_index=True)
    segments, part = segments_of(parts)
    return segments, owner[part]


def _share_in_line(objects: np.ndarray, walls: FloatArray) -> FloatArray:
    """How much of each lies on the very lines of walls' faces, as a pier between two windows does."""
    segments, owner = _segments_by_object(objects)
    is_long = lengths_of(segments) > _SHORTEST_FACE_M
    segments = segments[is_long]
    owner = owner[is_long]
    walls = walls[lengths_of(walls) > _SHORTEST_FACE_M]
    along = directions_of(segments)
    probes = shapely.linestrings(segments + along[:, None] * [[-_WIDEST_OPENING_M], [_WIDEST_OPENING_M]])
    own, wall = shapely.STRtree(shapely.linestrings(walls)).query(probes, "dwithin", _TOUCH_M)
    offset = walls[wall] - segments[own, :1]
    is_in_line = np.abs(cross(along[own], directions_of(walls)[wall])) < 0.02
    ahead_m = (offset.mean(axis=1) * along[own]).sum(axis=1)
    length_m = lengths_of(segments)
    # A cupboard's back lies on the face, not beyond it.
    is_in_line &= (
        np.abs(ahead_m - length_m[own] / 2) > (length_m[own] + lengths_of(walls)[wall]) / 2 - _JAMB_M
    )
    in_line = np.unique(own[is_in_line])
    in_line_m = np.bincount(owner[in_line], length_m[in_line], len(objects))
    return np.asarray(in_line_m / np.maximum(shapely.length(objects), 1e-9))


def _are_rooms(objects: np.ndarray, walls: FloatArray, is_double_lined: bool) -> BoolArray:
    """The outline of a small room runs along walls and other such rooms."""
    is_room = _are_wider(shapely.convex_hull(objects), _NARROWEST_ROOM_M)
    is_room &= shapely.length(objects) < 1.3 * shapely.length(shapely.convex_hull(objects))
    if not is_room.any():
        return is_room
    segments, owner = _segments_by_object(objects[is_room])
    pieces, segment = pieces_of(segments)
    spots = shapely.points(pieces.mean(axis=1))
    reach_m = _THICKEST_WALL_M / 1.5 if is_double_lined else _TOUCH_M
    by_wall = shapely.STRtree(shapely.linestrings(walls)).query(spots, "dwithin", reach_m)[0]
    spot, room = shapely.STRtree(objects[is_room]).query(spots, "dwithin", reach_m)
    by_room = spot[room != owner[segment[spot]]]

    def share_of(chosen: IntArray) -> FloatArray:
        chosen = np.unique(chosen)
        along_m = np.bincount(owner[segment[chosen]], lengths_of(pieces[chosen]), is_room.sum())
        return np.asarray(along_m / shapely.length(objects[is_room]))

    is_shut_in = share_of(np.concatenate([by_wall, by_room])) > (0.85 if is_double_lined else 0.0)
    is_room[is_room] = is_shut_in & (share_of(by_wall) > (0.4 if is_double_lined else 0.15))
    return is_room


def _are_bends(objects: np.ndarray, walls: FloatArray) -> BoolArray:
    """A rounded corner leads from the end of one wall to that of the next."""
    line = shapely.get_geometry(objects, 0)
    is_bend = (shapely.get_num_geometries(objects) == 1) & ~shapely.is_closed(line)
    corners = shapely.STRtree(shapely.points(walls.reshape(-1, 2)))
    for end in (0, -1):
        is_bend &= np.isin(
            np.arange(len(line)), corners.query(shapely.get_point(line, end), "dwithin", _TOUCH_M)[0]
        )
    return np.asarray(is_bend)


def _are_columns(objects: np.ndarray) -> BoolArray:
    """Small, plain and square or round."""
    size_m = _sizes_m(objects)
    hulls = shapely.convex_hull(objects)
    is_column = (size_m > _COLUMN_M[0]) & (size_m < _COLUMN_M[1])
    is_column &= shapely.area(hulls) > 0.055 * shapely.length(hulls) ** 2
    is_column &= np.abs(shapely.length(objects) - shapely.length(hulls)) < 0.1 * shapely.length(hulls)
    return np.asarray(is_column)


def _are_screens(objects: np.ndarray) -> BoolArray:
    """The closed outline of a thin wall that stands free."""
    is_screen = _sizes_m(objects) > _LARGEST_SEAT_M
    areas = grown(grown(objects[is_screen], _THICKEST_SCREEN_M / 2), -_THICKEST_SCREEN_M / 2 - 1e-3)
    is_outline = np.abs(shapely.length(areas) / shapely.length(objects[is_screen]) - 1) < 0.1
    is_screen[is_screen] = is_outline & ~_are_wider(areas, _THICKEST_SCREEN_M)
    return is_screen


def _are_alone(objects: np.ndarray) -> BoolArray:
    """A table has its chairs beside it. What has the same middle is only a hatch or a casing."""
    hulls = shapely.convex_hull(objects)
    one, other = near_pairs(hulls, _ELBOW_ROOM_M)
    middles = shapely.centroid(hulls)
    return ~np.isin(np.arange(len(objects)), one[shapely.distance(middles[one], middles[other]) > 0.02])
