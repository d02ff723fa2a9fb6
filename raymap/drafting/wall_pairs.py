"""Making one wall of a wall that is drawn as its two faces.

Facing stretches move onto the line midway between them. Every wall that met them follows, so the plan stays
as closed as it was drawn, and the caps at a wall's ends shrink to nothing.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.materials import canonical_name
from raymap.site.elements import Wall
from raymap.site.envelope import wall_lines

THICKEST_WALL_M = 0.5
_THINNEST_WALL_M = 0.002
_TOUCH_M = 1e-3
_PARALLEL = 0.035
"""The sine of 2 degrees."""
_STATED_SLACK = 1.25
"""Two lines of a stated thickness are one wall's faces only if they are no further apart than this many times it."""


class _Line(NamedTuple):
    point: FloatArray
    direction: FloatArray

    def foot_of(self, point: FloatArray) -> FloatArray:
        return np.asarray(self.point + self.direction * ((point - self.point) @ self.direction))


@dataclass
class _Span:
    """A stretch of a drawn wall, and the line that it ends up on."""

    wall: Wall
    from_m: float
    to_m: float
    line: _Line
    gap_m: float | None = None
    """The distance to its other face, if it has one."""


def merge_double_lines(walls: list[Wall], thickest_m: float = THICKEST_WALL_M) -> tuple[list[Wall], int]:
    """The walls with each pair of faces made one, and the number of walls that came of that.

    Walls with openings are taken to be centre lines already.
    """
    faces = _joined([wall for wall in walls if not wall.openings], 1e-6)
    paired = _pair_faces(faces, thickest_m)
    if not paired:
        return walls, 0
    spans = [
        span
        for index, wall in enumerate(faces)
        for span in _spans_of(wall, paired.get(index, []), thickest_m)
    ]
    kept = [wall for wall in walls if wall.openings]
    moved: list[Wall] = []
    for span, pieces in zip(spans, _reconnected(spans, thickest_m), strict=True):
        (kept if span.gap_m is None else moved).extend(pieces)
    merged = _joined(moved, _TOUCH_M)
    return kept + merged, len(merged)


def _cross(a: FloatArray, b: FloatArray) -> FloatArray:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])


def _line_of(wall: Wall) -> _Line:
    return _Line(np.array(wall.start), np.subtract(wall.end, wall.start) / wall.length_m)


class _Neighbours(NamedTuple):
    """Pairs of parallel walls of one make, and where the second lies in the frame of the first."""

    one: np.ndarray
    other: np.ndarray
    along_m: FloatArray
    across_m: FloatArray


def _parallel_neighbours(walls: list[Wall], within_m: float) -> _Neighbours:
    lines = wall_lines(walls)
    ends = shapely.get_coordinates(lines).reshape(-1, 2, 2)
    direction = (ends[:, 1] - ends[:, 0]) / shapely.length(lines)[:, None]
    makes = [(canonical_name(wall.material), wall.thickness_m, wall.base_m, wall.height_m) for wall in walls]
    numbers = {make: number for number, make in enumerate(makes)}
    make = np.array([numbers[each] for each in makes])
    one, other = shapely.STRtree(lines).query(lines, predicate="dwithin", distance=within_m)
    alike = (
        (one < other)
        & (make[one] == make[other])
        & (np.abs(_cross(direction[one], direction[other])) < _PARALLEL)
    )
    one, other = one[alike], other[alike]
    offset = ends[other] - ends[one, :1]
    return _Neighbours(
        one, other, (offset * direction[one, None]).sum(axis=-1), _cross(direction[one, None], offset)
    )


def _joined(walls: list[Wall], within_m: float) -> list[Wall]:
    """One wall for each run of like walls that touch along one line."""
    if not walls:
        return []
    near = _parallel_neighbours(walls, within_m)
    in_line = np.abs(near.across_m).max(axis=1) <= within_m
    leader = list(range(len(walls)))

    def leader_of(index: int) -> int:
        while leader[index] != index:
            leader[index] = leader[leader[index]]
            index = leader[index]
        return index

    for one, other in zip(near.one[in_line], near.other[in_line], strict=True):
        first, second = sorted((leader_of(one), leader_of(other)))
        leader[second] = first
    runs: dict[int, list[tuple[float, float]]] = defaultdict(list)
    for index, wall in enumerate(walls):
        runs[leader_of(index)] += [wall.start, wall.end]
    joined = []
    for index, ends in runs.items():
        along_m = np.subtract(ends, ends[0]) @ _line_of(walls[index]).direction
        joined.append(replace(walls[index], start=ends[along_m.argmin()], end=ends[along_m.argmax()]))
    return joined


