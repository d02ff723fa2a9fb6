"""What the walls of one storey close round: the one answer to "where is the inside of this plan?".

A plan does not say which side of a wall is outdoors. Where that stays in doubt, the answer errs towards a roof.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from shapely import Geometry, Polygon

from raymap.arrays import FloatArray
from raymap.site.elements import Column, Wall

_CORRIDOR_M = 2.9
"""A gap up to this wide is always shut: it is a doorway, or a corridor between rooms that were drawn apart."""
_ENTRANCE_M = 5.0
"""A gap up to this wide is shut if a wider room lies behind it. Otherwise it is an alley or a recess."""
_OPEN_FRONTS_M = (10.0, 20.0)
"""Gaps up to these are shut only for walls that would otherwise have the outdoors on both sides."""
_WIDEST_GAP_SHARE = 0.4
"""Of the square root of the plan's area."""
_MOST_BUILDINGS = 4
"""More separate blocks than this are the rooms of one building whose outer wall was not drawn."""
_LONE_ROOM_SHARE = 0.1
"""A block this small beside the largest, and near another, is a room across a lobby and no building of its own."""
_SMALLEST_ROOM_M2 = 4.0
_JOINT_M = 0.3
_ON_WALL_M = 0.05
_SLIVER_M = 0.01
_RIM_SAMPLES = 400
_LEAST_WALLED_SHARE = 0.7
_LEAST_BARE_SHARE = 0.2
_LEAST_HELD_SHARE = 0.7
_NARROWEST_YARD_M = 8.0
_LEAST_YARD_SHARE = 0.1
_HEAD_HEIGHT_M = 1.8
_MASONRY = ("brick", "concrete", "stone", "marble")


def wall_lines(walls: Sequence[Wall]) -> np.ndarray:
    return shapely.linestrings(np.array([(wall.start, wall.end) for wall in walls]).reshape(-1, 2, 2))


def polygons_in(shape: Any) -> list[Polygon]:
    return [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.area > 0]


def inside_of(walls: Sequence[Wall], columns: Sequence[Column] = ()) -> Geometry | None:
    """One polygon for each building, on the walls' centre lines, with its courtyards as holes. None for loose walls."""
    if not walls:
        return None
    head_m = min(wall.base_m for wall in walls) + _HEAD_HEIGHT_M
    garden_walls = {wall for wall in walls if wall.top_m < head_m and _is_masonry(wall)}
    return _inside_of(
        tuple(wall for wall in walls if wall not in garden_walls) or tuple(walls), tuple(columns)
    )


@lru_cache(maxsize=16)
def _inside_of(walls: tuple[Wall, ...], columns: tuple[Column, ...]) -> Geometry | None:
    lines = wall_lines(walls)
    hull = shapely.convex_hull(shapely.multilinestrings(lines))
    if hull.area == 0 or _are_scattered(lines):
        return None
    noded = shapely.union_all(lines)
    rooms = polygons_in(shapely.polygonize([noded]))
    inside = shapely.union_all(rooms)
    if not _fills(inside, hull):
        widest_m = _WIDEST_GAP_SHARE * np.sqrt(hull.area)
        outlines = lines
        closed = _with_gaps_shut(outlines, widest_m)
        if columns and not _is_a_building(
            closed, lines, outlines
        ):  # They may carry a facade that is not drawn.
            outlines = np.array([*lines, *(column.footprint.exterior for column in columns)])
            closed = _with_gaps_shut(outlines, widest_m)
        if not _is_a_building(closed, lines, outlines):
            return None
        # Buffering rounds, and a ceiling that ends a hair short of its wall would leak.
        snapped = shapely.make_valid(shapely.snap(closed, shapely.extract_unique_points(noded), _ON_WALL_M))
        inside = _without_holes(shapely.union_all([*polygons_in(snapped), *rooms])).simplify(1e-6)
    if _fills(inside, hull) and _fills(hull, inside):
        inside = hull
    yards = _courtyards(rooms, inside, walls)
    return inside - shapely.union_all(yards) if yards else inside


def _fills(part: Geometry, whole: Geometry) -> bool:
    return bool(part.area > (1 - 1e-6) * whole.area)


def _is_masonry(wall: Wall) -> bool:
    return any(word in wall.material.lower() for word in _MASONRY)


def _are_scattered(lines: np.ndarray) -> bool:
    """Whether most of the walls, by length, meet no other."""
    one, other = shapely.STRtree(lines).query(lines, "dwithin", _JOINT_M)
    length_m = shapely.length(lines)
    return bool(length_m[np.unique(one[one != other])].sum() < length_m.sum() / 2)


