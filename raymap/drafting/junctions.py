"""Joining walls: those along one line into one, and the others at their corners, so that no ray slips through."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import numpy as np
import shapely

from raymap.arrays import FloatArray, IntArray
from raymap.drafting.segments import (
    bodies_of,
    cross,
    directions_of,
    ends_of,
    grown,
    lengths_of,
    listed_by_first,
    near_pairs,
    polygons_of,
    thicknesses_of,
    without,
)
from raymap.site.elements import Column, Wall

GAP_M = 0.12
"""A gap this narrow is a slip of the drawing."""

_WIDEST_JUNCTION_M = 1.3
_KNOT_M = 0.03
_TOUCH_M = 1e-6
_LEAST_SINE = 0.05
_LEAST_SHARED_HEIGHT_M = 0.3


@dataclass
class _Run:
    from_m: float
    to_m: float
    wall: Wall


def join_in_line(walls: list[Wall], *, through: Any = None, exactly: bool = False) -> list[Wall]:
    """Put walls that continue each other on the line of the longest, and make one wall of like ones.

    They may be a junction apart where the area `through` lies between them. Unless `exactly`, a wall may move
    sideways by a part of its thickness, which spares the tracer a plane.
    """
    if exactly:
        return _joined(walls, np.full(len(walls), 1e-5), 1e-4, None)
    walls = _joined(walls, np.maximum(0.2 * thicknesses_of(walls), 0.025), GAP_M, through)
    # What is still short is a pier or a pilaster, which any line through it may take along.
    share = np.where(lengths_of(ends_of(walls)) <= _WIDEST_JUNCTION_M, 0.48, 0.0)
    return _joined(walls, np.maximum(share * thicknesses_of(walls), 1e-5), GAP_M, through)


def _joined(walls: list[Wall], slack_m: FloatArray, gap_m: float, through: Any) -> list[Wall]:
    ends = ends_of(walls)
    lines, length_m, direction = shapely.linestrings(ends), lengths_of(ends), directions_of(ends)
    pairs = _pairs_within(lines, gap_m, through)
    levels_m = np.array([(wall.base_m, wall.height_m) for wall in walls]).reshape(-1, 2)
    one, other = pairs
    pairs = pairs[
        :,
        (np.abs(cross(direction[one], direction[other])) < 0.3)
        & (levels_m[one] == levels_m[other]).all(axis=1),
    ]
    neighbours = listed_by_first(pairs, len(walls))

    joined: list[Wall] = []
    is_free = np.ones(len(walls), bool)
    for seed in np.argsort(-length_m.round(6), kind="stable").tolist():
        if not is_free[seed]:
            continue
        members, is_free[seed] = [seed], False
        for member in members:
            for near in neighbours[member]:
                if (
                    is_free[near]
                    and np.abs(cross(direction[seed], ends[near] - ends[seed, 0])).max() <= slack_m[near]
                ):
                    members.append(near)
                    is_free[near] = False
        joined += _in_one_line([walls[member] for member in members]) if len(members) > 1 else [walls[seed]]
    return joined


def _pairs_within(shapes: np.ndarray, gap_m: float, through: Any) -> IntArray:
    reach_m = gap_m if through is None else _WIDEST_JUNCTION_M
    pairs = near_pairs(shapes, reach_m)
    if through is None:
        return np.asarray(pairs)
    links, cover = shapely.shortest_line(*shapes[pairs]), shapely.buffer(through, 0.01, quad_segs=1)
    shapely.prepare(cover)
    return np.asarray(pairs[:, (shapely.length(links) <= gap_m) | shapely.covers(cover, links)])


def _in_one_line(walls: list[Wall]) -> list[Wall]:
    """The walls on the line of the first, end to end."""
    ends = ends_of(walls)
    origin, direction = ends[0, 0], directions_of(ends[:1])[0]
    spans = np.sort((ends - origin) @ direction, axis=1).tolist()
    runs: list[_Run] = []
    for (from_m, to_m), wall in sorted(zip(spans, walls, strict=True), key=lambda each: each[0]):
        last = runs[-1] if runs else None
        if last is not None and (to_m <= last.to_m + 1e-3 or _are_alike(last.wall, wall)):
            last.to_m, last.wall = max(last.to_m, to_m), max(last.wall, wall, key=lambda each: each.length_m)
            continue
        if last is not None:
            from_m = last.to_m = min((last.to_m + from_m) / 2, max(last.to_m, from_m))
        runs.append(_Run(from_m, to_m, wall))
    return [
        replace(run.wall, start=origin + run.from_m * direction, end=origin + run.to_m * direction)
        for run in runs
        if run.to_m - run.from_m > _TOUCH_M
    ]


def _are_alike(one: Wall, other: Wall) -> bool:
    thin_m, thick_m = sorted((one.thickness_m or 0.0, other.thickness_m or 0.0))
    is_scrap = min(one.length_m, other.length_m) < min(thick_m, 2 * GAP_M)
    return is_scrap or (one.material == other.material and thin_m >= 0.75 * thick_m)


def close_junctions(
    walls: list[Wall], columns: Sequence[Column] = (), gap_m: float = GAP_M, through: Any = None
) -> list[Wall]:
    """The walls, in order, with their ends moved to where their centre lines meet. Short links follow them.

    Any two whose bodies come within the gap, or have only the area `through` between them, end up connected.
    """
    if not walls:
        return []
    footprints = [column.footprint for column in columns]
    bodies = np.array([*bodies_of(walls), *footprints], object)
    standing: list[Wall | Column] = [*walls, *columns]
    levels_m = np.array([(each.base_m, each.top_m) for each in standing])
    pairs = np.unique(
        np.hstack([_pairs_within(bodies, gap_m, through), _pairs_at_knots(bodies, through)]), axis=1
    )
    shared_m = levels_m[pairs, 1].min(axis=0) - levels_m[pairs, 0].max(axis=0)
    pairs = pairs[:, (pairs[0] != pairs[1]) & (shared_m > _LEAST_SHARED_HEIGHT_M)]
    of_walls = pairs[:, (pairs < len(walls)).all(axis=0)]
    gaps_m = gap_m + shapely.distance(*bodies[of_walls])
    ends = _met_ends(ends_of(walls), thicknesses_of(walls), of_walls, gaps_m)
    moved = [
        replace(wall, start=start, end=end) for wall, (start, end) in zip(walls, ends.tolist(), strict=True)
    ]

    links = []
    shapely.prepare(through)
    for one, other, (start, end) in _missing_links(
        np.array([*shapely.linestrings(ends), *footprints]), pairs
    ):
        # Two stubs of one wall meet through it, and their tips are as near as their feet.
        middle = shapely.Point((start + end) / 2)
        is_built = through is None or shapely.dwithin([through, *bodies[[one, other]]], middle, gap_m).any()
        if one < len(walls) and is_built:
            make = min(
                (walls[each] for each in (one, other) if each < len(walls)), key=lambda w: w.thickness_m or 0
            )
            base_m, top_m = levels_m[[one, other], 0].max(), levels_m[[one, other], 1].min()
            links.append(replace(make, start=start, end=end, base_m=base_m, height_m=top_m - base_m, name=""))
    return moved + links


def _pairs_at_knots(bodies: np.ndarray, solid: Any) -> IntArray:
    """Pairs of bodies that touch the same lump of the solid which none of them covers."""
    knots = polygons_of(grown(polygons_of(without(polygons_of(solid), bodies)), -_KNOT_M))
    touching = listed_by_first(shapely.STRtree(bodies).query(knots, "dwithin", 3 * _KNOT_M), len(knots))
    pairs = np.array([pair for each in touching for pair in permutations(each, 2)], int).reshape(-1, 2).T
    return np.asarray(pairs[:, shapely.dwithin(*bodies[pairs], _WIDEST_JUNCTION_M)])


def _met_ends(ends: FloatArray, thickness_m: FloatArray, pairs: IntArray, gaps_m: FloatArray) -> FloatArray:
    """Each end slides along its wall to the nearest centre line that crosses within reach."""
    direction, length_m = directions_of(ends), lengths_of(ends)
    do_cross = np.abs(cross(*direction[pairs])) > _LEAST_SINE
    (one, other), gap_m = pairs[:, do_cross], gaps_m[do_cross]
    sine = cross(direction[one], direction[other])
    offset = ends[other, 0] - ends[one, 0]
    at_m, at_other_m = cross(offset, direction[other]) / sine, cross(offset, direction[one]) / sine

    def reach_m(own: IntArray, met: IntArray) -> FloatArray:
        across_m = (thickness_m[met] + thickness_m[own] * np.sqrt(np.maximum(1 - sine**2, 0))) / 2 + gap_m
        return np.asarray(across_m / np.maximum(np.abs(sine), 0.3))

    is_on_other = np.abs(at_other_m - length_m[other] / 2) <= length_m[other] / 2 + reach_m(other, one)
    moved = ends.copy()
    for side, outward in ((0, -1), (1, 1)):
        shift_m = at_m - side * length_m[one]
        fits = (
            is_on_other
            & (np.abs(shift_m) <= reach_m(one, other))
            & (outward * shift_m > -0.45 * length_m[one])
        )
        order = np.flatnonzero(fits)[np.argsort(np.abs(shift_m[fits]), kind="stable")]
        wall, first = np.unique(one[order], return_index=True)
        moved[wall, side] += shift_m[order[first], None] * direction[wall]
    return moved


def _missing_links(shapes: np.ndarray, pairs: IntArray) -> list[tuple[int, int, FloatArray]]:
    """The shortest lines that connect each pair, unless it touches, or is connected through its neighbours."""
    neighbours = [set(each) for each in listed_by_first(pairs, len(shapes))]
    distance_m = shapely.distance(*shapes[pairs])
    touching = [set(each) for each in listed_by_first(pairs[:, distance_m <= _TOUCH_M], len(shapes))]
    apart = np.flatnonzero((distance_m > _TOUCH_M) & (pairs[0] < pairs[1]))
    links = []
    for one, other in pairs[:, apart[np.argsort(distance_m[apart], kind="stable")]].T.tolist():
        link = shapely.shortest_line(shapes[one], shapes[other])
        # Only a way round that stays by the gap closes it: the far walls of a room do not.
        local = {
            each
            for each in neighbours[one] | neighbours[other]
            if shapes[each].distance(link) <= link.length + GAP_M
        }
        reached = [one]
        for each in reached:
            reached += (touching[each] & local).difference(reached)
        if other not in reached:
            touching[one].add(other)
            touching[other].add(one)
            links.append((one, other, shapely.get_coordinates(link)))
    return links