def _pair_faces(walls: list[Wall], thickest_m: float) -> dict[int, list[_Span]]:
    """By wall, its stretches that face another wall. The nearest faces pair up first."""
    paired: dict[int, list[_Span]] = defaultdict(list)
    if not walls:
        return paired
    near = _parallel_neighbours(walls, thickest_m + _TOUCH_M)
    candidates = []
    for one, other, along_m, across_m in zip(*near, strict=True):
        from_m, to_m = max(along_m.min(), 0.0), min(along_m.max(), walls[one].length_m)
        order = along_m.argsort()
        gaps_m = np.interp([from_m, to_m], along_m[order], across_m[order])
        stated_m = walls[one].thickness_m
        limit_m = min(thickest_m, _STATED_SLACK * stated_m) if stated_m else thickest_m
        is_apart = (
            gaps_m[0] * gaps_m[1] > 0
            and _THINNEST_WALL_M < np.abs(gaps_m).min() <= np.abs(gaps_m).max() <= limit_m + _TOUCH_M
        )
        # A wall is longer than it is thick: this keeps the caps at its ends from pairing up.
        if is_apart and to_m - from_m >= np.abs(gaps_m).mean() - _TOUCH_M:
            candidates.append((round(np.abs(gaps_m).mean(), 4), one, other, from_m, to_m, gaps_m))

    for gap_m, one, other, from_m, to_m, gaps_m in sorted(candidates, key=lambda candidate: candidate[:3]):
        line, facing = _line_of(walls[one]), _line_of(walls[other])
        sideways = np.array([-line.direction[1], line.direction[0]])
        middles = line.point + np.outer([from_m, to_m], line.direction) + np.outer(gaps_m / 2, sideways)
        centre = _Line(middles[0], (middles[1] - middles[0]) / np.linalg.norm(middles[1] - middles[0]))
        taken = [(span.from_m, span.to_m) for span in paired.get(one, [])]
        taken += [_projected((span.from_m, span.to_m), facing, line) for span in paired.get(other, [])]
        for free in _free_stretches(from_m, to_m, taken):
            if free[1] - free[0] >= gap_m - _TOUCH_M:
                paired[one].append(_Span(walls[one], *free, centre, gap_m))
                paired[other].append(_Span(walls[other], *_projected(free, line, facing), centre, gap_m))
    return paired


def _projected(stretch: tuple[float, float], source: _Line, target: _Line) -> tuple[float, float]:
    along_m = (source.point + np.outer(stretch, source.direction) - target.point) @ target.direction
    return along_m.min(), along_m.max()


def _free_stretches(
    from_m: float, to_m: float, taken: list[tuple[float, float]]
) -> list[tuple[float, float]]:
    free, reached_m = [], from_m
    for low_m, high_m in [*sorted(taken), (to_m, to_m)]:
        if min(low_m, to_m) > reached_m:
            free.append((reached_m, min(low_m, to_m)))
        reached_m = max(reached_m, high_m)
    return free


def _spans_of(wall: Wall, paired: list[_Span], thickest_m: float) -> list[_Span]:
    """All of a wall as spans. A stub that a corner or junction left unpaired goes with its neighbour."""
    spans = list(paired)
    for from_m, to_m in _free_stretches(0.0, wall.length_m, [(span.from_m, span.to_m) for span in paired]):
        beside = [span for span in paired if span.to_m == from_m or span.from_m == to_m]
        if beside and to_m - from_m <= thickest_m + _TOUCH_M:
            thicker = max(beside, key=lambda span: span.gap_m or 0.0)
            spans.append(_Span(wall, from_m, to_m, thicker.line, thicker.gap_m))
        else:
            spans.append(_Span(wall, from_m, to_m, _line_of(wall)))
    spans.sort(key=lambda span: span.from_m)
    # Stubs join their neighbour outright, so that a corner has just one end to move.
    whole = [spans[0]]
    for span in spans[1:]:
        if span.line is whole[-1].line:
            whole[-1] = replace(whole[-1], to_m=span.to_m)
        else:
            whole.append(span)
    return whole


def _reconnected(spans: list[_Span], thickest_m: float) -> list[list[Wall]]:
    """For each span, the walls that it becomes: itself on its new line, and any steps to its neighbours."""
    ends = np.array([(span.wall.point_at(span.from_m), span.wall.point_at(span.to_m)) for span in spans])
    tree = shapely.STRtree(shapely.linestrings(ends))
    touching = defaultdict(list)
    for end, other in tree.query(
        shapely.points(ends.reshape(-1, 2)), predicate="dwithin", distance=_TOUCH_M
    ).T:
        wall, other_wall = spans[end // 2].wall, spans[other].wall
        if other != end // 2 and wall.base_m < other_wall.top_m and other_wall.base_m < wall.top_m:
            touching[end].append(spans[other])

    walls = []
    for index, span in enumerate(spans):
        start, end = (
            _moved_end(span, ends[index, side], touching[2 * index + side], thickest_m) for side in (0, 1)
        )
        make = replace(span.wall, thickness_m=span.wall.thickness_m or span.gap_m)
        sides = [(a, b) for a, b in pairwise([*start[::-1], *end]) if np.linalg.norm(b - a) > 1e-6]
        walls.append([replace(make, start=tuple(a), end=tuple(b)) for a, b in sides])
    return walls


def _moved_end(
    span: _Span, point: FloatArray, neighbours: list[_Span], thickest_m: float
) -> list[FloatArray]:
    """Where a span's end goes, and then the far end of a step, if one is needed to reach a neighbour."""
    foot = point if span.gap_m is None else span.line.foot_of(point)
    moved = [other for other in neighbours if other.gap_m is not None]
    if span.gap_m is None and not moved:
        return [point]
    meetings = []
    for other in moved or neighbours:
        sine = float(_cross(span.line.direction, other.line.direction))
        if abs(sine) > _PARALLEL:
            shift_m = float(_cross(other.line.point - foot, other.line.direction)) / sine
            if abs(shift_m) <= 2 * thickest_m:
                meetings.append((abs(shift_m), foot + shift_m * span.line.direction))
    if meetings:
        return [min(meetings, key=lambda meeting: meeting[0])[1]]
    return [foot, *(other.line.foot_of(foot) for other in moved[:1])]