def _with_gaps_shut(lines: np.ndarray, widest_m: float) -> Geometry:
    """Shut ever wider gaps, and keep what each adds only if it looks like part of a building."""
    inside = _closed(lines, min(_CORRIDOR_M, widest_m))[0]
    are_rooms = _block_count(inside) > _MOST_BUILDINGS
    shut_m = _CORRIDOR_M
    for gap_m in (_ENTRANCE_M, *_OPEN_FRONTS_M):
        if gap_m > _ENTRANCE_M and _block_count(inside) > _MOST_BUILDINGS:
            break
        bare = lines[_share_within(lines, inside) < 0.5]
        lone_rooms = _lone_rooms(inside) if gap_m <= _OPEN_FRONTS_M[0] else []
        if shut_m >= widest_m or (gap_m > _ENTRANCE_M and len(bare) == 0 and not lone_rooms):
            break
        shut_m = min(gap_m, widest_m)
        wider, halls = _closed(lines, shut_m)
        gained = []
        for piece in _grown(polygons_in(_grown(wider - inside, -_SLIVER_M)), 2 * _SLIVER_M):
            is_hall = gap_m == _ENTRANCE_M and (are_rooms or piece.intersects(halls))
            is_lobby = shapely.intersects(piece, lone_rooms).any()
            if is_hall or is_lobby or _walled_share(piece, bare) >= _LEAST_BARE_SHARE:
                gained.append(piece)
        inside = _without_holes(shapely.union_all([inside, *gained]) & wider)
    return inside


def _block_count(inside: Geometry) -> int:
    return sum(block.area > _SMALLEST_ROOM_M2 for block in polygons_in(inside))


def _lone_rooms(inside: Geometry) -> list[Polygon]:
    blocks = polygons_in(inside)
    largest_m2 = max((block.area for block in blocks), default=0.0)
    return [block for block in blocks if _SMALLEST_ROOM_M2 < block.area < _LONE_ROOM_SHARE * largest_m2]


def _closed(lines: np.ndarray, gap_m: float) -> tuple[Geometry, Geometry]:
    """All that is within the lines once gaps of that width are shut, and the rooms in it that are wider still."""
    runs = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))  # Keeps curves smooth.
    thick = shapely.union_all(shapely.buffer(runs, gap_m / 2, cap_style="square", join_style="mitre"))
    filled = _without_holes(thick).simplify(_SLIVER_M / 10)  # A tiny side would blunt its corner.
    # Going a little too far and back takes off the walls that stick out.
    closed = _grown(_grown(filled, -gap_m / 2 - _SLIVER_M), _SLIVER_M)
    return closed.simplify(_SLIVER_M / 10), _without_holes(thick) - thick


def _is_a_building(inside: Geometry, lines: np.ndarray, outlines: np.ndarray) -> bool:
    """Or a few of them; and not shelves, stalls or partitions in a hall whose own walls are missing."""
    if inside.is_empty:
        return False
    held_share = np.average(_share_within(lines, inside), weights=shapely.length(lines))
    return bool(
        _block_count(inside) <= _MOST_BUILDINGS
        and held_share >= _LEAST_HELD_SHARE
        and _walled_share(inside, outlines) >= _LEAST_WALLED_SHARE
    )


def _courtyards(rooms: list[Polygon], inside: Geometry, walls: tuple[Wall, ...]) -> list[Polygon]:
    """Large, empty spaces deep in a building, walled in its facade's masonry while its partitions are not."""
    large = [
        room
        for room in rooms
        if room.area >= _LEAST_YARD_SHARE * inside.area
        and not room.interiors
        and room.distance(inside.boundary) > _CORRIDOR_M
        and not _grown(room, -_NARROWEST_YARD_M / 2 + _SLIVER_M).is_empty
    ]
    if not large:
        return []
    lines = wall_lines(walls)
    length_m = shapely.length(lines)
    is_outer = _share_within(lines, inside.boundary) > 0.5
    facade = {
        wall.material for wall, outer in zip(walls, is_outer, strict=True) if outer and _is_masonry(wall)
    }
    is_like_facade = np.array([wall.material in facade for wall in walls])
    yards = []
    for room in large:
        is_partition = ~is_outer & (_share_within(lines, room.boundary) <= 0.5)
        tells_nothing = length_m[is_partition & is_like_facade].sum() > length_m[is_partition].sum() / 2
        is_empty = not shapely.intersects(lines, _grown(room, -_JOINT_M)).any()
        if is_empty and not tells_nothing and _walled_share(room, lines[is_like_facade]) > 0.5:
            yards.append(room)
    return yards


def _walled_share(area: Geometry, lines: np.ndarray) -> float:
    """How much of an area's rim runs along the lines."""
    steps = (np.arange(_RIM_SAMPLES) + 0.5) / _RIM_SAMPLES
    rim = shapely.line_interpolate_point(area.boundary, steps, normalized=True)
    return len(np.unique(shapely.STRtree(lines).query(rim, "dwithin", _JOINT_M)[0])) / _RIM_SAMPLES


def _share_within(lines: np.ndarray, shape: Geometry) -> FloatArray:
    """By line, roughly how much of it is in a shape or on its rim."""
    points = shapely.line_interpolate_point(lines[:, None], np.linspace(0.1, 0.9, 5), normalized=True)
    reach = _grown(shape, _ON_WALL_M)
    shapely.prepare(reach)
    return np.asarray(shapely.intersects(reach, points).mean(axis=1))


def _without_holes(shape: Geometry) -> Geometry:
    return shapely.union_all([Polygon(part.exterior) for part in polygons_in(shape)] or [Polygon()])


def _grown(shape: Any, by_m: float) -> Any:
    return shapely.buffer(shape, by_m, join_style="mitre")
